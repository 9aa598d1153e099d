"""The `[fleet]` table: synthetic agents and the classes they draw their readings from."""

import math
from typing import Any, Literal, Self

from pydantic import Field, PrivateAttr, model_serializer, model_validator

from colme_dist.core.arithmetic import LARGEST
from colme_dist.scenario.quantities import joined, split
from colme_dist.scenario.section import Section

Distribution = Literal[
    "gaussian",
    "uniform",
    "triangular",
    "uniform4",
    "rademacher",
    "laplace",
    "student-t",
    "lognormal",
    "bernoulli",
    "poisson",
    "exponential",
]

# The distributions that have a parameter: its key and its default.
_PARAMETERS = {
    "student-t": ("df", 5.0),
    "lognormal": ("shape", 0.5),
    "bernoulli": ("p", 0.5),
    "poisson": ("rate", 3.0),
}
_KURTOSES = {
    "gaussian": 3,
    "uniform": 1.8,
    "triangular": 2.4,
    "uniform4": 2.7,
    "rademacher": 1,
    "laplace": 6,
    "exponential": 9,
}
_LARGEST_RATE = 500  # e to the minus rate must not round to 0
# The distributions that a mean alone describes, with the largest that it can be.
RAW_LIMITS = {"poisson": _LARGEST_RATE, "bernoulli": 1, "exponential": LARGEST}


class Cycle(Section):
    amplitude: float = Field(1.0, ge=0, le=LARGEST)
    period: float = Field(ge=2)  # ticks
    phase: float = Field(0.0, ge=-1, le=1)  # turns


class Step(Section):
    tick: int = Field(ge=2)
    by: float = Field(ge=-LARGEST, le=LARGEST)


class Switch(Section):
    """A share of the whole fleet moves to the next class, and from the last to the first."""

    tick: int = Field(ge=2)
    share: float = Field(gt=0, le=1)


class AgentClass(Section):
    """Its keys may be lists, with an entry for each quantity. Its fields are then those of the first."""

    mean: float = Field(0.0, ge=-LARGEST, le=LARGEST)
    sd: float = Field(1.0, ge=0, le=LARGEST)
    distribution: Distribution = "gaussian"
    share: float | None = Field(None, gt=0, le=1)
    df: float | None = Field(None, gt=2)
    shape: float | None = Field(None, ge=0.001, le=5)
    p: float | None = Field(None, gt=0, lt=1)
    rate: float | None = Field(None, gt=0, le=_LARGEST_RATE)
    autocorrelation: float = Field(0.0, gt=-1, lt=1)
    resolution: float = Field(0.0, ge=0)
    raw: bool = Field(False, strict=True)
    spread: float = Field(0.0, ge=0, le=LARGEST)
    offset_sd: float = Field(0.0, ge=0, le=LARGEST)
    walk: float = Field(0.0, ge=0, le=LARGEST)
    own_walk: float = Field(0.0, ge=0, le=LARGEST)
    cycle: Cycle | None = None
    steps: tuple[Step, ...] = ()
    _several: tuple["AgentClass", ...] = PrivateAttr(())

    @property
    def by_quantity(self) -> tuple["AgentClass", ...]:
        return self._several or (self,)

    @property
    def alike(self) -> bool:
        """Whether its agents share one mean."""
        return not any(each.spread or each.offset_sd or each.own_walk for each in self.by_quantity)

    @property
    def moves(self) -> bool:
        return any(each.walk or each.own_walk or each.cycle or each.steps for each in self.by_quantity)

    @property
    def parameter(self) -> float:
        """The value of the distribution's own parameter, or 0 if it has none."""
        if self.distribution not in _PARAMETERS:
            return 0.0
        key, default = _PARAMETERS[self.distribution]
        return getattr(self, key) or default

    @property
    def kurtosis(self) -> float:
        """The plain kurtosis of the distribution, before any autocorrelation or rounding."""
        value = self.parameter
        match self.distribution:
            case "student-t":
                return 3 + 6 / (value - 4) if value > 4 else math.inf
            case "lognormal":
                growth = math.exp(value**2)
                return growth**4 + 2 * growth**3 + 3 * growth**2 - 3
            case "bernoulli":
                return 1 / (value * (1 - value)) - 3
            case "poisson":
                return 3 + 1 / value
        return float(_KURTOSES[self.distribution])

    @model_validator(mode="before")
    @classmethod
    def _raw_readings_follow_their_mean(cls, keys: Any) -> Any:
        if not isinstance(keys, dict) or keys.get("raw") is not True:
            return keys
        name = str(keys.get("distribution"))
        if name not in RAW_LIMITS:
            raise ValueError(f"raw = true needs one of the distributions {', '.join(RAW_LIMITS)}. Set one.")
        own_key = _PARAMETERS.get(name, ("mean",))[0]
        mean = keys.get("mean", keys.get(own_key))
        if not isinstance(mean, int | float) or not 0 < mean < RAW_LIMITS[name]:
            raise ValueError(f"raw {name} readings need a mean between 0 and {RAW_LIMITS[name]:g}. Set one.")
        variance = {"poisson": mean, "bernoulli": mean * (1 - mean), "exponential": mean**2}[name]
        implied = {"mean": mean, own_key: mean, "sd": math.sqrt(variance), "autocorrelation": 0}
        for key, value in implied.items():
            if keys.get(key) not in (None, value):
                raise ValueError(f"raw readings with this mean have {key} = {value:g}. Drop '{key}'.")
        return keys | implied

    @model_validator(mode="after")
    def _raw_means_are_possible(self) -> Self:
        if self.raw and self.spread > (room := min(self.mean, RAW_LIMITS[self.distribution] - self.mean)):
            raise ValueError(
                f"some raw readings would have an impossible mean. Keep 'spread' within {room:g}."
            )
        return self

    @model_validator(mode="after")
    def _parameter_fits(self) -> Self:
        for distribution, (key, _) in _PARAMETERS.items():
            if getattr(self, key) is not None and distribution != self.distribution:
                raise ValueError(
                    f"'{key}' belongs to distribution = \"{distribution}\". Set that, or drop '{key}'."
                )
        return self

    @model_validator(mode="wrap")  # last, so that the others see one quantity at a time
    @classmethod
    def _one_for_each_quantity(cls, keys: Any, validate: Any) -> Any:
        if not isinstance(keys, dict):
            return validate(keys)
        parts = split(keys)
        if isinstance(keys.get("distribution"), list | tuple):  # a parameter is for those that have it
            for name, (key, _) in _PARAMETERS.items():
                for part in parts if name in keys["distribution"] else ():
                    part[key] = part.get(key) if part.get("distribution") == name else None
        several = tuple(map(validate, parts))
        first = several[0].model_copy()
        first._several = several if len(several) > 1 else ()
        return first if first._several else several[0]

    @model_serializer(mode="wrap")
    def _with_lists(self, dump: Any) -> Any:
        return joined([dump(each) for each in self._several], "mean") if self._several else dump(self)


class Fleet(Section):
    agents: int = Field(1000, ge=1)
    classes: tuple[AgentClass, ...] = Field(min_length=1)
    switches: tuple[Switch, ...] = ()

    @property
    def moves(self) -> bool:
        """Whether any agent's mean ever changes."""
        return bool(self.switches) or any(each.moves for each in self.classes)

    @property
    def quantities(self) -> tuple[str, ...]:
        """Their names, only where there are several."""
        count = max(len(each.by_quantity) for each in self.classes)
        return tuple(str(number + 1) for number in range(count)) if count > 1 else ()

    def of(self, quantity: int) -> Self:
        """One quantity alone, by its place. A class with no list is the same in all."""
        classes = tuple(each.by_quantity[quantity % len(each.by_quantity)] for each in self.classes)
        return self.model_copy(update={"classes": classes})

    @property
    def shares(self) -> list[float]:
        """Each class's share of the fleet. Classes that state none divide the rest equally."""
        stated = [each.share for each in self.classes if each.share is not None]
        rest = (1 - sum(stated)) / max(len(self.classes) - len(stated), 1)
        return [rest if each.share is None else each.share for each in self.classes]

    @model_validator(mode="after")
    def _switches_lead_somewhere(self) -> Self:
        if self.switches and len(self.classes) == 1:
            raise ValueError("agents cannot switch, as there is one class. Add another, or drop 'switches'.")
        return self

    @model_validator(mode="after")
    def _classes_have_the_same_quantities(self) -> Self:
        if len(counts := sorted({len(each.by_quantity) for each in self.classes} - {1})) > 1:
            raise ValueError(
                f"one class has {counts[0]} quantities, and another {counts[1]}. Give each the same."
            )
        return self

    @model_validator(mode="after")
    def _shares_add_up(self) -> Self:
        if min(self.shares) <= 1e-9 or abs(sum(self.shares) - 1) > 0.011:  # 0.33 three times will do
            stated = sum(each.share or 0 for each in self.classes)
            raise ValueError(
                f"the classes' shares add up to {stated:g}. "
                "Make them add up to 1, or to less if other classes are to divide the rest."
            )
        return self
