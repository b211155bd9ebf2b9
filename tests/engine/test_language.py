"""What specs mean, in the corners that the random cases do not reach."""

import clingo
import pytest

import lace
from lace.engine import Engine
from lace.spec.opening import load_spec
from lace.spec.source import Source
from lace.spec.wording import Wording
from tests.support.helpers import pairs, write

PEOPLE = 'p(a,ann,1965). p(b,ann,"1965"). p(c,bob,999). p(d,bob,"1000.5"). p(e,bobby,"").\n'
SAME_NAME = "eq(X,Y) :- p(X,N,_), p(Y,N,_)"


def exported(spec, **options):
    """The merges in the first answer set of plain clingo."""
    control = clingo.Control(["--heuristic=Domain"])
    control.add(lace.export(spec, **options))
    control.ground()
    with control.solve(yield_=True) as models:
        atoms = next(iter(models)).symbols(shown=True)
    terms = [
        [term.arguments[1] if term.type == clingo.SymbolType.Function else term for term in atom.arguments]
        for atom in atoms
    ]
    return sorted("-".join(sorted(str(term).strip('"') for term in pair)) for pair in terms)


@pytest.mark.parametrize(
    ("rules", "expected"),
    [
        ('eq(X,Y) :- p(X,_,1965), p(Y,_,"1965").', ["a-b"]),
        ("eq(X,Y) :- p(X,N,A), p(Y,N,B), A < B.", ["c-d"]),
        ("eq(X,Y) :- p(X,_,A), p(Y,_,_), A > 5000, Y = a.", ["a-e"]),
        ("eq(X,Y) :- p(X,M,_), p(Y,N,_), sim(M,N,100).", ["a-b", "c-d"]),
        ("eq(X,Y) :- p(X,M,_), p(Y,N,_), sim(M,N,S), 80 < S < 100.", ["c-d", "c-e", "d-e"]),
        ("eq(X,Y) :- p(X,M,_), p(Y,N,_), sim(M,bobbi,S), sim(N,bobbi,S), S >= 80.", ["c-d"]),
        ("eq(X,Y) :- p(X,M,_), p(Y,N,_), sim(M,N,S), not sim(M,N,100), S > 0.", ["c-d", "c-e", "d-e"]),
        ("eq(X,Y) :- p(X,M,_), p(Y,N,_), sim(M,N,S), T = S, T >= 95.", ["a-b", "c-d"]),
        (f"{SAME_NAME}, N = ann. eq(a,c).", ["a-b", "a-c", "b-c"]),
        (f"{SAME_NAME}, eq(X,c).", ["c-d"]),
        ("{eq(X,Y)} :- p(X,N,_), p(Y,N,_). :- eq(d,c).", ["a-b"]),
        (f"{SAME_NAME}, eq(X,_), not p(X,_,999), not p(Y,_,999).", ["a-b"]),
        (f"{SAME_NAME}, 1 > 2.", []),
        ("eq(X,Y) :- p(X,M,_), p(Y,N,_), sim(M,N,S), S >= 690.", []),
        (f"empty(bob). {SAME_NAME}, not empty(N).", ["a-b"]),
        ("q(a,a,b). q(c,d,e). eq(X,Y) :- q(X,X,Y).", ["a-b"]),
        ('q("",k). q(x,k). q(y,k). eq(X,Y) :- q(X,K), q(Y,K).', ["x-y"]),
    ],
)
def test_meaning_here_and_in_plain_clingo(rules, expected):
    assert pairs(lace.run(PEOPLE + rules)) == exported(PEOPLE + rules) == expected


def test_constants_can_be_overridden():
    spec = PEOPLE + "#const least = high. #const high = 95.\neq(X,Y) :- p(X,M,_), p(Y,N,_), sim(M,N,S), S >= least."
    assert [len(lace.run(spec, constants=given).merges) for given in ({}, {"least": 80}, {"high": "80"})] == [2, 4, 4]
    with pytest.raises(lace.UsageError, match="no constant lest"):
        lace.run(spec, constants={"lest": 80})


def test_kinds_never_mix():
    spec = "a(1,x). a(2,x). b(1,y). b(2,z). b(3,z).\neq(X,Y) :- a(X,N), a(Y,N).\neq(X,Y) :- b(X,N), b(Y,N)."
    result = lace.run(spec)
    assert pairs(result) == exported(spec) == ["1-2", "2-3"]
    assert result.explain("a:1", "2").status == "merged" and result.explain("1", "3").status == "underivable"
    with pytest.raises(lace.UsageError, match="Write a:1 or b:1"):
        result.explain("1", "2")


@pytest.mark.parametrize(
    ("column", "directive"),
    [
        ("release_group", ""),
        ("release_group_id", ""),
        ("made_for_release_group", ""),
        ("gid", ""),
        ("x", "%!ref t.x -> release_group"),
    ],
)
def test_references_link_by_name_and_the_longest_match_wins(column, directive, tmp_path):
    files = {
        "release_group_csv": "gid,n\n1,a\n2,a\n3,b\n",
        "group_csv": "id,n\n2,a\n3,a\n",
        "t_csv": f"id,{column}\nt1,1\nt2,2\nt3,3\n",
    }
    spec = f"""%!data "."\n{directive}
        eq(X,Y) :- release_group(X,N), release_group(Y,N).
        eq(X,Y) :- group(X,N), group(Y,N).
        eq(X,Y) :- t(X,A), t(Y,B), eq(A,B)."""
    assert pairs(lace.run(write(tmp_path, **files, spec_lace=spec))) == ["1-2", "2-3", "t1-t2"]


def test_a_head_on_a_reference_merges_the_table_that_it_names(tmp_path):
    files = {"band_csv": "id,n\nb1,x\nb2,x\nb3,y\n", "song_csv": "id,title,band_id\ns1,t,b2\ns2,t,b3\n"}
    spec = '%!data "."\neq(X,Y) :- band(X,N), band(Y,N).\neq(X,Y) :- song(_,T,X), song(_,T,Y).'
    merges = lace.run(write(tmp_path, **files, spec_lace=spec)).merges
    assert len(merges) == 3 and set(merges.left_table) | set(merges.right_table) == {"band"}


ASPEN_STYLE = """
%!trace_rule{"species % and % are named alike: %",X,Y}.
active(X,Y):- X!=Y, species(X,GEN,FROM,COLOR,SHAPE), species(Y,GEN1,FROM1,COLOR1,SHAPE1), eq(X,X1), eq(Y,Y1),
    spec_name(X1,L,N), spec_name(Y1,L,N1), sim(N,N1,S), S>=95, not empty(L).
%! trace_rule {"evolved from one species", X}
eq(X,Y):- X!=Y, species(X,GEN,FROM,COLOR,SHAPE), species(Y,GEN1,FROM1,COLOR,SHAPE1), eq(FROM,FROM1), empty(COLOR).
:- eq(X,Y), species(X,_,_,_,A), species(Y,_,_,_,B), not sim(A,B,_).
{eq(X,Y)} :- active(X,Y).
eq(X,Y) :- eq(Y,X).
eq(X,Z) :- eq(X,Y), eq(Y,Z), X != Z.
eq(X,X) :- species(X,_,_,_,_).
empty(nan).
#show.
#show (X,Y) : eq(X,Y), X!=Y, #count{Z : eq(X,Z)} > 1.
#show eq/2.
"""


def test_aspens_way_of_writing(tmp_path):
    species = "species,gen,evolves_from_species,color,shape\n"
    species += "1,1,,red,ball\n2,1,,red,ball\n3,1,1,nan,fish\n4,1,2,,fish\n5,1,,red,wing\n"
    names = "species,language,name\n1,en,Bulbasaur\n2,en,Bulbasaurr\n5,en,Bulbasaur\n"
    write(tmp_path, species_csv=species, spec_name_csv=names, spec_lp=ASPEN_STYLE)
    result = lace.run(tmp_path / "spec.lp", data=tmp_path)
    assert pairs(result) == exported(tmp_path / "spec.lp", data=tmp_path) == ["1-2", "3-4"]
    assert {warning.code for warning in result.warnings} == {"bad-label"}
    assert result.explain(1, 2).proof.text == "species 1 = 2: species 1 and 2 are named alike: %"


def test_cells_reach_asp_only_as_data(tmp_path):
    cell = '"x"").\n#script (python) raise SystemExit #end. %* \\ nan"'
    write(tmp_path, t_csv=f"id,n\n{cell},{cell}\nnan,{cell}\n", spec_lace='%!data "."\n{eq(X,Y)} :- t(X,N), t(Y,N).')
    assert len(exported(tmp_path / "spec.lace")) == 1
    spec = (
        tmp_path / "spec.lace"
    ).read_text() + "#preference(p, more(weight)) { 1,X,Y :: eq(X,Y) : t(X,_), t(Y,_) }. #optimize(p)."
    assert len(lace.run(spec, data=tmp_path).merges) == 1


def test_the_export_holds_only_the_scores_that_matter():
    program = lace.export(PEOPLE + "eq(X,Y) :- p(X,M,_), p(Y,N,_), sim(M,N,S), S >= 80, X < Y, M != N.")
    assert [line for line in program.splitlines() if line.startswith('sim("')] == ['sim("bob","bobby",90).']


def test_a_proof_shows_where_two_long_texts_differ():
    start = "Proceedings of the Twenty-First International Conference on Very Large Data Bases, volume"
    spec = f't(1,"{start} one"). t(2,"{start} two").\n{{eq(X,Y)}} :- t(X,A), t(Y,B), sim(A,B,S), S >= @.'
    for least in ("50", "100"):
        found = lace.run(spec.replace("@", least)).explain(1, 2)
        [scored] = [node for tree in found.trees for node in tree.walk() if node.score is not None]
        assert "“Proceedings of…" in scored.text and "volume one”" in scored.text and "volume two”" in scored.text


def test_a_row_that_a_rule_only_joins_is_shown_with_its_name():
    spec = """%!table band columns="id,name"
        %!table song columns="id,title,band_id"
        band(b1,"Pink Floyd"). band(b2,"The Floyd"). song(s1,"Time",b1). song(s2,"Time",b2).
        eq(A,B) :- band(id(A)), band(id(B)), song(title(T),band_id(A)), song(title(T),band_id(B))."""
    rows = [node.text for node in lace.run(spec).explain("b1", "b2").proof.children]
    assert rows[:2] == ["band b1: name “Pink Floyd”", "band b2: name “The Floyd”"]


@pytest.mark.parametrize(
    ("body", "words"),
    [
        ('eq(X,Y), t(id(X)), t(id(Y)), X = "a", Y = "b"', "merge t “a” with t “b”."),
        ("eq(a,b)", "merge “a” with “b”."),
        ("eq(X,Y), t(X,A), t(Y,B), A != B", "merge two t records when they have different year."),
        ("eq(X,Y), t(X,_), t(Y,_), X != Y", "merge two t records."),
    ],
)
def test_a_constraint_on_two_ids_in_plain_words(body, words):
    text = f'%!table t columns="id,year"\nt(a,1). t(b,2).\n{{eq(X,Y)}} :- t(X,_), t(Y,_).\n:- {body}.'
    program = Engine().check(load_spec(Source(text))).program
    assert Wording(program, program.rules[-1]).general() == f"No solution may {words}"
