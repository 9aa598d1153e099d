"""Long random checks of the readers.

    python -m benchmarks.fuzz_readers dialects 20000   # this many fleets in random dialects
    python -m benchmarks.fuzz_readers damage 600       # damaged files, for this many processor seconds

A fleet must be read exactly, at once or by always taking the first advice. A damaged file, of any
format and with any flags, must be read or refused within 10 seconds and 4 GB of address space.
"""

import io
import os
import random
import resource
import signal
import sys
import tempfile
import time
import traceback
import warnings
import zipfile
from collections import Counter
from itertools import count
from pathlib import Path
from typing import Any

os.environ["POLARS_MAX_THREADS"] = "1"  # threads only slow down files this small

from colme_dist.errors import InputError
from colme_dist.readers.edges import read_edges
from colme_dist.readers.positions import read_positions
from colme_dist.readers.reading import read_recording
from colme_dist.scenario.data import Data
from tests.readers import test_dialects, test_exports, test_formats, test_misread_exports
from tests.readers.dialects import outcome, random_case

MEMORY, SECONDS = 4 << 30, 10
SCRAPS = [
    *(bytes([byte]) for byte in b',;\t |"\n\r\0\xff#=\\[]{}:-.e*/0'),
    *(
        text.encode()
        for text in ["1e999", "9" * 30, "NaN", "°F", "2024-13-45", "24:00", "null", "sep=", "٣", "²"]
    ),
]
FLAGS: dict[str, list[Any]] = {
    "wide": [True], "transpose": [True], "every": ["1h", "2", "1ms"], "duplicates": ["mean", "keep"],
    "agent_column": [1, "none", "1,2"], "time_column": [1, 2, "none", "1,2"], "value_column": [2, 3, "*"],
    "unit": ["°C", "any"], "sheet": ["*", "1"], "separator": ["space", "none", "é"], "decimal": ["comma"],
    "where": ["1=a"], "class_column": [2], "encoding": ["utf-16", "cp1251"], "date_order": ["ymd"],
    "header": [1, 3, "none"], "kind": ["angle", "counter", "on-change"],
}  # fmt: skip


def samples() -> list[bytes]:
    texts = [*test_dialects.SAVED.values(), *(export[0] for export in test_exports.EXPORTS.values())]
    texts += ["id,lat,lon\na,1.5,2\nb,3,4.5\n", "source,target\na,b\n"]
    return [text.encode() if isinstance(text, str) else text for text in texts] + [
        path.read_bytes() for path in [*test_misread_exports.EXPORTS.rglob("*.*"), test_formats.OLD_WORKBOOK]
    ]


def damaged(content: bytes, rng: random.Random) -> bytes:
    for _ in range(rng.choice([0, 1, 1, 2, 5, 20])):
        start = rng.randrange(len(content) + 1)
        end = start + rng.choice([0, 1, 1, 5, 50, len(content)])
        filling = rng.choice(
            [b"", rng.choice(SCRAPS), rng.choice(SCRAPS) * 300, content[start:end] * 2, rng.randbytes(1)]
        )
        content = (content[:start] + filling + content[end:])[:100_000]
    return content


def damaged_file(rng: random.Random, texts: list[bytes], book: dict[str, bytes]) -> bytes:
    def text() -> bytes:
        return damaged(rng.choice(texts) if rng.random() < 0.6 else random_case(rng.random()).content, rng)

    kind = rng.random()
    if kind < 0.1:  # inside the packing, which would else be all that is ever found damaged
        part = rng.choice([name for name in book if name.startswith("xl/")])
        return test_formats.zipped(book | {part: damaged(book[part], rng)})
    if kind < 0.2:
        return test_formats.zipped({f"{name}.csv": text() for name in "abc"})
    return damaged(rng.choice(list(test_formats.ARCHIVES.values())), rng) if kind < 0.3 else text()


def damage(seconds: int, first: int, path: Path) -> Counter[str]:
    def hang(*_: object) -> None:
        raise TimeoutError

    resource.setrlimit(resource.RLIMIT_AS, (MEMORY, MEMORY))
    signal.signal(signal.SIGPROF, hang)
    warnings.simplefilter("error")
    archive = zipfile.ZipFile(io.BytesIO(test_formats.workbook(a=test_formats.sheet_of(1.5, 2))))
    texts, book = samples(), {name: archive.read(name) for name in archive.namelist()}
    tally = Counter[str]()
    for seed in count(first):
        if time.process_time() > seconds:
            break
        rng = random.Random(seed)
        path.write_bytes(damaged_file(rng, texts, book))
        flags = {
            key: rng.choice(FLAGS[key]) for key in rng.sample(list(FLAGS), rng.choice([0, 0, 1, 1, 2, 3]))
        }
        signal.setitimer(signal.ITIMER_PROF, SECONDS)
        try:
            if (kind := rng.random()) < 0.9:
                read_recording(Data(path=(path,), **flags))
            else:
                (read_edges if kind < 0.95 else read_positions)(path, ["a", "b"])
            tally["read"] += 1
        except InputError:
            tally["refused"] += 1
        except KeyboardInterrupt:
            raise
        except BaseException:  # a panic in polars is no Exception
            tally["failed"] += 1
            print(f"seed {seed}, {flags}: {traceback.format_exc()}", flush=True)
    signal.setitimer(signal.ITIMER_PROF, 0)
    return tally


def dialects(cases: int, first: int, path: Path) -> Counter[str]:
    tally = Counter[str]()
    for seed in range(first, first + cases):
        try:
            tally["exact after advice" if outcome(random_case(seed), path) else "exact at once"] += 1
        except AssertionError as error:
            tally["failed"] += 1
            print(f"seed {seed}: {error}", flush=True)
    return tally


def main(check: str, amount: str, first_seed: str = "0") -> None:
    with tempfile.TemporaryDirectory() as folder:
        tally = {"dialects": dialects, "damage": damage}[check](
            int(amount), int(first_seed), Path(folder, "log.csv")
        )
    print(dict(tally))
    sys.exit(bool(tally["failed"]))


if __name__ == "__main__":
    main(*sys.argv[1:])
