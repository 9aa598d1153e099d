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
    liars, cut_off, believers = found.liars or (0, 0, 0)
    if liars:
        told.append(f"{cut_off:,} of {counted(liars, 'liar')} ({faults['lie']}) ended cut off.")
    if believers:
        told.append(f"Honest agents still take tables from {counted(believers, 'link')} to liars.")
    if refused:
        told.append(f"Agents refused {counted(refused, 'message')} for impossible numbers.")
    if method.get("robust"):
        alike = " of one class" * found.synthetic
        told.append(f"The defence cut {counted(lost, 'link')} between honest agents{alike}.")
    elif liars and not found.oracle_tick and (believers or not found.helped):  # harm can outlast a link
        told.append(
            "With B-colME, " * (method["algorithm"] != "b-colme") + "--robust bounds the harm of each."
        )
    return " ".join(told) + " That is in the first realization." * bool(told and found.realizations > 1)
