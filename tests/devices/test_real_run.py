"""Real devices among emulated agents."""

import json
import signal
import urllib.request
from pathlib import Path

import numpy as np
import polars as pl
import pytest

import colme_dist
from colme_dist import InputError
from colme_dist.devices import real_run
from colme_dist.devices.letter_log import LOG, LetterLog
from colme_dist.devices.roster import Roster
from colme_dist.devices.translation import Translator, Unusable
from colme_dist.runtime import schedule
from colme_dist.scenario.load import load_scenario
from colme_dist.scenario.toml_text import write_scenario
from colme_dist.world.world import make_world
from tests.command import COLME, Background, colme, free_port, wait_for
from tests.devices.fleet import KEY, Devices, exported, free_ports

NAMES = ["0", "1", "2", "3", "4"]
CLASSES = [{"mean": 18, "sd": 2}, {"mean": 22, "sd": 2}]


def scenario_with(agents=100, **keys):
    run, *ports = free_ports(1 + len(NAMES))
    real = {"address": run, "agents": dict(zip(NAMES, ports, strict=True))}
    fleet = {"agents": agents, "classes": CLASSES}
    return {"ticks": 200, "fleet": fleet, "graph": {"degree": 10}, "real": real} | keys


def against_classmates(result, since, until=10**6):
    """The MSE of the real devices, and of the others."""
    keys = [name for name in ("agent", "quantity") if name in result.agents]
    rows = result.estimates.filter(pl.col("tick").is_between(since + 1, until)).join(result.agents, keys)
    error = ((pl.col("estimate") - pl.col("true_mean")) ** 2).mean()
    return [rows.filter(real=real).select(error).item() for real in (True, False)]


class InStep:
    """In place of the bridge: devices that tick once for each tick of the run, with no clock or socket."""

    def __init__(self, world, roster, tick_seconds):
        self.settings = {name: roster.settings_of(name) for name in NAMES}
        self.devices = {
            name: colme_dist.Device(name, roster.neighbours[name], roster.method) for name in NAMES
        }
        self.received, self.dropped, self._draw = 0, {}, np.random.default_rng(1)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        assert not any(count for each in self.devices.values() for count in each.dropped.values())

    def post(self, letters):
        for sender, receiver, body in letters:
            self.devices[receiver].receive(sender, body)

    def take(self):
        letters = []
        for name, device in self.devices.items():
            for to, body in device.step(self._draw.normal(*np.transpose(self.settings[name]["sensor"]))):
                letters += [(name, each, body) for each in ([to] if to else device.neighbours)]
            letters.append((name, "", json.dumps(device.status()).encode()))
        self.post(each for each in letters if each[1] in NAMES)
        return [each for each in letters if each[1] not in NAMES]


@pytest.fixture
def in_step(monkeypatch, no_report):
    monkeypatch.setattr(real_run, "_open_bridge", InStep)
    monkeypatch.setattr(schedule, "_LONGEST_GRANT", 1)


def slow(keys):
    return pytest.param(keys, marks=pytest.mark.slow)


@pytest.mark.parametrize(
    "keys",
    [
        {},
        slow({"method": {"thrifty": True}, "network": {"broadcast": True}}),
        slow({"method": {"thrifty": True}}),
        slow(
            {
                "network": {"broadcast": True, "loss": 0.3, "delay": 1},
                "faults": {"missed": 0.3, "offline": 0.1},
            }
        ),
        slow({"method": {"track": True}}),
        slow({"method": {"robust": True}, "faults": {"faulty": 0.03, "lie": "crude"}}),
        slow({"fleet": {"agents": 100, "classes": [{"mean": [0, 5]}, {"mean": [1, 9]}]}}),
    ],
    ids=str,
)
def test_devices_gain_as_their_classmates_do_and_the_replay_is_the_same(keys, in_step):
    result = colme_dist.run(scenario_with(**keys), engine="inline", pace=1e6, out="run", estimates_every=1)
    real, emulated = against_classmates(result, 50)
    print(real, emulated, alone := result.ticks.filter(pl.col("tick") > 50)["mse_local"].mean())
    assert real < 3 * emulated and real < alone / 3
    assert result.agents.filter("real")["messages"].min() > 0 and result.ticks["wrong_links"][-1] < 0.02
    again = colme_dist.run("run/replay.toml", engine="inline", shards=3, estimates_every=1)
    assert again.agents.equals(result.agents) and again.estimates.equals(result.estimates)


@pytest.mark.slow
def test_a_device_that_only_reports_joins_no_groups(in_step, monkeypatch):
    take = InStep.take
    monkeypatch.setattr(InStep, "take", lambda self: [each for each in take(self) if not each[1]])
    result = colme_dist.run(scenario_with(), engine="inline", pace=1e6, out="run")
    assert result.agents["group"].value_counts()["count"].max() <= 50
    assert "robust" not in Roster(make_world(load_scenario("run/replay.toml"))).method


def test_a_log_is_held_to_its_fleet_and_to_its_checksums(in_step):
    result = colme_dist.run(scenario_with(ticks=3), engine="inline", pace=1e6, out="run")
    assert colme_dist.run("run/replay.toml", engine="inline").ticks.equals(result.ticks)
    for other in ({"seed": 1}, {"method.depth": 2}):
        with pytest.raises(InputError, match="other neighbours or another method"):
            colme_dist.run("run/replay.toml", overrides=other, engine="inline")
    Path("run", LOG).write_bytes(Path("run", LOG).read_bytes()[:-5])
    assert colme_dist.run("run/replay.toml", engine="inline").info["ticks"] == 2


def test_no_flipped_bit_in_a_log_passes():
    path = Path(LOG)
    log = LetterLog.create(path, "fleet")
    for last in (2, 3):
        log.append(last, [("a", "b", b"body" + bytes(8))])
    whole = path.read_bytes()
    for bit in range(8 * len(whole)):
        path.write_bytes((int.from_bytes(whole) ^ 1 << bit).to_bytes(len(whole)))
        with pytest.raises(InputError):
            LetterLog(path, "fleet")
    path.write_bytes(whole + bytes(100))  # as a power cut leaves it
    assert LetterLog(path, "fleet").read(2, 3) == {3: [["a", "b", b"body" + bytes(8)]]}


@pytest.mark.parametrize(
    "body", [b"", b"[]", b"{}", b"\x94\x01\x00\xc4\x00\xc4\x00", b"[" * 5000, b'{"readings": -1}']
)
def test_what_a_device_garbles_is_refused(body):
    translator = Translator(Roster(make_world(load_scenario(scenario_with()))))
    for receiver in ("", "7"):
        with pytest.raises(Unusable):
            translator.read(("0", receiver, body or b"\0"))


@pytest.mark.parametrize(
    ("overrides", "words"),
    [
        ({"real.agents.100": 9}, "from 0 to 99"),
        ({"real.agents.1": 9, "real.agents.2": 9}, "both at"),
        ({"real.agents.1": "here"}, "HOST:PORT"),
        ({"real.agents.1": "0.0.0.0:9"}, "loopback"),
        ({"real.listen": "0.0.0.0:9"}, "real.keyless"),
        ({"method.rewire": True}, "rewire"),
        ({"method.rule": "intervals"}, "method={}"),
        ({"realizations": 2}, "one realization"),
        ({"fleet.agents": 5, "graph.degree": 2}, "nothing is left"),
    ],
)
def test_what_cannot_be_done_is_refused(overrides, words):
    with pytest.raises(InputError, match=words):
        colme_dist.run(scenario_with(), overrides=overrides, engine="inline")


def test_dead_devices_stall_nothing_and_get_no_estimate(no_report):
    result = colme_dist.run(scenario_with(), engine="inline", pace=1e4, estimates_every=100)
    assert result.info["ticks"] == 200 and result.agents.filter("real")["estimate"].count() == 0
    assert result.estimates.filter(pl.col("agent").is_in(NAMES))["estimate"].count() == 0
    assert result.agents["group"].value_counts()["count"].max() <= 50


@pytest.mark.slow
def test_five_devices_among_500_on_ray_through_a_kill():
    scenario, port = scenario_with(500, ticks=400, network={"tick_seconds": 0.05}), free_port()
    write_scenario(scenario, "A test's.", Path("mixed.toml"))
    exported(scenario)
    variables, draw = {"COLME_FLEET_KEY": KEY, "COLME_METRICS_LINGER": "0"}, np.random.default_rng(4)
    sensors = [json.loads(Path(f"fleet/settings/{name}.json").read_text())["sensor"][0] for name in NAMES]
    command = [
        *COLME,
        "run",
        "mixed.toml",
        "--shards=2",
        "--out=run",
        "--estimates-every=5",
        "--checkpoint-every=50",
    ]

    def metrics():
        with urllib.request.urlopen(f"http://127.0.0.1:{port}/metrics") as page:
            return page.read().decode()

    with Devices() as devices:
        fleet = [
            devices.main(name, draw.normal(*sensors[k], 400), micro=k < 2) for k, name in enumerate(NAMES)
        ]
        with Background([*command, f"--metrics-port={port}"], variables) as run:
            fleet[0].until(lambda status: status["received"])
            Path("go").touch()
            fleet[0].until(lambda status: status["readings"] > 330)
            wait_for(lambda: "colme_real_devices_reporting 5.0" in metrics())
            assert 'colme_real_estimate{agent="4"}' in metrics()
            run.process.send_signal(signal.SIGKILL)
        printed = colme("resume", "run", "--shards=2", env=variables)
    assert "5 of 5 real devices reported to the end" in " ".join(printed.split())
    assert "What each last reported" in Path("run/report.html").read_text()
    assert not [path for path in Path("run").rglob("*.*") if KEY.encode() in path.read_bytes()]
    result = colme_dist.load("run")
    real, emulated = against_classmates(result, 100, 250)  # before the kill
    print(real, emulated, alone := result.ticks.filter(pl.col("tick") > 100)["mse_local"].mean())
    assert real < 4 * emulated and real < alone / 10
    colme("run", "run/replay.toml", "--shards=2", "--out=again", "--estimates-every=5")
    for name in ("agents.csv", "ticks.csv"):
        assert Path("again", name).read_bytes() == Path("run", name).read_bytes()
    assert colme_dist.load("again").estimates.equals(result.estimates)
