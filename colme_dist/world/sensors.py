"""Each tick's readings of one quantity: drawn or recorded, then spoilt by the scenario's faults."""

import math
from functools import partial
from typing import NamedTuple

import numpy as np

from colme_dist.arrays import Flags, Floats, Indices
from colme_dist.compiled import kernel
from colme_dist.scenario.fleet import AgentClass
from colme_dist.scenario.scenario import Scenario
from colme_dist.state import LiveState, Stateful
from colme_dist.world.distributions import (
    NAMES,
    POLAR,
    Disc,
    add_gaussians,
    new_disc,
    raw_draw,
    standard_draw,
    throw_at_disc,
)
from colme_dist.world.draws import Key, branch, in_spell, stream, uniform
from colme_dist.world.motion import new_truth
from colme_dist.world.population import Population


class Classes(NamedTuple):
    kind: Indices
    raw: Floats
    parameter: Floats
    sd: Floats
    autocorrelation: Floats
    resolution: Floats


class Streams(NamedTuple):
    ids: Indices
    labels: Indices
    means: Floats
    noise: Floats  # the last, for autocorrelated classes


class Sensors(Stateful):
    def __init__(self, scenario: Scenario, realization: int, population: Population, ids: Indices) -> None:
        self._faults, quantity = scenario.faults, population.quantity
        scenario, draws = scenario.of(quantity), partial(stream, scenario.seed, realization)
        self._keys = {name: draws(name, quantity) for name in ("read", "miss", "wild", "noisy")}
        self._keys["sleep"] = draws("sleep")  # a device is offline as a whole
        self._ids = ids
        self.truth = new_truth(scenario, realization, population, ids)
        self._streams = Streams(ids, self.truth.labels, self.truth.means, np.zeros(len(ids)))
        self._disc = new_disc(len(ids))
        self._faulty = np.flatnonzero(population.faulty[ids])
        self._real = np.flatnonzero(population.real[ids])
        self._asleep = np.zeros(len(ids), np.bool_)
        self._first_bad = np.full(len(ids), np.nan)  # a faulty agent's first reading since it turned so
        self._joins = population.joins[ids]
        self.online = np.ones(len(ids), np.bool_)
        self.readings = np.full(len(ids), np.nan)
        classes = scenario.fleet.classes if scenario.fleet else ()
        self._classes = Classes(
            np.array([NAMES.index(each.distribution) for each in classes], np.uint32),
            *(np.array([getattr(each, name) for each in classes], float) for name in Classes._fields[1:]),
        )
        self._draw = _draw_gaussians if all(map(_is_plain_gaussian, classes)) else _draw

    def read(self, tick: int, recorded: Floats | None) -> None:
        """Set `readings` and `online` for this tick."""
        faults, keys, readings = self._faults, self._keys, self.readings
        self.truth.advance(tick)
        if recorded is None:
            self._draw(keys["read"], tick, self._classes, self._streams, self._disc, readings)
        else:
            readings[:] = recorded
        broken = faults.faulty and tick >= faults.faulty_from
        if broken and faults.fault not in ("wild", "liar"):
            self._spoil(tick, self._faulty)
        if faults.churn:
            _sleep(keys["sleep"], tick, faults.offline, faults.offline_ticks, self._ids, self._asleep)
            self.online[:] = ~self._asleep & (tick >= self._joins)
            readings[~self.online] = np.nan
        if faults.missed:
            readings[self._befalls("miss", tick, faults.missed, self._ids)] = np.nan
        if broken and faults.fault == "wild":  # last, so that the one sure wild reading is not missed
            self._go_wild(tick, self._faulty)
        readings[self._real], self.online[self._real] = np.nan, True  # see `networks/stand_ins.py`

    def state(self) -> LiveState:
        return {
            "agent.noise": self._streams.noise,
            "agent.asleep": self._asleep,
            "agent.stuck_at": self._first_bad,
            **self.truth.state(),
        }

    def _spoil(self, tick: int, rows: np.ndarray) -> None:
        faults = self._faults
        if faults.fault == "offset":
            self.readings[rows] += faults.offset
        elif faults.fault == "drift":
            self.readings[rows] += faults.drift * (tick - faults.faulty_from + 1)
        elif faults.fault == "noisy":
            noise = np.zeros(len(rows))
            add_gaussians(self._keys["noisy"], tick, self._ids[rows], np.full(len(rows), faults.noise), noise)
            self.readings[rows] += noise
        else:
            not_yet = rows[np.isnan(self._first_bad[rows])]
            self._first_bad[not_yet] = self.readings[not_yet]
            self.readings[rows] = np.where(np.isnan(self.readings[rows]), np.nan, self._first_bad[rows])

    def _go_wild(self, tick: int, rows: np.ndarray) -> None:
        """The first reading is wild, and each later one by chance."""
        rows = rows[~np.isnan(self.readings[rows])]
        again = self._befalls("wild", tick, self._faults.wild_chance, self._ids[rows])
        first = np.isnan(self._first_bad[rows])
        self.readings[rows[first | again]] += self._faults.wild
        self._first_bad[rows[first]] = self.readings[rows[first]]

    def _befalls(self, purpose: str, tick: int, chance: float, ids: Indices) -> Flags:
        hit = np.empty(len(ids), np.bool_)
        _toss(self._keys[purpose], tick, chance, ids, hit)
        return hit


def _is_plain_gaussian(its: AgentClass) -> bool:
    return its.distribution == "gaussian" and not (its.autocorrelation or its.resolution)


@kernel
def _draw_gaussians(key: Key, tick: int, classes: Classes, streams: Streams, disc: Disc, out: Floats) -> None:
    """The usual case of `_draw`, with no choices to make for each agent."""
    throw_at_disc(branch(key, tick), streams.ids, disc)
    for a, fresh in enumerate(disc.gaussian):
        streams.noise[a], out[a] = fresh, streams.means[a] + classes.sd[streams.labels[a]] * fresh


@kernel
def _draw(key: Key, tick: int, classes: Classes, streams: Streams, disc: Disc, out: Floats) -> None:
    ids, labels, means, noise = streams
    now = branch(key, tick)
    for kind in classes.kind:
        if kind in POLAR:
            throw_at_disc(now, ids, disc)
            break
    for a in range(len(labels)):
        label = labels[a]
        kind, parameter = classes.kind[label], classes.parameter[label]
        if classes.raw[label]:
            reading = raw_draw(kind, means[a], branch(now, ids[a]))
        else:
            fresh = standard_draw(kind, parameter, branch(now, ids[a]), disc, a)
            carried = classes.autocorrelation[label]
            if carried and tick > 1:
                fresh = carried * noise[a] + math.sqrt(1 - carried**2) * fresh
            noise[a] = fresh
            reading = means[a] + classes.sd[label] * fresh
        step = classes.resolution[label]
        out[a] = np.rint(reading / step) * step if step else reading


@kernel
def _sleep(key: Key, tick: int, share: float, length: float, ids: Indices, asleep: Flags) -> None:
    now = branch(key, tick)
    for a, agent in enumerate(ids):
        asleep[a] = in_spell(asleep[a], tick == 1, share, length, branch(now, agent))


@kernel
def _toss(key: Key, tick: int, chance: float, ids: Indices, hit: Flags) -> None:
    now = branch(key, tick)
    for a, agent in enumerate(ids):
        hit[a] = uniform(now, agent) < chance
