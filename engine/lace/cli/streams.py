"""Standard output and error, which may close early or fill up."""

from __future__ import annotations

import errno
import io
import os
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, redirect_stderr, redirect_stdout, suppress
from typing import Any, TextIO, cast

from lace.errors import DataError


class _Guarded:
    """A reader such as `head` may leave early. The command still does its work, and gives its status."""

    def __init__(self, stream: TextIO | None, matters: bool) -> None:
        self.stream = stream or io.StringIO()
        self.matters = matters
        self.is_unread = False
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(encoding="utf-8", errors="backslashreplace")

    def __getattr__(self, name: str) -> Any:
        return getattr(self.stream, name)

    def _try(self, work: Callable[[], object]) -> None:
        try:
            work()
        except OSError as error:
            # Python would fail again when it flushes at exit.
            with suppress(OSError):
                os.dup2(os.open(os.devnull, os.O_WRONLY), self.stream.fileno())
            self.is_unread = True
            # Windows calls a closed pipe an invalid argument.
            if self.matters and error.errno not in (errno.EPIPE, errno.EINVAL):
                raise DataError(f"Cannot write the output: {(error.strerror or str(error)).lower()}.") from None

    def write(self, text: str) -> int:
        self._try(lambda: self.stream.write(text))
        return len(text)

    def flush(self) -> None:
        self._try(self.stream.flush)


@contextmanager
def guarded() -> Iterator[None]:
    out, errors = (cast(TextIO, _Guarded(stream, stream is sys.stdout)) for stream in (sys.stdout, sys.stderr))
    with redirect_stdout(out), redirect_stderr(errors):
        yield


def nobody_reads() -> bool:
    return bool(getattr(sys.stdout, "is_unread", False))
