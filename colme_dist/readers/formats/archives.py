"""Zip and tar archives, to the files in them. Nothing is written to disk."""

import io
import tarfile
import zipfile
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from pathlib import PurePosixPath
from typing import Any

from colme_dist.errors import InputError
from colme_dist.readers import limits
from colme_dist.readers.files import decompressed, is_hidden, read_packed, reporting_damage
from colme_dist.readers.formats import Format
from colme_dist.readers.source import Source
from colme_dist.scenario.data import Data
from colme_dist.wording import printable

Opener = Callable[[], Any]


def is_zip(source: Source) -> bool:
    return source.raw.startswith((b"PK\x03\x04", b"PK\x05\x06"))


def _is_tar(source: Source) -> bool:
    return source.raw[257:263] in (b"ustar\0", b"ustar ")


def read(source: Source, data: Data) -> Iterator[Source]:
    if source.depth >= limits.MAX_DEPTH:
        raise InputError(f"{source.name} lies {source.depth} archives deep. Unpack the outer ones.")
    members = {
        PurePosixPath(*parts): opener
        for name, opener in listing(source)
        if (parts := [part for part in name.replace("\\", "/").split("/") if part.strip(".")])
        and not any(map(is_hidden, parts[:-1]))
    }
    devices = source.finder.devices(source.finder.pick(list(members), f"The archive {source.name}"))
    for path, device in devices.items():
        name = printable(f"{source.name}/{path}")
        if not source.is_alone:  # two archives may well hold files of one name
            device = source.device if len(devices) == 1 else f"{source.device}/{device}"
        packed = unpacked(source, members[path])
        raw = decompressed(packed, name)
        source.allowance.spend(source.name, size=len(raw) - len(packed))
        is_alone = source.is_alone and len(devices) == 1
        yield replace(source, name=name, raw=raw, device=device, is_alone=is_alone, depth=source.depth + 1)


def listing(source: Source) -> list[tuple[str, Opener]]:
    """The name of each plain file in an archive, and how to open it."""
    with reporting_damage(source.name):
        return list(_zipped(source) if is_zip(source) else _tarred(source))


def unpacked(source: Source, opener: Opener) -> bytes:
    content = read_packed(source.name, opener, lambda: source.allowance.size)
    source.allowance.spend(source.name, size=len(content))
    return content


def _zipped(source: Source) -> Iterator[tuple[str, Opener]]:
    archive = zipfile.ZipFile(io.BytesIO(source.raw))
    source.allowance.spend(source.name, members=len(archive.infolist()))
    for member in archive.infolist():
        # Python unpacks the rarer methods with no bound on memory.
        if member.flag_bits & 1 or member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
            how = "has a password" if member.flag_bits & 1 else "is packed by an unusual method"
            raise InputError(f"{source.name} {how}. Unpack it, and give the folder.")
        if not member.filename.endswith("/"):
            yield member.filename, partial(archive.open, member)


def _tarred(source: Source) -> Iterator[tuple[str, Opener]]:
    archive = tarfile.TarFile(fileobj=io.BytesIO(source.raw))
    for member in archive:
        source.allowance.spend(source.name, members=1)
        if member.isfile():
            yield member.name, partial(archive.extractfile, member)
    # The tarfile module takes a damaged header for the end, which would lose the later devices.
    if source.raw[archive.offset : archive.offset + 512] != bytes(512):
        raise EOFError("it has no proper end")


FORMAT = Format("zip tar tgz", lambda source: is_zip(source) or _is_tar(source), read, order=1)
