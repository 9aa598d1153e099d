"""A real Ray cluster on loopback: a head with no CPUs and separate worker nodes, behind a token.

with Cluster(workers=2) as cluster:
    colme("run", "two-class", "--address", cluster.address, env=cluster.env)
"""

import os
import secrets
import signal
import sys
import tempfile
from contextlib import ExitStack, chdir, suppress
from pathlib import Path

import psutil

from tests.command import Background, free_port, wait_for
from tests.needs import ROOT

RAY = [sys.executable, "-m", "ray.scripts.scripts"]

# On loopback Ray takes itself for a single machine and starts no workers, so `ray start` is told otherwise.
_HOOK = """
import os
from ray._private import node, ray_constants, services

def stay_on_loopback(parameters, head):
    ray_constants.ENABLE_RAY_CLUSTER = True
    services.get_node_ip_address = lambda address=None: "127.0.0.1"
    # Nodes that share a machine cannot share Ray's fixed ports, and would race for its sockets' names.
    parameters.min_worker_port = parameters.max_worker_port = parameters.dashboard_agent_listen_port = 0
    parameters.raylet_socket_name = f"{os.environ['RAY_TMPDIR']}/raylet-{os.getpid()}"
    parameters.plasma_store_socket_name = f"{os.environ['RAY_TMPDIR']}/plasma-{os.getpid()}"
    if parameters.include_dashboard is False:  # then it would only report usage
        node.Node.start_api_server = lambda *_, **__: None
"""


def on_loopback(home):
    """The environment in which `ray start` talks to loopback alone, and keeps its files in `home`."""
    (home / "ray_bootstrap_config.yaml").write_text("{}\n")  # or the head asks which cloud this is
    (home / "loopback_hook.py").write_text(_HOOK)
    return {
        "HOME": str(home),
        "PYTHONPATH": os.pathsep.join(filter(None, [str(home), str(ROOT), os.environ.get("PYTHONPATH")])),
        "RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER": "0",
        "RAY_START_HOOK": "loopback_hook.stay_on_loopback",
        "RAY_TMPDIR": str(home),
        "RAY_USAGE_STATS_ENABLED": "0",
        "RAY_USAGE_STATS_REPORT_URL": "nowhere",  # or the head reports that reporting is off
    }


class Node(Background):
    """One `ray start --block`, and all that it starts."""

    def __init__(self, command, env, folder):
        with chdir(folder):  # it holds the log, so that a node may outlive the test that started it
            super().__init__(command, env)

    def wait_until_up(self):
        wait_for(lambda: "Ray runtime started" in self.printed or self.process.poll() is not None)
        assert self.process.poll() is None, self.printed
        return self

    def leave(self):
        """Shut down in good order, so that the head knows of it at once."""
        self.process.terminate()
        self.process.wait()

    def kill(self):
        """As if the machine lost power."""
        while processes := self.family():
            for number in (signal.SIGSTOP, signal.SIGKILL):  # so that none sees another die
                for process in processes:
                    with suppress(psutil.NoSuchProcess):
                        process.send_signal(number)

    def __exit__(self, *error):
        self.kill()
        super().__exit__(*error)


class Cluster:
    """Clients need `address`, and `env`, which holds the token. `workers` are Nodes."""

    def __init__(self, workers=2):
        self._wanted, self._stack = workers, ExitStack()
        self.workers = []

    def __enter__(self):
        with ExitStack() as self._stack:
            # A short path, since Ray's sockets go in it.
            self.home = Path(self._stack.enter_context(tempfile.TemporaryDirectory(prefix="r", dir="/tmp")))
            self.env = {"RAY_AUTH_MODE": "token", "RAY_AUTH_TOKEN": secrets.token_hex(32)}
            self._node_env, port = on_loopback(self.home) | self.env, free_port()
            self.address = f"127.0.0.1:{port}"
            lean = ["--include-dashboard=false", "--no-monitor"]
            self.head = self._start("--head", f"--port={port}", "--num-cpus=0", *lean).wait_until_up()
            for worker in [self._start_worker(1, {}) for _ in range(self._wanted)]:
                worker.wait_until_up()
            self._stack = self._stack.pop_all()
        return self

    def __exit__(self, *_):
        self._stack.close()

    def add_worker(self, cpus=1, env=None):
        return self._start_worker(cpus, env or {}).wait_until_up()

    def _start_worker(self, cpus, env):
        self.workers.append(self._start(f"--address={self.address}", f"--num-cpus={cpus}", env=env))
        return self.workers[-1]

    def _start(self, *arguments, env=None):
        small = ["--object-store-memory=100000000", "--include-log-monitor=false"]
        env = self._node_env | (env or {})
        env["PYTHONPATH"] = os.pathsep.join(dict.fromkeys([env["PYTHONPATH"], str(self.home)]))
        command = [*RAY, "start", "--block", *small, *arguments]
        return self._stack.enter_context(Node(command, env, self.home))
