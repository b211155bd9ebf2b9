"""What `summary.json` says of the files beside it, by which a later run knows its own."""

from __future__ import annotations

import json
import re
import zlib
from dataclasses import dataclass, field
from pathlib import Path

FORMAT_VERSION = 1
SUMMARY = "summary.json"
_TABLES = r"(solutions/\d+/)?(merges|clusters|changes|(resolved|clustered|review)/\w+)\.(csv|parquet)"
_OURS = re.compile(rf"{_TABLES}|results\.(xlsx|sqlite)|report\.html")


def check_of(path: Path) -> str:
    """Tells whether a file has been edited."""
    total = 0
    with path.open("rb") as file:
        while piece := file.read(1 << 20):
            total = zlib.crc32(piece, total)
    return f"{total:08x}"


@dataclass(frozen=True)
class Manifest:
    """It has no `files` where Lace has written none. `checks` may be missing, and the files are then trusted."""

    files: list[str] = field(default_factory=list)
    checks: dict[str, str] = field(default_factory=dict)
    sheets: dict[str, str] = field(default_factory=dict)
    next_cluster: int = 1

    @classmethod
    def read(cls, folder: Path) -> Manifest:
        try:
            found = json.loads((folder / SUMMARY).read_bytes())
            files = [name for name in found["files"] if _OURS.fullmatch(name) and "format" in found and "mode" in found]
            return cls(
                files, dict(found.get("checks", {})), dict(found.get("sheets", {})), int(found.get("next_cluster", 1))
            )
        except (OSError, ValueError, KeyError, TypeError):
            return cls()

    def wrote(self, folder: Path, name: str) -> bool:
        """Whether a file is as Lace left it."""
        if name == SUMMARY:
            return bool(self.files)
        is_there = name in self.files and (folder / name).is_file()
        return is_there and (name not in self.checks or check_of(folder / name) == self.checks[name])
