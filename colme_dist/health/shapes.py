"""What a series over spans of time looks like: a step, a ramp, or several steps."""

from typing import NamedTuple

import numpy as np

from colme_dist.arrays import Flags, Floats

FEWEST = 8  # readings on each side of a change
_FAR_BETTER = 5  # times less misfit, for which a further step is believed


class Course(NamedTuple):
    """Of each row."""

    began: np.ndarray  # the span in which its last change did,
    split: np.ndarray  # and that which best parts before from after
    gradual: Flags
    shape: Floats  # of that change, over the spans
    first: Floats
    last: Floats
    scatter: Floats  # about the fit, as the variance of a reading


def course_of(counts: Floats, values: Floats, ramps: Floats) -> Course:
    """There is a ramp from each span on."""
    steps = np.triu(np.ones_like(ramps))
    step, ramp = _fit(counts, values, steps), _fit(counts, values, ramps)
    head, tail = (_fit(counts * each, values, steps) for each in (1 - steps[step.start], steps[step.start]))
    misfit = np.minimum(step.misfit, ramp.misfit)
    several = _FAR_BETTER * (head.misfit + tail.misfit) < misfit
    again = several & (abs(tail.last - tail.first) > abs(step.last - step.first) / 3)
    gradual, split = ~several & (ramp.misfit < step.misfit), np.where(again, tail.start, step.start).clip(1)
    return Course(
        began=np.where(gradual, ramp.start, split),
        split=split,
        gradual=gradual,
        shape=np.where(gradual[:, None], ramps[ramp.start], steps[split]),
        first=np.where(several, head.first, step.first),
        last=np.select([gradual, again], [ramp.last, tail.last], step.last),
        scatter=np.where(several, head.misfit + tail.misfit, misfit)
        / np.maximum(np.count_nonzero(counts, axis=1) - 3, 1),
    )


class _Fit(NamedTuple):
    start: np.ndarray
    first: Floats
    last: Floats
    misfit: Floats


def _fit(counts: Floats, values: Floats, shapes: Floats) -> _Fit:
    """For each row, the best of a + b × shape by weighted least squares. There is a shape for each span."""
    total = counts.sum(axis=1, keepdims=True)
    mean = (counts * values).sum(axis=1, keepdims=True) / total
    centre = np.einsum("as,ks->ak", counts, shapes) / total
    product = np.einsum("as,ks->ak", counts * (values - mean), shapes)
    square = np.einsum("as,ks->ak", counts, shapes**2) - total * centre**2
    is_long = np.cumsum(counts[:, ::-1], axis=1)[:, ::-1] >= FEWEST
    slope = np.where(is_long & (square > 1e-6), product / square, 0)
    best = np.arange(len(counts)), np.argmax(slope * product, axis=1)
    first = mean[:, 0] - (slope * centre)[best]
    misfit = (counts * (values - mean) ** 2).sum(axis=1) - (slope * product)[best]
    return _Fit(best[1], first, first + slope[best] * shapes[best[1], -1], np.maximum(misfit, 0))
