"""Every mode on small random cases, against brute force. LACE_CASES sets how many cases."""

import os
import re
import subprocess
import sys
from functools import cache
from itertools import combinations

import clingo
import pytest

from lace import NoSolutionError, engine
from lace.base.arrays import split_keys
from lace.match import chains
from lace.results.summary import summarize
from lace.solve import encoding, ordering, solver
from lace.solve.export import export
from lace.spec.opening import load_spec
from lace.spec.source import Source
from tests.support.oracle import Oracle
from tests.support.proof_checker import ProofChecker
from tests.support.random_cases import EXTENDED, KIND, random_case

CASES = int(os.environ.get("LACE_CASES", 360))
RARE = (227, 473, 524)
"""Cases with solutions, of which the lower bound is none."""
SEEDS = sorted({*range(CASES * 5 // 9), *RARE, *range(EXTENDED, EXTENDED + CASES * 4 // 9)})
BATCHES = [SEEDS[start::12] for start in range(12)]


@cache
def oracle_of(seed):
    return Oracle(random_case(seed))


def open_case(oracle, extra=""):
    return engine.Engine().open(load_spec(Source(oracle.case.text + extra)))


def named(case, entity):
    found = case.database.entities.id(entity)
    return found.table, found.id


def listing(outcome):
    """For each merge, its level and the lines of its rules."""
    left, right = split_keys(outcome.keys)
    rows = zip(left.tolist(), right.tolist(), outcome.levels.tolist(), outcome.rules_of(outcome.keys), strict=True)
    return {
        tuple(sorted([named(outcome.prepared, a), named(outcome.prepared, b)])): (
            level,
            [rule.line for rule in rules],
        )
        for a, b, level, rules in rows
    }


def each_case(seeds):
    for seed in seeds:
        oracle = oracle_of(seed)
        # Shown by pytest only on a failure, whose case is then the last one.
        sys.stdout.write(f"seed {seed}\n")
        yield oracle, open_case(oracle)


def test_the_cases_cover_what_matters():
    oracles = [oracle_of(seed) for seed in SEEDS if seed < EXTENDED]
    assert sum(not oracle.solutions for oracle in oracles) > 10
    assert sum(len(oracle.maximal) > 1 for oracle in oracles) > 5
    assert sum(len(oracle.rounds(oracle.merging)) > 2 for oracle in oracles) > 10
    assert sum(bool(o.solutions) and o.lower not in o.solutions for o in oracles) > 2
    assert sum(bool(o.solutions) and o.possible != o.upper for o in oracles) > 20
    extended = [oracle_of(seed) for seed in SEEDS if seed >= EXTENDED]
    assert sum(len(oracle.maximal) > 1 for oracle in extended) > 8
    assert sum(len(oracle.rounds(oracle.merging)) > 2 for oracle in extended) > 8
    assert (
        sum(
            open_case(oracle).grounding.ground.nodes.size > len(open_case(oracle).database.entities)
            for oracle in extended
        )
        > 13
    )


@pytest.fixture(params=["small", "large"])
def as_if(request, monkeypatch):
    """Small cases also take the ways that only large data would."""
    if request.param == "large":
        monkeypatch.setattr(chains, "FEW_PAIRS", -1)
        monkeypatch.setattr(chains, "STEP_COST", 0)
        monkeypatch.setattr(solver, "CHEAP_CLASS", 0)
        monkeypatch.setattr(encoding, "SMALL_CLASS", 0)
        monkeypatch.setattr(ordering, "LEVELS", 2)


@pytest.mark.parametrize("seeds", BATCHES)
def test_modes_levels_and_rules(seeds, as_if):
    for oracle, case in each_case(seeds):
        assert listing(engine.run(open_case(oracle), "lower")) == oracle.levels(oracle.hard, oracle.lower)
        assert listing(engine.run(case, "upper")) == oracle.levels(oracle.merging, oracle.upper)
        assert listing(engine.run(case, "lower")) == oracle.levels(oracle.hard, oracle.lower)
        if not oracle.solutions:
            for mode in ("maximal", "possible", "certain"):
                with pytest.raises(NoSolutionError):
                    engine.run(case, mode)
            continue
        default = listing(engine.run(case))
        assert frozenset(default) in oracle.maximal
        assert default == oracle.levels(oracle.merging, frozenset(default))
        assert listing(engine.run(case, "possible")) == oracle.levels(oracle.merging, oracle.possible)
        certain, supported = (
            listing(engine.run(case, "certain")),
            oracle.levels(oracle.merging, oracle.certain),
        )
        assert certain == (supported if supported.keys() == oracle.certain else {p: default[p] for p in oracle.certain})
        for mode in ("maximal", "possible", "certain"):
            outcome = engine.run(case, mode)
            levels = outcome.levels.tolist()
            counts = [sum(level <= n for level in levels) for n in range(1, max(levels, default=0) + 1)]
            assert summarize(outcome).to_json()["levels"] == counts
        found = engine.solutions(case, 0)
        every = [frozenset(listing(outcome)) for outcome in engine.outcomes(case, found, 0)]
        assert every[0] == default.keys() and len(every) == len(oracle.maximal) and set(every) == oracle.maximal
        assert (found.count().solutions, found.count().exact) == (len(every), True)


@pytest.mark.parametrize("seeds", BATCHES)
def test_explanations(seeds, as_if):
    for oracle, case in each_case(seeds):
        if not oracle.solutions:
            check_clash(oracle, case)
            continue
        outcome = engine.run(case)
        merges = listing(outcome)
        checker = ProofChecker(case.program, oracle.case.tables, oracle.score, oracle)
        merged = {frozenset(pair) for pair in merges}
        entities = {named(case, entity): entity for entity in range(1, len(case.database.entities))}
        for pair in combinations(oracle.ids, 2):
            if KIND[pair[0][0]] != KIND[pair[1][0]] or not entities.keys() >= set(pair):
                continue
            ends = entities[pair[0]], entities[pair[1]]
            standing = "certain" if pair in oracle.certain else "possible" if pair in oracle.possible else "impossible"
            assert case.search.standing(*ends) == standing
            answer = outcome.explain(ends).to_json()
            if pair in merges:
                assert checker.depth(answer["proof"], merged) == answer["level"] == merges[pair][0]
            else:
                check_why_not(oracle, pair, frozenset(merges), answer)
        if merges and len(oracle.case.text) % 4 == 0:
            deepest = max(merges, key=merges.get)
            for other in outcome.explain((entities[deepest[0]], entities[deepest[1]]), others=5).other_proofs:
                assert checker.depth(other.to_json(), merged) >= merges[deepest][0]


def test_following_chains_leaves_what_constraints_block_alone(monkeypatch):
    def blocked(oracle):
        found = [engine.run(open_case(oracle), mode).blocked for mode in ("maximal", "possible", "certain")]
        return [[keys.tolist() for keys in own.values()] for own in found]

    oracles = [oracle for oracle in map(oracle_of, SEEDS) if oracle.solutions and oracle.lower != oracle.upper]
    listed = list(map(blocked, oracles))
    monkeypatch.setattr(chains, "FEW_PAIRS", -1)
    monkeypatch.setattr(chains, "STEP_COST", 0)
    assert list(map(blocked, oracles)) == listed and sum(any(found[0]) for found in listed) > CASES // 16


def check_why_not(oracle, pair, merges, answer):
    assert answer["status"] == (
        "possible" if pair in oracle.possible else "blocked" if pair in oracle.upper else "underivable"
    )
    if answer["status"] == "possible":
        lost = {
            tuple(sorted((merge[side]["table"], merge[side]["id"]) for side in merge)) for merge in answer["give_up"]
        }
        assert any(pair in other and merges - other == lost for other in oracle.maximal)
    elif answer["status"] == "blocked":
        blamed = [rule for rule in oracle.constraints if rule.line in answer["constraints"]]
        assert blamed and not any(pair in solution for solution in oracle.solutions_of(oracle.hard, blamed))
    else:
        assert all(any(child["kind"] == "failed" for child in [rule, *rule["children"]]) for rule in answer["reasons"])


def check_clash(oracle, case):
    with pytest.raises(NoSolutionError) as caught:
        engine.run(case)
    clash = caught.value.clash
    hard = [rule for rule in oracle.hard if rule.line in clash["rules"]]
    constraints = [rule for rule in oracle.constraints if rule.line in clash["constraints"]]
    assert not oracle.solutions_of(hard, constraints)
    assert sorted(found.line for found in caught.value.diagnostics) == sorted(clash["rules"] + clash["constraints"])


def merges_in(atoms, oracle):
    """The merges among the eq atoms that an exported program shows."""

    def entity(term):
        if term.type == clingo.SymbolType.Function:
            return term.arguments[0].string, str(term.arguments[1]).strip('"')
        return next(found for found in oracle.ids if found[1] == str(term).strip('"'))

    return frozenset(tuple(sorted(map(entity, atom.arguments))) for atom in atoms)


@pytest.mark.parametrize("seeds", BATCHES)
def test_plain_clingo_finds_the_same_solutions_in_the_export(seeds):
    for oracle, case in each_case(seeds):
        complaints = []
        control = clingo.Control(["0"], logger=lambda *complaint, kept=complaints: kept.append(complaint))
        control.add("\n".join(export(case.grounding)))
        control.ground()
        with control.solve(yield_=True) as models:
            found = [merges_in(model.symbols(shown=True), oracle) for model in models]
        assert len(found) == len(oracle.solutions) and set(found) == oracle.solutions
        assert {code for code, _ in complaints} <= {clingo.MessageCode.OperationUndefined}


def weight(merges):
    return sum(1 for a, _ in merges if a[0] == "firm") * 5 + sum(1 for a, _ in merges if a[0] != "firm")


REJECTED = "{ active(X,Y), not eq(X,Y) }"
MORE = "#preference(more, more(cardinality)) { eq(X,Y) }."
FEWER = f"#preference(fewer, less(cardinality)) {REJECTED}."
# Each preference, and when it likes solution a better than solution b.
PREFERENCES = {
    "#preference(p, superset) { eq(X,Y) }.": lambda o, a, b: a > b,
    "#preference(p, subset) { eq(X,Y) }.": lambda o, a, b: a < b,
    "#preference(p, more(cardinality)) { eq(X,Y) }.": lambda o, a, b: len(a) > len(b),
    f"#preference(p, subset) {REJECTED}.": lambda o, a, b: o.rejected(a) < o.rejected(b),
    f"#preference(p, less(cardinality)) {REJECTED}.": lambda o, a, b: len(o.rejected(a)) < len(o.rejected(b)),
    "#preference(p, more(weight)) { 5,X,Y :: eq(X,Y) : firm(X,_,_,_), firm(Y,_,_,_); 1,X,Y :: eq(X,Y) : "
    "person(X,_,_,_), person(Y,_,_,_) }.": lambda o, a, b: weight(a) > weight(b),
    f"{MORE} {FEWER} #preference(p, lexico) {{ 2::**fewer; 1::**more }}.": lambda o, a, b: (
        (-len(o.rejected(a)), len(a)) > (-len(o.rejected(b)), len(b))
    ),
    f"{MORE} {FEWER} #preference(p, pareto) {{ **fewer; **more }}.": lambda o, a, b: (
        len(a) >= len(b)
        and len(o.rejected(a)) <= len(o.rejected(b))
        and (len(a), len(o.rejected(a))) != (len(b), len(o.rejected(b)))
    ),
}


@pytest.mark.parametrize("preference", PREFERENCES, ids=range(len(PREFERENCES)))
def test_preferences_agree_with_brute_force_and_with_asprin_on_the_export(preference, tmp_path):
    better = PREFERENCES[preference]
    oracles = [oracle for oracle in map(oracle_of, SEEDS) if len(oracle.maximal) > 1]
    if "weight" in preference:
        oracles = [o for o in oracles if "guest" not in o.case.tables and not o.ids[0][1].isdigit()]
    start = list(PREFERENCES).index(preference) * 3 % 5
    for oracle in oracles[start:][: len(SEEDS) // 60]:
        best = {a for a in oracle.solutions if not any(better(oracle, b, a) for b in oracle.solutions)}
        case = open_case(oracle, f"{preference}\n#optimize(p).\n")
        found = [frozenset(listing(outcome)) for outcome in engine.outcomes(case, engine.solutions(case, 0), 0)]
        assert len(found) == len(best) and set(found) == best, oracle.case.text
        assert frozenset(listing(engine.run(case))) == found[0]
        (tmp_path / "export.lp").write_text("\n".join(export(case.grounding)))
        command = [
            sys.executable,
            "-c",
            "from asprin.asprin import main; main()",
            "0",
            "export.lp",
            "--quiet=1",
        ]
        output = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=False).stdout
        models = re.findall(r"^(.*)\nOPTIMUM FOUND", output, re.MULTILINE)
        assert {merges_in(map(clingo.parse_term, model.split()), oracle) for model in models} == best


def derived(oracle, merges):
    """Each rule's line with each pair that it derives."""
    return {(rule.line, pair) for rule in oracle.merging for pair in oracle.derives([rule], merges)}


def violated(oracle, merges):
    return {own for own in derived(oracle, merges) if own[1] not in merges}


def tag_of(oracle, end):
    return next(row["tag"] for row in oracle.rows[end[0]] if row["id"] == end)


# Each preset or objective, and what a solution costs under it. Sets compare by inclusion.
COSTS = {
    "superset": lambda o, a: o.upper - a,
    "most-merges": lambda o, a: -len(a),
    "minimal-rejected": lambda o, a: o.rejected(a),
    "fewest-rejected": lambda o, a: len(o.rejected(a)),
    "most-support": lambda o, a: -len(derived(o, a) - violated(o, a)),
    "minimal-violations": violated,
    "fewest-violations": lambda o, a: len(violated(o, a)),
    "#maximize{ 1,X,Y : eq(X,Y) }.": lambda o, a: -len(a),
    ":~ active(X,Y), not eq(X,Y). [1@2,X,Y]\n:~ eq(X,Y), X < Y. [1,X,Y]": lambda o, a: (len(o.rejected(a)), len(a)),
    "both(X,Y,T) :- firm(X,_,T,_), firm(Y,_,T,_), X < Y, eq(X,Y).\n"
    "#minimize{ -3,T : both(_,_,T); 1,X : person(X,_,_,_), person(Y,_,_,_), eq(X,Y), X != Y }.": lambda o, a: (
        -3 * len({tag_of(o, x) for x, y in a if x[0] == "firm" and tag_of(o, x) == tag_of(o, y)})
        + len({end for pair in a if {pair[0][0], pair[1][0]} == {"person"} for end in pair})
    ),
}


def optimal_for_clingo(program, oracle):
    control = clingo.Control(["0", "--opt-mode=optN", "--warn=none"])
    control.add(program)
    control.ground()
    with control.solve(yield_=True) as models:
        return {merges_in(own.symbols(shown=True), oracle) for own in models if own.optimality_proven or not own.cost}


@pytest.mark.parametrize("name", COSTS, ids=range(len(COSTS)))
def test_presets_and_objectives_agree_with_brute_force(name, as_if):
    oracles = [oracle for oracle in map(oracle_of, SEEDS) if len(oracle.maximal) > 1]
    for oracle in oracles[list(COSTS).index(name) % 2 :: 2]:
        costs = {merges: COSTS[name](oracle, merges) for merges in oracle.solutions}
        best = {a for a in costs if not any(costs[b] < costs[a] for b in costs)}
        source = Source(oracle.case.text + (name if name.endswith((".", "]")) else ""))
        case = engine.Engine().open(load_spec(source, prefer=None if name.endswith((".", "]")) else name))
        found = [frozenset(listing(outcome)) for outcome in engine.outcomes(case, engine.solutions(case, 0), 0)]
        assert len(found) == len(best) and set(found) == best, source.text
        assert frozenset(listing(engine.run(case))) in best
        if case.program.objectives:
            assert optimal_for_clingo("\n".join(export(case.grounding)), oracle) == best, source.text
