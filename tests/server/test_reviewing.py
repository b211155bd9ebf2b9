"""Questions, answers, splits and offered changes, through the real server."""

import csv
import json
import random
import re
from urllib.parse import unquote

import pytest

import lace
from tests.cli.test_learning import people, table
from tests.support.editor import Editor, until
from tests.support.helpers import write

# Two triangles, tied by c = d alone, and a sure pair.
BRIDGED = """\
%!sim s = given
t(a,ann). t(b,ann). t(c,anne). t(d,anna). t(e,anna). t(f,anna). t(g,bob). t(h,bob). t(i,"annie hall").
s(ann,anne,95). s(anne,anna,81). s("annie hall",anne,78).
{eq(X,Y)} :- t(X,A), t(Y,B), s(A,B,S), S >= 80.
"""


def ids(item):
    return "".join(sorted(record["id"] for record in item["records"]))


async def clusters(spec):
    await spec.command("run")
    return sorted(map(ids, (await spec.command("browse"))["items"]))


def answers(folder, name="labels.csv"):
    with (folder / name).open(newline="") as file:
        return [(row["left_id"], row["right_id"], row["same"]) for row in csv.DictReader(file)]


async def test_a_cluster_shows_its_values_and_its_weakest_bridge(editor):
    spec = editor.open("a.lace", BRIDGED)
    doubtful, sure = (await spec.command("browse"))["items"]
    cluster = doubtful["cluster"]
    assert (ids(doubtful), ids(sure), "cluster" in sure) == ("abcdef", "gh", False)
    assert cluster["values"][0]["values"] == [["anna", 3], ["ann", 2], ["anne", 1]]
    assert (cluster["sides"], cluster["bridgeLinks"], cluster["bridge"]["left"]["id"]) == ([3, 3], 3, "c")
    drawing = cluster["drawing"]
    assert sorted(drawing["ids"][: drawing["apart"]]) == ["d", "e", "f"] and len(drawing["links"]) == 9
    assert (await spec.command("overview"))["reductions"] == [{"kind": "t", "rows": 9, "things": 3}]


async def test_a_card_leads_with_the_columns_that_are_filled(editor):
    write(editor.folder, t_csv="id,note,name\na,new,ann\nb,,ann\nc,,bob\n")
    spec = editor.open("a.lace", '%!data "t.csv"\n{eq(X,Y)} :- t(X,_,N), t(Y,_,N).')
    [item] = (await spec.command("browse"))["items"]
    assert item["records"][0]["cells"] == [["name", "ann"], ["note", "new"]]


async def test_a_split_and_a_record_taken_out_go_to_the_labels_and_can_be_taken_back(editor):
    spec = editor.open("a.lace", BRIDGED)
    for _ in range(2):
        split = await spec.command("split", id="a")
        assert answers(editor.folder) == [("c", other, "no") for other in "def"]
        assert list(map(ids, (await spec.command("about", ids=["c", "d", "d"]))["items"])) == ["abc", "def"]
        taken = await spec.command("split", id="e", alone=True)
        assert await clusters(spec) == ["abc", "df", "gh"]
        await spec.command("retract", rows=split["rows"] + taken["rows"])
        assert await clusters(spec) == ["abcdef", "gh"]
    assert spec.text.count("%!labels") == 1
    spec.replace("{eq(X,Y)}", "eq(X,Y)")
    await spec.command("run")
    assert "A hard rule ties" in (await spec.command("split", id="a"))["message"] and not answers(editor.folder)


async def test_only_a_few_answers_of_a_large_split_are_learned_from(editor):
    spec = editor.open("a.lace", "t(1..12,x).\n{eq(X,Y)} :- t(X,V), t(Y,V).")
    await spec.command("split", id="5", alone=True)
    [alone] = (await spec.command("about", ids=["5"]))["items"]
    assert (alone["size"], len(answers(editor.folder))) == (1, 11)
    assert (await spec.command("overview"))["review"]["answers"] == {"taught": 3, "drawn": 0, "judging": 11}


async def test_a_decision_replaces_the_statement_of_an_earlier_release(editor):
    spec = editor.open()
    spec.set(spec.text + '\n% Decided for one pair.\neq(X,Y) :- book(id(X)), book(id(Y)), X = "b11", Y = "b12".\n')
    assert (await spec.command("explain", left="b11", right="b12"))["status"] == "merged"
    for merge in (False, True, False):
        await spec.command("decide", left="b12", right="b11", merge=merge)
        [item] = (await spec.command("about", ids=["b11", "b12"]))["items"]
        assert (item["pairs"][0]["level"] is not None, item["pairs"][0]["answer"]) == (merge, merge)
    assert '"b11"' not in spec.text and answers(editor.folder)[-1] == ("b12", "b11", "no")


async def test_search_finds_an_unmerged_record_with_its_nearest_rows(editor):
    spec = editor.open("a.lace", BRIDGED)
    merged, alone = (await spec.command("browse", text="ann"))["items"]
    assert (ids(merged), ids(alone), len(alone["rivals"])) == ("abcdef", "i", 3)
    assert [pair["level"] for pair in alone["alternatives"]] == [None] * 3
    scores = [pair["score"] for pair in alone["alternatives"]]
    assert scores == sorted(scores, reverse=True) and scores[-1] > 0


async def test_errors_against_answers_have_a_cause_and_an_edit(editor):
    spec = editor.open("a.lace", BRIDGED)
    await spec.command("decide", left="c", right="i", merge=True)
    await spec.command("decide", left="c", right="d", merge=False)
    await spec.command("run")
    [missed], [wrong] = [(await spec.command("causes", view=view))["causes"] for view in ("missed", "wrong")]
    assert (missed["text"], missed["pairs"], missed["line"]) == ("The score of column_2 is under 80", 1, 5)
    assert (missed["edit"]["title"], wrong["edit"]["text"]) == ("Lower 80 to 78, for 1 of them", "82")
    assert ids((await spec.command("browse", view="missed", cause=0))["items"][0]) == "ci"
    assert (await spec.command("explain", left="c", right="i", unaided=True))["status"] == "underivable"
    await spec.command("moveBound", edit=missed["edit"])
    assert "S >= 78." in spec.text and (await spec.command("browse", view="missed"))["total"] == 0
    spec.set(" " + spec.text)
    assert "edited since" in (await spec.command("moveBound", edit=wrong["edit"]))["message"]


@pytest.fixture
async def panel(client, shop):
    for method in ("lace/status", "lace/showDiff", "lace/show"):
        client.feature(method)(lambda _params: None)
    return await Editor.start(client, shop, panel=True)


async def test_the_threshold_hover_links_to_the_pairs_that_it_counts(panel):
    spec = panel.open("a.lace", BRIDGED)
    links = re.findall(r"\[(\d+)\]\(command:lace.showResults\?([^)]*)\)", await spec.hover("S >= 8|0"))
    assert len(links) > 5
    for count, argument in links:
        scored = json.loads(unquote(argument))[0]["scored"]
        page = await spec.command("browse", view="scored", scored=scored)
        assert page["pairs"] == int(count)
        assert all(scored["least"] <= item["pairs"][0]["score"] <= scored["most"] for item in page["items"])


async def test_from_one_file_to_learned_rules_and_an_estimate(panel):
    rows, who = people()
    write(panel.folder, people_csv=table("id,name,town,born", rows))
    source = (panel.folder / "people.csv").as_uri()
    made = [await panel.open("none.lace", "").command("specFor", source=source) for _ in range(2)]
    assert made[0] == made[1] == {"uri": (panel.folder / "people.lace").as_uri()}
    spec = panel.open("people.lace")
    await spec.command("run")

    async def answer(count, **options):
        for question in (await spec.command("questions", count=count, **options))["questions"]:
            left, right = (who[int(question[side]["id"][1:])] for side in ("left", "right"))
            await spec.command("answer", row=question["row"], same="yes" if left == right else "no")

    async def review(key):
        found = (await spec.command("overview"))["review"]
        return not found["busy"] and found.get(key)

    for _ in range(4):
        await answer(10)
    assert len(set(answers(panel.folder, "people-labels.csv"))) == 40
    await until(lambda: review("settling"))
    assert (await review("offer"))["title"] == "Lace has learned new rules from 40 answers."
    before, offered = spec.text, (await spec.command("proposal"))["text"]
    assert offered == lace.learn(panel.folder / "people.lace").text != before
    await spec.command("settle", accept=True)
    assert spec.text == offered and not await review("offer")

    while (await spec.command("questions", count=0, estimate=True))["remaining"]:
        await answer(50, estimate=True)
    (panel.folder / "people.lace").write_text(spec.text)

    async def complete():
        found = await review("estimate")
        return found and not found["unanswered"] and found

    estimate = await until(complete)
    assert estimate == lace.estimate(panel.folder / "people.lace").to_json()
    await spec.command("export", folder=(panel.folder / "out").as_uri())
    report = (panel.folder / "out" / "report.html").read_text(encoding="utf-8")
    assert f"{estimate['used']} random answers: precision {estimate['precision']['value']:.1f}% (95% interval" in report

    await answer(1, estimate=True)
    await answer(3)
    now = lace.estimate(panel.folder / "people.lace").to_json()
    assert (await spec.command("overview"))["review"].get("estimate", now) == now
    assert await until(lambda: review("estimate")) == now


async def test_the_report_counts_the_merges_that_answers_made(editor):
    spec = editor.open("a.lace", BRIDGED)
    for left, right in ("ci", "gh"):
        await spec.command("decide", left=left, right=right, merge=True)
    await spec.command("export", folder=(editor.folder / "out").as_uri())
    report = (editor.folder / "out" / "report.html").read_text(encoding="utf-8")
    assert "Answers made 2 merges, 1 of which no rule made." in report and "stimate" not in report


@pytest.mark.parametrize("accept", [False, True])
async def test_an_offer_that_is_settled_while_lace_learns_more(panel, accept):
    rows, who = people()
    write(panel.folder, people_csv=table("id,name,town,born", rows))
    await panel.open("none.lace", "").command("specFor", source=(panel.folder / "people.csv").as_uri())
    spec = panel.open("people.lace")
    questions = (await spec.command("questions", count=21))["questions"]

    async def answer(count):
        for question in (questions.pop() for _ in range(count)):
            left, right = (who[int(question[side]["id"][1:])] for side in ("left", "right"))
            await spec.command("answer", row=question["row"], same="yes" if left == right else "no")

    async def review(key):
        return (await spec.command("overview"))["review"].get(key)

    async def idle():
        return not await review("busy")

    await answer(10)
    await until(lambda: review("offer"))
    await answer(10)
    assert await until(lambda: review("busy")) == "learning"
    await spec.command("settle", accept=accept)
    await until(idle)
    assert not await review("offer")
    if not accept:
        await answer(1)
    assert f"from {21 - accept} answers" in (await until(lambda: review("offer")))["title"]


async def test_an_accepted_change_keeps_the_line_ends(panel):
    spec = panel.open()
    spec.set(spec.text.replace("sim(N1,N2,S), S >= 90.", "sim(N1,N2,S), S >= 100.").replace("\n", "\r\n"))
    await spec.command("tune")
    offered = (await spec.command("proposal"))["text"]
    await spec.command("settle", accept=True)
    assert spec.text == offered and "S >= 100" not in offered


async def test_an_offer_lapses_when_the_spec_is_edited(panel):
    spec = panel.open()
    spec.replace("sim(N1,N2,S), S >= 90.", "sim(N1,N2,S), S >= 100.")
    await spec.command("tune")
    assert "takes F1 from" in (await spec.command("overview"))["review"]["offer"]["title"] and not panel.messages
    assert "S >= 100" in spec.text and "S >= 100" not in (await spec.command("proposal"))["text"]
    spec.set(spec.text + "\n")
    assert "offer" not in (await spec.command("overview"))["review"]
    assert "edited since" in (await spec.command("settle", accept=True))["message"]


async def test_a_warm_worker_gives_the_pages_and_reasons_of_a_cold_one(editor):
    chance, warm = random.Random(0), editor.open()
    whole = warm.text
    statements = re.findall(r"^(?:\{?eq|:-)[^%]*?\.$", whole, re.MULTILINE)
    assert len(statements) == 6

    async def everything(spec):
        if "error" in (found := await spec.command("run")):
            return found["error"]
        views = ("clusters", "wrong", "missed", "contested", "blocked")
        pairs = [("b3", "b4"), ("b11", "b12"), ("b5", "b7"), ("b6", "b7"), ("a1", "a3"), ("a1", "a7"), ("p1", "p5")]
        pages = [await spec.command("browse", view=view) for view in views]
        causes = [await spec.command("causes", view=view) for view in views[1:3]]
        reasons = [await spec.command("explain", left=left, right=right, quiet=True) for left, right in pairs]
        return json.dumps([pages, causes, reasons]).replace(spec.uri.rpartition("/")[2], "")

    for turn in range(12):
        text = re.sub(r">= \d+", lambda _: f">= {chance.randint(70, 100)}", whole)
        for statement in chance.sample(statements, chance.randrange(3)):
            text = re.sub(re.sub(r">=\\ \d+", r">= \\d+", re.escape(statement)), "", text)
        warm.set(text)
        assert await everything(warm) == await everything(editor.open(f"cold{turn}.lace", text)), text
