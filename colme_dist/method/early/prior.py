"""Empirical Bayes on an agent's surroundings: the means within two hops are a prior for its own.

With c the variance of its own mean, less what its neighbours share, it moves towards their centre by

    pull = c / (c + spread)

That is the estimate of James and Stein. The variance of three readings is of no use alone, but that of
sixty is. The pull fades by itself as c does, and it applies only to what trust in the pool leaves of it.
"""

import math
from typing import NamedTuple

import numpy as np

from colme_dist.arrays import Floats
from colme_dist.compiled import inlined, kernel
from colme_dist.compiled.either import either
from colme_dist.method.early import survey as s
from colme_dist.method.interfaces import LEVEL, PLAIN, Estimator, Rule, Standing, Tick
from colme_dist.method.links import Links, open_places
from colme_dist.method.messages import EMPTY
from colme_dist.method.moments import Moments
from colme_dist.state import LiveState, Stateful

SAYS = (PLAIN, PLAIN, LEVEL, PLAIN)  # the kinds of the numbers that it adds to a summary
_SAID = len(SAYS)
_GROWTH = 16.0  # it surveys again when its age has grown by one part in so many, as a survey ages slowly
_LARGEST_STEP = 4.0  # in variances of one agent's step; a larger one of the centre was a wild reading
_BORROWED = 4.0  # readings that the neighbours' noise is worth in an agent's own variance
_MOST_BORROWED = 100.0  # times its own variance, in case most of its neighbours are wild
_LEAST_REACH, _MOST_REACH = 2.0, 16.0  # in its own squared standard errors


class Near(NamedTuple):
    """Each agent's last survey of its neighbours."""

    age: Floats  # its own ticks since it first had a reading or heard of one
    due: Floats  # the age at which it surveys again
    centre: Floats
    spread: Floats
    readings: Floats
    wander: Floats  # the centre's squared steps, each on the scale of one reading
    steps: Floats


class Belief(NamedTuple):
    """What each agent takes from its surroundings."""

    centre: Floats
    spread: Floats
    noise: Floats  # the variance of a reading
    shared: Floats  # the part of it that all have in common
    centre_noise: Floats  # the part of it that is left in the centre
    event: Floats  # the least that a neighbour has seen
    share: Floats  # of the way to the centre that it went


class Prior(Stateful):
    def __init__(self, links: Links, rule: Rule, estimator: Estimator) -> None:
        agents, most = len(links.up_count), int(np.diff(links.start).max(initial=0)) + 1
        self._near = Near(*np.zeros((len(Near._fields), agents)))
        self._belief = Belief(*np.zeros((len(Belief._fields), agents)))
        self.events = self._belief.event
        for unknown in (self._near.spread, self._belief.centre, self.events):
            unknown[:] = np.nan
        self._estimator, self._mean_column = estimator, rule.levels[-1]
        self._heard, self._room = np.zeros((most, s.SPREAD + 1)), np.zeros(most)

    def listen(self, tick: Tick) -> None:
        """Survey the neighbours, if it is time to, and write the end of each summary."""
        _listen(
            tick,
            self._mean_column,
            self._near,
            self._belief,
            self._estimator.standing,
            self._heard,
            self._room,
        )

    def pull(self, moments: Moments) -> None:
        """Move the estimator's estimates."""
        _pull(moments, self._near.readings, self._belief, self._estimator.trust, self._estimator.estimate)

    def variance(self, variance: Floats, moments: Moments) -> Floats:
        """That of the estimate after the pull, given that before it."""
        belief, n, trust = self._belief, moments.count, self._estimator.trust
        of_centre = belief.centre_noise / self._near.readings
        of_own = _own_noise(n, moments.scatter, belief.noise) / n
        pulled = np.fmax(variance, (1 - trust) * of_own) + belief.share * (of_centre - of_own)
        after = np.where(belief.share > 0, pulled, variance)
        return np.where(n > 0, after, np.maximum(belief.spread, 0) + of_centre)

    def state(self) -> LiveState:
        near, belief = self._near, self._belief
        return {
            "agent.survey_age": near.age,
            "agent.survey_due": near.due,
            "agent.survey_centre": near.centre,
            "agent.survey_spread": near.spread,
            "agent.survey_readings": near.readings,
            "agent.survey_wander": near.wander,
            "agent.survey_steps": near.steps,
            "agent.prior_centre": belief.centre,
            "agent.prior_spread": belief.spread,
            "agent.prior_noise": belief.noise,
            "agent.prior_shared": belief.shared,
            "agent.prior_centre_noise": belief.centre_noise,
            "agent.prior_lead": self._estimator.standing.lead,
            "agent.prior_event": belief.event,
            "agent.prior_share": belief.share,
        }


@inlined
def _note(summary: Floats, mean_column: int, weight: float, row: Floats) -> int:
    """Fill in a row of `heard`, and return 1 if it is one to keep."""
    row[s.MEAN], row[s.WEIGHT] = summary[mean_column], weight
    for cell in range(_SAID):
        row[s.READINGS + cell] = summary[cell - _SAID]
    return int(row[s.READINGS] > 0)


@inlined
def _centre_noise(near: Near, a: int, found: s.Survey) -> float:
    """How much of a reading's variance is left in the centre, judged by how far the centre has moved.

    Weather that all agents share scatters none of them, and must not pass for noise that pooling removes.
    """
    before, added = near.readings[a], found.readings - near.readings[a]
    if before > 0 and added > 0:
        step = (found.centre - near.centre[a]) ** 2 * found.readings * before
        near.wander[a] += min(step, _LARGEST_STEP * found.noise * added)
        near.steps[a] += added
    measured = near.wander[a] / near.steps[a] if near.steps[a] > 0 else found.noise
    return min(max(measured, found.noise / found.size), found.noise)


@inlined
def _survey(near: Near, belief: Belief, a: int, heard: Floats, room: Floats) -> None:
    found = s.survey(heard, room)
    belief.centre_noise[a] = _centre_noise(near, a, found)
    belief.noise[a], belief.shared[a] = found.noise, belief.centre_noise[a] - found.noise / found.size
    near.centre[a], near.readings[a] = found.centre, found.readings
    near.spread[a] = s.spread_of(found, belief.shared[a]) if found.readings > 1 else math.nan


@kernel
def _listen(
    tick: Tick, mean_column: int, near: Near, belief: Belief, standing: Standing, heard: Floats, room: Floats
) -> None:
    moments, links, inbox = tick.moments, tick.links, tick.inbox
    for a, n in enumerate(moments.count):
        if near.age[a] >= near.due[a]:
            rows = own = _note(tick.last_summaries[a], mean_column, 0.0, heard[0])  # as old as theirs are
            for place in open_places(links, a):
                link = links.open[place]
                if inbox.verdict[link] < EMPTY:
                    theirs = inbox.summaries[inbox.summary_row[link]]
                    rows += _note(theirs, mean_column, links.weight[link], heard[rows])
            if rows:
                near.due[a] = near.age[a] + max(near.age[a] // _GROWTH, 1.0)
                _survey(near, belief, a, heard[:rows], room)
                standing.lead[a] = max(1.0, s.pooled_readings(heard[own:rows]) / max(n, 1.0))
                if moments.scatter[a] > 0 and own:
                    heard[0, s.CENTRE], heard[0, s.SPREAD], own = near.centre[a], near.spread[a], 0
                else:  # it has no variance to check its survey by, so it goes by its neighbours'
                    belief.event[a] = s.least_event(heard[:rows], moments.mean[a], belief.event[a])
                centre, belief.spread[a] = s.merged(heard[own:rows])
                belief.centre[a] = near.centre[a] if math.isnan(centre) else centre
        near.age[a] += near.due[a] > 0
        said, variance = tick.summaries[a, -_SAID:], _variance(moments, a)
        said[0], said[1], said[2], said[3] = n, variance, near.centre[a], near.spread[a]
        standing.say[a] = s.say_of(variance, belief.noise[a]) if belief.noise[a] > 0 else 1.0


@inlined
def _variance(moments: Moments, a: int) -> float:
    """That of a reading, but less where readings clearly alternate, as their mean is then the steadier."""
    n, scatter = moments.count[a], moments.scatter[a]
    persistence = 4 * scatter / moments.squares[a] - 1 + 2 / math.sqrt(n)
    return either(persistence < 1, persistence, 1.0) * scatter / (n - 1)


@inlined
def _own_noise(n: Floats, scatter: Floats, noise: Floats) -> Floats:
    """An agent's variance, helped by its neighbours'. For one agent, or for arrays of them."""
    most = _MOST_BORROWED * scatter / np.maximum(n - 1, 1) + noise * (scatter == 0)
    return (_BORROWED * np.minimum(noise, most) + scatter) / (_BORROWED + n - 1)


@kernel
def _pull(moments: Moments, readings: Floats, belief: Belief, trust: Floats, estimate: Floats) -> None:
    for a in range(len(estimate)):
        n, scatter, noise = moments.count[a], moments.scatter[a], belief.noise[a]
        own = _own_noise(n, scatter, noise)
        unshared = (max(own, min(noise, _MOST_BORROWED * own)) - belief.shared[a]) / n
        younger = belief.centre_noise[a] * max(1 / readings[a] - 1 / n, 0.0)
        pull = unshared / (unshared + max(belief.spread[a], 0.0) + younger)

        deviation = belief.centre[a] - moments.mean[a]
        reach = min(max(s.REACH * noise, _LEAST_REACH * scatter / max(n - 1, 1.0)), _MOST_REACH * own) / n
        pull *= either(deviation**2 > reach, reach / deviation**2, 1.0) ** 2
        known = (n > 0) & (noise > 0) & (unshared > 0) & ~np.isnan(belief.spread[a])
        share = belief.share[a] = either(known, max(pull - trust[a], 0.0), 0.0)
        moved = either(share > 0, estimate[a] + share * deviation, estimate[a])
        estimate[a] = either((n == 0) & (trust[a] == 0), belief.centre[a], moved)
