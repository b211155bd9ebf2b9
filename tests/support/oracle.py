"""The definitions, by brute force. Shares no code with the engine.

An id is (table, text), any other cell is its text, and a set of merges is a frozenset of sorted pairs.
"""

import operator
import re
from functools import cache, cached_property
from itertools import combinations, product

from tests.support.random_cases import COLUMNS, KIND

OPERATORS = {
    "=": operator.eq,
    "!=": operator.ne,
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
}


def edit_distance(a, b):
    row = list(range(len(b) + 1))
    for i, x in enumerate(a, 1):
        previous, row = row, [i]
        for j, y in enumerate(b, 1):
            row.append(min(previous[j] + 1, row[-1] + 1, previous[j - 1] + (x != y)))
    return row[-1]


def order_key(value):
    text, table = value[::-1] if isinstance(value, tuple) else (value, "")
    if text in ("#inf", "#sup"):
        return (-1 if text == "#inf" else 2,)
    return (0, float(text), table) if re.fullmatch(r"-?[\d.]+", text) else (1, text, table)


def compare(sign, a, b):
    return OPERATORS[sign](*((a, b) if sign in ("=", "!=") else (order_key(a), order_key(b))))


def whole_numbers(texts):
    return [int(text) for text in texts if isinstance(text, str) and re.fullmatch(r"-?\d+", text)]


ARITHMETIC = {
    "+": lambda a, b: [a + b],
    "-": lambda a, b=None: [-a if b is None else a - b],
    "*": lambda a, b: [a * b],
    "/": lambda a, b: [int(a / b)] if b else [],
    "\\": lambda a, b: [a - b * int(a / b)] if b else [],
    "**": lambda a, b: [a**b],
    "|": lambda a: [abs(a)],
    "..": lambda a, b: range(a, b + 1),
}


def values(expression, binding):
    if not isinstance(expression, list):
        return [expression[0] if isinstance(expression, tuple) else binding[expression]]
    operands = [values(operand, binding) for operand in expression[1:]]
    if expression[0] == ";":
        return [value for own in operands for value in own]
    return [str(value) for own in product(*map(whole_numbers, operands)) for value in ARITHMETIC[expression[0]](*own)]


def aggregate(function, weights):
    if function in ("#min", "#max"):
        return (
            min(weights, key=order_key, default="#sup")
            if function == "#min"
            else max(weights, key=order_key, default="#inf")
        )
    numbers = [number for number in whole_numbers(weights) if number > 0 or function == "#sum"]
    return str(len(weights) if function == "#count" else sum(numbers))


def closure(pairs):
    classes = []
    for pair in pairs:
        touching = [members for members in classes if members & set(pair)]
        classes = [members for members in classes if members not in touching] + [set(pair).union(*touching)]
    return frozenset(pair for members in classes for pair in combinations(sorted(members), 2))


class Oracle:
    def __init__(self, case):
        self.case = case
        self.rows = {
            table: [
                {c: (COLUMNS[table][c], v) if v and COLUMNS[table][c] in KIND else v for c, v in row.items()}
                for row in rows
            ]
            for table, rows in case.tables.items()
        }
        self.ids = sorted(row["id"] for table in KIND for row in self.rows.get(table, []))
        self.merging = [rule for rule in case.rules if rule.head]
        self.hard = [rule for rule in case.rules if rule.kind == "hard"]
        self.constraints = [rule for rule in case.rules if not rule.head]
        self._static = {rule.line: list(self._bindings(rule)) for rule in case.rules if not rule.extended}
        self.instances = cache(self._instances)

    def score(self, a, b):
        if not a or not b:
            return None
        if a == b:
            return 100
        if self.case.scores is not None:
            return self.case.scores.get((min(a, b), max(a, b)))
        longest = max(len(a), len(b))
        return 100 * (longest - edit_distance(a.lower(), b.lower())) // longest

    def _bindings(self, rule):
        """Those that satisfy every literal but eq and not eq."""
        atoms = [literal for literal in rule.body if literal[0] == "row"]
        for rows in product(*(self.rows[atom[1]] for atom in atoms)):
            binding = {}
            cells = [
                (term, row[column]) for atom, row in zip(atoms, rows, strict=True) for column, term in atom[2].items()
            ]
            if all(
                cell == (term[0] if isinstance(term, tuple) else binding.setdefault(term, cell)) for term, cell in cells
            ):
                for z in self.ids if "Z" in rule.head else [None]:
                    if all(self._holds(literal, binding) for literal in rule.body):
                        yield binding | {"Z": z}

    def _holds(self, literal, binding):
        sort, *rest = literal
        if sort in ("row", "eq", "neq"):
            return True
        if sort == "absent":
            return not any(all(row[c] == binding[v] for c, v in rest[1].items()) for row in self.rows[rest[0]])
        a, b = (term[0] if isinstance(term, tuple) else binding.get(term) for term in (rest * 2)[:2])
        if sort in ("empty", "filled"):
            return (a == "") == (sort == "empty")
        if sort in ("sim", "unlike"):
            score = self.score(a, b)
            reached = score is not None and score >= (rest[2] if sort == "sim" else self.case.floor)
            return reached == (sort == "sim")
        return compare(sort, a, b)

    def _instances(self, line, merges):
        rule = next(rule for rule in self.case.rules if rule.line == line)

        def same(a, b):
            return a != "" and b != "" and (a == b or (min(a, b), max(a, b)) in merges)

        if rule.extended:
            return list(self._answers(rule.body, {}, same))
        links = [literal for literal in rule.body if literal[0] in ("eq", "neq")]
        return [b for b in self._static[line] if all(same(b[x], b[y]) == (sort == "eq") for sort, x, y in links)]

    def _answers(self, body, binding, same):
        """Goes through a body from left to right."""
        if not body:
            yield binding
            return
        for larger in self._extensions(body[0], binding, same):
            yield from self._answers(body[1:], larger, same)

    def _extensions(self, literal, binding, same):
        match literal:
            case ("row", table, cells):
                options = ([(term, row[column]) for column, term in cells.items()] for row in self.rows[table])
            case ("eq", a, b) if b not in binding:
                options = ([(b, other)] for other in self.ids if same(binding[a], other))
            case ("eq", a, b):
                options = [[]] * same(binding[a], binding[b])
            case ("score", a, b, variable):
                score = self.score(binding[a], binding[b])
                options = [] if score is None else [[(variable, str(score))]]
            case ("call" | "unless" as sort, name, terms):
                options = [
                    [(term, answer[own]) for own, term in zip(head, terms, strict=True)]
                    for head, body in self.case.helpers[name]
                    for answer in self._answers(
                        body, {o: binding[t] for o, t in zip(head, terms, strict=True) if t in binding}, same
                    )
                ]
                options = options if sort == "call" else [[]] * (not options)
            case ("calc", "=", str(variable), value) if variable not in binding:
                options = ([(variable, own)] for own in values(value, binding))
            case ("calc", sign, a, b):
                options = [[]] * any(compare(sign, *pair) for pair in product(values(a, binding), values(b, binding)))
            case ("total", function, variable, elements):
                answers = [(terms, answer) for terms, body in elements for answer in self._answers(body, binding, same)]
                tuples = {tuple(values(term, answer)[0] for term in terms) for terms, answer in answers}
                options = [[(variable, aggregate(function, [own[0] for own in tuples]))]]
            case _:
                options = [[]] * self._holds(literal, binding)
        for pairs in options:
            larger = dict(binding)
            if all(
                term == "_" or value == (term[0] if isinstance(term, tuple) else larger.setdefault(term, value))
                for term, value in pairs
            ):
                yield larger

    def directed(self, rule, merges):
        ends = ((binding[rule.head[0]], binding[rule.head[1]]) for binding in self.instances(rule.line, merges))
        return {(a, b) for a, b in ends if a and b and a != b}

    def derives(self, rules, merges):
        return {(min(pair), max(pair)) for rule in rules for pair in self.directed(rule, merges)}

    def rounds(self, rules, within=None):
        """E(0), E(1) and so on, up to the last that adds something."""
        stages = [frozenset()]
        while True:
            derived = self.derives(rules, stages[-1])
            after = closure(stages[-1] | (derived if within is None else derived & within))
            if after == stages[-1]:
                return stages
            stages.append(after)

    @cached_property
    def lower(self):
        return self.rounds(self.hard)[-1]

    @cached_property
    def upper(self):
        return self.rounds(self.merging)[-1]

    @cached_property
    def candidates(self):
        found, waiting = {frozenset()}, [frozenset()]
        for merges in waiting:
            for pair in self.derives(self.merging, merges) - merges:
                if (larger := closure(merges | {pair})) not in found:
                    found.add(larger)
                    waiting.append(larger)
        return found

    def solutions_of(self, hard, constraints):
        return {
            merges
            for merges in self.candidates
            if self.derives(hard, merges) <= merges
            and not any(self.instances(rule.line, merges) for rule in constraints)
        }

    @cached_property
    def solutions(self):
        return self.solutions_of(self.hard, self.constraints)

    @cached_property
    def maximal(self):
        return {merges for merges in self.solutions if not any(merges < other for other in self.solutions)}

    @cached_property
    def possible(self):
        return frozenset().union(*self.solutions)

    @cached_property
    def certain(self):
        return frozenset.intersection(*self.maximal)

    def rejected(self, merges):
        soft = [rule for rule in self.merging if rule.kind == "soft"]
        return {pair for rule in soft for pair in self.directed(rule, merges) if (min(pair), max(pair)) not in merges}

    def levels(self, rules, merges):
        """For each merge, its level and the lines of the rules that produced it."""
        stages = self.rounds(rules, merges)
        return {
            pair: (level, [rule.line for rule in rules if pair in self.derives([rule], stages[level - 1])])
            for level in range(1, len(stages))
            for pair in (stages[level] - stages[level - 1]) & merges
        }
