"""What the two forms of a message have in common."""

from ..arithmetic import Any, Row
from .layout import Layout, Message

STAMP_BITS = 12  # of a hash of the settings. They take the place of a double's last bits, which nobody misses
SILENT, CUT, LINKED = range(3)  # a receiver's entry in a broadcast's directory


class ForeignError(ValueError):
    """The sender has another version, or other settings."""


class Codec:
    """A device works with levels less an origin for each quantity. On the air they are whole.

    Decoding raises a `ValueError` for bytes that are no message, and gives None for a broadcast to others.
    """

    top_tick: int

    def __init__(self, layout: Layout, stamp: int) -> None:
        self.layout, self._stamp = layout, stamp

    def encode(self, message: Message, origins: Row, levels: Row) -> bytes:
        """The `levels` are where the sender's readings are."""
        raise NotImplementedError

    def decode(self, data: bytes, origins: Row) -> Message:
        raise NotImplementedError

    def directory(self, names: list) -> Any:
        raise NotImplementedError

    def encode_broadcast(
        self, message: Message, origins: Row, levels: Row, directory: Any, entries: list, echoes: Any
    ) -> bytes:
        """With an echo for each entry that is LINKED and each quantity, if this form has room for them."""
        raise NotImplementedError

    def decode_broadcast(self, data: bytes, origins: Row, name: object) -> Message | None:
        raise NotImplementedError

    def round(self, summary: Row, origin: float, level: float) -> None:
        """Make it what a receiver will decode."""

    def wrapped(self, tick: int) -> int:
        """Ticks go round the upper half of their range, so a low one always means a fresh start."""
        half = self.top_tick // 2
        return tick if tick < half else half + tick % half

    def ticks_behind(self, tick: int, other: int) -> int:
        """How long before `other` this wrapped tick was. Negative if it was after."""
        half = self.top_tick // 2
        return other - tick if min(tick, other) < half else (other - tick + half // 2) % half - half // 2
