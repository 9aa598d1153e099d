"""Devices on two sides of a lossy link that fails for a while. It runs in a network namespace of its own."""

import json
import subprocess
import sys
import time
from pathlib import Path

from tests.command import wait_for
from tests.devices.fleet import Devices, exported, two_classes
from tests.needs import program

AGENTS, TICKS = 8, 320


def sh(command, within=()):
    name, *words = command.split()
    subprocess.run([*within, program(name), *words], check=True)


def two_sides(stack):
    """What to put before a command so that it runs on each."""
    holder = stack.enter_context(subprocess.Popen(["unshare", "--net", "cat"], stdin=subprocess.PIPE))
    wait_for(lambda: Path(f"/proc/{holder.pid}/ns/net").readlink() != Path("/proc/self/ns/net").readlink())
    sides = [[], ["nsenter", f"--net=/proc/{holder.pid}/ns/net"]]
    sh(f"ip link add side0 type veth peer name side1 netns {holder.pid}")
    for number, side in enumerate(sides):
        sh(f"ip address add 10.9.0.{number + 1}/24 dev side{number}", side)
        sh(f"ip link set side{number} up", side)
        sh("ip link set lo up", side)
        sh("iptables -A INPUT -p udp -m statistic --mode random --probability 0.2 -j DROP", side)
    return sides


def main():
    _, readings = two_classes(AGENTS, TICKS, seed=3)
    addresses = {str(k): f"10.9.0.{1 + k // 4}:{17001 + k}" for k in range(AGENTS)}
    fleet = {"agents": AGENTS, "classes": [{"mean": 0}]}
    graph, network = {"kind": "complete"}, {"tick_seconds": 0.05}
    exported({"fleet": fleet, "graph": graph, "network": network, "real": {"agents": addresses}})
    found = {}
    with Devices() as devices:
        sides = two_sides(devices)

        def start(k):
            return devices.from_export(
                str(k), f"--state={k}.state", "--save-seconds=0.5", within=sides[k // 4]
            )

        def note(moment, links):
            found[moment] = [each.until(lambda status: status["links"] == links) for each in fleet]

        fleet = [start(k) for k in range(AGENTS)]
        note("met", AGENTS - 1)
        for k, each in enumerate(fleet):
            each.feed(readings[:, k])
        note("sorted", 3)
        sh("ip link set side0 down")
        note("apart", 1)
        time.sleep(1)
        found["killed"] = fleet[0].last
        fleet[0].kill()
        fleet[0] = start(0)
        found["restarted"] = fleet[0].last
        fleet[0].feed(readings[found["restarted"]["readings"] :, 0])
        sh("ip link set side0 up")
        note("healed", 3)
        ticks = [each.until(lambda status: status["readings"] == TICKS)["tick"] for each in fleet]
        fleet[0].until(lambda status: status["tick"] > ticks[0] + 40)
        note("end", 3)
    json.dump(found, sys.stdout)


if __name__ == "__main__":
    main()
