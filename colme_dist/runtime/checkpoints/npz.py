"""NumPy's .npz archives, written and read a piece at a time, where NumPy itself takes arrays whole."""

import os
import struct
import zipfile
from collections.abc import Iterable
from itertools import groupby
from pathlib import Path
from typing import Any, BinaryIO, NamedTuple

import numpy as np
from numpy.lib import format as npy

from colme_dist.state import LazyArray, Outline

_LOCAL_HEADER = struct.Struct("<26xHH")  # of a ZIP member: it ends with the lengths of its name and extras


class Piece(NamedTuple):
    """The next rows of an array."""

    key: str
    whole: Outline
    values: np.ndarray


def in_one_piece(key: str, values: np.ndarray) -> Piece:
    return Piece(key, Outline(values.shape, values.dtype), values)


def write_npz(file: BinaryIO, pieces: Iterable[Piece]) -> None:
    with zipfile.ZipFile(file, "w") as archive:
        for (key, whole), its_pieces in groupby(pieces, lambda piece: (piece.key, piece.whole)):
            with archive.open(f"{key}.npy", "w", force_zip64=True) as member:
                header = {
                    "descr": npy.dtype_to_descr(whole.dtype),
                    "fortran_order": False,
                    "shape": whole.shape,
                }
                npy.write_array_header_1_0(member, header)
                for piece in its_pieces:
                    member.write(np.ravel(piece.values).view(np.uint8).data)


def open_npz(path: Path) -> dict[str, "StoredArray"]:
    """Its arrays, once every checksum has been found right."""
    with zipfile.ZipFile(path) as archive:
        if (damaged := archive.testzip()) is not None:
            raise ValueError(f"the checksum of {damaged} is wrong")
        return {each.filename.removesuffix(".npy"): StoredArray(path, each) for each in archive.infolist()}


class StoredArray(LazyArray):
    def __init__(self, path: Path, member: zipfile.ZipInfo) -> None:
        if member.compress_type != zipfile.ZIP_STORED:
            raise ValueError(f"{member.filename} has been compressed")
        with path.open("rb") as file:
            file.seek(member.header_offset)
            file.seek(sum(_LOCAL_HEADER.unpack(file.read(_LOCAL_HEADER.size))), os.SEEK_CUR)
            npy.read_magic(file)
            self.shape, self._by_column, self.dtype = npy.read_array_header_1_0(file)
            self._path, self._offset = path.absolute(), file.tell()
        if self.dtype.hasobject:
            raise ValueError(f"{member.filename} is a pickle")

    def __getitem__(self, where: Any) -> np.ndarray:
        if 0 in self.shape:
            return np.empty(self.shape, self.dtype)[where]
        # Mapped anew each time, or the pages that were read would stay in this process's memory.
        order: Any = "F" if self._by_column else "C"
        mapped = np.memmap(self._path, self.dtype, "r", offset=self._offset, shape=self.shape, order=order)
        return np.require(np.asarray(mapped)[where], requirements="O")
