"""Readings of different quantities, or in different units, must not be pooled."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence

from colme_dist.readers import names
from colme_dist.readers.measures import Measure, differ, mostly_known, units_of
from colme_dist.readers.question import ONE_QUANTITY, Question
from colme_dist.readers.ticks.readings import Readings
from colme_dist.readers.units import Unit
from colme_dist.scenario.data import Data
from colme_dist.wording import listed, quoted

Found = list[tuple[Readings, Measure]]


def refuse_mixing(parts: Sequence[Readings], data: Data) -> None:
    if data.unit == "any":
        return
    found = [(part, measure) for part in parts for measure in part.measures]
    measures = [measure for _, measure in found]
    is_telling = mostly_known(measures) or not parts[0].wide
    if is_telling and (pair := differ([each for each in measures if each.quantities])):
        raise _different_quantities(found, pair)
    by_unit: dict[Unit, Found] = defaultdict(list)
    for each, unit in zip(found, units_of(measures), strict=True):
        if unit:
            by_unit[unit].append(each)
    if len(by_unit) > 1:
        raise _different_units(by_unit, data)
    if is_telling and (pair := differ(measures)):
        raise _different_quantities(found, pair)
    _refuse_unknown_units([each for its in by_unit.values() for each in its], found)
    _refuse_other_names([each for each in found if not each[0].wide], data)


def _places(found: Iterable[tuple[Readings, Measure]]) -> str:
    """Names, each with the files that have it."""
    sources: dict[str, dict[str, None]] = defaultdict(dict)
    for part, measure in found:
        sources[measure.name][part.source] = None
    return listed((f"{quoted(name)} in {listed(its, 5)}" for name, its in sources.items()), 4)


def _different_units(by_unit: dict[Unit, Found], data: Data) -> Question:
    units = "; ".join(f"{quoted(unit.symbol)} ({_places(its)})" for unit, its in list(by_unit.items())[:6])
    usual = sorted(by_unit, key=lambda unit: -len(by_unit[unit]))[:3]
    given = f"{data.unit}," * bool(data.unit and data.may_have_several)
    options = [given + each.symbol for each in usual]
    return Question(f"The readings are in different units: {units}.", unit=options)


def _refuse_unknown_units(with_unit: Found, found: Found) -> None:
    """Beside `Depth (m)`, `Depth (fathoms)` is in another unit, though not in one that is listed."""
    known = {each[1].bare: each for each in with_unit if each[1].aside}
    for part, measure in found:
        if not measure.unit and measure.aside and (other := known.get(measure.bare)):
            pattern = f"*{other[1].name.strip()[-len(other[1].aside) - 2 :]}"
            one, two = _places([other]), _places([(part, measure)])
            fault = f"The readings may be in different units: {one}; but {two}."
            raise Question(fault, ONE_QUANTITY, value_column=[pattern])


def _different_quantities(found: Found, pair: tuple[Measure, Measure]) -> Question:
    one, other = (_places(each for each in found if each[1].possible == its.possible) for its in pair)
    return _keep_one(f"The readings are of different quantities: {one}; but {other}.", found)


def _keep_one(fault: str, found: Found) -> Question:
    selectors = list(dict.fromkeys(part.selector for part, _ in found if part.selector))
    units = dict.fromkeys(each.unit.symbol for _, each in found if each.unit and not each.quantities)
    named = [each.partition("=")[0] for each in selectors[:1]]
    return Question(fault, ONE_QUANTITY, where=selectors, quantity_column=named, value_column=..., unit=units)


def _refuse_other_names(found: Found, data: Data) -> None:
    """Another name is another quantity, unless devices name their one column after themselves."""
    unused = set().union(*(part.unused for part, _ in found))

    def stem(measure: Measure) -> str:
        return re.sub(r"\d+", "", measure.bare).strip() if len(measure.bare) > 4 else measure.bare

    def is_own(part: Readings, measure: Measure) -> bool:
        return any(names.words(own) in names.words(measure.name) for own in part.agents[:1] if len(own) > 2)

    # Where most files share a name, be it only `value`, battery.csv with `battery` is no device of theirs.
    shared = Counter(measure.bare for part, measure in found if measure.bare and not is_own(part, measure))
    common = {name for name, count in shared.items() if count > max(1, len(found) / 2)}

    def says_nothing(part: Readings, measure: Measure) -> bool:
        if measure.bare in common:
            return False
        is_terse = len(measure.bare) < 2 and not measure.quantities and measure.bare not in unused
        is_generic = not measure.bare or names.VALUE.fullmatch(measure.bare) is not None
        return is_terse or is_generic or (is_own(part, measure) and not common)

    found = [each for each in found if not says_nothing(*each)]
    files = Counter(stem(measure) for _, measure in found)
    if len(files) < 2 or "*" in str(data.value_column):
        return
    usual = max(found, key=lambda each: (files[stem(each[1])], bool(each[1].quantities)))[1]
    alike: Found = []
    others: Found = []
    for part, measure in found:
        is_alike = stem(measure) == stem(usual) or measure.possible & usual.possible
        (alike if is_alike else others).append((part, measure))
    has_shifted = any(usual.bare in part.unused for part, _ in others)
    if others and (has_shifted or usual.quantities or files[stem(usual)] > 1):
        raise _keep_one(f"The readings have different names: {_places(alike)}; but {_places(others)}.", found)
