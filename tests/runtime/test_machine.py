"""Free memory and CPUs, as a container and a cluster really have them."""

import os
import subprocess
import sys
from importlib import metadata
from types import SimpleNamespace

import pytest

import colme_dist
from colme_dist.runtime import machine
from colme_dist.runtime.on_ray.nodes import Node, room_for
from tests.command import COLME

VERSION_2 = {
    "proc/self/cgroup": "0::/jobs/ours",
    "sys/fs/cgroup/jobs/ours/memory.max": "max",
    "sys/fs/cgroup/jobs/ours/cpu.max": "max 100000",
    "sys/fs/cgroup/jobs/memory.max": "4000",
    "sys/fs/cgroup/jobs/memory.current": "3000",
    "sys/fs/cgroup/jobs/memory.stat": "anon 2500\ninactive_file 500",
    "sys/fs/cgroup/jobs/cpu.max": "350000 100000",
}
VERSION_1 = {  # a container, whose own group is mounted as the topmost
    "proc/self/cgroup": "4:memory:/docker/abc\n2:cpu,cpuacct:/docker/abc",
    "sys/fs/cgroup/memory/memory.limit_in_bytes": "4000",
    "sys/fs/cgroup/memory/memory.usage_in_bytes": "3000",
    "sys/fs/cgroup/memory/memory.stat": "total_inactive_file 500",
    "sys/fs/cgroup/cpu,cpuacct/cpu.cfs_quota_us": "350000",
    "sys/fs/cgroup/cpu,cpuacct/cpu.cfs_period_us": "100000",
}


@pytest.mark.parametrize(
    ("files", "memory", "cpus"), [(VERSION_2, 1500, 3), (VERSION_1, 1500, 3), ({}, 9000, 8)]
)
def test_a_limit_counts_less_what_is_used(tmp_path, monkeypatch, files, memory, cpus):
    for name, text in files.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text + "\n")
    monkeypatch.setattr(machine, "_ROOT", tmp_path)
    monkeypatch.setattr("psutil.virtual_memory", lambda: SimpleNamespace(available=9000))
    monkeypatch.setattr("os.sched_getaffinity", lambda _: range(8), raising=False)
    assert (machine.available_memory(), machine.usable_cpus()) == (memory, cpus)


@pytest.mark.skipif(sys.platform != "linux", reason="others do not enforce it")
def test_a_run_too_large_for_ulimit_is_refused():
    run = [*COLME, "run", "two-class", "--engine", "inline", "--set", "fleet.agents=300000"]  # 1 GB
    limited = ["sh", "-c", 'ulimit -v 2500000; exec "$@"', "-", *run]
    threads = {"OPENBLAS_NUM_THREADS": "1", "POLARS_MAX_THREADS": "1"}  # each takes addresses
    done = subprocess.run(limited, capture_output=True, text=True, env=os.environ | threads)
    assert done.returncode == 2 and "0.6 GB is free under `ulimit -v`" in " ".join(done.stderr.split())


@pytest.mark.parametrize(
    ("pools", "room"),
    [
        ([{"host": 10}, {"host": 10}, {"host": 10}], 10),
        ([{"host": 10, "a": 2}, {"host": 10, "b": 2}], 4),
        ([{"one": 10}, {"other": 10}], 20),
        ([{"one": 100}, {"other": 1}], 2),
    ],
    ids=["containers share a host", "limited containers", "two hosts", "the smallest fills first"],
)
def test_memory_that_nodes_share_counts_once(pools, room):
    assert room_for([Node(str(number), "", 1, memory=each) for number, each in enumerate(pools)]) == room


def test_an_inline_run_asks_for_no_version_of_a_ray_that_is_not_installed(monkeypatch):
    find = metadata.distribution
    monkeypatch.setattr(metadata, "distribution", lambda name: find("absent" if name == "ray" else name))
    info = colme_dist.run("two-class", overrides={"ticks": 5}, engine="inline").info
    assert list(info["versions"]) == ["colme-dist", "python", "numpy", "numba"]


@pytest.mark.slow
def test_an_inline_run_needs_neither_unix_nor_ray():
    script = """
import signal, sys
del signal.SIGHUP
sys.modules["ray"] = None
import colme_dist
colme_dist.run("two-class", overrides={"ticks": 5}, engine="inline", out="run")
ours = [module for name, module in sys.modules.items() if name.startswith("colme_dist")]
assert not any(hasattr(module, name) for module in ours for name in ("fcntl", "resource", "termios", "pwd"))
colme_dist.run("two-class")
"""
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert "InputError: Ray is not installed" in done.stderr.splitlines()[-1]
