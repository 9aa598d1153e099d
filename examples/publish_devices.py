"""Publish a file of readings as MQTT devices, one tick at a time, and print an estimate that comes back.

python examples/publish_devices.py examples/readings.csv
"""

import argparse
import itertools
import math
import sys
import time
from contextlib import suppress
from urllib.parse import quote

from paho.mqtt.client import CallbackAPIVersion, Client, MQTTMessage

from colme_dist import InputError
from colme_dist.readers.reading import read_recording
from colme_dist.scenario.data import Data


def publish(arguments: argparse.Namespace) -> None:
    recording = read_recording(Data(path=arguments.file))
    ids = [quote(agent, safe=" :") for agent in recording.agents]  # a topic has its own use for / + and #
    client = Client(CallbackAPIVersion.VERSION2)
    client.on_connect = lambda *_: client.subscribe(f"sensors/{ids[0]}/estimate")
    client.on_message = lambda _client, _data, message: show(message)
    client.connect(arguments.host, arguments.port)
    print(f"Publishing {len(ids)} devices to sensors/+/reading, over and over. Ctrl-C stops.", flush=True)
    client.loop_start()
    for row in itertools.cycle(recording.values.tolist()):
        for device, value in zip(ids, row, strict=True):
            if not math.isnan(value):
                client.publish(f"sensors/{device}/reading", value)
        time.sleep(arguments.seconds)


def show(message: MQTTMessage) -> None:
    print(message.topic, message.payload.decode(errors="replace"), flush=True)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("file", help="readings that `colme run --data` takes with no other flag")
    parser.add_argument("--host", default="127.0.0.1")
    parser.add_argument("--port", type=int, default=1883)
    parser.add_argument("--seconds", type=float, default=0.5, help="between a device's readings")
    try:
        with suppress(KeyboardInterrupt):
            publish(parser.parse_args())
    except OSError as error:
        sys.exit(f"Error: {error}. Start a broker, or check --host and --port.")
    except InputError as error:
        sys.exit(f"Error: {error}")
