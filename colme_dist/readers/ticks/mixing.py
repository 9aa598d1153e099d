"""Readings of different quantities, or in different units, must not be pooled."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence

from colme_dist.errors import InputError
from colme_dist.readers import names
from colme_dist.readers.measures import Measure, differ, units_of
from colme_dist.readers.roles.quantities import ONE_QUANTITY, offer_all, offer_patterns
from colme_dist.readers.ticks.readings import Readings
from colme_dist.readers.units import Unit, unit_advice
from colme_dist.scenario.data import Data
from colme_dist.wording import flag, listed, quoted

Found = list[tuple[Readings, Measure]]


def refuse_mixing(parts: Sequence[Readings], data: Data) -> None:
    if data.unit == "any":
        return
    found = [(part, measure) for part in parts for measure in part.measures]
    measures = [measure for _, measure in found]
    # Among many places' names, the odd `Rain Lake` is no quantity.
    is_telling = 2 * sum(bool(each.possible) for each in measures) >= len(measures) or not parts[0].wide
    if is_telling and (pair := differ([each for each in measures if each.quantities])):
        raise _different_quantities(found, pair, data)
    by_unit: dict[Unit, Found] = defaultdict(list)
    for each, unit in zip(found, units_of(measures), strict=True):
        if unit:
            by_unit[unit].append(each)
    if len(by_unit) > 1:
        raise _different_units(by_unit, data)
    if is_telling and (pair := differ(measures)):
        raise _different_quantities(found, pair, data)
    _refuse_unknown_units([each for its in by_unit.values() for each in its], found)
    _refuse_other_names([each for each in found if not each[0].wide], data)


def _places(found: Iterable[tuple[Readings, Measure]]) -> str:
    """Names, each with the files that have it."""
    sources: dict[str, dict[str, None]] = defaultdict(dict)
    for part, measure in found:
        sources[measure.name][part.source] = None
    return listed((f"{quoted(name)} in {listed(its, 5)}" for name, its in sources.items()), 4)


def _different_units(by_unit: dict[Unit, Found], data: Data) -> InputError:
    usual = max(by_unit, key=lambda unit: len(by_unit[unit]))
    units = "; ".join(f"{quoted(unit.symbol)} ({_places(its)})" for unit, its in list(by_unit.items())[:6])
    both = f". To convert both kinds, give {flag('unit', f'{data.unit},{usual.symbol}')}" if data.unit else ""
    advice = unit_advice(usual, set(by_unit)) + both * data.may_have_several
    return InputError(f"The readings are in different units: {units}. {advice}.")


def _refuse_unknown_units(with_unit: Found, found: Found) -> None:
    """Beside `Depth (m)`, `Depth (fathoms)` is in another unit, though not in one that is listed."""
    known = {each[1].bare: each for each in with_unit if each[1].aside}
    for part, measure in found:
        if not measure.unit and measure.aside and (other := known.get(measure.bare)):
            pattern = f"*{other[1].name.strip()[-len(other[1].aside) - 2 :]}"
            raise InputError(
                f"The readings may be in different units: {_places([other])}; but "
                f"{_places([(part, measure)])}. Keep one, as in {flag('value-column', pattern)}. "
                "If they are in one unit all the same, give --unit any."
            )


def _different_quantities(found: Found, pair: tuple[Measure, Measure], data: Data) -> InputError:
    sides = [[each for each in found if each[1].possible == measure.possible] for measure in pair]
    keeping = _keeping(*sorted(sides, key=len, reverse=True))
    keeping += ", and no --wide" if data.wide and "--value-column" in keeping and "*" not in keeping else ""
    anyway = f" {ONE_QUANTITY}" if data.wide and not any(measure.unit for measure in pair) else ""
    return InputError(
        f"The readings are of different quantities: {_places(sides[0])}; but {_places(sides[1])}. "
        f"Keep one, as in {keeping}.{_taking_all(found, data)}{anyway}"
    )


def _taking_all(found: Found, data: Data) -> str:
    part, measures = found[0][0], list({measure.name: measure for _, measure in found}.values())
    if data.may_have_several:
        return ""
    if all(each.selector for each, _ in found):
        return f" Or take them all, with {flag('quantity-column', part.selector.partition('=')[0])}."
    if any(each.wide for each, _ in found):
        return offer_patterns(measures)
    kinds = {each.bare: each.possible or each.bare for each in measures}
    are_apart = all(kinds) and len(set(kinds.values())) == len(kinds)
    return offer_all([flag("value-column", name) for name in kinds]) if are_apart else ""


def _keeping(side: Found, others: Found) -> str:
    """The flag that keeps these columns and no others."""
    part, measure = side[0]
    if part.selector:
        return flag("where", part.selector)
    if not measure.quantities and measure.unit:
        return flag("unit", measure.unit.symbol)
    word = min((each.word or each.bare for _, each in side), key=len)
    pattern = names.pattern_for(word)
    if part.wide and len(word) > 1 and not any(names.matches(each.name, pattern) for _, each in others):
        return flag("value-column", pattern)
    # The other files may have the column too, on another channel.
    has_shifted = any(measure.bare in other.unused for other, _ in others)
    is_one_name = len({each.name for _, each in side}) == 1 and not has_shifted
    return flag("value-column", measure.name if is_one_name else measure.bare)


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
        raise InputError(
            f"The readings have different names: {_places(alike)}; but {_places(others)}. "
            f"Keep one, as in {_keeping([each for each in alike if each[1].bare == usual.bare], others)}."
            f"{_taking_all(found, data)}{'' if has_shifted else f' {ONE_QUANTITY}'}"
        )
