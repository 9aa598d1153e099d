"""The report that compares several runs."""

from collections.abc import Callable, Sequence

from colme_dist.output.accuracy_text import TRACKING_GAINS, interval_aside, measured_on, ratio
from colme_dist.output.findings import Findings, Several
from colme_dist.output.quantities_text import name_of
from colme_dist.output.run_tables import UNUSED
from colme_dist.report.listings import flattened
from colme_dist.report.overlays import (
    Runs,
    cost_chart,
    errors_chart,
    final_gains_chart,
    gains_chart,
    shares_chart,
    wrong_estimates_chart,
)
from colme_dist.report.page import Page, Section, Table
from colme_dist.wording import counted, number, percent, shortened, size

MOST_DRAWN, MOST_LISTED, _MOST_COLUMNS = 60, 1000, 8
# What the page leads with: a topic, the start of its sentence, a measure of a run and how to write it.
_RANGES: list[tuple[str, str, Callable[[Findings], float | None], Callable[[float], str]]] = [
    ("Error", "The mean squared error ranged", lambda found: found.score("mse"), number),
    (
        "When",
        "The tick from which collaboration helped ranged",
        lambda found: _by_tick(found, found.helped_from),
        number,
    ),
    ("Traffic", "The bytes sent per agent ranged", lambda found: found.per_agent["message_bytes"], size),
]


def comparison_page(runs: Runs) -> Page:
    drawn = runs[:MOST_DRAWN]
    cut = f"The charts show the first {MOST_DRAWN} runs." if len(runs) > MOST_DRAWN else ""
    sections = [
        Section("Runs", cut, [final_gains_chart(drawn), cost_chart(drawn)], [_scores_table(runs)]),
        Section("Accuracy", charts=[errors_chart(drawn), gains_chart(drawn), wrong_estimates_chart(drawn)]),
        Section("Links", charts=[shares_chart(drawn, column) for column in ("wrong_links", "lost_links")]),
        Section("Scenarios", tables=[_differences_table(runs)]),
    ]
    title = f"Comparison of {counted(len(runs), 'run')}"
    names = shortened(", ".join(dict.fromkeys(found.name for _, found in runs)), 200)
    return Page(title, names, _headline(runs), sections, points=_points(runs))


def by_quantity(labels: Sequence[str], runs: Sequence[Several]) -> Runs:
    """Each quantity of a run is compared as a run of its own."""
    return [
        (f"{label}, {name_of(found)}" if found.quantity else label, found)
        for label, several in zip(labels, runs, strict=True)
        for found in several
    ]


def default_labels(runs: Sequence[Findings]) -> list[str]:
    """The runs' names. Where those repeat, the settings that differ, or else their folders."""
    differences = _differences(runs)
    if differences.get("method.early") == differences.get("method.shrink"):  # it only followed its default
        differences.pop("method.early", None)
    by_settings = [
        ", ".join(f"{key.rpartition('.')[2]}={values[index]}" for key, values in differences.items())
        for index in range(len(runs))
    ]
    names = [found.name for found in runs]
    folders = [found.result.folder.name if found.result.folder else found.name for found in runs]
    choices = [names, *[by_settings] * (0 < len(differences) <= 2), folders]
    return next((each for each in choices if len(set(each)) == len(runs)), names)


def _headline(runs: Runs) -> str:
    gains = {index: found.gain for index, (_, found) in enumerate(runs) if found.gain}
    if not gains:
        return "No run has a gain to compare."
    helped = sum(found.helped for _, found in runs)
    _, found = runs[index := max(gains, key=gains.__getitem__)]
    aside = interval_aside(found.verdict.low, found.verdict.high) if found.verdict else ""
    best = f"The largest gain, {ratio(gains[index])}×{aside}, was in {_named(runs, index)}."
    return f"Collaboration helped in {helped:,} of {counted(len(gains), 'run')}. {best}"


def _points(runs: Runs) -> dict[str, str]:
    told = {}
    for topic, sentence, measure, write in _RANGES:
        known = [
            (value, index) for index, (_, found) in enumerate(runs) if (value := measure(found)) is not None
        ]
        if len({value for value, _ in known}) < 2 or (topic == "Error" and _differ_in_unit(runs)):
            continue
        least, most = (
            f"{write(value)} in {_named(runs, index)}" for value, index in (min(known), max(known))
        )
        told[topic] = f"{sentence} from {least} to {most}."
    if unfinished := [
        str(n) for n, (_, found) in enumerate(runs, 1) if found.result.info["status"] != "done"
    ]:
        told["Status"] = f"Unfinished, and scored at the last tick done: run {', '.join(unfinished)}."
    if scores := about_scores(runs):
        told["Scores"] = scores
    if len({found.judged_ticks for _, found in runs}) > 1:
        told["Care"] = (
            "The runs are scored at different ticks. The charts over time show them at the same ones."
        )
    return told


def about_scores(runs: Runs) -> str:
    """What stands in for the truth, and which numbers cannot be compared."""
    told = list(dict.fromkeys(measured_on(found) for _, found in runs))
    if len(told) > 1:
        told.append("Errors that are measured in different ways cannot be compared.")
    if _differ_in_unit(runs):
        told.append("Each quantity's error is in its own unit, so compare gains, and not errors.")
    if len({found.tracks for _, found in runs}) > 1:
        told.append(TRACKING_GAINS)
    return " ".join(filter(None, told))


def _differ_in_unit(runs: Runs) -> bool:
    return len({found.quantity or found.scenario.get("quantity") for _, found in runs}) > 1


def _by_tick(found: Findings, figure: float | None) -> float | None:
    """A figure that rests on the gains of single ticks, unless those are noise."""
    return figure if found.judged_by_tick else None


def _named(runs: Runs, index: int) -> str:
    return f"run {index + 1} ({shortened(runs[index][0], 60)})"


def _scores_table(runs: Runs) -> Table:
    columns: dict[str, Callable[[Findings], str]] = {
        "Gain": lambda found: number(found.gain),
        "MSE": lambda found: number(found.score("mse")),
        "Helps from": lambda found: number(_by_tick(found, found.helped_from)),
        "20× tick": lambda found: number(_by_tick(found, found.twenty_fold_tick)),
        "Worst over alone": lambda found: number(_by_tick(found, found.worst_over_local)),
        "Wrong links": lambda found: percent(found.score("wrong_links")),
        "Lost links": lambda found: percent(found.score("lost_links")),
        "Groups": lambda found: number(len(found.groups) if len(found.agents) else None),
        "Sent": lambda found: size(found.per_agent["message_bytes"]),
    }
    if any(found.per_agent["bytes_lost"] or found.per_agent["bytes_expired"] for _, found in runs):
        columns["Lost"] = lambda found: size(found.per_agent["bytes_lost"])
        columns["Expired"] = lambda found: size(found.per_agent["bytes_expired"])
    rows = [
        [str(n), shortened(label, 120), *(write(found) for write in columns.values())]
        for n, (label, found) in enumerate(runs[:MOST_LISTED], 1)
    ]
    note = (
        "The gain is the error alone over the error with collaboration. It stays above 1 from the tick under "
        "“Helps from”, and above 20 from the 20× tick. Bytes are per agent. A dash is never, or not known."
    )
    note += f" These are the first {MOST_LISTED:,} runs." * (len(runs) > MOST_LISTED)
    return Table("Scores", ["", "Run", *columns], rows, (0, 1), note)


def _differences_table(runs: Runs) -> Table | None:
    differences = _differences([found for _, found in runs[:MOST_LISTED]])
    if not differences:
        return None
    count = min(len(runs), MOST_LISTED)
    keys = list(differences)[: MOST_LISTED if count <= _MOST_COLUMNS else _MOST_COLUMNS]
    lines = [["Run", *map(str, range(1, count + 1))]]
    lines += [[key, *(shortened(value, 60) or "–" for value in differences[key])] for key in keys]
    header, *rows = lines if count <= _MOST_COLUMNS else zip(*lines, strict=True)  # the longer side runs down
    rest = list(differences)[len(keys) :]
    note = f"They also differ in {shortened(', '.join(rest), 1000)}." if rest else ""
    return Table("Settings that differ", header, rows, range(len(header)), note)


def _differences(runs: Sequence[Findings]) -> dict[str, list[str]]:
    """Each run's value of the keys on which the runs do not agree. Formulas may differ by version too."""
    settings = [
        dict(flattened(found.settings | {"version": found.result.info["started_version"]})) for found in runs
    ]
    keys = dict.fromkeys(key for each in settings for key in each)
    values = {key: [each.get(key, "") for each in settings] for key in keys}
    return {key: each for key, each in values.items() if len(set(each) - {UNUSED}) > 1}
