"""Why a message gives no reading."""

from enum import StrEnum, auto


class Cause(StrEnum):
    """Each value is a key in run.json and a label in the metrics."""

    UNREADABLE = auto()
    SENML = auto()
    NOT_A_NUMBER = auto()
    NO_FIELD = auto()
    SEVERAL_FIELDS = auto()
    OTHER_FIELD = auto()
    SEVERAL_UNITS = auto()
    OTHER_UNIT = auto()
    BAD_ID = auto()
    SHARED_TOPIC = auto()
    # The message is well formed from here on.
    OVERSIZED = auto()
    FLOODING = auto()
    STALE = auto()
    RETAINED = auto()
    OUTSIDE = auto()
    MISSING = auto()
    REPEATED = auto()
    FILTERED = auto()


MALFORMED = list(Cause)[: list(Cause).index(Cause.OVERSIZED)]


class DropError(Exception):
    """Says what is wrong with a message, in words that follow its topic and a colon."""

    def __init__(self, cause: Cause, text: str) -> None:
        super().__init__(text)
        self.cause = cause
