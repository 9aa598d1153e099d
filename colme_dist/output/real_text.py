"""How the real devices in a run fared."""

import polars as pl

from colme_dist.output.findings import Findings, Several
from colme_dist.output.run_tables import emulated
from colme_dist.wording import counted, number, quoted_list

SILENCE = 20  # ticks with no report, after which a device counts as silent
_NAMED = 5
_ROUTINE = ("unproven", "replayed")  # every start has the first, and a network that reorders has the second
_ADVICE = {
    "unverified": "Check that all have the same key, and were exported from this scenario and seed.",
    "other_settings": "Export the devices again from this scenario.",
}


def real_text(several: Several) -> str:
    found = several[0]
    if (real := found.real_agents).is_empty():
        return ""
    last = pl.col("reported_at")
    never, silent = real.filter(last.is_null()), real.filter(last <= found.ticks - SILENCE)
    there = real.filter(last > found.ticks - SILENCE)
    told = [f"{len(there):,} of {counted(len(real), 'real device')} reported to the end."]
    for names, what in [(never["agent"], "Never heard"), (silent["agent"], "Fell silent")]:
        told += [f"{what}: {quoted_list(names, _NAMED)}."] * bool(len(names))
    if found.synthetic and len(several) == 1 and len(there):
        told.append(_errors(found, there))
    return " ".join(filter(None, [*told, _drops(found, len(never) > 0 or (there["messages"] == 0).any())]))


def _errors(found: Findings, real: pl.DataFrame) -> str:
    def error(agents: pl.DataFrame, column: str) -> str:
        return number(agents.select(((pl.col(column) - pl.col("true_mean")) ** 2).mean()).item())

    def readings(agents: pl.DataFrame) -> str:
        return counted(round(agents.select(pl.median("readings")).item() or 0), "reading")

    if not real["estimate"].count():
        return "None has had a reading."
    alike = pl.col("class").is_in(real["class"].implode(), nulls_equal=True) & ~pl.col("faulty")
    others = emulated(found.agents).filter(alike)
    alone = f" ({error(real, 'local_mean')} alone)" * (not found.tracks)
    return (
        f"If they read what the scenario gives them, their MSE is {error(real, 'estimate')}{alone} "
        f"after {readings(real)}. That of their emulated classmates is "
        f"{error(others, 'estimate')}, after {readings(others)}."
    )


def _drops(found: Findings, any_unheard: bool) -> str:
    dropped = found.result.info.get("real", {}).get("dropped", {})
    odd = {cause: count for cause, count in dropped.items() if count and cause not in _ROUTINE}
    counts = ", ".join(f"{count:,} {cause.replace('_', ' ')}" for cause, count in odd.items())
    advice = [
        text for cause, text in _ADVICE.items() if cause in odd and (any_unheard or cause != "unverified")
    ]
    return " ".join([f"Datagrams dropped: {counts}.", *advice]) if odd else ""
