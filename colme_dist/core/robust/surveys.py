"""A survey has its own guard against wild means. This is one against wild surveys."""

from ..arithmetic import Row, Table
from ..wire.layout import CENTRE, NEAR_SPREAD
from .jury import clip_column

_SIDES = 6.0


def tame(heard: Table, ranks: Row) -> None:
    clip_column(heard, CENTRE, _SIDES, ranks)
    clip_column(heard, NEAR_SPREAD, _SIDES, ranks)
