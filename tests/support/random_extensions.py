"""Draws helpers, arithmetic and aggregates for the random cases.

Further literals: (call|unless, helper, terms), (calc, operator, a, b), (score, a, b, variable) and
(total, function, variable, [(terms, body)…]). An expression is a term, or a list of an operator and its operands.
A body is in an order in which each literal finds its variables bound.
"""


class Extender:
    """Adds to the body that a drafter has begun. `helpers` maps a name to its rules, as (head, body)."""

    def __init__(self, drafter, helpers):
        self.drafter, self.helpers = drafter, helpers
        self.chance, self.body = drafter.chance, drafter.body

    def extend(self, kind):
        makers = [self.arithmetic, self.helper, self.negated, self.frequency, self.weighted, self.weighted]
        makers += [self.class_size] * (2 if kind == "constraint" else 1)
        for make in self.chance.sample(makers, self.chance.choice([1, 1, 2])):
            self.body += make(kind)
        if self.drafter.sides == ("person", "person") and "guest" in self.drafter.tables and self.chance.random() < 0.7:
            self.united()

    def fresh(self):
        return self.drafter.variable({}, "value")

    def define(self, *rules):
        name = f"h{len(self.helpers)}"
        self.helpers[name] = list(rules)
        return name

    def united(self):
        """Reads both sides through a helper over two tables, whose ids may be equal text."""
        rows = [("row", table, {"id": "I", "name": "N", "tag": "T"}) for table in ("person", "guest")]
        name = self.define(*((["I", "N", "T"], [row]) for row in rows))
        for at, cells in enumerate((self.drafter.left, self.drafter.right)):
            if "firm" not in cells:
                self.body[at] = ("call", name, [cells.get(column, "_") for column in ("id", "name", "tag")])

    def arithmetic(self, _kind=None, tags=None):
        (a, b), value = tags or self.drafter.both("tag"), self.fresh()
        return self.chance.choice(
            [
                [("calc", "<=", ["|", ["-", a, b]], ("1",))],
                [("calc", "=", ["+", a, ("1",)], b)],
                [("calc", self.chance.choice(["<", "<=", ">", ">=", "!="]), ["/", ["*", a, ("3",)], ("2",)], b)],
                [("calc", "=", a, [";", ("1",), ("x",), b])],
                [("calc", "=", b, ["..", ["-", a, ("1",)], ("2",)])],
                [("calc", "=", value, ["\\", a, ["-", b, ("1",)]]), ("<", value, b)],
                [("calc", "=", value, ["..", ("1",), a]), ("row", "firm", {"tag": value}), ("!=", value, b)],
                [("calc", ">", ["**", ["-", a], ["/", b, ("2",)]], ("0",))],
            ]
        )

    def _on_values(self):
        """A helper that only tests, and so is unsafe by itself."""
        options = [[("sim", "A", "B", 80)], [("=", "A", "B"), ("filled", "A")], self.arithmetic(tags=("A", "B"))]
        rules = self.chance.sample(options, self.chance.randint(1, 2))
        return self.define(*((["A", "B"], body) for body in rules)), self.chance.choice(["name", "tag"])

    def _common(self):
        counted = ("total", "#count", "N", [(["Z"], [("row", "person", {"id": "Z", "tag": "T"})])])
        return self.define((["T"], [("row", "person", {"tag": "T"}), counted, (">", "N", ("1",))]))

    def helper(self, _kind):
        drafter = self.drafter
        if self.chance.random() < 0.5:
            name, column = self._on_values()
            return [("call", name, list(drafter.both(column)))]
        rules = []
        for _ in range(self.chance.randint(1, 2)):
            inner = type(drafter)(self.chance, drafter.tables)
            inner.begin(drafter.sides)
            self.chance.choice([inner.join, inner.similar, inner.merged, inner.chain, inner.differ])()
            rules.append((["X", "Y"], inner.body))
        return [("call", self.define(*rules), ["X", "Y"])]

    def negated(self, _kind):
        if self.chance.random() < 0.5:
            return [("unless", self._common(), [self.drafter.both("tag")[0]])]
        name, column = self._on_values()
        return [("unless", name, list(self.drafter.both(column)))]

    def frequency(self, _kind):
        chance, value = self.chance, self.fresh()
        tag, name = self.drafter.both("tag")[0], self.drafter.both("name")[1]
        function = chance.choice(["#count", "#sum", "#sum+", "#min", "#max"])
        if function in ("#min", "#max"):
            elements = [(["M"], [("row", "person", {"name": "M", "tag": tag})])]
            return [("total", function, value, elements), (chance.choice(["=", "<", ">="]), value, name)]
        tables = [table for table in ("person", "guest") if table in self.drafter.tables]
        elements = [(["T", "Z"], [("row", table, {"id": "Z", "tag": "T", "name": name})]) for table in tables]
        if len(tables) > 1 and not self.drafter.tables["guest"][0]["id"].startswith("g"):
            elements = elements[:1]
        return [("total", function, value, elements), (chance.choice([">=", "<", "!="]), value, ("2",))]

    def _bound(self, kind, value, limits):
        chance, limit = self.chance, (str(self.chance.choice(limits)),)
        if kind == "constraint" and chance.random() < 0.5:
            return [("<", value, limit)]
        total = self.fresh()
        return chance.choice(
            [
                [(">=", value, limit)],
                [("<", limit, value)],
                [("calc", ">=", ["-", ["*", value, ("2",)], limit], limit)],
                [("calc", "=", total, ["-", ("0",), value]), ("calc", "<=", total, ["-", limit])],
            ]
        )

    def weighted(self, kind):
        chance, value = self.chance, self.fresh()
        inner = self.drafter if chance.random() < 0.5 else type(self.drafter)(chance, self.drafter.tables)
        if inner is not self.drafter:
            inner.begin(self.drafter.sides)
        names, tags = inner.both("name"), inner.both("tag")
        elements = [
            (["S", ("name",)], [("score", *names, "S")]),
            ([("30",), ("like",)], [("sim", *names, 80)]),
            ([("30",), ("like",)], [("=", *tags), ("filled", tags[0]), ("unless", self._common(), [tags[0]])]),
            ([("-40",), ("tag",)], self.arithmetic(tags=tags)),
            ([("25",), "A"], [("row", "alias", {"person": "A", "name": names[0]})]),
        ]
        elements = chance.sample(elements, chance.randint(1, 3))
        if inner.reference():
            elements.append(([("50",), ("link",)], [("eq", *inner.both(inner.reference()))]))
        if inner.sides[0] == "person" and chance.random() < 0.5:
            through = [("row", "alias", {"person": "P", "name": "M"}), ("eq", "X", "P"), ("sim", "M", names[1], 80)]
            elements.append(([("35",), "M", ("alias",)], through))
        total = [("total", "#sum", value, elements)]
        if inner is not self.drafter:
            total = [
                (
                    "call",
                    self.define((["X", "Y", "W"], [*inner.body, ("total", "#sum", "W", elements)])),
                    ["X", "Y", value],
                )
            ]
        return total + self._bound(kind, value, [30, 50, 60, 80, 110])

    def class_size(self, kind):
        value, table = self.fresh(), self.chance.choice(["person", "firm"])
        column = {"person": "firm", "firm": "boss"}.get(self.drafter.sides[0])
        own = "X" if self.drafter.sides[0] == table or not column else self.drafter.variable(self.drafter.left, column)
        table = table if column else "person"
        members = [("row", table, {"id": "Z", "name": "M"}), ("eq", own, "Z")]
        if self.chance.random() < 0.3:
            function, sign = self.chance.choice([("#min", "<="), ("#max", ">=")])
            sign = {"<=": ">", ">=": "<"}[sign] if kind == "constraint" and self.chance.random() < 0.5 else sign
            return [("total", function, value, [(["M"], members)]), (sign, value, ("anne",))]
        counted = self.chance.choice(["Z", "M"])
        return [("total", "#count", value, [([counted], members)]), *self._bound(kind, value, [2, 2, 3])]
