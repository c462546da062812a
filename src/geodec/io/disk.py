"""Reading and writing whole files. Every text format is decoded here."""

from __future__ import annotations

import codecs
import errno
import os
import secrets
import shutil
import stat
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO, TypeAlias

from geodec.errors import DiskError, GeodecError, InputError, LibraryError
from geodec.io import limits
from geodec.model.formatting import printable

PathLike: TypeAlias = str | os.PathLike[str]

# The UTF-32 marks come first, because one of them starts with a UTF-16 mark.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)

_FAULTS = {
    errno.ENOSPC,
    errno.EDQUOT,
    errno.EFBIG,
    errno.EIO,
    errno.ESTALE,
    errno.ENOMEM,
    errno.EMFILE,
    errno.ENFILE,
}
"""The errors that are the machine's, and would not be mended by another path or another file."""

_IN_USE = (5, 32)
_PAUSES = (0.01, 0.05, 0.2, 0.7)
"""Windows' error codes for a file that another program has open, and the seconds to wait for it."""

UNDECODED = "\ufffd"
ASK_ENCODING = "is not UTF-8; name the file's encoding, such as --encoding cp1252"


def as_path(path: object) -> Path:
    if not isinstance(path, str | os.PathLike) or "\0" in str(path) or not str(path):
        raise InputError(f"expected the path of a file, not {path!r:.40}")
    return Path(os.path.expanduser(path))


def refusal(action: str, error: OSError) -> InputError:
    """Return the error for a file that the system cannot read or write."""
    kind = DiskError if error.errno in _FAULTS else InputError
    return kind(printable(f"cannot {action}: {error.strerror or error}"))


def check_file(path: Path) -> None:
    """Refuse what is too large, and pipes and devices, which might never end."""
    status = path.stat()
    if not stat.S_ISREG(status.st_mode):
        raise InputError("this is not a regular file")
    limits.check_bytes(status.st_size)


def read_bytes(path: Path) -> bytes:
    check_file(path)
    return path.read_bytes()


def read_text(path: Path, encoding: str | None) -> str:
    """Return the text, with every line ending in a line feed.

    Without a mark or an `encoding`, bytes that are not UTF-8 become `UNDECODED`. They do no harm in a
    comment or a title, so each reader refuses them only where it needs the characters.
    """
    data = read_bytes(path)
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


@contextmanager
def blaming_damage(what: str) -> Iterator[None]:
    """Report whatever another library raises on a file. Those for zip and XML have no common base class."""
    try:
        yield
    except (GeodecError, MemoryError):
        raise
    except ImportError as error:
        raise LibraryError(f"a library that reads a {what} fails to load: {error}") from error
    except Exception as error:
        if isinstance(error, OSError) and error.errno in _FAULTS:
            raise
        raise InputError(f"this is not a {what}, or it is damaged ({str(error)[:80]})") from error


@contextmanager
def replacing(path: PathLike) -> Iterator[BinaryIO]:
    """Open a stream whose contents replace `path` once it is complete; a failure leaves `path` as it was."""
    target = Path(os.path.realpath(as_path(path)))
    draft = target.parent / f".geodec-{secrets.token_hex(8)}.tmp"
    try:
        if target.exists() and not target.is_file():
            raise InputError(f"cannot write {path}: it is not a regular file")
        if target.exists() and not os.access(target, os.W_OK):
            raise InputError(f"cannot write {path}: it is read-only")
        with draft.open("xb") as stream:
            if target.exists():
                shutil.copymode(target, draft)
            yield stream
            stream.flush()
            os.fsync(stream.fileno())
        _replace(draft, target)
    except OSError as error:
        raise refusal(f"write {path}", error) from None
    finally:
        with suppress(OSError):
            draft.unlink()


def _replace(draft: Path, target: Path) -> None:
    """Windows cannot replace a file that is open, as a new one often is for a moment in a virus scanner."""
    for pause in _PAUSES:
        try:
            return os.replace(draft, target)
        except PermissionError as error:
            if getattr(error, "winerror", None) not in _IN_USE:
                raise
        time.sleep(pause)
    return os.replace(draft, target)
