"""Bytes to text: the one place that works out how a user's file is encoded."""

import codecs
import re
from collections.abc import Sequence

from colme_dist.errors import InputError

_MARKS = (  # UTF-32 first: its little-endian mark starts like that of UTF-16
    (codecs.BOM_UTF32_LE, "UTF-32"),
    (codecs.BOM_UTF32_BE, "UTF-32"),
    (codecs.BOM_UTF16_LE, "UTF-16"),
    (codecs.BOM_UTF16_BE, "UTF-16"),
    (codecs.BOM_UTF8, "UTF-8"),
)
_OTHER_CODE_PAGES = ("cp1250", "cp1251", "gbk", "cp932", "cp949", "cp850")
_SAMPLE = 1 << 16
START = 4096

# Western text has the odd accent or unit sign among ASCII. Other scripts, read as Western, give
# runs of accents, or put signs where letters belong.
_NOT_WESTERN = re.compile(
    r"[À-ÿ]{3}|[^\0-\x7f]{4}|[ƒ†‡ˆ‰‹›˜¡¢¤¦¨¬¯¶¸¹¿\ufffd]|[£¥§©®±¼½¾][^\0-\x7f]|[²³£¥¼½¾][a-z]"
)


class EncodingError(InputError):
    """The bytes are not text in an encoding that can be told from them."""

    def __init__(self, text: str, pages: Sequence[str] = ()) -> None:
        super().__init__(text)
        self.pages = pages  # that might fit


def decode(raw: bytes, source: str = "The file", encoding: str | None = None) -> str:
    """The text of a file, with no byte-order mark and with every line ending in a line feed.

    `source` names the file in messages. `encoding` applies to files without a mark.
    """
    return decode_as(raw, source, encoding)[0]


def decode_as(raw: bytes, source: str, encoding: str | None = None) -> tuple[str, str]:
    """The text as `decode` gives it, and the name of the encoding it was read in."""
    encoding = _marked(raw) or encoding or _unmarked_utf16(raw[:_SAMPLE])
    if not encoding and re.search(rb"[\x01-\x08\x0e-\x19]", raw[:256]):
        raise InputError(f"{source} is not a text file. Export or save it as text, in UTF-8.")
    try:
        text = raw.decode(encoding or "UTF-8")
    except LookupError:
        raise InputError(f"'{encoding}' is not an encoding. Try a name such as cp1250 or gbk.") from None
    except UnicodeDecodeError as error:
        if encoding:
            line = raw[: error.start].decode(encoding, "replace").count("\n") + 1
            raise EncodingError(f"{source}, line {line}, is not {encoding} text. Save it as UTF-8.") from None
        text, encoding = _western(raw, source, error.start), "Windows-1252"
    if "\r" in text:
        text = re.sub("\r+\n|\r", "\n", text) if "\r\r\n" in text else text.replace("\r\n", "\n")
    # Files joined end to end carry marks in the middle too.
    return text.replace("\r", "\n").replace("\ufeff", ""), encoding or "UTF-8"


def start_of(raw: bytes, encoding: str | None = None) -> str:
    """The first few lines, whatever is wrong with them."""
    head = raw[:START]
    encoding = _marked(head) or encoding or _unmarked_utf16(head) or "UTF-8"
    try:
        return head.decode(encoding, "replace").lstrip("\ufeff").replace("\r", "\n")
    except (LookupError, ValueError):
        return ""


def is_plain_utf8(raw: bytes) -> bool:
    """Whether any part of it that ends with a line can be decoded as UTF-8, by itself."""
    if b"\0" in raw[:_SAMPLE]:
        return False
    decoder = codecs.getincrementaldecoder("UTF-8")()
    try:
        for start in range(0, 0 if raw.isascii() else len(raw) + _SAMPLE, _SAMPLE):
            decoder.decode(raw[start : start + _SAMPLE], final=start >= len(raw))
    except UnicodeDecodeError:
        return False
    return True


def _marked(raw: bytes) -> str | None:
    return next((name for mark, name in _MARKS if raw.startswith(mark)), None)


def _unmarked_utf16(head: bytes) -> str | None:
    """In UTF-16, every other byte of digits, separators and Latin letters is zero."""
    even, odd = head[0::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 4 > 4 * min(even, odd):
        return "UTF-16-LE" if odd > even else "UTF-16-BE"
    return None


def _western(raw: bytes, source: str, position: int) -> str:
    """Text that is not UTF-8, if it reads well in the Western code page."""
    text = raw.decode("cp1252", "replace")
    sample = raw[position : position + _SAMPLE]
    has_utf8 = re.search(rb"[\xc2\xc3][\x80-\xbf]|\xe2[\x80-\xbf]{2}", raw[:position] + sample)
    if not has_utf8 and not _NOT_WESTERN.search(text, position, position + _SAMPLE):
        return text
    line = raw.count(b"\n", 0, position) + 1
    word = re.split(rb"[\r\n,;\t]", sample[:24])[0]
    readings = {page: word.decode(page, "replace") for page in ("cp1252", *_OTHER_CODE_PAGES)}
    pages = [page for page, read in readings.items() if "\ufffd" not in read]
    pages.sort(key=lambda page: bool(re.search(r"[À-˿]{3}|[─-◿]|[a-z][а-я]", readings[page])))  # garbled
    options = ", ".join(f"{readings[page]!r} in {page}" for page in pages)
    raise EncodingError(
        f"{source}, line {line}, is not UTF-8, and its encoding cannot be told: "
        f"{word!r} is {options or 'not text in a common code page'}. Save it as UTF-8.",
        pages,
    )
