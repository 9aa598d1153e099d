"""Shards as Ray actors: placing them, calling them, and telling how one was lost."""

import math
import secrets
import time
from collections import Counter
from collections.abc import Callable, Iterable
from dataclasses import replace
from typing import Any

import numpy as np
import ray
from ray.exceptions import RayError, RayTaskError

from colme_dist.errors import InputError
from colme_dist.runtime.engine import Capacity, ShardLost
from colme_dist.runtime.host import Grant, Report, Rows, ShardError
from colme_dist.runtime.on_ray.actor import ShardActor
from colme_dist.runtime.on_ray.nodes import (
    Node,
    all_nodes,
    check_installed,
    check_version,
    room_for,
    wait_for_nodes,
)
from colme_dist.runtime.on_ray.restoring import send_plan
from colme_dist.runtime.on_ray.user_code import Parcel, show_printed
from colme_dist.runtime.placement import Plan
from colme_dist.runtime.shard import Outcome, Snapshot
from colme_dist.runtime.transport.mesh import Address, PeerLost
from colme_dist.scenario.custom import BUILT_IN, Custom

PATIENCE = 30.0  # seconds of silence, beyond the usual, after which a shard counts as hung
_BULK_PATIENCE = 600.0  # for compiling kernels, or moving a whole shard
_STRAGGLERS = 3.0  # seconds to hear how the other shards fared, once one has failed
_MOST_PER_CPU = 64


class RayEngine:
    name = "ray"
    shard_overhead = 200_000_000

    def __init__(
        self, private: bool, custom: Custom, cpus: int, wait_seconds: float, meanwhile: Callable[[], None]
    ) -> None:
        """`cpus` are asked of a cluster that has none free. `meanwhile` is called while the actors start."""
        self._meanwhile = meanwhile
        self._private, self._cpus, self._wait_seconds = private, cpus, wait_seconds
        self._parcel = Parcel.of(custom, private) if custom.parts else None
        self._actors: list[Any] = []
        self._nodes: list[Node] = []
        self._placed: list[Node] = []  # each shard's

    def capacity(self) -> Capacity:
        self._nodes = (
            all_nodes() if self._private else wait_for_nodes(self._cpus, self._wait_seconds, self._nodes)
        )
        if not self._nodes:
            raise ShardLost("the run's own Ray has stopped")
        return Capacity(cpus=int(self._free_cpus), nodes=len(self._nodes))

    def free_memory(self, shards: int) -> int | None:
        return None if self._private else room_for(self._spread(shards))

    def start(self, shards: int, plans: Iterable[Plan]) -> list[str]:
        self._place(shards)
        introductions = [actor.introduce.remote() for actor in self._actors]
        self._meanwhile()
        addresses: list[Address] = []
        loading = []
        for plan in plans:  # made while the actors start
            if not addresses:
                addresses = self._greet(introductions)
                self._send_users_code()
            call = send_plan(self._actors[plan.shard], replace(plan, custom=BUILT_IN), self._answer)
            loading.append((plan.shard, call))
            if len(loading) > 2 * shards:  # or many realizations would pile up in the object store
                self._gather([loading.pop(0)], _BULK_PATIENCE)
            if len(loading) == 1 and shards > self._free_cpus + 1:
                self._gather(loading, _BULK_PATIENCE)  # one compiles, and the rest find its cache
        self._gather(loading, _BULK_PATIENCE)
        secret = secrets.token_bytes(32)
        calls = [actor.connect.remote(n, addresses, secret, PATIENCE) for n, actor in enumerate(self._actors)]
        self._gather(list(enumerate(calls)), PATIENCE + _STRAGGLERS)
        return [node.name for node in self._placed]

    def advance(self, grants: list[Grant], expected_seconds: float) -> Callable[[], list[Report]]:
        patience = PATIENCE + 10 * expected_seconds
        calls = [actor.run.remote(grant, patience) for actor, grant in zip(self._actors, grants, strict=True)]
        printed = [actor.printed.remote() for actor in self._actors] if self._parcel else []

        def reports() -> list[Report]:
            try:
                return self._gather(list(enumerate(calls)), patience + _STRAGGLERS)
            finally:
                show_printed(printed, _STRAGGLERS)

        return reports

    def snapshots(self) -> list[Snapshot]:
        return self._from_all("snapshots")

    def read(self, wanted: dict[int, list[Rows]]) -> Callable[[], dict[int, list[np.ndarray]]]:
        calls = [(shard, self._actors[shard].read.remote(rows)) for shard, rows in wanted.items()]
        return lambda: dict(zip(wanted, self._gather(calls, _BULK_PATIENCE), strict=True))

    def outcomes(self) -> list[Outcome]:
        return self._from_all("outcomes")

    def stop(self) -> None:
        for actor in self._actors:
            ray.kill(actor)
        self._actors = []

    @property
    def _free_cpus(self) -> float:
        return sum(node.cpus for node in self._nodes)

    def _spread(self, shards: int) -> list[Node]:
        """Each shard's node. Where shards outnumber the CPUs, they share them."""
        counts: Counter[Node] = Counter()
        for _ in range(shards):
            counts[min(self._nodes, key=lambda node: (counts[node] / node.cpus, -node.cpus))] += 1
        return list(counts.elements())

    def _place(self, shards: int) -> None:
        if shards > _MOST_PER_CPU * self._free_cpus:
            raise InputError(
                f"Cannot place {shards:,} shards on {self._free_cpus:g} free CPUs: "
                f"a CPU takes at most {_MOST_PER_CPU}. Use fewer --shards, or add nodes."
            )
        self._placed = self._spread(shards)
        actor, counts = ray.remote(ShardActor), Counter(self._placed)
        for node in self._placed:
            # On a private Ray nothing is reserved, so that another thread's run need not wait for this one.
            cpus = 0 if self._private else min(1.0, math.floor(1000 * node.cpus / counts[node]) / 1000)
            self._actors.append(actor.options(num_cpus=cpus, label_selector=node.selector).remote())

    def _greet(self, introductions: list[Any]) -> list[Address]:
        _, waiting = ray.wait(
            introductions, num_returns=len(introductions), timeout=PATIENCE + 3 * len(introductions)
        )
        addresses = []
        for shard, introduction in enumerate(introductions):
            if introduction in waiting:
                self._nodes = []  # they are not ours after all
                raise ShardLost(f"{self._label(shard)} did not start: its node is gone, or its CPU was taken")
            node = f"node {self._placed[shard].name}"
            try:
                version, address = ray.get(introduction)
            except RayError as error:
                check_installed(error, node)
                raise ShardLost(f"{self._label(shard)} died as it started") from error
            check_version(version, node)
            addresses.append(address)
        return addresses

    def _send_users_code(self) -> None:
        if self._parcel:
            calls = [actor.adopt.remote(self._parcel) for actor in self._actors]
            self._gather(list(enumerate(calls)), _BULK_PATIENCE)

    def _answer(self, shard: int, call: Any) -> Any:
        return self._gather([(shard, call)], _BULK_PATIENCE)[0]

    def _from_all(self, method: str) -> list[Any]:
        calls = [getattr(actor, method).remote() for actor in self._actors]
        return [each for part in self._gather(list(enumerate(calls)), _BULK_PATIENCE) for each in part]

    def _gather(self, calls: list[tuple[int, Any]], patience: float) -> list[Any]:
        """The results of calls to shards, or the error that best explains why there are none."""
        deadline = time.monotonic() + patience
        shard_of = {call: shard for shard, call in calls}
        results, errors, waiting = {}, {}, list(shard_of)
        while waiting and time.monotonic() < deadline:
            ready, waiting = ray.wait(waiting, num_returns=len(waiting), timeout=0.2)
            for call in ready:
                try:
                    results[call] = ray.get(call)
                except RayError as error:
                    errors[shard_of[call]] = error.cause if isinstance(error, RayTaskError) else error
                    deadline = min(deadline, time.monotonic() + _STRAGGLERS)
        if errors or waiting:
            raise self._explain(errors, [shard_of[call] for call in waiting])
        return [results[call] for _, call in calls]

    def _explain(self, errors: dict[int, BaseException], silent: list[int]) -> Exception:
        for shard, error in errors.items():
            if isinstance(error, InputError):
                return InputError(f"Cannot start {self._label(shard)}: {error}")
            if not isinstance(error, RayError | PeerLost):
                return ShardError(
                    str(error) if isinstance(error, ShardError) else f"Shard {shard} failed: {error!r}"
                )
        if dead := [shard for shard, error in errors.items() if isinstance(error, RayError)]:
            return ShardLost(f"{self._label(dead[0])} died")
        if silent:
            return ShardLost(f"{' and '.join(map(self._label, silent))} stopped answering")
        return ShardLost(
            f"{next(iter(errors.values()))} (nodes must be able to reach each other on any TCP port)"
        )

    def _label(self, shard: int) -> str:
        return f"shard {shard} on {self._placed[shard].name}"
