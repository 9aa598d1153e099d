"""What an agent remembers of its surveys, and what it makes of them and of its neighbours'."""

from collections import namedtuple

from ..arithmetic import NAN, Row, Table, div, either, sqrt
from ..moments import Moments, persistence_of
from ..numbers import known, square
from ..records import A_LEVEL
from ..wire.layout import CENTRE, NEAR_SPREAD, READING_VARIANCE, READINGS, SURVEY
from . import survey as s

_SAID = len(SURVEY)
_GROWTH = 16.0  # it surveys again when its age has grown by one part in so many, as a survey ages slowly
_SIFTED = 0.25  # of its links, from which its surveys can no longer lower the spread
_LEAST_SAY = 1e-3  # below it an agent keeps its survey to itself, as messages are rounded around its mean
_LARGEST_STEP = 4.0  # in variances of one agent's step; a larger one of the centre was a wild reading
TIES, TRACKED_TIES = 6, 1  # so many equal readings may be chance, as coins show

Near = namedtuple("Near", "centre spread readings size wander steps")  # its own last survey
NO_SURVEY = Near(
    centre=A_LEVEL,
    spread=NAN,
    readings=0.0,  # that each of those agents has
    size=0.0,
    wander=0.0,  # the centre's squared steps, each on the scale of one reading
    steps=0.0,
)

Belief = namedtuple("Belief", "centre spread near_spread lead noise shared centre_noise event")
NO_BELIEF = Belief(
    centre=A_LEVEL,
    spread=0.0,  # of the true means within two hops
    near_spread=0.0,  # and within one, as an agent of its age sees them
    lead=1.0,  # how many times as long as its own the records in its pool are
    noise=0.0,  # the variance of its neighbours' readings
    shared=0.0,  # the part of it that all have in common
    centre_noise=0.0,  # the part of it that is left in their centre
    event=NAN,  # the least that a neighbour has seen
)


def next_survey(age: float) -> float:
    """Its age counts its own ticks since it first had a reading or heard of one."""
    return age + max(age // _GROWTH, 1.0)


def _unsifted(spread: float, before: float, sifted: float) -> float:
    """Neighbours that were kept for agreeing will agree, so the more were sifted, the less it falls."""
    if not known(before):
        return spread if sifted < _SIFTED else NAN
    return spread + min(sifted / _SIFTED, 1.0) * max(before - spread, 0.0)


def _wandered(near: Near, found: s.Survey) -> tuple[float, float]:
    added = found.readings - near.readings
    if not (near.readings > 0 and added > 0):
        return near.wander, near.steps
    step = square(found.centre - near.centre) * found.readings * near.readings
    return near.wander + min(step, _LARGEST_STEP * found.noise * added), near.steps + added


def _centre(
    near: Near, moments: Moments, centre: float, heard: Table, own: int, ties: int, room: Row
) -> float:
    n, mean = moments.count, moments.mean
    if moments.scatter == 0:  # with no variance to check a centre by, it needs most neighbours to agree
        median = s.median_centre(heard, room)
        centre = centre if abs(centre - mean) <= 2 * abs(median - mean) else median
        if n > ties and not s.has_twin(heard[own:], mean):  # it is stuck, or exact
            centre = NAN
    return centre if known(centre) or n > 0 else near.centre


def surveyed(
    near: Near, belief: Belief, moments: Moments, sifted: float, heard: Table, own: int, ties: int, room: Row
) -> tuple[Near, Belief]:
    """`sifted` is the share of its links that it has dropped or chosen by likeness."""
    n, found = moments.count, s.survey(heard, own, room)
    # Weather that all agents share scatters none of them, and must not pass for noise that pooling removes.
    # It shows in how far the centre has moved.
    wander, steps = _wandered(near, found)
    least = div(found.noise, found.size)
    centre_noise = min(max(wander / steps if steps > 0 else found.noise, least), found.noise)
    shared = centre_noise - least
    near_spread = _unsifted(s.spread_of(found, shared), near.spread, sifted)
    near = Near(found.centre, near_spread, found.readings, found.size, wander, steps)

    if own:
        heard[0][CENTRE], heard[0][NEAR_SPREAD] = near.centre, near.spread
    centre, spread = s.merged(heard)
    if not s.is_confirmed(heard[own:]):  # so it goes less than half of the way
        spread = max(spread, 0.0) + div(found.others_noise, found.readings)
    is_constant = moments.scatter == 0 and n > 1
    return near, Belief(
        centre=_centre(near, moments, centre, heard, own, ties, room),
        spread=_unsifted(spread, belief.spread, sifted),
        near_spread=max(near_spread, s.spread_of_peers(heard, found, shared, n)),
        lead=max(1.0, s.pooled_readings(heard[own:]) / max(n, 1.0)),
        noise=found.others_noise,
        shared=shared,
        centre_noise=centre_noise,
        event=s.least_event(heard, moments.mean, belief.event) if is_constant else belief.event,
    )


def tell(moments: Moments, near: Near, belief: Belief, summary: Row) -> float:
    """Write the end of its summary. Return its say, which is little if it has taken a wild reading."""
    n, first = moments.count, len(summary) - _SAID
    # Where readings clearly alternate their mean is the steadier, as if they varied less.
    persistence = persistence_of(moments) + div(2, sqrt(n))
    variance = div(either(persistence < 1, persistence, 1.0) * moments.scatter, n - 1)
    say = either(belief.noise > 0, s.say_of(variance, belief.noise), 1.0)
    summary[first + READINGS], summary[first + READING_VARIANCE] = n, variance
    summary[first + CENTRE], summary[first + NEAR_SPREAD] = (
        near.centre,
        either(say < _LEAST_SAY, NAN, near.spread),
    )
    return say
