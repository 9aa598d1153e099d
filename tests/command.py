"""The `colme` command, run as users run it."""

import os
import socket
import subprocess
import sys
import time
import uuid
from contextlib import suppress
from pathlib import Path

import psutil

from tests.needs import lacking, program

COLME = [sys.executable, "-m", "colme_dist"]


def colme(*arguments, status=0, env=None, timeout=180):
    """Run to the end, check the exit status, and return what was printed."""
    done = subprocess.run(
        [*COLME, *map(str, arguments)],
        capture_output=True,
        text=True,
        timeout=timeout,
        env=os.environ | (env or {}),
    )
    printed = done.stdout + done.stderr
    assert done.returncode == status, printed
    assert "Traceback" not in printed
    return printed


class Background:
    """A command in its own process group. A mark in the environment finds all that it starts."""

    def __init__(self, command, env=None):
        self._mark = uuid.uuid4().hex
        self._log = Path(f"{self._mark}.log").absolute().open("w+")
        self._seen = set()
        self.process = subprocess.Popen(
            list(map(str, command)),
            stdout=self._log,
            stderr=subprocess.STDOUT,
            env=os.environ | (env or {}) | {"COLME_TEST_MARK": self._mark},
            start_new_session=True,
        )

    def __enter__(self):
        return self

    def __exit__(self, *_):
        for process in self.family():
            with suppress(psutil.NoSuchProcess):
                process.kill()
        self.process.wait()
        self._log.close()

    @property
    def printed(self):
        return Path(self._log.name).read_text()

    def family(self):
        """Its processes that are still alive, orphans included."""
        for process in psutil.process_iter():
            try:
                if process.environ().get("COLME_TEST_MARK") == self._mark:
                    # Ray's workers write their titles over their environment, so go by descent too.
                    self._seen.update([process, *process.children(recursive=True)])
            except psutil.Error:
                continue
        return [process for process in self._seen if _alive(process)]


def _alive(process):
    try:
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    except psutil.Error:
        return False


def isolated(*command):
    """The command, in a network of its own that has only loopback."""
    unshare = [program("unshare"), "--net", "--map-root-user"]
    if subprocess.run([*unshare, "true"], capture_output=True).returncode:
        lacking("this user cannot make a network namespace")
    return [*unshare, "sh", "-ec", f'{program("ip")} link set lo up; exec "$@"', "-", *command]


def wait_for(condition, seconds=120):
    """Return the condition's first true value."""
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, f"still false after {seconds} s"
        time.sleep(0.02)
    return value


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as server:
        return server.getsockname()[1]
