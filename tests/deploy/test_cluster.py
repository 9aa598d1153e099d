"""Joining a real cluster, and each way of failing to."""

import http.server
import socket
import threading
import time
from pathlib import Path

import pytest
import ray
from ray._private import services

import colme_dist
from colme_dist.errors import InputError
from tests.cluster import Cluster
from tests.command import colme, free_port

SMALL = ["two-class", "--set", "ticks=60"]


@pytest.fixture(scope="module")
def cluster():
    with Cluster(workers=2) as cluster:
        yield cluster


@pytest.fixture
def refusal(monkeypatch, capfd, tmp_path):
    """Join from a machine that knows no token, and return why that is refused."""

    def refusal(address, **env):
        for name in ("RAY_ADDRESS", "RAY_AUTH_TOKEN", "RAY_AUTH_TOKEN_PATH"):
            monkeypatch.delenv(name, raising=False)
        for name, value in {"HOME": str(tmp_path), "RAY_TMPDIR": str(tmp_path), **env}.items():
            monkeypatch.setenv(name, value)
        began = time.monotonic()
        with pytest.raises(InputError) as refused:
            colme_dist.run("two-class", address=address, out="out")
        assert time.monotonic() - began < 30  # Ray's own retries take minutes
        assert capfd.readouterr() == ("", "")
        assert not Path("out").exists()
        return str(refused.value)

    return refusal


@pytest.mark.slow
def test_shards_run_on_both_workers_and_give_the_inline_bytes(cluster):
    printed = colme("run", *SMALL, "--address", cluster.address, "--out", "ray", env=cluster.env)
    colme_dist.run("two-class", overrides={"ticks": 60}, engine="inline", out="inline")

    shards = colme_dist.load("ray").info["shards"]
    assert len({shard["node"] for shard in shards}) == 2
    assert all(shard["busy_seconds"] > 0 and shard["frame_bytes"] > 0 for shard in shards)
    assert Path("ray/agents.csv").read_bytes() == Path("inline/agents.csv").read_bytes()
    assert "ray::" not in printed and ".cc:" not in printed


@pytest.mark.parametrize(
    "env",
    [{}, {"RAY_AUTH_TOKEN": "wrong"}, {"RAY_AUTH_TOKEN_PATH": "no-such-file"}],
    ids=["none", "wrong", "no file"],
)
@pytest.mark.slow
def test_a_bad_token_is_refused(cluster, refusal, env):
    assert "is wrong or missing. Set RAY_AUTH_TOKEN" in refusal(cluster.address, **env)


@pytest.mark.slow
def test_an_unknown_auth_mode_is_refused(cluster, refusal):
    assert "RAY_AUTH_MODE cannot be 'on'" in refusal(cluster.address, RAY_AUTH_MODE="on")


@pytest.mark.parametrize("versions", [("2.0.0", None), (None, "3.4.5")])
@pytest.mark.slow
def test_other_versions_of_ray_or_python_are_refused(cluster, refusal, monkeypatch, versions):
    theirs = ray._private.utils.compute_version_info()
    ours = tuple(other or same for other, same in zip(versions, theirs, strict=True))
    monkeypatch.setattr(ray._private.utils, "compute_version_info", lambda: ours)
    message = refusal(cluster.address, **cluster.env)
    assert "has Ray {} on Python {}, but this is Ray {} on Python {}.".format(*theirs, *ours) in message


@pytest.mark.slow
def test_a_tunnel_to_a_cluster_is_refused(cluster, refusal, monkeypatch):
    monkeypatch.setattr(services, "_find_address_from_flag", lambda _: set())  # as if its nodes were far away
    assert "could not call back" in refusal(cluster.address, **cluster.env)


@pytest.mark.parametrize("address", ["head", "head:port", ":6379", "local", "a:1/b", "[:1"])
def test_a_malformed_address_is_refused(refusal, address):
    assert f"'{address}' is neither" in refusal(address)


def test_a_ray_client_address_is_refused_with_the_reason_and_the_ways_on(refusal):
    message = refusal("ray://head:10001")
    assert "Ray Client" in message and "HOST:6379" in message and "ray job submit" in message


def test_a_closed_port_is_refused(refusal):
    assert "Cannot reach a Ray cluster" in refusal(f"127.0.0.1:{free_port()}")


def test_a_port_that_never_answers_is_refused(refusal, monkeypatch):
    monkeypatch.setattr("colme_dist.runtime.on_ray.head._REACH_SECONDS", 0.2)
    with socket.create_server(("127.0.0.1", 0)) as silent:
        assert "no Ray head answers" in refusal(f"127.0.0.1:{silent.getsockname()[1]}")


def test_a_web_server_is_refused(refusal):
    class Quiet(http.server.BaseHTTPRequestHandler):
        def log_message(self, *_):
            pass

    with http.server.HTTPServer(("127.0.0.1", 0), Quiet) as server:
        threading.Thread(target=server.handle_request, daemon=True).start()
        assert "no Ray head answers" in refusal(f"127.0.0.1:{server.server_port}")


def test_auto_without_a_cluster_is_refused(refusal, monkeypatch):
    monkeypatch.setattr(services, "find_gcs_addresses", frozenset)  # other tests' clusters are not ours
    assert "auto found no Ray cluster" in refusal("auto")


@pytest.mark.parametrize(
    ("version_py", "has"),
    [('__version__ = "0.0.1"', "0.0.1"), ("raise ModuleNotFoundError", "none that works")],
    ids=["another", "none"],
)
@pytest.mark.slow
def test_a_worker_without_our_version_is_refused(cluster, tmp_path, version_py, has):
    package = tmp_path / "installed" / "colme_dist"
    package.mkdir(parents=True)
    for part in Path(colme_dist.__file__).parent.iterdir():
        if part.name not in ("version.py", "__pycache__"):
            (package / part.name).symlink_to(part)
    (package / "version.py").write_text(version_py)
    odd = cluster.add_worker(env={"PYTHONPATH": str(package.parent)})
    try:
        printed = colme("run", *SMALL, "--address", cluster.address, env=cluster.env, status=2)
    finally:
        odd.leave()
    assert f"has {has}. Install the same version on every node." in printed
