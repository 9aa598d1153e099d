"""The earlier papers beside our results: as a page, and as a closing summary."""

from itertools import zip_longest
from typing import Any

import numpy as np

from colme_dist.output.convergence import SHARES
from colme_dist.output.terminal import columns, topics, wrapped
from colme_dist.report.curves import curve, drawn_ticks
from colme_dist.report.overlays import wrong_estimates_chart
from colme_dist.report.page import Page, Section, Table
from colme_dist.report.plotting import COLOURS, DASHES, MARKERS, Chart, as_chart, log_scale, time_axes
from colme_dist.studies.paper.peers import (
    ASADI,
    ASADIS,
    EPSILONS,
    GALANTE,
    GALANTES,
    MEASURES,
    MeanTime,
    PeersOutcome,
    run_name,
)
from colme_dist.studies.paper.side_by_side import off_by, verdict, warnings
from colme_dist.wording import number, percent

_DIFFERENCES = {
    "colME": "Asadi's agents judge every stored answer afresh at each tick, and can take a peer back. "
    "Ours judge only the peer that they ask, and keep that weight until its next turn, or strike it off for "
    "good. Our answers are a tick old. So the weighted methods need not agree.",
    "C-colME": "Galante's starts α afresh whenever any link of the fleet is cut, which no agent could know. "
    "Ours never does.",
}


def peers_page(outcome: PeersOutcome) -> Page:
    asadis = "200 Gaussian agents with means 0.2, 0.4 and 0.8 and a known sd of 0.5 ask one peer a tick."
    galantes = "10,000 agents of degree 10 have means 0 and 1 and a known sd of 2. ε is 0.1."
    sections = [
        Section(
            "Asadi et al.",
            f"{ASADI}. {asadis}",
            [_asadis_chart(outcome, place) for place in range(len(EPSILONS))],
            [_asadis_table(outcome)],
        ),
        Section(
            "Galante et al.",
            f"{GALANTE}. {galantes}",
            [_galantes_chart(outcome, place) for place in range(len(MEASURES))],
            [_galantes_table(outcome)],
        ),
    ]
    return Page(
        "The earlier papers, reproduced",
        "Asadi et al. (2022) and Galante et al. (2025)",
        _headline(outcome),
        sections,
        points=_DIFFERENCES,
        warnings=warnings(outcome),
    )


def summarize(outcome: PeersOutcome) -> str:
    lines = [""]
    for paper, table in [(ASADI, _asadis_table(outcome)), (GALANTE, _galantes_table(outcome))]:
        listed = columns([table.header, *table.rows], len(table.words))
        lines += [*wrapped(f"{paper}. {table.title}:"), *listed, *wrapped(table.note, "  "), ""]
    told = [_headline(outcome), *warnings(outcome)]
    return "\n".join([*lines, *(line for text in told for line in wrapped(text)), *topics(_DIFFERENCES)])


def _headline(outcome: PeersOutcome) -> str:
    told = [
        f"{sum(check.met for check in checks)} of {len(checks)} for “{method}” are within "
        f"{percent((ASADIS | GALANTES)[method].tolerance)}"
        for method, checks in outcome.checks.items()
    ]
    start = "Not every value is met" if outcome.missed else "The earlier papers are reproduced"
    return f"{start}. Of their figures, {', and '.join(told)}."


def _beside(outcome: PeersOutcome, method: str, place: int, theirs: int | None, ours: str) -> list[str]:
    off = off_by(outcome.ours[method][place], theirs) if theirs else ""
    checks = outcome.checks.get(method)
    return [number(theirs) if theirs else "", ours, off, verdict(checks[place]) if checks else ""]


def _asadis_table(outcome: PeersOutcome) -> Table:
    rows = [
        [method, f"{epsilon:g}", *_beside(outcome, method, place, theirs, _mean_text(ours))]
        for method, experiment in ASADIS.items()
        for place, (epsilon, theirs, ours) in enumerate(
            zip_longest(EPSILONS, experiment.theirs, outcome.mean_times[method])
        )
    ]
    note = (
        "Theirs come from an independent program that equals their public code on a small fleet, with "
        "standard errors of up to 21. Ours are ± one standard error. The calibrated rule is our default. It "
        "is not told the sd, and its own δ is 0.01."
    )
    header = ["Method", "ε", "Theirs", "Ours", "Off by", ""]
    return Table("The mean tick from which an agent's error stays within ε", header, rows, (0, 1), note)


def _mean_text(ours: MeanTime) -> str:
    times, error = ours
    if times.mean is None:
        return "–" if times.share is None else f"{percent(1 - times.share)} never"
    return number(times.mean) + ("" if error is None else f" ± {number(error, 2)}")


def _galantes_table(outcome: PeersOutcome) -> Table:
    what = [f"{measure} under {percent(share)}" for measure in MEASURES.values() for share in SHARES]
    rows = [
        [method, what[place], *_beside(outcome, method, place, theirs, number(outcome.ours[method][place]))]
        for method, experiment in GALANTES.items()
        for place, theirs in enumerate(experiment.theirs)
    ]
    note = "Theirs were read from a plot in their repository. A dash is never."
    header = ["Method", "Share", "Theirs", "Ours", "Off by", ""]
    return Table("The tick from which a share stays low", header, rows, (0, 1), note)


def _asadis_chart(outcome: PeersOutcome, place: int) -> Chart | None:
    runs = {method: outcome.runs.get(run_name(method, EPSILONS[place])) for method in ASADIS}
    done = [(method, found) for method, found in runs.items() if found]
    return wrong_estimates_chart(done, f"asadi-{place + 1}") if done else None


def _galantes_chart(outcome: PeersOutcome, place: int) -> Chart | None:
    column, title = list(MEASURES.items())[place]
    done = {method: found for method in GALANTES if (found := outcome.runs.get(run_name(method)))}
    if not done:
        return None
    ticks = drawn_ticks(min(found.ticks for found in done.values()))
    ours = {method: curve(found, column, ticks) for method, found in done.items()}
    axes = time_axes(ticks[-1], f"Share of {title.lower()}")
    log_scale(axes, "y", np.concatenate([*ours.values(), [1, *SHARES]]))
    for method, colour, dash, marker in zip(ours, COLOURS, DASHES, MARKERS, strict=False):
        theirs = GALANTES[method].theirs[place * len(SHARES) :][: len(SHARES)]
        axes.plot(ticks, ours[method], linestyle=dash, color=colour, label=f"Our {method}")
        hollow: dict[str, Any] = {"fillstyle": "none", "markeredgewidth": 1.2, "markersize": 7}
        axes.plot(theirs, SHARES, marker, color=colour, label=f"Their {method}", **hollow)
    caption = "Lines are our means over the realizations, and stop where a share is 0."
    return as_chart(axes, f"galante-{place + 1}", title, caption)
