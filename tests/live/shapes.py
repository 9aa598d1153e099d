"""Random fleets on random topics, in random shapes of payload, and what `colme listen` makes of them."""

import json
import random
import re
import shlex
from datetime import UTC, datetime
from itertools import count

import numpy as np

from colme_dist.live.listen.suggestion import suggestions
from colme_dist.live.listen.survey import Message, Survey
from colme_dist.live.run.discovery import Heard, ambiguity
from colme_dist.live.run.inbox import Inbox
from colme_dist.scenario.live import Live
from colme_dist.scenario.load import load_scenario, parse_assignment

ANY = Live(broker="127.0.0.1", topic="#")
TOPICS = ["site/{}/state", "tele/{}/SENSOR", "{}/up", "v3/app/devices/{}/up", "sensors/{}"]
OWN_TOPIC = ["flat", "nested", "valued", "text", "array", "batch", "values", "senml", "bare", "relayed"]
SHARED_TOPIC = ["by id", "array by id", "by key", "labelled"]
NOT_ALL = ["numbers", "untimed"]  # lists that may hold probes, axes or times


def suggest(survey, live):
    return suggestions(survey, live)[0]


def check(seed):
    """Whether the command took every reading. Raises AssertionError if it is wrong about that."""
    fleet = _Fleet(random.Random(seed))
    found = suggest(Survey(fleet.messages, 10), ANY)
    words = shlex.split(found.command(ANY, []))
    keys = {"live.broker": words[3], "live.topic": words[5]} | dict(map(parse_assignment, words[7::2]))
    live = load_scenario(None, keys).live
    inbox = Inbox(live, lambda text: None, live.devices or ())
    for message in fleet.messages:
        if inbox.topics.sender(message.topic) is not None:
            inbox.put(message.topic, message.payload)
    assert ambiguity(live, inbox, Heard()) is None, words
    inbox.start(lambda devices: devices)
    agents = [its[~np.isnan(its)].tolist() for its in inbox.take(100)[1].T]

    taken = [value for its in agents for value in its]
    assert len(set(taken)) == len(taken) and set(taken) <= fleet.owners.keys(), f"wrong readings: {words}"
    owners = [{fleet.owners[value] for value in its} for its in agents]
    assert all(len(its) == 1 for its in owners), f"devices are mixed: {words}"
    assert len(set().union(*owners)) == len(agents), f"a device is split: {words}"
    said = re.search(r"leaves out (\d+) of", " ".join(found.lines(10)))
    assert (int(said[1]) if said else 0) == fleet.sent - len(taken), f"a wrong count: {words}"
    assert len(taken) == len(fleet.owners) or fleet.may_lose, f"readings are lost: {words}"
    return len(taken) == len(fleet.owners)


class _Fleet:
    def __init__(self, rng):
        self.rng, self.messages, self.owners, self.sent = rng, [], {}, 0
        self.field = rng.choice(["temperature", "temp", "Temperature", "tempc", "humidity", "co2", "level"])
        self.clock, self.id = (
            rng.choice(["ts", "time", "timestamp"]),
            rng.choice(["device", "sensor_id", "mac"]),
        )
        self.is_iso, self.moments = rng.random() < 0.5, count(1_741_939_200, 60)
        self.others = rng.sample(["battery", "rssi", "seq", "id", "n_tx"], rng.randint(0, 3))
        shapes = [rng.choice([*OWN_TOPIC, *SHARED_TOPIC, *NOT_ALL])]
        shapes += [rng.choice(["flat", "nested", "batch"])] * (shapes[0] != "bare" and rng.random() < 0.25)
        self.may_lose = len(shapes) > 1 or shapes[0] in NOT_ALL
        topics = rng.sample(TOPICS, len(shapes))
        devices = [[f"{rng.getrandbits(40):010X}" for _ in range(rng.randint(2, 4))] for _ in shapes]
        for self.turn in range(rng.randint(3, 5)):
            for shape, topic, its in zip(shapes, topics, devices, strict=True):
                self._send(shape, topic, its)
            self._post("bridge/info", rng.choice(["online", {"uptime": 7 * self.turn}]))

    def _post(self, topic, body):
        payload = body if isinstance(body, str) else json.dumps(body)
        self.messages.append(Message(2.0 * self.turn, topic, payload.encode(), False))

    def _value(self, device):
        while (value := round(self.rng.gauss(20, 3), 3)) in self.owners:
            pass
        self.owners[value], self.sent = device, self.sent + 1
        return value

    def _time(self):
        moment = next(self.moments)
        return {self.clock: datetime.fromtimestamp(moment, UTC).isoformat() if self.is_iso else 1000 * moment}

    def _send(self, shape, topic, devices):
        def one(device):
            return {self.field: self._value(device)}

        def several(make):
            return [make() for _ in range(self.rng.randint(2, 4))]

        others = {name: {"battery": 90, "rssi": -70}.get(name, 100 + self.turn) for name in self.others}
        shared = {
            "by id": lambda: [{self.id: each, **one(each)} for each in devices],
            "array by id": lambda: [[{self.id: each, **one(each), **self._time()} for each in devices]],
            "by key": lambda: [{each: [self._time() | {"values": one(each)}] for each in devices}],
            "labelled": lambda: [{"sensors": [{self.id: each, **one(each)} for each in devices], **others}],
        }
        own = {
            "flat": lambda d: others | one(d) | self._time(),
            "nested": lambda d: {"data": {"decoded": one(d)}, **others},
            "valued": lambda d: {self.field: {"value": self._value(d)}, **others},
            "text": lambda d: {self.field: str(self._value(d)), **others},
            "array": lambda d: several(lambda: one(d) | self._time()),
            "batch": lambda d: {"readings": several(lambda: one(d) | self._time()), **others},
            "values": lambda d: several(lambda: self._time() | {"values": one(d)}),
            "senml": lambda d: several(
                lambda: {"n": self.field, "v": self._value(d), "t": next(self.moments)}
            ),
            "bare": self._value,
            "relayed": lambda d: {"id": d, **one(d)},
            "numbers": lambda d: {self.field: several(lambda: self._value(d)), **others},
            "untimed": lambda d: {"log": several(lambda: one(d)), **others},
        }
        for body in shared[shape]() if shape in shared else ():
            self._post(topic.format("gateway"), body)
        for device in devices if shape in own else ():
            body = own[shape](device)
            for gateway in ["gw1/", "gw2/"] if shape == "relayed" else [""]:
                self._post(gateway + topic.format(device), body)
            self.sent += shape == "relayed"
