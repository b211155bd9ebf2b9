"""The Python API. What `lace` exports is public; every other module may change."""

from __future__ import annotations

import os
from collections.abc import Iterable, Iterator, Mapping
from functools import cached_property
from numbers import Integral, Real
from pathlib import Path
from types import UnionType
from typing import TYPE_CHECKING, Any

from lace import engine
from lace.base.budget import Budget
from lace.data.catalog import Inputs
from lace.data.databases.postgres import place_of
from lace.data.frames import ArrowStream, grid_of
from lace.data.grid import as_text
from lace.errors import UsageError
from lace.explain.nodes import Explanation
from lace.results import tables as sheets
from lace.results.files import Options, write_results
from lace.results.modes import FORMATS, MODES, Format, Mode
from lace.results.numbering import numbering_of
from lace.results.outcome import Outcome
from lace.results.resolved import Resolver
from lace.results.summary import summarize
from lace.solve.export import export as export_lines
from lace.solve.search import Standing
from lace.spec.diagnostics import Diagnostic, counted, listed, nearest
from lace.spec.loader import Spec
from lace.spec.opening import load_spec, open_source
from lace.spec.resolve import table_atoms
from lace.spec.schema import table_name
from lace.spec.source import Source

if TYPE_CHECKING:
    import pandas as pd

PathLike = str | os.PathLike[str]


class Result:
    """The merges of one run. Get one from `lace.run`."""

    def __init__(self, outcome: Outcome, time_limit: float | None) -> None:
        self._outcome = outcome
        self._time_limit = time_limit
        self._renew(None)

    def _renew(self, seconds: float | None) -> None:
        self._outcome.prepared.spend(Budget(seconds, self._outcome.prepared.budget.memory))

    @property
    def mode(self) -> Mode:
        return self._outcome.mode

    @property
    def exact(self) -> bool:
        """False when the time limit cut the search short; `summary["undecided"]` then names the open parts."""
        return not self._outcome.undecided

    @property
    def warnings(self) -> list[Diagnostic]:
        """What `lace.check` finds in the spec and its data."""
        return list(self._outcome.prepared.warnings)

    @cached_property
    def summary(self) -> dict[str, Any]:
        """What `lace run --json` prints: counts and, with truth, accuracy."""
        self._renew(None)
        return summarize(self._outcome).to_json()

    @cached_property
    def merges(self) -> pd.DataFrame:
        """A row for each merge: left_table, left_id, right_table, right_id, level, rules."""
        return sheets.merge_sheet(self._outcome).to_frame()

    @cached_property
    def clusters(self) -> pd.DataFrame:
        """A row for each entity: table, id, cluster. Possible merges have none."""
        return sheets.cluster_sheet(self._outcome, numbering_of(self._outcome)).to_frame()

    @cached_property
    def resolved(self) -> dict[str, pd.DataFrame]:
        """Each table, as text, with its duplicates collapsed and its references rewritten."""
        self._renew(None)
        resolver = Resolver(self._outcome, numbering_of(self._outcome), faithful=False)
        return {name: sheet.to_frame() for name, sheet in resolver.sheets()}

    def _pair(self, left: object, right: object) -> tuple[int, int]:
        self._renew(self._time_limit)
        return self._outcome.prepared.database.entities.pair(as_text(left), as_text(right))

    def explain(self, left: str | int, right: str | int, *, other_proofs: int = 0) -> Explanation:
        """Why two ids are merged, or why not. Write `table:id` where an id is ambiguous."""
        expect("other_proofs", other_proofs, Integral, "a whole number")
        if other_proofs < 0:
            raise UsageError("other_proofs must not be negative.")
        return self._outcome.explain(self._pair(left, right), other_proofs)

    def status(self, left: str | int, right: str | int) -> Standing:
        """Whether every maximal solution merges two ids (`certain`), some do (`possible`) or none (`impossible`)."""
        prepared, pair = self._outcome.prepared, self._pair(left, right)
        with prepared.solving():
            return prepared.search.standing(*pair)

    def write(
        self, folder: PathLike, *, format: Format = "csv", raw: bool = False, previous: PathLike | None = None
    ) -> list[str]:
        """Writes the files of `lace run --out`, and gives its notes on them."""
        if format not in FORMATS:
            raise UsageError(f"There is no format {format!r}. Choose {listed(FORMATS, last=' or ')}.")
        expect("folder", folder, str | os.PathLike, "a path")
        expect("previous", previous, str | os.PathLike | None, "a path")
        self._renew(None)
        options = Options(format, bool(raw), None if previous is None else Path(previous))
        return write_results(self._outcome, summarize(self._outcome), Path(folder), options)

    def __repr__(self) -> str:
        merges = counted(self._outcome.merges.count(), "merge")
        return f"<lace.Result: {MODES[self.mode]}, {merges}{'' if self.exact else ', partial'}>"


def expect(name: str, value: object, kind: type | UnionType, wanted: str) -> None:
    if not isinstance(value, kind):
        raise UsageError(f"{name} must be {wanted}, not {type(value).__name__}.")


def spec_of(spec: PathLike, constants: Mapping[str, object] | None, prefer: str | None = None) -> Spec:
    expect("spec", spec, str | os.PathLike, "a path or a spec's text")
    expect("constants", constants, Mapping | None, "a dict")
    expect("prefer", prefer, str | None, "the name of a preference")
    is_text = isinstance(spec, str) and (spec.rstrip().endswith(".") or "\n" in spec or ":-" in spec)
    source = Source(str(spec)) if is_text else open_source(spec)
    return load_spec(source, {name: as_text(value) for name, value in (constants or {}).items()}, prefer)


def _refuse_misspelt(spec: Spec, tables: Iterable[str]) -> None:
    """A frame under a wrong name would otherwise leave the file in use, without a sign."""
    given, used = set(map(table_name, tables)), {table_name(atom.name) for atom in table_atoms(spec)}
    for name in sorted(given - used):
        if (meant := nearest(name, used - given, 0.85)) is not None:
            raise UsageError(f"The spec reads no table {name}. Did you mean {meant}?")


def inputs_of(
    spec: Spec,
    tables: Mapping[str, pd.DataFrame | ArrowStream] | None,
    data: PathLike | None,
    truth: PathLike | None,
    sample: bool = False,
    budget: Budget | None = None,
) -> Inputs:
    expect("tables", tables, Mapping | None, "a dict of DataFrames by table name")
    for name, path in (("data", data), ("truth", truth)):
        expect(name, path, str | os.PathLike | None, "a path")
    for name in tables or ():
        expect("Each name in tables", name, str, "a text")
    _refuse_misspelt(spec, tables or ())
    frames = {table_name(name): grid_of(name, frame, budget or Budget()) for name, frame in (tables or {}).items()}
    return Inputs(None if data is None else place_of(data), None if truth is None else Path(truth), frames, sample)


def run(
    spec: PathLike,
    *,
    tables: Mapping[str, pd.DataFrame | ArrowStream] | None = None,
    data: PathLike | None = None,
    truth: PathLike | None = None,
    sample: bool = False,
    constants: Mapping[str, object] | None = None,
    mode: Mode = "maximal",
    prefer: str | None = None,
    time_limit: float | None = None,
    memory_limit: int | None = None,
) -> Result:
    """Runs a spec, given as a path or as its text.

    `tables` replace the files of those names. `data`, `truth` and `constants` override the spec's
    `%!data`, `%!truth` and `#const`. With `sample`, the truth judges only what it lists.
    `prefer` names one of the preferences of `--prefer`.
    `time_limit` is in seconds and `memory_limit` in bytes.

    Raises SpecError for errors in the spec or its data, NoSolutionError when hard rules and
    constraints clash, and LimitError when a limit ends the run before there is a partial answer.
    """
    if not isinstance(mode, str) or mode not in MODES:
        raise UsageError(f"There is no mode {mode!r}. Choose from: {listed(MODES)}.")
    for name, limit in (("time_limit", time_limit), ("memory_limit", memory_limit)):
        expect(name, limit, Real | None, "a number")
        if limit is not None and limit < 0:
            raise UsageError(f"{name} must not be negative.")
    budget = Budget(time_limit, memory_limit)
    loaded = spec_of(spec, constants, prefer)
    prepared = engine.Engine().open(loaded, inputs_of(loaded, tables, data, truth, sample, budget), budget)
    return Result(engine.run(prepared, mode), time_limit)


def solutions(
    spec: PathLike,
    *,
    tables: Mapping[str, pd.DataFrame | ArrowStream] | None = None,
    data: PathLike | None = None,
    truth: PathLike | None = None,
    sample: bool = False,
    constants: Mapping[str, object] | None = None,
    prefer: str | None = None,
) -> Iterator[Result]:
    """Every maximal solution, or every preferred one, the default first. There may be very many."""
    loaded = spec_of(spec, constants, prefer)
    prepared = engine.Engine().open(loaded, inputs_of(loaded, tables, data, truth, sample))
    return (Result(outcome, None) for outcome in engine.outcomes(prepared, engine.solutions(prepared, 0), 0))


def check(
    spec: PathLike,
    *,
    tables: Mapping[str, pd.DataFrame | ArrowStream] | None = None,
    data: PathLike | None = None,
    truth: PathLike | None = None,
    sample: bool = False,
    constants: Mapping[str, object] | None = None,
) -> list[Diagnostic]:
    """The diagnostics of a spec and its data, each with a code, severity, line, column and message."""
    loaded = spec_of(spec, constants)
    return engine.Engine().check(loaded, inputs_of(loaded, tables, data, truth, sample)).diagnostics


def export(
    spec: PathLike,
    *,
    tables: Mapping[str, pd.DataFrame | ArrowStream] | None = None,
    data: PathLike | None = None,
    constants: Mapping[str, object] | None = None,
) -> str:
    """A self-contained program for plain clingo, with the same solutions."""
    loaded = spec_of(spec, constants)
    prepared = engine.Engine().open(loaded, inputs_of(loaded, tables, data, None))
    return "".join(f"{line}\n" for line in export_lines(prepared.grounding))
