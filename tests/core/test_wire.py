"""The codecs do as docs/wire-format.md says, and give the bytes that it lists."""

import hashlib
import re
import tomllib
from functools import reduce
from operator import xor
from pathlib import Path

import msgpack
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from colme_dist import Device
from colme_dist.core.device.settings import completed, stamp_of
from colme_dist.core.wire import compact, plain
from colme_dist.core.wire.codec import CUT, LINKED, SILENT
from colme_dist.core.wire.compact import Compact
from colme_dist.core.wire.directory import MOST_NAMES
from colme_dist.core.wire.layout import (
    BY_MEAN,
    BY_SD,
    CALIBRATED,
    SHRUNK,
    SURVEY,
    TRACKED,
    TRACKING,
    UP,
    Layout,
    Message,
)
from colme_dist.core.wire.plain import Plain

PAGE = (Path(__file__).parents[2] / "docs" / "wire-format.md").read_text(encoding="utf-8")
INPUTS = tomllib.loads(re.findall(r"```toml\n(.*?)```", PAGE, re.S)[0])
CASES = [(form, case) for form in (Plain, Compact) for case in ("up", "cut", "broadcast")]
VECTORS = dict(zip(CASES, map(bytes.fromhex, re.findall(r"```hex\n(.*?)```", PAGE, re.S)), strict=True))

LAYOUT, STAMP = Layout(CALIBRATED + SURVEY, SHRUNK, 2), stamp_of(completed(INPUTS["settings"]))
LEVEL, NAMES, ECHOES = INPUTS["level"], INPUTS["neighbours"], [[each] for each in INPUTS["echoes"]]
WHOLE = Message(INPUTS["tick"], UP, *([[float(x) for x in INPUTS[part]]] for part in ("summary", "payload")))
MESSAGES = {"up": WHOLE, "cut": WHOLE._replace(verdict=BY_SD, payloads=[[]])}
ENTRIES = [LINKED, CUT, SILENT, LINKED]

both_forms = pytest.mark.parametrize("form", [Plain, Compact])
levels = st.floats(-1e60, 1e60)


@st.composite
def messages(draw):
    """A layout, and a message that fits it."""
    summary, row = draw(
        st.sampled_from([(CALIBRATED[:3], SHRUNK), (CALIBRATED, SHRUNK), (TRACKING, TRACKED)])
    )
    layout = Layout(
        summary + SURVEY * draw(st.booleans()),
        row,
        draw(st.integers(1, 16)),
        draw(st.sampled_from([1, 2, 16])),
    )
    tick = draw(st.sampled_from([127, 128, 255, 256, 65_535, 65_536]) | st.integers(1, 2**29 - 1))
    verdict = draw(st.just(UP) | st.integers(1, 3))
    pool = draw(st.lists(levels | st.sampled_from([np.nan, np.inf]), min_size=1, max_size=9))
    rows, size = np.resize(pool, (layout.quantities, len(layout.kinds))), layout.summary_size
    payloads = rows[:, size : None if verdict == UP else size]
    return layout, Message(tick, verdict, rows[:, :size].tolist(), payloads.tolist())


def zeros(layout):
    return [0.0] * layout.quantities


def doubles(numbers):
    return np.array(numbers, "<f8").tobytes()


def stamped(summary):
    raw = bytearray(doubles(summary))
    raw[-8:-6] = (2 * 4096 + STAMP).to_bytes(2, "little")
    return bytes(raw)


def entry_in(directory, name, width):
    """By the page's three steps."""
    bits, cells = int.from_bytes(directory, "little"), (8 * len(directory) - 4) // width
    x = int.from_bytes(hashlib.sha256(f"{bits % 16}:{name}".encode()).digest(), "little")
    picks = x % (2**cells - 1) + 1
    return reduce(xor, [(bits >> 4 + width * k) % 2**width for k in range(cells) if picks >> k & 1])


def assert_decoded(form, found, sent):
    """A level is rounded by its distance from the reference, and a sum with its count too."""
    assert (found.tick, found.verdict) == (70_000 if form is Plain else 37_232, sent.verdict)
    precision = 2**-36 if form is Plain else 2**-13
    for got, wanted in zip(
        *(LAYOUT.shifted(*each.summaries, *each.payloads, -LEVEL) for each in (found, sent)), strict=True
    ):
        assert got == pytest.approx(wanted, rel=precision)


def test_the_stamp_is_as_the_page_says():
    text, stamp = re.findall(r"text is `(.*?)`, and the stamp is (0x\w+)", PAGE)[0]
    assert STAMP == int(stamp, 16) == int.from_bytes(hashlib.sha256(text.encode()).digest(), "little") % 4096


@both_forms
@pytest.mark.parametrize("case", MESSAGES)
def test_the_vectors_for_one_neighbour(form, case):
    codec, data = form(LAYOUT, STAMP), VECTORS[form, case]
    assert codec.encode(MESSAGES[case], [0.0], [LEVEL]) == data
    assert_decoded(form, codec.decode(data, [0.0]), MESSAGES[case])


@both_forms
def test_the_vectors_of_a_broadcast(form):
    codec, data = form(LAYOUT, STAMP), VECTORS[form, "broadcast"]
    assert codec.encode_broadcast(WHOLE, [0.0], [LEVEL], codec.directory(NAMES), ENTRIES, ECHOES) == data
    first, cut, silent, last = (codec.decode_broadcast(data, [0.0], name) for name in NAMES)
    assert silent is None
    assert_decoded(form, cut, WHOLE._replace(verdict=BY_MEAN, payloads=[[]]))
    for found, echo in zip((first, last), ECHOES, strict=True):
        payload = np.subtract(WHOLE.payloads, [0] * 4 + echo[0]).tolist() if form is Plain else WHOLE.payloads
        assert_decoded(form, found, WHOLE._replace(payloads=payload))


@pytest.mark.parametrize(("form", "case"), CASES)
def test_a_device_takes_each_vector_once_and_only_with_its_settings(form, case):
    settings = INPUTS["settings"] | {"thrifty": form is Compact, "broadcast": case == "broadcast"}
    data = VECTORS[form, case]
    for changed, received, faults in [
        ({}, [data], {}),
        ({}, [data, data], {"stale": 1}),
        ({}, [data[:20]], {"malformed": 1}),
        ({"delta": 0.02}, [data], {"other_settings": 1}),
        ({"broadcast": case != "broadcast"}, [data], {"other_settings": 1}),
    ]:
        device = Device("attic", ["sender"], settings | changed)
        for each in received:
            device.receive("sender", each)
        assert {reason: count for reason, count in device.dropped.items() if count} == faults


@given(messages())
def test_plain_messages_are_msgpack(drawn):
    layout, message = drawn
    # Shifted, as 0 × infinity is NaN.
    summary, payload = zip(
        *map(layout.shifted, message.summaries, message.payloads, zeros(layout)), strict=True
    )
    expected = msgpack.packb([message.tick, message.verdict, stamped(summary), doubles(payload)])
    assert Plain(layout, STAMP).encode(message, zeros(layout), zeros(layout)) == expected


def test_a_plain_broadcast_is_msgpack():
    data = VECTORS[Plain, "broadcast"]
    tick, directory, *bins = fields = msgpack.unpackb(data)
    assert msgpack.packb(fields) == data
    assert tick == WHOLE.tick
    assert [entry_in(directory, name, 3) for name in NAMES] == [2, 1, 0, 3]
    assert bins == [stamped(WHOLE.summaries), doubles(WHOLE.payloads), doubles(ECHOES)]


@given(messages(), levels)
def test_rounding_off_gives_what_a_receiver_decodes(drawn, level):
    layout, message = drawn
    codec, each_level = Compact(layout, STAMP), [level / (k + 1) for k in range(layout.quantities)]
    found = codec.decode(codec.encode(message, zeros(layout), each_level), zeros(layout))
    for k, its_level in enumerate(each_level):
        numbers = message.summaries[k] + message.payloads[k]
        compact.round_off(layout.kinds, numbers, compact.reference_for(its_level))
        np.testing.assert_array_equal(found.summaries[k] + found.payloads[k], numbers)


@given(messages())
def test_the_sizes_are_the_real_lengths(drawn):
    layout, message = drawn
    whole, short = (
        len(form(layout, STAMP).encode(message, zeros(layout), zeros(layout))) for form in (Plain, Compact)
    )
    assert whole == plain.size_of(layout, message.tick, message.verdict == UP)
    assert short == compact.size_of(layout, message.verdict == UP)


@given(messages(), st.integers(0, 90), st.integers(1, 10))
def test_the_sizes_of_broadcasts_are_the_real_lengths(drawn, up, others):
    layout, message = drawn
    up = up + 1 if message.verdict == UP else 0
    entries, echoes = (
        [LINKED] * up + [CUT] * min(others, MOST_NAMES - up),
        [[[0.0] * layout.echo_size] * layout.quantities] * up,
    )
    whole, short = (
        len(
            codec.encode_broadcast(
                message, zeros(layout), zeros(layout), codec.directory(range(len(entries))), entries, echoes
            )
        )
        for codec in (Plain(layout, STAMP), Compact(layout, STAMP))
    )
    assert whole == plain.broadcast_size(layout, message.tick, len(entries), up)
    assert short == compact.size_of(layout, up > 0) + compact.directory_size(len(entries))


def check_directory(form, names, entries):
    width = (len(names) + 1).bit_length() if form is Plain else 2
    data = form(LAYOUT, STAMP).directory(names).encode(entries)
    assert len(data) == (len(names) if form is Plain else -(-3 * len(names) // 8))
    assert [entry_in(data, name, width) for name in names] == entries


@both_forms
def test_a_directory_of_any_size_gives_each_name_its_entry(form):
    for count in range(1, MOST_NAMES + 1):
        most = LINKED + count - 1 if form is Plain else LINKED
        check_directory(form, list(range(count)), [(most - k) % (most + 1) for k in range(count)])


@both_forms
@given(st.lists(st.text() | st.integers(), min_size=1, max_size=MOST_NAMES, unique_by=str), st.randoms())
def test_each_receiver_of_a_broadcast_finds_its_own(form, names, random):
    codec, entries = form(LAYOUT, STAMP), [random.choice([SILENT, CUT, LINKED]) for _ in names]
    echoes = [[[0.0, k, 0.0, 0.0]] for k, entry in enumerate(entries) if entry == LINKED]
    data = codec.encode_broadcast(WHOLE, [0.0], [LEVEL], codec.directory(names), entries, echoes)
    for k, (name, entry) in enumerate(zip(names, entries, strict=True)):
        found = codec.decode_broadcast(data, [0.0], name)
        assert (found and found.verdict) == {SILENT: None, CUT: BY_MEAN, LINKED: UP}[entry]
        if entry == LINKED:
            assert found.payloads[0][5] == WHOLE.payloads[0][5] - k * (form is Plain)


@both_forms
@given(st.integers(1, 1000), st.integers(-5000, 5000), st.integers(-5000, 5000))
def test_ticks_keep_their_order_as_they_wrap(form, turns, past, ahead):
    codec = form(LAYOUT, STAMP)
    half = codec.top_tick // 2

    def as_heard(tick):
        return codec.decode(codec.encode(WHOLE._replace(tick=tick), [0.0], [LEVEL]), [0.0]).tick

    for held in (half + past, (turns + 1) * half + past):
        assert as_heard(held) == (held if held < half else half + held % half)
        assert codec.ticks_behind(as_heard(held + ahead), as_heard(held)) == -ahead
        assert codec.ticks_behind(as_heard(1), as_heard(held)) > half // 2  # a restart is never merely late
