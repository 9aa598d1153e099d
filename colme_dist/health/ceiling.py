"""What a central server could make of the same readings: empirical Bayes over the whole fleet."""

import numpy as np
import polars as pl

from colme_dist.arrays import Floats
from colme_dist.health.readings import Readings
from colme_dist.method.moments import new_moments, take_readings
from colme_dist.world.world import World

AFTER = (5, 10, 20, 50)  # readings of the median agent
_GRID, _ROUNDS, _MOST_FITTED, _CHUNK = 64, 60, 2000, 8192


@np.errstate(all="ignore")
def ceiling_table(world: World, last: int) -> pl.DataFrame:
    """The central estimate's error on later readings, as `mse_later` has ours."""
    readings, rows, wanted = Readings(world, 0), [], [list(AFTER) for _ in range(world.dimensions)]
    moments = [new_moments(world.places) for _ in range(world.dimensions)]
    faults = world.scenario.faults
    blocks = (row for block in readings.up_to(last) for row in block.swapaxes(0, 1))
    for tick, row in enumerate(blocks, 1):
        for k, (each, own) in enumerate(zip(readings.populations, moments, strict=True)):
            take_readings(own, np.ascontiguousarray(row[k]))
            if wanted[k] and 2 * np.count_nonzero(own.count >= wanted[k][0]) >= world.agents and each.later:
                has, after = own.count > 0, wanted[k].pop(0)
                scored = ((tick < each.later.start) & ~(each.faulty & (tick >= faults.faulty_from)))[has]
                if scored.any():
                    estimates = central(own.count[has], own.mean[has], own.scatter[has])
                    errors = ((estimates - each.later.mean[has])[:, scored] ** 2).mean(axis=1)
                    named = {"quantity": world.quantities[k]} if world.quantities else {}
                    rows.append({"tick": tick, **named, "readings": after, "mse_later": np.nanmin(errors)})
        if not any(wanted):
            break
    return pl.DataFrame(rows)


def central(counts: Floats, means: Floats, scatters: Floats) -> Floats:
    """The lone means, and two estimates of each: for a Gaussian spread of means, and for any."""
    variances = scatters.sum() / max((counts - 1).sum(), 1) / counts
    spread = max(means.var() - variances.mean(), 0)
    return np.array(
        [means, means + variances / (variances + spread) * (means.mean() - means), _any(means, variances)]
    )


def _any(means: Floats, variances: Floats) -> Floats:
    """The prior is the likeliest mixture on a grid (Kiefer and Wolfowitz, 1956), found by EM."""
    grid = np.r_[np.quantile(means, np.linspace(0, 1, _GRID)), np.linspace(means.min(), means.max(), _GRID)]

    def likelihoods(rows: slice | np.ndarray) -> Floats:
        squares = (means[rows, None] - grid) ** 2 / variances[rows, None]
        return np.asarray(np.exp((squares.min(axis=1, keepdims=True) - squares) / 2))

    some = np.argsort(means)[np.linspace(0, len(means) - 1, min(len(means), _MOST_FITTED)).astype(int)]
    fitted, prior = likelihoods(some), np.ones(len(grid))
    for _ in range(_ROUNDS):
        prior = prior * np.einsum("ag,a->g", fitted, 1 / np.einsum("ag,g->a", fitted, prior)) + 1e-12
    weights = (likelihoods(slice(first, first + _CHUNK)) * prior for first in range(0, len(means), _CHUNK))
    return np.concatenate([np.einsum("ag,g->a", each, grid) / each.sum(axis=1) for each in weights])
