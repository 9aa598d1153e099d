"""A real Mosquitto on loopback, and devices that publish to it."""

import getpass
import json
import socket
import subprocess
import threading
from contextlib import contextmanager
from pathlib import Path

from paho.mqtt import publish
from paho.mqtt.client import CallbackAPIVersion, Client

from tests.command import free_port, wait_for
from tests.needs import program


class Broker:
    def __init__(self, *settings):
        self.port = free_port()
        self.url = f"mqtt://127.0.0.1:{self.port}"
        self._config = Path(f"mosquitto-{self.port}.conf").absolute()
        lines = [f"user {getpass.getuser()}", "set_tcp_nodelay true", f"listener {self.port} 127.0.0.1"]
        self._config.write_text("\n".join([*lines, *(settings or ["allow_anonymous true"]), ""]))

    def __enter__(self):
        self.start()
        return self

    def __exit__(self, *_):
        self.stop()

    def start(self):
        self._process = subprocess.Popen(
            [program("mosquitto"), "-c", self._config], stderr=subprocess.DEVNULL
        )
        wait_for(self._listens)

    def stop(self):
        self._process.kill()
        self._process.wait()

    def send(self, messages, retain=False, qos=1, **login):
        sent = [(topic, as_payload(payload), qos, retain) for topic, payload in messages]
        publish.multiple(sent, "127.0.0.1", self.port, **login)

    @contextmanager
    def repeating(self, messages, **login):
        """Send the same messages again and again."""

        def repeat():
            while not done.wait(0.02):
                self.send(messages, **login)

        done, thread = threading.Event(), threading.Thread(target=repeat)
        thread.start()
        try:
            yield
        finally:
            done.set()
            thread.join()

    @contextmanager
    def listening(self, topic="colme/estimates/#"):
        """A list that grows by the topic and the JSON of each message."""
        heard, subscribed, client = [], threading.Event(), Client(CallbackAPIVersion.VERSION2, "gw-listener")
        client.on_connect = lambda *_: client.subscribe(topic)
        client.on_subscribe = lambda *_: subscribed.set()
        client.on_message = lambda _, __, message: heard.append((message.topic, json.loads(message.payload)))
        client.connect("127.0.0.1", self.port)
        client.loop_start()
        try:
            assert subscribed.wait(60)
            yield heard
        finally:
            client.disconnect()  # first, or the loop sleeps out its second
            client.loop_stop()

    def _listens(self):
        assert self._process.poll() is None, "Mosquitto did not start"
        with socket.socket() as probe:
            return probe.connect_ex(("127.0.0.1", self.port)) == 0


def as_payload(value):
    return json.dumps(value) if isinstance(value, dict | list) else value


def password_file(user, password):
    subprocess.run([program("mosquitto_passwd"), "-c", "-b", "passwords", user, password], check=True)
    return Path("passwords").absolute()


def certificate(name):
    """A self-signed certificate for 127.0.0.1, and its key."""
    files = Path(f"{name}.crt").absolute(), Path(f"{name}.key").absolute()
    request = (
        "req -x509 -nodes -newkey ec -pkeyopt ec_paramgen_curve:P-256 -addext subjectAltName=IP:127.0.0.1"
    )
    command = [
        program("openssl"),
        *request.split(),
        "-subj",
        f"/CN={name}",
        "-out",
        files[0],
        "-keyout",
        files[1],
    ]
    subprocess.run(command, check=True, capture_output=True)
    return files
