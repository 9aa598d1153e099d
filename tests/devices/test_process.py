"""`colme device run`, as a process."""

import json
import random
import re
import signal
import socket
import subprocess
import urllib.request
from pathlib import Path

import psutil
import pytest

from colme_dist import Device
from colme_dist.devices.portable.state import restored
from colme_dist.devices.process import Readings
from colme_dist.live.for_device import broker_settings, subscription
from tests.command import COLME, free_port, wait_for
from tests.devices.fleet import Devices, exported, free_ports
from tests.live.broker import Broker
from tests.studies import in_process

FAST = ["--tick-seconds", "0.01"]


def alone(text, *flags, status=0):
    command = [*COLME, "device", "run", "--tick-seconds", "0.001", *flags]
    done = subprocess.run(command, input=text, capture_output=True, timeout=60)
    assert done.returncode == status and b"Traceback" not in done.stderr, done.stderr
    return [json.loads(line) for line in done.stdout.splitlines()][-1:], done.stderr.decode()


def refusal_of(*flags):
    return in_process.command("device", "run", *flags, status=2)


def hall():
    return ["--id", "hall", "--listen", str(free_ports(1)[0])]


def test_lines_are_readings_gaps_or_counted():
    text = b"\xef\xbb\xbf1\r\n\nNaN\n 2.0 \n21,5\n1e999\n1_0\n\xff\n" + b"7" * 10_000 + b"\n[6]"
    (last,), told = alone(text, *hall())
    assert (last["readings"], last["estimate"], last["dropped"]["unreadable"]) == (3, 3, 5)
    assert told.count("dropped") == 1 and "'21,5'" in told
    (last,), _ = alone(b"1 10\n3,\n[null, 30]\n\n", *hall(), "--set", "quantities=2")
    assert (last["readings"], last["local_mean"]) == ([2, 2], [2, 20])


def test_it_goes_on_from_its_file_and_spoils_no_other():
    flags = [*hall(), "--state", "hall.state"]
    alone(b"1\n2\n", *flags)
    assert alone(b"6\n", *flags)[0][0]["estimate"] == 3
    saved = Path("hall.state").read_bytes()
    for other, what in [
        (["--track"], "settings"),
        (["--neighbour", "a=9"], "neighbours"),
        (["--id", "b"], "id"),
    ]:
        assert f"{what} changed" in refusal_of(*hall(), "--state", "hall.state", *other)
    Path("hall.state").write_bytes(saved[:-1])
    assert "damaged" in alone(b"1\n", *flags, status=2)[1] and Path("hall.state").read_bytes() == saved[:-1]


def test_a_power_cut_while_saving_leaves_a_state():
    old, new = Device("a", []), Device("a", [])
    new.step(1)
    for state, beside, readings in [
        (old.save(), new.save()[:9], 0),
        (None, new.save(), 1),
        (None, b"col", 0),
    ]:
        Path("state").write_bytes(state) if state else Path("state").unlink()
        Path("state.new").write_bytes(beside)
        assert restored("state", "a", [], {}).status()["readings"] == readings


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ("", "--id"),
        ("--id a", "--listen"),
        ("--id a --listen 0.0.0.0:9", "--no-key"),
        ("--id a --mqtt mqtt://0.0.0.0 --topic t/+", "--no-key"),
        ("--id a --listen 9 --neighbour b=0.0.0.0:8", "cannot be reached"),
        ("--id a --listen 9 --neighbour b", "no address"),
        ("--id a --listen 99999", "65535"),
        ("--id a --listen 9 --key-file short", "token_hex"),
        ("--id a --listen 9 --topic t", "--mqtt"),
        ("short", "not a device's settings"),
    ],
)
def test_bad_flags_are_explained(flags, words):
    Path("short").write_text("secret")
    told = refusal_of(*flags.split())
    assert words in told and not re.search(r"\bsecret\b", told)


@pytest.mark.slow
def test_two_talk_serve_metrics_and_shrug_off_junk():
    (one, two), port, draw = free_ports(2), free_port(), random.Random(2)
    with Devices() as devices, socket.socket(type=socket.SOCK_DGRAM) as junk:
        a = devices.command(
            "a", *FAST, "--id=a", f"--listen={one}", f"--neighbour=b={two}", "--state=a.state"
        )
        b = devices.command(
            "b", *FAST, "--id=b", f"--listen={two}", f"--neighbour=a={one}", f"--metrics-port={port}"
        )
        for each in (a, b):
            each.feed(draw.gauss(5, 1) for _ in range(50))
        tick = max(
            each.until(lambda status: status["readings"] == 50 and status["links"])["tick"] for each in (a, b)
        )
        before, memory = (
            a.until(lambda status: status["tick"] > tick + 200 and status["links"]),
            psutil.Process(a.popen.pid).memory_info,
        )
        counted, held = before["dropped"]["unverified"], memory().rss
        for sent in range(100, 10_001, 100):
            for _ in range(100):
                junk.sendto(draw.randbytes(draw.randrange(300)), ("127.0.0.1", one))
            after = a.until(lambda status, sent=sent: status["dropped"]["unverified"] >= counted + sent)
        assert (
            after["estimate"] == pytest.approx(before["estimate"], abs=1e-3) and memory().rss < held + 300_000
        )
        with urllib.request.urlopen(f"http://127.0.0.1:{port}/metrics") as page:
            assert b"colme_device_readings_total 50.0" in page.read()
        a.popen.send_signal(signal.SIGTERM)
        assert a.popen.wait(60) == 130
    assert Device.load(Path("a.state").read_bytes()).status()["tick"] == a.statuses[-1]["tick"]


def test_a_broker_brings_readings_and_takes_estimates_with_no_heavy_library():
    flags = ["--id=hall", "--topic=hall/climate", "--set=live.field=[t,h]", "--set=live.missing=-99", *FAST]
    with Broker() as broker, broker.listening() as heard, Devices() as devices:
        broker.send([("hall/climate", {"t": 1000, "h": 1000})], retain=True)
        device = devices.command("hall", *flags, f"--mqtt={broker.url}")
        assert device.last["readings"] == [0, 0]
        broker.send([("hall/climate", each) for each in ["?", {"t": 20, "h": 50}, {"t": 22, "h": -99}]])
        wait_for(lambda: heard and heard[-1][1]["readings"] == [2, 1])
        loaded = " ".join(each.path for each in psutil.Process(device.popen.pid).memory_maps())
    assert heard[-1][0] == "colme/estimates/hall" and heard[-1][1]["local_mean"] == [21, 50]
    assert heard[-1][1]["dropped"]["unreadable"] == 1
    assert "pydantic" in loaded and not [each for each in ("/ray/", "numba", "polars") if each in loaded]


def test_exported_devices_talk_on_both_interpreters():
    names, classes = ["0", "1"], [{"mean": [5, 50], "sd": [1, 2]}]
    real = {"agents": dict(zip(names, free_ports(2), strict=True))}
    exported({"fleet": {"agents": 2, "classes": classes}, "network": {"tick_seconds": 0.02}, "real": real})
    with Devices() as devices:
        for each in [devices.main("0"), devices.main("1", micro=True)]:
            last = each.until(lambda status: status["received"] > 30 and status["tick"] > 30)
            assert last["estimate"] == pytest.approx([5, 50], abs=2)
    assert not list(Path("fleet").glob("*.state"))  # made-up readings must not get into a real estimate
    for _ in range(2):
        with Devices() as devices:
            told = (device := devices.main("1", [], micro=True)).last and device.told
    assert "Going on from fleet/1.state" in told


def test_a_field_must_be_named_and_a_full_log_stops_nothing():
    live = broker_settings({"live.broker": "localhost"}, ["hall"])
    readings = Readings(1)
    take = subscription(live, "hall", readings)._receive
    for payload in (b'{"humidity": 55}', b'{"value": 21}'):
        take("hall", payload, False)
    assert (readings.unreadable, readings.take()) == (1, [21])
    with Path("/dev/full").open("w") as full:
        subprocess.run(
            [*COLME, "device", "run", *hall(), *FAST, "--state=s"], input=b"1\n2\n", stdout=full, check=True
        )
    assert Device.load(Path("s").read_bytes()).estimate == 1.5
