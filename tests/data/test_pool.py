"""The pool of cells, against a dictionary and Python's own order."""

import random
from decimal import Decimal

import numpy as np
import pytest

from lace.base import text_index, texts
from lace.data.pool import Pool, cleaned
from lace.spec.names import cell_text, is_number

SIGNS = ["", "a", "b", "0", "7", "-", ".", " ", "\0", "\r", "\x1f", "é", "e\u0301", "\u3000", "😀", "abcdefgh"]


def some(chance, count):
    return ["".join(chance.choices(SIGNS, k=chance.randrange(6))) for _ in range(count)]


@pytest.mark.parametrize("colliding", [False, True])
def test_texts_are_numbered_as_a_dictionary_would(colliding, monkeypatch):
    if colliding:
        monkeypatch.setattr(text_index, "hashes", lambda each: texts.sizes(each).astype(np.uint32))
        monkeypatch.setattr(text_index, "_hash", len)
    chance, pool = random.Random(0), Pool()
    known = {pool.text(code): code for code in range(len(pool))}
    for count in [0, 1, 3, 30, 100, 2, 300 if colliding else 20_000, 5, 50]:
        cells = some(chance, count)
        assert pool.lookup(cells).tolist() == [known.get(cell, 0) for cell in cells]
        codes = pool.encode(cells)
        assert codes.tolist() == [known.setdefault(cell, len(known)) for cell in cells]
        assert pool.decode(codes) == cells and [pool.code(cell) for cell in cells[:20]] == codes[:20].tolist()


def test_cleaning_and_order():
    cells = some(random.Random(1), 5_000)
    assert texts.to_list(cleaned(texts.of(cells))) == list(map(cell_text, cells))
    pool, distinct = Pool(), sorted(set(map(cell_text, cells)))
    for own in (distinct, [text for text in distinct if not is_number(text)] + ["-3", "10", "9"]):
        wanted = sorted(own, key=lambda text: (0, Decimal(text), text) if is_number(text) else (1, 0, text))
        assert [own[at] for at in np.argsort(pool.ranks(pool.encode(own), ties=False))] == wanted
