"""What a device holds of one neighbour and one quantity."""

from ..arithmetic import Any, Row
from ..wire.layout import NOTHING, UP, Layout
from .memory import Memory, copy_into, new_row


class Link(Memory):
    verdict: int
    weight: float
    memory: float  # for a rule that recalls
    suspicion: float
    heard: int  # the verdict of the message that is held,
    tick: int  # its tick,
    age: int  # and its age, if it took as long as expected
    blanks = (
        ("verdict", UP),
        ("weight", 0.0),
        ("memory", 0.0),
        ("suspicion", 0.0),
        ("heard", NOTHING),
        ("tick", 0),
        ("age", 0),
    )
    rows = ("summary", "table", "latest", "before")

    def __init__(self, name: Any, layout: Layout, cancels_echoes: bool) -> None:
        super().__init__()
        self.name, self._layout = name, layout
        self.summary, self.table = new_row(layout.summary_size), new_row(layout.payload_size)
        self.share = new_row(layout.payload_size)  # what the agent has just pooled of the table
        self.latest = self.before = ()
        if cancels_echoes:  # see `tables.remember_given`
            self.latest, self.before = new_row(layout.echo_size), new_row(layout.echo_size)

    def is_open(self, reconnect: bool) -> bool:
        return self.verdict == UP or reconnect

    def echo(self) -> Row:
        return self.share[: self._layout.echo_size]

    def shift(self, by: float) -> None:
        for row in (self.table, self.latest, self.before):
            summary, rows = self._layout.shifted(self.summary, row, by)
            copy_into(row, rows)
        copy_into(self.summary, summary)
