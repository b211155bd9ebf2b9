"""Writes files whole or not at all."""

from __future__ import annotations

import json
import os
import re
import shutil
import signal
import socket
import stat
import sys
import threading
import time
import zlib
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path

from lace.base.encoding import encode_like
from lace.errors import DataError

Move = tuple[Path, Path | None]
"""A file, and its new name or None to remove it."""

_SCRATCH = re.compile(r"\.lace-(?:([0-9a-f]{8})-(\d+)-)?\w{8}")
_JOURNAL = "moves.json"
_SURELY_OVER = 24 * 3600
"""Seconds after which the run of another machine is taken to have ended."""


def same_file(one: Path, other: Path) -> bool:
    return one.exists() and other.exists() and one.samefile(other)


def _machine() -> str:
    return f"{zlib.crc32(socket.gethostname().encode()):08x}"


@contextmanager
def _unwinding_on_sigterm() -> Iterator[None]:
    """Unless the program has its own handler. Elsewhere SIGTERM should end the process at once, even in a solver."""
    if threading.current_thread() is not threading.main_thread() or signal.getsignal(signal.SIGTERM) != signal.SIG_DFL:
        yield
        return
    signal.signal(signal.SIGTERM, lambda number, _frame: sys.exit(128 + number))
    try:
        yield
    finally:
        signal.signal(signal.SIGTERM, signal.SIG_DFL)


@contextmanager
def staging(folder: Path, first: Sequence[Move] = ()) -> Iterator[Path]:
    """A scratch folder whose files move into `folder` once all are written, after the moves that `first` has by then.

    If one move fails, all are taken back. If the process is killed among them, the next write there takes them back.
    """
    try:
        folder.mkdir(parents=True, exist_ok=True)
        _clear_leftovers(folder)
        scratch = folder / f".lace-{_machine()}-{os.getpid()}-{os.urandom(4).hex()}"
        with _unwinding_on_sigterm():
            try:
                (scratch / "new").mkdir(parents=True)
                yield scratch / "new"
                _move_in(scratch, first)
            finally:
                _clear(scratch)
    except OSError as error:
        raise DataError(f"Cannot write to {folder}: {(error.strerror or str(error)).lower()}.") from None


def _move_in(scratch: Path, first: Sequence[Move]) -> None:
    folder, new = scratch.parent, scratch / "new"
    arrivals = [(path, folder / path.relative_to(new)) for path in sorted(new.rglob("*")) if path.is_file()]
    for path, target in arrivals:
        target.parent.mkdir(parents=True, exist_ok=True)
        if target.is_dir():
            raise DataError(f"Cannot write {target}: a folder is in the way.")
        if target.exists():
            shutil.copymode(target, path)
    if len(arrivals) == 1 and not first:
        os.replace(*arrivals[0])
        return
    leaving: dict[Path, Path | None] = {target: None for _, target in arrivals if os.path.lexists(target)} | dict(first)
    moves = [(old, name or scratch / f"old-{nth}") for nth, (old, name) in enumerate(leaving.items())] + arrivals
    (scratch / _JOURNAL).write_text(json.dumps([[str(own.relative_to(folder)) for own in move] for move in moves]))
    for move in moves:
        os.replace(*move)
    (scratch / _JOURNAL).unlink()


def _clear(scratch: Path) -> None:
    """Takes back any moves that were begun. If that fails too, the old files stay here for the next try."""
    try:
        moves = [[Path(name) for name in move] for move in json.loads((scratch / _JOURNAL).read_text())]
    except (OSError, ValueError, TypeError):
        moves = []
    for move in reversed(moves):
        if len(move) == 2 and not any(own.is_absolute() or ".." in own.parts for own in move):
            source, target = (scratch.parent / own for own in move)
            if os.path.lexists(target) and not os.path.lexists(source):
                os.replace(target, source)
    shutil.rmtree(scratch, ignore_errors=True)


def _clear_leftovers(folder: Path) -> None:
    for path in folder.glob(".lace-*"):
        if (found := _SCRATCH.fullmatch(path.name)) and path.is_dir() and not path.is_symlink():
            import psutil

            is_ours = found[1] == _machine()
            is_over = not psutil.pid_exists(int(found[2][:9])) if is_ours else found[1] is None
            with suppress(OSError):
                if is_over or path.stat().st_mtime < time.time() - _SURELY_OVER:
                    _clear(path)


def write_text(path: Path, text: str, keep_encoding: bool = False) -> None:
    """A file with another owner or another name is written in place, since a new one would have neither."""
    target = Path(os.path.realpath(path))
    status = target.stat() if target.is_file() else None
    if status and not (status.st_mode & (stat.S_IWUSR | stat.S_IWGRP | stat.S_IWOTH) and os.access(target, os.W_OK)):
        raise DataError(f"{path} is read-only, so it was left as it is.")
    with staging(target.parent) as scratch:
        new = scratch / target.name
        try:
            new.write_bytes(encode_like(target.read_bytes(), text) if keep_encoding else text.encode())
        except ValueError:
            raise DataError(f"{path} is in an encoding that lacks some of the new text. Save it as UTF-8.") from None
        made = new.stat()
        if status and (status.st_nlink > 1 or (status.st_uid, status.st_gid) != (made.st_uid, made.st_gid)):
            with target.open("r+b") as file:
                file.write(new.read_bytes())
                file.truncate()
            new.unlink()


def refuse_to_overwrite(paths: list[Path], force: bool) -> None:
    for path in paths:
        if path.exists() and not force:
            raise DataError(f"{path} exists. Write somewhere else, or pass --force to overwrite it.")
