"""Which files of a folder hold the fleet's readings, and which are notes, logs or tables of sites."""

import re
from collections import Counter
from dataclasses import dataclass
from enum import IntEnum

from colme_dist.errors import InputError
from colme_dist.readers import names
from colme_dist.readers.measures import measure_named
from colme_dist.readers.question import ONE_QUANTITY, Question
from colme_dist.readers.roles.agent_column import names_each_row
from colme_dist.readers.roles.time_columns import may_tell_time
from colme_dist.readers.source import Source
from colme_dist.readers.spellings import TIMES, CellKind
from colme_dist.readers.table import NoReadingsError, Table
from colme_dist.readers.table.columns import numeric, without
from colme_dist.readers.ticks.readings import Readings
from colme_dist.scenario.data import Data
from colme_dist.wording import counted, listed, quoted, quoted_list

_SEVERITY = re.compile(r"(?i)\W*(?:trace|debug|info|notice|warn|warning|error|critical|fatal)\W*")


class Genre(IntEnum):
    PROSE = 0  # notes or a log
    LIST = 1  # a row for each site or device
    UNTIMED = 2
    TIMED = 3


@dataclass(frozen=True)
class Shape:
    genre: Genre = Genre.PROSE
    kinds: tuple[CellKind, ...] = ()
    numbers: frozenset[str] = frozenset()  # the names of the columns that could be readings
    is_timed: bool = False
    has_header: bool = False
    rows: int = 0

    @property
    def is_daily(self) -> bool:
        return TIMES.intersection(self.kinds) == {CellKind.DATE}

    @property
    def quantities(self) -> set[str]:
        return {quantity for name in self.numbers for quantity in measure_named(name).quantities}

    def is_kin(self, other: "Shape") -> bool:
        return bool(self.numbers & other.numbers or self.quantities & other.quantities)


@dataclass(frozen=True, eq=False)
class Attempt:
    source: Source
    shape: Shape | None  # None if the file is no table
    outcome: list[Readings] | InputError  # one for each quantity


def shape_of(table: Table) -> Shape:
    columns = table.front
    times = list(filter(may_tell_time, columns))
    texts = [column for column in columns if column.kind is CellKind.TEXT]
    is_log = any(each.words == "message" or all(map(_SEVERITY.fullmatch, each.sample)) for each in texts)
    if is_log or (table.separator == " " and len(texts) > 1 and not columns[0].has_header):
        genre = Genre.PROSE
    elif any(map(names_each_row, columns)):
        genre = Genre.LIST
    else:
        genre = Genre.TIMED if times else Genre.UNTIMED
    numbers = without(numeric(columns), times)
    ids = (names.DEVICE, names.PLACE, names.COUNTER, names.NOT_A_VALUE)
    named = frozenset(measure_named(each.name).bare for each in numbers if not each.is_named(*ids))
    kinds = tuple(column.kind for column in columns)
    return Shape(genre, kinds, named - {""}, bool(times), columns[0].has_header, len(table))


def sift(attempts: list[Attempt], data: Data, notes: list[str]) -> list[Readings]:
    """The readings of the fleet's files. Any fault in one of those is raised, and the rest are named."""
    empty = [each for each in attempts if isinstance(each.outcome, NoReadingsError)]
    others = [each for each in attempts if not isinstance(each.outcome, NoReadingsError)]
    model = _model(attempts, data)
    if model is None or isinstance(model.outcome, NoReadingsError):
        # No device's file has readings, and a log must not be read in their place.
        damaged = [each for each in others if not each.shape and not _is_text_aside(each.source)]
        kept = damaged or [model or (empty + others)[0]]
    else:
        kept = [each for each in others if not _is_stray(each, model)]
    _refuse_several_sheets(kept, data)
    if model and data.value_column is None and not (data.wide or data.transpose or data.unit == "any"):
        _refuse_other_columns(kept, model)
    parts = []
    for each in kept:
        if isinstance(each.outcome, InputError):
            raise each.outcome
        parts += each.outcome

    wanted = f" of {quoted_list(data.value_columns)}" if data.value_columns else ""
    strays = sorted(set(others) - set(kept), key=lambda each: each.source.name)
    for skipped, why in ((empty, f"with no readings{wanted}"), (strays, "unlike the files of readings")):
        if skipped:
            files = listed((each.source.name for each in skipped), 20)
            notes.append(f"Skipped {counted(len(skipped), 'file')} {why}: {files}.")
    return parts


def _model(attempts: list[Attempt], data: Data) -> Attempt | None:
    """The file that is most surely one of the fleet's."""
    shapes = {each: each.shape for each in attempts if each.shape}
    files, rows = Counter[object](), Counter[object]()
    for shape in shapes.values():
        files[shape.genre, shape.kinds] += 1
        rows[shape.genre, shape.kinds] += shape.rows
    timed_rows = sum(shape.rows for shape in shapes.values() if shape.genre is Genre.TIMED)

    def standing(attempt: Attempt) -> tuple[int, ...]:
        shape = shapes[attempt]
        group = shape.genre, shape.kinds
        is_record = shape.genre >= (Genre.LIST if shape.is_timed or data.transpose else Genre.UNTIMED)
        is_record = is_record and CellKind.NUMBER in shape.kinds
        has_readings = not isinstance(attempt.outcome, NoReadingsError)
        # Many devices with no times count for more than one stray with a few.
        outweighs = is_record and files[group] > 1 and rows[group] > timed_rows
        form = shape.is_timed, shape.genre, shape.has_header
        return is_record, has_readings, outweighs, *form, files[group], rows[group]

    return max(shapes, key=standing, default=None)


def _is_stray(attempt: Attempt, other: Attempt) -> bool:
    shape, model = attempt.shape, other.shape
    is_log = attempt.source.name.lower().endswith(".log") and not other.source.name.lower().endswith(".log")
    if shape is None or model is None:
        return is_log or _is_text_aside(attempt.source)
    if (shape.genre, shape.kinds) == (model.genre, model.kinds):
        return False
    has_asked = not isinstance(attempt.outcome, InputError) and bool(attempt.outcome[0].quantity)
    is_kin = shape.is_kin(model) or (has_asked and shape.genre is model.genre)
    if shape.genre is model.genre:
        has_more_text = shape.kinds.count(CellKind.TEXT) > model.kinds.count(CellKind.TEXT)
        is_diary = shape.is_daily and not model.is_daily and shape.rows < model.rows  # of repairs, say
        return not is_kin and (is_log or has_more_text or is_diary)
    # A device's file with no times is a fault to report. A list of sites may well have a column `temp`.
    is_kin = is_kin or (shape.kinds == model.kinds and not shape.numbers | model.numbers)
    return not (is_kin and (shape.genre >= Genre.UNTIMED or shape.is_timed == model.is_timed))


def _is_text_aside(source: Source) -> bool:
    """Whether a file that is no table may be passed over. A device's damaged file may not."""
    is_text = not re.search("[\0-\x08]", source.start)
    has_lines = 2 * len(re.findall(r"(?m)^.*[^\W\d]+ [^\W\d]+ .*\n", source.start)) > source.start.count("\n")
    is_one_object = re.match(r"\s*\{\s*\n", source.start) and len(source.start) < 4000  # settings, metadata
    return is_text and (source.is_wordy or has_lines or bool(is_one_object))


def _refuse_other_columns(kept: list[Attempt], model: Attempt) -> None:
    """Among devices with one reading, a file with several others is no table of agents."""
    if not model.shape or len(model.shape.numbers) != 1 or isinstance(model.outcome, InputError):
        return
    (name,) = model.shape.numbers
    if not model.shape.quantities and sum(bool(e.shape and name in e.shape.numbers) for e in kept) < 2:
        return  # a device may name its column after itself
    for each in kept:
        if each.shape and len(each.shape.numbers) > 1 and not each.shape.is_kin(model.shape):
            others = quoted_list(sorted(each.shape.numbers))
            fault = f"{model.source.name} has {quoted(name)}, but {each.source.name} has {others}."
            raise Question(fault, ONE_QUANTITY, value_column=...)


def _refuse_several_sheets(kept: list[Attempt], data: Data) -> None:
    books = Counter(each.source.workbook for each in kept if each.source.workbook)
    if data.sheet is None and (book := next((book for book, count in books.items() if count > 1), None)):
        sheets = [each.source.sheet for each in kept if each.source.workbook == book]
        fault = f"{book} has readings on several sheets: {quoted_list(sheets, 20)}."
        raise Question(fault, sheet=[*sheets[:3], "*"])
