"""Markdown tables, printed row by row, as a row can take minutes."""

from collections.abc import Iterator

Rows = Iterator[list[str]]  # the header comes first


def print_table(rows: Rows) -> None:
    header = next(rows)
    print(f"\n| {' | '.join(header)} |\n{'|---' * len(header)}|", flush=True)
    for row in rows:
        print(f"| {' | '.join(row)} |", flush=True)
