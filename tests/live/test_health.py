"""A live run's verdicts."""

from urllib.request import urlopen

import pytest

from tests.command import COLME, Background, free_port, wait_for
from tests.live.test_traffic import near


@pytest.mark.slow
def test_an_odd_sensor_is_published_counted_and_named(broker):
    port, readings = free_port(), near(21, 60, "abcdefghij") + near(56, 60, "z", seed=1)
    flags = f"--mqtt {broker.url} --topic s/+ --pace 50 --set live.devices=11"
    flags += f" --engine inline --metrics-port {port}"
    with broker.listening("colme/estimates/z") as heard, Background([*COLME, "run", *flags.split()]) as run:
        wait_for(lambda: "Listening" in run.printed)
        broker.send((f"s/{name}", value) for name, value in readings)
        wait_for(lambda: heard and heard[-1][1]["health"] == "offset" and heard[-1][1]["readings"] == 60)
        with urlopen(f"http://127.0.0.1:{port}/metrics") as reply:
            served = reply.read().decode()
    assert abs(heard[-1][1]["offset"] - 35) < 1
    assert 'colme_live_sensors{health="ok"} 10.0' in served
    assert 'colme_live_odd_sensor{device="z",health="offset"} 1.0' in served
