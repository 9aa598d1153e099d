"""Marks of quality beside the readings, which count whatever their mark unless the user says otherwise."""

import re
from collections import Counter
from functools import lru_cache

import numpy as np

from colme_dist.arrays import Flags
from colme_dist.readers.names import words
from colme_dist.readers.table.columns import Column
from colme_dist.scenario.data import Data
from colme_dist.scenario.readings import Condition
from colme_dist.wording import CAUTION, counted, flag, quoted, quoted_list

MOST_MARKS = 20  # different ones; a column with more holds something else
_NAMED = re.compile(
    r".*\b(?:quality|qual|qc|qa|qf|q ?flags?|flags?|valid(?:ity)?|questionable|suspect|is ?good)"
    r"(?: (?:code|id|mark|method))?|q"
)
_OF_OTHER_THINGS = re.compile(r"\b(?:link|air|signal|water|sleep)\b")
_RAISED = re.compile("flag|qc|qf|error|fault|invalid|questionable|suspect")  # where less is better
_SWITCH = re.compile("on|off|open|closed?|idle|running")
_MAY_BE_NAMED = re.compile(r".*\b(?:status|ok|good|error|fault|health)(?: ?code)?")
_GOOD = re.compile(r"(?:good|ok|valid|normal|pass|approved|healthy|g\b|192\b).*")
_BAD = re.compile(
    r"(?:bad|uncertain|invalid|suspect|questionable|dubious|doubtful|err|fault|fail|stale|reject|poor).*"
)


@lru_cache(maxsize=4096)
def may_hold_marks(name: str) -> bool:
    return bool(_NAMED.fullmatch(words(name)) or _MAY_BE_NAMED.fullmatch(words(name)))


def voiding(data: Data) -> tuple[str, ...]:
    """The conditions that make gaps of rows and keep them, since a bad reading ends the one that held."""
    return tuple(each for each in data.where if data.holds_values and may_hold_marks(Condition.of(each).name))


def marks_in(columns: list[Column], rows: Flags | slice, readings: np.ndarray) -> dict[str, Counter[str]]:
    """For each column that may hold marks, how many readings have each. `readings` counts those of `rows`."""
    found = {}
    for column in columns:
        has_words = all(_GOOD.fullmatch(each) or _BAD.fullmatch(each) for each in map(words, column.sample))
        if (has_words or may_hold_marks(column.name)) and column.distinct <= MOST_MARKS:
            labels, codes = column.labels()
            counts = np.bincount(codes[rows] + 1, readings, len(labels) + 1).astype(int).tolist()
            found[column.name or str(column.number)] = +Counter(dict(zip(["", *labels], counts, strict=True)))
    return found


def doubt_about_marks(name: str, counts: Counter[str]) -> str:
    """`counts` says how many readings have each mark, where "" stands for none."""
    good, bad, switched = ([m for m in counts if its.fullmatch(words(m))] for its in (_GOOD, _BAD, _SWITCH))
    is_named = _NAMED.fullmatch(words(name)) or (may_hold_marks(name) and len(counts) == 2 and not switched)
    is_marked = is_named or (bad and (good or may_hold_marks(name)))
    if len(counts) > MOST_MARKS or not is_marked or _OF_OTHER_THINGS.search(words(name)):
        return ""
    good = good or _best_codes(name, [mark for mark in counts if mark])
    kept = good + [""] * ("" in counts) or [mark for mark, _ in counts.most_common() if mark not in bad][:1]
    if not (others := [mark for mark, _ in counts.most_common() if mark not in kept]):
        return ""
    is_plain = kept and "" not in kept
    filters = [f"{name}={mark}" for mark in kept] if is_plain else [f"{name}!={mark}" for mark in others]
    return (
        f"{CAUTION}{quoted(name)} marks {counted(sum(counts[mark] for mark in others), 'reading')} as "
        f"{quoted_list(others, 4)}, and they count like the rest. If they are faulty, give "
        f"{' '.join(flag('where', each) for each in filters)}."
    )


def _best_codes(name: str, marks: list[str]) -> list[str]:
    """A flag is raised on a bad reading, and `valid` is set on a good one. Of other codes we know nothing."""
    codes = [{"false": "0", "true": "1"}.get(mark.lower(), mark) for mark in marks]
    if not marks or not all(code.isdecimal() for code in codes):
        return []
    ranked = [mark for _, mark in sorted(zip(map(int, codes), marks, strict=True))]
    if _RAISED.search(words(name)):
        return ranked[:1] if len(ranked) > 1 or "0" in codes else []
    return ranked[-1:] if set(codes) == {"0", "1"} and words(name) != "status" else []
