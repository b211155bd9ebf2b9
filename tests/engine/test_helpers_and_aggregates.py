"""What helpers, arithmetic and aggregates mean, and how they are explained."""

import clingo
import pytest

import lace
from lace import engine
from lace.spec.opening import load_spec
from lace.spec.source import Source
from tests.support.helpers import lace_command, pairs, write

PEOPLE = """\
%!table person key=id columns="id,name,born,phone,firm"
%!table firm key=id columns="id,name"
%!sim edits = levenshtein
firm(f1,"Alder Mills"). firm(f2,"Alder Mill").
person(p1,"Ines Marlow",1980,111,f1). person(p2,"Inez Marlowe",1981,111,"").
person(p3,"Otto Vance",1975,999,f1). person(p4,"Oto Vanse",1979,999,f2).
person(p5,"Pia Roe",1990,999,""). person(p6,"Pia Roe",1950,999,"").
{eq(X,Y)} :- firm(X,A), firm(Y,B), edits(A,B,S), S >= 90.
shared(P) :- person(_,_,_,P,_), #count{ Z : person(Z,_,_,P,_) } > 3.
%!trace_rule {"% and % weigh %", X, Y, W}.
weight(X,Y,W) :- person(X,N1,B1,P1,F1), person(Y,N2,B2,P2,F2),
                 W = #sum{ S,name : edits(N1,N2,S);
                           20,born : |B1-B2| <= 1;
                           -90,born : |B1-B2| > 10;
                           40,phone : P1 = P2, not empty(P1), not shared(P1);
                           25,firm : eq(F1,F2) }.
{eq(X,Y)} :- weight(X,Y,W), W >= 100.
"""


def by_clingo(text):
    control = clingo.Control(["--heuristic=Domain", "--warn=none"])
    control.add(text)
    control.ground()
    with control.solve(yield_=True) as models:
        shown = next(iter(models)).symbols(shown=True)
    return sorted("-".join(sorted(str(end).strip('"') for end in atom.arguments)) for atom in shown)


def test_a_proof_passes_through_a_helper_and_lists_each_term():
    result = lace.run(PEOPLE)
    assert pairs(result) == by_clingo(lace.export(PEOPLE)) == ["f1-f2", "p1-p2", "p3-p4"]
    proof = result.explain("p3", "p4").proof
    helper, merge = proof.children
    assert (proof.level, helper.kind, merge.level) == (2, "helper", 1)
    assert helper.text == "weight(“p3”, “p4”, 105): p3 and p4 weigh 105"
    total = helper.children[-1]
    assert (total.kind, total.text, total.score, total.needs) == ("sum", "sum 105, needs 100", 105, 100)
    assert [(term.score, term.text.partition(":")[0]) for term in total.children] == [
        (80, "+80 name"),
        (25, "+25 firm"),
    ]


def test_a_why_not_says_which_terms_are_missing():
    [reason] = [own for own in lace.run(PEOPLE).explain("p5", "p6").reasons if "line 17" in own.text]
    [total] = reason.children[0].children
    assert reason.children[0].text == "weight is 10, but line 17 needs W >= 100"
    assert [term.text for term in total.children] == [
        "+100 name: similar name (score 100)",
        "-90 born: born over 10 apart (1990, 1950)",
        "missing +20 born: born is 1990 and 1950, but line 13 needs |B1-B2| <= 1",
        "missing +40 phone: shared(999) holds, but line 15 needs not shared(P1)",
        "missing +25 firm: eq(F1,F2) is false, since a reference is empty",
    ]


def test_a_helper_that_only_tests_is_worked_out_for_joined_pairs_alone():
    rows = "".join(f't({n},{n // 2},"name number {n}").' for n in range(400))
    text = f"{rows}\nalike(A,B) :- sim(A,B,S), S >= 60.\n{{eq(X,Y)}} :- t(X,K,A), t(Y,K,B), alike(A,B)."
    prepared = engine.Engine().open(load_spec(Source(text)))
    assert engine.run(prepared).merges.count() == prepared.budget.work["pairs scored"] == 200


def test_the_branches_of_a_rule_count_as_one_rule():
    text = """t(1,a,x). t(2,a,x). t(3,b,x). t(4,c,y).
    close(X,Y) :- t(X,N,_), t(Y,N,_).
    close(X,Y) :- t(X,_,N), t(Y,_,N).
    eq(X,Y) :- close(X,Y)."""
    result = lace.run(text)
    assert [(rule["line"], rule["merges"], rule["only"]) for rule in result.summary["rules"]] == [(4, 3, 3)]
    assert set(result.merges.rules) == {"4"}


def test_an_id_keeps_its_table_through_a_helper():
    text = """%!table a key=id columns="id,name,zip"
    %!table b key=id columns="id,name,zip"
    a(1,ann,10). a(2,bo,20). b(1,bo,10). b(2,bo,20).
    name(X,N) :- a(X,N,_).
    name(X,N) :- b(X,N,_).
    zip(X,Z) :- a(X,_,Z).
    zip(X,Z) :- b(X,_,Z).
    eq(X,Y) :- name(X,N), name(Y,N), zip(X,Z), zip(Y,Z), #count{ W : name(W,N) } = 3."""
    assert lace.run(text).merges.iloc[:, :4].to_numpy().tolist() == [["a", "2", "b", "2"]]


def test_tables_that_describe_the_same_ids_stay_joined_through_a_helper():
    text = """%!table person key=id columns="id"
    %!table mail key=id columns="id,text"
    %!table phone key=id columns="id,text"
    person(1;2;3). mail(1,x). mail(3,y). phone(2,x).
    contact(X,C) :- mail(X,C).
    contact(X,C) :- phone(X,C).
    eq(X,Y) :- person(X), person(Y), contact(X,C), contact(Y,C)."""
    assert pairs(lace.run(text)) == ["1-2"]


@pytest.mark.parametrize(
    ("body", "merged"),
    [
        ("t(X,A), t(Y,A+1)", ["a-b"]),
        ("t(X,A), t(Y,B), B = A/2, B < 0", ["c-d"]),
        ("t(X,A), t(Y,B), B+2 = A\\2, A < 0", ["c-d"]),
        ("t(X,(4;-7)), t(Y,x)", ["a-c", "a-f", "c-f"]),
        ("t(X,4), t(Y,-5..0)", ["a-d"]),
        ("t(X,4;X,5), t(Y,x)", ["a-b", "a-f", "b-f"]),
        ("t(X,A), t(Y,B), A < B-0 < A+2", ["a-b"]),
        ("t(X,4), t(Y,B), 2**2 < B < 2+3", ["a-e"]),
        ("t(X,A), t(Y,B), A+0 < B, B < A+1", ["a-e"]),
        ("t(X,A), t(Y,B), A = 4, B = A/0", []),
        ("t(X,x), t(Y,B), B = #sum{ V,Z : t(Z,V), V < 5 } + 0", None),
        ("t(X,x), t(Y,B), B-3 = T, T = #sum{ V,Z : t(Z,V), V < 5 }", ["d-f"]),
        ("t(X,x), t(Y,B), 2 #count{ Z : t(Z,V), V < B } 2", ["a-f"]),
        ("t(X,4), t(Y,5), #min{ V : t(_,V), V = none } > B, t(_,B)", ["a-b"]),
        ("t(X,4), t(Y,B), wanted(B)", ["a-b", "a-c", "b-c"]),
        ("t(X,4), t(Y,low-1)", ["a-c"]),
    ],
)
def test_arithmetic_has_the_meaning_that_clingo_gives_it(body, merged):
    facts = '#const low = -2*n. #const n = 3. t(a,4). t(b,5). t(c,-7). t(d,-3). t(e,"4.5"). t(f,x).'
    text = f"{facts}\n%!allow odd-data\neq(X,Y) :- {body}.\n" + "wanted(2+3). wanted(V) :- t(_,V), V < -5." * (
        "wanted" in body
    )
    if merged is None:
        assert [found.code for found in lace.check(text)] == ["syntax"]
    elif "V = none" in body:
        assert pairs(lace.run(text)) == merged
    else:
        assert pairs(lace.run(text)) == by_clingo(lace.export(text)) == merged


def test_large_numbers_are_exact_and_refused_by_export():
    text = "t(a,90071992547409931). t(b,90071992547409932). t(c,7).\neq(X,Y) :- t(X,A), t(Y,B), B-A = 1.\n"
    assert pairs(lace.run(text + "eq(X,Y) :- t(X,A), t(Y,7), A*A != 0.")) == ["a-b"]
    with pytest.raises(lace.SpecError, match="which clingo cannot hold"):
        lace.export(text)


RIVALS = """%!table ours key=id columns="id"
%!table theirs key=id columns="id"
ours(o). theirs(a;b). worth(o,a,300). worth(o,b,70000).
@
{eq(X,Y)} :- ours(X), theirs(Y), W = #sum{ V : worth(X,Y,V) }, W >= 100.
:- eq(X,Y), theirs(X), theirs(Y), X != Y.
"""


def test_the_default_solution_takes_the_heaviest_sums_first_where_a_rule_names_its_strength():
    assert pairs(lace.run(RIVALS.replace("@", ""))) == ["a-o"]
    assert pairs(lace.run(RIVALS.replace("@", "%!strength W"))) == ["b-o"]


def test_a_constraint_on_the_size_of_clusters():
    text = "t(1..5).\n{eq(X,Y)} :- t(X), t(Y).\n:- t(X), #count{ Y : t(Y), eq(X,Y) } > 3.\n"
    result = lace.run(text)
    assert pairs(result) == ["1-2", "1-3", "2-3", "4-5"]
    assert result.summary["constraints"][0]["blocked"] == 6
    assert len(list(lace.solutions(text))) == 10


def test_distance_in_metres():
    text = """%!sim apart = metres
    shop(1,"51.4779,-0.0001"). shop(2,"51.4779,0.0001"). shop(3,"51.4790,0.0001"). shop(4,"").
    {eq(X,Y)} :- shop(X,P), shop(Y,Q), apart(P,Q,M), M <= 100."""
    result = lace.run(text)
    assert pairs(result) == by_clingo(lace.export(text)) == ["1-2"]
    assert [node.score for node in result.explain(1, 2).proof.walk() if node.kind == "score"] in ([13], [14])
    assert "distance in metres is 122, but line 3 needs M <= 100" in str(result.explain(2, 3))


def test_tune_moves_the_bound_of_a_sum(tmp_path, capsys):
    rows = "".join(f"{n},{n // 2},{100 + 30 * (n // 2 % 2)}\n" for n in range(80))
    truth = "".join(f"{n},{n + 1}\n" for n in range(2, 80, 4))
    rule = "{eq(X,Y)} :- t(X,K,A), t(Y,K,B), #sum{ A,one : X < Y; B,other : X < Y } >= 190.\n"
    (tmp_path / "data").mkdir()
    write(tmp_path / "data", t_csv=f"id,k,v\n{rows}")
    spec = write(tmp_path, truth_csv=truth, spec_lace=f'%!data "data"\n%!truth "truth.csv"\n{rule}')
    assert lace_command(capsys, "tune", spec, "--write")[0] == 0
    assert lace.run(spec).summary["f1"] == 100
