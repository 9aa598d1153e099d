"""What a tracking agent learns from its neighbours' summaries, which it hears one after another."""

from collections import namedtuple

from ..arithmetic import Row, div
from ..numbers import square
from ..vector import Vector, greater, part
from ..wire.layout import AGE, NOISE, SCALES, TRUST_PRODUCT
from .moving_averages import bands_of

_GROWN_UP = 640.0  # ticks, after which only an agent's slowest band differs from those of older ones
_STRANGERS_SAY = 0.05  # in trust, the weight of a neighbour that is not alike

# Weighted sums, over everyone's bands and over the offsets of the peers' averages from the agent's.
Sums = namedtuple("Sums", "weights noises weighted_noises values squares")
Heard = namedtuple("Heard", "everyone size oldest peers powers evidence says")

# The agent and all its neighbours, alike or not: the mean of their bands, its noise as in a summary, and the
# bands' variance between agents over their mean noise, which is NaN for the agent alone.
Everyone = namedtuple("Everyone", "bands noise spread size oldest")

# The agent and its neighbours, each weighted as its link is: the means of their averages, the noise of those,
# the mean noise of one agent and the mean square of its fastest band, and the averages' variances.
Peers = namedtuple("Peers", "means noise own_share agent_noise agent_power scatters")


def _added(sums: Sums, weight: float, noise: float, values: Vector) -> Sums:
    return Sums(
        sums.weights + weight,
        sums.noises + weight * noise,
        sums.weighted_noises + square(weight) * noise,
        sums.values + weight * values,
        sums.squares + weight * values * values,
    )


def nobody_heard(summary: Row, last_summary: Row) -> Heard:
    noise, bands, zeros = summary[NOISE], bands_of(summary), 0 * part(summary, 0, SCALES)
    everyone, peers = Sums(1.0, noise, noise, bands, bands * bands), Sums(1.0, noise, noise, zeros, zeros)
    return Heard(
        everyone, 1.0, summary[AGE], peers, square(bands[0]), part(last_summary, TRUST_PRODUCT, 2), 1.0
    )


def hear(heard: Heard, summary: Row, theirs: Row, weight: float) -> Heard:
    if not theirs[NOISE] > 0:
        return heard
    everyone, size, bands = heard.everyone, heard.size, bands_of(theirs)
    if theirs[AGE] >= min(0.9 * summary[AGE], _GROWN_UP):
        say = summary[NOISE] / max(summary[NOISE], theirs[NOISE])  # a wild neighbour counts for little
        everyone, size = _added(everyone, say, theirs[NOISE], bands), size + 1
    return Heard(
        everyone,
        size,
        max(heard.oldest, theirs[AGE]),
        _added(heard.peers, weight, theirs[NOISE], part(theirs, 0, SCALES) - part(summary, 0, SCALES)),
        heard.powers + weight * square(bands[0]),
        heard.evidence + (weight + _STRANGERS_SAY) * part(theirs, TRUST_PRODUCT, 2),
        heard.says + (weight + _STRANGERS_SAY),
    )


def everyone_of(heard: Heard) -> Everyone:
    sums = heard.everyone
    each = 1 / sums.weights
    scatter = greater(sums.squares - each * sums.values * sums.values, 0)
    spread = div(1, sums.noises - sums.weighted_noises * each) * scatter
    return Everyone(each * sums.values, sums.weighted_noises * each**2, spread, heard.size, heard.oldest)


def peers_of(heard: Heard, means: Vector) -> Peers:
    """`means` are the agent's own."""
    sums = heard.peers
    each = 1 / sums.weights
    return Peers(
        means=means + each * sums.values,
        noise=sums.weighted_noises * each**2,
        own_share=each,
        agent_noise=sums.noises * each,
        agent_power=heard.powers * each,
        scatters=each * (sums.squares - each * sums.values * sums.values),
    )
