import msgpack
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import array_shapes, arrays

from colme_dist.runtime.frames import wire
from colme_dist.runtime.placement import Layout, make_plans
from colme_dist.runtime.shard import Shard
from colme_dist.scenario.load import load_scenario
from colme_dist.world.world import make_world

headers = st.builds(wire.Header, *[st.integers(0, 2**32)] * 5)
tables = arrays(np.float64, array_shapes(min_dims=2, max_dims=2, min_side=0, max_side=12))
HEADER = wire.Header(0, 7, 1, 0, 0)


@given(headers, tables)
def test_frames_survive_a_round_trip(header, rows):
    decoded, numbers = wire.decode(wire.Frame(header, rows).encode())
    assert decoded == header
    assert numbers.tobytes() == rows.tobytes()


def test_a_frame_is_the_documented_msgpack():
    frame = wire.Frame(HEADER, np.array([[1.0, -2.0]])).encode()
    assert frame.hex() == "97020007010000c600000010000000000000f03f00000000000000c0"


def test_every_truncation_is_refused():
    frame = wire.Frame(HEADER, np.ones((3, 2))).encode()
    for size in range(len(frame)):
        with pytest.raises(wire.FrameError, match="truncated"):
            wire.decode(frame[:size])


@pytest.mark.parametrize(
    ("frame", "cause"),
    [
        (msgpack.packb([3, *HEADER, b""]), "has version 3"),
        (wire.Frame(HEADER, np.ones((wire.LARGEST_FRAME // 8, 1))).encode(), "oversized"),
        (msgpack.packb([2, *HEADER, b"odd"]), "fields"),
        (msgpack.packb([2, "a", 0, 0, 0, 0, b""]), "fields"),
        (msgpack.packb(5), "fields"),
        (b"\xdd\xff\xff\xff\xff", "not msgpack"),
    ],
    ids=range(6),
)
def test_bad_frames_are_refused(frame, cause):
    with pytest.raises(wire.FrameError, match=cause):
        wire.decode(frame)


def two_shards():
    world = make_world(load_scenario("two-class"))
    return [Shard(plan) for plan in make_plans(world, world.graph(0), Layout(2, split=True))]


def test_a_shard_takes_only_the_frame_that_is_due():
    first, second = two_shards()
    summaries, payloads = (frame.encode() for frame in first.exchange.frames_for(1))
    with pytest.raises(wire.FrameError, match="Expected"):
        second.exchange.accept(0, payloads)
    second.exchange.accept(0, summaries)
    with pytest.raises(wire.FrameError, match="have not come"):
        second.step(None, second.new_sums(1), 0)
    second.exchange.accept(0, payloads)
    second.step(None, second.new_sums(1), 0)
    with pytest.raises(wire.FrameError, match="Expected"):
        second.exchange.accept(0, summaries)  # of the tick before
