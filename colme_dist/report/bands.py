"""The band round a mean over realizations, and what may be said of it. See docs/report.md."""

from collections.abc import Sequence

import numpy as np

from colme_dist.arrays import Floats
from colme_dist.output.findings import ERRORS, Findings
from colme_dist.scenario.fleet import Fleet

_FEWEST = 3  # realizations for an interval; that of two can span ten decades
_LINGERING = 2  # times as long as in any realization seen, a wrong link may last in another


def band(found: Findings, column: str, values: Floats) -> Floats:
    """The low and the high end, for a score's ticks × realizations."""
    if _has_interval(found, column):
        return interval_of_mean(values)
    return np.array([np.fmin.reduce(values, axis=1), np.fmax.reduce(values, axis=1)])


def interval_of_mean(errors: Floats) -> Floats:
    """A 95% interval for the expectation of each row: Student's t, on the jackknife of the mean's logarithm.

    Squared errors are skewed, so a low mean comes with a low spread. Their ratio does not mislead like that.
    """
    from scipy.special import stdtrit

    known = ~np.isnan(errors)
    count, total = known.sum(axis=1), np.nansum(errors, axis=1)
    with np.errstate(all="ignore"):
        left_out = np.where(known, np.log(total[:, None] - errors), 0)
        squares = (left_out - (left_out.sum(axis=1) / count)[:, None]) ** 2 * known
        # The standard error of positive numbers is at most their mean, though one of them dwarf the rest.
        relative_error = np.fmin(np.sqrt(squares.sum(axis=1) * (count - 1) / count), 1)
        reach = np.exp(stdtrit(count - 1, 0.975) * relative_error)
        return np.where(count < _FEWEST, np.nan, total / count * np.array([1 / reach, reach]))


def rough_until(found: Findings) -> Floats:
    """By realization, the last tick at which a rare, large error may carry much of the expectation.

    No interval can allow for an error that none of its realizations has met.
    """
    classes = Fleet.model_validate(found.scenario["fleet"]).classes
    kurtosis = max(each.kurtosis for kind in classes for each in kind.by_quantity)
    ticks = np.full(found.realizations, max(np.floor(kurtosis - 3), 0))
    # Shrinking keeps an estimate near the agent's own mean, which bounds what a wrong link can do.
    if found.scenario["method"].get("shrink") and not found.result.info.get("custom_algorithm"):
        return ticks
    wrong = (found.by_realization("wrong_links") > 0) * np.arange(1, found.ticks + 1)[:, None]
    return np.maximum(ticks, _LINGERING * wrong.max(axis=0, initial=0))


def about_bands(runs: Sequence[Findings], column: str) -> str:
    """For the caption of a chart with a band for each of these runs."""
    several = [found for found in runs if found.realizations > 1]
    if not several:
        would_help = all(found.synthetic for found in runs)
        return f"Set realizations to {_FEWEST} or more for error bands." * would_help
    counts = {found.realizations for found in several}
    of = f"{min(counts):,} realizations" if len(counts) == 1 else "a run's realizations"
    with_interval = [found for found in several if _has_interval(found, column)]
    if not with_interval:
        return f"Bands span {of}, from the least to the greatest."
    rough = max(rough_until(found).max() for found in with_interval)
    missed = "a rare wild reading or lasting wrong link can add more to the expectation than they show"
    if rough >= max(found.ticks for found in with_interval):
        text = f"Bands are rough intervals for the mean of {of}: {missed}."
    elif rough:
        text = f"After tick {rough:,.0f}, bands are 95% intervals for the mean of {of}. "
        text += f"Until then, {missed}."
    else:
        text = f"Bands are 95% intervals for the mean of {of}."
    others = " Those of two realizations, or of recorded readings, span the least to the greatest instead."
    return text + others * (len(with_interval) < len(several))


def _has_interval(found: Findings, column: str) -> bool:
    """Shares and counts are too often all alike. Realizations of a recording all have the same readings."""
    return column in ERRORS and found.synthetic and found.realizations >= _FEWEST
