"""The CPUs and memory that this process can really have. A container may allow less than its host has."""

import math
import os
import platform
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

import psutil

_ROOT = Path("/")
_MAPPED = 2 * 10**9  # bytes of addresses that the smallest run takes, once its libraries and threads are up
# A control group's limit, its use, and the file cache in that use which would be given up: versions 2 and 1.
_MEMORY_FILES = [
    ("memory.max", "memory.current", "inactive_file"),
    ("memory.limit_in_bytes", "memory.usage_in_bytes", "total_inactive_file"),
]


def machine_id() -> str:
    """The same in all containers of one host."""
    try:
        return (_ROOT / "proc/sys/kernel/random/boot_id").read_text().strip()
    except OSError:
        return platform.node()


def memory_pools() -> dict[str, int]:
    """Free bytes in the machine and under each limit on this process. A shared pool has one name."""
    machine = machine_id()
    pools = {machine: int(psutil.virtual_memory().available)}
    for group in _control_groups("memory"):
        for limit, use, cache in _MEMORY_FILES:
            with suppress(OSError, ValueError):  # the other version's files, or a limit of "max"
                free = int((group / limit).read_text()) - int((group / use).read_text())
                counts = dict(line.split() for line in (group / "memory.stat").read_text().splitlines())
                pools[f"{machine}/{group.stat().st_ino}"] = max(0, free + int(counts.get(cache, 0)))
    if (free_addresses := free_address_space()) is not None:
        pools[f"{machine}/{platform.node()}/{os.getpid()}"] = free_addresses
    return pools


def free_address_space() -> int | None:
    """What `ulimit -v` leaves this process, if it is set. Only Linux and FreeBSD enforce it."""
    process = psutil.Process()
    limit = process.rlimit(psutil.RLIMIT_AS)[0] if hasattr(process, "rlimit") else -1
    return None if limit < 0 else max(0, int(limit - max(process.memory_info().vms, _MAPPED)))


def available_memory() -> int:
    return min(memory_pools().values())


def usable_cpus() -> int:
    limits = [len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1]
    for group in _control_groups("cpu"):
        for files in (["cpu.max"], ["cpu.cfs_quota_us", "cpu.cfs_period_us"]):
            with suppress(OSError, ValueError):
                quota, period = (int(word) for file in files for word in (group / file).read_text().split())
                if quota > 0:
                    limits.append(math.floor(quota / period))
    return max(1, min(limits))


def _control_groups(controller: str) -> Iterator[Path]:
    """The folders of this process's group and of those above it. A container may see only the topmost."""
    with suppress(OSError):
        for line in (_ROOT / "proc/self/cgroup").read_text().splitlines():
            _, controllers, path = line.split(":", 2)
            if not controllers or controller in controllers.split(","):
                group = Path(path.lstrip("/"))
                for each in (group, *group.parents):
                    yield _ROOT / "sys/fs/cgroup" / controllers / each
