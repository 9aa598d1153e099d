"""Excel workbooks, to their sheets as text. Titles and headers are then found as in any CSV file."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import polars as pl

from colme_dist.errors import InputError, did_you_mean
from colme_dist.readers import names
from colme_dist.readers.formats import Format, archives
from colme_dist.readers.formats.workbook_guards import checked_xls, checked_xlsx, muted_stderr
from colme_dist.readers.source import Source
from colme_dist.readers.table import NoReadingsError
from colme_dist.scenario.data import Data
from colme_dist.wording import quoted, quoted_list

_OLD_EXCEL = b"\xd0\xcf\x11\xe0"


def _is_workbook(source: Source) -> bool:
    if source.raw.startswith(_OLD_EXCEL):
        return True
    # The names of a zip's files stand unpacked at its end, where those of an inner workbook do not.
    listing = source.raw[source.raw.rfind(b"xl/workbook.xml") :] if archives.is_zip(source) else b""
    return listing.startswith(b"xl/workbook.xml") and listing.count(b"PK\x05\x06") == 1


def read(source: Source, data: Data) -> Iterator[Source]:
    import fastexcel

    raw = (checked_xlsx if archives.is_zip(source) else checked_xls)(source)
    try:
        with muted_stderr():
            book = fastexcel.read_excel(raw)
        for sheet in _chosen(book.sheet_names, data.sheet, source):
            with muted_stderr():
                cells = _cells(book, sheet, even_if_hidden=data.sheet not in (None, "*"))
            # The library takes some damaged sheets for empty, so one that was asked for is reported.
            if cells is None or (cells.is_empty() and data.sheet is None):
                continue
            device = source.device
            if data.sheet == "*":
                device = sheet if source.is_alone else f"{device}/{sheet}"
            raw = cells.write_csv(separator="\t", include_header=False).encode()
            name = f"{source.name}, sheet {quoted(sheet)}"
            yield replace(
                source, name=name, raw=raw, device=device, encoding=None, workbook=source.name, sheet=sheet
            )
    except (KeyboardInterrupt, GeneratorExit, InputError):
        raise
    except BaseException as error:  # a panic in the library is no Exception
        raise InputError(
            f"{source.name} is not a workbook that can be read ({quoted(error)}). "
            "Save it again as .xlsx with no password, or as CSV."
        ) from None


def _chosen(sheets: list[str], wanted: str | None, source: Source) -> list[str]:
    if wanted is None or wanted == "*":
        return sheets
    found = [sheet for sheet in sheets if names.folded(sheet) == names.folded(wanted)]
    if found := found or [sheet for number, sheet in enumerate(sheets, 1) if str(number) == wanted]:
        return found[:1]
    raise NoReadingsError(
        f"{source.name} has no sheet {quoted(wanted)}.{did_you_mean(wanted, sheets)} "
        f"Its sheets are {quoted_list(sheets, 20)}."
    )


def _cells(book: Any, sheet: str, even_if_hidden: bool) -> pl.DataFrame | None:
    as_text = book.load_sheet(sheet, header_row=None, skip_rows=0, dtypes="string")
    if not (even_if_hidden or as_text.visible == "visible"):
        return None
    if not as_text.width:
        return pl.DataFrame()
    as_numbers = book.load_sheet(sheet, header_row=None, skip_rows=0, dtypes="float").to_polars()

    def exact(text: pl.Series, number: pl.Series) -> pl.Series:
        """The library's text keeps nine decimals."""
        is_rounded = (text.cast(pl.Float64, strict=False) != number) & ~text.str.contains("[^-0-9.]")
        is_exact = ~(is_rounded | text.is_in(["true", "false"])).fill_null(False)
        return _elapsed(text).zip_with(is_exact, number.cast(pl.String))

    return pl.DataFrame(list(map(exact, as_text.to_polars(), as_numbers)))


def _elapsed(text: pl.Series) -> pl.Series:
    """The library counts times of day and durations from Excel's day zero, with its 29 February 1900."""
    if not text.str.starts_with("1899-12-31 ").any():
        return text
    day = text.str.extract(r"^((?:1899|190\d)-\S+) ").str.to_date("%F", strict=False).dt.epoch("d") + 25_568
    hours = 24 * (day + (day > 59)) + text.str.slice(11, 2).cast(pl.Int64, strict=False)
    return (hours.cast(pl.String).str.zfill(2) + text.str.slice(13)).fill_null(text)


FORMAT = Format("xlsx xlsm xls", _is_workbook, read)
