"""The terms that a learned sum can have. Each can only speak for a match, or only against one."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from lace.assist.learner.columns import LONG_TEXT
from lace.assist.learner.names import Names
from lace.assist.learner.signals import MISSING, Difference, Equal, Lead, Merged, Metres, Score, Shared, Signal
from lace.assist.learner.sources import Field, Sources
from lace.assist.learner.survey import Surveyed
from lace.base.arrays import Ints, concat, factorize, pack
from lace.data.pool import EMPTY

Form = Literal["above", "below", "at least", "at most", "over", "same", "rare", "different"]

SLOPE = 10
"""A term that grows with a score gives its weight for each so many points."""
RARE = (3, 12)
"""Equal cells count extra if at most so many rows have the value."""
_ABOVE, _BELOW = (30, 60, 85), (100, 60, 30)
_MOST_RELATED = 40
"""Related rows are evidence only if a row has at most this many on average."""
_VARIED = 20
"""And only in a column with more values than this."""
_PARENT_COLUMNS = 3


@dataclass(frozen=True, eq=False)
class Term:
    """`above` and `below` give the distance of a score from the knot. The others give 1, or -1 for `over` and
    `different`.
    """

    signal: Signal
    form: Form
    knot: int = 0

    @property
    def is_slope(self) -> bool:
        return self.form in ("above", "below")

    def is_same_as(self, other: Term) -> bool:
        ours, theirs = self.signal, other.signal
        alike = isinstance(ours, Score) and isinstance(theirs, Score) and ours.field is theirs.field
        return alike and self.meaning == other.meaning

    def values(self, measured: Ints) -> Ints:
        known, knot = measured != MISSING, self.knot
        if self.is_slope:
            distance = np.where(known, measured, knot) - knot
            return np.asarray(np.maximum(distance, 0) if self.form == "above" else np.minimum(distance, 0))
        holds = {
            "at least": measured >= knot,
            "at most": measured <= knot,
            "over": measured > knot,
            "same": measured > 0,
            "rare": (measured > 0) & (measured <= knot),
            "different": measured == 0,
        }[self.form]
        return np.asarray(known & holds, np.int32) * (-1 if self.form in ("over", "different") else 1)

    def points(self, measured: Ints, weight: int) -> Ints:
        """Just what the element that `text` gives adds."""
        values = self.values(measured) * weight
        return np.sign(values) * (np.abs(values) // SLOPE) if self.is_slope else values

    @property
    def meaning(self) -> str:
        signal, knot = self.signal, self.knot
        if isinstance(signal, Equal | Merged):
            rare = f", in at most {knot} rows" * (self.form == "rare")
            return f"{'different' if self.form == 'different' else 'the same'} {signal.label}{rare}"
        return f"{signal.meaning}: {self.form} {knot:,}"

    def text(self, weight: int, names: Names) -> str:
        signal, knot = self.signal, self.knot
        literals = signal.literals(names)
        amount, test = str(-weight if self.form in ("over", "different") else weight), ""
        if self.is_slope:
            distance = (
                f"({signal.variable}{-knot:+})"
                if knot
                else signal.variable
                if signal.variable.isalpha()
                else f"({signal.variable})"
            )
            amount = f"{distance}*{weight}/{SLOPE}"
            test = "" if knot == 100 else f"{signal.variable} {'>' if self.form == 'above' else '<'} {knot}"
        elif isinstance(signal, Equal) and self.form == "rare":
            test = f"{names.rare(signal.field, knot)}({names.of(signal.field)[0]})"
        elif isinstance(signal, Equal) and self.form == "different":
            literals = "{0} != {1}, not empty({0}), not empty({1})".format(*names.of(signal.field))
        elif self.form != "same":
            test = f"{signal.variable} {({'at least': '>=', 'at most': '<=', 'over': '>'})[self.form]} {knot}"
        return f"{amount},{names.label(signal.label)} : {', '.join(filter(None, (literals, test)))}"


def slopes(signal: Signal, above: Sequence[int] = _ABOVE, below: Sequence[int] = _BELOW) -> list[Term]:
    return [*(Term(signal, "above", knot) for knot in above), *(Term(signal, "below", knot) for knot in below)]


def _equality(field: Field, rare: bool = True) -> list[Term]:
    equal = Equal(field)
    return [Term(equal, "same"), Term(equal, "different"), *(Term(equal, "rare", most) for most in RARE if rare)]


def _steps(signal: Signal, knots: Sequence[int]) -> list[Term]:
    return [Term(signal, form, knot) for knot in knots for form in ("at most", "over")]


def _derived(sources: Sources, field: Field, name: str, pattern: str) -> Field:
    return sources.field(name, [own and pattern.format(own) for own in field.columns], field.like, derived=True)


def field_terms(sources: Sources, field: Field) -> Iterator[Term]:
    """Those on a column that is no reference."""
    like = field.like
    if like.sort == "place":
        yield from _steps(Metres(sources, field), (30, 200, 1_000, 5_000, 30_000))
        return
    yield from _equality(field, like.distinct > _VARIED)
    if like.sort == "decimal":
        yield from slopes(Score(sources, field, "numeric"), (80, 95), (100, 60))
    elif like.sort in ("whole", "date") and like.distinct > _VARIED:
        if like.sort == "date":
            days = _derived(
                sources,
                field,
                f"{field.name}_days",
                f'days(date({{}},"{like.notation}"))' if like.notation else "days({})",
            )
            yield from _steps(Difference(sources, days), (3, 14, 60, 366))
        elif like.length < 5:
            yield from _steps(Difference(sources, field), (1, 5))
        else:
            yield from slopes(Score(sources, field, "numeric"), (95,), (100,))
        if like.length >= 4:
            yield from slopes(Score(sources, field, "levenshtein"), (60,), (100, 60))
    elif like.sort == "text" and (like.distinct > _VARIED or like.distinct * 2 > like.filled):
        yield from _text_terms(sources, field)


def _text_terms(sources: Sources, field: Field) -> Iterator[Term]:
    like = field.like
    if like.length <= 30:
        yield from slopes(Score(sources, field, "levenshtein"))
    if like.words < 2.5 and like.coded < 0.5:
        yield from slopes(Score(sources, field, "jaro_winkler"), (85,), (90,))
    if like.words >= 1.5:
        yield from slopes(Score(sources, field, "tfidf"), (0, *_ABOVE))
        yield from slopes(Score(sources, field, "containment"), (60,), (100,))
    if like.length > LONG_TEXT or like.words < 1.5:
        return
    if like.length > 20:
        yield from slopes(Score(sources, field, "tfidf_trigram"))
    if like.coded > 0.1:
        for name, pattern in (("digits", "digits({})"), ("code", "code({})")):
            yield from _equality(_derived(sources, field, f"{field.name}_{name}", pattern), name == "code")


def with_places(sources: Sources, fields: list[Field]) -> list[Field]:
    """A latitude and a longitude become one field."""
    axes = [next((own for own in fields if own.like.sort == sort), None) for sort in ("latitude", "longitude")]
    if axes[0] is None or axes[1] is None:
        return fields
    columns = [
        north and east and f'concat({north},",",{east})'
        for north, east in zip(axes[0].columns, axes[1].columns, strict=True)
    ]
    place = sources.field("place", columns, replace(axes[0].like, sort="place"), derived=True)
    return [*(own for own in fields if own not in axes), place]


def _counts(signal: Shared) -> list[Term]:
    return [Term(signal, "at least", knot) for knot in (1, 2, 3, 5)]


def _shared(sources: Sources, table: Surveyed, link: str, at: int, through: Field | None) -> Iterator[Term]:
    column = table.columns[at]
    expression = f'split({column.name},"{column.notation}")' if column.sort == "list" and column.notation else None
    values = sources.survey.values(table, expression or column.name)
    owners = sources.survey.cells(table, link)[values.rows]
    kept = np.flatnonzero((owners != EMPTY) & (values.codes != EMPTY))
    kept = kept[factorize(pack([owners[kept], values.codes[kept]], len(kept)))[0]]
    if 0 < len(kept) <= _MOST_RELATED * len(np.unique(owners[kept])):
        yield from _counts(
            Shared(sources, table.name, link, column.name, owners[kept], values.codes[kept], through, expression)
        )


def list_terms(sources: Sources, field: Field) -> Iterator[Term]:
    """Lists of several sources are compared as texts."""
    [table, *others] = sources.tables
    if not others:
        yield from _shared(sources, table, table.key_name, table.names.index(field.name), None)
    elif field.like.notation:
        yield from slopes(Score(sources, field, "tfidf"), (0, *_ABOVE))


def children_terms(sources: Sources, parent: Surveyed, through: Field | None = None) -> Iterator[Term]:
    """From the tables that refer to the rows or, `through` a reference, to their parent."""
    for table in sources.survey.tables:
        links = [at for at, target in table.references.items() if target is parent and table not in sources.tables]
        for at in table.attributes if links and (through is None or not table.is_entity) else ():
            column = table.columns[at]
            if at != links[0] and column.distinct > _VARIED and (column.sort == "text" or at in table.references):
                yield from _shared(sources, table, table.names[links[0]], at, through)


def reference_terms(sources: Sources, field: Field, parent: Surveyed, classes: Mapping[str, Ints]) -> Iterator[Term]:
    """`classes` numbers, by the code of an id, the entities of the tables whose merges may be read."""
    if parent.name in classes:
        known = classes[parent.name]
        merged = Merged(
            field, np.where(field.codes < len(known), known[np.minimum(field.codes, len(known) - 1)], field.codes)
        )
        yield Term(merged, "same")
    else:
        yield from _equality(field)
    keys = sources.survey.cells(parent, parent.key_name)
    row_of = np.full(len(sources.pool), len(keys))
    row_of[keys[keys != EMPTY]] = np.flatnonzero(keys != EMPTY)
    texts = [at for at in parent.attributes if parent.columns[at].sort == "text" and at not in parent.references]
    texts = [at for at in texts if parent.columns[at].distinct > _VARIED]
    for at in sorted(texts, key=lambda at: -parent.columns[at].distinct)[:_PARENT_COLUMNS]:
        column = parent.columns[at]
        cells = Field(
            column.name, (), concat([parent.table.column(at), np.zeros(1, np.int32)])[row_of[field.codes]], column
        )
        score = Score(sources, cells, "tfidf" if column.words >= 3 else "levenshtein", field, parent)
        sources.fit_on(cells, parent.table.column(at))
        yield from slopes(score, (0, 60) if column.words >= 3 else (60,), (60,))
    yield from children_terms(sources, parent, field)


def text_terms(sources: Sources, text: Score, leads: Sequence[Lead]) -> Iterator[Term]:
    yield from slopes(text, (30, 50, 70, 85), (100, 60, 40))
    if text.field.derived:
        yield from slopes(Score(sources, text.field, "tfidf"), (20, 50, 75), (100, 40))
        yield from slopes(Score(sources, text.field, "containment"), (60,), (100,))
    for lead in leads:
        yield from slopes(lead, (), (0, -20)) if lead.rank == 1 else slopes(lead, (0, 30), (0,))
