"""The `[graph]` table: who can hear whom."""

from pathlib import Path
from typing import Any, Literal, Self

from pydantic import Field, model_validator

from colme_dist.scenario.section import Section

DEFAULT_DEGREE = 20
NEAREST_DEGREE = 8  # the point of positions is that the few nearest are the most alike

Kind = Literal["regular", "erdos-renyi", "geometric", "ring", "grid", "complete", "edges", "nearest"]


class GraphSettings(Section):
    kind: Kind = "regular"
    degree: int | None = Field(None, ge=0)
    radius: float | None = Field(None, gt=0)
    path: Path | None = None
    positions: Path | None = None

    @property
    def file(self) -> Path | None:
        return self.path or self.positions

    @model_validator(mode="before")
    @classmethod
    def _infer_kind(cls, keys: Any) -> Any:
        if isinstance(keys, dict) and "kind" not in keys:
            for key, kind in [("path", "edges"), ("radius", "geometric"), ("positions", "nearest")]:
                if keys.get(key) is not None:
                    return {**keys, "kind": kind}
        return keys

    @model_validator(mode="after")
    def _keys_fit_kind(self) -> Self:
        if self.kind == "edges" and self.path is None:
            raise ValueError('kind = "edges" needs a file. Set graph.path.')
        if self.kind != "edges" and self.path is not None:
            raise ValueError(f"kind = \"{self.kind}\" reads no file. Drop 'kind' or 'path'.")
        if self.kind == "nearest" and self.positions is None:
            raise ValueError('kind = "nearest" needs a table of positions. Set graph.positions.')
        if self.kind != "nearest" and self.positions is not None:
            raise ValueError(f"kind = \"{self.kind}\" takes no positions. Drop 'kind' or 'positions'.")
        if self.kind != "geometric" and self.radius is not None:
            raise ValueError(f"kind = \"{self.kind}\" has no radius. Drop 'kind' or 'radius'.")
        return self
