"""The text of a file, in whatever encoding it was saved."""

import codecs
import re
from pathlib import Path

from slopedist._errors import InputError

# UTF-32 comes first, since its little-endian mark begins with that of UTF-16.
_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_FEWEST_ZEROS_IN_UTF16 = 0.25  # as a share of the bytes; Latin letters in UTF-16 are half zeros, and UTF-8 has none
_LINE_END = re.compile(r"\r\r?\n?")
_END_OF_FILE_PADDING = "\x1a\0"


def read_bytes(path: Path) -> bytes:
    """The content of a file, or an InputError that says why it cannot be read."""
    try:
        return path.read_bytes()
    except OSError as error:
        raise InputError(f"cannot be read: {error.strerror}") from None


def decode(data: bytes, fallback: bool = False) -> str:
    """The text in the encoding that its bytes show, else in UTF-8, with plain line ends.

    With ``fallback``, anything else is read as Western European, which is right for digits and English words
    in every common code page.
    """
    try:
        text = data.decode(_encoding_of(data))
    except UnicodeDecodeError as error:
        if not fallback:
            line = data[: error.start].count(b"\n") + 1
            raise InputError(f"line {line} is not UTF-8 text; save the file as UTF-8") from None
        text = data.decode("cp1252", errors="replace")
    text = _LINE_END.sub("\n", text)
    return text.lstrip("\N{ZERO WIDTH NO-BREAK SPACE}").rstrip(_END_OF_FILE_PADDING)


def _encoding_of(data: bytes) -> str:
    """A byte order mark names the encoding. Without one, UTF-16 shows by its zeros, and its order by their places."""
    for mark, encoding in _BYTE_ORDER_MARKS.items():
        if data.startswith(mark):
            return encoding
    even_zeros = data[::2].count(0)
    odd_zeros = data[1::2].count(0)
    if even_zeros + odd_zeros < _FEWEST_ZEROS_IN_UTF16 * len(data):
        return "utf-8-sig"
    return "utf-16-be" if even_zeros > odd_zeros else "utf-16-le"
