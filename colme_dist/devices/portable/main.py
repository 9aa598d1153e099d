"""One device: `python3 main.py ID`, or `micropython main.py ID`.

It reads settings/ID.json, or with no id settings.json.
"""

import json
import math
import os
import random
import sys

from colme_device.settings import read_key, read_settings
from colme_device.station import Station

HERE = globals().get("__file__", "main.py")[: -len("main.py")]
MADE_UP = "made up"


def read_sensor() -> object:
    """YOUR SENSOR GOES HERE. Return a number, a list with one for each quantity, or None for no reading.

    Until you do, readings are made up. Then no state is saved, so that none gets into a real estimate.
    """
    return MADE_UP


def made_up(settings: dict) -> object:
    """Gaussian, with the mean and sd that the scenario gives the device."""
    return [mean + sd * gaussian() for mean, sd in settings.get("sensor") or ()] or None


def gaussian() -> float:
    return math.sqrt(-2 * math.log(1 - random.random())) * math.cos(2 * math.pi * random.random())


def show(status: dict) -> None:
    """What to do with each tick's estimate."""
    print(json.dumps(status))
    getattr(sys.stdout, "flush", bool)()  # a board's has none


def main(name: str = "") -> None:
    try:
        settings = read_settings(HERE + (f"settings/{name}.json" if name else "settings.json"))
        key = read_key(HERE + "fleet.key" if "fleet.key" in os.listdir(HERE or ".") else None)
        if read_sensor() == MADE_UP:
            Station(settings, key).run(lambda: made_up(settings), show)
        else:
            Station(settings, key, state=f"{HERE}{name or 'device'}.state").run(read_sensor, show)
    except (ValueError, OSError) as error:
        print("Error:", error, file=sys.stderr)
        sys.exit(2)
    except KeyboardInterrupt:
        sys.exit(130)


if __name__ == "__main__":
    main(*sys.argv[1:2])
