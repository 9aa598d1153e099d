"""One file's content, be it on disk, in an archive or a sheet of a workbook."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

from colme_dist.readers.files import Finder
from colme_dist.readers.limits import Allowance
from colme_dist.readers.question import Question
from colme_dist.scenario.text import START, EncodingError, decode, decode_as, is_plain_utf8, start_of

PIECE = 8 << 20
_PIECE_LINES = 2000  # fewer would make too many small columns of a wide table


@dataclass
class Source:
    name: str  # for messages
    raw: bytes
    device: str  # names the agent if the table does not
    finder: Finder
    allowance: Allowance  # shared by all that is unpacked from one file
    encoding: str | None = None  # the user's choice and, once read, the one used
    workbook: str | None = None  # its name, if this is one of its sheets, as text with tabs
    sheet: str | None = None
    is_alone: bool = True  # no other file is read with it
    depth: int = 0  # how many archives it lies in

    @cached_property
    def start(self) -> str:
        """Enough of the text to tell its format by."""
        return start_of(self.raw, self.encoding)

    @property
    def is_wordy(self) -> bool:
        """Whether it reads like notes rather than like numbers."""
        return sum(map(str.isalpha, self.start)) > 3 * sum(map(str.isdigit, self.start))

    def release(self) -> None:
        """Free the bytes, but for the start."""
        self.raw = self.raw[:START]

    def text(self) -> str:
        try:
            text, self.encoding = decode_as(self.raw, self.name, self.encoding)
        except EncodingError as error:
            otherwise = "Or name its encoding with --encoding."
            raise Question(str(error), otherwise, encoding=error.pages) from None
        return text

    def pieces(self) -> Iterator[str]:
        """The text in pieces that end with a row, so that a large file is never held twice."""
        if len(self.raw) < 2 * PIECE:
            yield self.text()
            return
        raw = self.raw if not self.encoding and is_plain_utf8(self.raw) else self.text().encode()
        size = PIECE * max(1, _PIECE_LINES // (raw.count(b"\n", 0, PIECE) + 1))
        start = end = quotes = 0
        while (cut := raw.find(b"\n", end + size, len(raw) - size // 2) + 1) > 0:
            quotes += raw.count(b'"', end, cut) if raw.find(b'"', end, cut) >= 0 else 0
            end = cut
            if quotes % 2 == 0:  # else a cell runs on in the next line
                yield decode(raw[start:end], self.name, "UTF-8")
                start = end
        yield decode(raw[start:], self.name, "UTF-8")
