"""The first readings for a shard. The formulas are in `core/early/`."""

from collections.abc import Callable
from functools import cache
from typing import NamedTuple

import numpy as np

from colme_dist.arrays import Floats, Indices
from colme_dist.compiled import kernel
from colme_dist.compiled.records import for_each, put, row, table_of
from colme_dist.core.early import survey
from colme_dist.core.early.belief import NO_BELIEF, NO_SURVEY, Belief, Near, next_survey, surveyed, tell
from colme_dist.core.early.pull import pull, pulled, pulled_variance
from colme_dist.core.moments import Moments
from colme_dist.core.robust.surveys import tame
from colme_dist.core.wire.layout import SURVEY
from colme_dist.method.interfaces import Estimator, Tick
from colme_dist.method.links import Links, look_ahead, open_places
from colme_dist.method.messages import EMPTY
from colme_dist.state import LiveState, Stateful

_SAID = len(SURVEY)


class Manner(NamedTuple):
    mean_column: int  # of a summary
    ties: int


class Surveys(NamedTuple):
    near: Near
    belief: Belief
    age: Floats
    due: Floats  # the age at which an agent surveys again
    sifted: Floats


class Prior(Stateful):
    def __init__(self, links: Links, mean_column: int, estimator: Estimator, robust: bool) -> None:
        agents, most = len(links.up_count), int(np.diff(links.start).max(initial=0)) + 1
        self._near = table_of(NO_SURVEY, agents)
        self._belief = table_of(NO_BELIEF, agents)._replace(lead=estimator.standing.lead)
        self._surveys = Surveys(self._near, self._belief, *np.zeros((3, agents)))
        self._share, self.events = np.zeros(agents), self._belief.event
        self._links, self._estimator, self._manner = links, estimator, Manner(mean_column, estimator.ties)
        self._listen = _listener(robust)
        self._heard, self._room = np.zeros((most, survey.COLUMNS)), np.zeros(most)
        self._told = np.zeros((agents, _SAID), order="F")

    def listen(self, tick: Tick) -> None:
        """Survey the neighbours, if it is time to, and write the end of each summary."""
        self._listen(self._manner, tick, self._surveys, self._heard, self._room)
        _tell(
            tick.moments, self._near, self._belief, self._estimator.standing.say, self._told, tick.summaries
        )

    def sift(self, links: Indices) -> None:
        """These links have closed or changed hands because of what their ends had read."""
        _sift(self._links, links, self._surveys.sifted)

    def pull(self, moments: Moments) -> None:
        """Move the estimator's estimates."""
        _pull(moments, self._near, self._belief, self._estimator.trust, self._share, self._estimator.estimate)

    def variance(self, variance: Floats, moments: Moments) -> Floats:
        """That of the estimate after the pull, given that before it."""
        tables = variance, moments, self._near, self._belief, self._share, self._estimator.trust
        return for_each(pulled_variance, 0.0, len(variance), *tables)

    def state(self) -> LiveState:
        near, belief, age, due, sifted = self._surveys
        return {
            "agent.survey_age": age,
            "agent.survey_due": due,
            "agent.survey_centre": near.centre,
            "agent.survey_spread": near.spread,
            "agent.survey_readings": near.readings,
            "agent.survey_size": near.size,
            "agent.survey_wander": near.wander,
            "agent.survey_steps": near.steps,
            "agent.survey_sifted": sifted,
            "agent.prior_centre": belief.centre,
            "agent.prior_spread": belief.spread,
            "agent.prior_near_spread": belief.near_spread,
            "agent.prior_noise": belief.noise,
            "agent.prior_shared": belief.shared,
            "agent.prior_centre_noise": belief.centre_noise,
            "agent.prior_lead": belief.lead,
            "agent.prior_event": belief.event,
            "agent.prior_share": self._share,
        }


@kernel
def _sift(links: Links, changed: Indices, sifted: Floats) -> None:
    for link in changed:
        a, made = links.owner[link], 0
        for verdict in links.verdict[links.start[a] : links.start[a + 1]]:
            made += verdict != EMPTY
        sifted[a] += 1 / made


@cache
def _listener(robust: bool) -> Callable[..., None]:
    @kernel
    def listen(manner: Manner, tick: Tick, of: Surveys, heard: Floats, room: Floats) -> None:
        links, inbox = tick.links, tick.inbox
        due = 0
        for a in range(len(of.age)):  # at most ticks nobody is, and this runs in vector lanes
            due += of.age[a] >= of.due[a]
        for a in range(len(of.age) if due else 0):
            if of.age[a] >= of.due[a]:
                last = tick.last_summaries[a]  # as old as theirs are
                rows = own = survey.note(last, manner.mean_column, 0.0, heard[0])
                for place in open_places(links, a):
                    link = links.open[place]
                    look_ahead(inbox.summaries, inbox.summary_row, links, place)
                    if inbox.verdict[link] < EMPTY:
                        theirs = inbox.summaries[inbox.summary_row[link]]
                        rows += survey.note(theirs, manner.mean_column, links.weight[link], heard[rows])
                if robust:
                    tame(heard[:rows], room)
                if rows:
                    of.due[a], near, belief = next_survey(of.age[a]), row(of.near, a), row(of.belief, a)
                    found = surveyed(
                        near, belief, row(tick.moments, a), of.sifted[a], heard[:rows], own, manner.ties, room
                    )
                    put((of.near, of.belief), a, found)
        for a in range(len(of.age)):
            of.age[a] += of.due[a] > 0

    return listen


@kernel
def _tell(moments: Moments, near: Near, belief: Belief, say: Floats, told: Floats, summaries: Floats) -> None:
    for a in range(len(say)):
        say[a] = tell(row(moments, a), row(near, a), row(belief, a), told[a])
    for a in range(len(say)):  # apart, as rows would keep the first loop from vector lanes
        for cell in range(_SAID):
            summaries[a, np.uintp(summaries.shape[1] - _SAID + cell)] = told[a, cell]


@kernel
def _pull(
    moments: Moments, near: Near, belief: Belief, trust: Floats, share: Floats, estimate: Floats
) -> None:
    for a in range(len(estimate)):
        share[a] = pull(row(moments, a), row(near, a), row(belief, a), trust[a])
    for a in range(len(estimate)):  # apart, so that both loops can run in vector lanes
        estimate[a] = pulled(estimate[a], row(moments, a), belief.centre[a], share[a], trust[a])
