"""Messages in the shapes that real systems send, through a real broker."""

import numpy as np
import pytest

from colme_dist import InputError
from colme_dist.output.summary import summarize
from tests.command import wait_for
from tests.live.broker import Broker

ROOMS = ["hall", "den", "loft", "study"]


def means(result):
    return dict(result.agents.select("agent", "local_mean").rows())


def near(level, rounds, devices=ROOMS, seed=0):
    """Each device and a reading of its, round after round."""
    rng = np.random.default_rng(seed)
    return [(device, rng.normal(level, 0.3)) for _ in range(rounds) for device in devices]


def test_nothing_is_published_for_a_device_with_no_reading(broker, run_on):
    broker.send([("z/freezer", {"temperature": -18.2})], retain=True)
    messages = [(f"z/{room}", {"temperature": value}) for room, value in near(21, 30)]
    with broker.listening() as heard:
        result, said = run_on(broker, "z/+", messages, field="temperature")
        wait_for(lambda: sum(m["tick"] == 30 for _, m in heard) == 4)
    assert {topic for topic, _ in heard} == {f"colme/estimates/{room}" for room in ROOMS}
    assert result.agents.filter("peers_only")["agent"].to_list() == ["freezer"]
    assert "'freezer': no reading" in said


def test_a_published_message_says_what_its_estimate_rests_on(broker, run_on):
    with broker.listening() as heard:
        result, _ = run_on(broker, "z/+", [(f"z/{room}", value) for room, value in near(21, 30)])
        last = wait_for(lambda: [m for topic, m in heard if topic.endswith("/den") and m["tick"] == 30])[0]
    den = result.agents.filter(agent="den")["estimate", "standard_error", "readings", "links", "low", "high"]
    health = {"health": "unknown", "health_since": None, "offset": None}
    assert last == den.row(0, named=True) | {"tick": 30, "backlog": 0, "silent": False} | health
    assert (last["readings"], last["links"]) == (30, 3)
    assert last["low"] < last["estimate"] < last["high"]


def test_a_field_matches_whole_names_and_a_device_keeps_one(broker, run_on):
    messages = [
        ("z/hall", {"device_temperature": 29}),
        ("z/hall", {"temperature": 21, "device_temperature": 29}),
        ("z/hall", {"color": {"temperature": 370}}),
        ("z/lamp", {"color_temperature": 370}),
    ]
    assert means(run_on(broker, "z/#", messages, field="temperature")[0]) == {"hall": 21}


def test_with_a_field_named_a_bare_number_is_no_reading(broker, run_on):
    messages = [*((f"s/{name}", {"tC": 21.2}) for name in "abc"), ("s/plug/power", 1500)]
    assert means(run_on(broker, "s/#", messages, field="tC")[0]) == dict.fromkeys("abc", 21.2)


THERMOMETER = {"temperature": 21, "humidity": 40, "battery": 90, "voltage": 3000, "linkquality": 80}
LAMP = {"state": "ON", "brightness": 254}


@pytest.mark.parametrize(
    ("thermometer", "lamps"), [(THERMOMETER, 1), (THERMOMETER, 9), ({"temperature": 21}, 1)]
)
def test_with_no_field_named_unlike_messages_stop_the_start(broker, run_on, thermometer, lamps):
    messages = [(f"z/{room}", thermometer) for room in ROOMS] + [(f"z/lamp{n}", LAMP) for n in range(lamps)]
    with pytest.raises(InputError, match=r"live\.field=NAME") as refusal:
        run_on(broker, "z/+", messages)
    assert "'temperature' (4 devices)" in str(refusal.value)
    assert f"'brightness' ({lamps} device" in str(refusal.value)


def test_a_status_message_among_bare_numbers_is_only_dropped(broker, run_on):
    messages = [("z/hall", 21), ("z/den", 20), ("z/bridge", {"uptime": 5, "heap": 7})]
    assert means(run_on(broker, "z/+", messages)[0]) == {"den": 20, "hall": 21}


PACK = [
    {"bn": "urn:dev:ow:10e2", "bt": 1.3e9, "bu": "%RH", "v": 20},
    {"u": "lon", "v": 24.3},
    {"u": "lat", "v": 60.1},
    {"t": 60, "v": 20.2},
]


@pytest.mark.parametrize(
    ("messages", "unit", "expected"),
    [
        ([("s/a", PACK)], "%RH", 20.1),
        ([("s/a", [{"n": "t", "u": "Cel", "v": 21}]), ("s/b", [{"n": "t", "u": "K", "v": 294}])], "°C", 21),
        (
            [
                ("s/a", {"P": {"Temperature": 70}, "TempUnit": "F"}),
                ("s/b", {"P": {"Temperature": 21}, "TempUnit": "C"}),
            ],
            "F",
            70,
        ),
    ],
)
def test_units_are_never_mixed_and_one_can_be_chosen(broker, run_on, messages, unit, expected):
    with pytest.raises(InputError, match=r"several units.*live\.unit"):
        run_on(broker, "s/+", messages)
    assert means(run_on(broker, "s/+", messages, unit=unit)[0]) == {"a": pytest.approx(expected)}


def test_devices_that_share_a_topic_are_told_apart_by_their_id(broker, run_on):
    levels = {100: 21, 101: 21, 102: 4, 103: -18}
    messages = [("radio/x/events", {"id": key, "temperature_C": level}) for key, level in levels.items()]
    result, _ = run_on(broker, "radio/+/events", messages, field="temperature_C", id_field="id")
    assert means(result) == {f"x/{key}": level for key, level in levels.items()}
    result, _ = run_on(broker, "radio/x/events", messages, field="temperature_C", id_field="id")
    assert means(result) == {str(key): level for key, level in levels.items()}
    assert "live.id_field=id" in run_on(broker, "radio/+/events", messages, field="temperature_C")[1]
    with pytest.raises(InputError, match=r"live\.id_field=id"):
        run_on(broker, "radio/+/events", messages * 2, field="temperature_C")


def test_each_probe_has_an_agent_and_each_cause_of_a_drop_is_shown(broker, run_on):
    messages = [
        ("tele/node/SENSOR", {"P-1": {"Id": "0A", "Temperature": 21}, "P-2": {"Id": "0B", "Temperature": 4}}),
        ("tele/other/SENSOR", {"P": {"Temperature": None}}),
        ("tele/other/SENSOR", {"P": {"Temperature": 20}}),
        ("tele/plug/SENSOR", {"ENERGY": {"Power": 60}}),
        ("tele/broken/SENSOR", "{"),
    ]
    result, said = run_on(broker, "tele/+/SENSOR", messages * 2, field="Temperature")
    assert means(result) == {"node/P-1": 21, "node/P-2": 4, "other": 20}
    for device, cause in [("other", "null is not"), ("plug", "it has no field"), ("broken", "'{' is no")]:
        assert f"2 from '{device}', as on 'tele/{device}/SENSOR': {cause}" in said


def test_error_codes_are_dropped_if_named_and_else_pointed_out(broker, run_on):
    messages = [(f"{probe}/temp", value) for probe, value in near(21, 200, "abcdef")]
    messages[300], messages[601] = ("a/temp", -127.0), ("b/temp", 85.0)
    result, said = run_on(broker, "+/temp", messages, ticks=200, missing=[-127, 85])
    assert result.agents["readings"].to_list() == [199, 199, 200, 200, 200, 200]
    assert "2 missing" in said and not result.info["live"]["outliers"]

    result, said = run_on(broker, "+/temp", messages, ticks=200)
    assert "'live.missing=[-127,85]'" in said
    own, estimates = result.agents[2:].select("local_mean", "estimate").to_numpy().T
    # Healthy probes may move towards each other, and nowhere else.
    assert (np.abs(estimates - own.mean()) <= np.abs(own - own.mean()) + 0.01).all()


def test_a_path_can_enter_a_list(broker, run_on):
    messages = [("app/a/up", {"object": {"items": [{"value": 21.3}, {"value": 40}]}})]
    assert means(run_on(broker, "app/+/up", messages, field="object.items.0.value")[0]) == {"a": 21.3}


@pytest.mark.parametrize("topic", ["$share/g/s/+/temp", "s/+/temp/#"])
def test_shared_subscriptions_and_parent_topics_read_as_any_other(broker, run_on, topic):
    assert means(run_on(broker, topic, [("s/a/temp", 21.3)])[0]) == {"a": 21.3}


def test_a_broker_that_hangs_up_on_estimates_is_named_once(run_on):
    with Broker("allow_anonymous true", "max_packet_size 60") as broker:
        result, said = run_on(broker, "s/+", [("s/a", 1)], ticks=100, tick_seconds=0.02)
        assert result.info["live"]["reconnections"] == 2
        assert (
            said.count("hangs up whenever an estimate is published") == said.count("live.publish=false") == 1
        )
        result, _ = run_on(broker, "s/+", [("s/a", 1)], publish=False)
        assert result.info["live"]["reconnections"] == result.info["live"]["published"] == 0


def test_a_broker_that_admits_only_some_client_ids(run_on):
    with Broker("allow_anonymous true", "clientid_prefixes gw-") as broker:
        with pytest.raises(InputError, match=r"live\.client_id"):
            run_on(broker, "s/+", [])
        result, _ = run_on(broker, "s/+", [("s/a", 1)], login={"client_id": "gw-a"}, client_id="gw-colme")
    assert means(result) == {"a": 1}


@pytest.mark.parametrize("rounds", [20, 35, 50])
def test_the_summary_names_too_few_readings(broker, run_on, rounds):
    readings = near(4, rounds, "abcd") + near(21, rounds, "efgh", seed=1)
    result, _ = run_on(broker, "z/+", [(f"z/{name}", value) for name, value in readings], ticks=rounds + 20)
    summary = " ".join(summarize(result).split())
    assert "not alike" not in summary
    assert "too few readings" in summary or result.agents["group"].n_unique() == 2


def test_the_summary_names_repeats(broker, run_on):
    messages = [(f"z/{name}", value) for name, value in near(21, 40, "abcdefgh") for _ in range(4)]
    summary = " ".join(summarize(run_on(broker, "z/+", messages, ticks=180)[0]).split())
    assert "not alike" not in summary
    assert "repeat" in summary


def test_a_silent_device_does_not_join_unlike_groups_into_one(broker, run_on):
    broker.send([("z/freezer", -18)], retain=True)
    readings = near(4, 70, "abc") + near(21, 70, "def", seed=1)
    result, _ = run_on(broker, "z/+", [(f"z/{name}", value) for name, value in readings], ticks=70)
    assert result.agents["group"].to_list() == [1, 1, 1, 2, 2, 2, 3]
