"""What liars did, and what the defence did."""

import numpy as np

from colme_dist.output.findings import Findings
from colme_dist.wording import counted


def lies_text(found: Findings) -> str:
    if "messages_refused" not in found.rows:
        return ""
    method, faults, told = found.scenario["method"], found.scenario["faults"], []
    refused, lost = (
        round(np.nansum(found.by_realization(column)[:, 0]))
        for column in ("messages_refused", "honest_links_cut")
    )
    if liars := liars_of(found):
        all_of, cut_off, believers = liars
        text = f"{cut_off:,} of {counted(all_of, 'liar')} ({faults['lie']}) ended cut off from every honest agent"
        told.append(
            f"{text}, and {counted(believers, 'link')} to the others stayed in use."
            if believers
            else f"{text}."
        )
    if refused:
        told.append(f"Agents refused {counted(refused, 'message')} for impossible numbers.")
    if method.get("robust"):
        told.append(
            f"The defence cut {counted(lost, 'link')} between honest agents{' of one class' * found.synthetic}."
        )
    elif liars and believers:
        can = found.algorithm == "B-colME"
        told.append(
            f"Their tables are believed. {'' if can else 'With B-colME, '}--robust bounds the harm that each can do."
        )
    return " ".join(told) + " That is in the first realization." * (found.realizations > 1)


def liars_of(found: Findings) -> tuple[int, int, int] | None:
    """How many there are, how many are cut off, and over how many links the others are believed."""
    if "believed_by" not in found.agents or found.ticks < found.scenario["faults"]["faulty_from"]:
        return None
    believers = found.agents["believed_by"].drop_nulls()
    return len(believers), int((believers == 0).sum()), int(believers.sum())
