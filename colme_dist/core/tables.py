"""B-colME: tables of sums, passed on hop by hop (Galante et al.).

Row 1 of the table from p to a is p's own sums. Row k adds up row k − 1 of the tables that p has
just received, weighted, from its neighbours other than a. So p's *payload* is its totals over all
neighbours, and the table for a is that payload less a's share of it, the *echo*.

A table's rows lie end to end. The emulator does `weigh_table` and `add_share` in vector form, for speed.
"""

from .arithmetic import Row
from .wire.layout import COUNT


def weigh_table(weight: float, table: Row, share: Row) -> None:
    """Write the link's share of the totals. All its rows but the last are the echo."""
    for cell in range(len(table)):
        share[cell] = weight * table[cell]


def add_share(totals: Row, share: Row) -> None:
    for cell in range(len(totals)):
        totals[cell] += share[cell]


def pass_on(own: Row, totals: Row, columns: int, cells: int, payload: Row, pooled: Row) -> None:
    """Write the agent's payload, in which the totals are a row further down, and its pool, which has all."""
    for column in range(columns):
        payload[column] = own[column]
    for cell in range(columns, cells):
        payload[cell] = totals[cell - columns]
    for column in range(columns):
        total = totals[cells - columns + column]
        for cell in range(column, cells, columns):
            total += payload[cell]
        pooled[column] = total


def remember_given(payload: Row, echo: Row, weight: float, is_up: bool, latest: Row, before: Row) -> None:
    """A thrifty broadcast has no room for echoes, so an agent keeps the last two tables that it gave a link.

    The older one is weighted, as the neighbour has been using it.
    """
    columns = len(payload) - len(latest)
    for cell in range(len(latest)):
        before[cell] = weight * latest[cell]
        latest[cell] = payload[cell] - (echo[cell - columns] if cell >= columns else 0.0) if is_up else 0.0


def cancel_echo(payload: Row, weight: float, latest: Row, before: Row, given_at: Row, deadline: int) -> None:
    """Take the agent's own share off a thrifty broadcast, which used what it had given by the `deadline`.

    That is exact but for rounding if no message was lost, as both ends work out the same weight. Otherwise
    the neighbour has used an older table, which late in a run differs by a few per cent.
    """
    if given_at[1] > deadline:  # it used a table that we no longer have. To leave it in is safe
        return
    columns = len(payload) - len(latest)
    for cell in range(len(latest)):
        payload[columns + cell] -= weight * latest[cell] if given_at[0] <= deadline else before[cell]
    for row in range(columns, len(payload), columns):
        if payload[row + COUNT] <= 0:  # more was taken off than had been put in
            for cell in range(row, row + columns):
                payload[cell] = 0.0
