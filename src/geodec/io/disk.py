"""Reading and writing whole files."""

from __future__ import annotations

import os
import secrets
import shutil
import stat
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO, TypeAlias

from geodec.errors import GeodecError, InputError
from geodec.io import limits

PathLike: TypeAlias = str | os.PathLike[str]


def as_path(path: object) -> Path:
    if not isinstance(path, str | os.PathLike) or "\0" in str(path) or not str(path):
        raise InputError(f"expected the path of a file, not {path!r:.40}")
    return Path(os.path.expanduser(path))


def check_file(path: Path) -> None:
    """Refuse what is too large, and pipes and devices, which might never end."""
    status = path.stat()
    if not stat.S_ISREG(status.st_mode):
        raise InputError("this is not a regular file")
    limits.check_bytes(status.st_size)


def read_bytes(path: Path) -> bytes:
    check_file(path)
    return path.read_bytes()


@contextmanager
def blaming_damage(what: str) -> Iterator[None]:
    """Report whatever another library raises on a file. Those for zip and XML have no common base class."""
    try:
        yield
    except (GeodecError, MemoryError):
        raise
    except Exception as error:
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
        os.replace(draft, target)
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror or error}") from None
    finally:
        with suppress(OSError):
            draft.unlink()
