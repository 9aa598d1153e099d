"""Estimates on disk are checked before a run goes on from them."""

import random
from pathlib import Path

import polars as pl
import pytest

from colme_dist import InputError
from colme_dist.events import Progress
from colme_dist.output.estimates import FILE, PARTS, EstimateKeeper


@pytest.mark.parametrize("joined", [False, True])
def test_no_flipped_bit_changes_the_estimates(joined):
    draw, keeper = random.Random(0), EstimateKeeper(Path(), 1)
    numbers = {
        name: [draw.random() for _ in range(99)] for name in ("estimate", "standard_error", "low", "high")
    }
    rows = pl.DataFrame({"realization": 0, "tick": range(1, 100), "agent": "a", **numbers}).cast(
        {pl.Int32: pl.Int64}
    )
    keeper.advanced(Progress(99, pl.DataFrame(), 0, [], kept=rows))
    keeper.finish(99) if joined else keeper.saving()
    Path("run.json").touch()
    (path,) = [Path(FILE)] if joined else Path(PARTS).iterdir()
    whole, refused = path.read_bytes(), 0
    assert pl.read_parquet(whole).equals(rows)
    EstimateKeeper(Path(), 1).started({"ticks": 99})
    for bit in draw.sample(range(8 * len(whole)), 100):
        path.write_bytes((int.from_bytes(whole) ^ 1 << bit).to_bytes(len(whole)))
        try:
            EstimateKeeper(Path(), 1).started({"ticks": 99})
            assert pl.read_parquet(path.read_bytes()).equals(rows)  # only the checksum's own label was hit
        except InputError as error:
            refused += f"{path.name} is damaged" in str(error)
    assert refused > 90
