"""One device: `python3 main.py ID`, or `micropython main.py ID`. With no id, it reads settings.json."""

import json
import math
import os
import random
import sys

from colme_device.settings import read_key, read_settings
from colme_device.station import Station

HERE = globals().get("__file__", "main.py")[: -len("main.py")]


def read_sensor(settings: dict) -> object:
    """YOUR SENSOR GOES HERE. Return a number, a list with one for each quantity, or None for no reading.

    Until then, this makes up Gaussian readings with the mean and sd that the scenario gives the device.
    """
    return [mean + sd * gaussian() for mean, sd in settings.get("sensor") or ()] or None


def gaussian() -> float:
    return math.sqrt(-2 * math.log(1 - random.random())) * math.cos(2 * math.pi * random.random())


def show(status: dict) -> None:
    """What to do with each tick's estimate."""
    print(json.dumps(status))


def main(name: str = "") -> None:
    try:
        settings = read_settings(HERE + (f"settings/{name}.json" if name else "settings.json"))
        key = read_key(HERE + "fleet.key" if "fleet.key" in os.listdir(HERE or ".") else None)
        station = Station(settings, key, state=f"{HERE}{name or 'device'}.state")
        station.run(lambda: read_sensor(settings), show)
    except ValueError as error:
        print("Error:", error, file=sys.stderr)
        sys.exit(2)
    except KeyboardInterrupt:
        sys.exit(130)


if __name__ == "__main__":
    main(*sys.argv[1:2])
