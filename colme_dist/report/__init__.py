"""report.html and its figures. See docs/report.md."""

from collections.abc import Sequence
from pathlib import Path

from colme_dist.output.findings import findings_of
from colme_dist.report.comparison import by_quantity, comparison_page, default_labels
from colme_dist.report.page import write_page
from colme_dist.report.plotting import styled
from colme_dist.report.quantities_page import quantities_page
from colme_dist.report.run_page import run_page
from colme_dist.result import Result


@styled()
def write_report(
    results: Sequence[Result],
    folder: Path,
    labels: Sequence[str] | None = None,
    formats: Sequence[str] = ("svg",),
) -> Path:
    """Write folder/report.html and folder/figures/: the report of one run, or a comparison of several."""
    findings = [findings_of(result) for result in results]
    labels = labels or default_labels([several[0] for several in findings])
    if len(results) > 1:
        page = comparison_page(by_quantity(labels, findings))
    elif len(findings[0]) > 1:
        page = quantities_page(findings[0], labels[0])
    else:
        page = run_page(findings[0][0], labels[0])
    return write_page(page, folder / "report.html", formats)
