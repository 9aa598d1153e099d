"""A page that opens offline: an answer, then sections of charts and tables. All its text is escaped."""

import base64
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup, escape

from colme_dist.report.plotting import Chart
from colme_dist.storage import replacing, writing
from colme_dist.version import __version__

PAPER_FORMATS = ("svg", "pdf", "png")

_WHOLE = re.compile(r"(-?[\d.]+e-\d+|--[a-z][a-z-]*|[\d.]+ (?:[kMG]?B|m?s|min|h)\b)")


def _unbroken(text: str) -> Markup:
    """Escaped text in which a line cannot end in the middle of 1e-05, --set or 3.4 kB."""
    return Markup(_WHOLE.sub(r'<span class="whole">\1</span>', str(escape(text))))


_TEMPLATE = Environment(
    loader=PackageLoader(__package__, "."),
    autoescape=True,
    undefined=StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
).get_template("page.html", globals={"unbroken": _unbroken})


@dataclass(frozen=True)
class Table:
    title: str
    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    words: Sequence[int] = (0,)  # the columns that are not numbers
    note: str = ""
    folded: bool = False  # until the reader opens it
    narrow: bool = False  # so that it can stand beside a chart


@dataclass(frozen=True)
class Section:
    title: str
    text: str = ""
    charts: Sequence[Chart | None] = ()  # None is a chart that does not apply
    tables: Sequence[Table | None] = ()
    points: Mapping[str, str] = field(default_factory=dict)  # sentences, by topic


@dataclass(frozen=True)
class Page:
    title: str
    subtitle: str
    headline: str
    sections: Sequence[Section]
    tiles: Mapping[str, str] = field(default_factory=dict)  # a few large numbers, by what they are
    points: Mapping[str, str] = field(default_factory=dict)  # sentences, by topic
    warnings: Sequence[str] = ()


def write_page(page: Page, path: Path, formats: Sequence[str] = ("svg",)) -> Path:
    """Write the page, and its charts into figures/ beside it. Each chart needs a name of its own."""
    with writing(path):
        path.parent.mkdir(parents=True, exist_ok=True)
    images = {}
    for chart in (chart for section in page.sections for chart in section.charts if chart):
        files = {suffix: chart.render(suffix) for suffix in dict.fromkeys(["svg", *formats])}
        images[chart.name] = base64.b64encode(files["svg"]).decode()
        for suffix in formats:
            with replacing(path.parent / "figures" / f"{chart.name}.{suffix}") as file:
                file.write(files[suffix])
    sections = [each for each in page.sections if each.text or any(each.charts) or any(each.tables)]
    html = _TEMPLATE.render(page=page, sections=sections, images=images, formats=formats, version=__version__)
    with replacing(path) as file:
        file.write(html.encode(errors="replace"))
    return path
