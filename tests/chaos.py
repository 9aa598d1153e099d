"""Real SIGKILLs at seeded random moments of a run. The tests deal a few, and benchmarks/soak.py many."""

import json
import random
import sys
import time
from contextlib import ExitStack
from dataclasses import asdict, replace

import psutil

from tests import trial as script
from tests.command import Background, wait_for


def actors_of(*commands):
    found = []
    for process in (process for command in commands for process in command.family()):
        try:
            if " ".join(process.cmdline()).startswith("ray::ShardActor"):
                found.append(process)
        except psutil.Error:
            continue
    return sorted(found, key=lambda process: process.pid)


def ticks_done(folder):
    try:
        return (folder / "ticks.csv").read_bytes().count(b"\n") - 1
    except FileNotFoundError:
        return 0


def as_a_script(trial, command, shards, env):
    return Background([sys.executable, script.__file__, json.dumps(asdict(trial)), command, shards], env)


def disturb(trial, victims, seed, cluster=None, launch=as_a_script, ticks_per_kill=200):
    """Kill each victim in turn during one lossy run. Return the trial as it was run, and who was killed.

    A victim is "actor", "node", "coordinator", or "checkpoint": the coordinator while it writes one.
    On a busy machine the run may end before the last is dealt.
    """
    chance, killed = random.Random(seed), []
    ticks = ticks_per_kill * (len(victims) + 2)
    trial = replace(trial, seed=seed, ticks=ticks, address=cluster and cluster.address)
    with ExitStack() as stack:

        def start(command, shards):
            run = stack.enter_context(launch(trial, command, shards, cluster.env if cluster else {}))
            wait_for(lambda: "Running" in run.printed or _ended(run), 600)
            return run

        run = start("run", shards=2)
        for number, victim in enumerate(victims):
            moment = number * ticks_per_kill + chance.randrange(1, ticks_per_kill)
            _wait_for_tick(run, trial.folder, max(moment, ticks_done(trial.folder) + 1))
            time.sleep(chance.uniform(0, 0.03))
            hosts = cluster.workers if cluster else [run]
            if victim in ("actor", "node"):
                if not _kill_shard(victim, run, hosts, chance):
                    break
                if victim == "node":
                    cluster.add_worker()
            else:
                if not _kill_coordinator(victim, run, hosts, trial.folder):
                    break
                run = start("resume", shards=chance.choice([1, 2, 3]))
            killed.append(victim)
        assert run.process.wait(600) == 0, run.printed
        assert "Traceback" not in run.printed
        wait_for(lambda: not run.family(), 30)
    return trial, killed


def survive(trial, victims, seed, cluster=None):
    """Deal every kill, and check that the results are the undisturbed run's."""
    trial, killed = disturb(trial, victims, seed, cluster)
    assert killed == victims
    trial.check()
    return trial


def _ended(run):
    return run.process.poll() is not None


def _wait_for_tick(run, folder, tick):
    wait_for(lambda: ticks_done(folder) >= tick or _ended(run), 600)


def _kill_shard(victim, run, hosts, chance):
    recoveries = run.printed.count("Rebuilding from")
    busy = [host for host in hosts if actors_of(host)]
    if not busy:
        return False
    (chance.choice(busy) if victim == "node" else chance.choice(actors_of(*busy))).kill()
    wait_for(lambda: run.printed.count("Rebuilding from") > recoveries or _ended(run))
    return run.printed.count("Rebuilding from") > recoveries


def _kill_coordinator(victim, run, hosts, folder):
    if _ended(run):
        return False
    coordinator = psutil.Process(run.process.pid)

    def half_written():
        return any((folder / "checkpoints").glob(".*.partial"))

    while victim == "checkpoint":
        if _ended(run):
            return False
        time.sleep(0.001)
        if half_written():
            coordinator.suspend()
            wait_for(lambda: coordinator.status() == psutil.STATUS_STOPPED)
            if half_written():
                break
            coordinator.resume()
    coordinator.kill()
    run.process.wait()
    wait_for(lambda: not run.family() and not actors_of(*hosts), 20)
    return True
