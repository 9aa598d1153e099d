"""`colme report`."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from colme_dist.errors import InputError


def report(
    folders: Annotated[list[Path], Argument(metavar="DIR...", help="Run folders. Several are compared.")],
    out: Annotated[
        Path | None,
        Option(metavar="DIR", help="By default the run's folder, or for a comparison a new one in runs/."),
    ] = None,
    overwrite: Annotated[bool, Option("--overwrite", help="Replace the report in --out.")] = False,
    label: Annotated[
        list[str] | None, Option(metavar="TEXT", help="What to call a run. Give one for each, in order.")
    ] = None,
) -> None:
    """Rebuild a run's report, or compare several runs. Figures are saved as SVG, PDF and PNG."""
    from colme_dist.output.folder import fresh_folder
    from colme_dist.output.summary import summarize
    from colme_dist.output.terminal import path_line, show
    from colme_dist.report import write_report
    from colme_dist.report.page import PAPER_FORMATS
    from colme_dist.report.validation import read_checked

    if label and (len(label) != len(folders) or not all(each.strip() for each in label)):
        raise InputError(
            f"Give --label once for each folder, so {len(folders)} in all, and leave none blank."
        )
    results = [read_checked(folder) for folder in folders]
    if len(folders) == 1 and (out is None or out.resolve() == folders[0].resolve()):
        out = folders[0]
    elif out is None:
        out = fresh_folder("comparison")
    else:
        _check_free(out, overwrite)

    if len(results) == 1:
        show(summarize(results[0]))
    show(path_line("Report", write_report(results, out, label, PAPER_FORMATS)))
    show(path_line("Figures", out / "figures"))


def _check_free(out: Path, overwrite: bool) -> None:
    if (out / "run.json").exists():
        raise InputError(f"{out} is a run's folder, and keeps that run's report. Choose another --out.")
    if (out / "sweep.json").exists():
        raise InputError(f"{out} is a study's folder, and keeps that study's report. Choose another --out.")
    if blocking := next((each for each in (out, *out.parents) if each.is_file()), None):
        raise InputError(f"{blocking} is a file. Give --out a folder.")
    if not overwrite and any((out / name).exists() for name in ("report.html", "figures")):
        raise InputError(f"{out} already holds a report. Choose another --out, or pass --overwrite.")


COMMANDS = (report,)
