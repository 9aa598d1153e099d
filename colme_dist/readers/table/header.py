"""Where a table starts: titles, annotations, the header, units, then the data."""

import re
from collections import Counter
from dataclasses import dataclass
from itertools import accumulate, zip_longest

from colme_dist.readers import names
from colme_dist.readers.measures import are_mixed
from colme_dist.readers.spellings import TIMES, TYPED, UNIT, CellKind, kind_of
from colme_dist.readers.table import numeric_headers
from colme_dist.readers.table.numeric_headers import Row, cells_under

_UNIT_CELL = re.compile(rf"[(\[].*[)\]]|{UNIT}|units?|ts|rn|smp|avg|tot|-|[ymdhs]{{2,4}}[-/:.][-/:. ymdhs]+")


@dataclass(frozen=True)
class Head:
    start: int  # the first row of data
    header: int | None
    names: Row
    units: Row
    other_half: int | None = None  # of a header in two rows


def find_head(rows: list[Row], spaced: bool) -> Head:
    """Read the first rows of a file. `spaced` says that spaces separate the cells."""
    kinds = _column_kinds(rows)
    start = _first_data_row(rows, kinds)
    while start and (_has_odd_id(rows, start - 1, kinds) or _starts_with_gaps(rows[start - 1], kinds)):
        start -= 1
    is_full = (len(row) >= len(kinds) and 2 * sum(map(bool, row)) > len(kinds) + 1 for row in rows[:40])
    full = next((i for i, holds in enumerate(is_full) if holds), start)
    if full > start and numeric_headers.is_all_names(rows[full], kinds):  # "Serial,1234" above it is no data
        start = full + 1 + _first_data_row(rows[full + 1 :], kinds)
    for at in {start, max(start, full)}:
        if at + 1 < len(rows) and numeric_headers.counts_across(rows[at], rows[at + 1]):
            return Head(at + 1, at, rows[at], [])
    above = {i: _as_header(rows[i], kinds, spaced) for i in range(start)}
    headers = {i: row for i, row in above.items() if row}
    if not headers:
        if numeric_headers.names_are_numbers(rows[start:]):
            return Head(start + 1, start, rows[start], [])
        return Head(start, None, [], [])
    below = {cell for row in rows[start:] for cell in cells_under(CellKind.TEXT, row, kinds)}
    header = max(headers, key=lambda i: (_merit(headers[i], kinds, below), i))
    # Under the header, a row with a number or an id is data, however damaged. The others describe columns.
    start = next((i for i in range(header + 1, start) if _has_data(rows[i], kinds, below)), start)
    units = rows[header + 1] if header + 1 < start else []
    titles, units = headers[header], units if len(units) <= len(headers[header]) else []
    if _completes(units, titles):
        return Head(start, header, _joined(titles, units), [], header + 1)
    if header and _completes(rows[header - 1], titles):
        return Head(start, header, _joined(rows[header - 1], titles), units, header - 1)
    return Head(start, header, titles, units)


def has_values(row: Row) -> bool:
    return any(kind_of(cell) in TYPED for cell in row)


def names_a_key(cell: str) -> bool:
    """Whether a cell reads like the name of a column of times or ids."""
    return names.is_one_of(cell, names.TIME, names.DEVICE, names.PLACE)


def _completes(row: Row, header: Row) -> bool:
    """Whether a row next to the header is its other half, as `,Hall,,Attic,` is of `time,T,RH,T,RH`."""
    words = [cell for cell in row[1:] if cell]
    if len(row) != len(header) or len(set(words)) < 2 or any(map(_is_unit, words)) or _is_comment(row):
        return False
    named = list(filter(None, header))
    tells_apart = len(set(named)) < len(named) and len(set(_joined(row, header))) == len(header)
    return tells_apart or (are_mixed(words) and not are_mixed(header[1:]))


def _joined(upper: Row, lower: Row) -> Row:
    """A merged cell is exported once, above the first of its columns. The first column is the time's."""
    spans: Row = list(accumulate(upper[1:], _or_left))
    first = lower[0] if names.is_one_of(lower[0], names.TIME) else upper[0] or lower[0]
    return [first, *(_both(*pair) for pair in zip(spans, lower[1:], strict=True))]


def _or_left(left: str, cell: str) -> str:
    return cell or left


def _both(upper: str, lower: str) -> str:
    return lower if names.is_one_of(lower, names.TIME) else f"{upper} {lower}".strip()


def _is_comment(row: Row) -> bool:
    return row[0].startswith(("#", "//", "%")) and kind_of(row[0]) is not CellKind.GAP


def _column_kinds(rows: list[Row]) -> list[CellKind]:
    """What each column holds, judged on the later rows that have a number or a time."""
    typed = list(filter(has_values, rows))
    typed = [row for row in typed if not _is_comment(row)] or typed
    body = typed[len(typed) // 2 :][-50:]
    widths = Counter(map(len, body))
    width = max(widths, key=lambda width: (widths[width], width), default=0)
    kinds: list[CellKind] = []
    for cells in list(zip_longest(*reversed(body), fillvalue=""))[:width]:
        seen = Counter(
            kind for cell in cells if (kind := kind_of(cell)) not in (CellKind.EMPTY, CellKind.GAP)
        )
        kinds.append(seen.most_common(1)[0][0] if seen else CellKind.EMPTY)
    return kinds


def _first_data_row(rows: list[Row], kinds: list[CellKind]) -> int:
    typed = [i for i, kind in enumerate(kinds) if kind in TYPED]
    if not typed:
        return min(1, len(rows))
    key = next((i for i in typed if kinds[i] in TIMES), typed[0])
    accepted = TIMES if kinds[key] in TIMES else {CellKind.NUMBER}
    numbered = bool(rows) and rows[-1][0].startswith("#")  # ids such as #1

    def is_data(row: Row) -> bool:
        fits = len(row) > key and kind_of(row[key]) in accepted
        return fits and (not _is_comment(row) or (numbered and len(row) == len(kinds) and row[0] != "#"))

    start = next((i for i, row in enumerate(rows) if is_data(row)), len(rows))
    # Export details such as "Serial,1234" can look like data. A full header below them tells.
    for i, row in enumerate(rows[start : start + 40], start):
        is_header = len(row) >= max(len(kinds), 2) and all(
            kind_of(cell) is CellKind.TEXT for cell in row if cell
        )
        if is_header and row[key] and row not in rows[:i] and _are_details(rows[start:i], rows[i:], kinds):
            return next((j for j in range(i, len(rows)) if is_data(rows[j])), start)
    return start


def _has_odd_id(rows: list[Row], at: int, kinds: list[CellKind]) -> bool:
    """Whether a row is data though it starts with text, as `b2` may among ids such as `17`, or has a gap."""
    row, below = rows[at], rows[at + 1 :]
    if len(row) != len(kinds) or not has_values(row):
        return False
    held = [kind_of(cell) for cell, kind in zip(row[1:], kinds[1:], strict=True) if kind in TYPED]
    if CellKind.TEXT in held or kind_of(row[0]) is not CellKind.TEXT or names_a_key(row[0]):
        return False
    above = [other for other in rows[:at] if len(other) == len(row)]
    if any(names.is_one_of(other[0], names.DEVICE, names.PLACE) for other in above):
        return True
    has_digit = any(map(str.isdigit, row[0]))
    are_readings = has_digit or 2 * sum(bool(re.search(r"[.,]\d|^-", cell)) for cell in row[1:]) >= len(row)
    are_ids_below = any(kind_of(other[0]) is CellKind.TEXT for other in below) or has_digit
    recurs = any(other[0] == row[0] and other != row for other in below)
    return recurs or (kinds[0] is CellKind.NUMBER and are_readings and are_ids_below)


def _starts_with_gaps(row: Row, kinds: list[CellKind]) -> bool:
    """Whether a row in a table with no times has gaps and readings where those below have numbers."""
    if len(row) != len(kinds) or not row[0] or _is_comment(row) or not TIMES.isdisjoint(kinds):
        return False
    cells = cells_under(CellKind.NUMBER, row, kinds)
    held = Counter(map(kind_of, cells))
    is_named = any(map(names_a_key, row[:2]))
    if is_named or not set(held) <= {CellKind.NUMBER, CellKind.GAP, CellKind.EMPTY}:
        return False
    # One whole number among empty cells may well end a title.
    return 2 * held[CellKind.EMPTY] < len(cells) or not all(map(str.isdigit, filter(None, cells)))


def _are_details(block: list[Row], rest: list[Row], kinds: list[CellKind]) -> bool:
    """Whether each row has a label of its own in front, and the row below is no agent's either."""
    below = {row[0] for row in rest[1:]}
    labels = [row[0] for row in [*block, rest[0]]]
    is_label = all(kind_of(label) is CellKind.TEXT and label not in below for label in labels)
    return is_label and len(below) > 0 and (kinds[0] is not CellKind.TEXT or len(below) < len(rest) - 1)


def _as_header(row: Row, kinds: list[CellKind], spaced: bool) -> Row | None:
    """The names in a row, one a column, if it could be the header."""
    if re.fullmatch("#(group|datatype|default)|TOA5", row[0]):
        return None
    if below := [kind for cell, kind in zip(row, kinds, strict=False) if kind_of(cell) in TIMES]:
        are_columns = len(below) > 1 and set(below) <= {CellKind.NUMBER, CellKind.EMPTY}
        is_shifted = len(row) == len(kinds) - 1 and kind_of(row[0]) in TIMES and kinds[0] is CellKind.TEXT
        if is_shifted and len(below) == len(row):
            return ["", *row]
        return row if are_columns and len(row) >= len(kinds) - 1 else None
    if any(kind_of(cell) in TIMES for cell in row):
        return None
    if spaced:
        row = _join_spaced_names(row, kinds)
    if _is_comment(row):
        row = [row[0].lstrip("#/ ") or row[0], *row[1:]]
    used = sum(kind is not CellKind.EMPTY for kind in kinds)
    filled = sum(map(bool, row))
    if (spaced and not len(kinds) - 1 <= len(row) <= len(kinds)) or len(row) < min(2, len(kinds)):
        return None
    is_title = filled == 1 and used > 1 and bool(row[0])
    is_data = all(kind_of(cell) is not CellKind.TEXT for cell in row) and bool(row[0])
    return None if is_title or is_data or 2 * filled < used else row


def _join_spaced_names(row: Row, kinds: list[CellKind]) -> Row:
    """Undo the splitting of `# time`, `Temp (C)`, and of a date and time under one name."""
    joined: Row = []
    for cell in row[1:] if row[0] in ("#", "//", "%") and len(row) not in (1, len(kinds)) else row:
        if joined and cell.startswith(("(", "[")):
            joined[-1] += f" {cell}"
        else:
            joined.append(cell)
    if len(joined) == len(kinds) - 1 and CellKind.CLOCK in kinds[1:] and CellKind.DATE in kinds:
        joined.insert(kinds.index(CellKind.CLOCK), "")
    return joined


def _merit(row: Row, kinds: list[CellKind], below: set[str]) -> tuple[bool, bool, int]:
    """A header spans the table, has a familiar name, and many names that are neither units nor data."""
    used = [cell for cell, kind in zip(row, kinds, strict=False) if kind is not CellKind.EMPTY]
    spans = len(used) == sum(kind is not CellKind.EMPTY for kind in kinds)
    labels = {cell for cell in set(used) - below if kind_of(cell) is CellKind.TEXT and not _is_unit(cell)}
    is_units = 2 * sum(map(_is_unit, used)) >= len(used)
    familiar = any(names.is_one_of(cell, names.TIME, names.VALUE) for cell in used[:50])
    return spans, familiar and not is_units, len(labels)


def _is_unit(cell: str) -> bool:
    return len(cell) > 1 and cell.lower() != "mm" and _UNIT_CELL.fullmatch(cell.lower()) is not None


def _has_data(row: Row, kinds: list[CellKind], below: set[str]) -> bool:
    held = [kind_of(cell) for cell, kind in zip(row, kinds, strict=False) if kind in TYPED]
    if _is_comment(row) or not held:
        return False
    is_gap = CellKind.TEXT not in held and (CellKind.GAP in held or kinds[0] is CellKind.TEXT)
    return is_gap or not TYPED.isdisjoint(held) or (bool(row[0]) and row[0] in below)
