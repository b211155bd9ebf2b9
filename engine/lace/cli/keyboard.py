"""Reads one key at a time, without waiting for Enter."""

from __future__ import annotations

import os
import sys

_END = "q"


def read_key() -> str:
    """In lower case. Input that is no terminal has a key on each line, and its end is the key for quitting."""
    if not sys.stdin.isatty():
        line = sys.stdin.readline()
        return line.strip().lower() if line else _END
    key = _pressed()
    if key == "\x03":
        raise KeyboardInterrupt
    return _END if key in ("", "\x04") else key.lower()


if sys.platform == "win32":
    import msvcrt

    def _pressed() -> str:
        key = msvcrt.getwch()
        # An arrow or a function key comes as a prefix and a letter.
        return key + msvcrt.getwch() if key in "\0\xe0" else key

else:
    import termios
    import tty

    def _pressed() -> str:
        terminal = sys.stdin.fileno()
        before = termios.tcgetattr(terminal)
        try:
            # This drops what was typed before the question showed, which cannot be an answer to it.
            tty.setcbreak(terminal, termios.TCSAFLUSH)
            # An arrow key is several bytes, of which none may pass for a letter.
            return os.read(terminal, 32).decode(errors="replace")
        finally:
            termios.tcsetattr(terminal, termios.TCSADRAIN, before)
