"""Commands that print Markdown tables, row by row, as a row can take minutes."""

import argparse
from collections.abc import Callable, Iterator

Rows = Iterator[list[str]]  # the header comes first


def print_table(rows: Rows) -> None:
    header = next(rows)
    print(f"\n| {' | '.join(header)} |\n{'|---' * len(header)}|", flush=True)
    for row in rows:
        print(f"| {' | '.join(row)} |", flush=True)


def seeded_parser(usage: str) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(description=usage, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--seed", type=int, default=0)
    return parser


def print_chosen(usage: str, tables: list[Callable[[argparse.Namespace], Rows]], realizations: int) -> None:
    """A command that prints all of these, or `--only` some."""
    named = {table.__name__: table for table in tables}
    parser = seeded_parser(usage)
    parser.add_argument("--only", action="append", choices=named)
    parser.add_argument("--realizations", type=int, default=realizations)
    options = parser.parse_args()
    for name in options.only or named:
        print(f"\n{name}")
        print_table(named[name](options))
