"""The functions of `%!column`, as the parser and the editor know them. `lace.data.functions` computes them."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Literal


@dataclass(frozen=True)
class Parameter:
    """`form` is a pattern for the argument as it is written. A `cell` is a column, a call or a text."""

    sort: Literal["cell", "setting", "table"]
    wanted: str
    form: str = ".*"


@dataclass(frozen=True)
class Function:
    """With `repeats`, the last parameter takes any number of arguments."""

    signature: str
    description: str
    parameters: tuple[Parameter, ...]
    repeats: bool = False

    def parameter(self, position: int) -> Parameter:
        return self.parameters[min(position, len(self.parameters) - 1)]


CHOICES = {"date": ("dmy", "mdy"), "number": (",", ".")}

PATTERN = Parameter("setting", "a pattern in quotes", '".*"')
_CELL = Parameter("cell", "a column")
_CELLS = Parameter("cell", "columns or texts")
_MARK = Parameter("cell", "a text")
_TEXT = Parameter("setting", "a text in quotes", '".*"')
_SEPARATOR = Parameter("setting", "a separator in quotes", '".+"')
_COUNT = Parameter("setting", "a whole number from 1", '"?[1-9][0-9]{0,9}"?')
_PLACE = Parameter("setting", "a whole number other than 0", '"?-?[1-9][0-9]{0,9}"?')
_ORDER = Parameter("setting", '"dmy" or "mdy"', '"(dmy|mdy)"')
_DECIMAL_MARK = Parameter("setting", '"," or "."', '"[,.]"')
_TABLE = Parameter("table", "a table's name", "[a-z][A-Za-z0-9_]*")

FUNCTIONS = {
    function.signature.partition("(")[0]: function
    for function in (
        Function("lower(c)", "The cell in small letters.", (_CELL,)),
        Function("fold(c)", "The cell without differences of case or width, and with ß as ss.", (_CELL,)),
        Function("unaccent(c)", "The cell without accents.", (_CELL,)),
        Function("digits(c)", "The cell's digits alone.", (_CELL,)),
        Function("prefix(c,3)", "The first characters.", (_CELL, _COUNT)),
        Function("suffix(c,3)", "The last characters.", (_CELL, _COUNT)),
        Function("word(c,1)", "One word, counted from the end if the number is negative.", (_CELL, _PLACE)),
        Function('before(c,"(")', "What precedes a text, or the whole cell if that is not in it.", (_CELL, _MARK)),
        Function("code(c)", "The longest word with a digit and four or more characters: a model number.", (_CELL,)),
        Function('replace(c,"pattern","text")', "Replaces each match of an RE2 pattern.", (_CELL, PATTERN, _TEXT)),
        Function('extract(c,"pattern")', "The first group or match of an RE2 pattern, or empty.", (_CELL, PATTERN)),
        Function("lookup(c,TABLE)", "Replaces a cell in a table's first column by its second.", (_CELL, _TABLE)),
        Function("lookup_words(c,TABLE)", "Replaces words in a table's first column by its second.", (_CELL, _TABLE)),
        Function("soundex(c)", "The American Soundex code.", (_CELL,)),
        Function("metaphone(c)", "The Metaphone code of each word, for English.", (_CELL,)),
        Function("nysiis(c)", "The NYSIIS code, for American surnames.", (_CELL,)),
        Function("cologne(c)", "The Cologne phonetic code, for German.", (_CELL,)),
        Function('date(c,"dmy")', 'A date in the order "dmy" or "mdy", as 2024-02-01.', (_CELL, _ORDER)),
        Function("days(c)", "A date as the days since 1970-01-01, or empty.", (_CELL,)),
        Function('number(c,",")', 'A number with the decimal mark "," or ".", as 1234.5.', (_CELL, _DECIMAL_MARK)),
        Function("scale(c,100)", "A number times a factor, rounded to a whole number, or empty.", (_CELL, _COUNT)),
        Function('concat(a,"-",b)', "The parts end to end, or empty if any is empty.", (_CELLS,), repeats=True),
        Function('join(" ",a,b)', "The parts that are not empty, with a text between.", (_TEXT, _CELLS), repeats=True),
        Function('split(c,";")', "Several values, which a rule reads in turn.", (_CELL, _SEPARATOR)),
    )
}
