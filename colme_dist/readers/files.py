"""From the paths that a user gives to bytes: folders and compression."""

import bz2
import gzip
import io
import lzma
import os
import re
import tarfile
import zipfile
import zlib
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path, PurePath
from typing import IO, Any, TypeVar

from colme_dist.errors import InputError, did_you_mean
from colme_dist.readers import limits
from colme_dist.readers.names import natural
from colme_dist.wording import counted, quoted, quoted_list

_Path = TypeVar("_Path", bound=PurePath)
_NOT_DATA = re.compile(r"[._~]|(readme|licen[cs]e)\b", re.I)
_ARCHIVE = re.compile(r"\.(zip|tgz|tar(\.\w+)?)$", re.I)
_WORKBOOK = re.compile(r"\.xls[xm]?$", re.I)
_PACKED: dict[bytes, Callable[..., Any]] = {b"\x1f\x8b": gzip.open, b"BZh": bz2.open, b"\xfd7zXZ": lzma.open}
_DAMAGE = (
    zipfile.BadZipFile, tarfile.TarError, lzma.LZMAError, zlib.error,
    EOFError, IndexError, NotImplementedError, OSError, OverflowError, RecursionError, ValueError,
)  # fmt: skip
_CHUNK = 1 << 22


@dataclass(frozen=True)
class Finder:
    """Picks the files to read, in a folder or an archive, and notes the rest."""

    suffix: re.Pattern[str]
    notes: list[str]

    def find(self, paths: Sequence[Path]) -> dict[Path, str]:
        """Each file to read, with the name its device would have."""
        files: list[Path] = []
        for path in (Path(os.path.expanduser(path)) for path in paths):  # noqa: PTH111 (never raises)
            is_folder = os.path.isdir(path)  # noqa: PTH112 (never raises)
            files += self.pick(list(_walk(path)), f"The folder {path}") if is_folder else [path]
        return self.devices(list({os.path.realpath(file): file for file in files}.values()))

    def pick(self, files: list[_Path], holder: str) -> list[_Path]:
        found = [file for file in files if self.suffix.search(file.name) and not _NOT_DATA.match(file.name)]
        stems = Counter(self._stem(str(file)) for file in found)
        few_archives = 2 * sum(bool(_ARCHIVE.search(file.name)) for file in found) < len(found)

        def is_copy(file: PurePath) -> bool:
            """People keep a backup, or the workbook, beside their CSV files."""
            has_twin = stems[self._stem(str(file))] > 1
            if _ARCHIVE.search(file.name):
                return has_twin or few_archives
            return has_twin and _WORKBOOK.search(file.name) is not None

        found = [file for file in found if not is_copy(file)] or found
        if not found:
            raise InputError(
                f"{holder} holds no CSV, text, JSON, Parquet or Excel file. Give each file with --data."
            )
        if others := sorted(file.name for file in set(files) - set(found) if not file.name.startswith(".")):
            self.notes.append(f"Skipped {counted(len(others), 'other file')}: {quoted_list(others)}.")
        return found

    def devices(self, files: list[_Path]) -> dict[_Path, str]:
        stems = [self._stem(file.name) for file in files]
        if len(set(stems)) < len(stems):  # such as kitchen/log.csv and hall/log.csv
            whole = [Path(file).absolute() for file in files]
            root = os.path.commonpath([file.parent for file in whole])
            stems = [self._stem(file.relative_to(root).as_posix()) for file in whole]
        printable = [stem.encode(errors="surrogateescape").decode(errors="replace") for stem in stems]
        return dict(sorted(zip(files, printable, strict=True), key=lambda pair: natural(pair[1])))

    def _stem(self, name: str) -> str:
        return self.suffix.sub("", name) or name


def is_hidden(folder: str) -> bool:
    return _NOT_DATA.match(folder) is not None


def _walk(folder: Path) -> Iterator[Path]:
    for parent, folders, names in os.walk(folder):
        folders[:] = [name for name in folders if not is_hidden(name)]
        yield from (Path(parent, name) for name in names)


def read_bytes(path: Path) -> bytes:
    try:
        with path.open("rb") as file:
            size = os.fstat(file.fileno()).st_size
            raw = _read_up_to(file, lambda: limits.MAX_BYTES) if size <= limits.MAX_BYTES else None
    except FileNotFoundError:
        beside = (other.name for other in path.parent.glob("*"))
        raise InputError(f"There is no file {path}.{did_you_mean(path.name, beside)}") from None
    except (OSError, ValueError) as error:
        raise InputError(f"{path} cannot be read: {getattr(error, 'strerror', error)}.") from None
    if raw is None:
        raise InputError(f"{path} is over the limit of {limits.MAX_BYTES >> 30} GiB. Export a part of it.")
    return raw


def decompressed(raw: bytes, name: str) -> bytes:
    """A file's content without gzip, bzip2 or xz, whatever its name."""
    unpack = next((unpack for mark, unpack in _PACKED.items() if raw.startswith(mark)), None)
    if unpack is None:
        return raw
    packed = io.BytesIO(raw)
    # Judged on the part unpacked so far, so that an endless file is stopped at its start.
    return read_packed(name, lambda: unpack(packed), lambda: limits.most_unpacked(packed.tell()))


def read_packed(name: str, opener: Callable[[], IO[bytes]], most: Callable[[], int]) -> bytes:
    with reporting_damage(name):
        if (content := _read_up_to(opener(), most)) is None:
            raise limits.too_packed(name)
    return content


@contextmanager
def reporting_damage(name: str) -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except _DAMAGE as error:
        fault = f"{name} is damaged or cut short ({quoted(error)})."
        raise InputError(f"{fault} Copy or download it again.") from None


def _read_up_to(stream: IO[bytes], most: Callable[[], int]) -> bytes | None:
    content = io.BytesIO()
    while chunk := stream.read(_CHUNK):
        content.write(chunk)
        if content.tell() > most():
            return None
    return content.getvalue()
