"""docs/real.md, as typed, in a network of its own so that its ports are free."""

import json
import os
import re
import sys
from pathlib import Path

import pytest

from colme_dist.scenario.load import load_scenario
from tests.command import Background, isolated
from tests.needs import ROOT


@pytest.mark.slow
def test_its_commands_lead_to_two_devices_that_talk():
    script = "".join(re.findall(r"(?ms)^```sh\n(.*?)^```", (ROOT / "docs/real.md").read_text("utf-8")))
    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    with Background(isolated("sh", "-ec", script), {"PATH": path}) as shell:
        assert shell.process.wait(400) == 0, shell.printed
        assert " ".join(shell.printed.split()).count("2 of 2 real devices reported to the end") == 2
    assert Path("runs/replay/agents.csv").read_bytes() == Path("runs/rooms/agents.csv").read_bytes()
    for name in ("hall", "attic"):
        last = json.loads(Path(f"{name}.log").read_text().splitlines()[-1])
        assert last["readings"] == 60 and last["received"] > 20


def test_the_compose_profile_has_the_demo_fleet():
    demo, real = (load_scenario(ROOT / name) for name in ("deploy/demo.toml", "examples/real_devices.toml"))
    assert (real.fleet, real.graph, real.network.loss) == (demo.fleet, demo.graph, demo.network.loss)
