"""The deployment files against their tools' schemas, and against each other."""

import json
import re
import subprocess
import sys
import tomllib
from itertools import combinations

import pytest
import yaml
from grafana_foundation_sdk.cog.encoder import JSONEncoder
from grafana_foundation_sdk.cog.plugins import register_default_plugins
from grafana_foundation_sdk.models.dashboard import Dashboard
from packaging.requirements import Requirement

from colme_dist.version import __version__
from tests.deploy.compose import compose, services
from tests.deploy.dashboard import DASHBOARD
from tests.needs import ROOT, program

DEPLOY, IMAGE = ROOT / "deploy", f"colme-dist:{__version__}"
DOCKERFILE = (DEPLOY / "Dockerfile").read_text()
PINS = dict(re.findall(r"^([\w-]+)==(\S+)$", (DEPLOY / "requirements.txt").read_text(), re.MULTILINE))
NO_USAGE_REPORTS = {"RAY_USAGE_STATS_ENABLED": "0", "RAY_USAGE_STATS_REPORT_URL": "nowhere"}


def read(name):
    return yaml.safe_load((DEPLOY / name).read_text())


def passes(*command):
    done = subprocess.run(command, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr


def leaves(tree, path=()):
    if not isinstance(tree, dict | list):
        return {(*path, tree)}
    branches = tree.items() if isinstance(tree, dict) else enumerate(tree)
    return {leaf for key, branch in branches for leaf in leaves(branch, (*path, key))}


def test_the_compose_file_fits_its_schema():
    schema = "--builtin-schema=vendor.compose-spec"
    passes(sys.executable, "-m", "check_jsonschema", schema, ROOT / "docker-compose.yml")


@pytest.mark.parametrize("name", services())
def test_a_service_is_pinned_and_on_loopback_and_finds_its_files(name):
    service = services()[name]
    assert service["image"] == IMAGE or re.fullmatch(r"(?!colme)[\w/-]+:v?\d+\.\d+\.\d+", service["image"])
    assert all(port.startswith("127.0.0.1:") for port in service.get("ports", []))
    assert name == "setup" or (service["cpus"] and service.get("user") != "0:0")
    for volume in service["volumes"]:
        assert not str(volume).startswith("./") or (ROOT / volume.partition(":")[0]).exists()
    for other, wanted in service.get("depends_on", {}).items():
        assert other == "setup" or (
            wanted["condition"] == "service_healthy" and services()[other]["healthcheck"]
        )


@pytest.mark.parametrize("profile", ["live", "sample"])
def test_a_profile_works_alone(profile):
    assert "mosquitto" in compose("--profile", profile, "config", "--services").split()


def test_a_bare_folder_name_is_not_taken_for_a_volume():
    config = json.loads(compose("config", "--format=json", COLME_INPUT="data", COLME_RESULTS="results"))
    mounts = {each["target"]: (each["type"], each["source"]) for each in config["services"]["run"]["volumes"]}
    assert mounts["/work/input"] == ("bind", str(ROOT / "data"))
    assert mounts["/work/runs"] == ("bind", str(ROOT / "results"))


def test_the_image_pins_all_that_the_package_needs():
    for text in tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["dependencies"]:
        needed = Requirement(text)
        assert PINS[needed.name] in needed.specifier


def test_ray_has_a_token_and_reports_no_usage():
    assert (
        "echo '{}' > /home/colme/ray_bootstrap_config.yaml" in DOCKERFILE
        and "HOME=/home/colme " in DOCKERFILE
    )
    assert all(f"{key}={value}" in DOCKERFILE for key, value in NO_USAGE_REPORTS.items())
    for name in ("head", "worker", "run"):
        assert (NO_USAGE_REPORTS | {"RAY_AUTH_MODE": "token"}).items() <= services()[name][
            "environment"
        ].items()


def test_the_ray_job_matches_the_image_and_its_monitor():
    job, monitor = read("kuberay/rayjob.yaml")["spec"], read("prometheus/podmonitor.yaml")["spec"]
    cluster = job["rayClusterSpec"]
    head, worker = cluster["headGroupSpec"]["template"], cluster["workerGroupSpecs"][0]["template"]
    assert (cluster["rayVersion"], cluster["authOptions"]) == (PINS["ray"], {"mode": "token"})
    for container in head["spec"]["containers"] + worker["spec"]["containers"]:
        assert container["image"] == IMAGE
        assert {each["name"]: each["value"] for each in container["env"]} == NO_USAGE_REPORTS
    ports = {port["name"]: port["containerPort"] for port in head["spec"]["containers"][0]["ports"]}
    assert f"--metrics-port {ports[monitor['podMetricsEndpoints'][0]['port']]}" in job["entrypoint"]
    assert monitor["selector"]["matchLabels"] == head["metadata"]["labels"]


def test_the_folder_that_kubectl_applies_needs_only_kuberay():
    assert {read(path)["apiVersion"] for path in (DEPLOY / "kuberay").iterdir()} == {"v1", "ray.io/v1"}


def test_promtool_accepts_the_configuration_and_the_alerts_pass_their_tests():
    passes(program("promtool"), "check", "config", DEPLOY / "prometheus/prometheus.yml")
    passes(program("promtool"), "test", "rules", DEPLOY / "prometheus/alerts_test.yml")


def test_grafanas_models_know_every_key_of_the_dashboard():
    register_default_plugins()  # so that each panel's options and queries have a model too
    kept = json.loads(JSONEncoder().encode(Dashboard.from_json(DASHBOARD)))
    assert not leaves(DASHBOARD) - leaves(kept)


def test_no_panels_overlap():
    boxes = [panel["gridPos"] for panel in DASHBOARD["panels"]]
    cells = [
        {(box["x"] + x, box["y"] + y) for x in range(box["w"]) for y in range(box["h"])} for box in boxes
    ]
    assert not any(one & other for one, other in combinations(cells, 2))


def test_grafana_opens_on_the_dashboard_and_knows_the_scrape_interval():
    grafana, (source,) = services()["grafana"], read("grafana/datasource.yml")["datasources"]
    home = grafana["environment"]["GF_DASHBOARDS_DEFAULT_HOME_DASHBOARD_PATH"]
    assert f"./deploy/grafana/colme.json:{home}:ro" in grafana["volumes"]
    assert home == read("grafana/provider.yml")["providers"][0]["options"]["path"] + "/colme.json"
    interval = read("prometheus/prometheus.yml")["global"]["scrape_interval"]
    assert source["jsonData"]["timeInterval"] == interval
