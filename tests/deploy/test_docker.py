"""The shipped Dockerfile and docker-compose.yml under Docker. The tests share one stack, in order."""

import json
import math
import re
import subprocess
import time
from types import SimpleNamespace
from urllib.parse import urlencode

import numpy as np
import pytest

import colme_dist
from colme_dist.readers.reading import read_recording
from colme_dist.scenario.data import Data
from tests.chaos import ticks_done
from tests.command import wait_for
from tests.deploy import stand_ins
from tests.deploy.compose import USER, Stack, compose_program
from tests.deploy.dashboard import QUERIES, filled
from tests.deploy.stand_ins import output_of
from tests.needs import ROOT, lacking, program

pytestmark = [pytest.mark.slow, pytest.mark.docker]

PATIENCE = 300


@pytest.fixture(scope="module")
def stack(tmp_path_factory):
    compose_program()
    if subprocess.run([program("docker"), "info"], capture_output=True).returncode:
        lacking("no Docker Engine answers")
    stand_ins.build()
    stack = Stack(tmp_path_factory.mktemp("docker") / "results")
    try:
        yield stack
    finally:
        print(stack("logs", "--tail=30"))  # shown if a test has failed
        stack.remove()


@pytest.fixture(scope="module")
def inline_bytes(tmp_path_factory):
    folder = tmp_path_factory.mktemp("inline")
    colme_dist.run(ROOT / "deploy/demo.toml", engine="inline", out=folder)
    return (folder / "agents.csv").read_bytes()


@pytest.fixture(scope="module")
def demo(stack):
    """The stack as `docker compose up` leaves it, at a faster pace."""
    began = time.time()
    stack("--progress=quiet", "up", "--detach", COLME_PACE="200")
    assert exit_status(stack) == 0, stack.log("run")
    return SimpleNamespace(began=began, result=colme_dist.load(stack.results / "demo"))


def exit_status(stack):
    return int(output_of("docker", "wait", stack("ps", "--all", "--quiet", "run"), timeout=PATIENCE))


def while_running(stack, condition):
    def holds():
        assert stack.state("run")["Running"], stack.log("run")
        return condition() or time.sleep(1)

    wait_for(holds, PATIENCE)


def prometheus(stack, path, **parameters):
    url = f"http://127.0.0.1:9090/api/v1/{path}?{urlencode(parameters)}"
    return json.loads(stack("exec", "-T", "prometheus", "wget", "-qO-", url))["data"]


def has_data(stack, query, since):
    query = filled(query, instance="run:9464", rate_interval="8s")
    found = prometheus(stack, "query_range", query=query, start=since, end=time.time(), step=1)["result"]
    return any(math.isfinite(float(value)) for each in found for _, value in each["values"])


def test_shards_run_on_both_workers_and_give_the_inline_bytes(stack, demo, inline_bytes):
    address = "--format={{range .NetworkSettings.Networks}}{{.IPAddress}}{{end}}"
    workers = output_of("docker", "inspect", address, *stack("ps", "--quiet", "worker").split()).split()
    shards = demo.result.info["shards"]
    assert (
        sorted(shard["node"].partition("/")[0] for shard in shards) == sorted(workers) and len(workers) == 2
    )
    assert all(shard["busy_seconds"] > 0 and shard["frame_bytes"] > 0 for shard in shards)
    assert (demo.result.folder / "agents.csv").read_bytes() == inline_bytes


def test_the_results_belong_to_the_user_and_the_token_is_private(stack, demo):
    assert (demo.result.folder / "report.html").exists()
    assert {path.stat().st_uid for path in (stack.results, *stack.results.rglob("*"))} == {USER}
    assert stack("exec", "-T", "head", "stat", "--format=%a %u %s", "/secrets/token") == f"600 {USER} 65"
    assert not re.search("warning|error|traceback", stack.log("run").partition("Running")[0], re.IGNORECASE)


def test_every_query_of_the_dashboard_returns_data(stack, demo):
    queries = [query for query in QUERIES if not re.search("colme_(live|real)_", query)]
    assert queries and [query for query in queries if not has_data(stack, query, demo.began)] == []
    assert {rule["health"] for group in prometheus(stack, "rules")["groups"] for rule in group["rules"]} == {
        "ok"
    }


def test_scraped_totals_are_those_of_the_run_folder(stack, demo):
    def last(series):
        (found,) = prometheus(stack, "query", query=f"sum(last_over_time({series}[1h]))")["result"]
        return float(found["value"][1])

    info, ticks = demo.result.info, demo.result.ticks
    assert last("colme_tick") == last("colme_tick_duration_seconds_count") == info["ticks"] == 2500
    assert last("colme_message_bytes_total") == info["message_bytes"] > 0
    assert last("colme_frame_bytes_total") == info["frame_bytes"] > 0
    assert last("colme_messages_total") == ticks["messages"].sum() > 0
    assert last('colme_links_cut_total{fold="mean"}') == ticks["cut_mean"].sum() > 0
    assert last('colme_mse{estimator="collaborative"}') == ticks["mse"][-1]
    assert last("colme_wrong_links_ratio") == ticks["wrong_links"][-1]


def test_workers_on_one_host_do_not_each_claim_its_memory(stack, demo):
    huge = ["benchmark", "--set", "fleet.agents=1000000", "--set", "realizations=1000"]
    with pytest.raises(AssertionError, match="This run needs") as refused:
        stack("run", "--rm", "--no-deps", "run", "colme", "run", *huge, "--address", "head:6379")
    free = float(re.search(r"([\d.]+) GB is free", str(refused.value))[1]) * 1e9
    assert 0 < free < int(output_of("docker", "info", "--format={{.MemTotal}}"))


def test_a_run_outlives_a_killed_worker_a_cut_cable_and_a_stop(stack, demo, inline_bytes):
    folder = stack.results / "troubled"

    def goes_on(recoveries):
        while_running(stack, lambda: stack.log("run").count("Rebuilding from") >= recoveries)
        so_far = ticks_done(folder)
        while_running(stack, lambda: ticks_done(folder) > so_far + 20)

    stack(
        "up",
        "--detach",
        "--no-deps",
        "run",
        COLME_SCENARIO="demo.toml --checkpoint-every 10 --out runs/troubled",
    )
    first, second = stack("ps", "--quiet", "worker").split()
    goes_on(recoveries=0)
    output_of("docker", "kill", first)
    output_of("docker", "start", first)
    goes_on(recoveries=1)
    output_of("docker", "network", "disconnect", stack.network, second)
    goes_on(recoveries=2)
    output_of("docker", "rm", "--force", second)

    stack("stop")
    assert exit_status(stack) == 130, stack.log("run")
    stopped = colme_dist.load(folder).info
    assert stopped["status"] == "interrupted" and stopped["recoveries"] >= 2

    printed = stack("run", "--rm", "run", "colme", "resume", "runs/troubled", "--address", "head:6379")
    assert "runs/troubled/report.html" in printed
    assert (folder / "agents.csv").read_bytes() == inline_bytes


def test_live_devices_get_estimates_back(stack):
    began, live = time.time(), ["--env-file", "deploy/live/sample.env"]
    stack(*live, "up", "--detach")
    listen = ["mosquitto_sub", "-t", "sensors/+/estimate", "-C", "36", "-W", PATIENCE]
    estimates = [json.loads(line) for line in stack(*live, "exec", "-T", "mosquitto", *listen).splitlines()]
    sent = read_recording(Data(path=ROOT / "examples/readings.csv")).values
    assert len(estimates) == 36 and len({each["estimate"] for each in estimates}) > 1
    assert all(np.nanmin(sent) <= each["estimate"] <= np.nanmax(sent) for each in estimates)
    for query in QUERIES:
        if "colme_live_" in query:
            while_running(stack, lambda query=query: has_data(stack, query, began))


def test_containers_are_real_devices_in_the_demo_fleet(stack):
    began = time.time()
    stack("--env-file", "deploy/real.env", "up", "--detach")
    reporting = "colme_real_devices_reporting == 3 and colme_real_messages_total > 5000"
    for query in [reporting, *(query for query in QUERIES if "colme_real_" in query)]:
        while_running(stack, lambda query=query: has_data(stack, query, began))
    stack("stop", "run")
    real = colme_dist.load(stack.results / "real_devices").agents.filter("real")
    assert len(real) == 3 and real["links"].min() > 0 and real["messages"].min() > 0
    assert (real["estimate"] - real["true_mean"]).abs().max() < 2


def test_down_leaves_only_the_results(stack, demo):
    assert stack.leftovers()
    stack.remove()
    assert stack.leftovers() == []
    assert colme_dist.load(demo.result.folder).agents.equals(demo.result.agents)
