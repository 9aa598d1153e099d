"""Being let in by a real broker, or told why not."""

import socket

import pytest
from paho.mqtt.enums import CallbackAPIVersion

import colme_dist
from colme_dist import InputError
from colme_dist.live.broker import mqtt_session
from colme_dist.live.broker.buffered_socket import BufferedClient
from colme_dist.live.broker.connection import Connection
from colme_dist.live.run.inbox import Inbox
from colme_dist.live.run.message_text import dropped_text
from colme_dist.scenario.live import PASSWORD_VARIABLE, Live
from tests.command import colme, free_port, wait_for
from tests.live.broker import Broker, certificate, password_file
from tests.live.relay import Relay


def connect(url, **keys):
    live, told = Live(broker=url, topic="s/+", **keys), []
    inbox = Inbox(live, told.append)
    return Connection(live, inbox.put, told.append), inbox, told


def test_no_broker_is_bad_input(tmp_path):
    printed = colme("run", "--mqtt", f"127.0.0.1:{free_port()}", "--topic", "s/+", status=2)
    assert "the connection was refused. Start it" in printed
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("scheme", "fix"), [("mqtt", "mqtts:// if it has TLS"), ("mqtts", "mqtt:// if it has no")]
)
def test_a_server_that_never_answers_is_given_up(monkeypatch, scheme, fix):
    monkeypatch.setattr(mqtt_session, "ANSWER_SECONDS", 0.1)
    with socket.create_server(("127.0.0.1", 0)) as mute, pytest.raises(InputError, match=fix):
        connect(f"{scheme}://127.0.0.1:{mute.getsockname()[1]}")[0].__enter__()


@pytest.mark.parametrize(
    ("username", "password", "fix"),
    [
        (None, "", "wants a login"),
        ("ann", "", "Put the password in"),
        ("ann", "hunter3", "refused the user 'ann'"),
    ],
)
def test_a_wrong_login(monkeypatch, username, password, fix):
    monkeypatch.setenv(PASSWORD_VARIABLE, password)
    with Broker(f"password_file {password_file('ann', 'hunter2')}") as broker:
        with pytest.raises(InputError, match=fix) as refusal:
            connect(broker.url, username=username)[0].__enter__()
        assert "hunter" not in str(refusal.value)


def test_a_certificate_must_be_trusted_and_for_this_host():
    (cert, key), (other, _) = certificate("broker"), certificate("other")
    with Broker("allow_anonymous true", f"certfile {cert}", f"keyfile {key}") as broker:
        for host, ca_file, cause in [
            ("127.0.0.1", None, "is not trusted"),
            ("127.0.0.1", other, "is not trusted"),
            ("localhost", cert, "not valid for 'localhost'"),
            ("127.0.0.1", key, "Cannot load live.ca_file"),
            ("127.0.0.1", "absent.crt", "No such file"),
        ]:
            with pytest.raises(InputError, match=cause):
                connect(f"mqtts://{host}:{broker.port}", ca_file=ca_file)[0].__enter__()


@pytest.mark.usefixtures("no_report")
def test_a_run_with_password_and_certificates_stores_no_password(monkeypatch, tmp_path):
    (cert, key), (our_cert, our_key) = certificate("broker"), certificate("client")
    tls = [f"certfile {cert}", f"keyfile {key}", f"cafile {our_cert}", "require_certificate true"]
    login = {
        "auth": {"username": "ann", "password": "hünter2"},
        "tls": {"ca_certs": cert, "certfile": our_cert, "keyfile": our_key},
    }
    monkeypatch.setenv(PASSWORD_VARIABLE, "hünter2")
    with (
        Broker(f"password_file {password_file('ann', 'hünter2')}", *tls) as broker,
        broker.repeating([("s/a", 4)], **login),
    ):
        live = {"broker": f"mqtts://127.0.0.1:{broker.port}", "topic": "s/+", "devices": 1, "username": "ann"}
        live |= {"ca_file": cert, "cert_file": our_cert, "key_file": our_key}
        result = colme_dist.run({"ticks": 3, "live": live}, engine="inline", pace=100, out="out")
    assert result.agents["estimate"].to_list() == [4]
    assert not [file for file in (tmp_path / "out").rglob("*.*") if b"nter2" in file.read_bytes()]


def test_the_client_uses_our_buffers(broker):
    client = BufferedClient(CallbackAPIVersion.VERSION2)
    client.connect("127.0.0.1", broker.port)
    assert client.socket() is client.buffered and client.congested
    client.disconnect()


def test_only_new_messages_are_readings_before_and_after_a_restart():
    with Broker() as broker:
        broker.send([("s/a", 1)], retain=True)
        link, inbox, told = connect(broker.url)
        with link:
            wait_for(lambda: inbox.stats().retained)
            broker.stop()
            broker.start()
            wait_for(lambda: "Reconnected to the broker." in told)
            broker.send([("s/a", b"1" * 3_000_000), ("s/a", 2)], retain=True)
            wait_for(lambda: inbox.stats().waiting)
    assert inbox.take(1)[1].tolist() == [[2]]
    assert (dropped_text(inbox.stats()), link.reconnections) == ("1 oversized, 1 retained", 1)


def test_no_devices_is_bad_input_that_says_what_was_heard(broker, run_on):
    live = {"broker": broker.url, "topic": "s/+", "listen_seconds": 0.05}
    with pytest.raises(InputError, match="No message came at all"):
        colme_dist.run({"live": live}, engine="inline")
    broker.send([("s/a", '{"temp": 21, "hum": 40}')], retain=True)
    with pytest.raises(InputError, match=r"'temp' .1 device., 'hum'.*live\.field"):
        run_on(broker, "s/+", [("s/b", "off")])


@pytest.mark.parametrize("scheme", ["ws", "wss"])
def test_websockets(scheme):
    (cert, key), port = certificate("broker"), free_port()
    settings = [
        "allow_anonymous true",
        f"listener {port} 127.0.0.1",
        "protocol websockets",
        "socket_domain ipv4",  # or it ignores the address, and listens on all
    ]
    with Broker(*settings, *[f"certfile {cert}", f"keyfile {key}"] * (scheme == "wss")) as broker:
        broker.send([("other", 0)])  # it answers once all its listeners are open
        link, inbox, _ = connect(
            f"{scheme}://127.0.0.1:{port}/mqtt", ca_file=cert if scheme == "wss" else None
        )
        with link, broker.listening() as heard:
            broker.send([("s/a", number) for number in range(200)])
            link.publish([("colme/estimates/a", "1" * 100)] * 500)
            wait_for(lambda: inbox.counts.waiting == 200 and len(heard) == 500)
        with pytest.raises(InputError, match="mqtt:// if it has no WebSockets"):
            connect(f"{scheme}://127.0.0.1:{broker.port}")[0].__enter__()


@pytest.mark.parametrize(("qos", "expected"), [(0, [1, 4]), (1, [1, 2, 3, 4])])
def test_a_kept_session_loses_nothing_in_an_outage(qos, expected):
    with Broker() as broker, Relay(broker.port) as relay:
        link, inbox, _ = connect(f"mqtt://127.0.0.1:{relay.port}", qos=qos)
        with link:
            broker.send([("s/a", 1)])
            wait_for(lambda: inbox.counts.waiting)
            with relay.cut():
                wait_for(lambda: not link.up)
                broker.send([("s/a", 2), ("s/a", 3)])
            wait_for(lambda: link.up)
            broker.send([("s/a", 4)])
            wait_for(lambda: 4 in inbox.queues["a"][""].waiting)
    assert list(inbox.queues["a"][""].waiting) == expected


def test_a_message_whose_acknowledgement_was_lost_counts_once():
    with Broker() as broker, Relay(broker.port) as relay:
        link, inbox, _ = connect(f"mqtt://127.0.0.1:{relay.port}", qos=1)
        with link:
            relay.mute = True
            broker.send([("s/a", 1), ("s/a", 1)])
            wait_for(lambda: inbox.counts.waiting == 2)
            with relay.cut():
                wait_for(lambda: not link.up)
                relay.mute = False
            broker.send([("s/a", 4)])
            wait_for(lambda: 4 in inbox.queues["a"][""].waiting)
    assert list(inbox.queues["a"][""].waiting) == [1, 1, 4]
