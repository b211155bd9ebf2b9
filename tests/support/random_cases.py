"""Small random specs and databases, as text for the engine and as plain structures for the oracle."""

import random
from dataclasses import dataclass, field

from tests.support.random_extensions import Extender

EXTENDED = 1_000_000
"""Cases with a seed from here on also draw helpers, arithmetic and aggregates."""

# For each column: the table whose ids it holds, or the sort of value.
COLUMNS = {
    "person": {"id": "person", "name": "name", "tag": "tag", "firm": "firm"},
    "guest": {"id": "guest", "name": "name", "tag": "tag"},
    "firm": {"id": "firm", "name": "name", "tag": "tag", "boss": "person"},
    "alias": {"person": "person", "name": "name"},
}
KIND = {"person": "person", "guest": "person", "firm": "firm"}
CALLS = ("call", "unless")
NAMES = ["anna", "anne", "Anna", "hanna", "bo", 'b"o', ""]
TAGS = ["1", "1", "2", "10", "1.5", "x", ""]


@dataclass
class Rule:
    """Literals are tuples: (row|absent, table, {column: term}), (eq|neq, a, b), (sim, a, b, least),
    (unlike, a, b), (empty|filled, a) and (operator, a, b). A constant is a text in a 1-tuple.
    """

    kind: str
    head: tuple
    body: list
    line: int = 0
    extended: bool = False


@dataclass
class Case:
    tables: dict
    rules: list
    scores: dict | None
    helpers: dict = field(default_factory=dict)
    text: str = ""

    @property
    def floor(self):
        return min((own[3] for rule in self.rules for own in self._reached(rule.body) if own[0] == "sim"), default=0)

    def _reached(self, body):
        for literal in body:
            inner = literal[3] if literal[0] == "total" else self.helpers[literal[1]] if literal[0] in CALLS else []
            yield from (literal, *(own for _, part in inner for own in self._reached(part)))


def random_case(seed):
    chance = random.Random(seed)
    overlap = chance.random() < 0.5
    sizes = {
        "person": chance.randint(3, 4),
        "guest": chance.choice([0, 0, 1, 2]),
        "firm": chance.choice([2, 3, 3]),
    }
    ids = {table: [f"{'' if overlap else table[0]}{n + 9}" for n in range(size)] for table, size in sizes.items()}
    names, tags = chance.sample(NAMES, chance.randint(2, 4)), chance.sample(TAGS, chance.randint(2, 3))

    def cell(sort):
        return chance.choice(names if sort == "name" else tags if sort == "tag" else ids[sort] * 2 + [""])

    tables = {
        table: [
            {column: key if column == "id" else cell(sort) for column, sort in COLUMNS[table].items()} for key in keys
        ]
        for table, keys in ids.items()
        if keys
    }
    tables["alias"] = [{"person": cell("person"), "name": cell("name")} for _ in range(chance.randint(1, 4))]
    scores = None
    if chance.random() < 0.4:
        scores = {
            (a, b): chance.choice([60, 80, 95]) for a in names for b in names if "" < a < b and chance.random() < 0.7
        }
        scores["x", "y"] = 70
    kinds = chance.choices(["hard", "soft"], [1, 4], k=chance.randint(2, 4)) + ["constraint"] * chance.choice(
        [0, 1, 1, 2, 2, 3]
    )
    helpers = {}
    rules = [_Drafter(chance, tables).rule(kind, helpers=helpers if seed >= EXTENDED else None) for kind in kinds]
    if "guest" in tables and not any(_crosses(rule) for rule in rules):
        rules.insert(0, _Drafter(chance, tables).rule("soft", ("person", "guest")))
    if chance.random() < 0.2:
        rules += _entangled(chance, tables)
    case = Case(tables, rules, scores, helpers)
    case.text = _text(case, chance)
    return case


def _entangled(chance, tables):
    """A rule whose merges are legal only beside others: the shape that greedy merging gets wrong."""
    sides = chance.choice([("person", "person"), ("firm", "firm")])
    constraint = _Drafter(chance, tables)
    needing = constraint.rule("constraint", sides)
    del needing.body[3:]
    constraint.unmerged()
    return [_Drafter(chance, tables).rule(chance.choice(["hard", "soft"]), sides), needing]


def _crosses(rule):
    return rule.head and {literal[1] for literal in rule.body[:2]} == {"person", "guest"}


class _Drafter:
    def __init__(self, chance, tables):
        self.chance, self.tables = chance, tables
        self.count = 0

    def variable(self, cells, column):
        if column not in cells:
            self.count += 1
            cells[column] = f"V{self.count}"
        return cells[column]

    def begin(self, sides):
        self.left, self.right = {"id": "X"}, {"id": "Y"}
        self.sides = sides
        self.body = [("row", sides[0], self.left), ("row", sides[1], self.right)]

    def rule(self, kind, sides=None, helpers=None):
        chance = self.chance
        options = [("person", "person")] * 2 + [("firm", "firm")] * 2
        self.begin(
            sides or chance.choice(options + [("person", "guest"), ("guest", "guest")] * ("guest" in self.tables))
        )
        if helpers is not None and chance.random() < 0.7:
            self.body += [("eq", "X", "Y"), ("!=", "X", "Y")] if kind == "constraint" else []
            Extender(self, helpers).extend(kind)
            return Rule(kind, () if kind == "constraint" else ("X", "Y"), self.body, extended=True)
        if kind == "constraint":
            self.body.append(("eq", "X", "Y"))
            makers = [
                self.differ,
                self.differ,
                self.unmerged,
                self.unmerged,
                self.merged,
                self.unlike,
                self.third,
            ]
            chance.choice(makers)()
            if chance.random() < 0.5:
                chance.choice([self.differ, self.order, self.emptiness, self.similar, self.constant])()
            return Rule(kind, (), self.body)
        makers = [self.join, self.similar, self.similar, self.merged, self.merged, self.chain]
        rare = [self.order, self.emptiness, self.constant, self.absent, self.unlike, self.equal]
        for make in chance.sample(makers, chance.randint(1, 2)) + chance.sample(rare, chance.choice([0, 0, 1])):
            make()
        head = ("X", "Y")
        if chance.random() < 0.15 and (column := self.reference()):
            self.body.append(("eq", "X", "Y"))
            head = self.both(column)
        elif chance.random() < 0.05:
            self.body.append(("eq", "Y", "Z"))
            head = ("X", "Z")
        return Rule(kind, head, self.body)

    def both(self, column):
        return self.variable(self.left, column), self.variable(self.right, column)

    def reference(self):
        return {("person", "person"): "firm", ("firm", "firm"): "boss"}.get(self.sides)

    def join(self):
        column = self.chance.choice(["tag", "name"])
        if column not in self.right:
            self.right[column] = self.variable(self.left, column)
            if self.chance.random() < 0.7:
                self.body.append(("filled", self.left[column]))

    def similar(self):
        self.body.append(("sim", *self.both("name"), self.chance.choice([50, 80, 80, 90, 100])))

    def unlike(self):
        self.body.append(("unlike", *self.both("name")))

    def merged(self):
        self.body.append(("eq", *self.both(self.reference())) if self.reference() else ("!=", "X", "Y"))

    def unmerged(self):
        if not self.reference():
            return self.differ()
        ends = self.both(self.reference())
        self.body += [("neq", *ends)] + [("filled", end) for end in ends if self.chance.random() < 0.8]
        return None

    def chain(self):
        if self.sides[0] == "person" and not any("A" in literal for literal in self.body):
            alias = {"person": "A"}
            self.body += [("eq", "X", "A"), ("row", "alias", alias)]
            self.body.append(("sim", self.variable(alias, "name"), self.variable(self.right, "name"), 80))

    def third(self):
        self.body += [("row", self.sides[0], {"id": "W"}), ("eq", "Y", "W"), ("<", "X", "Y"), ("<", "Y", "W")]

    def differ(self):
        self.body.append(("!=", *self.both(self.chance.choice(["tag", "name", "id"]))))

    def equal(self):
        self.body.append(("=", *self.both("tag")))

    def order(self):
        self.body.append((self.chance.choice(["<", "<=", ">"]), *self.both(self.chance.choice(["tag", "id"]))))

    def emptiness(self):
        self.body.append((self.chance.choice(["empty", "filled"]), self.variable(self.left, "tag")))

    def constant(self):
        value = (self.chance.choice(["1", "2", "x"]),)
        if "tag" in self.right or self.chance.random() < 0.5:
            self.body.append((self.chance.choice(["!=", ">=", "="]), self.variable(self.right, "tag"), value))
        else:
            self.body.append(("row", self.sides[1], {"id": "Y", "tag": value}))

    def absent(self):
        self.body.append(("absent", "alias", {"name": self.variable(self.left, "name")}))


def _quoted(text):
    return text if text.lstrip("-").isdigit() else '"' + text.replace('"', '\\"') + '"'


def _literal(literal, number, chance):
    def term(value):
        if isinstance(value, list):
            sign, operands = value[0], list(map(term, value[1:]))
            return (
                f"|{operands[0]} |"
                if sign == "|"
                else f"({sign.join(operands) if operands[1:] else sign + operands[0]})"
            )
        return _quoted(value[0]) if isinstance(value, tuple) else value

    match literal:
        case ("call" | "unless" as sort, name, terms):
            return f"{'not ' * (sort == 'unless')}{name}({','.join(terms)})"
        case ("calc", operator, a, b):
            return f"{term(a)} {operator} {term(b)}"
        case ("score", a, b, score):
            return f"sim({a},{b},{score})"
        case ("total", function, value, elements):
            parts = [f"{','.join(map(term, terms))} : {_body(body, chance, f'{number}e')}" for terms, body in elements]
            return f"{value} = {function}{{ {'; '.join(parts)} }}"
        case ("row" | "absent" as sort, table, cells):
            named = [f"{column}({term(value)})" for column, value in cells.items()]
            placed = [term(cells.get(column, "_")) for column in COLUMNS[table]]
            return f"{'not ' * (sort == 'absent')}{table}({','.join(chance.choice([named, placed]))})"
        case ("eq" | "neq" as sort, a, b):
            return f"{'not ' * (sort == 'neq')}eq({a},{b})"
        case ("sim", a, b, least):
            return f"sim({a},{b},S{number}), " + chance.choice([f"S{number} >= {least}", f"{least - 1} < S{number}"])
        case ("unlike", a, b):
            return f"not sim({a},{b}{chance.choice(['', ',_'])})"
        case ("empty" | "filled" as sort, a):
            return f"{'not ' * (sort == 'filled')}empty({a})"
        case (operator, a, b):
            return f"{term(a)} {operator} {term(b)}"


def _body(literals, chance, prefix=""):
    body = [_literal(literal, f"{prefix}{number}", chance) for number, literal in enumerate(literals)]
    chance.shuffle(body)
    return ", ".join(body)


def _text(case, chance):
    lines = []
    for table, rows in case.tables.items():
        lines.append(f'%!table {table} columns="{",".join(COLUMNS[table])}"' + " key=id" * (table != "alias"))
        lines += [f"{table}({','.join(map(_quoted, row.values()))})." for row in rows]
    lines += ["%!ref person.firm -> firm", "%!ref firm.boss -> person", "%!ref alias.person -> person"]
    if case.scores is None:
        lines.append("%!sim sim = levenshtein")
    lines += [f"sim({_quoted(a)},{_quoted(b)},{score})." for (a, b), score in (case.scores or {}).items()]
    for rule in case.rules:
        pair = ",".join(rule.head)
        heads = {
            "hard": [f"eq({pair}) "],
            "soft": [f"{{eq({pair})}} ", f"active({pair}) "],
            "constraint": [""],
        }
        body = _body(rule.body, chance)
        lines.append(f"{chance.choice(heads[rule.kind])}:- {body}.")
        rule.line = len(lines)
    for name, rules in case.helpers.items():
        lines += [f"{name}({','.join(head)}) :- {_body(body, chance)}." for head, body in rules]
    return "\n".join(lines) + "\n"
