"""Fleets of real `Device`s against the emulator, and what one device needs.

    python -m benchmarks.devices [--only clocks|narrow|board]... [--realizations 5] [--seed 0]

`clocks`: starts up to 300 ticks apart, clock rates 10% apart, 10% loss, repeats and restarts.
`narrow`: readings of 101,300 ± 40, with all arithmetic rounded to 32 bits.
`board`: the exported code under MicroPython.
"""

import argparse
import heapq
import itertools
import json
import os
import subprocess
import tempfile
from bisect import bisect_left
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

import colme_dist
from benchmarks.narrow import narrow_device
from benchmarks.tables import Rows, print_chosen
from colme_dist.devices.export import export
from colme_dist.readers.recording import Recording
from colme_dist.scenario.load import load_scenario
from colme_dist.scenario.network import Network
from colme_dist.world.world import World, make_world

Keys = dict[str, Any]

SETTINGS: dict[str, Keys] = {
    "default": {},
    "broadcast": {"broadcast": True},
    "thrifty": {"thrifty": True},
    "thrifty broadcast": {"thrifty": True, "broadcast": True},
    "tracking": {"track": True},
    "tracking, thrifty broadcast": {"track": True, "thrifty": True, "broadcast": True},
}


class Trouble(NamedTuple):
    starts: int = 0  # ticks apart, at most
    rates: float = 0  # the same, as a share
    loss: float = 0
    repeats: float = 0  # the share of messages that come again, up to 5 ticks late
    restarts: float = 0  # the share of devices. Half have lost all, and half go on from 50 ticks before


CLOCKS = Trouble(starts=300, rates=0.1, loss=0.1, repeats=0.1, restarts=0.2)


def scenario_of(settings: Keys, **tables: Any) -> Keys:
    """The emulator's, for a device's settings."""
    network = {key: value for key, value in settings.items() if key in Network.model_fields}
    method = {"robust": True} | {key: value for key, value in settings.items() if key not in network}
    return tables | {"method": method, "network": network | tables.get("network", {})}


def world_of(scenario: Keys, readings: np.ndarray) -> World:
    names = tuple(map(str, range(readings.shape[1])))
    quantities = tuple(map(str, range(readings.shape[2]))) if readings.ndim > 2 else ()
    return make_world(
        load_scenario(scenario, {"data.path": []}), Recording(names, readings, quantities=quantities)
    )


def devices_of(world: World, settings: Keys, kind: type = colme_dist.Device) -> list[Any]:
    graph = world.graph(0)
    return [
        kind(a, peers.tolist(), settings) for a, peers in enumerate(np.split(graph.peers, graph.start[1:-1]))
    ]


def run_freely(
    world: World, settings: Keys, readings: np.ndarray, trouble: Trouble, rng: np.random.Generator, kind: type
) -> np.ndarray:
    """The estimates at each tick of true time. A device starts with its first reading."""
    (ticks, agents), graph, devices = readings.shape, world.graph(0), devices_of(world, settings, kind)
    estimates, order, saved = np.full(readings.shape, np.nan), itertools.count(), {}
    periods = 1 + trouble.rates * rng.random(agents)
    restarts = np.where(rng.random(agents) < trouble.restarts, rng.uniform(0.4, 0.6, agents) * ticks, np.inf)
    starts = np.isfinite(readings).argmax(axis=0) + rng.random(agents) * bool(trouble.rates)
    events = sorted((start, next(order), a, None, None) for a, start in enumerate(starts.tolist()))
    while events and (event := heapq.heappop(events))[0] < ticks:
        now, _, a, sender, data = event
        if data:
            if now >= starts[a]:
                devices[a].receive(sender, data)
            continue
        neighbours = graph.peers[graph.start[a] : graph.start[a + 1]].tolist()
        if now >= restarts[a] - 50 and a not in saved:
            saved[a] = devices[a].save()
        if now >= restarts[a]:
            devices[a], restarts[a] = kind.load(saved[a]) if a % 2 else kind(a, neighbours, settings), np.inf
        for to, data in devices[a].step(readings[int(now), a]):
            for each in neighbours if to is None else [to]:
                lost, repeated, late = rng.random(3).tolist()
                for wait in [0.1] * (lost >= trouble.loss) + [5 * late] * (repeated < trouble.repeats):
                    heapq.heappush(events, (now + wait, next(order), each, a, data))
        estimates[int(now) : int(now) + 2, a] = devices[a].estimate
        heapq.heappush(events, (now + periods[a], next(order), a, None, None))
    return estimates


def errors(
    settings: Keys,
    trouble: Trouble,
    seed: int,
    kind: type = colme_dist.Device,
    agents: int = 40,
    ticks: int = 1200,
) -> np.ndarray:
    """The MSE over the last quarter: alone, in the emulator, and on devices. Two classes are 1 sd apart."""
    rng, time = np.random.default_rng(seed), np.arange(ticks)[:, None]
    truth = 101_300 + 40 * (np.arange(agents) % 2 + 0.5 * np.sin(time / 80) * settings.get("track", False))
    readings = np.where(time < rng.random(agents) * trouble.starts, np.nan, rng.normal(truth, 40))
    scenario = scenario_of(settings, seed=seed, graph={"degree": 10}, network={"loss": trouble.loss})
    found = [
        colme_dist.run(scenario, overrides=keys, data=readings, engine="inline", estimates_every=1)
        .estimates["estimate"]
        .to_numpy()
        .reshape(readings.shape)
        for keys in ({"method.algorithm": "local"}, {})
    ]
    found.append(run_freely(world_of(scenario, readings), settings, readings, trouble, rng, kind))
    return np.square(np.array(found) - truth)[:, -ticks // 4 :].mean(axis=(1, 2))


def kept(trouble: Trouble, kind: type, options: argparse.Namespace) -> Rows:
    yield ["Settings", "Gain in the emulator", "On devices", "Share kept"]
    for name, settings in SETTINGS.items():
        seeds = range(options.seed, options.seed + options.realizations)
        alone, emulated, real = sum(errors(settings, trouble, seed, kind) for seed in seeds)
        yield [name, f"{alone / emulated:.3g}", f"{alone / real:.3g}", f"{emulated / real:.0%}"]


def on_board(folder: Path, settings: Keys, heap: int) -> list[float] | None:
    """Seconds a tick, bytes in use and saved, and messages dropped. None if the heap is too small."""
    script = Path(__file__).with_name("on_board.py")
    command = ["micropython", "-X", f"heapsize={heap}", str(script), json.dumps(settings)]
    done = subprocess.run(
        command, env=os.environ | {"MICROPYPATH": str(folder)}, capture_output=True, text=True
    )
    if "MemoryError" in done.stdout + done.stderr:
        return None
    assert done.returncode == 0, done.stdout + done.stderr
    return json.loads(done.stdout)


def board(options: argparse.Namespace) -> Rows:
    yield ["Settings", "Least heap, kB", "In use", "Saved state", "A tick, ms"]
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        sources = list(export(folder).rglob("*.py"))
        for name, settings in SETTINGS.items():
            seconds, used, saved, _ = on_board(folder, settings, 10**6)
            least = bisect_left(
                range(200), True, key=lambda kb: bool(on_board(folder, settings, 1000 * kb)), lo=50
            )
            yield [name, str(least), f"{used / 1000:.0f}", f"{saved / 1000:.1f}", f"{seconds * 1000:.2f}"]
        print(f"The code takes {sum(path.stat().st_size for path in sources):,} bytes.")


def clocks(options: argparse.Namespace) -> Rows:
    return kept(CLOCKS, colme_dist.Device, options)


def narrow(options: argparse.Namespace) -> Rows:
    return kept(Trouble(), narrow_device(), options)


if __name__ == "__main__":
    print_chosen(__doc__, [clocks, narrow, board], realizations=5)
