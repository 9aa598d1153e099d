"""Which quantities the tables hold between them: their order, their names, and whether they share agents."""

from collections import Counter
from collections.abc import Sequence

import numpy as np

from colme_dist.errors import InputError, did_you_mean
from colme_dist.readers import names
from colme_dist.readers.roles.quantities import check_count, kept_quantities
from colme_dist.readers.ticks.readings import Readings
from colme_dist.scenario.data import Data
from colme_dist.wording import quoted, quoted_list

Groups = dict[str, list[Readings]]


def by_quantity(parts: Sequence[Readings], data: Data, notes: list[str]) -> Groups:
    """Each quantity's parts under its name, in the user's order or else the files'."""
    groups: Groups = {}
    for part in parts:
        groups.setdefault(part.quantity, []).append(part)
    filled = [key for key, its in groups.items() if key and not all(np.isnan(e.value).all() for e in its)]
    if not filled:
        return {"": list(parts)}
    order = []
    for text in kept_quantities(data) if data.quantity_column else map(str, data.value_columns):
        is_pattern = data.quantity_column and "*" in text
        if not (found := [key for key in filled if key == text or (is_pattern and names.matches(key, text))]):
            nearest = did_you_mean(text, set(filled).union(*(part.unused for part in parts)) - {text})
            raise InputError(f"There is no reading of {quoted(text)}.{nearest} Correct it, or leave it out.")
        order += found
    if empty := [key for key in groups if key not in filled]:
        if not data.quantity_column:
            raise InputError(f"Quantity {empty[0]} of the array has no reading. Leave it out.")
        notes.append(f"Left out, with no reading: {quoted_list(empty)}.")
    groups = {key: groups[key] for key in order or filled}
    check_count(list(groups), "Keep some with --where")
    _check_agents(groups, data, notes)
    # Where files spell a column in several ways, or its unit may have changed, the user's word is the best.
    titles = [its[0].title if len({e.title for e in its}) == 1 else key for key, its in groups.items()]
    return dict(zip(titles if len(set(titles)) == len(titles) else groups, groups.values(), strict=True))


def _check_agents(groups: Groups, data: Data, notes: list[str]) -> None:
    agents = {key: dict.fromkeys(a for part in its for a in part.agents) for key, its in groups.items()}
    counts = Counter(agent for its in agents.values() for agent in its)
    for key, its in agents.items():
        if len(groups) > 1 and all(counts[agent] == 1 for agent in its):
            others = (agent for agent in counts if agent not in its)
            fault = (
                f"The agents of {quoted(key)} ({quoted_list(its, 3)}) match none of the other "
                f"quantities' ({quoted_list(others, 3)})."
            )
            if groups[key][0].wide and not data.quantity_column:
                raise InputError(f"{fault} Put in each pattern all but the agent's name, or run them apart.")
            fix = "If they are the same devices, name their ids with --agent-column."
            notes.append(f"Warning: {fault} {fix}")
            return
