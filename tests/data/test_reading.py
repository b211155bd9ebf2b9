"""Files as people save them give the same cells as clean ones, or a message with the file, line and cause."""

import datetime
import gzip
import json
import random

import openpyxl
import pandas as pd
import pytest

import lace
from lace.data import delimited
from lace.data.files import TableFile
from lace.data.grid import ReadOptions
from lace.spec import limits
from tests.support.helpers import pairs, write

HEADER = ["id", "name", "year"]
ROWS = [["007", 'Zoë "Z" O’Neil, Jr', "1999"], ["7", "two\nlines; a|b", ""], ["8", "NA", "2001"], ["9", "None", "5"]]
SPEC = '%!data "."\neq(X,Y) :- t(id(X), name(N), year(_)), t(Y,N,_).\n'


def text(sep=",", quote_all=False, end="\n", header=HEADER, rows=ROWS, tail=""):
    def cell(value):
        return '"' + value.replace('"', '""') + '"' if quote_all or set(value) & set('",;|\n') else value

    return "".join(sep.join(map(cell, row)) + tail + "\n" for row in [header, *rows]).replace("\n", end)


def cells(folder, directive=""):
    result = lace.run(write(folder, spec_lace=SPEC + directive))
    return result.resolved["t"].to_numpy().tolist(), [found.code for found in result.warnings]


def failure(folder, directive=""):
    with pytest.raises(lace.SpecError) as caught:
        cells(folder, directive)
    [found] = caught.value.diagnostics
    assert found.code == "bad-data"
    return found.message


SAME = {
    "plain": text(),
    "semicolons": text(";"),
    "tabs": text("\t"),
    "pipes": text("|"),
    "a sep line": "sep=;\r\n" + text(";"),
    "a sep line for an odd separator": "sep=^\n" + text("^"),
    "all quoted": text(quote_all=True),
    "a space after separators": text(", "),
    "spaces around quotes": text(" , ", quote_all=True),
    "trailing separators": text(tail=",,"),
    "a trailing separator on the rows only": text().replace("2001", "2001,"),
    "CRLF": text(end="\r\n"),
    "CR": text(end="\r"),
    "no last line end": text().rstrip(),
    "blank rows": "\n\n" + text().replace("2001\n", "2001\n\n,,\n  \n") + "\n,,\n",
    "a title": "Customers\n" + text(),
    "a padded title and a date": "Customers,,\nExported 2026-01-05,,\n,,\n" + text(),
    "a title with a comma": "Customers, all regions\n\n" + text(),
    "a title with a comma over semicolons": "Customers, all regions\n" + text(";"),
    "headers in another case": text(header=[" ID ", "Name", "YEAR"]),
    "whole numbers as decimals": text().replace("1999", "1999.0").replace("2001", "2001.0"),
    "decomposed accents": text().replace("ë", "e\u0308"),
    "a DOS end of file": text() + "\x1a",
    "a byte-order mark": text(quote_all=True).encode("utf-8-sig"),
    "UTF-16": text("\t", end="\r\n").encode("utf-16"),
    "UTF-16 with no mark": text().encode("utf-16-be"),
    "Windows-1252": text(";").encode("cp1252"),
}


@pytest.mark.parametrize("name", SAME)
def test_the_same_cells(name, tmp_path):
    content = SAME[name]
    write(tmp_path, t_csv=content if isinstance(content, bytes) else content.encode())
    assert cells(tmp_path) == (ROWS, [])


@pytest.mark.parametrize("name", ["T.CSV", "t.tsv", "t.txt", " t .csv", "t.csv.gz"])
def test_file_names(name, tmp_path):
    (tmp_path / name).write_bytes(gzip.compress(text().encode()) if name.endswith("gz") else text().encode())
    (tmp_path / "~$t.xlsx").write_text("Excel's lock file")
    assert cells(tmp_path) == (ROWS, [])


def test_headers_with_spaces_accents_repeats_and_blanks(tmp_path):
    (tmp_path / "Site List.csv").write_text("Site id,Prénom,note,Note,,2020 (€)\n1,a,b,c,d,e\n2,a,b,c,d,e\n", "utf-8")
    columns = "prenom(a), pr_nom(a), note(b), note_2(c), column_5(d), column_2020(e)"
    spec = f'%!data "."\neq(X,Y) :- site_list(site_id(X), {columns}), site_list(site_id(Y)).'
    assert pairs(lace.run(write(tmp_path, spec_lace=spec))) == ["1-2"]


def test_decimals_stay_in_a_column_that_has_real_ones(tmp_path):
    write(tmp_path, t_csv="id,name,year\n1,a,7.0\n2,b,7.5\n")
    assert cells(tmp_path)[0] == [["1", "a", "7.0"], ["2", "b", "7.5"]]


def test_quotes_that_enclose_no_cell_are_text(tmp_path):
    write(tmp_path, t_tsv='id\tname\tyear\n1\t"Heroes" live\t12" single\n2\t"Unclosed\t\n3\tc\t\n')
    assert cells(tmp_path)[0] == [["1", '"Heroes" live', '12" single'], ["2", '"Unclosed', ""], ["3", "c", ""]]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ('id,name,year\n1,"a\nb",2\n2,Holt, Ada,3\n', "t.csv, line 4: this row has 4 cells but the header has 3"),
        ("id,name,year\n1,a,2\n2,b\n3,c,\n", "t.csv, line 3: this row has 2 cells but the header has 3"),
        ("id,name\n1,a,2\n2,b,3\n3,c,4\n", "t.csv, line 2: this row has 3 cells but the header has 2"),
        ('id,name,year\n1,"a,2\n2,b,3\n', 't.csv, line 2: a cell opens with a quote (") that is never closed'),
        (
            "id;name,first;year,month\n1;a,b;2,3\n",
            "t.csv, line 1: the cells could be separated by commas or semicolons",
        ),
        ("", "t.csv: the file is empty"),
        ("id,name,year\n1,é,2\n".encode() + b"2,\xe9,3\n", "t.csv, line 3: the file is partly UTF-8"),
        (b"PK\x03\x04junk", "t.csv: this is a workbook"),
        (b"\x1f\x8bjunk", "t.csv: the gzip file is damaged"),
        (f"id,name,year\n1,{'x' * (limits.CELL_CHARACTERS + 5)},2\n", "t.csv, line 2: a cell is longer than the limit"),
    ],
    ids=lambda value: str(value)[:30],
)
def test_damage_is_reported_with_its_line(content, message, tmp_path):
    write(tmp_path, t_csv=content)
    with pytest.raises(lace.SpecError) as caught:
        lace.run(write(tmp_path, spec_lace='%!data "."\neq(X,Y) :- t(id(X)), t(id(Y)).'))
    assert message in str(caught.value)


def test_short_rows_are_padded_on_request_or_with_a_warning_where_all_are(tmp_path):
    write(tmp_path, t_csv="id,name,year\n1,a,2\n2,b\n")
    assert cells(tmp_path, "%!table t ragged=pad") == ([["1", "a", "2"], ["2", "b", ""]], [])
    write(tmp_path, t_csv="id,name,year\n1,a,2\n2,b\n3,c\n")
    assert cells(tmp_path) == ([["1", "a", "2"], ["2", "b", ""], ["3", "c", ""]], ["odd-data"])


@pytest.mark.parametrize(
    ("encoding", "name"),
    [
        ("cp932", "七廿表ゥオ"),
        ("gbk", "乖馋颈甲"),
        ("cp1250", "Wałęsa"),
        ("cp1250", "Dvořák"),
        ("mac_roman", "René"),
        ("cp850", "Müller"),
    ],
)
def test_another_code_page_is_suspected(encoding, name, tmp_path):
    write(tmp_path, t_csv=f"id,name,year\n1,{name},2\n".encode(encoding))
    assert cells(tmp_path)[1] == ["odd-data"]


def test_a_title_of_several_cells_above_a_blank_line(tmp_path):
    write(tmp_path, t_csv="Customer list,,\nExported 2024-01-01,by Bo,\n,,\nid,name,year\n1,a,2\n2,b,3\n")
    assert cells(tmp_path) == ([["1", "a", "2"], ["2", "b", "3"]], [])


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("id,name,year\n1,a,2\nid,name,year\n2,b,3\n", ""),
        ('id\tname\tyear\n1\ta\t"2\n2\tb\t3"\n3\tc\t4\n', ""),
        ("1,a,2\n2,b,3\n", '%!table t columns="id,name,year"'),
    ],
    ids=["header again", "stray quotes", "no header"],
)
def test_rows_that_may_be_misread_are_reported(text, options, tmp_path):
    write(tmp_path, t_csv=text)
    assert cells(tmp_path, options)[1] == ["odd-data"]


def test_options_settle_what_cannot_be_detected(tmp_path):
    write(tmp_path, t_csv="id,name,year\n1,Достоевский,2\n".encode("cp1251"))
    assert cells(tmp_path)[1] == ["odd-data"]
    assert cells(tmp_path, "%!table t encoding=cp1251") == ([["1", "Достоевский", "2"]], [])
    write(tmp_path, t_csv="1~a~\\N\n2~b~-\n")
    options = '%!table t sep="~" header=0 columns="id,name,year" null="\\N" null="-"'
    assert cells(tmp_path, options) == ([["1", "a", ""], ["2", "b", ""]], [])
    write(tmp_path, t_csv="made,by,us\nid,name,year\n1,a,2\n")
    assert cells(tmp_path, "%!table t header=2") == ([["1", "a", "2"]], [])


def test_two_files_for_one_table(tmp_path):
    write(tmp_path, t_csv=text(), t_tsv=text("\t"))
    assert "are both the table t" in failure(tmp_path)
    assert cells(tmp_path, '%!table t "t.tsv"') == (ROWS, [])


FRAME = pd.DataFrame(ROWS, columns=HEADER).assign(year=[1999, None, 2001, 5])


def test_parquet_and_json_lines(tmp_path):
    FRAME.set_axis([5, 9, 6, 1]).to_parquet(tmp_path / "t.parquet")
    assert cells(tmp_path) == (ROWS, [])
    (tmp_path / "t.parquet").write_text("not Parquet")
    assert "not a readable Parquet file" in failure(tmp_path)
    (tmp_path / "t.parquet").unlink()
    write(tmp_path, t_jsonl=FRAME.to_json(orient="records", lines=True).replace(',"year":null', "") + "\n")
    assert cells(tmp_path) == (ROWS, [])
    write(tmp_path, t_jsonl=json.dumps(dict(zip(HEADER, ROWS[0], strict=True))) + "\n{oops\n")
    assert "t.jsonl, line 2: this line is not JSON" in failure(tmp_path)


def workbook(path, **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(path)
    return book


@pytest.mark.parametrize(
    "sheets",
    [
        {"Sheet1": [HEADER, *ROWS]},
        {"Sheet1": [["Customers"], [], HEADER, ROWS[0], [], *ROWS[1:]], "Sheet2": []},
        {"Sheet1": [[], *([None, *row] for row in [HEADER, *ROWS])]},
        {"Notes": [["Read me"], ["first"]], "Data": [HEADER, *ROWS]},
        {"Other": [["a", "b"], [1, 2]], "T": [HEADER, *ROWS]},
    ],
    ids=["plain", "title and blank rows", "from cell B2", "a cover sheet", "a sheet named like the table"],
)
def test_workbooks(sheets, tmp_path):
    workbook(tmp_path / "t.xlsx", **sheets)
    assert "notes" not in lace.run(write(tmp_path, spec_lace=SPEC)).resolved
    assert cells(tmp_path) == (ROWS, [])


def test_formulas_without_saved_values_are_reported_and_formatted_blanks_are_not(tmp_path):
    book = workbook(tmp_path / "t.xlsx", Sheet=[HEADER, *ROWS])
    book.active["C3"].number_format = "0.00"
    book.save(tmp_path / "t.xlsx")
    assert cells(tmp_path) == (ROWS, [])
    book.active["C3"] = "=C2+1"
    book.save(tmp_path / "t.xlsx")
    [found] = lace.check(tmp_path / "spec.lace")
    assert found.code == "odd-data" and "line 3: no value is saved for 1 formula, such as that in C3" in found.message


def test_excel_cells_are_as_the_person_sees_them(tmp_path):
    rows = [[1.0, datetime.datetime(2024, 2, 1), 1234], [2, 0.1 + 0.2, True], [10**14, datetime.time(9, 30), 2.5]]
    book = workbook(tmp_path / "t.xlsx", Sheet=[HEADER, *rows])
    book.active["C2"].number_format, book.active["C4"].number_format = "00000", "0.00"
    book.save(tmp_path / "t.xlsx")
    assert cells(tmp_path)[0] == [["1", "2024-02-01", "01234"], ["2", "0.3", "TRUE"], [str(10**14), "09:30:00", "2.50"]]


def test_sheets_are_tables_and_can_be_chosen(tmp_path):
    workbook(tmp_path / "export.xlsx", Other=[["a", "b"], [1, 2]], T=[HEADER, *ROWS])
    assert cells(tmp_path) == (ROWS, [])
    (tmp_path / "export.xlsx").unlink()
    workbook(tmp_path / "t.xlsx", Old=[HEADER, ROWS[0]], New=[HEADER, *ROWS])
    assert cells(tmp_path) == (ROWS[:1], ["odd-data"])
    assert cells(tmp_path, "%!table t sheet=New") == (ROWS, [])
    assert "there is no sheet Gone. Sheets: Old, New" in failure(tmp_path, "%!table t sheet=Gone")
    write(tmp_path, t_xlsx="not a workbook")
    assert "not a readable .xlsx workbook" in failure(tmp_path)


def test_a_file_of_another_format_is_named(tmp_path):
    write(tmp_path, t_xml="<t/>")
    with pytest.raises(lace.SpecError, match=r"t\.xml is not read: it is no CSV"):
        cells(tmp_path)


@pytest.mark.parametrize(
    ("expression", "cell", "value"),
    [
        ("lower(name)", "ÉCOLE", "école"),
        ("unaccent(name)", "Dvořák ジ", "Dvorak ジ"),
        ("unaccent(name)", "Łódź Tromsø", "Lodz Tromso"),
        ("digits(name)", "+44 (0)20-7946", "440207946"),
        ("digits(name)", "０３-٤٥ ६7", "034567"),
        ("code(name)", "ソニー ＰＳ－ＬＸ３５０", "pslx350"),
        ("prefix(lower(name),3)", "Ostrava", "ost"),
        ("suffix(name,2)", "Ostrava", "va"),
        ("word(name,2)", "a  bb c", "bb"),
        ("word(name,-1)", "a bb c", "c"),
        ("word(name,4)", "a bb c", ""),
        ("code(name)", "Sony 2 Turntable - PS-LX350H", "pslx350h"),
        ('before(name,"(")', "Heat (1995) (TV)", "Heat"),
        ('before(name,"(")', "Heat", "Heat"),
        ("before(name,year)", "Heat", "Heat"),
        ('concat(name,"-",id)', "a", "a-1"),
        ("concat(name,year)", "a", ""),
        ('date(name,"dmy")', "01/02/2024", "2024-02-01"),
        ('date(name,"mdy")', "1/2/2024 9:30 AM", "2024-01-02"),
        ('date(name,"dmy")', "1. 2. 2024", "2024-02-01"),
        ('date(name,"dmy")', "2024-01-02", "2024-01-02"),
        ('date(name,"mdy")', "1 Feb 2024", "2024-02-01"),
        *(('date(name,"dmy")', cell, cell) for cell in ["30/02/2024", "01/02/24", "Soon", ""]),
        ('number(name,",")', '"1.234,50 €"', "1234.5"),
        ('number(name,",")', '"-1\u202f234,00"', "-1234"),
        ('number(name,",")', "1.234", "1234"),
        ('number(name,".")', "1.234", "1.234"),
        ('number(name,".")', '"$1,200.10"', "1200.1"),
        *(('number(name,",")', cell, cell) for cell in ["1.5", "0.125", "Free", ""]),
        # The examples of the US National Archives.
        *(
            ("soundex(name)", *pair)
            for pair in [("Ashcraft", "A261"), ("Tymczak", "T522"), ("Pfister", "P236"), ("Lee", "L000")]
        ),
    ],
)
def test_derived_columns(expression, cell, value, tmp_path):
    spec = (
        f'%!data "."\n%!column t.k = {expression}\n%!column t.same = k\neq(X,Y) :- t(id(X), same("{value}")), t(Y,z,_).'
    )
    assert pairs(lace.run(write(tmp_path, t_csv=f"id,name,year\n1,{cell},\n2,z,\n", spec_lace=spec))) == ["1-2"]


def test_json_lines_in_another_code_page_get_a_warning(tmp_path):
    record = '{"id": 1, "name": "Анна Белова", "year": 1999}\n'
    [found] = lace.check(write(tmp_path, t_jsonl=record.encode("cp1251"), spec_lace=SPEC))
    assert "line 1" in found.message and "set encoding=" in found.message


def test_western_names_in_windows_1252_raise_no_doubt(tmp_path):
    names = ["Müller", "José Muñoz", "Søren Åby", "François-Noël", "João", "Þórður", "ÉMILE", "O’Neil", "£5 – 3½"]
    write(tmp_path, t_csv=text(rows=[[str(n), name, ""] for n, name in enumerate(names)]).encode("cp1252"))
    assert cells(tmp_path) == ([[str(n), name, ""] for n, name in enumerate(names)], [])


def test_a_header_longer_than_the_sample(tmp_path):
    titles = [f"How much do you agree with statement number {n}?" for n in range(2000)]
    write(tmp_path, t_csv=text(header=["id", "name", *titles], rows=[[n, "Ann", *["1"] * 2000] for n in "12"]))
    assert pairs(lace.run("eq(X,Y) :- t(id(X),name(N)), t(id(Y),name(N)).", data=tmp_path)) == ["1-2"]


@pytest.mark.parametrize("other", ["10.5", "large"])
@pytest.mark.parametrize("join", ["a(X,S), b(Y,S)", "a(X,S), b(Y,T), S = T", "a(X,S), b(Y,T), sim(S,T,100)"])
def test_equal_cells_are_equal_whatever_else_their_columns_hold(other, join, tmp_path):
    write(tmp_path, a_csv=f"id,size\n1,10.0\n2,{other}\n", b_csv="id,size\n7,10.0\n8,12.0\n")
    assert pairs(lace.run(f"eq(X,Y) :- {join}.", data=tmp_path)) == ["1-7"]


def test_pyarrow_reads_just_what_our_own_reader_does(tmp_path, monkeypatch):
    chance, path, in_bulk = random.Random(0), tmp_path / "t.csv", delimited._in_bulk
    pieces = ["a", "é", " ", "", '"x"', '"x,""y"""', '"two\r\nlines\n"', '12" b', "\xa0", "\t", ' "q"', '"a"b']
    monkeypatch.setattr(delimited, "_BLOCK", 20)
    regular = []

    def counted(*arguments):
        regular.append(found := in_bulk(*arguments))
        return found

    def never(*_):
        raise delimited._Irregular

    def read(bulk):
        monkeypatch.setattr(delimited, "_in_bulk", bulk)
        try:
            grid = TableFile(path, ReadOptions(sep=",", header=1)).read()
        except lace.DataError as error:
            return str(error)
        return grid.texts(), list(grid.lines), grid.warnings

    for _ in range(600):
        width, end, usable = (
            chance.randint(1, 3),
            chance.choice(["\n", "\r\n", "\r"]),
            pieces[: chance.choice([10, 10, 12])],
        )
        rows = [",".join(chance.choices(usable, k=width)) * (chance.random() < 0.9) for _ in range(chance.randrange(9))]
        path.write_bytes(end.join([",".join("abc"[:width]), *rows, *[""] * chance.randrange(3)]).encode())
        assert read(counted) == read(never), path.read_bytes()
    assert len(regular) > 350
