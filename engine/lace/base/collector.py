"""Keeps Python's cycle collector out of the way, in processes that are ours alone."""

from __future__ import annotations

import gc
from collections.abc import Iterator
from contextlib import contextmanager


@contextmanager
def starting_up() -> Iterator[None]:
    """What is imported inside is never walked by the collector, and later collections are rare.

    Reading a spec or splitting a ground program makes many small objects and hardly a cycle. At the
    default pace, looking for cycles takes a third of the time.
    """
    gc.disable()
    try:
        yield
    finally:
        gc.freeze()
        gc.set_threshold(200_000, 3, 3)
        gc.enable()
