"""The private Ray of a run with no --address."""

import os
import re
import stat
import subprocess
from concurrent.futures import Future, ThreadPoolExecutor
from ipaddress import ip_address
from pathlib import Path

import psutil
import pytest
import ray

import colme_dist
from colme_dist.runtime.on_ray import internals, launch
from colme_dist.runtime.on_ray.session import ray_session
from tests.command import COLME, Background, isolated, wait_for
from tests.needs import ROOT, program


@pytest.mark.slow
def test_it_keeps_to_loopback_and_leaves_nothing_behind(tmp_path):
    home = tmp_path / "home"
    home.mkdir(stat.S_IRUSR | stat.S_IXUSR)
    # Matplotlib's list of fonts takes seconds to make, and is not what is tested.
    env = {"HOME": str(home), "MPLCONFIGDIR": os.environ.get("MPLCONFIGDIR", str(tmp_path / "fonts"))}
    command = [*COLME, "run", "two-class", "--shards", 2, "--pace", 20, "--out", "out"]
    with Background(command, env) as run:
        wait_for(lambda: Path("out/ticks.csv").exists() or run.process.poll() is not None)
        hosts = {
            ip_address(connection.laddr.ip.removeprefix("::ffff:"))
            for process in run.family()
            for connection in process.net_connections()
            if connection.status == psutil.CONN_LISTEN
        }
        (raylet,) = (process for process in run.family() if process.name() == "raylet")
        (folder,) = (word.partition("=")[2] for word in raylet.cmdline() if word.startswith("--temp_dir="))
        run.process.terminate()

        assert run.process.wait() == 130, run.printed
        assert hosts and all(host.is_loopback for host in hosts)
        wait_for(lambda: not run.family(), 10)
        assert not Path(folder).exists() and not list(home.iterdir())
        assert "token" not in run.printed and ".cc:" not in run.printed


@pytest.mark.slow
def test_it_calls_nothing_but_loopback():
    """In a network of its own with no way out, so that even a failure of this test calls nobody."""
    traced = [program("strace"), "-fqq", "--seccomp-bpf", "--trace=connect,sendto,sendmmsg", "-o", "calls"]
    run = [*COLME, "run", "two-class", "--set", "ticks=30", "--pace", "10"]
    subprocess.run(isolated(*traced, *run), check=True, capture_output=True)
    calls = Path("calls").read_text()
    hosts = set(re.findall(r'inet_(?:addr|pton)\((?:AF_INET6, )?"(?:::ffff:)?(.+?)"', calls))
    assert hosts and all(ip_address(host).is_loopback for host in hosts)
    assert "htons(53)" not in calls  # nor is a name looked up


@pytest.mark.slow
def test_a_thread_keeps_its_ray_when_another_ends():
    settings = {"ticks": 40, "fleet.agents": 20}
    with ThreadPoolExecutor() as pool:
        with ray_session(None):  # a first thread's, which ends while the others run
            options = {"overrides": settings, "shards": 2, "pace": 10}
            runs = [pool.submit(colme_dist.run, "two-class", out=out, **options) for out in "ab"]
            wait_for(
                lambda: all(Path(out, "run.json").exists() for out in "ab") or any(map(Future.done, runs))
            )
        inline = colme_dist.run("two-class", overrides=settings, engine="inline")
        assert all(run.result().agents.equals(inline.agents) for run in runs)
    assert not ray.is_initialized()


def test_an_untested_ray_is_not_started(monkeypatch):
    monkeypatch.setattr(ray, "__version__", "2.62.0")
    with pytest.raises(colme_dist.ColmeError, match=r"This is Ray 2\.62\.0, .* --engine inline"):
        colme_dist.run("two-class")


def test_a_private_name_that_has_gone_is_named(monkeypatch):
    monkeypatch.delattr("ray._raylet.AuthenticationTokenLoader")
    with pytest.raises(colme_dist.ColmeError, match=r"lacks ray\._raylet:AuthenticationTokenLoader"):
        colme_dist.run("two-class")


@pytest.mark.parametrize("kind", ["Exception", "RuntimeError", "ray.exceptions.RpcError"])
def test_a_node_that_fails_to_start_is_told_without_its_traceback(kind):
    printed = f'Traceback:\n  File "node.py"\n    raise {kind}(\n{kind}: The node\n  timed out.\n'
    assert launch._last_error(printed) == "The node timed out."


def test_one_file_has_all_of_rays_private_names():
    sources = (ROOT / "colme_dist").rglob("*.py")
    users = [path.name for path in sources if re.search(r"\bray(\.\w+)*\._[a-z]", path.read_text("utf-8"))]
    assert users == ["internals.py"]
    assert f'"ray>=2.{internals.OLDEST},<2.{internals.NEWEST + 1};' in (ROOT / "pyproject.toml").read_text()
