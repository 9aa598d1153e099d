"""What agents remember of their surroundings, and the loops that survey them and pull the estimates.

The pull applies only to what trust in the pool leaves of it, so there is no switch from one to the other.
"""

import math
from typing import NamedTuple

import numpy as np

from colme_dist.arrays import Floats, Indices
from colme_dist.compiled import inlined, kernel
from colme_dist.compiled.either import either
from colme_dist.method.early import survey as s
from colme_dist.method.early.pull import Record, Surroundings, own_noise, pull
from colme_dist.method.interfaces import LEVEL, PLAIN, Estimator, Rule, Tick
from colme_dist.method.links import Links, open_places
from colme_dist.method.messages import EMPTY
from colme_dist.method.moments import Moments
from colme_dist.state import LiveState, Stateful

SAYS = (PLAIN, PLAIN, LEVEL, PLAIN)  # the kinds of the numbers that it adds to a summary
_SAID = len(SAYS)
_GROWTH = 16.0  # it surveys again when its age has grown by one part in so many, as a survey ages slowly
_SIFTED = 0.25  # of its links, from which its surveys can no longer lower the spread
_LEAST_SAY = 1e-3  # below it an agent keeps its survey to itself, as messages are rounded around its mean
_LARGEST_STEP = 4.0  # in variances of one agent's step; a larger one of the centre was a wild reading


class Manner(NamedTuple):
    mean_column: int  # of a summary
    ties: int  # see `Estimator.ties`


class Near(NamedTuple):
    """Each agent's last survey of its neighbours."""

    age: Floats  # its own ticks since it first had a reading or heard of one
    due: Floats  # the age at which it surveys again
    centre: Floats
    spread: Floats
    readings: Floats
    size: Floats
    wander: Floats  # the centre's squared steps, each on the scale of one reading
    steps: Floats
    sifted: Floats  # the share of its links that it has dropped or chosen by likeness


class Belief(NamedTuple):
    """What each agent takes from the surveys. `Surroundings` explains most."""

    centre: Floats
    spread: Floats
    near_spread: Floats
    noise: Floats
    shared: Floats
    centre_noise: Floats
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
        self._links, self._estimator = links, estimator
        self._manner = Manner(rule.levels[-1], estimator.ties)
        self._heard, self._room = np.zeros((most, s.SPREAD + 1)), np.zeros(most)

    def listen(self, tick: Tick) -> None:
        """Survey the neighbours, if it is time to, and write the end of each summary."""
        near, belief, (lead, say) = self._near, self._belief, self._estimator.standing
        _listen(self._manner, tick, near, belief, lead, self._heard, self._room)
        _say(tick.moments, near, belief.noise, say, tick.summaries)

    def sift(self, links: Indices) -> None:
        """These links have closed or changed hands because of what their ends had read."""
        _sift(self._links, links, self._near.sifted)

    def pull(self, moments: Moments) -> None:
        """Move the estimator's estimates."""
        of = self._estimator
        _pull(moments, self._near, self._belief, of.standing.lead, of.trust, of.estimate)

    def variance(self, variance: Floats, moments: Moments) -> Floats:
        """That of the estimate after the pull, given that before it."""
        belief, n, trust = self._belief, moments.count, self._estimator.trust
        of_centre = belief.centre_noise / self._near.readings
        of_own = own_noise(n, moments.scatter, belief.noise) / n
        pulled = np.fmax(variance, (1 - trust) * of_own) + belief.share * (of_centre - of_own)
        after = np.where(belief.share > 0, pulled, variance)
        borrowed = np.where(trust == 0, np.maximum(belief.spread, 0) + of_centre, np.nan)
        return np.where(n > 0, after, borrowed)

    def state(self) -> LiveState:
        near, belief = self._near, self._belief
        return {
            "agent.survey_age": near.age,
            "agent.survey_due": near.due,
            "agent.survey_centre": near.centre,
            "agent.survey_spread": near.spread,
            "agent.survey_readings": near.readings,
            "agent.survey_size": near.size,
            "agent.survey_wander": near.wander,
            "agent.survey_steps": near.steps,
            "agent.survey_sifted": near.sifted,
            "agent.prior_centre": belief.centre,
            "agent.prior_spread": belief.spread,
            "agent.prior_near_spread": belief.near_spread,
            "agent.prior_noise": belief.noise,
            "agent.prior_shared": belief.shared,
            "agent.prior_centre_noise": belief.centre_noise,
            "agent.prior_lead": self._estimator.standing.lead,
            "agent.prior_event": belief.event,
            "agent.prior_share": belief.share,
        }


@kernel
def _sift(links: Links, changed: Indices, sifted: Floats) -> None:
    for link in changed:
        a, made = links.owner[link], 0
        for verdict in links.verdict[links.start[a] : links.start[a + 1]]:
            made += verdict != EMPTY
        sifted[a] += 1 / made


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
def _unsifted(spread: float, before: float, sifted: float) -> float:
    """Neighbours that were kept for agreeing will agree, so the more were sifted, the less it falls."""
    if math.isnan(before):
        return spread if sifted < _SIFTED else math.nan
    return spread + min(sifted / _SIFTED, 1.0) * max(before - spread, 0.0)


@inlined
def _survey(near: Near, belief: Belief, a: int, n: float, heard: Floats, own: int, room: Floats) -> None:
    found = s.survey(heard, own, room)
    belief.centre_noise[a] = _centre_noise(near, a, found)
    belief.noise[a], belief.shared[a] = found.others_noise, belief.centre_noise[a] - found.noise / found.size
    near.centre[a], near.readings[a], near.size[a] = found.centre, found.readings, found.size
    spread = s.spread_of(found, belief.shared[a]) if found.readings > 1 else math.nan
    near.spread[a] = _unsifted(spread, near.spread[a], near.sifted[a])
    belief.near_spread[a] = max(near.spread[a], s.spread_of_peers(heard, found, belief.shared[a], n))


@inlined
def _believe(
    manner: Manner,
    near: Near,
    belief: Belief,
    moments: Moments,
    a: int,
    heard: Floats,
    own: int,
    room: Floats,
) -> None:
    """Merge the surveys. The agent's own summary is in the first row of `heard` if `own` is 1."""
    if own:
        heard[0, s.CENTRE], heard[0, s.SPREAD] = near.centre[a], near.spread[a]
    centre, spread = s.merged(heard)
    if not s.is_confirmed(heard[own:]):  # so it goes less than half of the way
        spread = max(spread, 0.0) + belief.noise[a] / near.readings[a]
    belief.spread[a] = _unsifted(spread, belief.spread[a], near.sifted[a])
    n, mean = moments.count[a], moments.mean[a]
    if moments.scatter[a] == 0:  # with no variance to check a centre by, it needs most neighbours to agree
        median = s.median_centre(heard, room)
        centre = centre if abs(centre - mean) <= 2 * abs(median - mean) else median
        if n > manner.ties and not s.has_twin(heard[own:], mean):  # it is stuck, or exact
            centre = math.nan
        if n > 1:
            belief.event[a] = s.least_event(heard, mean, belief.event[a])
    belief.centre[a] = near.centre[a] if math.isnan(centre) and n == 0 else centre


@kernel
def _listen(
    manner: Manner, tick: Tick, near: Near, belief: Belief, lead: Floats, heard: Floats, room: Floats
) -> None:
    moments, links, inbox = tick.moments, tick.links, tick.inbox
    for a, n in enumerate(moments.count):
        if near.age[a] >= near.due[a]:
            last = tick.last_summaries[a]  # as old as theirs are
            rows = own = _note(last, manner.mean_column, 0.0, heard[0])
            for place in open_places(links, a):
                link = links.open[place]
                if inbox.verdict[link] < EMPTY:
                    theirs = inbox.summaries[inbox.summary_row[link]]
                    rows += _note(theirs, manner.mean_column, links.weight[link], heard[rows])
            if rows:
                near.due[a] = near.age[a] + max(near.age[a] // _GROWTH, 1.0)
                _survey(near, belief, a, n, heard[:rows], own, room)
                _believe(manner, near, belief, moments, a, heard[:rows], own, room)
                lead[a] = max(1.0, s.pooled_readings(heard[own:rows]) / max(n, 1.0))
        near.age[a] += near.due[a] > 0


@inlined
def _variance(moments: Moments, a: int) -> float:
    """That of a reading, but less where readings clearly alternate, as their mean is then the steadier."""
    n, scatter = moments.count[a], moments.scatter[a]
    persistence = 4 * scatter / moments.squares[a] - 1 + 2 / math.sqrt(n)
    return either(persistence < 1, persistence, 1.0) * scatter / (n - 1)


@kernel
def _say(moments: Moments, near: Near, noise: Floats, say: Floats, summaries: Floats) -> None:
    for a in range(len(say)):
        variance, said = _variance(moments, a), summaries[a, -_SAID:]
        say[a] = either(noise[a] > 0, s.say_of(variance, noise[a]), 1.0)
        spread = either(say[a] < _LEAST_SAY, math.nan, near.spread[a])
        said[0], said[1], said[2], said[3] = moments.count[a], variance, near.centre[a], spread


@kernel
def _pull(
    moments: Moments, near: Near, belief: Belief, lead: Floats, trust: Floats, estimate: Floats
) -> None:
    for a in range(len(estimate)):
        own = Record(
            moments.count[a], belief.centre[a] - moments.mean[a], moments.scatter[a], moments.skew[a]
        )
        around = Surroundings(
            spread=belief.spread[a],
            near_spread=belief.near_spread[a],
            size=near.size[a],
            readings=near.readings[a],
            lead=lead[a],
            noise=belief.noise[a],
            shared=belief.shared[a],
            centre_noise=belief.centre_noise[a],
        )
        belief.share[a] = max(pull(own, around) - trust[a], 0.0)
    for a, share in enumerate(belief.share):  # apart, so that both loops can run in vector lanes
        moved = either(share > 0, estimate[a] + share * (belief.centre[a] - moments.mean[a]), estimate[a])
        estimate[a] = either((moments.count[a] == 0) & (trust[a] == 0), belief.centre[a], moved)
