"""What a tracking agent learns from the summaries in its inbox, in one pass over them."""

from typing import NamedTuple

from colme_dist.arrays import Floats
from colme_dist.compiled import inlined
from colme_dist.compiled.vectors import greater, load
from colme_dist.method.links import Links, look_ahead, open_places
from colme_dist.method.messages import EMPTY, Inbox
from colme_dist.method.tracking.moving_averages import AGE, NOISE, SCALES, TRUST_PRODUCT, bands_of

_GROWN_UP = 640.0  # ticks, after which only an agent's slowest band differs from those of older ones
_STRANGERS_SAY = 0.05  # in trust, the weight of a neighbour that is not alike


class Everyone(NamedTuple):
    """The agent and all its neighbours, alike or not."""

    bands: Floats  # their mean
    noise: float  # of that mean, as in a summary
    spread: Floats  # their variance between agents, over their mean noise. NaN for the agent alone
    size: float  # how many there are
    oldest: float


class Peers(NamedTuple):
    """The agent and its neighbours, each weighted as its link is."""

    means: Floats
    noise: float  # of those means, as in a summary
    own_share: float
    agent_noise: float  # the mean noise of one of them
    agent_power: float  # the mean square of the fastest band of one of them
    scatters: Floats  # the variance of each average between them


@inlined
def survey(
    summary: Floats, last_summary: Floats, links: Links, inbox: Inbox, a: int
) -> tuple[Everyone, Peers, Floats]:
    """Also the neighbours' mean evidence for trust. The agent's own noise must be over 0."""
    noise, ours, bands = summary[NOISE], load(summary, SCALES, 0), bands_of(summary)
    youngest, oldest = min(0.9 * summary[AGE], _GROWN_UP), summary[AGE]
    size = weights = 1.0
    noises = weighted_noises = noise
    band_sums, band_squares = bands, bands * bands
    peer_weights, peer_noises, peer_weighted_noises, peer_powers = 1.0, noise, noise, bands[0] ** 2
    peer_offsets = peer_squares = ours - ours
    evidence, says = load(last_summary[TRUST_PRODUCT:], 2, 0), 1.0

    for place in open_places(links, a):
        link = links.open[place]
        look_ahead(inbox.summaries, inbox.summary_row, links, place)
        theirs = inbox.summaries[inbox.summary_row[link]]
        if inbox.verdict[link] >= EMPTY or not theirs[NOISE] > 0:
            continue
        bands, oldest = bands_of(theirs), max(oldest, theirs[AGE])
        if theirs[AGE] >= youngest:
            weight = noise / max(noise, theirs[NOISE])  # a wild neighbour counts for little
            size, weights = size + 1, weights + weight
            noises += weight * theirs[NOISE]
            weighted_noises += weight**2 * theirs[NOISE]
            band_sums, band_squares = band_sums + weight * bands, band_squares + weight * bands * bands

        weight = links.weight[link]
        peer_weights += weight
        peer_noises += weight * theirs[NOISE]
        peer_weighted_noises += weight**2 * theirs[NOISE]
        peer_powers += weight * bands[0] ** 2
        offsets = load(theirs, SCALES, 0) - ours
        peer_offsets, peer_squares = (
            peer_offsets + weight * offsets,
            peer_squares + weight * offsets * offsets,
        )
        evidence = evidence + (weight + _STRANGERS_SAY) * load(theirs[TRUST_PRODUCT:], 2, 0)
        says += weight + _STRANGERS_SAY

    each, own_share = 1 / weights, 1 / peer_weights
    everyone = Everyone(
        bands=each * band_sums,
        noise=weighted_noises * each**2,
        spread=1
        / (noises - weighted_noises * each)
        * greater(band_squares - each * band_sums * band_sums, 0),
        size=size,
        oldest=oldest,
    )
    peers = Peers(
        means=ours + own_share * peer_offsets,
        noise=peer_weighted_noises * own_share**2,
        own_share=own_share,
        agent_noise=peer_noises * own_share,
        agent_power=peer_powers * own_share,
        scatters=own_share * (peer_squares - own_share * peer_offsets * peer_offsets),
    )
    return everyone, peers, 1 / says * evidence
