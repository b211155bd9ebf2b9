"""`lace init`, `lace generate` and `lace tune`."""

import csv
import json
import shutil
from collections import Counter

import openpyxl
import pandas as pd
import pytest

import lace
from lace.assist.generate import generate
from tests.support.helpers import lace_command, pairs, write
from tests.support.shared import DATA, ROOT, needs_data


def drafted(capsys, folder, target, *options):
    assert lace_command(capsys, "init", folder, "-o", target, *options)[0] == 0
    assert lace.check(target) == []
    assert lace_command(capsys, "fmt", "--check", target)[0] == 0
    return target


CUSTOMERS = [
    ["Full name", "E-mail", "Town"],
    ["Mirela Osterwick", "mirela@example.org", "Leeds"],
    ["Tobias Quillfeather", "tq@example.net", "Cork"],
    ["Mirela Osterwik", "mirela@example.org", "Leeds"],
    ["Hanne Brekke", "NULL", "Bergen"],
    ["Inés Valdorrey", "NULL", "Leeds"],
    ["Ruben Achterberg", "ruben.a@example.com", "Cork"],
]


def test_init_on_one_small_sheet_without_ids(tmp_path, capsys):
    book = openpyxl.Workbook()
    for row in CUSTOMERS:
        book.active.append(row)
    book.save(tmp_path / "My Customers.xlsx")
    spec = drafted(capsys, tmp_path, tmp_path / "spec.lace")
    assert 'null(e_mail)="NULL"' in spec.read_text() and pairs(lace.run(spec)) == ["1-3"]
    status, _, errors = lace_command(capsys, "init", tmp_path)
    assert status == 1 and "exists" in errors


def test_init_on_two_sources_with_different_headers(tmp_path, capsys):
    rows = [row for row in CUSTOMERS[1:] if row[0] != "Mirela Osterwik"]
    crm = "id,name,mail,town\n" + "".join(f"{n},{','.join(row)}\n" for n, row in enumerate(rows))
    shop = "id,customer,email,city\n" + "".join(f"{n},{','.join(row)}\n" for n, row in enumerate(rows[2::-1]))
    write(tmp_path, crm_csv=crm, shop_csv=shop)
    merges = lace.run(drafted(capsys, tmp_path, tmp_path / "spec.lace")).merges
    assert merges[["left_id", "right_id"]].to_numpy().tolist() == [["0", "2"], ["1", "1"], ["2", "0"]]


def test_init_on_related_tables(tmp_path, capsys):
    generate(tmp_path / "data", 6000, 0.2, 1)
    shutil.move(tmp_path / "data" / "truth", tmp_path / "truth")
    spec = drafted(capsys, tmp_path / "data", tmp_path / "spec.lace")
    assert "%!ref song.album_id -> album" in spec.read_text()
    assert lace.run(spec, truth=tmp_path / "truth").summary["f1"] > 85


def test_init_on_tables_too_short_to_learn_from(tmp_path, capsys):
    shop = ROOT / "specs" / "bookshop"
    summary = lace.run(drafted(capsys, shop / "data", tmp_path / "spec.lace"), truth=shop / "truth").summary
    assert summary["precision"] == 100 and all(kind["recall"] >= 60 for kind in summary["kinds"])


def test_init_drops_rules_that_an_identifier_contradicts(tmp_path, capsys):
    firsts, lasts = ["Jennifer", "Christopher", "Karen", "Michael", "Ola", "Ben"], ["Davis", "Moore", "Lopez", "Marsh"]
    people = [f"{a} {b},{a}.{b}@example.org,{['York', 'Hull'][len(a + b) % 2]}" for a in firsts for b in lasts]
    write(tmp_path, t_csv="name,email,city\n" + "\n".join(people + people[:3]))
    assert pairs(lace.run(drafted(capsys, tmp_path, tmp_path / "spec.lace"))) == ["1-25", "2-26", "27-3"]


def test_init_with_nothing_to_go_by(tmp_path, capsys):
    write(tmp_path, t_csv="id,name\n1,Ada\n")
    assert pairs(lace.run(drafted(capsys, tmp_path, tmp_path / "spec.lace"))) == []
    write(tmp_path, t_csv="id,name\n")
    assert "no table there has rows" in lace_command(capsys, "init", tmp_path, "--force")[2]


@needs_data
@pytest.mark.parametrize(("name", "f1"), [("dblp-acm", 95), ("imdb", 90), ("cora", 80)])
def test_init_on_public_data(name, f1, tmp_path, capsys):
    spec = drafted(capsys, DATA / name, tmp_path / "spec.lace")
    assert lace.run(spec, truth=DATA / name / "truth").summary["f1"] >= f1


@needs_data
def test_init_with_the_cluster_column_withheld(tmp_path, capsys):
    spec = drafted(capsys, DATA / "restaurants", tmp_path / "spec.lace", "--ignore", "unique_id")
    assert spec.read_text().count("unique_id") == 1 and "ignore=restaurants.unique_id" in spec.read_text()
    spec.write_text(spec.read_text() + "%!truth restaurants.unique_id\n")
    assert lace.run(spec).summary["f1"] >= 80


def test_generate(tmp_path, capsys):
    for name, seed in (("a", 1), ("b", 1), ("c", 2)):
        assert (
            lace_command(capsys, "generate", tmp_path / name, "--rows", 5000, "--duplicates", 0.3, "--seed", seed)[0]
            == 0
        )
    songs = [(tmp_path / name / "song.csv").read_bytes() for name in "abc"]
    assert songs[0] == songs[1] != songs[2]
    tables = {name: pd.read_csv(tmp_path / "a" / f"{name}.csv", dtype=str) for name in ("artist", "album", "song")}
    assert sum(map(len, tables.values())) == 5000 and set(tables["song"].album_id) <= set(tables["album"].id)
    with (tmp_path / "a" / "truth" / "song.csv").open() as file:
        truth = list(csv.reader(file))[1:]
    assert max(Counter(member for pair in truth for member in pair).values()) == 3
    assert len({right for _, right in truth}) == 0.3 * len(tables["song"])
    given = Counter(name.split()[0] for name in tables["artist"].name)
    assert given.most_common(1)[0][1] >= 8
    result = lace.run(tmp_path / "a" / "spec.lace")
    assert not result.warnings and result.summary["f1"] > 90 and len(result.summary["levels"]) > 2
    assert result.summary["constraints"][0]["blocked"] > 0
    assert "exists" in lace_command(capsys, "generate", tmp_path / "a")[2]


def test_tune_improves_the_clusters_that_it_did_not_see_and_judges_rules(tmp_path, capsys):
    generate(tmp_path, 3000, 0.3, 0)
    spec = tmp_path / "spec.lace"
    useless = "{eq(X,Y)} :- album(id(X), barcode(B)), album(id(Y), barcode(B)), not empty(B).\n"
    harmful = "{eq(X,Y)} :- song(id(X), seconds(L), position(1)), song(id(Y), seconds(L), position(1)), L < 999.\n"
    text = spec.read_text().replace("near = 90", "near = 100") + useless + harmful
    spec.write_text(text)
    before = lace.run(spec).summary["f1"]
    report = json.loads(lace_command(capsys, "tune", spec, "--json")[1])
    assert spec.read_text() == text and report["before"]["whole"] == before
    assert report["after"]["held_out"] > report["before"]["held_out"] + 5
    last = len(text.splitlines())
    assert {rule["line"]: rule["verdict"] for rule in report["rules"]}.items() >= {
        last - 1: "adds nothing",
        last: "does harm",
    }.items()
    assert "Written to the spec." in lace_command(capsys, "tune", spec, "--write")[1]
    assert lace.run(spec).summary["f1"] == report["after"]["whole"]


@pytest.mark.parametrize("rule", ["%!strength W\n{eq(X,Y)} :-", "{eq(X,Y)} :- %!strength W\n"])
def test_tune_judges_a_rule_with_a_strength(tmp_path, rule):
    text = f'%!data "."\n%!truth p.thing\n{rule} p(X,N,_), p(Y,N,_), W = 5.\neq(X,Y) :- p(X,_,T), p(Y,_,T).\n'
    spec = write(tmp_path, p_csv="id,name,thing\n1,Ann,a\n2,Ann,a\n3,Bo,b\n4,Bob,b\n", spec_lace=text)
    assert [own["verdict"] for own in lace.tune(spec)["rules"]] == ["adds nothing"]


def test_the_examples_are_formatted(capsys):
    specs = [*(ROOT / "specs").rglob("*.lace"), *(ROOT / "engine").rglob("*.lace")]
    assert lace_command(capsys, "fmt", "--check", *specs)[:2] == (0, "")
