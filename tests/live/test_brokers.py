"""What a run leaves on a real broker, takes from it, and is not told by it."""

import ssl
import subprocess
import time
from pathlib import Path

import pytest

import colme_dist
from colme_dist import InputError
from colme_dist.live.broker import witness
from colme_dist.live.broker.connection import Connection
from colme_dist.scenario.live import Live
from tests.command import COLME, Background, wait_for
from tests.live.broker import Broker
from tests.needs import program
from tests.studies.in_process import command


def connection(broker, heard, resumes=False, **keys):
    live = Live.model_validate({"broker": broker.url, "topic": "s/+"} | keys)
    return Connection(live, lambda topic, payload, retained: heard.append(int(payload)), print, resumes)


@pytest.mark.slow
def test_a_finished_run_takes_nothing_from_its_group(broker, run_on):
    _, said = run_on(broker, "$share/g/s/+", [("s/a", 1)], qos=1)
    assert "is a shared subscription" in said
    with connection(broker, heard := [], topic="$share/g/s/+"):
        look = [*COLME, "listen", "--mqtt", broker.url, "--topic", "$share/g/s/+", "--seconds", "2"]
        with Background(look) as listening:
            wait_for(lambda: "Listening" in listening.printed)
            broker.send(("s/a", k) for k in range(20))
            wait_for(lambda: "Heard 20 messages" in listening.printed)
    assert heard == list(range(20))


@pytest.mark.parametrize(
    ("keep", "resumes", "expected"), [(False, True, [2]), (True, False, [2]), (True, True, [1, 2])]
)
def test_only_a_resumed_run_gets_a_kept_session_and_a_look_spares_it(broker, keep, resumes, expected):
    keys = {"qos": 1, "client_id": "fixed", "keep_session": keep}
    with connection(broker, [], **keys):
        pass
    broker.send([("s/a", 1)])
    flags = ["--mqtt", broker.url, "--seconds", 0.01, "--set", "live.client_id=fixed"]
    assert "No message came" in command("listen", *flags, status=2)
    with connection(broker, heard := [], resumes, **keys):
        broker.send([("s/a", 2)])
        wait_for(lambda: 2 in heard)
    assert heard == expected


@pytest.mark.slow
@pytest.mark.parametrize(("may", "patience", "ticks"), [("read", 0, 30), ("readwrite", 2, 70)])
def test_estimates_that_are_dropped_in_silence_are_noticed(may, patience, ticks, run_on, monkeypatch):
    monkeypatch.setattr(witness, "_SECONDS", patience)
    Path("acl").write_text(f"topic readwrite s/#\ntopic {may} colme/#\n")
    with Broker("allow_anonymous true", f"acl_file {Path('acl').absolute()}") as broker:
        result, said = run_on(broker, "s/+", [("s/a", 1)], ticks=ticks, tick_seconds=0.05)
    assert ("No estimate came back" in said) == ("undelivered" in result.info["live"]) == (may == "read")


def test_a_broker_that_denies_every_topic_gets_advice_on_the_topic():
    plugin = next(Path("/usr").glob("lib/**/mosquitto_dynamic_security.so"))
    Path("roles.json").write_text('{"defaultACLAccess": {"subscribe": false}}')
    settings = ["allow_anonymous true", f"plugin {plugin}", "plugin_opt_config_file roles.json"]
    with Broker(*settings) as broker, pytest.raises(InputError, match="narrower --topic"):
        colme_dist.run({"live": {"broker": broker.url, "topic": "#"}}, engine="inline", out="out")


def test_the_rate_of_publishing_has_a_limit(broker):
    with broker.listening("e/#") as heard, connection(broker, [], publish_rate=100) as link:
        began = time.monotonic()
        link.publish((f"e/{k}", "0") for k in range(1000))
        wait_for(lambda: len(heard) >= 20)
        assert link.published <= 100 * (time.monotonic() - began) + 4


def test_a_home_made_authority_that_fails_strict_checks_has_a_way_on(monkeypatch):
    def openssl(words):
        subprocess.run([program("openssl"), *words.split()], check=True, capture_output=True)

    def as_from_python_3_13(**keys):
        (context := usual(**keys)).verify_flags |= ssl.VERIFY_X509_STRICT
        return context

    new = "req -nodes -newkey ec -pkeyopt ec_paramgen_curve:P-256"
    openssl(f"{new} -x509 -subj /CN=ca -keyout ca.key -out ca.crt")
    openssl(f"{new} -subj /CN=broker -addext subjectAltName=IP:127.0.0.1 -keyout b.key -out b.csr")
    openssl("x509 -req -in b.csr -CA ca.crt -CAkey ca.key -copy_extensions copy -out b.crt")
    usual = ssl.create_default_context
    monkeypatch.setattr(ssl, "create_default_context", as_from_python_3_13)
    with Broker(
        "allow_anonymous true", f"certfile {Path.cwd()}/b.crt", f"keyfile {Path.cwd()}/b.key"
    ) as broker:
        broker.url = broker.url.replace("mqtt:", "mqtts:")
        with pytest.raises(InputError, match="strict_tls=false"), connection(broker, [], ca_file="ca.crt"):
            pass
        with connection(broker, [], ca_file="ca.crt", strict_tls=False) as link:
            assert link.up
        with pytest.raises(InputError, match="not trusted"), connection(broker, [], strict_tls=False):
            pass


def test_ids_stay_as_they_were_sent(broker, run_on):
    ids = ["a+b#", "a%2Bb%23", "50%"]
    with broker.listening() as heard:
        result, _ = run_on(broker, "s", [("s", {"id": each, "value": 1}) for each in ids], id_field="id")
        wait_for(lambda: len({topic for topic, _ in heard}) == 3)
    assert sorted(result.agents["agent"]) == sorted(ids)
    assert {topic.split("/")[-1] for topic, _ in heard} == {"a%2Bb%23", "a%252Bb%2523", "50%"}


@pytest.mark.slow
def test_counts_go_on_after_a_kill(broker, no_report):
    flags = f"--mqtt {broker.url} --topic s/+ --pace 50 --set live.devices=2 --set ticks=400 --engine inline"
    with broker.repeating([("s/a", 1), ("s/b", 2)]):
        with Background([*COLME, "run", *flags.split(), "--out", "run"]):
            wait_for(
                lambda: Path("run/ticks.csv").exists() and Path("run/ticks.csv").read_text().count("\n") > 250
            )
        result = colme_dist.resume("run", engine="inline")
    counts = result.info["live"]
    assert (
        counts["readings"] == result.agents["readings"].sum() and counts["messages"] > counts["readings"] / 2
    )
