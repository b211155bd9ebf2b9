"""Tables whose headers the server must leave to a worker: large JSON, and database servers."""

import json

import psycopg

from tests.support.postgres import PASSWORD, postgres


async def test_the_columns_of_a_large_json_file_come_from_the_checker(editor):
    records = [{"id": n, "name": f"n{n // 2}"} for n in range(20_000)] + [{"id": "z", "late": 1}]
    (editor.folder / "t.jsonl").write_text("".join(json.dumps(own) + "\n" for own in records))
    spec = editor.open("a.lace", '%!data "."\neq(X,Y) :- t(id(X),name(N),late(_)), t(id(Y),name(N)), not empty(N).')
    assert (await spec.command("run"))["merges"] == 10_000
    assert not (await spec.command("overview"))["stale"] and "late" in await spec.complete("t(id(Y),|name")
    spec.replace("late(_)", "lata(_)")
    await spec.problems("unknown-column")
    assert not any("pyarrow" in own.path or "numpy" in own.path for own in editor.process.memory_maps())


async def test_the_editor_asks_before_it_first_connects(editor):
    with postgres() as url, psycopg.connect(url, password=PASSWORD, autocommit=True) as connection:
        connection.execute("CREATE TABLE t AS VALUES (1, 'a'), (2, 'a')")
        editor.client.agrees = False
        spec = editor.open("a.lace", f'%!data "{url}"\n{{eq(X,Y)}} :- t(X,A), t(Y,B), sim(A,B,S), S >= 90.')
        await spec.hover("S >= 9|0")
        assert "not been allowed" in (await spec.command("questions", count=1))["message"]
        assert (await spec.command("run"))["error"] == "untrusted"
        editor.client.agrees = True
        assert (await spec.command("run"))["merges"] == 1
        connection.execute("INSERT INTO t VALUES (3, 'a')")
        assert (await spec.command("run"))["merges"] == 3
        assert sum("Connect to it" in message for message in editor.messages) == 2
