"""The exported package is the device, with nothing else, on CPython and MicroPython."""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from benchmarks.devices import SETTINGS, on_board
from colme_dist import core
from colme_dist.devices.export import export
from tests.command import colme
from tests.needs import program
from tests.studies.in_process import command

# Six devices in two classes. Each is saved and loaded once, and a fifth of the messages are lost.
FLEET = """
import json, os, sys
from colme_device import Device

os.chdir("/")
names, state = ["a", "b", "c", "d", "é", 6], 1
devices = [Device(name, [n for n in names if n != name], json.loads(sys.argv[1])) for name in names]

def uniform():
    global state
    state = state * 48271 % 2147483647
    return state / 2147483647

for tick in range(70):
    for k, device in enumerate(devices):
        if tick == 10 * k:
            device = devices[k] = Device.load(device.save())
        for to, data in device.step(101300 + 40 * uniform() + 30 * (k > 3)):
            for other in devices:
                if other is not device and to in (None, other.id) and uniform() > 0.2:
                    other.receive(device.id, data)
        print(device.estimate, device.standard_error or 0, device.low or 0, sum(device.dropped.values()))
"""


@pytest.fixture(scope="module")
def exported(tmp_path_factory):
    return export(tmp_path_factory.mktemp("export")).parent


@pytest.fixture(scope="module")
def source(tmp_path_factory):
    """The core as it is written, under the exported name."""
    return shutil.copytree(
        Path(core.__file__).parent, tmp_path_factory.mktemp("source") / "colme_device"
    ).parent


def fleet_on(interpreter, folder, settings):
    Path("fleet.py").write_text(FLEET, "utf-8")
    paths = dict.fromkeys(["PYTHONPATH", "MICROPYPATH"], str(folder))
    command = [*interpreter, "fleet.py", json.dumps(settings)]
    done = subprocess.run(command, env=os.environ | paths, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    return [float(word) for word in done.stdout.split()]


BARE_PYTHON = [sys.executable, "-S"]  # which sees no installed package
some_settings = pytest.mark.parametrize(
    "name", ["default", "broadcast", "thrifty", "tracking, thrifty broadcast"]
)


@some_settings
def test_packing_changes_no_bit(name, exported, source):
    packed = fleet_on(BARE_PYTHON, exported, SETTINGS[name])
    assert packed == fleet_on(BARE_PYTHON, source, SETTINGS[name])
    assert packed[-4] == pytest.approx(101_350, abs=4) and not any(packed[3::4])


@pytest.mark.slow
@some_settings
def test_micropython_gives_what_cpython_does(name, exported, source):
    expected = pytest.approx(fleet_on(BARE_PYTHON, exported, SETTINGS[name]), abs=1e-6)
    for folder in (os.path.relpath(exported), source):
        assert fleet_on([program("micropython")], folder, SETTINGS[name]) == expected


@pytest.mark.parametrize("name", SETTINGS)
def test_it_fits_a_small_heap(name, exported):
    program("micropython")
    is_large = name == "broadcast" or "tracking" in name
    found = on_board(exported, SETTINGS[name], heap=150_000 if is_large else 100_000)
    assert found and found[-1] == 0
    assert on_board(exported, SETTINGS[name], heap=50_000) is None


def test_the_command_keeps_what_it_did_not_write():
    assert "colme_device" in colme("device", "export", "--out", "new/board")
    edited = Path("new/board/colme_device/__init__.py")
    code = edited.read_text()
    edited.write_text("# mine")
    for out, words in [("new/board", "--overwrite"), (edited, "is a file")]:
        assert words in command("device", "export", "--out", out, status=2)
    assert edited.read_text() == "# mine"
    command("device", "export", "--out", "new/board", "--overwrite")
    assert edited.read_text() == code
