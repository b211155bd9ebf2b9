"""Writes files whole or not at all."""

from __future__ import annotations

import os
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from lace.base.encoding import encode_like
from lace.errors import DataError


def same_file(one: Path, other: Path) -> bool:
    return one.exists() and other.exists() and one.samefile(other)


@contextmanager
def staging(folder: Path) -> Iterator[Path]:
    """A scratch folder whose files move into `folder` once all are written."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(prefix=".lace-", dir=folder) as scratch:
            yield Path(scratch)
            moves = [(path, folder / path.relative_to(scratch)) for path in Path(scratch).rglob("*") if path.is_file()]
            for _, target in moves:
                target.parent.mkdir(parents=True, exist_ok=True)
                if target.is_dir():
                    raise DataError(f"Cannot write {target}: a folder is in the way.")
            for path, target in moves:
                if target.exists():
                    shutil.copymode(target, path)
                os.replace(path, target)
    except OSError as error:
        raise DataError(f"Cannot write to {folder}: {(error.strerror or str(error)).lower()}.") from None


def write_text(path: Path, text: str, keep_encoding: bool = False) -> None:
    target = Path(os.path.realpath(path))
    with staging(target.parent) as scratch:
        (scratch / target.name).write_bytes(encode_like(target.read_bytes(), text) if keep_encoding else text.encode())


def refuse_to_overwrite(paths: list[Path], force: bool) -> None:
    for path in paths:
        if path.exists() and not force:
            raise DataError(f"{path} exists. Write somewhere else, or pass --force to overwrite it.")
