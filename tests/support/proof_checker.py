"""Checks a proof, as JSON, against the definition. Of the engine it uses only the reading of a spec's text."""

from lace.spec.literals import Empty, Link, Row, Similar
from lace.spec.syntax import Comparison, Constant
from tests.support.oracle import OPERATORS, closure, order_key


class ProofChecker:
    """`tables` maps a name to rows as dicts, and `score` gives the similarity of two texts.

    A rule with helpers, arithmetic or aggregates is checked by the `oracle`: it must derive the pair from just the
    merges that the proof names.
    """

    def __init__(self, program, tables, score, oracle=None):
        self.oracle = oracle
        self.extended = {rule.line: rule for rule in oracle.merging if rule.extended} if oracle else {}
        self.program, self.tables, self.score = program, tables, score
        self.rules = {rule.line: rule for rule in program.rules}
        self._cells = {}

    def depth(self, node, merged, above=()):
        """The rule depth of a valid proof. `merged` holds the result's merges as frozensets of (table, id)."""
        pair = ends(node)
        assert pair in merged, "a proof uses only merges of the result"
        assert pair not in above, "a proof is never circular"
        needed = [child for child in node["children"] if "left" in child]
        depths = [self.depth(child, merged, (*above, pair)) for child in needed]
        if node["kind"] == "transitive":
            assert len(node["children"]) == len(needed) == 2
            assert ends(needed[0]) ^ ends(needed[1]) == pair
            depth = max(depths)
        else:
            assert node["kind"] == "rule"
            (self._check_extended if node["line"] in self.extended else self._check_rule)(node, needed)
            depth = 1 + max(depths, default=0)
        assert node["level"] == depth
        return depth

    def _has_row(self, table, cells):
        key = table, tuple(cells)
        if key not in self._cells:
            self._cells[key] = {tuple(row[column] for column in cells) for row in self.tables[table]}
        return tuple(cells.values()) in self._cells[key]

    def _check_extended(self, node, needed):
        merges = closure(tuple(ends(child)) for child in needed)
        assert tuple(sorted(ends(node))) in self.oracle.derives([self.extended[node["line"]]], merges)
        waiting = [child for child in node["children"] if "left" not in child]
        for leaf in waiting:
            waiting += leaf["children"]
            if leaf["kind"] == "row":
                assert self._has_row(leaf["table"], leaf["cells"])
            elif leaf["kind"] == "score":
                assert leaf["score"] == self.score(*leaf["values"]) >= leaf.get("needs", 0)
            elif leaf["kind"] == "sum" and leaf["text"].startswith(("sum", "count")):
                assert leaf["score"] == sum(term.get("score", 0) for term in leaf["children"])

    def _check_rule(self, node, needed):
        rule, schema = self.rules[node["line"]], self.program.schema
        binding = {}

        def value(term):
            return term.value if isinstance(term, Constant) else binding[term.name]

        leaves = [child for child in node["children"] if child["kind"] == "row"]
        for atom, leaf in zip(rule.rows, leaves, strict=True):
            assert leaf["table"] == atom.table and not leaf["children"]
            assert self._has_row(atom.table, leaf["cells"]), "a leaf is a row of the data"
            for cell in atom.cells:
                text = leaf["cells"][schema.name(cell.column)]
                assert text == (
                    value(cell.term) if isinstance(cell.term, Constant) else binding.setdefault(cell.term.name, text)
                )
        ids = sorted(text for _, text in ends(node))
        if rule.head.right.name not in binding:
            binding[rule.head.right.name] = ids[ids[0] == value(rule.head.left)]
        assert sorted([value(rule.head.left), value(rule.head.right)]) == ids
        scores = iter(child for child in node["children"] if child["kind"] == "score")
        for similar in rule.similars:
            score = self.score(value(similar.left), value(similar.right))
            reached = score is not None and (similar.score is not None or score >= self.program.floors.get("sim", 0))
            assert reached != similar.atom.negated
            if reached:
                assert next(scores)["score"] == score
                binding |= {similar.score.name: str(score)} if similar.score else {}
        wanted = []
        for literal in rule.body:
            if isinstance(literal, Link):
                assert value(literal.left) and value(literal.right)
                wanted.append(sorted([value(literal.left), value(literal.right)]))
            elif isinstance(literal, Empty):
                assert (value(literal.term) == "") != literal.atom.negated
            elif isinstance(literal, Comparison):
                self._check_comparison(rule, literal, value)
            elif isinstance(literal, Row) and literal.atom.negated:
                assert not self._has_row(literal.table, {schema.name(c.column): value(c.term) for c in literal.cells})
            else:
                assert isinstance(literal, Row | Similar)
        given = sorted(sorted(text for _, text in ends(child)) for child in needed)
        # Ids of two tables may have equal text, and then need a merge all the same.
        assert [pair for pair in given if pair[0] != pair[1]] == sorted(pair for pair in wanted if pair[0] != pair[1])
        assert all(pair in wanted for pair in given)

    def _check_comparison(self, rule, test, value):
        sides = []
        for term in test.terms:
            keys = [column for column in rule.columns(term) if column in self.program.layout.keys]
            sides.append((keys[0].table, value(term)) if keys else value(term))
        assert OPERATORS[test.operator](*(sides if test.operator in ("=", "!=") else map(order_key, sides)))


def ends(node):
    return frozenset((node[side]["table"], node[side]["id"]) for side in ("left", "right"))
