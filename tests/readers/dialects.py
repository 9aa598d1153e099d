"""Random fleets, saved in random dialects, and a user who always takes the first advice."""

import random
import re
import shlex
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from itertools import pairwise

import numpy as np

from colme_dist.errors import InputError
from colme_dist.readers.reading import read_recording
from colme_dist.scenario.data import Data
from colme_dist.wording import CAUTION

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


NAMES = {
    "level": ["value", "temp", "Level (cm)", "x"],
    "angle": ["wind_direction", "Heading (°)", "WD"],
    "counter": ["total_kWh", "Energy (Wh)", "odometer"],
    "on-change": ["state"],
}
MARKS = [
    ("Quality", "Good", "Bad"),
    ("status", "OK", "error"),
    ("qc_flag", "0", "4"),
    ("valid", "true", "false"),
]


@dataclass
class Case:
    content: bytes
    readings: dict[str, list]  # an angle's are pairs of cosine and sine
    has_every_cell: bool  # else ticks need not be the fleet's, as rows are left out


def random_case(seed):
    return _Writer(random.Random(seed)).case()


def advice(text):
    """The lines of flags in a refusal."""
    return re.findall(r"(?m)^  (--.*)$", text)


def first_advice(text):
    """The settings on the first line of flags in a refusal, or at the end of a caution."""
    found = re.search(r"(?m)^  (--.*)$|give (--.*)\.$", text)
    words = shlex.split(found[1] or found[2], comments=True) if found else []
    settings = {}
    for word, following in pairwise([*words, "--"]):
        if word.startswith("--"):
            key, value = word[2:].replace("-", "_"), following.startswith("--") or following
            settings[key] = [*np.atleast_1d(settings[key]).tolist(), value] if key in settings else value
    return settings


def outcome(case, path):
    """How many pieces of advice it took to read the fleet exactly. Raises AssertionError otherwise."""
    path.write_bytes(case.content)
    settings = {}
    for taken in range(5):
        try:
            recording = read_recording(Data(path=path, **settings))
            said = next((note for note in recording.notes if note.startswith(CAUTION)), "")
        except InputError as error:
            said = str(error)
        if not said:
            assert _is_exact(recording, case), f"misread, after {settings}: {recording.notes}"
            return taken
        assert first_advice(said), f"no advice, after {settings}, in: {said}"
        settings |= first_advice(said)
    raise AssertionError(f"still advised after {settings}")


def _is_exact(recording, case):
    if set(recording.agents) != set(case.readings):
        return False
    for agent, found in zip(recording.agents, recording.values.swapaxes(0, 1), strict=True):
        pair = [np.array(each, float).ravel() for each in (found, case.readings[agent])]
        found, expected = pair if case.has_every_cell else (each[~np.isnan(each)] for each in pair)
        if found.shape != expected.shape or not np.allclose(found, expected, 1e-12, 1e-9, equal_nan=True):
            return False
    return True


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
        # A name tells the kind, as a few readings cannot.
        is_named = self.has_header and self.layout in ("long", "single")
        self.kind = rng.choice(["level", "level", *NAMES]) if is_named else "level"
        self.marks = (
            rng.choice([None, None, rng.choice(MARKS)]) if is_named and self.kind == "level" else None
        )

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
        text = rng.choice(["\n", "\r\n"]).join(lines) + rng.choice(["", "\n"])
        page = "cp1251" if "Кухня" in text else "cp1252"
        encoding = rng.choice(["utf-8", "utf-8", "utf-8-sig", "utf-16", page])
        encoding = encoding if text.encode(encoding, "ignore").decode(encoding) == text else "utf-8"
        return Case(text.encode(encoding), self.fleet, self.has_every_cell)

    def _cells(self):
        """The tick, the agent, the number and the mark of each row. The fleet becomes what they mean."""
        cells = []
        for agent, its in self.fleet.items():
            numbers, self.fleet[agent] = getattr(self, f"_as_{self.kind.replace('-', '_')}")(its)
            for tick, number in numbers:
                is_bad = self.marks and tick and self.rng.random() < 0.15
                if is_bad:
                    self.fleet[agent][tick], self.has_every_cell = None, False
                mark = [self.marks[1 + bool(is_bad)]] if self.marks else []
                cells.append((tick, agent, 0.0 if is_bad else number, mark))
        return cells

    def _as_level(self, values):
        return list(enumerate(values)), values

    def _as_angle(self, values):
        angles = [None if x is None else round(x * 7 % 360, self.places) for x in values]
        turns = np.radians(np.array(angles, float))
        return list(enumerate(angles)), np.c_[np.cos(turns), np.sin(turns)]

    def _as_counter(self, values):
        uses = [round(1 + abs(x or 0) % 9, self.places) for x in values[1:]]
        totals = (5000 + np.cumsum([0, *uses])).tolist()
        if len(values) > 9 and (reset := self.rng.choice([0, 5])):
            totals[reset:], uses[reset - 1] = [total - totals[reset] for total in totals[reset:]], None
        return list(enumerate(totals)), uses

    def _as_on_change(self, values):
        """The result has as many ticks as an agent has reports after its first."""
        values = [x or 1.0 for x in values]
        last, step = len(values) - 1, 1 + (len(values) > 8)
        if not hasattr(self, "reports"):
            self.reports = [0, *sorted(self.rng.sample(range(1, last), last // step - 1)), last]
        held = [values[max(at for at in self.reports if at <= tick)] for tick in range(last)]
        count = len(self.reports) - 1
        means = np.repeat(held, count).reshape(count, -1).mean(axis=1)
        return [(at, values[at]) for at in self.reports], means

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
        if self.kind == "on-change":
            return "last_changed"
        return (
            "tick" if self.spelling == "tick" else self.rng.choice(["time", "Timestamp", "Date Time", "Zeit"])
        )

    def _id_name(self):
        return self.rng.choice(["sensor", "Device ID", "station", "room", "meter_id", "Fühler"])

    def _long(self):
        rng, cells = self.rng, self._cells()
        if rng.random() < 0.3:
            cells, self.has_every_cell = [cell for cell in cells if cell[2] is not None], False
        cells = rng.choice([cells, sorted(cells, key=lambda cell: cell[0]), rng.sample(cells, len(cells))])
        rows = [[self._time_name(), self._id_name(), rng.choice(NAMES[self.kind]), *(self.marks or [])[:1]]]
        rows += [[self._time(tick), agent, self._number(value), *mark] for tick, agent, value, mark in cells]
        order = rng.choice([(0, 1, 2), (0, 1, 2), (1, 0, 2), (1, 2, 0)])
        return [[*(row[role] for role in order), *row[3:]] for row in rows]

    def _wide(self):
        rows = [[self._time_name(), *self.fleet]]
        rows += [
            [self._time(tick), *map(self._number, values)]
            for tick, values in enumerate(zip(*self.fleet.values(), strict=True))
        ]
        if not self.has_header:
            self.fleet = {str(number): its for number, its in enumerate(self.fleet.values(), 2)}
        return rows

    def _single(self):
        (values,) = self.fleet.values()
        self.fleet = {"log": values}
        header = [self._time_name(), self.rng.choice(NAMES[self.kind]), *(self.marks or [])[:1]]
        return [header, *([self._time(tick), self._number(x), *mark] for tick, _, x, mark in self._cells())]

    def _across(self):
        ticks = range(len(self.times))
        titles = self.rng.choice([[self._time(tick) for tick in ticks], [f"t{tick}" for tick in ticks]])
        return [
            [self._id_name(), *titles],
            *([agent, *map(self._number, its)] for agent, its in self.fleet.items()),
        ]

    def _days(self):
        day = self.rng.choice(["%Y-%m-%d", "%d/%m/%Y", "%Y%m%d"])
        form = self.rng.choice(SLOTS)
        rows = [[self._id_name(), "date", *(form.format(hour=hour, next=hour + 1) for hour in range(24))]]
        for agent, its in self.fleet.items():
            for first in range(0, len(its), 24):
                rows.append(
                    [agent, self.times[first].strftime(day), *map(self._number, its[first : first + 24])]
                )
        return rows
