"""Marks of quality beside the readings, which count whatever their mark unless the user says otherwise."""

import re
from collections import Counter
from functools import lru_cache

import numpy as np

from colme_dist.readers.names import words
from colme_dist.readers.table.columns import Column
from colme_dist.scenario.data import Data
from colme_dist.scenario.readings import Condition
from colme_dist.wording import CAUTION, counted, flag, listed, quoted

MOST_MARKS = 20  # different ones; a column with more holds something else
_NAMED = re.compile(
    r"(?!.*\b(?:link|air|signal|water|sleep)\b).*\b(?:quality|qual|qc|qa|qf|q ?flags?|flags?|valid(?:ity)?)"
    r"(?: (?:code|id|mark))?|q"
)
_MAY_BE_NAMED = re.compile(r".*\b(?:status|ok|good|error|fault|health)(?: ?code)?")
_GOOD = re.compile(r"(?:good|ok|valid|normal|pass|approved|healthy|g\b|true|192\b).*")
_BAD = re.compile(
    r"(?:bad|uncertain|invalid|suspect|questionable|dubious|doubtful|err|fault|fail|stale|reject|poor).*"
)


@lru_cache(maxsize=4096)
def may_hold_marks(name: str) -> bool:
    return bool(_NAMED.fullmatch(words(name)) or _MAY_BE_NAMED.fullmatch(words(name)))


def voiding(data: Data) -> tuple[str, ...]:
    """The conditions that make gaps of rows and keep them, since a bad reading ends the one that held."""
    return tuple(each for each in data.where if data.holds_values and may_hold_marks(Condition.of(each).name))


def marks_in(
    columns: list[Column], rows: np.ndarray | slice, readings: np.ndarray
) -> dict[str, Counter[str]]:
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
    good, bad = ([mark for mark in counts if each.fullmatch(words(mark))] for each in (_GOOD, _BAD))
    if re.search("error|fault|invalid", words(name)):  # where true is bad
        good = [mark for mark in good if words(mark) != "true"]
    is_named = may_hold_marks(name) and (bad or _NAMED.fullmatch(words(name)) or len(counts) == 2)
    if len(counts) > MOST_MARKS or not (is_named or (good and bad)):
        return ""
    kept = good + [""] * ("" in counts) or [mark for mark, _ in counts.most_common() if mark not in bad][:1]
    if not (others := [mark for mark, _ in counts.most_common() if mark not in kept]):
        return ""
    is_plain = kept and "" not in kept
    filters = [f"{name}={mark}" for mark in kept] if is_plain else [f"{name}!={mark}" for mark in others]
    return (
        f"{CAUTION}{quoted(name)} marks {counted(sum(counts[mark] for mark in others), 'reading')} as "
        f"{listed(map(quoted, others), 4)}, and they count like the rest. If they are faulty, give "
        f"{' '.join(flag('where', each) for each in filters)}."
    )
