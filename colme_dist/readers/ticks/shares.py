"""A table with several quantities, cut into the rows and columns of each."""

from dataclasses import replace

import polars as pl

from colme_dist.arrays import Flags
from colme_dist.errors import InputError
from colme_dist.readers.measures import agents_in
from colme_dist.readers.roles import Roles
from colme_dist.readers.roles.quantities import check_count
from colme_dist.readers.table.columns import Column
from colme_dist.wording import flag, listed, quoted

Rows = Flags | slice


def shares_of(roles: Roles) -> dict[str, tuple[Roles, Rows]]:
    """By the quantity's label or its --value-column. A lone quantity has none, and keeps the whole table."""
    if roles.quantity:
        labels, codes = roles.quantity.labels()
        check_count(labels, f"Keep some, with {flag('where', roles.quantity.equal_to(labels[0]))} and so on")
        lost = (codes < 0) & roles.values[0].text().str.contains(r"\d").fill_null(False).to_numpy()
        fault = f"a reading but no quantity in {roles.quantity}"
        roles.table.skip_damaged(lost, fault, "Fill it in, or name another with --quantity-column.")
        in_order = pl.Series(codes[codes >= 0]).unique(maintain_order=True)
        return {labels[code]: _share(roles, roles.values, codes == code) for code in in_order}
    if not roles.groups:
        return {"": (roles, slice(None))}
    slots = (tuple(agents_of(its, key)) for key, its in roles.groups.items())
    if roles.layout == "transposed" and len(set(slots)) > 1:
        source = roles.table.source
        raise InputError(f"In {source}, the quantities have columns for different times. Choose one.")
    has_tags, shares = any(column.is_tag for column in roles.table.columns), {}
    for key, its in roles.groups.items():
        is_series = has_tags and len(its) == 1  # then the other rows belong to other series
        shares[key] = _share(roles, its, its[0].cells.is_not_null().to_numpy() if is_series else slice(None))
    return shares


def _share(roles: Roles, values: list[Column], rows: Rows) -> tuple[Roles, Rows]:
    table, agent, quantity = roles.table, roles.agent, roles.quantity
    if not isinstance(rows, slice):
        table = table.filter(keep := pl.Series(rows))
        cut = dict(zip(roles.table.columns, table.columns, strict=True))
        keys = (agent, quantity)  # which may be joined columns, and so not the table's
        agent, quantity = (c and (cut.get(c) or replace(c, cells=c.cells.filter(keep))) for c in keys)
        values = [cut[column] for column in values]
    return replace(roles, table=replace(table, notes=[]), agent=agent, quantity=quantity, values=values), rows


def agents_of(columns: list[Column], pattern: str) -> list[str]:
    """The agents of one quantity in a wide table."""
    agents = agents_in([column.measure for column in columns], pattern)
    if not all(agents) or len(set(agents)) < len(agents):
        raise InputError(
            f"In {columns[0].source}, the names {listed(map(str, columns))} do not tell agents apart once "
            f"{quoted(pattern)} is taken from them. Name each column by quantity and agent, as in temp_hall, "
            "and give a pattern for each quantity, as in 'temp*'."
        )
    return agents
