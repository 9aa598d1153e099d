"""How much memory a run needs, and whether there is that much."""

from colme_dist.errors import InputError
from colme_dist.health.inspector import is_inspected
from colme_dist.health.logbook import BYTES_PER_AGENT
from colme_dist.method.catalog import choose_pooling, layout_of
from colme_dist.runtime.machine import available_memory, free_address_space
from colme_dist.world.networks.choice import choose_network
from colme_dist.world.world import World

_MOST_LINK_ENDS = 2**31 - 1  # links are numbered in 32 bits
_PER_AGENT, _PER_LINK_END = 560, 32  # bytes whatever the method: moments, truth, results; indices, weights
_PER_REACH_END = 48  # while the pairs in radio range are found and sorted; 4 of them are kept
_PER_WEIGHED_END = 44  # at most, for a user's rule
_PER_TICK = 500  # a row of ticks.csv, and its copies while it is written
_PER_CLASS_TICK = 150  # likewise for details/classes.csv, with `epsilon`


def memory_needed(world: World) -> int:
    """About how many bytes the arrays of a run take, in all its processes together."""
    scenario, custom = world.scenario, world.custom
    pooling, layout = choose_pooling(scenario.method, custom), layout_of(scenario.method, custom)
    summary = layout.summary_size
    per_agent = _PER_AGENT + 8 * (
        2 * summary + 2 * layout.payload_size + sum(each.memory_size for each in custom.parts.values())
    )
    payload, echo = 8 * layout.payload_size, 8 * layout.echo_size
    in_network = choose_network(scenario).bytes_per_link(scenario.network, 8 * summary, payload, echo)
    per_end = _PER_LINK_END + echo + 8 * pooling.link_floats + in_network
    per_end += _PER_WEIGHED_END * (custom.rule is not None)
    ends = world.link_ends_held + world.places * scenario.method.rewire
    per_quantity = world.places * per_agent + ends * per_end + world.ticks * _PER_TICK
    if scenario.epsilon is not None:
        per_quantity += 20 * world.places + ends + world.ticks * len(world.class_names) * _PER_CLASS_TICK
    each = world.dimensions * per_quantity + 4 * world.reach_ends
    observer = world.places * world.dimensions * BYTES_PER_AGENT * is_inspected(world)
    return scenario.realizations * each + observer + _PER_REACH_END * world.reach_ends


def check_fits(world: World, cluster: int | None, shards: int = 1, shard_overhead: int = 0) -> None:
    """Refuse a run that would not fit in this machine, or in a cluster of so many bytes."""
    needed, available = memory_needed(world), available_memory() if cluster is None else cluster
    free = f"and {available / 1e9:,.1f} GB is free"
    if cluster is not None:
        free += " for equal shards on the nodes"
    elif available == free_address_space():
        free += " under `ulimit -v`, which you could raise"
    if needed > available:
        raise InputError(
            f"This run needs about {needed / 1e9:,.1f} GB of memory, {free}. "
            "Use fewer agents, links, realizations or ticks, or a larger cluster with --address."
        )
    if (total := needed + shards * shard_overhead) > available:
        raise InputError(
            f"Cannot place {shards:,} shards: with their processes the run needs about {total / 1e9:,.1f} GB "
            f"of memory, {free}. Use fewer --shards, or --engine inline."
        )
    if max(world.link_ends, world.reach_ends, world.agents) > _MOST_LINK_ENDS:
        raise InputError(
            f"A fleet can have at most {_MOST_LINK_ENDS // 2:,} links. Use fewer agents or a lower degree."
        )
