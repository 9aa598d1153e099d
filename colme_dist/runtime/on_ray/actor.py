"""A shard as a Ray actor: a host, and the mesh that joins it to its neighbours."""

import copy
import io
import sys
import time
from dataclasses import replace

import numpy as np
import ray

from colme_dist.runtime.frames.wire import FrameError
from colme_dist.runtime.host import Grant, Host, Report, ShardError
from colme_dist.runtime.on_ray.restoring import Restorer, Wanted
from colme_dist.runtime.on_ray.user_code import Parcel
from colme_dist.runtime.placement import Plan
from colme_dist.runtime.transport.mesh import Address, Mesh
from colme_dist.scenario.custom import BUILT_IN
from colme_dist.state import Outline
from colme_dist.version import __version__


class ShardActor(Host):
    def __init__(self) -> None:
        super().__init__()
        self._mesh = Mesh(ray.util.get_node_ip_address())
        self._neighbours: set[int] = set()
        self._custom = BUILT_IN

    def introduce(self) -> tuple[str, Address]:
        return __version__, self._mesh.address

    def adopt(self, parcel: Parcel) -> None:
        """Take a user's rule and algorithm."""
        self._custom = parcel.opened()
        sys.stdout, sys.stderr = self._streams = io.StringIO(), io.StringIO()

    def printed(self) -> list[str]:
        """What has gone to standard output and error since the last call."""
        texts = [stream.getvalue() for stream in self._streams]
        for stream in self._streams:
            stream.truncate(stream.seek(0))
        return texts

    def take(self, plan: Plan) -> None:
        # Arrays from the object store are read-only, and would pin its memory. The state is only read once.
        ours = replace(copy.deepcopy(replace(plan, state=None)), state=plan.state, custom=self._custom)
        self._neighbours.update(self.load(ours))

    def begin_restoring(self, plan: Plan, outlines: dict[str, Outline]) -> Wanted | None:
        """Take a plan whose state is too large to come with it."""
        self._restorer = Restorer(outlines, lambda state: self.take(replace(plan, state=state)))
        return self._restorer.wanted()

    def restore(self, rows: np.ndarray) -> Wanted | None:
        self._restorer.give(rows)
        return self._restorer.wanted()

    def connect(self, number: int, addresses: list[Address], secret: bytes, patience: float) -> None:
        self._mesh.connect(number, {other: addresses[other] for other in self._neighbours}, secret, patience)

    def run(self, grant: Grant, patience: float) -> Report:
        report = Report([])
        try:
            for shard in self.advance(grant, report):
                start = time.perf_counter()
                try:
                    report.frame_bytes += self._mesh.exchange(shard.exchange, patience)
                except FrameError as error:
                    raise ShardError(
                        f"Shard {shard.number} failed at tick {shard.tick + 1}: {error}"
                    ) from None
                report.waiting_seconds += time.perf_counter() - start
        except Exception:
            self._mesh.close()  # so that the neighbours stop waiting
            raise
        return report
