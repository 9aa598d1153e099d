"""Where a tick's time goes, how near that is to the memory's speed, and what a far larger fleet would need.

python benchmarks/anatomy.py
"""

import cProfile
import time

import numpy as np

import colme_dist
from colme_dist.runtime.memory import memory_needed
from colme_dist.scenario.load import load_scenario
from colme_dist.world.world import make_world

# The benchmark preset, in bytes.
DEGREE, SUMMARY, PAYLOAD, ECHO, CACHE_LINE = 10, 16, 64, 32, 64
RECORD = SUMMARY + PAYLOAD
# An echo read and written; the neighbour's summary and payload; two weights, indices and verdicts.
MOVED_PER_LINK = 2 * ECHO + 2 * CACHE_LINE + 70
MOVED_PER_AGENT = DEGREE * MOVED_PER_LINK + 500
TRUTH = 21  # every shard is told each agent's class, mean, faults and shard, and indexes them once
PARTS = {
    "pass_tables": "pass tables",
    "judge": "judge links",
    "summarize": "summarize",
    "listen": "survey",
    "_draw_gaussians": "draw readings",
}
METHODS = {"the paper's rule": {}, "the default method": {"method": {}}}


def run(agents: int, ticks: int, shards: int = 1, method: str = "the paper's rule") -> colme_dist.Result:
    overrides = {"fleet.agents": agents, "ticks": ticks, **METHODS[method]}
    return colme_dist.run("benchmark", overrides=overrides, engine="inline", shards=shards)


def profile(agents: int, ticks: int, method: str) -> float:
    """Print the shares of a tick, and return the seconds for one agent's."""
    with cProfile.Profile() as profiler:
        seconds = run(agents, ticks, method=method).info["tick_seconds"]
    rows = profiler.getstats()
    # The outermost function of each name takes longest.
    shares = {
        label: max([0, *(row.totaltime for row in rows if getattr(row.code, "co_name", "") == name)])
        / seconds
        for name, label in PARTS.items()
    }
    shares["the rest"] = 1 - sum(shares.values())
    print(
        f"{method}, {agents:,} agents: {seconds / agents / ticks * 1e9:.0f} ns for an agent's tick;", end=" "
    )
    print(", ".join(f"{label} {share:.0%}" for label, share in shares.items()))
    return seconds / agents / ticks


def bandwidth() -> float:
    """Bytes a second that one core reads and writes back, going through memory in order."""
    numbers, times = np.ones(100_000_000), []
    for _ in range(5):
        began = time.perf_counter()
        numbers += 1
        times.append(time.perf_counter() - began)
    return 2 * numbers.nbytes / min(times)


def copies(shards: int) -> float:
    """How many other shards hold a neighbour of an agent, in a random regular graph."""
    return (shards - 1) * (1 - (1 - 1 / shards) ** DEGREE)


def main() -> None:
    for method in reversed(METHODS):
        run(100, 20, method=method)
        profile(10_000, 2000, method)
        agent_seconds = profile(1_000_000, 30, method)
    moved, most = MOVED_PER_AGENT / agent_seconds, bandwidth()
    print(f"That moves about {moved / 1e9:.0f} GB/s: {moved / most:.0%} of one core's {most / 1e9:.0f} GB/s.")

    print("\nFrame bytes for an agent and tick, with 100,000 agents:")
    for shards in (2, 4, 16, 64):
        measured, model = run(100_000, 3, shards).info["frame_bytes"] / 300_000, copies(shards) * RECORD
        print(f"{shards:3} shards: {measured:6.1f} measured, {model:6.1f} by the model")

    agents, per_node, link = 100_000_000, 4, 25e9 / 8
    arrays = memory_needed(make_world(load_scenario("benchmark", {"fleet.agents": agents})))
    print(f"\n{agents:,} agents, {per_node} shards a node, 25 Gbit/s a node:")
    for shards in (16, 64, 256):
        frames = agents * copies(shards) * RECORD
        memory = arrays + agents * (copies(shards) * (RECORD + PAYLOAD) + shards * TRUTH)
        wire = frames * (shards - per_node) / (shards - 1) / (shards / per_node) / link
        print(
            f"{shards:3} shards: {memory / shards * per_node / 1e9:3.0f} GB a node, {frames / 1e9:.0f} GB of "
            f"frames a tick, {agents * agent_seconds / shards:.2f} s computing and {wire:.2f} s on the wire"
        )


if __name__ == "__main__":
    main()
