"""A forecast in plain words."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from colme_dist.method.catalog import has_prior
from colme_dist.method.theory import pooling
from colme_dist.output.accuracy_text import headline
from colme_dist.output.airtime import RadioCost
from colme_dist.output.battery import Battery
from colme_dist.output.ceiling_text import ceiling_text
from colme_dist.output.findings import CLEAR_GAIN, Findings
from colme_dist.output.isolation import rewiring_advice
from colme_dist.output.terminal import columns, topics, wrapped
from colme_dist.scenario.fleet import AgentClass, Fleet
from colme_dist.scenario.method import FOLDS
from colme_dist.studies.plan.fitted_fleet import with_fleet
from colme_dist.studies.plan.forecast import Forecast, forecast, is_unlabelled
from colme_dist.studies.plan.trial import trial
from colme_dist.wording import counted, number, percent, shortened, size
from colme_dist.world.world import World

_RULES = {"intervals": "the paper's rule (intervals)"}
_EXAMPLE_CLASSES = (2, 4, 8)
_GRAPHS = {
    "regular": "random regular",
    "erdos-renyi": "random Erdős–Rényi",
    "edges": "given",
    "nearest": "nearest-neighbours",
}


def describe(name: str, world: World, found: Forecast) -> str:
    lines = [*world.notes, *wrapped(_heading(name, world, found))]
    costs = {
        "Traffic": _traffic(world, found),
        "Radio": _radio(world, found),
        "Battery": _battery(world, found),
        "Memory": found.obstacle or f"About {size(found.memory_bytes)} of arrays, which fits this machine.",
    }
    tried: Sequence[Findings | None] = [None] * world.dimensions
    if world.recording and world.link_ends and not found.obstacle:
        tried = trial(world)
    if not world.quantities:
        return "\n".join([*lines, *_prospects(world, found, tried[0], costs)])
    lines += wrapped(
        "Each quantity is forecast as if it ran alone. Together, a link goes as soon as any cuts it."
    )
    for place, quantity in enumerate(world.quantities):
        one = world.of(place)
        lines += [
            "",
            f"Quantity {shortened(quantity)}:",
            *_prospects(one, forecast(one), tried[place], {})[1:],
        ]
    return "\n".join([*lines, "", "Together:", *topics(costs)])


def _prospects(world: World, found: Forecast, tried: Findings | None, costs: dict[str, str]) -> list[str]:
    lines = []
    if found.separation and world.link_ends:
        rule = world.scenario.method.rule
        lines += [
            "",
            f"Expected separation times in ticks, under {_RULES.get(rule, f'the {rule} rule')}:",
            *_times(world, found),
        ]
    points = {
        "Sorting": _sorting(world, found),
        "Alone": _alone(world, found),
        "Gain": _tried(world, tried) if tried else _gain(world, found),
        "Ceiling": ceiling_text(tried) if tried else "",
        "Early": "" if tried else _early(world),
        **costs,
        "Caveat": _caveat(world) if found.steady else "",
    }
    return [*lines, "", *topics(points)]


def tick_text(tick: float) -> str:
    return "unknown" if math.isnan(tick) else "never" if math.isinf(tick) else f"{tick:,.0f}"


def _heading(name: str, world: World, found: Forecast) -> str:
    scenario, method = world.scenario, world.scenario.method
    text = f"{name}: {counted(world.agents, 'agent')}, {counted(world.ticks, 'tick')}, {method.algorithm}"
    text += f" at depth {method.depth}" if method.algorithm == "b-colme" else ""
    if method.algorithm not in ("colme", "local"):
        kind = _GRAPHS.get(scenario.graph.kind, scenario.graph.kind)
        text += f" on a {kind} graph of degree {number(found.reach.degree)}"
    return f"{text}."


def _times(world: World, found: Forecast) -> list[str]:
    used = world.scenario.method.folds
    rows = [["classes", *(fold if fold in used else f"{fold} (off)" for fold in FOLDS)]]
    for pair, times in found.separation.items():
        rows.append([_pair(pair), *(tick_text(times[fold]) for fold in FOLDS)])
    return columns(rows)


def _pair(pair: tuple[str, str]) -> str:
    return "–".join(shortened(name, 20) for name in pair)


def _sorting(world: World, found: Forecast) -> str:
    if not world.link_ends or not found.steady:
        return ""
    if is_unlabelled(world):
        return "The readings name no classes, so there are no pairs to time. Pass --class-column if they do."
    if not (first := found.first_cuts):
        return "There is one class, so no link is wrong."
    pair = max(first, key=first.__getitem__)
    classes = len(world.scenario.fleet.classes if world.scenario.fleet else world.class_names)
    pairs = math.comb(classes, 2)
    shown = f" Of {pairs:,} pairs, the closest are shown." * (pairs > len(first))
    if math.isinf(first[pair]):
        return f"No fold in use is known to tell {_pair(pair)} apart, so expect them to pool.{shown}"
    text = f"The slowest pair, {_pair(pair)}, loses half its links by about tick {first[pair]:,.0f}"
    if first[pair] > world.ticks:
        return f"{text}, which is after the run's end.{shown}"
    return f"{text}. The last wrong links take about twice as long.{shown}"


def _alone(world: World, found: Forecast) -> str:
    if not world.link_ends:
        return "Every agent works alone."
    if is_unlabelled(world):
        degree = round(found.reach.degree)
        fleets = [Fleet(agents=world.agents, classes=(AgentClass(),) * count) for count in _EXAMPLE_CLASSES]
        shares = [f"{percent(pooling.alone_share(each, degree))} with {len(each.classes)}" for each in fleets]
        text = f"Agents with no neighbour of their own class, by number of classes: {', '.join(shares)}."
    else:
        text = f"{percent(found.reach.alone)} of agents start with no neighbour of their own class."
    fleet = world.scenario.fleet
    peerless = sum(share for share in fleet.shares if round(share * world.agents) < 2) if fleet else 0
    if is_unlabelled(world) or (found.reach.alone - peerless) * world.agents >= 0.1:
        text += f" {rewiring_advice(world.scenario.model_dump(), world.agents, found.reach.degree)}"
    return text


def _gain(world: World, found: Forecast) -> str:
    reach, method = found.reach, world.scenario.method
    if method.track:
        return "No formula covers tracking, so neither the gain nor the sorting is forecast. Run it to see."
    if not found.steady:
        return (
            "These means move, so nothing is forecast. Without --track, agents estimate only their average."
        )
    if math.isnan(reach.gain):
        return "There is nothing to gain: the readings do not vary, or there are none."
    oracle = f"An oracle that knows the classes has a gain of {number(reach.oracle_gain)}."
    if world.scenario.fleet and not all(each.alike for each in world.scenario.fleet.classes):
        oracle = "Means differ within a class, which limits what pooling can give."
    if method.rewire and world.link_ends:
        return f"No formula covers rewiring. Without it, the gain is at best {number(reach.gain)}. {oracle}"
    if reach.gain < CLEAR_GAIN:
        return f"None. {oracle}"
    best = f"At best, expect an error {number(reach.gain)} times smaller than alone"
    return f"{best}, once the wrong links are cut. {oracle}"


def _tried(world: World, tried: Findings) -> str:
    """A formula would hold only if all agents were alike, and their readings independent."""
    agents, together = tried.result.info["agents"], ", with all quantities" * bool(tried.quantity)
    some = f" of {agents:,} agents" * (agents < world.agents)
    text = f"From a trial on the first {counted(tried.ticks, 'tick')}{some}{together}. {headline(tried)}"
    if not tried.gain or tried.gain == math.inf:
        return text
    return f"Expect a gain of about {number(tried.gain, 2)}. {text}"


def _early(world: World) -> str:
    if not (world.link_ends and has_prior(world.scenario.method)):
        return ""
    return "Agents that are alike gain from their third reading. No formula here covers those first ticks."


def _traffic(world: World, found: Forecast) -> str:
    traffic, method, network = found.traffic, world.scenario.method, world.scenario.network
    if not traffic.sends:
        return "No message is sent."
    text = (
        f"{'The largest broadcast' if network.broadcast else 'A message'} is {traffic.sends.largest:,} bytes."
    )
    if _sends_at_will(world):
        return f"{text} How often a thrifty agent sends depends here on what happens in the run."
    total = f"{text} An agent sends about {size(traffic.sends.volume.sum())} in all"
    if math.isnan(traffic.once_sorted):
        return f"{total} if every link stays up." + " Meetings come on top." * method.rewire
    at_first, later = (size(each / network.send_interval) for each in (traffic.at_first, traffic.once_sorted))
    if method.thrifty:
        return f"{total}, most of it early on."
    if at_first == later:
        return f"{total}: {at_first} a tick."
    return f"{total}: {at_first} a tick at first, and {later} once the wrong links are cut."


def _cost(world: World, found: Forecast) -> RadioCost | None:
    times = world.times(world.ticks)
    ends = None if times is None or len(times) < 2 else np.array([np.arange(len(times)), times])
    return RadioCost.named_in(world.scenario.model_dump(), found.traffic.sends, ends)


def _battery(world: World, found: Forecast) -> str:
    if not (cost := _cost(world, found)) or _sends_at_will(world):
        return ""
    links = found.reach.degree if math.isnan(found.traffic.once_sorted) else found.reach.kin
    hearers = max(links, 1) if world.scenario.network.broadcast else 1
    rate = (with_fleet(world.of(0)) if world.recording else world).scenario.faults.reading_rate
    sends = cost.sends._replace(hearers=hearers, quantities=world.dimensions, reading_rate=rate)
    return Battery(replace(cost, sends=sends), world.scenario.network.model_dump()).describe()


def _radio(world: World, found: Forecast) -> str:
    if not (cost := _cost(world, found)):
        return ""
    if _sends_at_will(world):
        return f"{cost.describe_fit()} Run it for the airtime."
    return cost.describe() + " This is with every link up throughout." * math.isnan(found.traffic.once_sorted)


def _sends_at_will(world: World) -> bool:
    """A thrifty agent also speaks when its level moves, and when it gets a new link."""
    method = world.scenario.method
    return method.thrifty and (method.track or method.rewire)


def _caveat(world: World) -> str:
    scenario = world.scenario
    classes = scenario.fleet.classes if scenario.fleet else ()
    left_out = {
        "lost, late and rarer messages": scenario.method.thrifty or not scenario.network.perfect,
        "agents that are off the air": scenario.faults.churn,
        "the links that rewiring makes": scenario.method.rewire,
        "faulty agents": scenario.faults.faulty and not scenario.faults.liars,
        "liars, which can take the whole gain unless --robust bounds them": scenario.faults.liars,
        "the rounding of readings": any(each.resolution for each in classes),
    }
    applying = [what for what, applies in left_out.items() if applies]
    text = f"The times and the gain leave out: {'; '.join(applying)}. " if applying else ""
    if not all(each.alike for each in classes):
        text += "The times are for agents at their class's mean. Links within a class may be cut too. "
    if world.recording and world.class_names:
        text += "Each class is taken to be like its median agent."
    return text
