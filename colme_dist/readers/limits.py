"""How large an input may be. Each limit is checked before the memory is spent."""

from dataclasses import dataclass

from colme_dist.errors import InputError

MAX_BYTES = 2 << 30  # of one file, unpacked
MAX_EXPANSION = 300  # unpacked over packed size; tables of readings stay far below
SMALL_BYTES = 8 << 20  # up to this size, a file may expand by any factor
MAX_MEMBERS = 20_000  # of an archive, with those of the archives in it
MAX_DEPTH = 3  # of archives in archives
MAX_COLUMNS = 200_000
MAX_CELLS = 500_000_000  # rows × columns of a table, and ticks × agents of a recording
MAX_EMPTY_TICKS = 1_000_000
MAX_SPARSENESS = 1000  # cells of a recording for each row read
SMALL_CELLS = 10_000_000  # up to this size, a recording may be as sparse as it likes


@dataclass
class Allowance:
    """What may still be unpacked from one file."""

    size: int = 0
    members: int = 0  # counts up

    def spend(self, source: str, size: int = 0, members: int = 0) -> None:
        self.size -= size
        self.members += members
        if self.size < 0:
            raise too_packed(source)
        if self.members > MAX_MEMBERS:
            raise InputError(f"{source} holds over {MAX_MEMBERS:,} files. Unpack it, and give the folder.")


def too_packed(source: str) -> InputError:
    return InputError(
        f"{source} unpacks to over {MAX_EXPANSION} times its size, or over {MAX_BYTES >> 30} GiB. "
        "If it really holds readings, unpack it or export a part of it."
    )


def most_unpacked(packed: int) -> int:
    return min(max(SMALL_BYTES, MAX_EXPANSION * packed), MAX_BYTES)


def most_cells(rows: int) -> int:
    return min(max(SMALL_CELLS, MAX_SPARSENESS * rows), MAX_CELLS)


def check_shape(source: str, rows: int, columns: int) -> None:
    if columns > MAX_COLUMNS or rows * columns > MAX_CELLS:
        raise InputError(
            f"{source} has {rows:,} rows of {columns:,} columns. The limits are {MAX_COLUMNS:,} columns "
            f"and {MAX_CELLS:,} cells. Export fewer columns or a shorter period."
        )


def check_grid(source: str, ticks: int, agents: int, quantities: int, readings: int) -> None:
    if ticks * agents * quantities > (most := most_cells(readings)):
        raise InputError(
            f"{source} would make {ticks:,} ticks of {agents:,} agents, over the limit of {most:,} cells for "
            f"{readings:,} readings. Give a long --every for fewer ticks, or check --agent-column."
        )
