"""`lace learn`, the questions that feed it, and what `lace init` shares with it."""

import csv
import json
import random

import pytest

import lace
from lace import engine
from lace.assist.fake_text import mistyped, person_names
from lace.assist.learn import learn, surveyed
from lace.assist.learner.blocks import Known
from lace.assist.learner.kinds import learners
from lace.spec.opening import load_spec, open_source
from tests.support.helpers import lace_command, write

TOWNS = ["York", "Hull", "Leeds", "Cork", "Bergen", "Ghent"]


def people(count=150, seed=1):
    """Rows, and the person that each is. A third have a twin, who differs in the year alone and is another person."""
    chance, rows, who = random.Random(seed), [], []
    for nth, name in enumerate(person_names(chance, count)):
        town, year = chance.choice(TOWNS), chance.randrange(1930, 2000)
        rows.append([name, town, year])
        who.append(nth)
        if nth % 3 == 0:
            rows.append([mistyped(chance, name), chance.choice(TOWNS), year])
            who.append(nth)
        elif nth % 3 == 1:
            rows.append([name, town, year + 25])
            who.append(count + nth)
    return [[f"p{at}", *row] for at, row in enumerate(rows)], who


def table(header, rows):
    return header + "\n" + "".join(",".join(map(str, row)) + "\n" for row in rows)


@pytest.fixture
def desk(tmp_path):
    rows, who = people()
    (tmp_path / "data").mkdir()
    write(tmp_path / "data", person_csv=table("id,name,town,born", rows))
    truth = [(f"p{at}", f"p{at + 1}") for at in range(len(who) - 1) if who[at] == who[at + 1]]
    write(tmp_path, known_csv=table("left,right", truth))
    lace.init(tmp_path / "data", tmp_path / "spec.lace")
    return tmp_path / "spec.lace", {frozenset(pair) for pair in truth}


def answer(capsys, spec, truth, count):
    asked = json.loads(lace_command(capsys, "label", spec, "--next", count, "--json")[1])
    labels = spec.with_name("labels.csv")
    is_new = not labels.exists()
    with labels.open("a", newline="") as file:
        csv.writer(file).writerows([["left_table", "left_id", "right_table", "right_id", "same"]] * is_new)
        for own in asked:
            same = frozenset([own["left_id"], own["right_id"]]) in truth
            csv.writer(file).writerow([*own.values(), "yes" if same else "no"])
    return asked


def f1(spec):
    """Of the rules alone, without the answers that a run would obey."""
    text = spec.read_text().replace('%!labels "labels.csv"', "")
    spec.with_name("bare.lace").write_text(text)
    return lace.run(spec.with_name("bare.lace"), truth=spec.with_name("known.csv")).summary["f1"]


def test_answers_teach_what_the_data_cannot_show(desk, capsys):
    spec, truth = desk
    assert f1(spec) < 75
    asked = []
    for _ in range(2):
        asked += answer(capsys, spec, truth, 20)
        before = spec.read_text()
        status, diff, notes = lace_command(capsys, "learn", spec)
        assert status == 0 and diff.startswith("--- before") and "--write" in notes and spec.read_text() == before
        assert lace_command(capsys, "learn", spec, "--write")[1] == diff
    assert len({(own["left_id"], own["right_id"]) for own in asked}) == 40
    assert f1(spec) > 92 and lace.check(spec) == [] and len(spec.read_text().splitlines()) <= 60
    assert lace.learn(spec).diff == ""


def test_learning_from_truth(desk):
    spec, _ = desk
    learned = lace.learn(spec, truth=spec.with_name("known.csv"), write=True)
    assert spec.read_text() == learned.text and f1(spec) > 95


def test_answers_for_the_estimate_teach_nothing(desk):
    spec, _ = desk
    rows = "".join(f"person,p{n},person,p{n + 1},no,estimate,0\n" for n in range(40))
    spec.with_name("labels.csv").write_text("left_table,left_id,right_table,right_id,same,purpose,seed\n" + rows)
    assert lace.learn(spec).diff == ""


@pytest.mark.parametrize("newline", ["\n", "\r\n"])
def test_what_the_user_wrote_stays(desk, capsys, newline):
    spec, truth = desk
    above, below = "% Mine:  é\n#const   most = 9000.\n", "\n:- eq(X,Y), weight(X,Y,W),W < -most. % mine"
    spec.write_bytes((above + spec.read_text() + below).replace("\n", newline).encode())
    answer(capsys, spec, truth, 20)
    assert lace.learn(spec, write=True).diff
    text = spec.read_bytes().decode()
    assert text.startswith(above.replace("\n", newline)) and text.endswith(below.replace("\n", newline))
    assert text.count("\n") == text.count(newline) and lace.run(spec).exact

    spec.write_text(spec.read_text().replace("%!strength W", "% Looked at on Monday.\n%!strength W"))
    answer(capsys, spec, truth, 20)
    kept = lace.learn(spec)
    assert kept.diff == "" and "were edited" in kept.notes[0]
    assert "Monday" not in lace.learn(spec, force=True).text


def test_a_spec_of_ones_own_gains_a_block(desk, capsys):
    spec, truth = desk
    own = '%!data "data"\n%!labels "labels.csv"\nweight(X) :- person(id(X)).\n'
    own += "{eq(X,Y)} :- person(id(X), name(N), born(B)), person(id(Y), name(N), born(B)), weight(X).\n"
    spec.write_text(own)
    assert lace.learn(spec).diff == ""
    answer(capsys, spec, truth, 40)
    assert lace.learn(spec, write=True).text.startswith(own) and f1(spec) > 85


def test_a_block_without_an_end(desk, capsys):
    spec, _ = desk
    spec.write_text(spec.read_text().replace("%% end of learned rules", ""))
    status, _, errors = lace_command(capsys, "learn", spec, "--write")
    assert status and "have no end" in errors


def test_the_order_of_rows_does_not_matter(tmp_path):
    rows, texts = people()[0], []
    for _ in range(2):
        write(tmp_path, person_csv=table("name,town,born", [row[1:] for row in rows]))
        texts.append(lace.init(tmp_path).text)
        random.Random(0).shuffle(rows)
    assert texts[0] == texts[1]


@pytest.mark.parametrize("sources", [1, 2, 3])
def test_the_rules_merge_what_the_learner_played_through(tmp_path, sources):
    """Every source numbers its rows from 1, and has its own names for the columns."""
    rows = people(120, sources)[0]
    for nth in range(sources):
        own = [[at + 1, *row[1:]] for at, row in enumerate(rows[nth::sources])]
        write(tmp_path, **{f"t{nth}_csv": table(f"id,name{nth},town,born", own)})
    lace.init(tmp_path, tmp_path / "spec.lace")
    prepared = engine.Engine().open(load_spec(open_source(tmp_path / "spec.lace"), {}))
    [(learner, clustering)] = learners(*surveyed(prepared, Known()), prepared.matcher.runtime, prepared, False)
    ran, played = engine.run(prepared).merges.roots[learner.entities], clustering.roots(clustering.constraints)
    assert len(set(ran)) < len(rows) - 20
    assert len(set(ran)) == len(set(played)) == len(set(zip(ran, played, strict=True)))


def test_columns_are_paired_by_their_values(tmp_path):
    names = person_names(random.Random(2), 60)
    write(tmp_path, shop_csv=table("id,title,price", [[f"s{n}", name, n] for n, name in enumerate(names)]))
    market = [[f"m{n}", f"New {name}", n + 90] for n, name in enumerate(names)]
    write(tmp_path, market_csv=table("id,name,price", market))
    merges = lace.run(lace.init(tmp_path).text).merges
    assert len(merges) >= 55 and (merges.left_id.str[1:] == merges.right_id.str[1:]).all()


def test_what_the_user_knows_of_the_sources_is_kept(tmp_path, capsys):
    rows = [[n, name] for n, name in enumerate(person_names(random.Random(3), 40))]
    write(tmp_path, a_csv=table("id,name", rows[:30]), b_csv=table("id,name", [*rows[20:], [99, rows[39][1]]]))
    spec = tmp_path / "spec.lace"
    lace.init(tmp_path, spec)
    assert "99" not in set(lace.run(spec).merges.right_id)
    assert lace_command(capsys, "learn", spec, "--dirty", "b", "--clean", "a", "--write")[0] == 0
    assert "99" in set(lace.run(spec).merges.right_id) and "clean=a dirty=b" in lace.learn(spec).text
    assert "learned: a b dirty=a,b [" in lace.learn(spec, dirty="A").text
    for options, message in (("--clean c", "no table c"), ("--clean a --dirty a", "both"), ("--ignore x", "column x")):
        status, _, errors = lace_command(capsys, "learn", spec, *options.split())
        assert status and message in errors


def test_an_ignored_column_of_a_side_table_stays_ignored_and_may_go(tmp_path):
    names = person_names(random.Random(3), 40)
    details = [[n, f"{names[n % 40]} secret", names[n % 7]] for n in range(60) for _ in range(2)]
    people = table("id,name", [[n, names[n % 40]] for n in range(60)])
    write(tmp_path, person_csv=people, detail_csv=table("person_id,secret,note", details))
    lace.init(tmp_path, tmp_path / "spec.lace", ignore="detail.secret")
    text = lace.learn(tmp_path / "spec.lace").text
    assert "ignore=detail.secret" in text and text.count("secret") == 1
    write(tmp_path, detail_csv=table("person_id,note", [row[::2] for row in details]))
    assert "secret" not in lace.learn(tmp_path / "spec.lace").text


@pytest.mark.parametrize(
    "names", [["active"], ["empty"], ["sim"], ["eq"], ["weight"], ["near"], ["клиенты", "заказы"], ["not"]]
)
def test_any_file_name_gives_a_draft_that_runs(tmp_path, names):
    for name in names:
        (tmp_path / f"{name}.csv").write_text(table("id,name,text,weight", people(20)[0]), encoding="utf-8")
    assert len(lace.run(lace.init(tmp_path).text).merges)


def test_a_draft_that_merges_nothing_says_so(tmp_path, capsys):
    write(tmp_path, town_csv=table("id,name", enumerate(["York", "Hull", "Yeovil", "Hove", "Bergen"])))
    status, text, errors = lace_command(capsys, "init", tmp_path, "-o", "-")
    assert status == 0 and "warning: " in errors and "% Warning about the first draft: " in text


def test_unrelated_tables_and_question_sheets_are_no_sources(desk, capsys):
    spec, _ = desk
    data = spec.parent / "data"
    alone = lace.run(spec).merges.left_id.tolist()
    write(data, order_csv="id,sum\n1,40\n2,55\n", tool_csv="id,title\n1,Claw hammer\n2,Pine board\n3,Gloss paint\n")
    assert lace_command(capsys, "label", spec, "--sheet", data / "q.csv")[0] == 0
    merges = lace.run(lace.init(data).text).merges
    assert merges[merges.left_table == "person"].left_id.tolist() == alone
    assert (merges.left_table == merges.right_table).all() and "q" not in set(merges.left_table)


def test_sources_with_other_column_names_are_known_by_their_rows(tmp_path):
    rows, _ = people()
    write(tmp_path, a_csv=table("id,name,town,born", rows[::2]), b_csv=table("nr,wer,wo,jahr", rows[1::2]))
    assert "%% learned: a b " in lace.init(tmp_path).text


def test_one_file_is_drafted_without_its_neighbours(desk, capsys):
    spec, _ = desk
    write(spec.parent / "data", other_csv="id,name\n1,Ann\n2,Ann\n")
    assert lace_command(capsys, "init", spec.parent / "data" / "person.csv")[0] == 0
    made = spec.parent / "data" / "person.lace"
    assert '%!data "person.csv"\n%!labels "person-labels.csv"' in made.read_text()
    assert lace.run(made).merges.left_id.tolist() == lace.run(spec).merges.left_id.tolist()


def test_learning_refuses_to_break_a_rule_of_the_user(desk):
    spec, _ = desk
    text = spec.read_text().replace("%!nearest", "%!column person.initial = prefix(name,1)\n%!nearest", 1)
    spec.write_text(text + ":- eq(X,Y), person(id(X),initial(A)), person(id(Y),initial(B)), A != B.\n")
    before = spec.read_text()
    with pytest.raises(lace.UsageError, match=r"would break your line.*no column initial"):
        lace.learn(spec, force=True, write=True)
    assert spec.read_text() == before


def test_a_warm_learner_writes_what_a_cold_one_does(desk, capsys):
    spec, truth = desk
    runner = engine.Engine()
    for _ in range(3):
        answer(capsys, spec, truth, 8)
        warm = learn(runner.open(load_spec(open_source(spec))), Known())
        assert warm.text == lace.learn(spec).text != warm.before
        warm.save(spec)
    assert [len(kept) for kept in runner.store.studied.values()] == [1]
