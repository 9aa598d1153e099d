"""An angle runs as its cosine and its sine, and is reported as a direction, in degrees."""

from collections.abc import Mapping, Sequence

import numpy as np
import polars as pl

from colme_dist.arrays import Floats
from colme_dist.health.verdicts import SILENT, WORDS
from colme_dist.scenario.readings import angles_in, parts_of

_SOUND, _VERDICT = WORDS[:SILENT], ("health", "health_since")


@np.errstate(all="ignore")
def direction_of(x: Mapping[str, np.ndarray], y: Mapping[str, np.ndarray]) -> dict[str, np.ndarray]:
    """From the same columns of the cosine and of the sine, those that differ for the direction."""
    means = [key for key in ("estimate", "local_mean", "true_mean") if key in x]
    # Rounded, or north could be 359.99999999999994.
    found = {key: np.degrees(np.arctan2(y[key], x[key])).round(9) % 360 for key in means}
    cosine, sine = x["estimate"], y["estimate"]
    # Their errors are taken as fully correlated, as they are where the angles lie close together.
    across = abs(sine) * x["standard_error"] + abs(cosine) * y["standard_error"]
    found["standard_error"] = np.minimum(np.degrees(across / (cosine**2 + sine**2)), 180)

    # The angles of the box of the two intervals. One that holds the origin allows every direction.
    middle = np.degrees(np.arctan2(y["low"] + y["high"], x["low"] + x["high"]))
    corners = np.degrees([np.arctan2(y[b], x[a]) for a in ("low", "high") for b in ("low", "high")])
    turns = _nearest(corners, middle) - middle + _nearest(middle, found["estimate"])
    is_open = (x["low"] * x["high"] <= 0) & (y["low"] * y["high"] <= 0)
    found["low"] = np.where(is_open, found["estimate"] - 180, turns.min(axis=0))
    found["high"] = np.where(is_open, found["estimate"] + 180, turns.max(axis=0))
    if "sd" in x:
        length = np.hypot(x["local_mean"], y["local_mean"]).clip(max=1)
        found["sd"] = np.degrees(np.sqrt(abs(2 * np.log(length))))
    if "health" in x:  # a sensor that is odd in either part is odd
        is_sound = np.isin(y["health"], _SOUND)
        found |= {key: np.where(is_sound, x[key], y[key]) for key in _VERDICT}
    return found | {key: np.full(len(cosine), np.nan) for key in ("kurtosis", "offset") if key in x}


def _nearest(angle: Floats, to: Floats) -> Floats:
    return to + (angle - to + 180) % 360 - 180


def joined(cosine: pl.DataFrame, sine: pl.DataFrame) -> pl.DataFrame:
    """Rows of agents.csv or of the estimates."""
    x, y = (
        {its.name: its.to_numpy() for its in each if its.dtype.is_float() or its.name in _VERDICT}
        for each in (cosine, sine)
    )
    return cosine.with_columns(pl.DataFrame(direction_of(x, y), nan_to_null=True)).cast(cosine.schema)


def with_directions(table: pl.DataFrame, quantities: Sequence[str]) -> pl.DataFrame:
    """With one row for each angle, in place of its two."""
    for name in angles_in(quantities) if len(table) else ():
        rows = table.with_row_index("_row")
        cosine, sine = (rows.filter(quantity=part) for part in parts_of(name))
        others = rows.filter(~pl.col("quantity").is_in(parts_of(name)))
        table = pl.concat([others, joined(cosine, sine).with_columns(quantity=pl.lit(name))])
        table = table.sort("_row").drop("_row")
    return table
