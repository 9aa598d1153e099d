"""What liars did, and what the defence did."""

import numpy as np

from colme_dist.output.findings import Findings
from colme_dist.wording import counted


def lies_text(found: Findings) -> str:
    if "messages_refused" not in found.rows or not found.per_agent["messages"]:
        return ""
    method, faults, told = found.scenario["method"], found.scenario["faults"], []
    refused, lost = (
        round(np.nansum(found.by_realization(column)[:, 0]))
        for column in ("messages_refused", "honest_links_cut")
    )
    all_of, cut_off, believers = liars_of(found) or (0, 0, 0)
    if all_of:
        told.append(f"{cut_off:,} of {counted(all_of, 'liar')} ({faults['lie']}) ended cut off.")
    if believers:
        told.append(f"Honest agents still take tables from {counted(believers, 'link')} to liars.")
    if refused:
        told.append(f"Agents refused {counted(refused, 'message')} for impossible numbers.")
    if method.get("robust"):
        alike = " of one class" * found.synthetic
        told.append(f"The defence cut {counted(lost, 'link')} between honest agents{alike}.")
    elif all_of and not found.oracle_tick and (believers or not found.helped):  # harm can outlast a link
        told.append(
            "With B-colME, " * (not found.algorithm.startswith("B-colME"))
            + "--robust bounds the harm of each."
        )
    return " ".join(told) + " That is in the first realization." * bool(told and found.realizations > 1)


def liars_of(found: Findings) -> tuple[int, int, int] | None:
    """How many there are, how many are cut off, and over how many links the others are believed."""
    if "believed_by" not in found.agents or found.ticks < found.scenario["faults"]["faulty_from"]:
        return None
    believers = found.agents["believed_by"].drop_nulls()
    return len(believers), int((believers == 0).sum()), int(believers.sum())
