"""From the bytes of a text file to its text. Every text format comes through here."""

from __future__ import annotations

import codecs
from pathlib import Path

from geodec.errors import InputError
from geodec.io import disk

# The UTF-32 marks come first, because one of them starts with a UTF-16 mark.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)

UNDECODED = "\ufffd"
ASK_ENCODING = "is not UTF-8; name the file's encoding, such as --encoding cp1252"


def read_text(path: Path, encoding: str | None) -> str:
    """Return the text, with every line ending in a line feed.

    Without a mark or an `encoding`, bytes that are not UTF-8 become `UNDECODED`. They do no harm in a
    comment or a title, so each reader refuses them only where it needs the characters.
    """
    data = disk.read_bytes(path)
    known = next((name for mark, name in _MARKS if data.startswith(mark)), encoding or _wide(data))
    try:
        text = data.decode(known) if known else data.decode(errors="replace")
    except UnicodeError:
        raise InputError(f"the file is not valid {known} text") from None
    if "\0" in text:
        raise InputError("this is a binary file, not text")
    return text.lstrip("\ufeff").rstrip("\x1a").replace("\r\n", "\n").replace("\r", "\n")


def _wide(data: bytes) -> str | None:
    """Recognise UTF-16 without a mark: in text that is mostly ASCII, every other byte is zero."""
    even, odd = data[:400:2], data[1:400:2]
    for zeros, others, name in ((odd, even, "utf-16-le"), (even, odd, "utf-16-be")):
        if 2 * zeros.count(0) > len(zeros) and 4 * others.count(0) < len(others):
            return name
    return None
