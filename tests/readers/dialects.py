"""Random fleets, saved in random dialects, and a user who answers truthfully what a refusal asks."""

import random
import re
from dataclasses import dataclass, field
from datetime import UTC, datetime, timedelta

import numpy as np

from colme_dist.errors import InputError
from colme_dist.readers.reading import read_recording
from colme_dist.scenario.data import Data

SEPARATORS = {"comma": ",", "semicolon": ";", "tab": "\t", "bar": "|", "space": " "}
IDS = [
    "s{n}", "sensor_{n}", "Room {n}", "{n}", "{n:03}", "{big}", "Hall {n} {letter}", "{letter}{n}-{big}",
    "{word}", "{word} {n}", "{n} {word}", "{word}, {letter}", "{big:x}e{n}", "{word} {n} {big}",
]  # fmt: skip
WORDS = ["Hall", "Attic", "Café", "Küche", "North wing", "Lab", "Porch", "Кухня"]
TIMES = {  # with the order of day and month
    "%Y-%m-%d %H:%M:%S": None, "%Y-%m-%dT%H:%M:%SZ": None, "%Y-%m-%dT%H:%M:%S.000+02:00": None,
    "%Y/%m/%d %H:%M": None, "%Y%m%d%H%M%S": None, "%d %b %Y %H:%M": None, "%b %d, %Y %I:%M %p": None,
    "%d.%m.%Y %H:%M": "dmy", "%d/%m/%Y %H:%M:%S": "dmy", "%m/%d/%Y %I:%M:%S %p": "mdy",
    "%m/%d/%y %H:%M": "mdy", "seconds": None, "milliseconds": None, "tick": None,
}  # fmt: skip
TITLES = [
    ["Export of readings"], ["Site 12, building 3", ""], ["# logger 2.1", "# made 2024-03-01"],
    ["Serial{0}1234", "Interval{0}60", ""], ["Report; week 11"],
]  # fmt: skip
SLOTS = ["{hour:02}:00", "h{hour}", "{hour}", "{hour}.0", "HE{next:02}", "{hour}:00-{next}:00", "kWh_{next}"]


@dataclass
class Case:
    content: bytes
    readings: dict[str, list[float | None]]
    has_every_cell: bool  # else ticks need not be the fleet's, as rows are left out
    truth: dict[str, object] = field(default_factory=dict)  # the settings that describe the file


def random_case(seed):
    return _Writer(random.Random(seed)).case()


def outcome(case, path):
    """How many questions it took to read the fleet exactly. Raises AssertionError otherwise."""
    path.write_bytes(case.content)
    settings = {}
    for questions in range(len(case.truth) + 1):
        try:
            recording = read_recording(Data(path=path, **settings))
        except InputError as error:
            answers = _answers(str(error), case.truth, settings)
            assert answers, f"no true answer, after {settings}, to: {error}"
            settings |= answers
            continue
        found = {
            agent: [None if np.isnan(x) else x for x in its]
            for agent, its in zip(recording.agents, recording.values.T.tolist(), strict=True)
        }
        expected = case.readings
        if not case.has_every_cell:
            found, expected = (
                {agent: [x for x in its if x is not None] for agent, its in each.items()}
                for each in (found, expected)
            )
        assert found == expected, f"misread, after {settings}: {recording.notes}"
        return questions
    raise AssertionError(f"still refused after {settings}")


def _answers(message, truth, given):
    asked = {name.replace("-", "_") for name in re.findall(r"--([a-z-]+)", message)}
    return {key: truth[key] for key in asked & truth.keys() - given.keys()}


class _Writer:
    def __init__(self, rng):
        self.rng = rng
        self.layout = rng.choice(["long", "long", "wide", "wide", "single", "across", "days"])
        self.separator = rng.choice([*SEPARATORS, "comma", "tab"])
        self.decimal = rng.choice(["point", "point", "comma"])
        self.quote_all = rng.random() < 0.2
        self.spelling = rng.choice(list(TIMES))
        self.has_header = self.layout == "days" or rng.random() < 0.85
        self.places = rng.choice([0, 1, 2, 2, 3])
        self.groups = self.places in (1, 2) and rng.random() < 0.15
        self.gap = "NaN" if self.separator == "space" else rng.choice(["", "", "NaN", "NA", "null", "-"])
        self.truth = {
            "separator": self.separator,
            "decimal": self.decimal,
            "date_order": TIMES[self.spelling],
        }

    def case(self):
        rng = self.rng
        ticks = 24 * rng.randint(1, 2) if self.layout == "days" else rng.choice([4, 6, 9, 14, 26])
        start = datetime(2024, rng.randint(1, 12), rng.randint(1, 28), tzinfo=UTC)
        step = timedelta(minutes=60 if self.layout == "days" else rng.choice([1, 15, 60, 1440]))
        self.times = [start + step * tick for tick in range(ticks)]
        self.fleet = self._fleet(ticks)
        self.has_every_cell = True
        header, *rows = getattr(self, f"_{self.layout}")()
        lines = [self._line(row) for row in ([header, *rows] if self.has_header else rows)]
        if self.has_header and rng.random() < 0.3:
            lines[:0] = [title.format(SEPARATORS[self.separator]) for title in rng.choice(TITLES)]
        self.truth["header"] = len(lines) - len(rows) if self.has_header else "none"
        text = rng.choice(["\n", "\r\n"]).join(lines) + rng.choice(["", "\n"])
        page = "cp1251" if "Кухня" in text else "cp1252"
        encoding = rng.choice(["utf-8", "utf-8", "utf-8-sig", "utf-16", page])
        self.truth["encoding"] = encoding = (
            encoding if text.encode(encoding, "ignore").decode(encoding) == text else "utf-8"
        )
        truth = {key: value for key, value in self.truth.items() if value is not None}
        return Case(text.encode(encoding), self.fleet, self.has_every_cell, truth)

    def _fleet(self, ticks):
        rng, ids = self.rng, {}
        count, form = 1 if self.layout == "single" else rng.randint(2, 5), rng.choice([*IDS, None])
        while len(ids) < count:
            parts = {"n": rng.randint(1, 40), "big": rng.randint(100, 99_999), "letter": rng.choice("ABDE")}
            ids[(form or rng.choice(IDS)).format(word=rng.choice(WORDS), **parts)] = None
        level = rng.choice([0, 5, 20, 300, 1013, 101_300])

        def reading():
            return round(rng.gauss(level, 3 + level / 100), self.places) + 0.0

        gaps = rng.choice([0, 0, 0.1])  # the first agent and the first tick have none
        return {
            agent: [None if i and tick and rng.random() < gaps else reading() for tick in range(ticks)]
            for i, agent in enumerate(ids)
        }

    def _number(self, value):
        if value is None:
            return self.gap
        text = f"{value:{',' if self.groups else ''}.{self.places}f}"
        return text.translate(str.maketrans(".,", ",.")) if self.decimal == "comma" else text

    def _time(self, tick):
        seconds = int(self.times[tick].timestamp())
        plain = {"seconds": seconds, "milliseconds": seconds * 1000, "tick": tick + 1}
        return str(plain.get(self.spelling) or self.times[tick].strftime(self.spelling))

    def _line(self, cells):
        mark = SEPARATORS[self.separator]
        return mark.join(f'"{cell}"' if self.quote_all or mark in cell else cell for cell in cells)

    def _time_name(self):
        return (
            "tick" if self.spelling == "tick" else self.rng.choice(["time", "Timestamp", "Date Time", "Zeit"])
        )

    def _id_name(self):
        return self.rng.choice(["sensor", "Device ID", "station", "room", "meter_id", "Fühler"])

    def _long(self):
        rng = self.rng
        cells = [(tick, agent, its[tick]) for agent, its in self.fleet.items() for tick in range(len(its))]
        if rng.random() < 0.3:
            cells, self.has_every_cell = [cell for cell in cells if cell[2] is not None], False
        cells = rng.choice([cells, sorted(cells, key=lambda cell: cell[0]), rng.sample(cells, len(cells))])
        rows = [[self._time_name(), self._id_name(), rng.choice(["value", "temp", "Level (cm)", "x"])]]
        rows += [[self._time(tick), agent, self._number(value)] for tick, agent, value in cells]
        order = rng.choice([(0, 1, 2), (0, 1, 2), (1, 0, 2), (1, 2, 0)])
        roles = ("time_column", "agent_column", "value_column")
        self.truth |= {roles[role]: place for place, role in enumerate(order, 1)}
        return [[row[role] for role in order] for row in rows]

    def _wide(self):
        self.truth |= {"wide": True, "time_column": 1, "agent_column": "none"}
        rows = [[self._time_name(), *self.fleet]]
        rows += [
            [self._time(tick), *map(self._number, values)]
            for tick, values in enumerate(zip(*self.fleet.values(), strict=True))
        ]
        if not self.has_header:
            self.fleet = {str(number): its for number, its in enumerate(self.fleet.values(), 2)}
        return rows

    def _single(self):
        self.truth |= {"time_column": 1, "value_column": 2, "agent_column": "none"}
        (values,) = self.fleet.values()
        self.fleet = {"log": values}
        return [
            [self._time_name(), "temp"],
            *([self._time(i), self._number(x)] for i, x in enumerate(values)),
        ]

    def _across(self):
        self.truth |= {"transpose": True, "agent_column": 1}
        ticks = range(len(self.times))
        titles = self.rng.choice([[self._time(tick) for tick in ticks], [f"t{tick}" for tick in ticks]])
        return [
            [self._id_name(), *titles],
            *([agent, *map(self._number, its)] for agent, its in self.fleet.items()),
        ]

    def _days(self):
        day = self.rng.choice(["%Y-%m-%d", "%d/%m/%Y", "%Y%m%d"])
        self.truth |= {"transpose": True, "agent_column": 1, "time_column": 2, "date_order": "dmy"}
        form = self.rng.choice(SLOTS)
        rows = [[self._id_name(), "date", *(form.format(hour=hour, next=hour + 1) for hour in range(24))]]
        for agent, its in self.fleet.items():
            for first in range(0, len(its), 24):
                rows.append(
                    [agent, self.times[first].strftime(day), *map(self._number, its[first : first + 24])]
                )
        return rows
