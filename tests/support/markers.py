"""Specs with their expected diagnostics drawn under them: a line of `^^^ code` marks a range in the line above."""

import re
import textwrap

import lace
from lace.spec.diagnostics import apply_edits
from tests.support.helpers import write

TABLES = {
    "person_csv": "id,name,phone,boss,firm_id\n1,Ada,555,f1,f1\n2,Ada,,f2,f2\n3,Bo,,f2,f2\n",
    "firm_csv": "id,name\nf1,Acme\nf2,Acme\n",
    "guest_csv": "id,name,mail\n1,Ada,NULL\n7,Cy,NULL\n",
}
_MARK = re.compile(r"( *)(\^+) ([a-z-]+)")


def unmark(marked):
    """The spec, and its marks as (line, first column, last column, code), counted from 1."""
    lines, marks = [], []
    for line in textwrap.dedent(marked).strip("\n").split("\n"):
        if mark := _MARK.fullmatch(line):
            marks.append((len(lines), mark.start(2) + 1, mark.end(2), mark[3]))
        else:
            lines.append(line)
    return "\n".join(lines) + "\n", sorted(marks)


def diagnose(folder, text):
    return lace.check(write(folder, **TABLES, spec_lace=text.encode()), data=folder)


def assert_marks(folder, marked):
    text, marks = unmark(marked)
    found = diagnose(folder, text)
    assert sorted((d.line, d.column, d.column + len(d.span.text) - 1, d.code) for d in found) == marks
    return found


def fixed(folder, text, title):
    [fix, *_] = [fix for found in diagnose(folder, text) for fix in found.fixes if fix.title == title]
    return apply_edits(text, fix.edits)
