"""Fleets for the search: settings drawn together, and readings whose truth the emulator never sees."""

import zlib
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from scipy.signal import lfilter

Keys = dict[str, Any]

SIZES = (6, 12, 40, 60, 150, 400)
# Readings that a mean alone describes, and noises of mean 0 and sd 1.
RAW: dict[str, Callable[..., np.ndarray]] = {
    "poisson": lambda rng, means: rng.poisson(means),
    "bernoulli": lambda rng, means: rng.random(means.shape) < means,
    "exponential": lambda rng, means: rng.exponential(means),
}
NOISES: dict[str, Callable[..., np.ndarray]] = {
    "gaussian": lambda rng, shape: rng.normal(size=shape),
    "laplace": lambda rng, shape: rng.laplace(0, 0.5**0.5, shape),
    "lognormal": lambda rng, shape: (rng.lognormal(-0.125, 0.5, shape) - 1) / np.expm1(0.25) ** 0.5,
    "student-t": lambda rng, shape: rng.standard_t(5, shape) * 0.6**0.5,
}


def sometimes(one_in: int, *values: Any) -> list[Any]:
    return [*values, *[None] * (one_in - 1) * len(values)]


# What each setting is drawn from, given those above it; None leaves it out. Dotted keys are the scenario's.
SETTINGS: dict[str, Callable[[Keys], Any]] = {
    "agents": lambda _: SIZES,
    "ticks": lambda fleet: [40, 150, 150, 400] * 3 + [3000] * (fleet["agents"] <= 60),
    "graph.degree": lambda fleet: [min(degree, fleet["agents"] - 1) for degree in (4, 6, 10, 20)],
    "method.track": lambda _: sometimes(3, True),
    "method.algorithm": lambda fleet: [None] if fleet.get("method.track") else sometimes(3, "c-colme"),
    "method.rewire": lambda _: sometimes(4, True),
    "method.thrifty": lambda _: sometimes(3, True),
    "network.broadcast": lambda _: sometimes(4, True),
    "network.loss": lambda _: sometimes(3, 0.1, 0.3),
    "network.delay": lambda _: sometimes(4, 1, 3),
    "network.jitter": lambda _: sometimes(6, 2),
    "network.send_interval": lambda _: sometimes(6, 3, 10),
    "faults.offline": lambda _: sometimes(6, 0.1, 0.3),
    "faults.late": lambda _: sometimes(5, 0.3),
    "faults.late_until": lambda fleet: [fleet["ticks"] // 2 if "faults.late" in fleet else None],
    "distribution": lambda _: [*RAW, *NOISES],
    "motion": lambda fleet: [None, None, "walk", "cycle", "step"] if fleet.get("method.track") else [None],
    "autocorrelation": lambda fleet: (  # to a tracker, noise that persists is a move
        [None] if fleet["distribution"] in RAW or fleet.get("method.track") else sometimes(4, 0.3, 0.7)
    ),
    "missed": lambda _: sometimes(4, 0.3, 0.7, 0.95),
    "slow": lambda _: sometimes(4, 0.1, 0.5, 0.9),  # the share of agents that read less often
    "slow_rate": lambda fleet: [0.04, 0.3] if "slow" in fleet else [None],
    "wild": lambda _: sometimes(5, 10, 300, 65_535, 1e20),  # added to one reading of one agent in twenty
    "wild_reading": lambda fleet: [1, 3, 12, fleet["ticks"] // 3] if "wild" in fleet else [None],
    "quantities": lambda _: sometimes(4, 2, 2, 3, 6),
}


def random_fleet(seed: int, number: int, fixed: Keys | None = None) -> Keys:
    """Each setting has its own generator, so that adding one leaves the others as they were."""
    fleet = dict(fixed or {})
    for key, choices in SETTINGS.items():
        options = choices(fleet)
        rng = np.random.default_rng([seed, number, zlib.crc32(key.encode())])
        if (value := options[rng.integers(len(options))]) is not None:
            fleet.setdefault(key, value)
    rng = np.random.default_rng([seed, number])
    fleet = {"classes": random_classes(rng, fleet, class_sizes(rng, fleet))} | fleet
    further = [further_quantity(rng, fleet) for _ in range(fleet.get("quantities", 1) - 1)]
    return {"further": further} | fleet if further else fleet


def further_quantity(rng: np.random.Generator, fleet: Keys) -> Keys:
    """What it has in place of the first one's settings. Its classes are those of the first, or cross them."""
    own = {
        "distribution": str(rng.choice([*NOISES, *RAW] if "autocorrelation" not in fleet else [*NOISES])),
        "scale": float(rng.choice([1e-3, 1, 1e4])),
        "crossed": bool(rng.random() < 0.4),
        "lacking": float(rng.choice([0, 0, 0.3])),  # the share of agents that never read it
        "wild": 0,
    }
    sizes = class_sizes(rng, fleet) if own["crossed"] else [each["agents"] for each in fleet["classes"]]
    return own | {"classes": random_classes(rng, own, sizes)}


def quantities_of(fleet: Keys) -> list[Keys]:
    """Each as a fleet of its own."""
    return [fleet, *(fleet | each for each in fleet.get("further", ()))]


def class_sizes(rng: np.random.Generator, fleet: Keys) -> list[int]:
    """Up to four, down to one agent each."""
    odds = np.exp(rng.uniform(-4, 0, rng.integers(1, 5)))
    return (1 + rng.multinomial(fleet["agents"] - len(odds), odds / odds.sum())).tolist()


def random_classes(rng: np.random.Generator, fleet: Keys, members: list[int]) -> list[Keys]:
    """Near enough to each other to be confused."""
    rate, apart = np.exp(rng.uniform(-3.5, 0)), rng.choice([0.3, 1])
    spread, unequal = rng.choice([0, 0.1, 0.4]), rng.choice([0, 0.7])
    classes = []
    for count in members:
        if fleet["distribution"] in RAW:
            mean = min(rate * np.exp(rng.normal(0, apart)), 0.7)
            numbers = {"mean": mean, "spread": spread * mean}
        else:
            numbers = {"mean": rng.normal(0, apart), "sd": np.exp(rng.normal(0, unequal)), "spread": spread}
        classes.append({"agents": int(count)} | {key: float(f"{each:.2g}") for key, each in numbers.items()})
    return classes


class Sample(NamedTuple):
    """One realization. Its arrays have a column for each agent."""

    readings: np.ndarray
    truth: np.ndarray
    healthy: np.ndarray
    labels: np.ndarray
    slow: np.ndarray


def moves(rng: np.random.Generator, motion: str | None, ticks: int, classes: int) -> np.ndarray:
    """Each class's shift at each tick."""
    now = np.arange(ticks)[:, None]
    match motion:
        case "walk":
            return rng.normal(0, 0.02, (ticks, classes)).cumsum(axis=0)
        case "cycle":
            return np.sin(2 * np.pi * (now / 300 + rng.random(classes)))
        case "step":
            return 2.0 * (now >= ticks // 2) * (np.arange(classes) == 0)
    return np.zeros((ticks, classes))


def after_jump(fleet: Keys) -> range:
    """The rows in which the slowest agents take their first 30 readings after a step."""
    rate = (1 - fleet.get("missed", 0)) * fleet.get("slow_rate", 1) * (1 - fleet.get("faults.offline", 0))
    first = fleet["ticks"] // 2
    return range(first, first + round(30 / rate) * (fleet.get("motion") == "step"))


def sample(rng: np.random.Generator, fleet: Keys) -> Sample:
    classes, name = fleet["classes"], fleet["distribution"]
    shape = ticks, agents = fleet["ticks"], fleet["agents"]
    labels = np.repeat(np.arange(len(classes)), [each["agents"] for each in classes])
    labels = rng.permutation(labels) if fleet.get("crossed") else labels
    mean, sd, spread = (
        np.array([each.get(key, 1) for each in classes])[labels] for key in ("mean", "sd", "spread")
    )
    means = mean + spread * rng.uniform(-1, 1, agents)
    shifts = moves(rng, fleet.get("motion"), ticks, len(classes))[:, labels]
    if name in RAW:  # a rate moves by a factor, and a chance stays under 1
        truth = np.minimum(means * np.exp(shifts / 2), 0.98)
        readings = RAW[name](rng, truth).astype(float)
    else:
        truth, noise, carried = means + shifts, NOISES[name](rng, shape), fleet.get("autocorrelation", 0)
        noise[1:] *= np.sqrt(1 - carried**2)
        readings = truth + sd * lfilter([1], [1, -carried], noise, axis=0)

    slow = rng.permutation(agents) < fleet.get("slow", 0) * (agents - 1)
    taken = rng.random(shape) < (1 - fleet.get("missed", 0)) * np.where(slow, fleet.get("slow_rate", 1), 1)
    taken[-1] |= ~taken.any(axis=0)  # an agent with no reading would be left out of the graph
    faulty = rng.permutation(agents) < bool(fleet.get("wild")) * agents / 20
    readings += fleet.get("wild", 0) * (faulty & (taken.cumsum(axis=0) == fleet.get("wild_reading")))
    if lacking := fleet.get("lacking"):
        taken &= rng.permutation(agents) >= lacking * agents
    scale = fleet.get("scale", 1)
    return Sample(scale * np.where(taken, readings, np.nan), scale * truth, ~faulty, labels, slow)
