"""The bytes of a table's file, unpacked a piece at a time, so that no small file can outgrow the memory limit."""

from __future__ import annotations

import bz2
import gzip
import io
import lzma
import re
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field
from pathlib import Path, PurePosixPath
from typing import IO, Any

from lace.base.budget import Budget
from lace.data.grid import ReadOptions, fault
from lace.errors import DataError

PACKED = (".gz", ".bz2", ".zst", ".xz", ".zip")
_PIECE = 1 << 22


def _zstd(file: IO[bytes]) -> Any:
    import pyarrow as pa

    return pa.CompressedInputStream(file, "zstd")


_PACKINGS: dict[str, tuple[bytes, Callable[[IO[bytes]], Any]]] = {
    "gzip": (rb"\x1f\x8b", gzip.open),
    "bzip2": (rb"BZh[1-9]1AY&SY", bz2.open),
    "xz": (rb"\xfd7zXZ", lzma.open),
    "zstd": (rb"\x28\xb5\x2f\xfd", _zstd),
}


def members(path: Path) -> list[str]:
    """The files of a zip archive, without hidden ones such as those that macOS adds."""
    try:
        with zipfile.ZipFile(path) as archive:
            names = [own.filename for own in archive.infolist() if not own.is_dir()]
    except zipfile.BadZipFile:
        raise fault(path, None, "the zip file is damaged or cut short") from None
    return [name for name in names if not any(part.startswith((".", "__", "~$")) for part in PurePosixPath(name).parts)]


@dataclass(frozen=True)
class Stream:
    """One reading of a file. `what` is its table, as a refusal names it."""

    file: Path
    options: ReadOptions = field(default_factory=ReadOptions)
    budget: Budget = field(default_factory=Budget)
    what: str = "The table"

    @property
    def path(self) -> Path:
        """As messages give it."""
        return self.file / self.options.member.lstrip("/") if self.options.member else self.file

    def fault(self, line: int | None, cause: str) -> DataError:
        return fault(self.path, line, cause)

    def reserve(self, size: int = 0) -> None:
        """Looks at the limits, however small the size."""
        self.budget.reserve(max(size, 1 << 20), self.what)

    @contextmanager
    def _unpacked(self) -> Iterator[tuple[IO[bytes], str | None]]:
        with ExitStack() as stack:
            file: IO[bytes] = stack.enter_context(self.file.open("rb"))
            start = file.read(10)
            file.seek(0)
            packing = next((name for name, (mark, _) in _PACKINGS.items() if re.match(mark, start)), None)
            try:
                if packing is not None:
                    file = stack.enter_context(_PACKINGS[packing][1](file))
                elif self.file.suffix.lower() == ".zip":
                    packing = "zip"
                    file = stack.enter_context(zipfile.ZipFile(file).open(self.options.member or self._only_member()))
                yield file, packing
            except (OSError, EOFError, zlib.error, lzma.LZMAError, zipfile.BadZipFile):
                if packing is None:
                    raise
                raise self.fault(None, f"the {packing} file is damaged or cut short") from None
            except (RuntimeError, NotImplementedError):
                if packing != "zip":
                    raise
                raise self.fault(None, "it has a password, or is packed in an unusual way. Unpack it first") from None

    def _only_member(self) -> str:
        names = members(self.file)
        named = [name for name in names if PurePosixPath(name).name.lower() == self.file.stem.lower()]
        if len(named or names) != 1:
            raise self.fault(None, f"it holds {len(names)} files, and none is named {self.file.stem}")
        return (named or names)[0]

    def read(self, most: int | None = None) -> bytes:
        with self._unpacked() as (file, packing):
            if packing is None:
                size = self.file.stat().st_size
                self.reserve(min(size, most or size))
                return file.read(most or -1)
            # Its value is had without a copy.
            whole = io.BytesIO()
            while piece := file.read(min(_PIECE, most - whole.tell()) if most else _PIECE):
                self.reserve(2 * _PIECE)
                whole.write(piece)
            return whole.getvalue()

    def seekable(self) -> IO[bytes]:
        return io.BytesIO(self.read()) if self.file.suffix.lower() in PACKED else self.file.open("rb")
