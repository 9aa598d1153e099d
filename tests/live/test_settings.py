from pathlib import Path

import pytest

from colme_dist import InputError
from colme_dist.scenario.load import load_scenario
from colme_dist.world.world import make_world

LIVE = {"broker": "mqtt://127.0.0.1", "topic": "s/+"}


@pytest.mark.parametrize(
    ("broker", "address", "tls"),
    [
        ("localhost", ("localhost", 1883), False),
        ("MQTTS://hub.example/", ("hub.example", 8883), True),
        ("mqtt://[::1]:1884", ("::1", 1884), False),
        ("WSS://Hub.example/Mqtt", ("hub.example", 443), True),
    ],
)
def test_broker_urls(broker, address, tls):
    live = load_scenario({"live": LIVE | {"broker": broker}}).live
    assert (live.address, live.tls) == (address, tls)


@pytest.mark.parametrize(
    "live",
    [
        "mqtt://ann:hunter2@localhost",
        {"broker": "mqtt://ann:hunter2@localhost"},
        LIVE | {"broker": "mqtt://ann:hunter2"},
        LIVE | {"broker": "mqtt://localhost?password=hunter2"},
        LIVE | {"password": "hunter2"},
    ],
)
def test_a_password_is_refused_and_not_repeated(live):
    with pytest.raises(InputError) as refusal:
        load_scenario({"live": live})
    assert "hunter2" not in str(refusal.value)


@pytest.mark.parametrize(
    ("keys", "fix"),
    [
        ({"broker": "http://localhost"}, "mqtt://HOST:PORT"),
        ({"broker": "mqtt://localhost/path"}, "mqtt://HOST:PORT"),
        ({"broker": "mqtt://[1.2]"}, "mqtt://HOST:PORT"),
        ({"broker": "localhost:70000"}, "mqtt://HOST:PORT"),
        ({"topic": "s/one"}, "Put \\+ for the level"),
        ({"topic": "s/a+"}, "a whole level"),
        ({"topic": "s/#/t"}, "comes last"),
        ({"estimates": "out"}, "one \\+ for the id"),
        ({"estimates": "+/out"}, "a first level of its own"),
        ({"devices": ["a", " "]}, "' ' is no id"),
        ({"devices": ["a", "a"]}, "each once"),
        ({"devices": 0}, "live.devices"),
        ({"devices": True}, "live.devices"),
        ({"devices": 5, "max_devices": 4}, "Raise live.max_devices"),
        ({"devices": ["a"], "max_devices": 4}, "the whole fleet"),
        ({"missing": ["x"]}, "live.missing"),
        ({"field": []}, "from 1 to 16 fields"),
        ({"field": list(range(17))}, "from 1 to 16 fields"),
        ({"field": ["t", "t"]}, "each once"),
        ({"field": ["t", "a\nb"]}, "printable"),
        ({"field": ["t", "h"], "unit": "C"}, "live.unit.t=C"),
        ({"field": ["t", "h"], "missing": {"temp": 85}}, "live.missing names 'temp'"),
        ({"qos": 2}, "live.qos"),
        ({"tick_seconds": 0}, "live.tick_seconds"),
        ({"ca_file": "ca.crt"}, "mqtts://"),
    ],
)
def test_bad_settings(keys, fix):
    with pytest.raises(InputError, match=fix):
        load_scenario({"live": LIVE | keys})


def test_one_source_replaces_another_only_by_an_override():
    scenario = load_scenario("two-class", {f"live.{key}": value for key, value in LIVE.items()})
    assert scenario.fleet is None
    assert load_scenario(scenario, {"data.path": "a.csv"}).live is None
    with pytest.raises(InputError, match=r"both a \[data\] and a \[live\]"):
        load_scenario({"live": LIVE, "data": {"path": "a.csv"}})


def test_certificates_are_beside_the_scenario():
    Path("site").mkdir()
    Path("site/s.toml").write_text('[live]\nbroker = "mqtts://localhost"\ntopic = "s/+"\nca_file = "ca.crt"')
    assert load_scenario("site/s.toml").live.ca_file == Path.cwd() / "site/ca.crt"


def test_plans_and_sweeps_point_to_the_replay():
    with pytest.raises(InputError, match=r"replay\.toml"):
        make_world(load_scenario({"live": LIVE}))
