"""A seeded search for combinations of settings that break a promise.

    python -m benchmarks.search [--fleets 100] [--first 0] [--seed 0] [--jobs 1] [--set KEY=VALUE]...
    python -m benchmarks.search --fleet NUMBER

harm       From the third tick on, the MSE is at most 1.05 times that alone: 1.1 while tracking, and 1.23
           for 40 agents or fewer.
jumps      In the 30 readings after a class has jumped, it is at most 2.5 times that of a lone tracker.
intervals  From 30 readings on, `low` to `high` holds for 93% (85% while tracking) in each class and at each
           rate, and is at most 1.3 times as wide as an agent's own interval. That is ± 1.96 standard errors
           alone if those hold for 93%, and else `low` to `high` alone. `standard_error` holds for 85%.
flags      With a flag, the gain is at least a root of the gain without it.

Each holds for every quantity. A fleet fails if a figure is beyond its limit by more than sampling error.
`--set` fixes a scenario's key or a setting of benchmarks/random_fleets.py, such as agents=400.
"""

import json
import sys
import tempfile
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from multiprocessing import get_context
from pathlib import Path
from typing import NamedTuple

import numpy as np
import polars as pl

import colme_dist
from benchmarks.random_fleets import Keys, Sample, after_jump, quantities_of, random_fleet, sample
from benchmarks.tables import Rows, print_table, seeded_parser
from colme_dist.scenario.load import parse_assignment
from colme_dist.world.regular import regular_peers

CHECKS = ("harm", "jumps", "intervals", "flags")
# The power of the gain that must be kept. A fourth root lets 45 fall to 2.6, which only loss can excuse.
FLAGS = {"method.thrifty": 1 / 2, "network.broadcast": 1 / 2, "method.rewire": 1 / 2, "network.loss": 1 / 4}
LOCAL = {"method.algorithm": "local"}
_COLUMNS = ("estimate", "standard_error", "low", "high")
_BATCH = 1_000_000  # readings in a run, to bound memory

Sums = dict[str, np.ndarray]  # each has a row for each realization


class Figure(NamedTuple):
    check: str
    what: str
    value: float
    error: float  # its standard error
    limit: float
    side: int = 1  # 1 if the limit is the most that is allowed, -1 if the least

    @property
    def excess(self) -> float:
        """How far beyond its limit it is. NaN comes from a missing answer, and is the worst."""
        return np.inf if np.isnan(self.value) else self.side * (self.value - self.limit)

    @property
    def fails(self) -> bool:
        errors = 3 if self.check in ("harm", "jumps") else 2  # every tick is one more chance to be unlucky
        return self.excess > errors * np.nan_to_num(self.error)

    def __str__(self) -> str:
        return f"{self.what}: {self.value:.3g} ± {self.error:.2g}, limit {self.limit:.3g}"


def answers(fleet: Keys, readings: np.ndarray, seed: int, *columns: str) -> np.ndarray:
    """Columns of the estimates, shaped as the readings: ticks × realizations × agents, and any quantities.

    A tick has a fixed cost, so the realizations run as one fleet, with no link between them.
    """
    ticks, copies, agents = readings.shape[:3]
    keys = {key: value for key, value in fleet.items() if "." in key} | {"seed": seed}
    tick, agent = np.indices((ticks, copies * agents)).reshape(2, -1)
    values = {f"value {k}": each for k, each in enumerate(readings.reshape(len(tick), -1).T)}
    data = pl.DataFrame({"tick": tick, "agent": agent} | values)  # read faster than a wide one
    keys |= {"data.agent_column": "agent", "data.time_column": "tick", "data.value_column": list(values)}
    with tempfile.TemporaryDirectory() as folder:
        if copies > 1 and not LOCAL.items() <= keys.items():
            keys["graph.path"] = islands(Path(folder), copies, agents, keys.pop("graph.degree"), seed)
        table = colme_dist.run(data=data, overrides=keys, engine="inline", estimates_every=1).estimates
    return np.array([table[column].to_numpy().reshape(readings.shape) for column in columns])


def islands(folder: Path, copies: int, agents: int, degree: int, seed: int) -> Path:
    """A file of edges, with a regular graph for each copy."""
    keys = np.random.default_rng(seed).integers(2**63, size=copies, dtype=np.uint64)
    peers = np.concatenate([regular_peers(agents, degree, key) + n * agents for n, key in enumerate(keys)])
    lines = (f"{agent},{peer}\n" for agent, row in enumerate(peers.tolist()) for peer in row if agent < peer)
    (folder / "edges.csv").write_text("a,b\n" + "".join(lines))
    return folder / "edges.csv"


def counts(fleet: Keys, readings: np.ndarray, seed: int) -> np.ndarray:
    """How many readings each agent has taken by each tick."""
    taken = np.isfinite(readings)
    if faults := {key: value for key, value in fleet.items() if key.startswith("faults.")}:
        # Only the emulator knows who is off the air. A mean of tick numbers rises with each that is taken.
        clock = np.broadcast_to(np.arange(1.0, len(taken) + 1)[:, None, None], taken.shape)
        [means] = answers(faults | LOCAL, clock, seed, "estimate")
        taken &= np.diff(np.nan_to_num(means), axis=0, prepend=0) > 0
    return taken.cumsum(axis=0)


def tally(fleet: Keys, flags: Iterable[str], copies: int, rng: np.random.Generator) -> list[Sums]:
    """For each quantity."""
    drawn = [[sample(rng, its) for _ in range(copies)] for its in quantities_of(fleet)]
    samples = [Sample(*(np.stack(each, -2) for each in zip(*its, strict=True))) for its in drawn]
    readings, seed = np.stack([each.readings for each in samples], -1), int(rng.integers(2**31))
    runs = {"alone": fleet | LOCAL, "together": fleet}
    runs |= {flag: {key: value for key, value in fleet.items() if key != flag} for flag in flags}
    found = {name: answers(keys, readings, seed, *_COLUMNS) for name, keys in runs.items()}
    return [
        sums_of(its, samples[k], {name: each[..., k] for name, each in found.items()}, seed)
        for k, its in enumerate(quantities_of(fleet))
    ]


def sums_of(fleet: Keys, drawn: Sample, found: dict[str, np.ndarray], seed: int) -> Sums:
    readings, truth, healthy, labels, slow = drawn
    (alone, own_error, own_low, own_high), (estimate, error, low, high) = found["alone"], found["together"]
    scored = healthy & np.isfinite(alone)

    def squared_errors(estimates: np.ndarray) -> np.ndarray:
        return np.sum((estimates - truth) ** 2, axis=2, where=scored).T

    sums = {name: squared_errors(columns[0]) for name, columns in found.items()}

    # Each doubling of an agent's record weighs the same, or a long life would hide its start.
    count = counts(fleet, readings, seed)
    weights = (scored & (count >= 30)) / np.maximum(count, 1)

    def weighted(among: np.ndarray, *values: np.ndarray | float) -> np.ndarray:
        return np.stack([np.sum(weights * each, (0, 2), where=among & (weights > 0)) for each in values], 1)

    groups = {f"class {label + 1}": labels == label for label in range(len(fleet["classes"]))}
    groups |= {"the slow": slow, "the fast": ~slow} if "slow" in fleet else {}
    held, own_held = (low <= truth) & (truth <= high), np.abs(alone - truth) <= 1.96 * own_error
    return sums | {
        **{f"held in {name}": weighted(among, held, own_held, 1) for name, among in groups.items()},
        "width": weighted(np.isfinite(low), high - low, 2 * 1.96 * own_error),
        "lone width": weighted(np.isfinite(own_low), high - low, own_high - own_low),
        "standard_error": weighted(healthy, np.abs(estimate - truth) <= 1.96 * error, 1),
    }


def measure(fleet: Keys, flags: list[str], realizations: int, rng: np.random.Generator) -> list[Sums]:
    # Rewiring would link the copies to each other.
    most = (
        1
        if fleet.get("method.rewire")
        else max(1, _BATCH // (fleet["agents"] * fleet["ticks"] * fleet.get("quantities", 1)))
    )
    parts = [tally(fleet, flags, min(most, left), rng) for left in range(realizations, 0, -most)]
    return [
        {name: np.concatenate([part[name] for part in its]) for name in its[0]}
        for its in zip(*parts, strict=True)
    ]


def jackknife(formula: Callable[..., np.ndarray], *sums: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """A formula of totals, and its standard error. Agents share their errors; realizations do not."""
    totals = [each.sum(axis=0) for each in sums]
    with np.errstate(all="ignore"):
        but_one = formula(*(total - each for total, each in zip(totals, sums, strict=True)))
        return formula(*totals), np.sqrt((len(but_one) - 1) * but_one.var(axis=0))


def harm(fleet: Keys, sums: Sums) -> Iterator[Figure]:
    limit = 1.23 if fleet["agents"] <= 40 else 1.1 if fleet.get("method.track") else 1.05
    ratios, errors = jackknife(np.divide, sums["together"], sums["alone"])
    enough = (sums["alone"] > 0).sum(axis=0) >= 2  # sparse readings may not have begun
    for tick in np.flatnonzero(enough[2:]) + 2:
        check, most = ("jumps", 2.5) if tick in after_jump(fleet) else ("harm", limit)
        yield Figure(check, f"MSE over that alone at tick {tick + 1}", ratios[tick], errors[tick], most)


def intervals(fleet: Keys, sums: Sums) -> Iterator[Figure]:
    def ratio(name: str, what: str, limit: float, side: int) -> Iterator[Figure]:
        if np.count_nonzero(sums[name][:, -1]) >= 2:
            value, error = jackknife(np.divide, sums[name][:, 0], sums[name][:, -1])
            yield Figure("intervals", what, float(value), float(error), limit, side)

    least, own_holds = 0.85 if fleet.get("method.track") else 0.93, True
    for name in (name for name in sums if name.startswith("held") and sums[name].any()):
        _, own, weight = sums[name].sum(axis=0)
        own_holds &= own / weight >= 0.93
        what = f"low to high {name} (own interval: {own / weight:.2f})"
        yield from ratio(name, what, least, -1)
    if own_holds:
        yield from ratio("width", "width over ± 1.96 standard errors alone", 1.3, 1)
    yield from ratio("lone width", "width over that of low to high alone", 1.3, 1)
    yield from ratio("standard_error", "standard_error held", 0.85, -1)


def kept_share(alone: np.ndarray, flagged: np.ndarray, without: np.ndarray, power: float) -> np.ndarray:
    """The gain with a flag over its fair share. A flag need not mend a fleet that loses without it."""
    return alone / flagged / np.minimum(alone / without, (alone / without) ** power)


def kept(fleet: Keys, sums: Sums) -> Iterator[Figure]:
    for flag in (flag for flag in FLAGS if flag in sums):
        late = [sums[name][:, fleet["ticks"] // 2 :].sum(axis=1) for name in ("alone", "together", flag)]
        value, error = jackknife(partial(kept_share, power=FLAGS[flag]), *late)
        alone, flagged, without = map(np.sum, late)
        what = f"fair share kept with {flag} (gain {alone / without:.3g} → {alone / flagged:.3g})"
        # Where there is no gain to share, a flag may cost what the check of harm allows.
        yield Figure("flags", what, float(value), float(error), 0.95, -1)


def figures(fleet: Keys, flags: list[str], realizations: int, rng: np.random.Generator) -> list[Figure]:
    return [
        each._replace(what=f"{each.what} in quantity {k}") if "further" in fleet else each
        for k, sums in enumerate(measure(fleet, flags, realizations, rng), 1)
        for each in (*harm(fleet, sums), *intervals(fleet, sums), *kept(fleet, sums))
    ]


def examine(fleet: Keys, seed: list[int], sure: bool = False) -> list[Figure]:
    """The worst of many noisy figures is too high, so a suspect is measured again on fresh readings."""
    first, second = np.random.default_rng(seed).spawn(2)
    cost = fleet["ticks"] * fleet["agents"]  # of a realization, in readings
    if fleet.get("method.rewire"):  # each is then a run of its own
        cost += 150 * fleet["ticks"] + 15_000
    few, many = int(np.clip(30_000 // cost, 2, 50)), int(np.clip(200_000 // cost, 8, 300))
    flags = [flag for flag in FLAGS if fleet.get(flag)]
    if sure:
        return figures(fleet, flags, 4 * many, second)
    found = figures(fleet, flags, few, first)
    suspects = [each for each in found if each.excess > 0]
    if not suspects:
        return found
    again = [flag for flag in flags if any(flag in each.what for each in suspects)]
    cleared = [each for each in found if each.check == "flags" and each not in suspects]
    return figures(fleet, again, many, second) + cleared


class Finding(NamedTuple):
    number: int
    fleet: Keys
    worst: dict[str, Figure]  # of each check

    @property
    def failures(self) -> list[Figure]:
        return [each for each in self.worst.values() if each.fails]


def badness(figure: Figure) -> tuple[bool, float]:
    return figure.fails, figure.excess


def search_one(seed: int, number: int, fixed: Keys | None = None) -> Finding:
    fleet = random_fleet(seed, number, fixed)
    found = examine(fleet, [seed, number])
    return Finding(number, fleet, {each.check: each for each in sorted(found, key=badness)})


def logged(seed: int, fixed: Keys, number: int) -> Finding:
    found = search_one(seed, number, fixed)
    verdict = "FAILS " + "; ".join(map(str, found.failures)) if found.failures else "ok"
    print(number, verdict, json.dumps(found.fleet), file=sys.stderr, flush=True)
    return found


def by_size(findings: list[Finding]) -> Rows:
    yield [
        "Agents",
        "Check",
        "Fleets",
        "Beyond the limit",
        "By more than chance",
        "The worst figure",
        "Its fleet",
    ]
    for size in sorted({each.fleet["agents"] for each in findings}):
        for check in CHECKS:
            if tried := [each for each in findings if each.fleet["agents"] == size and check in each.worst]:
                worst = max(tried, key=lambda each: badness(each.worst[check]))
                beyond = sum(each.worst[check].excess > 0 for each in tried)
                failed = sum(each.worst[check].fails for each in tried)
                cells = size, check, len(tried), beyond, failed, worst.worst[check]
                yield [*map(str, cells), f"{worst.number}: {json.dumps(worst.fleet)}"]


def detail(found: list[Figure]) -> Rows:
    """Of the ticks, some that are spread over the run, and the worst."""
    ticks = [each for each in found if each.check in ("harm", "jumps")]
    spread = {ticks[at - 1] for at in np.geomspace(1, len(ticks), 20).round().astype(int)}
    shown = spread | {max(ticks, key=badness)}
    yield ["Measured", "Figure", "Standard error", "Limit", "Met"]
    for each in found:
        if each not in ticks or each in shown:
            numbers = f"{each.value:.3g}", f"{each.error:.2g}", f"{each.limit:.3g}"
            yield [each.what, *numbers, "**no**" if each.fails else "yes"]


def main() -> None:
    parser = seeded_parser(__doc__)
    parser.add_argument("--fleets", type=int, default=100)
    parser.add_argument("--first", type=int, default=0, help="the number of the first fleet")
    parser.add_argument("--fleet", type=int, help="show this one in detail, over more realizations")
    parser.add_argument("--jobs", type=int, default=1)
    parser.add_argument("--set", action="append", type=parse_assignment, default=[])
    options = parser.parse_args()
    if options.fleet is not None:
        fleet = random_fleet(options.seed, options.fleet, dict(options.set))
        print(json.dumps(fleet))
        print_table(detail(examine(fleet, [options.seed, options.fleet], sure=True)))
        return
    numbers = range(options.first, options.first + options.fleets)
    with ProcessPoolExecutor(options.jobs, get_context("spawn")) as pool:
        each = pool.map if options.jobs > 1 else map
        print_table(by_size(list(each(partial(logged, options.seed, dict(options.set)), numbers))))


if __name__ == "__main__":
    main()
