"""SQLite, DuckDB and a real PostgreSQL as data."""

import sqlite3
from contextlib import closing

import duckdb
import pandas as pd
import psycopg
import pytest

import lace
from tests.support.helpers import lace_command, pairs, write
from tests.support.postgres import PASSWORD, postgres

SETUP = """
CREATE TABLE firm (label TEXT, nr INTEGER PRIMARY KEY);
CREATE TABLE "People""; DROP TABLE firm; %s"
    (pid INTEGER PRIMARY KEY, name TEXT, works INTEGER REFERENCES firm (nr), paid DOUBLE PRECISION);
INSERT INTO firm VALUES ('Lantern House', 1), ('Lantern Huose', 2), ('Northwater', 3);
INSERT INTO "People""; DROP TABLE firm; %s"
    VALUES (1, 'Orla Quillfeather', 1, 1.5), (2, 'Orla Quilfeather', 2, NULL), (3, ' Tom', 3, 2);
CREATE TABLE member (id INTEGER PRIMARY KEY, card TEXT UNIQUE, mail TEXT);
CREATE TABLE visit (day INTEGER, shown TEXT REFERENCES member (CARD), who INTEGER REFERENCES member (ID));
INSERT INTO member VALUES (1, NULL, 'a'), (2, 'k7', 'a'), (3, 'k8', 'a'), (4, 'k9', 'b');
INSERT INTO visit VALUES (1, 'k8', 3), (2, 'k9', 4), (3, NULL, NULL), (4, 'k7', 2);
CREATE VIEW person AS SELECT pid, name, paid FROM "People""; DROP TABLE firm; %s";
"""
RULE = "{eq(X,Y)} :- person(X,A,_), person(Y,B,_), sim(A,B,S), S >= 90.\n"


@pytest.fixture(scope="module")
def server():
    with postgres() as url:
        with psycopg.connect(url, password=PASSWORD) as connection:
            connection.execute(SETUP)
            connection.execute("""
                CREATE SCHEMA other;
                CREATE TABLE other.log (n INTEGER);
                CREATE FUNCTION other.note() RETURNS INTEGER
                    AS 'INSERT INTO other.log VALUES (1) RETURNING n' LANGUAGE sql;
                CREATE VIEW other.person AS SELECT other.note() AS id, 'a' AS name, 1 AS paid;
            """)
        yield url


@pytest.fixture(params=["crm.sqlite", "crm.db", "crm.duckdb", "server"])
def database(request, tmp_path, monkeypatch):
    if request.param == "server":
        monkeypatch.setenv("PGPASSWORD", PASSWORD)
        return request.getfixturevalue("server")
    path = tmp_path / request.param
    with closing((duckdb if path.suffix == ".duckdb" else sqlite3).connect(str(path))) as connection:
        getattr(connection, "executescript", connection.execute)(SETUP)
    return str(path)


def test_tables_and_views_are_read(database, tmp_path, capsys):
    named = f'%!table who "{database}" table=person\n{RULE.replace("person", "who")}'
    for spec, data in ((f'%!data "{database}"\n{RULE}', None), (RULE, database), (named, None)):
        assert pairs(lace.run(spec, data=data)) == ["1-2"]
    spec = write(tmp_path, spec_lace=RULE)
    options = ["--data", database, "--out", tmp_path / "out", "--format", "parquet", "--raw"]
    assert lace_command(capsys, "run", spec, *options)[0] == 0
    resolved = pd.read_parquet(tmp_path / "out" / "resolved" / "person.parquet")
    assert resolved.to_numpy().tolist() == [[1, "Orla Quillfeather", 1.5], [3, " Tom", 2.0]]
    assert len(pd.read_parquet(tmp_path / "out" / "resolved" / "people_drop_table_firm_s.parquet")) == 3
    with pytest.raises(lace.SpecError, match="it has no table firm; DELETE"):
        lace.run(named.replace("table=person", 'table="firm; DELETE FROM firm"'))


def test_a_draft_uses_the_declared_keys_and_references(database):
    text = lace.init(database).text
    assert "%!table firm key=nr" in text and "%!ref people_drop_table_firm_s.works -> firm" in text


@pytest.mark.parametrize("key", ["id", "row"])
def test_a_foreign_key_to_any_column_still_finds_its_row(database, key):
    rule = f"%!table member key={key}\neq(X,Y) :- member({key}(X),mail(E)), member({key}(Y),mail(E))."
    resolved = lace.run(rule, data=database).resolved
    assert resolved["member"][["id", "card"]].to_numpy().tolist() == [["1", "k7"], ["4", "k9"]]
    assert resolved["visit"][["shown", "who"]].to_numpy().tolist() == [["k7", "1"], ["k9", "4"], ["", ""], ["k7", "1"]]


def test_a_database_among_files_is_left_as_it_is(tmp_path):
    with closing(sqlite3.connect(tmp_path / "a #1?.sqlite")) as connection:
        connection.executescript(SETUP)
    write(tmp_path, thumbs_db=b"no database", firm_csv="label,nr\nFrom the file,1\n")
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    assert lace.run(RULE, data=tmp_path).resolved["firm"].label.tolist() == ["From the file"]
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before


def test_a_view_cannot_run_for_ever_or_read_other_files(tmp_path):
    endless = (
        "WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n) SELECT max(i) AS a, 1 AS b, 1 AS c FROM n"
    )
    with closing(sqlite3.connect(tmp_path / "a.sqlite")) as connection:
        connection.execute(f"CREATE VIEW person AS {endless}")
    with pytest.raises(lace.LimitError):
        lace.run(RULE, data=tmp_path / "a.sqlite", time_limit=0.3)
    write(tmp_path, own_csv="a,b,c\n1,2,3\n")
    with duckdb.connect(tmp_path / "b.duckdb") as connection:
        connection.execute(f"CREATE VIEW person AS FROM '{tmp_path / 'own.csv'}'")
    with pytest.raises(lace.SpecError, match="its table person cannot be read"):
        lace.run(RULE, data=tmp_path / "b.duckdb")


def test_a_server_is_never_written_to(server, monkeypatch):
    monkeypatch.setenv("PGPASSWORD", PASSWORD)
    with pytest.raises(lace.SpecError, match="read-only transaction"):
        lace.run(RULE, data=f"{server}?schema=other")
    with pytest.raises(lace.SpecError, match="with no option but schema"):
        lace.run(RULE, data=f"{server}?options=-cdefault_transaction_read_only%3Doff")


def test_no_output_has_a_password(server, tmp_path, capsys, monkeypatch):
    said = []
    for url in (
        server.replace("@", f":{PASSWORD}@"),
        f"{server}?password={PASSWORD}",
        server.replace("@", f":a@/{PASSWORD}@"),
    ):
        spec = write(tmp_path, spec_lace=f'%!data "{url}"\n{RULE}')
        for command in (["run", spec], ["check", spec, "--json"], ["run", spec, "--data", url], ["init", url]):
            status, out, errors = lace_command(capsys, *command)
            assert status == 1 and "put it in PGPASSWORD" in out + errors
            said += [out, errors]
        said += lace_command(capsys, "run", spec, url)[1:]
    monkeypatch.setenv("PGPASSWORD", f"not-{PASSWORD}")
    status, out, errors = lace_command(capsys, "run", write(tmp_path, spec_lace=RULE), "--data", server)
    assert status == 1 and "password authentication failed" in errors
    assert PASSWORD not in "".join([*said, out, errors])


BY_MAIL = "eq(X,Y) :- c(id(X),mail(E)), c(id(Y),mail(E))."


def sqlite_of(folder, script):
    with closing(sqlite3.connect(folder / "d.sqlite")) as database:
        database.executescript(script)
    return folder / "d.sqlite"


@pytest.mark.parametrize(
    "columns", ["who integer primary key references c, tag", "who references c, tag, primary key(who,tag)"]
)
def test_a_foreign_key_is_followed_also_where_it_is_unique(columns, tmp_path):
    script = f"create table c(id integer primary key, mail); create table t({columns});"
    path = sqlite_of(
        tmp_path, f"{script} insert into c values (1,'a'),(2,'a'),(3,'b'); insert into t values (2,'x'),(3,'y')"
    )
    assert "%!ref t.who -> c" in lace.init(path).text
    for rules in (BY_MAIL, f'{BY_MAIL} :- t(tag("z")).'):
        assert lace.run(rules, data=path).resolved["t"].who.tolist() == ["1", "3"]


def test_raw_cells_go_back_into_sqlite_as_they_came(tmp_path):
    rows = "(1,'a','',x'89ff00',9007199254740993), (2,'b',null,null,2.5), (3,'c','x',x'41',1)"
    path = sqlite_of(tmp_path, f"create table c(id, mail, note, photo, n numeric); insert into c values {rows}")
    lace.run(BY_MAIL, data=path).write(tmp_path / "out", format="sqlite", raw=True)
    with closing(sqlite3.connect(tmp_path / "out" / "results.sqlite")) as database:
        found = database.execute("select note, photo, n from resolved_c").fetchall()
    assert found == [("", b"\x89\xff\0", "9007199254740993"), (None, None, "2.5"), ("x", b"A", "1")]


@pytest.mark.parametrize("form", ["csv", "parquet", "xlsx"])
def test_values_that_a_format_cannot_hold_become_text(form, tmp_path):
    values = {
        "interval '14 months 1.5 seconds'": "P14M0DT1.5S",
        "'infinity'::date": "infinity",
        "'-infinity'::timestamptz": "-infinity",
        "'12000-01-02'::date": "12000-01-02",
        "0.1::double + 0.2::double": "0.30000000000000004",
    }
    with duckdb.connect(tmp_path / "d.duckdb") as database:
        database.execute(f"create table c as select 1 id, 'a' mail, {', '.join(values)}")
    lace.run(BY_MAIL, data=tmp_path / "d.duckdb").write(tmp_path / "out", format=form, raw=True)
    if form == "xlsx":
        found = pd.read_excel(tmp_path / "out" / "results.xlsx", "resolved c", dtype=str)
    else:
        path = tmp_path / "out" / "resolved" / f"c.{form}"
        found = pd.read_csv(path, dtype=str) if form == "csv" else pd.read_parquet(path)
    assert list(map(str, found.iloc[0, 2:])) == list(values.values())
