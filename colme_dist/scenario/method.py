"""The `[method]` table: how agents judge their links and pool their sums."""

import math
from collections.abc import Iterable
from statistics import NormalDist
from typing import Annotated, Any, Literal, Self, get_args

from pydantic import Field, model_validator

from colme_dist.scenario.section import Section

Fold = Literal["mean", "sd", "kurtosis"]
FOLDS: tuple[Fold, ...] = get_args(Fold)

Estimated = Literal["local", "neighbourhood"]

_INTERVAL_KEYS = ("bound", "sigma", "kappa", "kurtosis_from", "kurtosis_z")
CUSTOM = "custom"  # stands for a user's own algorithm or rule
# The keys that only a built-in one reads.
REPLACED = {"algorithm": ("depth", "alpha_offset"), "rule": ("folds", "delta", "weighted", *_INTERVAL_KEYS)}
_PAPERS_DEFAULTS = {"rule": "intervals", "weighted": False, "shrink": False}

# Tracking has a rule and an estimator of its own, which leave no choice in these.
_TRACKING: dict[str, Any] = {
    "rule": "calibrated",
    "folds": ("mean",),
    "weighted": True,
    "shrink": True,
    "reconnect": True,
}
_TRACKING_DEPTH = 3  # each hop costs a tick of delay
_CANNOT_TRACK = {
    "c-colme": "its consensus takes ever longer to forget",
    "colme": "it hears from one peer a tick, so nearly all that it pools is out of date",
}


def for_tracking(keys: dict[str, Any]) -> dict[str, Any]:
    """The keys of a [method] table, less those that only a fixed mean has a use for."""
    unused = (*_TRACKING, "delta", *_INTERVAL_KEYS)
    return keys if keys.get("track") else {key: value for key, value in keys.items() if key not in unused}


class Method(Section):
    algorithm: Literal["b-colme", "c-colme", "colme", "local", "custom"] = "b-colme"
    depth: int = Field(4, ge=0, le=16)
    folds: tuple[Fold, ...] = FOLDS
    rule: Literal["calibrated", "intervals", "custom"] = "calibrated"
    bound: Literal["laplace", "gaussian", "student", "fourth-moment"] = "laplace"
    delta: float = Field(0.01, ge=1e-15, lt=1)
    sigma: Estimated | Annotated[float, Field(gt=0)] = "local"
    kappa: Estimated | Annotated[float, Field(ge=1)] | None = None  # found like sigma, unless set
    weighted: bool = True
    reconnect: bool = False
    shrink: bool = True
    early: bool = Field(default_factory=lambda keys: keys.get("shrink", False))
    track: bool = False
    rewire: bool = False
    thrifty: bool = False
    robust: bool = False
    warmup: int = Field(10, ge=2, le=1_000_000_000)
    kurtosis_from: int = Field(500, ge=2, le=1_000_000_000)
    kurtosis_z: float = Field(3.89, gt=0)
    alpha_offset: float = Field(20.0, gt=0)

    def for_each_of(self, quantities: int) -> Self:
        """Any quantity can cut a link, so each gets its share of the chance of a mistake."""
        if quantities == 1:
            return self
        tail = math.erfc(self.kurtosis_z / math.sqrt(2)) / 2 / quantities
        z = -NormalDist().inv_cdf(tail) if tail else self.kurtosis_z
        return self.model_copy(update={"delta": self.delta / quantities, "kurtosis_z": z})

    def changed(self, keys: Iterable[str]) -> list[str]:
        """Those of the keys that are not at their defaults."""
        return [key for key in keys if getattr(self, key) != Method.model_fields[key].default]

    @model_validator(mode="before")
    @classmethod
    def _defaults_follow_the_rule(cls, keys: Any) -> Any:
        """The paper's rule, named or implied by one of its keys, brings the paper's defaults."""
        if not isinstance(keys, dict):
            return keys
        if "warmup" in keys:  # as it is in every stored run, so those of version 0.1 keep their formulas
            keys = {"early": False} | keys
        if keys.get("track") is True:
            return _TRACKING | {"depth": _TRACKING_DEPTH} | keys
        rule = keys.get("rule", "intervals" if keys.keys() & _INTERVAL_KEYS else "calibrated")
        return _PAPERS_DEFAULTS | keys if rule == "intervals" else keys

    @model_validator(mode="after")
    def _can_track(self) -> Self:
        if not self.track:
            return self
        if reason := _CANNOT_TRACK.get(self.algorithm):
            raise ValueError(
                f'algorithm = "{self.algorithm}" cannot track: {reason}. Use "b-colme", or drop \'track\'.'
            )
        ignored = [key for key, value in _TRACKING.items() if getattr(self, key) != value]
        if key := next(iter(ignored + self.changed(["delta", *_INTERVAL_KEYS])), None):
            raise ValueError(
                f"tracking judges links and pools in its own way, and would ignore this '{key}'. "
                f"Drop '{key}', or 'track'."
            )
        return self

    @model_validator(mode="after")
    def _no_key_is_ignored(self) -> Self:
        if self.rule == "calibrated" and (keys := self.changed(_INTERVAL_KEYS)):
            raise ValueError(
                f"'{keys[0]}' belongs to rule = \"intervals\", and the calibrated rule would ignore it. "
                f"Set that rule, or drop '{keys[0]}'."
            )
        return self

    @model_validator(mode="after")
    def _can_be_robust(self) -> Self:
        if self.robust and self.algorithm not in ("b-colme", "local"):
            raise ValueError(
                f'algorithm = "{self.algorithm}" cannot be robust: the defence is for B-colME. '
                "Use \"b-colme\", or drop 'robust'."
            )
        return self

    @model_validator(mode="after")
    def _early_shrinks(self) -> Self:
        if self.early and not self.shrink:
            raise ValueError("'early' hands over to a shrunk estimate. Set shrink = true, or drop 'early'.")
        return self
