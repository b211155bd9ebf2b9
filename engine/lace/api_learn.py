"""The part of the Python API that writes rules from the data."""

from __future__ import annotations

import os
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING

from lace import engine
from lace.api import PathLike, expect, inputs_of, spec_of
from lace.assist import learn as learning
from lace.assist.draft import draft, refuse_as_target
from lace.assist.learn import Learned
from lace.assist.learner.blocks import Known
from lace.base.atomic_files import write_text
from lace.base.budget import Budget
from lace.data.databases.postgres import place_of
from lace.data.frames import ArrowStream
from lace.errors import UsageError

if TYPE_CHECKING:
    import pandas as pd

Names = str | Iterable[str]


def _names(what: str, given: Names) -> tuple[str, ...]:
    expect(what, given, Iterable, "a name or a list of names")
    names = (given,) if isinstance(given, str) else tuple(given)
    for name in names:
        expect(f"Each of {what}", name, str, "a name")
    return names


def _known(clean: Names, dirty: Names, ignore: Names) -> Known:
    return Known(_names("clean", clean), _names("dirty", dirty), _names("ignore", ignore))


def init(
    folder: PathLike,
    out: PathLike | None = None,
    *,
    clean: Names = (),
    dirty: Names = (),
    ignore: Names = (),
    force: bool = False,
) -> Learned:
    """Drafts a spec for a folder of tables, and writes it to `out` if that is given.

    Without `out`, the paths in its text are relative to the current folder, so `lace.run` takes it as it is.
    """
    expect("folder", folder, str | os.PathLike, "a path")
    expect("out", out, str | os.PathLike | None, "a path")
    known, target = _known(clean, dirty, ignore), None if out is None else Path(out)
    if target is not None:
        refuse_as_target(target, force)
    drafted = draft(place_of(folder), target.parent if target else Path(), known, Budget())
    if target is not None:
        write_text(target, drafted.text)
    return drafted


def learn(
    spec: PathLike,
    *,
    tables: Mapping[str, pd.DataFrame | ArrowStream] | None = None,
    data: PathLike | None = None,
    truth: PathLike | None = None,
    sample: bool = False,
    constants: Mapping[str, object] | None = None,
    clean: Names = (),
    dirty: Names = (),
    ignore: Names = (),
    force: bool = False,
    write: bool = False,
) -> Learned:
    """Fits a spec's learned rules to its labels or its truth. `write` saves the new text."""
    loaded, known = spec_of(spec, constants), _known(clean, dirty, ignore)
    path = loaded.source.path
    if write and path is None:
        raise UsageError("write needs a spec that is given by its path.")
    learned = learning.learn(engine.Engine().open(loaded, inputs_of(loaded, tables, data, truth, sample)), known, force)
    if write and path is not None and learned.diff:
        learned.save(path)
    return learned
