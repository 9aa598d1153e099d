"""Real device processes, on readings that the emulator can be given too."""

import json
import os
import socket
import subprocess
import sys
from contextlib import ExitStack
from pathlib import Path

import numpy as np

from colme_dist.devices.export import export
from colme_dist.devices.roster import Roster
from colme_dist.scenario.load import load_scenario
from colme_dist.world.world import make_world
from tests.command import COLME, wait_for
from tests.needs import program

KEY = "the fleet's own key, 0123456789"
# The exported main.py, with a file for a sensor. It has no reading until the file `go` is there.
MAIN = """
import json, os, sys
sys.path.insert(0, "fleet")
import main
with open(sys.argv[1] + ".in") as file:
    readings = json.load(file)
main.read_sensor = lambda: readings.pop(0) if readings and "go" in os.listdir(".") else None
main.main(sys.argv[1])
"""


def free_ports(count):
    with ExitStack() as stack:
        sockets = [stack.enter_context(socket.socket(type=socket.SOCK_DGRAM)) for _ in range(count)]
        for each in sockets:
            each.bind(("127.0.0.1", 0))
        return [each.getsockname()[1] for each in sockets]


def two_classes(agents, ticks, seed):
    """The true means, and the readings."""
    means = 20.0 + 2 * (np.arange(agents) % 2)
    return means, np.random.default_rng(seed).normal(means, 1, (ticks, agents))


def exported(scenario):
    export(Path("fleet"), True, Roster(make_world(load_scenario(scenario))))


class Process:
    def __init__(self, name, command):
        self._out, self._err = Path(f"{name}.out"), Path(f"{name}.err")
        with self._out.open("w") as out, self._err.open("w") as err:
            variables = os.environ | {"COLME_FLEET_KEY": KEY, "PYTHONUNBUFFERED": ""}
            self.popen = subprocess.Popen(
                list(map(str, command)),
                stdin=subprocess.PIPE,
                stdout=out,
                stderr=err,
                env=variables,
                text=True,
            )

    def feed(self, readings):
        self.popen.stdin.write("".join(f"{each}\n" for each in readings))
        self.popen.stdin.flush()

    @property
    def told(self):
        return self._err.read_text()

    @property
    def statuses(self):
        return [json.loads(line) for line in self._out.read_text().split("\n")[:-1]]

    @property
    def last(self):
        """Its newest status, once it has one."""
        return json.loads(wait_for(self._last_line))

    def until(self, condition):
        return wait_for(lambda: condition(last := self.last) and last)

    def kill(self):
        self.popen.kill()
        self.popen.communicate()

    def _last_line(self):
        assert self.popen.poll() is None, self.told
        with self._out.open("rb") as file:
            file.seek(max(file.seek(0, os.SEEK_END) - 4000, 0))
            return b"".join(file.read().split(b"\n")[-2:-1])


class Devices(ExitStack):
    def command(self, name, *flags, within=()):
        return self._started(name, [*within, *COLME, "device", "run", *flags])

    def from_export(self, name, *flags, within=()):
        return self.command(name, f"fleet/settings/{name}.json", *flags, within=within)

    def main(self, name, readings=None, micro=False):
        """With no `readings`, it has those that the export makes up."""
        interpreter = [program("micropython")] if micro else [sys.executable, "-S"]
        if readings is None:
            return self._started(name, [*interpreter, "fleet/main.py", name])
        Path(f"{name}.in").write_text(json.dumps(list(readings)))
        return self._started(name, [*interpreter, "-c", MAIN, name])

    def _started(self, name, command):
        self.callback((process := Process(name, command)).kill)
        return process


def by_readings(process, ticks):
    """Its estimate after each of its readings."""
    first = {status["readings"]: status["estimate"] for status in reversed(process.statuses)}
    return [first[count] for count in range(1, ticks + 1)]


def gain(estimates, readings, means):
    """Over the second half of the ticks."""
    alone = readings.cumsum(axis=0) / np.arange(1, len(readings) + 1)[:, None]
    errors = [((each - means)[len(readings) // 2 :] ** 2).mean() for each in (alone, np.array(estimates))]
    return errors[0] / errors[1]
