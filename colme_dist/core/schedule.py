"""When an agent speaks, and for how long its neighbours go by what it said. All is in its own ticks.

A running mean changes by one part in n with each reading, so nearly every message would repeat the last.
A *thrifty* agent speaks only when it has news, as in Trickle (RFC 6206): its count has grown by a sixteenth,
its level has moved, or it has a neighbour that it has not yet spoken to. Failing all that it still speaks
now and then, so that a long silence means that it is dead.
"""

from collections import namedtuple

from .arithmetic import TINY, div

_GROWTH = 16  # one part in so many, of the count or of the time
_SHORTEST_SILENCE, _LONGEST_SILENCE = 10, 500  # ticks that an agent with no news lets pass, early and late
_LEAST_PAUSE = 3  # ticks, for a tracker whose level has not jumped
_MISSED, _MISSED_THRIFTY = 20, 6  # a message outlives so many that should have replaced it

# How old an agent must expect its neighbours' news to be: the ticks from one message to the next,
# and those on the way beyond the one that every message takes.
Cadence = namedtuple("Cadence", "shortest longest delay")


class Schedule:
    """Of an agent that speaks at every chance. The arguments are the keys of `[network]`."""

    def __init__(self, send_interval: int, delay: int, jitter: int, max_age: int | None) -> None:
        self.interval, self.slowest, self._max_age = send_interval, 1 + delay + jitter, max_age
        self.cadence = Cadence(send_interval, send_interval, delay + jitter / 2)

    def sends_at(self, tick: int) -> bool:
        return tick > 0 and (tick - 1) % self.interval == 0

    def age_limit(self, tick: int) -> int:
        """How many ticks old a message may be, by this tick of its sender."""
        return self._max_age or self.slowest + _MISSED * self.interval


class ThriftySchedule(Schedule):
    def __init__(self, send_interval: int, delay: int, jitter: int, max_age: int | None, track: bool) -> None:
        super().__init__(send_interval, delay, jitter, max_age)
        self._longest = _SHORTEST_SILENCE if track else _LONGEST_SILENCE  # a tracker's news stays frequent
        if max_age:  # the user's limit on age must not take thrift for loss
            self._longest = min(self._longest, max((max_age - self.slowest) // _MISSED_THRIFTY, 1))
        self.cadence = Cadence(self._chance(_LEAST_PAUSE), self._chance(self.silence(1)), self.cadence.delay)

    def silence(self, tick: int) -> int:
        """The most ticks from one message to the next."""
        return min(max(tick // _GROWTH, _SHORTEST_SILENCE), self._longest)

    def age_limit(self, tick: int) -> int:
        return self._max_age or self.slowest + _MISSED_THRIFTY * (self.silence(tick) + self.interval - 1)

    def _chance(self, ticks: int) -> int:
        return -(-ticks // self.interval) * self.interval


def first_news(early: bool, warmup: int) -> int:
    """The fewest readings that are of use to a neighbour."""
    return 2 if early else warmup


def surplus(readings: float, readings_then: float, fewest: int) -> float:
    """How much more than a sixteenth a record has grown since the agent last spoke."""
    return div(readings - readings_then, readings_then) - 1 / _GROWTH if readings >= fewest else -TINY


def is_due(surpluses: float, pause: int, silence: int) -> bool:
    """Whether a thrifty agent speaks again, given their sum over its quantities and the ticks since then."""
    return surpluses >= 0 or pause >= silence
