"""The paper beside our results: as a page, and as a closing summary."""

from colme_dist.output.terminal import columns, wrapped
from colme_dist.report.page import Page, Section, Table
from colme_dist.scenario.method import FOLDS
from colme_dist.studies.naming import as_text
from colme_dist.studies.paper.claims import corrections, statements
from colme_dist.studies.paper.experiments import (
    EXPERIMENTS,
    SEPARATION_TOLERANCE,
    TITLE,
    TWENTY_FOLD_TOLERANCE,
)
from colme_dist.studies.paper.figures import figure_sections
from colme_dist.studies.paper.peers import PeersOutcome
from colme_dist.studies.paper.tolerances import Check, Outcome
from colme_dist.studies.plan.forecast_text import tick_text
from colme_dist.wording import counted, number, percent

_BESIDE = ["", "Paper", "Ours"]


def paper_page(outcome: Outcome) -> Page:
    others = "These are shown for the reader to judge, and have no tolerance."
    wrong = "The sd and the kurtosis come from successive differences, which overlap and so scatter more."
    sections = [
        Section("Separation times", tables=[_separation_table(outcome)]),
        Section("Convergence", tables=[_twenty_fold_table(outcome), _convergence_table(outcome)]),
        Section(
            "Other numbers",
            tables=[
                Table("What the paper's text states", _BESIDE, list(statements(outcome)), note=others),
                Table("Where we differ from the paper", _BESIDE, list(corrections(outcome)), note=wrong),
            ],
        ),
        *figure_sections(outcome.runs),
    ]
    tiles = {f"{kind.capitalize()} met": _tally(checks) for kind, checks in outcome.checks.items()}
    scenario = outcome.scenarios["four-class, B"]
    told = {
        "Runs": f"Each experiment has {counted(scenario.realizations, 'realization')}, from seed "
        f"{scenario.seed}. B and C stand for B-colME and C-colME. Figures are numbered as in the paper.",
        "Left open": "The paper gives neither its graphs' degree nor C-colME's α. "
        f"Here they are {scenario.graph.degree} and t / (t + {number(scenario.method.alpha_offset)}).",
    }
    title = "The paper, reproduced"
    return Page(title, TITLE, _headline(outcome), sections, tiles, told, warnings(outcome))


def summarize(outcome: Outcome) -> str:
    lines = [""]
    for table in (_separation_table(outcome), _twenty_fold_table(outcome)):
        lines += [f"{table.title}:", *columns([table.header, *table.rows]), ""]
    lines += [line for text in [_headline(outcome), *warnings(outcome)] for line in wrapped(text)]
    return "\n".join(lines)


def _headline(outcome: Outcome) -> str:
    if outcome.missed:
        tallies = [f"{_tally(checks)} {kind}" for kind, checks in outcome.checks.items()]
        return f"Not every value is met: {' and '.join(tallies)} are within their tolerance."
    times, ticks = map(len, outcome.checks.values())
    return (
        f"The paper is reproduced: all {times} separation times are met within {SEPARATION_TOLERANCE} "
        f"ticks, and all {ticks} experiments converge within {percent(TWENTY_FOLD_TOLERANCE)} of the "
        "reference."
    )


def warnings(outcome: Outcome | PeersOutcome) -> list[str]:
    told = [f"{name} failed. {error}" for name, error in outcome.failures.items()]
    if changed := ", ".join(f"{key}={as_text(value)}" for key, value in outcome.overrides.items()):
        told.append(
            f"The experiments were run with {changed}, so their values may differ from those expected."
        )
    return told


def _tally(checks: list[Check]) -> str:
    return f"{sum(check.met for check in checks)} of {len(checks)}"


def off_by(ours: float | None, expected: float) -> str:
    return "–" if ours is None else f"{ours / expected - 1:+.1%}".replace("-", "−")


def verdict(*checks: Check) -> str:
    return "met" if all(check.met for check in checks) else "MISSED"


def _separation_table(outcome: Outcome) -> Table:
    def both(check: Check | None) -> list[str]:
        return (
            ["", ""] if not check or check.ours is None else [*map(tick_text, (check.expected, check.ours))]
        )

    rows = [
        [
            f"{EXPERIMENTS[name].preset} {a}–{b}",
            *(cell for fold in FOLDS for cell in both(folds.get(fold))),
            verdict(*folds.values()),
        ]
        for (name, a, b), folds in outcome.separations.items()
    ]
    header = ["Classes", *(cell for fold in FOLDS for cell in (f"Paper: {fold}", "Ours")), ""]
    note = (
        "The four-class rows are the paper's Table I. Ours is the first tick at which the two classes' "
        "intervals no longer overlap. A pair parts by the fold that comes first."
    )
    return Table("Expected separation times, in ticks", header, rows, note=note)


def _twenty_fold_table(outcome: Outcome) -> Table:
    rows = []
    for name, check in outcome.twenty_fold_ticks.items():
        off = off_by(check.ours, check.expected)
        rows.append([name, number(check.expected), number(check.ours), off, verdict(check)])
    note = "From this tick the error stays over 20 times smaller than alone. The paper does not state it, so "
    note += "the reference is an independent implementation of the method. A dash is never."
    return Table("The 20× tick", ["Experiment", "Reference", "Ours", "Off by", ""], rows, note=note)


def _convergence_table(outcome: Outcome) -> Table:
    rows = []
    for name, found in outcome.runs.items():
        if reference := (experiment := EXPERIMENTS[name]).reference:
            stated = f"about {experiment.oracle_reached:,}" if experiment.oracle_reached else ""
            oracle = f"{number(found.oracle_tick)} ({' and '.join(map(number, reference.oracle_ticks))})"
            links = f"{number(found.sorted_tick)} ({number(reference.sorted_tick)})"
            worst = f"{number(found.worst_over_local)} ({number(reference.worst_over_local)})"
            rows.append([name, stated, oracle, links, worst, number(found.gain)])
    header = ["Experiment", "Paper: oracle reached", "Within 3× of the oracle", "Wrong links under 1%"]
    header += ["Worst over alone", "Final gain"]
    note = (
        "Ours, with the reference in brackets. The tick at which the oracle is reached varies much between "
        "seeds, so the reference gives it for two sets of realizations."
    )
    return Table("Reaching the oracle", header, rows, note=note)
