"""The shipped dashboard, and its queries as Grafana would send them."""

import json
from string import Template

from tests.needs import ROOT

DASHBOARD = json.loads((ROOT / "deploy/grafana/colme.json").read_text())
BY_TITLE = {
    panel["title"]: [each["expr"] for each in panel.get("targets", [])] for panel in DASHBOARD["panels"]
}
QUERIES = [query for queries in BY_TITLE.values() for query in queries]


def filled(query, instance=".*", rate_interval="5s"):
    times = {"__range": "1h", "__interval": "1s", "__rate_interval": rate_interval}
    return Template(query).substitute(times, instance=instance, quantity=".*")
