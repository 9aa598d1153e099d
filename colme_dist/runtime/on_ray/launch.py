"""The Ray nodes that a run starts for itself, with the `ray start` command."""

import os
import re
import site
import socket
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from importlib.util import find_spec
from pathlib import Path

from colme_dist.runtime.machine import usable_cpus
from colme_dist.runtime.on_ray import HOME, REAL_HOME, supervisor

Wait = Callable[[], None]

_LONGEST_TEMP_DIR = 20  # Ray's socket paths add about 85 characters, and may have 107
_START_SECONDS = 120
_LEAVING_SECONDS = 3  # for a node to tell a cluster that it goes
_FLAGS = [
    # Ports are left to the system, so that runs can go side by side.
    "--min-worker-port=0",
    "--max-worker-port=0",
    "--dashboard-agent-listen-port=0",
    "--include-log-monitor=false",
    "--num-gpus=0",
    '--resources={"TPU": 0}',  # on finding one, Ray would ask the cloud's metadata address about it
]


class StartError(RuntimeError):
    """`ray start` failed. The message is the end of what it printed."""


@contextmanager
def private_head() -> Iterator[tuple[str, Wait]]:
    """Begin to start a Ray that keeps to loopback. Yields its address, and a way to wait until it is up."""
    with socket.create_server(("127.0.0.1", 0)) as one, socket.create_server(("127.0.0.1", 0)) as other:
        port, client_port = one.getsockname()[1], other.getsockname()[1]
    flags = ["--head", f"--port={port}", f"--num-cpus={usable_cpus()}"]
    flags += ["--include-dashboard=false", "--no-monitor"]
    if find_spec("grpc"):  # then Ray always serves Ray Client, by default on a fixed port
        flags.append(f"--ray-client-server-port={client_port}")
    with _temp_folder() as folder:
        # A head asks the cloud's metadata address which cloud this is, unless its home has this file.
        Path(folder, "ray_bootstrap_config.yaml").write_bytes(b"{}")
        environment = {
            HOME: folder,
            REAL_HOME: os.path.expanduser("~"),  # noqa: PTH111  # there may be none
            "PYTHONUSERBASE": site.getuserbase(),  # for packages in the real home
            "RAY_USAGE_STATS_ENABLED": "0",
            "RAY_USAGE_STATS_REPORT_URL": "nowhere",  # or it reports that reports are off
            "RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER": "0",  # despite its name, keeps Ray on loopback on any system
            "RAY_prestart_worker_first_driver": "0",  # one for each CPU, of which most might go unused
            "RAY_enable_worker_prestart": "0",
            "RAY_free_objects_batch_size": "4",  # or 100 spent pieces of a checkpoint would stay in memory
        }
        with _node(folder, flags, environment, grace_seconds=0) as wait:
            yield f"127.0.0.1:{port}", wait


@contextmanager
def driver_node(address: str, our_ip: str) -> Iterator[None]:
    """A cluster is reached through a node on the same machine. This one has no CPUs, so it gets no work."""
    flags = [f"--address={address}", f"--node-ip-address={our_ip}", "--num-cpus=0"]
    environment = {"RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER": "1", "RAY_GRACEFUL_SHUTDOWN_DRAIN_TIMEOUT_S": "0"}
    with _temp_folder() as folder, _node(folder, flags, environment, grace_seconds=_LEAVING_SECONDS) as wait:
        wait()
        yield


@contextmanager
def _node(folder: str, flags: list[str], environment: dict[str, str], grace_seconds: float) -> Iterator[Wait]:
    python, log = [sys.executable, "-P"], Path(folder, "start.log")
    command = [*python, "-m", "ray.scripts.scripts", "start", "--block", f"--temp-dir={folder}"]
    with log.open("wb") as output:
        process = subprocess.Popen(
            [*python, supervisor.__file__, folder, str(grace_seconds), *command, *_FLAGS, *flags],
            stdin=subprocess.PIPE,
            stdout=output,
            stderr=output,
            env=os.environ | environment,
            # Ctrl-C is for the run alone, which needs its shards to save.
            start_new_session=True,
            creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
        )

    def wait() -> None:
        raylet_log = Path(folder, "session_latest", "logs", "raylet.out")
        deadline = time.monotonic() + _START_SECONDS
        # The raylet knows it some 0.3 s before the command does.
        while not (_says(log, "Ray runtime started") or _says(raylet_log, "Raylet of id")):
            if process.poll() is not None or time.monotonic() > deadline:
                raise StartError(_last_error(log.read_text("utf-8", "replace")))
            time.sleep(0.02)

    try:
        yield wait
    finally:
        with suppress(OSError):
            process.communicate(b"\n")  # closing is not enough if the run has forked


def _says(log: Path, words: str) -> bool:
    return log.exists() and words.encode() in log.read_bytes()


def _last_error(printed: str) -> str:
    """Without the traceback before it."""
    message = re.split(r"(?m)^[\w.]*(?:Error|Exception): ", printed)[-1]
    return " ".join(message.split())[-600:] or "It printed nothing."


def _temp_folder() -> tempfile.TemporaryDirectory[str]:
    too_long = os.name == "posix" and len(tempfile.gettempdir()) > _LONGEST_TEMP_DIR
    return tempfile.TemporaryDirectory(
        prefix="colme", dir="/tmp" if too_long else None, ignore_cleanup_errors=True
    )
