"""A whole scenario."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from colme_dist.scenario.data import Data
from colme_dist.scenario.fleet import Fleet
from colme_dist.scenario.graph import GraphSettings
from colme_dist.scenario.live import Live
from colme_dist.scenario.method import Method
from colme_dist.scenario.network import Faults, Network
from colme_dist.scenario.real import Real
from colme_dist.scenario.section import Section

DEFAULT_TICKS = 2500

_Error = Annotated[float, Field(gt=0)]


class Scenario(Section):
    format: Literal[1] = 1
    ticks: int | None = Field(None, ge=1, le=1_000_000_000)
    seed: int = Field(0, ge=0, lt=2**63)
    realizations: int = Field(1, ge=1, le=10_000)
    quantity: str | None = Field(None, coerce_numbers_to_str=True)  # the only one to run, of several
    epsilon: _Error | tuple[_Error, ...] | None = None  # one for all quantities, or for each
    fleet: Fleet | None = None
    data: Data | None = None
    live: Live | None = None
    graph: GraphSettings = GraphSettings()
    method: Method = Method()
    network: Network = Network()
    faults: Faults = Faults()
    real: Real | None = None

    @property
    def lossy(self) -> bool:
        """Whether a message may fail to arrive at the next tick."""
        return not self.network.perfect or self.faults.churn

    @property
    def lockstep(self) -> bool:
        """Whether every link carries a plain message of its own each way at every tick, without fail."""
        return not (self.lossy or self.addressed or self.method.robust)

    @property
    def addressed(self) -> bool:
        """Whether each message must be made and routed by itself."""
        method = self.method
        return (
            method.rewire or method.thrifty or self.network.broadcast or self.faults.liars or bool(self.real)
        )

    def epsilon_of(self, quantity: int) -> float | None:
        return self.epsilon[quantity] if isinstance(self.epsilon, tuple) else self.epsilon

    def of(self, quantity: int) -> Self:
        """With a fleet that has only that quantity, by its place."""
        if not self.fleet:
            return self
        return self.model_copy(update={"fleet": self.fleet.of(quantity), "quantity": None})

    @model_validator(mode="after")
    def _has_one_source(self) -> Self:
        sources = [f"a [{name}]" for name in ("fleet", "data", "live") if getattr(self, name) is not None]
        if not sources:
            raise ValueError("it has no readings. Add a [fleet] or a [data] table, or pass --data FILE.")
        if len(sources) > 1:
            raise ValueError(f"it has both {sources[0]} and {sources[1]} table. Keep one.")
        if self.live and self.quantity is not None:
            raise ValueError(
                "a live run takes its quantities from live.field. Set that, and drop 'quantity'."
            )
        return self

    @model_validator(mode="after")
    def _epsilon_has_a_truth(self) -> Self:
        if self.epsilon is not None and self.live:
            raise ValueError("live readings have no true mean to be within 'epsilon' of. Drop 'epsilon'.")
        if self.epsilon is not None and self.data and self.method.track:
            raise ValueError(
                "recorded readings have no true mean of the moment to be within 'epsilon' of. "
                "Drop 'epsilon', or method.track."
            )
        return self

    @model_validator(mode="after")
    def _devices_can_join(self) -> Self:
        if self.real and self.live:
            raise ValueError(
                "a live fleet's graph is not known ahead, so devices cannot join it. Drop [real]."
            )
        if self.real and self.realizations > 1:
            raise ValueError("real devices take part in one realization. Set realizations = 1.")
        return self

    @model_validator(mode="after")
    def _network_has_links(self) -> Self:
        if self.method.algorithm == "colme" and self.lossy:
            raise ValueError(
                "colme asks its peers directly, so it has no links to lose messages or agents on. "
                "Use b-colme or c-colme, or drop [network], faults.offline and faults.late."
            )
        if self.method.algorithm == "colme" and not self.lockstep:
            raise ValueError(
                "colme asks all its peers in turn, so it cannot rewire, be thrifty, broadcast or have liars. "
                "Use b-colme or c-colme."
            )
        return self
