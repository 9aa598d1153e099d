"""A live run, watched by a real Prometheus with the shipped alerts."""

import json
import re
import signal
import subprocess
from contextlib import suppress
from pathlib import Path
from urllib.parse import urlencode
from urllib.request import urlopen

import pytest

from tests.command import COLME, Background, free_port, wait_for
from tests.needs import ROOT, program

PANELS = json.loads((ROOT / "deploy/grafana/colme.json").read_text())["panels"]
QUERIES = {panel["title"]: [target["expr"] for target in panel.get("targets", [])] for panel in PANELS}


class Prometheus(Background):
    """It scrapes often, and its alerts wait seconds where the shipped ones wait minutes."""

    def __init__(self, target):
        alerts = (ROOT / "deploy/prometheus/alerts.yml").read_text()
        Path("alerts.yml").write_text(re.sub(r"for: (\d+)m", r"for: \1s", alerts).replace("[2m]", "[2s]"))
        settings = {
            "global": {"scrape_interval": "250ms", "evaluation_interval": "250ms"},
            "rule_files": ["alerts.yml"],
            "scrape_configs": [{"job_name": "colme", "static_configs": [{"targets": [target]}]}],
        }
        Path("prometheus.yml").write_text(json.dumps(settings))
        self._address = f"127.0.0.1:{free_port()}"
        flags = ["--config.file=prometheus.yml", "--storage.tsdb.path=data"]  # not the system's own
        super().__init__([program("prometheus"), *flags, f"--web.listen-address={self._address}"])

    def values(self, query):
        filled = re.sub(r"\$instance|\$quantity", ".*", query).replace("$__rate_interval", "5s")
        with (
            suppress(OSError),
            urlopen(f"http://{self._address}/api/v1/query?{urlencode({'query': filled})}") as reply,
        ):
            return [float(each["value"][1]) for each in json.load(reply)["data"]["result"]]

    def fires(self, alert):
        return self.values(f'ALERTS{{alertname="{alert}", alertstate="firing"}}')


@pytest.mark.slow
def test_prometheus_sees_the_broker_go_away_and_no_alarm_at_the_end(broker):
    port, messages = free_port(), [("s/a", 1), ("s/b", 2), ("s/c", "off")]
    flags = f"--mqtt {broker.url} --topic s/+ --pace 20 --set live.devices=2"
    flags += f" --engine inline --metrics-port {port}"
    with Prometheus(f"127.0.0.1:{port}") as prometheus, Background([*COLME, "run", *flags.split()]) as run:
        with broker.repeating(messages):
            wait_for(lambda: prometheus.values("colme_live_readings_total > 20"))
            for query in (query for queries in QUERIES.values() for query in queries):
                if "colme_live_" in query:
                    wait_for(lambda query=query: prometheus.values(query))
        with urlopen(f"http://127.0.0.1:{port}/metrics") as reply:
            served = reply.read().decode()
        subprocess.run([program("promtool"), "check", "metrics"], input=served.encode(), check=True)
        listed = re.findall(r"^\| `(colme_live_\w+)", (ROOT / "docs/metrics.md").read_text(), re.MULTILINE)
        assert set(listed) == set(re.findall(r"# TYPE (colme_live_\w+)", served))
        assert prometheus.values("colme_live_connected") == [1]
        assert prometheus.values('colme_live_dropped_total{cause="unreadable"}') > [0]
        assert prometheus.values(QUERIES["Done"][0]) == []
        assert wait_for(lambda: prometheus.values(QUERIES["The agents' estimates"][0]))

        broker.stop()
        wait_for(lambda: prometheus.fires("ColmeBrokerLost"))
        wait_for(lambda: prometheus.values("colme_live_silent_devices") == [2])
        broker.start()
        wait_for(lambda: prometheus.values("colme_live_reconnections_total") == [1])
        wait_for(lambda: prometheus.fires("ColmeBrokerLost") == [])

        run.process.send_signal(signal.SIGINT)
        assert run.process.wait(120) == 0, run.printed
        wait_for(lambda: prometheus.values("max_over_time(up[5s]) == 0"))
        assert prometheus.values("ALERTS") == []
