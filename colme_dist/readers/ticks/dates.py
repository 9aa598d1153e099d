"""Dates and times in text, to microseconds since 1970. A time with no offset counts as UTC."""

from functools import cache

import polars as pl

from colme_dist.errors import InputError
from colme_dist.readers.question import Question
from colme_dist.readers.spellings import CLOCK_ALONE, DATE_FORMS, MONTHS, OPEN_ORDER
from colme_dist.readers.table.distinct import condensed, spread
from colme_dist.wording import quoted

_PARTS = "year month day hour minute last_minute second fraction half zone sign zone_hour zone_minute"
_ISO = ("%Y-%m-%dT%H:%M:%S%.f%#z", "%Y-%m-%dT%H:%M:%S%.f", "%Y-%m-%d %H:%M:%S%.f")
_ORDERS = {"dmy": ("day", "month", "year"), "mdy": ("month", "day", "year"), "ymd": ("year", "month", "day")}
_ORDER_NAMES = {"dmy": "day first", "mdy": "month first", "ymd": "year first"}
# Only zones with summer time matter: any other name shifts a whole file alike.
_ZONE_HOURS = {
    "wet": 0, "west": 1, "bst": 1, "cet": 1, "cest": 2, "eet": 2, "eest": 3, "est": -5, "edt": -4,
    "cst": -6, "cdt": -5, "mst": -7, "mdt": -6, "pst": -8, "pdt": -7, "aest": 10, "aedt": 11,
    "nzst": 12, "nzdt": 13,
}  # fmt: skip


def read_dates(cells: pl.Series, order: str | None, source: str) -> tuple[pl.Series, str]:
    """Each cell's time, null where it has none, and the order of day and month if that was open."""
    spelled = condensed(cells)
    times, how = _iso(spelled), ""
    if times is None:
        parts = _parts(spelled, DATE_FORMS)
        _refuse_mixed_zones(parts, source)
        order = order or _date_order(parts.filter("open"), source)
        times = parts.select(_date(order).dt.epoch("us") + _clock()).to_series()
        how = _ORDER_NAMES[order] if parts["open"].any() else ""
    return spread(cells, spelled, times), how


def read_clocks(cells: pl.Series) -> pl.Series:
    """Times of day, from midnight."""
    spelled = condensed(cells)
    times = _parts(spelled, (CLOCK_ALONE,)).select(pl.when(pl.col("hour").is_not_null()).then(_clock()))
    return spread(cells, spelled, times.to_series())


def _iso(cells: pl.Series) -> pl.Series | None:
    """The quick way, for a column that is all in one ISO spelling."""
    if not cells.str.contains("^[0-9]{4}-").all():
        return None
    for spelling in _ISO:
        if not cells.drop_nulls().head(5).str.to_datetime(spelling, strict=False).has_nulls():
            times = cells.str.to_datetime(spelling, strict=False, time_unit="us", cache=False)
            return times.dt.epoch("us") if times.count() == cells.count() else None
    return None


def _parts(cells: pl.Series, patterns: tuple[str, ...]) -> pl.DataFrame:
    """Each cell with its year, month and so on, which are null if it matches no pattern."""
    left = cells.to_frame("text").with_row_index()
    found = [pl.DataFrame(schema=dict.fromkeys(_PARTS.split(), pl.String))]
    lower = pl.col("text").str.to_lowercase()
    for pattern in patterns:
        if len(left) and (matches := left.select(lower.str.contains(pattern).fill_null(False))["text"]).any():
            groups = lower.str.extract_groups(pattern).struct.unnest()
            found.append(left.filter(matches).with_columns(groups, open=pattern == OPEN_ORDER))
            left = left.filter(~matches)
    return pl.concat([*found, left.with_columns(open=False)], how="diagonal").sort("index")


@cache
def _date(order: str) -> pl.Expr:
    written = dict(zip(_ORDERS[order], _ORDERS["dmy"], strict=True))
    day, month, year = (pl.when("open").then(written[part]).otherwise(part) for part in _ORDERS["dmy"])
    month = month.replace({name: str(number) for name, number in MONTHS.items()})
    number = year.cast(pl.Int64)
    year = number + pl.when(number < 70).then(2000).when(number < 100).then(1900).otherwise(0)
    return pl.format("{}-{}-{}", year, month, day.fill_null("1")).str.to_date("%Y-%m-%d", strict=False)


@cache
def _clock() -> pl.Expr:
    def number(part: str) -> pl.Expr:
        return pl.col(part).cast(pl.Int64).fill_null(0)

    half = pl.col("half")
    hour = pl.when(half.is_null()).then(number("hour")).otherwise(number("hour") % 12 + 12 * (half == "p"))
    named = pl.col("zone").replace_strict(_ZONE_HOURS, default=0, return_dtype=pl.Int64) * 60
    given = number("zone_hour") * 60 + number("zone_minute")
    sign = pl.col("sign")
    offset = pl.when(sign == "-").then(-given).when(sign == "+").then(given).otherwise(named)
    minutes = hour * 60 + number("minute") + number("last_minute") - offset
    micros = pl.col("fraction").str.head(6).str.pad_end(6, "0").cast(pl.Int64).fill_null(0)
    return (minutes * 60 + number("second")) * 1_000_000 + micros


def _refuse_mixed_zones(parts: pl.DataFrame, source: str) -> None:
    timed = parts.filter(pl.col("hour").is_not_null())
    local = timed["sign"].is_null() & timed["zone"].is_null()
    if local.any() and (timed["zone_hour"].cast(pl.Int64) > 0).any():
        raise InputError(
            f"{source} has times with an offset, such as {quoted(timed['text'].filter(~local)[0])}, and "
            f"times without, such as {quoted(timed['text'].filter(local)[0])}. Write them in one way."
        )


def _date_order(parts: pl.DataFrame, source: str) -> str:
    """The one order in which dates such as 01/02/03 can be read."""
    if parts.is_empty():
        return "dmy"
    dates = {order: parts.select(_date(order)).to_series() for order in _ORDERS}
    if parts["text"].str.contains(r"^\D*\d+\.\d+\.\d{4}").all() and not dates["dmy"].has_nulls():
        del dates["mdy"]  # 01.02.2024 is day first wherever it is written
    fewest = min(read.null_count() for read in dates.values())
    dates = {order: read for order, read in dates.items() if read.null_count() == fewest}
    if fewest == len(parts):
        return "dmy"
    # 21/06/16 is year first only if that packs the dates closer than the usual orders do.
    spans = {order: read.dt.epoch("d").to_frame().select(pl.first().max() - pl.first().min()).item()
             for order, read in dates.items()}  # fmt: skip
    if "ymd" in dates and any(spans[order] <= spans["ymd"] for order in dates if order != "ymd"):
        del dates["ymd"]
    first, *others = dates
    if all(dates[order].equals(dates[first], check_names=False) for order in others):
        return first
    fault = f"In {source}, dates such as {quoted(parts['text'].max())} can be read in more than one order."
    raise Question(fault, date_order=dates)
