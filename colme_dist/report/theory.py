"""Whether a chart may show the theory beside a run."""

from colme_dist.output.findings import Findings
from colme_dist.scenario.scenario import Scenario


def modelled(found: Findings) -> Scenario | None:
    """The run's scenario, if theory describes its readings: alike within a class, sound, and never moving."""
    if not found.synthetic:
        return None
    scenario = Scenario.model_validate(found.scenario)
    assert scenario.fleet is not None
    blurred = scenario.fleet.moves or any(
        each.resolution or not each.alike for each in scenario.fleet.classes
    )
    return None if blurred or scenario.faults.faulty or scenario.faults.late else scenario


def plain_links(found: Findings) -> Scenario | None:
    """As `modelled`, if theory describes its links too: a fixed graph, and fresh totals of all readings."""
    is_plain = not any(found.scenario["method"].get(key) for key in ("track", "rewire", "thrifty", "robust"))
    return modelled(found) if is_plain and not found.quantity else None
