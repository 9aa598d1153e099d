"""What a run serves to Prometheus, and for how long."""

import re
import socket
import subprocess
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path
from urllib.request import urlopen

import numpy as np
import pytest
from prometheus_client.parser import text_string_to_metric_families

import colme_dist
from colme_dist.errors import InputError
from colme_dist.output import exporter
from colme_dist.output.exporter import serve
from colme_dist.output.metrics import Metrics
from tests.command import free_port, wait_for
from tests.needs import ROOT, program
from tests.studies.in_process import command

pytestmark = pytest.mark.usefixtures("no_report")


def scrape(port):
    with suppress(OSError), urlopen(f"http://127.0.0.1:{port}/metrics", timeout=30) as reply:
        return reply.read().decode()


def series(text):
    """Values by name and label values, like ("colme_mse", "local")."""
    samples = [sample for family in text_string_to_metric_families(text) for sample in family.samples]
    return {(sample.name, *sample.labels.values()): sample.value for sample in samples}


def watched(work, *arguments, **options):
    """Do the work inline, scrape it all the while, and return its result and every scrape."""
    port, scrapes = free_port(), []
    with ThreadPoolExecutor() as pool:
        working = pool.submit(work, *arguments, engine="inline", metrics_port=port, **options)
        while not working.done():
            scrapes.append(scrape(port))
            time.sleep(0.05)
    return working.result(), [text for text in scrapes if text]


def watched_run(scenario="four-class", overrides=None, **options):
    overrides = {"ticks": 30, "fleet.agents": 100} | (overrides or {})
    return watched(colme_dist.run, scenario, overrides=overrides, **options)


@pytest.fixture(scope="module")
def final():
    return watched_run()[1][-1]


def test_promtool_accepts_them(final):
    done = subprocess.run(
        [program("promtool"), "check", "metrics"], input=final.encode(), capture_output=True
    )
    assert done.returncode == 0, done.stderr


def test_the_reference_lists_them_all(final):
    listed = re.findall(r"^\| `(colme_\w+)", (ROOT / "docs/metrics.md").read_text(), re.MULTILINE)
    assert {name for name in listed if not name.startswith(("colme_live_", "colme_real_"))} == {
        *re.findall(r"# TYPE (\w+)", final),
        "colme_sweep_points",
    }


def test_10_000_agents_have_the_series_of_100(final):
    large = series(watched_run(overrides={"fleet.agents": 10_000, "ticks": 3})[1][-1])
    assert (series(final)["colme_agents",], large["colme_agents",]) == (100, 10_000)
    assert large.keys() == series(final).keys()


def test_refused_messages_are_counted():
    result, scrapes = watched_run(overrides={"faults.faulty": 0.1, "faults.lie": "garbage", "ticks": 10})
    assert series(scrapes[-1])["colme_messages_refused_total",] == result.ticks["messages_refused"].sum() > 0


def test_realizations_advance_together_and_add_up():
    overrides = {"realizations": 3, "ticks": 200, "network.loss": 0.1}
    result, scrapes = watched_run(overrides=overrides, shards=2, pace=300)
    seen = [values for values in map(series, scrapes) if values.get(("colme_tick",))]

    assert len({values["colme_tick",] for values in seen}) > 2
    for values in seen:
        so_far = result.ticks.filter(result.ticks["tick"] <= values["colme_tick",])
        latest = so_far.filter(tick=values["colme_tick",])
        assert values["colme_mse", "collaborative"] == pytest.approx(latest["mse"].mean())
        assert values["colme_messages_lost_total",] == so_far["messages_lost"].sum()
    for key in seen[0]:
        if key[0].endswith(("_total", "_bucket", "colme_tick")):
            assert [values[key] for values in seen] == sorted(values[key] for values in seen)
    last, estimates = seen[-1], result.agents.filter(realization=0)["estimate"]
    assert last["colme_message_bytes_total",] == result.info["message_bytes"]
    assert last["colme_estimate", "46"] == estimates.quantile(0.46, "nearest")


def test_a_sweep_serves_only_its_count_of_points(no_sweep_report):
    small = {"ticks": 20, "fleet.agents": 30}
    _, scrapes = watched(colme_dist.sweep, "two-class", vary={"seed": [1, 2, 3]}, overrides=small, out="out")
    seen = list(map(series, scrapes))
    assert all(values.keys() == seen[0].keys() and sum(values.values()) == 3 for values in seen)
    done = [values["colme_sweep_points", "done"] for values in seen]
    assert done == sorted(done) and done[-1] == 3


def test_a_scenarios_name_stays_text():
    path = Path('a"} 1\n\\b.toml')
    path.write_text("[fleet]\nclasses = [{ mean = 0 }]")
    values = series(watched_run(path)[1][-1])
    (about,) = (key for key in values if key[0] == "colme_run_info")
    assert path.stem in about
    assert ("colme_wrong_links_ratio",) not in values  # with one class there are none to be a share of


def test_recorded_readings_are_labelled_so_and_have_no_oracle(final):
    _, scrapes = watched(colme_dist.run, data=np.random.default_rng(0).normal(size=(20, 8)))
    assert 'readings="recorded"' in scrapes[-1] and 'estimator="oracle"' not in scrapes[-1]
    assert 'readings="synthetic"' in final and 'estimator="oracle"' in final


def test_a_run_that_ends_before_its_first_scrape_waits_for_it(monkeypatch):
    monkeypatch.setattr(exporter, "_SHORTEST_WAIT", 0)
    port, options = free_port(), {"overrides": {"ticks": 5}, "engine": "inline", "out": "out"}
    run = threading.Thread(target=lambda: colme_dist.run("two-class", metrics_port=port, **options))
    run.start()
    wait_for(Path("out/agents.csv").exists)
    run.join(1)
    assert series(scrape(port))["colme_tick",] == 5
    run.join(10)
    assert not run.is_alive() and scrape(port) is None


def test_the_wait_ends_when_a_scrape_is_overdue(monkeypatch):
    monkeypatch.setattr(exporter, "_SHORTEST_WAIT", 0)
    port, began = free_port(), time.monotonic()
    with serve("127.0.0.1", port, Metrics("", 0)):
        assert scrape(port) and scrape(port)
    assert time.monotonic() - began < exporter._USUAL_INTERVAL


def test_a_stated_linger_outlasts_scrapes(monkeypatch):
    monkeypatch.setenv("COLME_METRICS_LINGER", "1.5")
    assert sum("colme_tick 30.0" in text for text in watched_run()[1]) > 8


@pytest.mark.parametrize("linger", ["soon", "-1", "nan", "inf"])
def test_a_bad_linger_is_refused(monkeypatch, linger):
    monkeypatch.setenv("COLME_METRICS_LINGER", linger)
    with pytest.raises(InputError, match="COLME_METRICS_LINGER cannot be"):
        watched_run()


@pytest.fixture
def busy_port():
    with socket.create_server(("127.0.0.1", 0)) as server:
        yield server.getsockname()[1]


def test_a_busy_port_is_refused_before_anything_is_written(busy_port):
    printed = command("run", "two-class", "--metrics-port", busy_port, status=2)
    assert f"Cannot serve metrics on 127.0.0.1:{busy_port}" in printed
    with pytest.raises(InputError, match="free --metrics-port"):
        colme_dist.sweep("two-class", vary={"seed": [1]}, out="out", metrics_port=busy_port)
    assert not list(Path().iterdir())


def test_a_busy_port_leaves_the_results_that_were_to_be_replaced(busy_port):
    def held():
        return {file: file.read_bytes() for file in Path("out").rglob("*.*")}

    colme_dist.run("two-class", overrides={"ticks": 5}, engine="inline", out="out")
    before = held()
    with pytest.raises(InputError, match="free --metrics-port"):
        colme_dist.run("two-class", out="out", overwrite=True, metrics_port=busy_port)
    assert held() == before
