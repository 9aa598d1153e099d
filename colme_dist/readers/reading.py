"""From files, or from a table in memory, to a recording."""

from dataclasses import replace
from typing import Any

import numpy as np

from colme_dist.errors import InputError
from colme_dist.readers.advice import Adviser
from colme_dist.readers.advice.sample import Sample, Tables
from colme_dist.readers.formats import read_tables
from colme_dist.readers.formats.in_memory import as_columns, table_from
from colme_dist.readers.question import Question
from colme_dist.readers.recording import Recording
from colme_dist.readers.roles import assign_roles
from colme_dist.readers.roles.quantities import check_count
from colme_dist.readers.source import Source
from colme_dist.readers.strays import Attempt, Shape, shape_of, sift
from colme_dist.readers.table import Table
from colme_dist.readers.ticks import assemble
from colme_dist.readers.ticks.readings import Readings, readings_of
from colme_dist.scenario.data import Data


def read_recording(data: Data) -> Recording:
    """The readings in the files and folders that `data` names."""
    if not data.path:
        raise InputError("No file of readings is named. Give --data FILE, or set path under [data].")
    skipped: list[str] = []
    try:
        return _read_or_advise(read_tables(data, skipped), data, skipped)
    except InputError as error:  # the readings may be in a file that was passed over
        hint = f"\n{skipped[0]} A file is read if it is given by name." if skipped else ""
        raise InputError(f"{error}{hint}") from None


def recording_from(table: Any, data: Data) -> Recording:
    """The readings in an array of ticks × agents (× quantities), a data frame or a dict of columns."""
    table = as_columns(table)
    is_matrix = isinstance(table, np.ndarray) and not table.dtype.names
    if not (is_matrix and data.agent_column is data.value_column is data.quantity_column is None):
        pathless = data.model_copy(update={"path": ()})
        return _read_or_advise([(None, table_from(table, "The table"))], pathless, [])
    layers = list(np.moveaxis(table, 2, 0)) if table.ndim == 3 and table.size else [table]
    check_count(range(1, len(layers) + 1), "Pass an array of ticks × agents × quantities, in that order")
    update = {"wide": True, "transpose": False, "time_column": data.time_column or "none"}
    wide, parts = data.model_copy(update=update), []
    for number, layer in enumerate(layers, 1):
        found = table_from(layer.T if data.transpose else layer, "The array", numbered=True)
        (part,) = readings_of(assign_roles(found, wide), wide, None)
        name = str(number) if layers[1:] else ""
        parts.append(replace(part, quantity=name, title=name))
    return assemble(parts, wide, [])


def _read_or_advise(tables: Tables, data: Data, skipped: list[str]) -> Recording:
    """Notes on files that are passed over come into `skipped` as the tables are read."""
    sample, strays = Sample(data), list[str]()
    try:
        parts = _readings(sample.keeping(tables), data, strays)
        return assemble(parts, data, skipped + strays)
    except Question as question:
        raise Adviser(data, sample, _readings).advised(question.with_traceback(None)) from None


def _readings(tables: Tables, data: Data, notes: list[str]) -> list[Readings]:
    attempts = []
    for source, table in tables:
        if source is None:
            assert isinstance(table, Table)
            return readings_of(assign_roles(table, data), data, None)
        attempts.append(_attempt(source, table, data))
        del table  # a large one must not outlive its readings
    if not attempts:
        raise InputError(f"{data.path[0]} is empty. Export it again.")
    return sift(attempts, data, notes)


def _attempt(source: Source, table: Table | InputError, data: Data) -> Attempt:
    """A fault is kept for later, since it does not matter in a file that is none of the fleet's."""
    if isinstance(table, InputError):
        return Attempt(source, None, table)
    shape = Shape() if source.is_alone and not source.workbook else shape_of(table)
    try:
        return Attempt(source, shape, readings_of(assign_roles(table, data), data, source.device))
    except InputError as error:
        return Attempt(source, shape, error.with_traceback(None))
