"""Reports in Chromium, with no network."""

import html
import json
import os
import re
import subprocess

import pytest

from colme_dist.report import write_report
from tests.needs import program
from tests.report.pages import CLASSES, NAMES, charts, named_run, small_run

pytestmark = pytest.mark.slow

# A report runs no script, so this page measures it from outside, and each of its charts in the open.
PROBE = """<meta charset="utf-8"><pre></pre>%s<script>
const touch = (a, b) => a.left < b.right && b.left < a.right && a.top + 1 < b.bottom && b.top + 1 < a.bottom;
const within = (a, b) => a.left >= b.left && a.right <= b.right && a.top >= b.top && a.bottom <= b.bottom;
onload = () => document.querySelector("pre").textContent = JSON.stringify({
  pages: [...document.querySelectorAll("iframe")].map(({contentDocument: page, clientWidth}) => ({
    name: page.URL.split("/").at(-2),
    spare: clientWidth - page.documentElement.scrollWidth,
    images: [...page.images].map(image => image.naturalWidth),
    scripts: page.scripts.length,
    outside: [...page.querySelectorAll("[src], [href]")].map(each => each.src || each.getAttribute("href"))
      .filter(address => !/^(data:|#)/.test(address)),
    cells: [...page.querySelectorAll("td")].map(cell => cell.textContent),
  })),
  labels: [...document.querySelectorAll("svg")].flatMap(chart => {
    const texts = [...chart.querySelectorAll("text")], box = each => each.getBoundingClientRect();
    return texts.map(text => ({
      text: text.textContent,
      whole: within(box(text), box(chart)),
      touches: texts.filter(other => other != text && touch(box(text), box(other)))
        .map(each => each.textContent),
    }));
  }),
});
</script>"""
OFFLINE = [
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--host-resolver-rules=MAP * ~NOTFOUND",
]


@pytest.fixture(scope="module")
def seen(tmp_path_factory):
    chromium, root = program("chromium"), tmp_path_factory.mktemp("pages")
    classes = [{"mean": mean, "sd": sd} for mean, sd in [(0, 1), (2, 1), (2.2, 3), (4, 1)]]
    runs = [named_run(root / "named"), small_run(root / "classes", fleet__classes=classes, network__loss=0.2)]
    small_run(root / "moving", method={"track": True}, fleet__classes__1__walk=0.1)
    write_report(runs, root / "both", labels=[NAMES[0], NAMES[4]])
    folders = ["named", "classes", "moving", "both"]
    iframes = [
        f'<iframe width="{width}" src="{name}/report.html"></iframe>'
        for name in folders
        for width in (360, 1280)
    ]
    drawn = [svg for name in folders for svg in charts(root / name).values()]
    (root / "probe.html").write_text(PROBE % "".join(iframes + drawn))
    flags = [
        "--headless",
        "--disable-gpu",
        "--allow-file-access-from-files",
        f"--user-data-dir={root / 'user'}",
    ]
    flags += ["--no-sandbox"] * (os.geteuid() == 0)
    command = [chromium, *flags, *OFFLINE, "--dump-dom", (root / "probe.html").as_uri()]
    dom = subprocess.run(command, capture_output=True, text=True, timeout=120, check=True).stdout
    return json.loads(html.unescape(re.search("<pre>(.*?)</pre>", dom, re.S)[1]))


def test_pages_open_offline_and_fit_a_phone_and_a_desk(seen):
    assert len(seen["pages"]) == 8
    for page in seen["pages"]:
        assert len(page["images"]) >= 6 and all(page["images"]), page["name"]
        assert page["spare"] >= 0, page["name"]
        assert page["outside"] == []


def test_names_stay_text(seen):
    assert [page["scripts"] for page in seen["pages"]] == [0] * 8
    assert {*NAMES[:4], NAMES[5], *CLASSES} <= set(seen["pages"][0]["cells"])
    assert {f"Class {name}" for name in CLASSES} <= {label["text"] for label in seen["labels"]}


def test_no_label_touches_another_or_leaves_its_chart(seen):
    assert len(seen["labels"]) > 200
    assert [label for label in seen["labels"] if label["touches"] or not label["whole"]] == []
