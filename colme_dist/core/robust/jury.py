"""Order statistics of what an agent's neighbours say. They hold while fewer than half of them lie."""

from ..arithmetic import Row, Table
from ..numbers import clipped, known

MOST_JURORS = 32  # more would add little, and sorting takes the square of their number


def seat(ranks: Row, count: int, x: float) -> int:
    """Put x among the first `count`, which are in order, and return their new number."""
    if count == MOST_JURORS or not known(x):
        return count
    at = count
    while at and ranks[at - 1] > x:
        ranks[at], at = ranks[at - 1], at - 1
    ranks[at] = x
    return count + 1


def quartiles(ranks: Row, count: int) -> tuple[float, float, float]:
    quarter = (count - 1) // 4
    return ranks[quarter], (ranks[(count - 1) // 2] + ranks[count // 2]) / 2, ranks[count - 1 - quarter]


def clip_column(rows: Table, column: int, sides: float, ranks: Row) -> None:
    """To so many *sides* from the median. That is the way to the nearer quartile, which no liar can widen."""
    count = 0
    for row in rows:
        count = seat(ranks, count, row[column])
    if count:
        lower, middle, upper = quartiles(ranks, count)
        width = sides * min(middle - lower, upper - middle)
        for row in rows:
            row[column] = clipped(row[column], middle - width, middle + width)
