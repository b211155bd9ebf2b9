"""How the value of an aggregate that reads `eq` moves as merges are added, and what that does to its body."""

from __future__ import annotations

from dataclasses import dataclass

from lace.spec.body import Body, both_ways
from lace.spec.diagnostics import Diagnostic
from lace.spec.literals import Aggregation, name_of, names_in
from lace.spec.names import is_whole
from lace.spec.source import Span
from lace.spec.syntax import Comparison, Constant, Expression, Formula, Operation, has_several_values, terms_of


@dataclass(frozen=True)
class Trend:
    """`direction` is 1 if merges raise the value and -1 if they lower it. If it `helps`, more merges can only
    make the body true; if not, only false. `readers` are the literals that the value reaches.
    """

    direction: int
    helps: bool
    readers: list[Comparison | Formula]


class NoTrend(Exception):
    """More merges could make the body true as well as false."""

    def __init__(self, span: Span, message: str) -> None:
        self.diagnostic = Diagnostic("outside-lace", span, message)


def trend_of(body: Body, aggregation: Aggregation) -> Trend:
    direction, name = _direction(body, aggregation), name_of(aggregation.result)
    others = [own for own in body.body if own is not aggregation]
    if not name:
        raise NoTrend(aggregation.span, _only_bounds(aggregation))
    slopes = {name: direction}
    while any(_assigns(body, own, slopes) for own in others if isinstance(own, Comparison | Formula)):
        pass
    readers: list[Comparison | Formula] = []
    verdicts: set[bool] = set()
    for literal in (own for own in others if names_in(own.terms) & slopes.keys()):
        if not isinstance(literal, Comparison | Formula) or not _is_steady(body, aggregation, literal, slopes):
            raise NoTrend(literal.span, _only_bounds(aggregation))
        readers.append(literal)
        if literal.operator != "=":
            verdicts.add((_difference(literal, slopes) == 1) == (literal.operator[0] == ">"))
    if len(verdicts) > 1:
        raise NoTrend(readers[-1].span, _only_bounds(aggregation))
    return Trend(direction, all(verdicts), readers)


def _only_bounds(aggregation: Aggregation) -> str:
    return (
        f"The {aggregation.function} on line {aggregation.span.line} reads eq, so its value changes as ids merge. "
        f"It can only be compared from one side, as with >=. Anything else would let a merge undo a merge."
    )


def _assigns(body: Body, test: Comparison | Formula, slopes: dict[str, int]) -> bool:
    """Gives a slope to the variable that a test binds, if it lacks one and the other side has one."""
    for side, other in both_ways(test):
        name, slope = name_of(side), _slope(other, slopes)
        if _binds(body, test, name) and name not in slopes and slope and not has_several_values(other):
            slopes[name] = slope
            return True
    return False


def _binds(body: Body, test: Comparison | Formula, name: str) -> bool:
    if name not in body.aliases:
        return body.assignments.get(name) is test
    tests = [own for own in body.body if isinstance(own, Comparison | Formula) and own.operator == "="]
    return [own for own in tests if name in (name_of(own.left), name_of(own.right))] == [test]


def _is_steady(body: Body, aggregation: Aggregation, test: Comparison | Formula, slopes: dict[str, int]) -> bool:
    """Whether a test only passes the value on, or changes its answer at most once as the value moves."""
    computed = [side for side, _ in both_ways(test) if isinstance(side, Operation)]
    if aggregation.function in ("#min", "#max") and any(names_in(terms_of(side)) & slopes.keys() for side in computed):
        return False  # Over nothing, these give no number.
    if test.operator in ("=", "!="):
        bound = [(name_of(side), other) for side, other in both_ways(test) if _binds(body, test, name_of(side))]
        return any(name in slopes and slopes[name] == _slope(other, slopes) for name, other in bound)
    return _difference(test, slopes) is not None


def _difference(test: Comparison | Formula, slopes: dict[str, int]) -> int | None:
    return _slope(Operation("-", [test.left, test.right], test.span), slopes)


def _slope(expression: Expression, slopes: dict[str, int]) -> int | None:
    """1, 0 or -1 as merges raise, leave or lower it, and None if that depends."""
    if not isinstance(expression, Operation):
        return slopes.get(name_of(expression), 0)
    operator, operands = expression.operator, expression.operands
    own = [_slope(operand, slopes) for operand in operands]
    if None in own:
        return None
    signs = [slope or 0 for slope in own]
    if operator == "-":
        signs[-1] *= -1
    elif operator in ("*", "/") and any(signs):
        moving, factor = (1, operands[0]) if signs[1] and operator == "*" else (0, operands[1])
        if not isinstance(factor, Constant) or not is_whole(factor.value):
            return None
        signs = [signs[moving] * (-1 if int(factor.value) < 0 else 1)]
    elif operator != "+" and any(signs):
        return None
    return None if {1, -1} <= set(signs) else next(filter(None, signs), 0)


def _direction(body: Body, aggregation: Aggregation) -> int:
    if aggregation.function != "#sum":
        return -1 if aggregation.function == "#min" else 1
    signs: set[int] = set()
    for own in aggregation.contributions:
        if own.condition.reads_eq and own.values:
            sign = _sign(own.values[0], [own.condition, body])
            signs |= {sign} if sign else set()
            if sign is None or len(signs) > 1:
                advice = "Write #sum+, which leaves out negative weights." if sign is None else ""
                message = f"The weights of the elements that read eq must all have one sign. {advice}"
                raise NoTrend(own.element.span, f"{message.strip()} Otherwise a merge could undo a merge.")
    return signs.pop() if signs else 1


def _sign(weight: Expression, scopes: list[Body], depth: int = 0) -> int | None:
    """1 if it is never negative, -1 if never positive, 0 if it counts for nothing, and None if that is unknown."""
    if isinstance(weight, Constant):
        return (int(weight.value) > 0) - (int(weight.value) < 0) if is_whole(weight.value) else 0
    if isinstance(weight, Operation):
        signs = [_sign(operand, scopes, depth) for operand in weight.operands]
        if weight.operator == "|" or None in signs:
            return 1 if weight.operator == "|" else None
        first, last = signs[0] or 1, signs[-1] or 1
        if weight.operator in ("*", "/"):
            return first * last
        if weight.operator == "-":
            return -last if len(signs) == 1 or first != last else None
        return first if weight.operator in ("+", "..", ";") and len({sign or 1 for sign in signs}) == 1 else None
    for scope in scopes:
        results = [own.result for own in scope.aggregations if own.function in ("#count", "#sum+")]
        if weight.name in map(name_of, [*results, *(own.score for own in scope.similars if not own.atom.negated)]):
            return 1
        formula = scope.assignments.get(weight.name)
        sources = [other for side, other in both_ways(formula) if name_of(side) == weight.name] if formula else []
        for source in sources or ([scope.aliases[weight.name]] if weight.name in scope.aliases else []):
            return _sign(source, scopes, depth + 1) if depth < len(scope.body) else None
    return None
