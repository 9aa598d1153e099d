"""Live angles, counters, readings on change and marks of quality, through a real broker."""

import math

import pytest

import colme_dist
from colme_dist.live.run.kinds import Hold, Meter
from tests.command import wait_for
from tests.live.test_batches import means_of, messages_of


def test_a_north_wind_is_north_in_the_results_the_messages_and_a_replay(broker, run_on):
    messages = messages_of("wind")
    assert "--kind angle" in run_on(broker, "site/+/wind", messages)[1]
    with broker.listening() as heard:
        result, said = run_on(broker, "site/+/wind", messages, kind="angle")
        wait_for(lambda: [each["tick"] for _, each in heard].count(result.info["ticks"]) == 3)
    found = {name: mean for name, (mean, _) in means_of(result).items()}
    assert found == pytest.approx({"north": 0, "east": 3, "west": 6}) and "--kind" not in said
    for name, estimate in result.agents["agent", "estimate"].rows():
        assert dict(heard)[f"colme/estimates/{name}"]["estimate"] == pytest.approx(estimate)
    assert (
        colme_dist.run("out/replay.toml", engine="inline")
        .agents["estimate"]
        .equals(result.agents["estimate"])
    )


def test_readings_marked_bad_are_pointed_out(broker, run_on):
    messages = messages_of("bad_quality")
    assert "--where quality=Good" in run_on(broker, "plant/+/temp", messages)[1]
    result, said = run_on(broker, "plant/+/temp", messages, where="quality=Good")
    assert means_of(result)["east"] == (61.5, 4) and "--where quality=Good" not in said


def test_a_counter_gives_its_use(broker, run_on):
    totals = {"a": range(500, 524, 2), "b": [*range(90, 108, 3), *range(0, 18, 3)]}
    messages = [(f"m/{name}", {"energy": total}) for name, its in totals.items() for total in its]
    assert "--kind counter" in run_on(broker, "m/+", messages)[1]
    assert means_of(run_on(broker, "m/+", messages, kind="counter")[0]) == {"a": (2, 11), "b": (3, 10)}


def test_a_value_on_change_holds_from_tick_to_tick(broker, run_on):
    broker.send([("f/a", -20)], retain=True)
    result, _ = run_on(broker, "f/+", [("f/b", -18)], kind="on-change")
    found = means_of(result)
    assert (found["a"][0], found["b"][0]) == (-20, -18) and found["a"][1] == 30


def test_a_step_that_spans_a_lost_message_is_no_use():
    meter = Meter()
    uses = [meter.uses([100 + 2.0 * second], second) for second in (0, 10, 20, 30, 50, 60)]
    assert uses == [[], [20], [20], [20], [], [20]]


def test_a_leap_from_a_false_zero_or_to_an_error_code_is_no_use():
    assert Meter().uses([0, 5000, 5002, 5004, 4e9, 5008, 5010], 0) == [2, 2, 2]


def test_a_brief_value_between_ticks_does_not_stand_for_either():
    hold = Hold()
    for value, second in [(-20, 0.5), (-5, 1.2), (-20, 1.3), (math.nan, 2.5)]:
        hold.change(value, second)
    assert [hold.at(1), hold.at(2)] == [-20, -20] and math.isnan(hold.at(3))
