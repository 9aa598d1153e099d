"""The earlier papers beside our results: as a page, and as a closing summary."""

from collections.abc import Mapping, Sequence
from itertools import zip_longest

import numpy as np

from colme_dist.output.convergence import SHARES
from colme_dist.output.findings import Findings
from colme_dist.output.terminal import columns, topics, wrapped
from colme_dist.report.curves import curve, drawn_ticks
from colme_dist.report.page import Page, Section, Table
from colme_dist.report.plotting import COLOURS, INK, Chart, as_chart, log_scale, log_time_axes, time_axes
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
        Section("Asadi et al.", f"{ASADI}. {asadis}", _asadis_charts(outcome), [_asadis_table(outcome)]),
        Section(
            "Galante et al.", f"{GALANTE}. {galantes}", _galantes_charts(outcome), [_galantes_table(outcome)]
        ),
    ]
    return Page(
        "The earlier papers, reproduced",
        "Asadi et al. (2022) and Galante et al. (2025)",
        _headline(outcome),
        sections,
        points=_DIFFERENCES,
        warnings=warnings(outcome.failures, outcome.overrides),
    )


def summarize(outcome: PeersOutcome) -> str:
    lines = [""]
    for paper, table in [(ASADI, _asadis_table(outcome)), (GALANTE, _galantes_table(outcome))]:
        listed = columns([table.header, *table.rows], len(table.words))
        lines += [*wrapped(f"{paper}. {table.title}:"), *listed, *wrapped(table.note, "  "), ""]
    told = [_headline(outcome), *warnings(outcome.failures, outcome.overrides)]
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


def _asadis_charts(outcome: PeersOutcome) -> list[Chart | None]:
    return [
        _shares_chart(
            f"asadi-{place}",
            f"Wrong estimates, for ε = {epsilon:g}",
            {method: outcome.runs.get(run_name(method, epsilon)) for method in ASADIS},
            "wrong_estimates",
            {},
        )
        for place, epsilon in enumerate(EPSILONS, 1)
    ]


def _galantes_charts(outcome: PeersOutcome) -> list[Chart | None]:
    runs = {method: outcome.runs.get(run_name(method)) for method in GALANTES}
    return [
        _shares_chart(
            f"galante-{place + 1}",
            title,
            runs,
            column,
            {method: each.theirs[place * len(SHARES) :][: len(SHARES)] for method, each in GALANTES.items()},
        )
        for place, (column, title) in enumerate(MEASURES.items())
    ]


def _shares_chart(
    name: str,
    title: str,
    runs: Mapping[str, Findings | None],
    column: str,
    theirs: Mapping[str, Sequence[int]],
) -> Chart | None:
    """`theirs` are the ticks at which their curves pass SHARES."""
    if not (last := max(found.ticks if found else 0 for found in runs.values())):
        return None
    axes = (time_axes if theirs else log_time_axes)(
        last, "Share of " + ("links" if "links" in column else "agents")
    )
    ticks, drawn = np.union1d(drawn_ticks(last), np.arange(1, min(last, 100))), [np.array([1, SHARES[-1]])]
    for colour, (method, found) in zip(COLOURS, runs.items(), strict=False):
        if found:
            drawn.append(curve(found, column, ticks))
            axes.plot(ticks, drawn[-1], color=colour, label=method)
        if method in theirs:
            axes.plot(theirs[method], SHARES, "o", color=colour, markerfacecolor="none")
    if theirs:
        axes.plot([], "o", color=INK, markerfacecolor="none", label="Theirs")
    log_scale(axes, "y", np.concatenate(drawn))
    return as_chart(
        axes, name, title, "Lines are our means over the realizations, and stop where a share is 0."
    )
