"""Two ends of a seal, joined through real bytes."""

import hashlib
import hmac
import random
import tracemalloc

import pytest
from hypothesis import given
from hypothesis import strategies as st

from colme_dist import Device
from colme_dist.devices.portable import seal
from colme_dist.devices.portable.seal import Hmac, Seal
from colme_dist.devices.portable.station import Station

KEY = b"0123456789abcdef"


class Pair:
    """`a` and `b`, what is on its way to each, and the bodies that each has taken."""

    def __init__(self):
        self.ends, self.air, self.sent, self.taken = {}, [], [], {"a": [], "b": []}
        self.start("a")
        self.start("b")

    def start(self, name, key=KEY):
        def send(names, data):
            self.air.append((names[0], data))
            self.sent.append((names[0], data))

        self.ends[name] = Seal(name, ["ab".replace(name, "")], key, send)

    def deliver(self, to, data):
        fault, _, body = self.ends[to].open(data)
        self.taken[to] += [body] * bool(body)
        return fault

    def settle(self, ticks=1):
        for _ in range(ticks):
            for end in self.ends.values():
                end.tick()
            while self.air:
                self.deliver(*self.air.pop(0))


@given(st.binary(max_size=200), st.binary(), st.binary())
def test_the_mac_is_the_standard_one(key, first, second):
    assert Hmac(key).digest(first, second) == hmac.digest(key, first + second, "sha256")


def test_a_datagram_is_as_documented(monkeypatch):
    monkeypatch.setattr(seal.os, "urandom", lambda count: bytes(range(count)))
    pair = Pair()
    pair.ends["a"].send("b", b"body")
    ends = b"\1a\1b"
    data = bytes([hashlib.sha256(ends).digest()[0] >> 2]) + b"\0\0\1body"
    tag = hmac.digest(KEY, b"colme seal 1" + ends + bytes(range(8)) + data, "sha256")[:5]
    assert pair.sent == [("b", data + tag)]


def test_a_thrifty_broadcast_fits_an_802_15_4_frame():
    names, sizes = [f"neighbour {k}" for k in range(10)], set()
    device = Device("hall", names, {"thrifty": True, "broadcast": True})
    end = Seal("hall", names, KEY, lambda to, data: sizes.add((len(to), len(data))))
    for tick in range(100):
        for to, body in device.step(tick % 3):
            end.send(to, body)
    assert max(sizes) == (10, 102)


def test_an_observer_takes_no_broadcast():
    sent = []
    Seal("a", ["b"], KEY, lambda to, data: sent.append(data)).send(None, b"body")
    assert sent[0][0] in Seal("b", ["a"], KEY, print).hints
    assert sent[0][0] not in Seal(seal.OBSERVER, ["a"], KEY, print).hints


def test_what_was_said_before_the_greeting_is_not_lost():
    pair = Pair()
    pair.ends["a"].send("b", b"early")
    assert pair.deliver(*pair.air.pop()) == "unproven"
    pair.settle()
    assert set(pair.taken["b"]) == {b"early"}


def test_no_other_key_bit_or_direction_passes():
    pair = Pair()
    pair.settle()
    pair.ends["a"].send("b", b"body")
    _, data = pair.air.pop()
    flipped = [(int.from_bytes(data) ^ 1 << bit).to_bytes(len(data)) for bit in range(8 * len(data))]
    cut = [data[:length] for length in range(len(data))]
    assert {pair.deliver("b", each) for each in flipped + cut} == {pair.deliver("a", data)} == {"unverified"}
    assert [pair.deliver("b", data), pair.deliver("b", data)] == [None, "replayed"]
    pair.start("a", b"another key, as long")
    pair.ends["a"].send("b", b"forged")
    pair.settle(100)
    assert pair.taken["b"] == [b"body"]


@pytest.mark.parametrize("seed", range(30))
def test_nothing_is_taken_twice_whatever_is_lost_replayed_or_restarted(seed):
    pair, draw, accepted = Pair(), random.Random(seed), []
    for step in range(600):
        name, chance = draw.choice("ab"), draw.random()
        if chance < 0.02:
            pair.start(name)
        elif chance < 0.15:
            pair.ends[name].tick()
        elif chance < 0.25:
            pair.ends[name].send(draw.choice([None, "ab".replace(name, "")]), b"%d" % step)
        elif pair.sent:
            is_replay = chance < 0.45 or not pair.air
            to, data = draw.choice(pair.sent) if is_replay else pair.air.pop(draw.randrange(len(pair.air)))
            accepted += [data] * (chance < 0.95 and pair.deliver(to, data) is None)
    assert accepted and len(set(accepted)) == len(accepted)
    for _ in range(70):  # and then they find each other again
        pair.ends["a"].send("b", b"now")
        pair.ends["b"].send("a", b"now")
        pair.settle()
    assert pair.taken["a"][-1] == pair.taken["b"][-1] == b"now"


def test_a_counter_that_runs_out_begins_another_epoch(monkeypatch):
    monkeypatch.setattr(seal, "_SPARE", seal._LAST_COUNT - 20)
    pair = Pair()
    for number in range(100):
        pair.settle()
        pair.ends["a"].send("b", b"%d" % number)
    assert len(set(pair.taken["b"])) > 90
    assert {pair.deliver(to, data) for to, data in pair.sent[:50]} <= set(seal.FAULTS)


class Wire:
    def __init__(self):
        self.sent = []

    def send(self, names, data):
        self.sent.append(data)


def test_junk_changes_no_state_and_no_memory_and_is_counted():
    def station(name, other, key=KEY):
        return Station(
            {"id": name, "neighbours": {other: None}}, key, network=wires.setdefault((name, key), Wire())
        )

    wires, draw, recorded = {}, random.Random(1), []
    a, b, forger = station("a", "b"), station("b", "a"), station("b", "a", b"not the fleet's key")
    for _ in range(50):
        for each in (a, b, forger):
            each.step(draw.gauss(0, 1))
        recorded += wires["b", KEY].sent
        for receiver, sent in [(a, wires["b", KEY].sent), (b, wires["a", KEY].sent)]:
            while sent:
                receiver.hear(sent.pop(0))
    junk = recorded + wires["b", b"not the fleet's key"].sent
    junk += [draw.randbytes(draw.randrange(300)) for _ in range(10_000)]
    before, dropped = a.device.save(), sum(a.dropped.values())
    tracemalloc.start()
    for data in junk:
        a.hear(data)
    held = tracemalloc.get_traced_memory()[0]
    tracemalloc.stop()
    assert a.received > 40 and a.device.save() == before and held < 2000
    assert sum(a.dropped.values()) - dropped == len(junk) and a.dropped["replayed"] == len(recorded)
