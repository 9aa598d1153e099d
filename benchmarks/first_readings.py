"""The gain after 5, 10, 20 and 50 readings, at degree 20, beside its target.

    python -m benchmarks.first_readings [FOLDER] [--graphs 10] [--seed 0] [--set KEY=VALUE]...

FOLDER holds the public files that docs/early.md names. Without it their rows are left out.
On real readings the truth is each agent's mean over the second half of its record.
"""

from pathlib import Path
from typing import Any

import numpy as np
import polars as pl

import colme_dist
from benchmarks.tables import Rows, print_table, seeded_parser
from colme_dist.scenario.load import load_scenario, parse_assignment

Keys = dict[str, Any]
Targets = tuple[float, ...]

COUNTS = (5, 10, 20, 50)
_NO_HARM = (0.95,) * len(COUNTS)  # and at every other tick
SYNTHETIC: dict[str, tuple[Keys, Targets]] = {
    "One Gaussian class of 1,000": ({"classes": [{}]}, (15, 15, 25, 100)),
    "four-class": (load_scenario("four-class").model_dump()["fleet"], (3.5, 2.3, 1.6, 1.25)),
    "1,000 means of sd 1, noise of sd 2": ({"classes": [{"sd": 2, "offset_sd": 1}]}, (1.6, 1.3, 1.1, 1)),
}
# Each file's columns of agents, times and values, or the time alone if it has a column for each agent.
RECORDED: dict[str, tuple[tuple[str, ...], Targets]] = {
    "bikes_seconds": (("tick",), (8, 5, 12, 6)),
    "gamma_channels": (("tick",), (4, 2.7, 1.9, 1.3)),
    "solarcast": (("device", "reading", "lnd_7318c"), (2.5, 2, 0.9, 0.9)),
    "molene_hourly": (("numer_sta", "date", "t"), _NO_HARM),
    "pm_chamber": (("sensor", "time", "pm25"), _NO_HARM),
    "swiss_meters": (("step",), _NO_HARM),
}


def synthetic_gains(fleet: Keys, keys: Keys) -> np.ndarray:
    """At each tick."""
    ticks = colme_dist.run({"ticks": COUNTS[-1], "fleet": fleet}, overrides=keys, engine="inline").ticks
    means = ticks.group_by("tick").mean().sort("tick")
    return (means["mse_local"] / means["mse"]).to_numpy()


def read_records(path: Path, columns: tuple[str, ...]) -> list[np.ndarray]:
    """Each agent's readings in order, if it has enough for the truth to come from others than the first."""
    table = pl.read_csv(path, infer_schema=False, truncate_ragged_lines=True)
    table = table.select(columns) if len(columns) > 1 else table.unpivot(index=columns)[:, [1, 0, 2]]
    agent, _, value = table.columns
    table = table.with_columns(pl.col(value).cast(float, strict=False)).drop_nulls(value)
    records = (each[value].to_numpy() for each in table.partition_by(agent))
    return [record for record in records if len(record) >= 2 * COUNTS[-1]]


def recorded_gains(records: list[np.ndarray], keys: Keys) -> np.ndarray:
    """At each tick."""
    truth = np.array([record[len(record) // 2 :].mean() for record in records])
    readings = np.array([record[: COUNTS[-1]] for record in records]).T
    table = colme_dist.run(data=readings, overrides=keys, engine="inline", estimates_every=1).estimates
    error = pl.col("estimate") - truth[table["agent"].cast(pl.String).cast(int).to_numpy()]
    together = table.select("tick", error**2).group_by("tick").mean().sort("tick")["estimate"].to_numpy()
    own_means = readings.cumsum(axis=0) / np.arange(1, len(readings) + 1)[:, None]
    return ((own_means - truth) ** 2).mean(axis=1) / together


def described(name: str, gains: np.ndarray, targets: Targets) -> list[str]:
    found = gains[np.array(COUNTS) - 1]
    met = gains.min() >= targets[0] if targets is _NO_HARM else (found >= targets).all()
    cells = (" / ".join(f"{each:.3g}" for each in row) for row in (found, targets))
    return [name, *cells, f"{gains.min():.2f}", "yes" if met else "NO"]


def rows(folder: Path | None, keys: Keys) -> Rows:
    yield ["Fleet", "Gain", "Target", "Least at any tick", "Met"]
    for name, (fleet, targets) in SYNTHETIC.items():
        yield described(name, synthetic_gains(fleet, keys), targets)
    for name, (columns, targets) in RECORDED.items() if folder else ():
        records = read_records(folder / f"{name}.csv.gz", columns)
        yield described(name, recorded_gains(records, keys), targets)


def main() -> None:
    parser = seeded_parser(__doc__)
    parser.add_argument("folder", nargs="?", type=Path)
    parser.add_argument("--graphs", type=int, default=10)
    parser.add_argument("--set", action="append", type=parse_assignment, default=[])
    given = parser.parse_args()
    print_table(rows(given.folder, {"realizations": given.graphs, "seed": given.seed} | dict(given.set)))


if __name__ == "__main__":
    main()
