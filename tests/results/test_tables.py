"""What the result files hold: faithful cells, golden records, the review list and lasting ids."""

import csv
import datetime
import random
import sqlite3
import zipfile
from contextlib import closing

import openpyxl
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import lace
from tests.support.helpers import lace_command, write

BY_EMAIL = (
    '%!data "."\n%!table people key=id\neq(X,Y) :- people(id(X),email(E)), people(id(Y),email(E)), not empty(E).\n'
)
ORLA = """\
id,name,email,street,city,zip,interest,via,updated
1,O. Quillfeather,o@example.org,4 Larkspur Street,Leeds,,chess,web,2019-01-05
2,O. Quillfeather,o@example.org,4 Larkspur Street,Leeds,,rowing; chess,crm,1 Mar 2020
3,Orla Quillfeather,o@example.org,9 Wren Lane,York,ZZ9 9ZZ,,shop,2025-06-30
4, Tom ,t@example.org,,,,b;a;b,,
"""


def lines(path):
    return path.read_text(encoding="utf-8").splitlines()[1:]


def written(folder, spec, out="out", **options):
    notes = lace.run(write(folder, spec_lace=spec)).write(folder / out, **options)
    return folder / out, notes


def test_cells_that_no_merge_changed_come_out_as_they_went_in(tmp_path):
    table = 'id,email,note,version\n1.0,a,  pad ,1.0\n2.0,b,N/A,2.0\n3.0,c,"e\u0301\r\nx",\n,,=1+1,\n,,=1+1,\n'
    write(tmp_path, people_csv=table.encode())
    spec = BY_EMAIL.replace("key=id", 'key=id null="N/A"')
    assert (written(tmp_path, spec, raw=True)[0] / "resolved" / "people.csv").read_bytes() == table.encode()
    assert (written(tmp_path, spec)[0] / "resolved" / "people.csv").read_bytes() == table.replace("=", "'=").encode()
    assert lace.run(tmp_path / "spec.lace").resolved["people"].note.tolist() == ["pad", "", "é\nx", "=1+1"]


TYPED = {
    "id": [1, 2, 3],
    "email": ["=a\x07_x0041_", "=a\x07_x0041_", "+44 20"],
    "boss_id": [3, None, 2],
    "born": [None, datetime.date(1980, 1, 2), datetime.date(1990, 1, 1)],
    "paid": [1.5, 1.5, 2.0],
    "card": [10**17 + 1] * 3,
}


@pytest.mark.parametrize("form", ["parquet", "xlsx", "sqlite"])
def test_raw_cells_keep_their_types(form, tmp_path):
    pq.write_table(pa.table(TYPED), tmp_path / "people.parquet")
    spec = BY_EMAIL + "%!ref people.boss_id -> people\n"

    def rows(out):
        if form == "parquet":
            return [tuple(row.values()) for row in pq.read_table(out / "resolved" / "people.parquet").to_pylist()]
        if form == "sqlite":
            with closing(sqlite3.connect(out / "results.sqlite")) as database:
                return database.execute("SELECT * FROM resolved_people").fetchall()
        sheet = openpyxl.load_workbook(out / "results.xlsx")["resolved people"]
        assert all(cell.data_type != "f" for row in sheet for cell in row)
        return list(sheet.values)[1:]

    day = {"parquet": datetime.date(1990, 1, 1), "xlsx": datetime.datetime(1990, 1, 1), "sqlite": "1990-01-01"}[form]
    card = str(10**17 + 1) if form == "xlsx" else 10**17 + 1
    assert rows(written(tmp_path, spec, format=form, raw=True)[0])[1] == (3, "+44 20", 1, day, 2.0, card)
    out, _ = written(tmp_path, spec, format=form)
    assert rows(out)[1] == ("3", "+44 20", "1", "1990-01-01", "2", str(10**17 + 1))
    name = {"parquet": "resolved/people.parquet", "xlsx": "results.xlsx", "sqlite": "results.sqlite"}[form]
    again = f'%!table t "{out / name}" sheet="resolved people" table=resolved_people\n'
    again += "eq(X,Y) :- t(id(X),card(1)), t(id(Y))."
    assert lace.run(again).resolved["t"].email.tolist() == TYPED["email"][1:]


@pytest.mark.parametrize(
    ("directives", "changed"),
    [
        ("people.name = longest", {"name": "Orla Quillfeather"}),
        ("people.city = newest(updated)", {"city": "York"}),
        ("people.interest = newest(updated)", {"interest": "rowing; chess"}),
        ("people.zip = oldest(updated)", {}),
        ('people.interest = all(";")', {"interest": "chess;rowing"}),
        ('people.via = source(via,"shop","crm")', {"via": "shop"}),
        ("people(street,city,zip) = common", {"zip": ""}),
        ("people(street,city,zip) = newest(updated)", {"street": "9 Wren Lane", "city": "York"}),
        (
            "people = newest(updated)\n%!golden people(name,street,city,via) = common",
            {"interest": "rowing; chess", "updated": "2025-06-30"},
        ),
    ],
)
def test_golden_records(directives, changed, tmp_path):
    write(tmp_path, people_csv=ORLA)
    usual = next(csv.DictReader(ORLA.splitlines())) | {"zip": "ZZ9 9ZZ"}
    out, notes = written(tmp_path, f"{BY_EMAIL}%!golden {directives}\n")
    merged, alone = lines(out / "resolved" / "people.csv")
    assert (merged, alone, notes) == (",".join((usual | changed).values()), ORLA.splitlines()[-1], [])
    assert lace.run(tmp_path / "spec.lace").resolved["people"].iloc[0].to_dict() == usual | changed


def test_a_doubt_about_a_table_that_no_rule_reads_is_told_when_it_is_written(tmp_path):
    write(tmp_path, people_csv="id,email\n1,a\n")
    (tmp_path / "staff.csv").write_bytes("id,name\n1,René Müller\n2,José García\n".encode("mac_roman"))
    [note] = written(tmp_path, BY_EMAIL)[1]
    assert "staff.csv, line 2" in note and note.endswith("set encoding= in its %!table.")


def test_a_row_that_mixes_several_is_pointed_out(tmp_path):
    write(tmp_path, people_csv=ORLA)
    assert "1 row mixes the cells of several" in written(tmp_path, BY_EMAIL)[1][0]


@pytest.mark.parametrize(
    ("directive", "message"),
    [
        ("golden people.nam = longest", "people has no column nam"),
        ("golden person.name = longest", "No rule merges a table person"),
        ("golden people.id = longest", "is a key or a derived column"),
        ("golden people.name = longets", "There is no way longets"),
        ("golden people.name = newest", "not how newest is written"),
        ("golden people.name = newest(city)", "no plain date or number"),
        ("golden people(name,city) = all", "come from one row"),
        ("golden people.name = source(crm,web)", "crm is no source"),
        ("golden people.name = longest\n%!golden people(city,name) = common", "Line 4 already says"),
        ("combine people = people", "There is a table people already"),
        ("combine every = people, people", "listed twice"),
    ],
)
def test_faults_in_the_directives(directive, message, tmp_path):
    assert message in lace.check(write(tmp_path, people_csv=ORLA, spec_lace=f"{BY_EMAIL}%!{directive}\n"))[0].message


def test_sources_resolve_to_one_table_that_says_where_each_value_came_from(tmp_path):
    write(
        tmp_path,
        crm_csv="id,name,email,tag\n1,O. Quill,o,a\n2,Tom,t,\n,Nobody,n,\n",
        web_csv="nr,who,email,tag,ip\n1,Orla Quill,o,b,10\n5,Ivo,i,,\n",
    )
    spec = """%!data "."
        %!column web.name = who
        %!combine customer = crm, web
        %!golden customer.name = source(web,crm)
        %!golden customer.tag = all("|")
        eq(X,Y) :- crm(id(X),email(E)), web(nr(Y),email(E))."""
    assert (written(tmp_path, spec)[0] / "resolved" / "customer.csv").read_text().splitlines() == [
        "cluster,name,name_from,email,email_from,tag,tag_from,ip,ip_from",
        "1,Orla Quill,web:1,o,crm:1,a|b,crm:1; web:1,10,web:1",
        "2,Tom,crm:2,t,crm:2,,,,",
        "3,Ivo,web:5,i,web:5,,,,",
        ",Nobody,crm:,n,crm:,,,,",
    ]


def test_rows_beside_their_cluster_and_a_review_list_that_can_be_answered(tmp_path, capsys):
    rows = "1,Orla Quillfeather,a\n2,Orla Quillfeather,b\n3,Tomas Brindlewood,c\n4,Tara Brindlewood,d\n,Nobody,e\n"
    write(tmp_path, people_csv=f"id,name,cluster\n{rows}")
    spec = '%!data "."\n%!labels "labels.csv"\n{eq(X,Y)} :- people(X,A,_), people(Y,B,_), sim(A,B,S), S >= 80.\n'
    out, _ = written(tmp_path, spec)
    beside = pd.read_csv(out / "clustered" / "people.csv", dtype=str, keep_default_na=False)
    assert (beside.cluster.tolist(), beside.cluster_2.tolist()) == (list("abcde"), ["1", "1", "2", "2", ""])
    assert lines(out / "review" / "people.csv") == [
        "3,4,88,Tomas Brindlewood,Tara Brindlewood,c,d,people,people,3,",
        "1,2,100,Orla Quillfeather,Orla Quillfeather,a,b,people,people,3,",
    ]
    review = out / "review" / "people.csv"
    review.write_text(review.read_text().replace("d,people,people,3,", "d,people,people,3,no"))
    assert lace_command(capsys, "label", tmp_path / "spec.lace", "--read", review)[0] == 0
    assert "kept as people.kept.csv" in written(tmp_path, spec)[1][-1] and len(lines(review)) == 1
    review.write_text("mine")
    assert "kept as people.kept-2.csv" in written(tmp_path, spec, format="parquet")[1][-1] and not review.exists()


@pytest.mark.parametrize("form", ["xlsx", "sqlite"])
def test_review_lists_are_answered_inside_a_workbook_or_database(form, tmp_path, capsys):
    write(tmp_path, people_csv="id,email\n1,a\n2,a\n3,b\n4,b\n")
    spec = '%!data "."\n%!labels "labels.csv"\n{eq(X,Y)} :- people(X,E), people(Y,E).\n'
    path = written(tmp_path, spec, format=form)[0] / f"results.{form}"
    if form == "xlsx":
        book = openpyxl.load_workbook(path)
        book["review people"].cell(2, book["review people"].max_column, "no")
        book.save(path)
    else:
        with closing(sqlite3.connect(path)) as database, database:
            database.execute("UPDATE review_people SET same = 'no' WHERE left_id = '1'")
    assert lace_command(capsys, "label", tmp_path / "spec.lace", "--read", path)[0] == 0
    assert lace.run(tmp_path / "spec.lace").merges.left_id.tolist() == ["3"]


def test_two_files_of_one_name_in_a_zip_must_be_chosen_between(tmp_path):
    with zipfile.ZipFile(tmp_path / "all.zip", "w") as archive:
        for year in (2023, 2024):
            archive.writestr(f"{year}/people.csv", f"id,email\n{year},a\n")
    assert "are both the table people" in lace.check(write(tmp_path, spec_lace=BY_EMAIL))[0].message
    out, _ = written(tmp_path, BY_EMAIL.replace("key=id", '"all.zip" table="2024/people.csv"'))
    assert lines(out / "resolved" / "people.csv") == ["2024,a"]


def day(folder, emails, number, form="csv"):
    write(folder, people_csv="id,email\n" + "".join(f"{name},{email}\n" for name, email in emails.items()))
    return written(
        folder, BY_EMAIL, f"day/{number}", format=form, previous=folder / f"day/{number - 1}" if number else None
    )[0]


@pytest.mark.parametrize("form", ["csv", "parquet", "xlsx", "sqlite"])
def test_clusters_keep_their_numbers_and_ids(form, tmp_path):
    emails = {"c20": "o", "c30": "o", "c40": "t", "=c 50": "u", "c60": "u", "c70": "v", "c80": "w", "c90": "x"}
    day(tmp_path, emails, 0, form)
    emails |= {"c10": "i", "c15": "t", "c60": "y", "c80": "v"}
    del emails["c90"]
    out = day(tmp_path, emails, 1)
    numbers = dict(line.split(",")[1:] for line in lines(out / "clusters.csv"))
    wanted = {"'=c 50": 1, "c20": 2, "c30": 2, "c40": 3, "c15": 3, "c70": 4, "c80": 4, "c10": 7, "c60": 8}
    assert numbers == {name: str(number) for name, number in wanted.items()}
    assert lines(out / "resolved" / "people.csv") == ["c20,o", "c40,t", "'=c 50,u", "c60,y", "c70,v", "c10,i"]
    assert lines(out / "changes.csv") == [
        "new,7,,people,c10",
        "joined,4,4,people,c70",
        "joined,4,5,people,c70",
        "split,1,1,people,'=c 50",
        "split,8,1,people,c60",
        "grown,3,3,people,c40",
        "gone,,6,people,c90",
    ]
    out = day(tmp_path, emails, 2)
    assert lines(out / "changes.csv") == [] and "c40,t" in lines(out / "resolved" / "people.csv")


@pytest.mark.parametrize("form", ["csv", "sqlite"])
def test_a_cluster_that_is_gone_is_named_by_the_id_that_it_went_by(form, tmp_path):
    for number, emails in enumerate([{"=c 5": "o", "k": "k"}, {"=c 1": "o", "=c 5": "o", "k": "k"}]):
        day(tmp_path, emails, number, form)
    assert lines(day(tmp_path, {"k": "k"}, 2) / "changes.csv") == ["gone,,1,people,'=c 5"]


def test_over_many_days_an_untouched_cluster_stays_and_no_number_comes_back(tmp_path):
    chance, emails, before, retired = random.Random(0), {}, {}, set()
    for number in range(25):
        emails |= {f"c{chance.randrange(40)}": chance.randrange(15) for _ in range(4)}
        emails.pop(f"c{chance.randrange(40)}", None)
        out, members = day(tmp_path, emails, number), {}
        for _, name, cluster in (line.split(",") for line in lines(out / "clusters.csv")):
            members.setdefault(cluster, set()).add(name)
        survivors = {line.split(",")[0] for line in lines(out / "resolved" / "people.csv")}
        now = {frozenset(own): (cluster, own & survivors) for cluster, own in members.items()}
        assert all(before.get(own, kept) == kept for own, kept in now.items()) and not retired & members.keys()
        assert len(now) == len(set(emails.values()))
        retired |= {cluster for cluster, _ in before.values()} - members.keys()
        before = now


def test_earlier_results_that_are_not_there(tmp_path):
    write(tmp_path, people_csv=ORLA)
    with pytest.raises(lace.DataError, match="and clusters from Lace"):
        written(tmp_path, BY_EMAIL, previous=tmp_path)
    assert not (tmp_path / "out").exists()
