"""Workbooks, JSON, Parquet, archives and frames give their cells as a person sees them, or a warning."""

import bz2
import datetime
import decimal
import gzip
import json
import lzma
import re
import sys
import zipfile

import duckdb
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
import xlsxwriter
import xlwt

import lace
from lace.data.workbooks.cells import shown
from tests.benchmarks.measuring import LACE, measure
from tests.data.test_reading import FRAME, HEADER, ROWS, SPEC, cells, failure, text, workbook
from tests.support.helpers import pairs, write

RECORDS = FRAME.to_json(orient="records", indent=1)
NAMESPACES = " ".join(
    f'xmlns:{own}="urn:oasis:names:tc:opendocument:xmlns:{own}:1.0"' for own in ("office", "table", "text")
)


def archive(path, **files):
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as packed:
        for name, content in files.items():
            packed.writestr(name, content)


def ods(path, *rows):
    body = "".join(f"<table:table-row>{row}</table:table-row>" for row in rows)
    spare = '<table:table-row table:number-rows-repeated="1000000">'
    spare += '<table:table-cell table:number-columns-repeated="1024"/></table:table-row>'
    sheet = f'<table:table table:name="Sheet1">{body}{spare}</table:table>'
    archive(path, **{"content.xml": f"<office:document-content {NAMESPACES}>{sheet}</office:document-content>"})


def ods_cell(shown, attributes=""):
    lines = "".join(f"<text:p>{line}</text:p>" for line in shown.splitlines())
    return f"<table:table-cell {attributes}>{lines}</table:table-cell>"


def xls(path, rows, formats=None):
    book = xlwt.Workbook()
    sheet = book.add_sheet("Sheet1")
    for line, row in enumerate(rows):
        for at, value in enumerate(row):
            sheet.write(line, at, value, xlwt.easyxf(num_format_str=(formats or {}).get((line, at), "General")))
    book.save(path)


def parts(folder):
    (folder / "t.parquet").mkdir()
    for number in (0, 1):
        FRAME[2 * number :][:2].to_parquet(folder / "t.parquet" / f"part-{number}.parquet")
    (folder / "t.parquet" / "_SUCCESS").touch()


SAME = {
    "bzip2": lambda at: (at / "t.csv.bz2").write_bytes(bz2.compress(text().encode())),
    "xz": lambda at: (at / "t.csv.xz").write_bytes(lzma.compress(text().encode())),
    "zstd": lambda at: (at / "t.csv.zst").write_bytes(pa.compress(text().encode(), "zstd", asbytes=True)),
    "a zipped file": lambda at: archive(at / "t.csv.zip", **{"t.csv": text(), "__MACOSX/._t.csv": "junk"}),
    "a zip of one other name": lambda at: archive(at / "t.zip", **{"export 7.tsv": text("\t")}),
    "a zip of several": lambda at: archive(at / "all.zip", **{"out/T.csv": text(), "u.csv": "a\n1\n", "x.pdf": ""}),
    "zipped Parquet": lambda at: archive(at / "all.zip", **{"t.parquet": FRAME.to_parquet()}),
    "a JSON list": lambda at: write(at, t_json=RECORDS),
    "a JSON list in an object": lambda at: write(at, t_json=f'{{"n": [4], "rows": {RECORDS}, "next": null}}'),
    "JSON lines named .json": lambda at: write(at, t_json=FRAME.to_json(orient="records", lines=True)),
    "gzipped JSON": lambda at: (at / "t.json.gz").write_bytes(gzip.compress(RECORDS.encode())),
    "Parquet parts": parts,
    "xls": lambda at: xls(at / "t.xls", [HEADER, *ROWS]),
    "ods": lambda at: ods(at / "t.ods", *("".join(map(ods_cell, row)) for row in [HEADER, *ROWS])),
    "a workbook beside its older form": lambda at: (write(at, t_ods="old"), workbook(at / "t.xlsx", S=[HEADER, *ROWS])),
    "a file beside its backup": lambda at: (
        write(at, t_csv=text(), t_json="{}"),
        archive(at / "t.zip", **{"t.csv": "a"}),
    ),
}


@pytest.mark.parametrize("name", SAME)
def test_the_same_cells(name, tmp_path):
    SAME[name](tmp_path)
    assert cells(tmp_path) == (ROWS, [])


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("t.json", RECORDS[:-2], "breaks off"),
        ("t.json", '[{"id": 1},\n 7]', "t.json, line 2: each record must be one object"),
        ("t.json", '{"a": 1}', "a table is one list of objects"),
        ("t.zip", "junk", "the zip file is damaged"),
        ("t.csv.bz2", bz2.compress(b"a,b\n" * 99)[:-9], "the bzip2 file is damaged"),
        ("t.csv.zst", pa.compress(b"a,b\n" * 99, "zstd", asbytes=True)[:-3], "the zstd file is damaged"),
        ("t.xls", "<html>", "not a readable .xls workbook"),
        ("t.ods", "junk", "not a readable .ods workbook"),
        ("t.sqlite", "junk", "neither a SQLite nor a DuckDB file"),
    ],
    ids=lambda value: str(value)[:12],
)
def test_damage_is_named(name, content, message, tmp_path):
    (tmp_path / name).write_bytes(content if isinstance(content, bytes) else content.encode())
    assert message in failure(tmp_path)


def test_a_header_may_start_like_a_parquet_file(tmp_path):
    write(tmp_path, t_csv=text().replace("id", "PAR1", 1))
    assert len(lace.run("eq(X,Y) :- t(X,N,_), t(Y,N,_).", data=tmp_path).resolved["t"].PAR1) > 1
    FRAME.to_parquet(tmp_path / "t.csv")
    assert "Correct its extension" in failure(tmp_path)


def test_settings_beside_the_data_are_no_table(tmp_path):
    write(tmp_path, t_csv=text(), package_json='{"name": "x", "files": ["a"]}', more_json=RECORDS)
    assert list(lace.run(write(tmp_path, spec_lace=SPEC)).resolved) == ["more", "t"]


def test_numbers_inside_json_stay_numbers(tmp_path):
    write(tmp_path, t_jsonl='{"id": 1, "name": {"lat": 47.50, "ok": true, "s": "1"}, "year": [1, 2]}')
    assert cells(tmp_path)[0] == [["1", '{"lat": 47.50, "ok": true, "s": "1"}', "[1, 2]"]]


@pytest.mark.parametrize(
    ("value", "number_format", "seen"),
    [
        (21341234, r"00000\-0000", "02134-1234"),
        (2134, r"[<=99999]00000;00000\-0000", "02134"),
        (21341234, r"[<=99999]00000;00000\-0000", "02134-1234"),
        (12345678, "000-00-0000", "012-34-5678"),
        (42, '"ID-"0000', "ID-0042"),
        (123456, "00-00", "1234-56"),
        (612345678, r'0#" "##" "##" "##" "#0', "06 12 34 56 78"),
        (1234, "#,##0.00", "1234"),
        (1234, '0 "€"', "1234"),
        (0.5, "0.00%", "0.5"),
    ],
)
def test_zeros_that_a_format_shows(value, number_format, seen):
    assert shown(value, number_format) == seen


def test_typed_cells_of_older_workbooks(tmp_path):
    day = datetime.datetime(2024, 2, 1)
    xls(tmp_path / "t.xls", [HEADER, [1, day, 2134], [2, True, 2.5]], {(1, 1): "D-MMM-YY", (1, 2): "00000"})
    wanted = [["1", "2024-02-01", "02134"], ["2", "TRUE", "2.5"]], []
    assert cells(tmp_path) == wanted
    (tmp_path / "t.xls").unlink()

    def number(value, seen):
        return ods_cell(seen, f'office:value-type="float" office:value="{value}"')

    date = ods_cell("1.2.24", 'office:value-type="date" office:date-value="2024-02-01"')
    true = ods_cell("WAHR", 'office:value-type="boolean" office:boolean-value="true"')
    rows = [number(1, "1") + date + number(2134, "02134"), number(2, "2") + true + number(2.5, "2,50 €")]
    ods(tmp_path / "t.ods", "".join(map(ods_cell, HEADER)), *rows)
    assert cells(tmp_path) == wanted


@pytest.mark.parametrize(
    ("value", "text", "seen"),
    [
        ("5551234567", "(555) 123-4567", "(555) 123-4567"),
        ("7", "ID-0007", "ID-0007"),
        ("612345678", "06.12.34.56.78", "06.12.34.56.78"),
        ("1.5", "1,50", "1.50"),
        ("1500", "1.500", "1500"),
        ("1.239", "1.2", "1.239"),
        ("0", "0.00", "0.00"),
        ("PT13H05M07S", "13:05", "13:05:07"),
        ("PT30H00M00S", "30:00", "1 day, 6:00:00"),
    ],
)
def test_what_a_format_shows_in_an_ods(value, text, seen, tmp_path):
    kind, name = ("time", "time-value") if value.startswith("PT") else ("float", "value")
    typed = ods_cell(text, f'office:value-type="{kind}" office:{name}="{value}"')
    ods(tmp_path / "t.ods", "".join(map(ods_cell, HEADER)), ods_cell("1") + ods_cell("a") + typed)
    assert cells(tmp_path) == ([["1", "a", seen]], [])


def test_a_duration_in_an_xls_is_no_date(tmp_path):
    xls(tmp_path / "t.xls", [HEADER, [1, 612345678, 1.25]], {(1, 1): "0# ## ## ## ##", (1, 2): "[h]:mm:ss"})
    assert cells(tmp_path) == ([["1", "06 12 34 56 78", "1 day, 6:00:00"]], [])


def test_formulas_that_were_saved_as_zero_merge_nothing(tmp_path):
    with xlsxwriter.Workbook(tmp_path / "t.xlsx") as book:
        sheet = book.add_worksheet()
        for line, row in enumerate([HEADER, [1, '="A"&"nn"', 0], [2, '="B"&"o"', 0]]):
            sheet.write_row(line, 0, row)
    result = lace.run(write(tmp_path, spec_lace=SPEC.replace("t(Y,N,_)", "t(Y,N,_), not empty(N)")))
    assert pairs(result) == [] and "no value is saved for 2 formulas" in result.warnings[0].message
    assert result.resolved["t"].year.tolist() == ["0", "0"]


def test_merged_cells_escapes_and_missing_styles(tmp_path):
    with xlsxwriter.Workbook(tmp_path / "made.zip") as book:
        sheet = book.add_worksheet()
        sheet.merge_range("A1:A2", "id")
        sheet.merge_range("B1:B2", "name")
        sheet.write_column("C1", ["year", "AD"])
        sheet.write_row("A3", [1, "two\r\nlines"])
        sheet.write_row("A4", [2, "b"])
        sheet.merge_range("C3:C4", "1999")
    with zipfile.ZipFile(tmp_path / "made.zip") as made:
        inside = {name: made.read(name).replace(b'<c r="A3"', b'<c r="A3" s="99"') for name in made.namelist()}
    (tmp_path / "made.zip").unlink()
    archive(tmp_path / "t.xlsx", **inside)
    assert cells(tmp_path) == ([["1", "two\nlines", "1999"], ["2", "b", "1999"]], ["odd-data"])
    assert "line 2: merged cells make this line part of the header" in lace.check(tmp_path / "spec.lace")[0].message


def test_text_that_looks_like_an_escape_stays(tmp_path):
    with xlsxwriter.Workbook(tmp_path / "t.xlsx") as book:
        sheet = book.add_worksheet()
        sheet.write_row("A1", HEADER)
        sheet.write_row("A2", ["1", "a_x000D_b"])
        sheet.write_rich_string("C2", "x005F", book.add_format({"bold": True}), "_1")
    assert cells(tmp_path) == ([["1", "a_x000D_b", "x005F_1"]], [])


def test_the_data_may_be_a_folder_of_parts(tmp_path):
    parts(tmp_path)
    (tmp_path / "t.parquet").rename(tmp_path / "t")
    resolved = lace.run("eq(X,Y) :- t(X,N,Z), t(Y,N,Z), X = Y.", data=tmp_path / "t").resolved
    assert {name: own.to_numpy().tolist() for name, own in resolved.items()} == {"t": ROWS}


def test_types_and_indexes_of_parquet_and_frames(tmp_path):
    amounts = [decimal.Decimal("0E-8"), decimal.Decimal("1.50000000")]
    frame = pd.DataFrame({"name": pd.period_range("2024-01", periods=2, freq="M"), "year": amounts})
    frame.index = pd.RangeIndex(1, 3, name="id")
    frame.to_parquet(tmp_path / "t.parquet")
    spec = "eq(X,Y) :- t(id(X),name(N)), t(id(Y),name(N))."
    for given in ({"data": tmp_path}, {"tables": {"t": frame}}):
        found = lace.run(spec, **given).resolved["t"][HEADER].to_numpy().tolist()
        assert found == [["1", "2024-01", "0.00000000"], ["2", "2024-02", "1.50000000"]]
    assert lace.check("eq(X,Y) :- t(X,N), t(Y,N).", data=tmp_path) == []


def test_folders_that_name_a_value(tmp_path):
    pq.write_to_dataset(pa.table({"id": [1, 2], "name": ["a", "b"], "year": ["1 9", None]}), tmp_path / "t", ["year"])
    assert sorted(cells(tmp_path)[0]) == [["1", "a", "1 9"], ["2", "b", ""]]


@pytest.mark.parametrize("kind", [pl.DataFrame, pa.table, lambda own: duckdb.connect().from_arrow(pa.table(own))])
def test_any_frame_with_the_arrow_stream_interface(kind):
    frame = kind({"id": [1, 2, 3], "tags": [["a", "b"], ["b"], None], "paid": [1.5, None, 2.0]})
    result = lace.run("eq(X,Y) :- t(X,T,_), t(Y,T,_), not empty(T).", tables={"t": frame})
    assert pairs(result) == ["1-2"] and result.resolved["t"].paid.tolist() == ["1.5", "2"]


def bomb_workbook(path):
    workbook(path, S=[HEADER, ["1", "a", "2"]])
    with zipfile.ZipFile(path) as made:
        inside = {name: made.read(name) for name in made.namelist()}
    archive(
        path, **inside | {"xl/sharedStrings.xml": b"<sst>" + b"<si><t>lorem ipsum</t></si>" * 9_000_000 + b"</sst>"}
    )


BOMBS = {
    "t.csv.gz": lambda path: path.write_bytes(
        gzip.compress(b"id,name,year\n") + gzip.compress(b"1,lorem ipsum,2\n" * 2**20) * 40
    ),
    "t.csv": lambda path: path.write_bytes(
        b"id,name,year" + b"," * 400 + b"z\n" + (b"1" + b"," * 402 + b"\n") * 90_000
    ),
    "t.jsonl.gz": lambda path: path.write_bytes(gzip.compress(b'{"id":1,"name":"a","year":2}\n' * 2**19) * 40),
    "t.parquet": lambda path: pq.write_table(
        pa.table(dict.fromkeys(HEADER, pa.DictionaryArray.from_arrays([0] * 9_000, ["x" * 200_000]))),
        path,
        store_schema=False,
    ),
    "t.xlsx": bomb_workbook,
}


@pytest.mark.skipif(sys.platform == "win32", reason="the peak of memory is read the POSIX way")
@pytest.mark.parametrize("name", BOMBS)
def test_a_small_file_cannot_outgrow_the_memory_limit(name, tmp_path):
    BOMBS[name](tmp_path / name)
    found = measure(
        [
            *LACE,
            "run",
            write(tmp_path, spec_lace=re.sub(r"t\(Y,N,_\)", "t(id(Y),name(N))", SPEC)),
            "--json",
            "--memory-limit",
            "200M",
        ]
    )
    assert json.loads(found.output)["message"] == "The table t would not fit in the memory limit of 200 MB."
    assert found.status == 4 and found.megabytes < 1.2 * 200 * 1.049
