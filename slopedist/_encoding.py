"""The text of a file, in whatever encoding it was saved."""

import codecs
import re
from pathlib import Path

from slopedist._errors import InputError


def read_bytes(path: Path) -> bytes:
    try:
        return path.read_bytes()
    except OSError as error:
        raise InputError(f"cannot be read: {error.strerror}") from None


def decode(data: bytes, fallback: bool = False) -> str:
    """The text in the encoding that its first bytes show, else in UTF-8, with plain line ends.

    With ``fallback``, anything else is read as Western European: right for digits and English words
    in every common code page.
    """
    marks = {codecs.BOM_UTF32_LE: "utf-32", codecs.BOM_UTF32_BE: "utf-32"}
    marks |= {codecs.BOM_UTF16_LE: "utf-16", codecs.BOM_UTF16_BE: "utf-16"}
    even, odd = data[::2].count(0), data[1::2].count(0)
    unmarked = "utf-8-sig" if even + odd < len(data) / 4 else "utf-16-be" if even > odd else "utf-16-le"
    try:
        text = data.decode(next((name for mark, name in marks.items() if data.startswith(mark)), unmarked))
    except UnicodeDecodeError as error:
        if not fallback:
            line = data[: error.start].count(b"\n") + 1
            raise InputError(f"line {line} is not UTF-8 text; save the file as UTF-8") from None
        text = data.decode("cp1252", errors="replace")
    return re.sub(r"\r\r?\n?", "\n", text).lstrip("\N{ZERO WIDTH NO-BREAK SPACE}").rstrip("\x1a\0")
