"""Dirty data of any size, with its truth: artists, their albums and the songs on them.

As in the ASPen paper's appendix, a record has up to three duplicates, with keyboard errors, OCR
errors and empty cells, and each reference points to any member of its class.
"""

from __future__ import annotations

import csv
import random
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import date
from importlib.resources import files
from itertools import combinations
from pathlib import Path

from lace.assist.fake_text import Vocabulary, mistyped, person_names, titles
from lace.base.atomic_files import staging
from lace.base.budget import Budget

FILES = [
    "spec.lace",
    *(f"{folder}{table}.csv" for folder in ("", "truth/") for table in ("artist", "album", "song")),
]
_SHARES = {"artist": 0.15, "album": 0.25, "song": 0.6}
_FIRST_DAY, _LAST_DAY = date(1920, 1, 1).toordinal(), date(2004, 12, 31).toordinal()


@dataclass(frozen=True)
class _Column:
    """The clean values, and the chance that a duplicate has each mistyped or empty."""

    values: Sequence[str]
    typo: float
    empty: float


def generate(folder: Path, rows: int, duplicates: float, seed: int, budget: Budget | None = None) -> None:
    """`duplicates` is the share of the rows that repeat another."""
    with staging(folder) as scratch:
        (scratch / "truth").mkdir()
        _Generator(scratch, rows, duplicates, seed, budget or Budget()).write()
        (scratch / "spec.lace").write_bytes(files("lace").joinpath("templates/generated.lace").read_bytes())


class _Generator:
    def __init__(self, folder: Path, rows: int, duplicates: float, seed: int, budget: Budget) -> None:
        self.folder = folder
        self.budget = budget
        self.chance = random.Random(seed)
        self.rows = {table: max(round(rows * share), 1) for table, share in _SHARES.items()}
        self.rows["song"] = max(rows - self.rows["artist"] - self.rows["album"], 1)
        self.clean = {table: max(round(count * (1 - duplicates)), -(-count // 4)) for table, count in self.rows.items()}
        budget.reserve(rows * 600, f"A data set of {rows:,} rows")

    def write(self) -> None:
        chance, words = self.chance, Vocabulary(self.chance, 30_000, (1, 2, 2, 3))
        count = self.clean["artist"]
        born = [date.fromordinal(chance.randint(_FIRST_DAY, _LAST_DAY)).isoformat() for _ in range(count)]
        artists = self._table(
            "artist",
            name=_Column(person_names(chance, count), 0.6, 0),
            born=_Column(born, 0.08, 0.1),
            city=_Column(Vocabulary(chance, 5_000, (2, 3)).draw(count), 0.15, 0.1),
        )
        count = self.clean["album"]
        names, by = titles(words, count), [chance.choice(artists) for _ in range(count)]
        # Sequels look like duplicates, and give the constraint something to prevent.
        for at in range(1, count, 25):
            names[at], by[at] = f"{names[at - 1]} II", by[at - 1]
        barcodes = [str(code) for code in chance.sample(range(10**12, 10**13), count)]
        albums = self._table(
            "album",
            ("artist_id", by),
            title=_Column(names, 0.6, 0),
            year=_Column([str(chance.randint(1950, 2025)) for _ in range(count)], 0.05, 0.1),
            barcode=_Column([code if chance.random() < 0.8 else "" for code in barcodes], 0, 0.5),
        )
        count = self.clean["song"]
        places = sorted(chance.randrange(len(albums)) for _ in range(count))
        first = {album: at for at, album in reversed(list(enumerate(places)))}
        self._table(
            "song",
            ("album_id", [albums[album] for album in places]),
            title=_Column(titles(words, count), 0.6, 0.02),
            position=_Column([str(at - first[album] + 1) for at, album in enumerate(places)], 0, 0.1),
            seconds=_Column([str(int(chance.triangular(90, 600, 210))) for _ in range(count)], 0.1, 0.1),
        )

    def _table(
        self, name: str, reference: tuple[str, list[list[str]]] | None = None, /, **columns: _Column
    ) -> list[list[str]]:
        """Writes a table and its truth, and gives the ids of each class."""
        self.budget.report(f"Making {name}", list(_SHARES).index(name) / len(_SHARES))
        chance = self.chance
        ids = (f"{name[:2]}{number:09x}" for number in chance.sample(range(16**9), self.rows[name]))
        classes = [[next(ids) for _ in range(size)] for size in self._sizes(name)]
        rows = []
        for at, members in enumerate(classes):
            for copy, key in enumerate(members):
                cells = [self._dirty(column, at) if copy else column.values[at] for column in columns.values()]
                rows.append([key, *cells, *([chance.choice(reference[1][at])] if reference else [])])
        chance.shuffle(rows)
        self._write(f"{name}.csv", ["id", *columns, *([reference[0]] if reference else [])], rows)
        self._write(
            f"truth/{name}.csv",
            ["left", "right"],
            (pair for own in classes for pair in combinations(sorted(own), 2)),
        )
        return classes

    def _sizes(self, name: str) -> list[int]:
        count, extra = self.clean[name], self.rows[name] - self.clean[name]
        sizes = [1] * count
        for at in range(count):
            # Enough must be placed now for the rest to fit, at three for each record still to come.
            more = min(max(self.chance.choice((1, 1, 1, 2, 2, 3)), extra - 3 * (count - at - 1)), extra)
            sizes[at], extra = 1 + more, extra - more
        self.chance.shuffle(sizes)
        return sizes

    def _dirty(self, column: _Column, at: int) -> str:
        draw, text = self.chance.random(), column.values[at]
        if draw < column.empty or not text:
            return ""
        return mistyped(self.chance, text) if draw < column.empty + column.typo else text

    def _write(self, name: str, header: list[str], rows: Iterable[Sequence[str]]) -> None:
        with (self.folder / name).open("w", encoding="utf-8", newline="") as file:
            writer = csv.writer(file, lineterminator="\n")
            writer.writerow(header)
            writer.writerows(rows)
