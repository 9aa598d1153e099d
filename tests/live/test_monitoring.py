"""A live run, watched by a real Prometheus with the shipped alerts."""

import json
import re
import signal
import subprocess
import time
from contextlib import suppress
from pathlib import Path
from urllib.parse import urlencode
from urllib.request import urlopen

import pytest

from tests.command import COLME, Background, free_port, wait_for
from tests.deploy.dashboard import BY_TITLE, DASHBOARD, QUERIES, filled
from tests.needs import ROOT, program


class Prometheus(Background):
    """It scrapes often, and its alerts wait seconds where the shipped ones wait minutes."""

    def __init__(self, *targets):
        alerts = (ROOT / "deploy/prometheus/alerts.yml").read_text()
        Path("alerts.yml").write_text(re.sub(r"for: (\d+)m", r"for: \1s", alerts).replace("[2m]", "[2s]"))
        settings = {
            "global": {"scrape_interval": "250ms", "evaluation_interval": "250ms"},
            "rule_files": ["alerts.yml"],
            "scrape_configs": [{"job_name": "colme", "static_configs": [{"targets": targets}]}],
        }
        Path("prometheus.yml").write_text(json.dumps(settings))
        self._address = f"127.0.0.1:{free_port()}"
        flags = ["--config.file=prometheus.yml", "--storage.tsdb.path=data"]  # not the system's own
        flags.append("--scrape.discovery-reload-interval=100ms")  # or the first scrape waits 5 s
        super().__init__([program("prometheus"), *flags, f"--web.listen-address={self._address}"])

    def ask(self, path, query, **parameters):
        url = f"http://{self._address}/api/v1/{path}?{urlencode({'query': filled(query), **parameters})}"
        with suppress(OSError), urlopen(url) as reply:
            return json.load(reply)["data"]["result"]

    def values(self, query):
        found = self.ask("query", query)
        return found and [float(each["value"][1]) for each in found]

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
            for query in QUERIES:
                if "colme_live_" in query:
                    wait_for(lambda query=query: prometheus.values(query))
        with urlopen(f"http://127.0.0.1:{port}/metrics") as reply:
            served = reply.read().decode()
        subprocess.run([program("promtool"), "check", "metrics"], input=served.encode(), check=True)
        listed = re.findall(r"^\| `(colme_live_\w+)", (ROOT / "docs/metrics.md").read_text(), re.MULTILINE)
        assert set(listed) == set(re.findall(r"# TYPE (colme_live_\w+)", served))
        assert prometheus.values("colme_live_connected") == [1]
        assert prometheus.values('colme_live_dropped_total{cause="unreadable"}') > [0]
        assert prometheus.values(BY_TITLE["Done"][0]) == []
        assert wait_for(lambda: prometheus.values(BY_TITLE["The agents' estimates"][0]))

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


@pytest.mark.slow
def test_the_stat_panels_show_only_the_last_run_even_after_it_has_ended():
    now, samples = int(time.time()), []
    runs = [("a", "first", 3000), ("b", "second", 2200), ("a", "last", 1400)]
    for number, (instance, scenario, ago) in enumerate(runs, 1):
        series = {"run_info": (f',scenario="{scenario}"', 1), "final_tick": ("", 10)}
        series |= dict.fromkeys(["agents", "tick", "recoveries_total"], ("", number))
        lines = [(name, *each) for name, each in series.items()]
        if scenario != "last":  # which has no errors, and must not show those of another
            lines += [("mse", f',estimator="{each}"', 1) for each in ("local", "collaborative")]
        for name, labels, value in lines:
            samples.append(f'colme_{name}{{job="colme",instance="{instance}"{labels}}} {value} {now - ago}\n')
    Path("samples").write_text("".join(samples) + "# EOF\n")
    subprocess.run([program("promtool"), "tsdb", "create-blocks-from", "openmetrics", "samples"], check=True)

    with Prometheus() as prometheus:
        wait_for(lambda: prometheus.values("vector(1)"))
        found = {
            title: prometheus.ask("query_range", BY_TITLE[title][0], start=now - 3600, end=now, step=10)
            for title in (panel["title"] for panel in DASHBOARD["panels"] if panel["type"] == "stat")
        }
    assert [each["metric"]["scenario"] for each in found.pop("Run")] == ["last"]
    shown = {title: [float(each["values"][-1][1]) for each in series] for title, series in found.items()}
    assert shown == {"Agents": [3], "Tick": [3], "Done": [0.3], "Gain over local": [], "Recoveries": [3]}
