"""Run Python code in a child process, which has a time limit and does not outlive this process."""

from __future__ import annotations

import os
import signal
import subprocess
import sys
import threading
import time
from collections.abc import Callable, Mapping
from contextlib import suppress
from typing import NamedTuple

from geodec.errors import ExecutionError

_POLL_SECONDS = 0.5

_GRACE_SECONDS = 5.0
"""How long after its time limit a child ends by itself."""

# The parent keeps the pipe of the request open, so its end means that the parent is gone. The thread that waits for
# that cannot run while a compiled library holds the interpreter's lock, but the timer of faulthandler can.
# The pipe is moved off standard input, because Windows cannot load some libraries while a thread reads from that.
_PRELUDE = """
import faulthandler, os, sys, threading
request, parent = sys.stdin.buffer.read(int(sys.argv[1])), os.dup(0)
os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
faulthandler.dump_traceback_later(float(sys.argv[2]), exit=True)
threading.Thread(target=lambda: (os.read(parent, 1), os._exit(1)), daemon=True).start()
"""


class Ending(NamedTuple):
    """How a child ended. The status is None if its time ran out, and negative if a signal ended it."""

    status: int | None
    output: bytes
    errors: bytes

    @property
    def was_killed(self) -> bool:
        """Whether something else ended it, as a system that is short of memory does, or a scheduler."""
        return self.status in (-signal.SIGTERM, -9)  # Windows has no name for SIGKILL.

    @property
    def cause(self) -> str:
        """Why it failed, in a few words."""
        if self.status is None:
            return "its time ran out"
        if self.status < 0:
            return f"it was ended by signal {-self.status}"
        last_line = self.errors.decode(errors="replace").strip().rpartition("\n")[2]
        return last_line[:200] or f"it ended with status {self.status}"


def run(
    code: str,
    request: bytes,
    seconds: float,
    settings: Mapping[str, str] | None = None,
    waiting: Callable[[float], None] = lambda elapsed: None,
) -> Ending:
    """Run `code`, which finds the `request` in a variable of that name.

    `settings` are further environment variables, and `waiting` is told now and then how many seconds have passed.
    """
    lifetime = min(seconds + _GRACE_SECONDS, threading.TIMEOUT_MAX / 2)
    # The child finds its modules where this process does. -P keeps it from adding the user's folder.
    command = [sys.executable, "-P", "-c", _PRELUDE + code, str(len(request)), str(lifetime)]
    folders = os.pathsep.join(map(str, filter(None, sys.path)))
    environment = {**os.environ, "PYTHONPATH": folders, **(settings or {})}
    try:
        pipe = subprocess.PIPE
        child = subprocess.Popen(command, bufsize=0, stdin=pipe, stdout=pipe, stderr=pipe, env=environment)
    except OSError as error:
        raise ExecutionError(f"cannot start a process: {error.strerror or error}") from error
    # `communicate` would close the pipe, and after a time-out it does not go on writing. So a thread does that.
    inlet, child.stdin = child.stdin, None
    assert inlet is not None
    sender = threading.Thread(target=_send, args=(inlet.fileno(), request), daemon=True)
    with inlet, child:
        try:
            sender.start()
            return _wait(child, seconds, waiting)
        finally:
            child.kill()
            if sender.is_alive():
                sender.join(_GRACE_SECONDS)


def _send(pipe: int, request: bytes) -> None:
    rest = memoryview(request)
    with suppress(OSError):  # The child has ended, and its status tells why.
        while rest:
            rest = rest[os.write(pipe, rest) :]


def _wait(child: subprocess.Popen[bytes], seconds: float, waiting: Callable[[float], None]) -> Ending:
    started = time.monotonic()
    while (elapsed := time.monotonic() - started) < seconds:
        waiting(elapsed)
        with suppress(subprocess.TimeoutExpired):
            output, errors = child.communicate(timeout=min(_POLL_SECONDS, seconds - elapsed))
            return Ending(child.returncode, output, errors)
    child.kill()
    with suppress(subprocess.TimeoutExpired):
        return Ending(None, *child.communicate(timeout=_GRACE_SECONDS))
    return Ending(None, b"", b"")
