"""Laws whose switches on the state can be widened into ramps, so that a solver can slide along one.

A rate that turns off at X = 10 holds X there, and is then partly on. A ramp gives it that share.
The ramps' width is a number in the state. While it is 0, the law is as it was written.
"""

from ...model import expr as ex
from ...model.expr import Expr, node
from .layout import NEGLIGIBLE, SOFTNESS
from .shapes import Shape

_SOFTNESS, _NEGLIGIBLE = (node("fixed", value=slot) for slot in (SOFTNESS, NEGLIGIBLE))


def softened(shape: Shape, varying: frozenset[int]) -> Expr:
    """`varying` are the arguments that a solver moves, apart from time."""
    moves: dict[Expr, bool] = {}
    sizes: dict[Expr, Expr] = {}
    for current in ex.walk([shape.law]):
        is_varying = current.op == "slot" and current.value in varying
        moves[current] = is_varying or any(moves[arg] for arg in current.args)
        sizes[current] = _size(current, is_varying, [sizes[arg] for arg in current.args])
    shares: set[Expr] = set()  # truths that may lie between 0 and 1

    def rule(current: Expr, args: list[Expr]) -> Expr:
        if current.op in ("lt", "le") and moves[current]:
            width = ex.mul(_SOFTNESS, ex.add(*(sizes[arg] for arg in current.args)))
            shares.add(current)
            if current.op == "lt":
                return _ramp(args[0], args[1], width)
            return ex.sub(ex.ONE, _ramp(args[1], args[0], width))
        if current.op in ("floor", "ceil") and moves[current]:
            return _stairs(current.op, args[0], ex.mul(_SOFTNESS, sizes[current.args[0]]))
        if current.op == "if" and current.args[0] in shares:
            return _blend(*args)
        if current.op in ("and", "or", "not") and not shares.isdisjoint(current.args):
            shares.add(current)
            pairs = zip(current.args, args, strict=True)
            return _logic(current.op, [a if was in shares else _truth(a) for was, a in pairs])
        return current.rebuilt(args)

    return ex.fold(shape.law, rule)


def _size(current: Expr, is_varying: bool, args: list[Expr]) -> Expr:
    """How large a value would be if nothing in it cancelled, and so how well it is known."""
    if is_varying:
        return ex.add(node("abs", current), _NEGLIGIBLE)
    if current.op in ("add", "sub", "neg"):
        return ex.add(*args)
    if current.op == "mul":
        return ex.mul(*args)
    if current.op == "div":
        return ex.div(args[0], node("abs", current.args[1]))
    return node("abs", current)


def _ramp(low: Expr, high: Expr, width: Expr) -> Expr:
    """For low < high. It is still 0 where they are equal."""
    gap = ex.sub(high, low)
    rising = ex.choose(node("lt", gap, width), ex.div(gap, width), ex.ONE)
    return ex.choose(node("lt", low, high), rising, ex.ZERO)


def _stairs(op: str, value: Expr, width: Expr) -> Expr:
    """It keeps its value at each whole number."""
    step, width = node(op, value), node("min", width, ex.ONE)
    if op == "floor":
        return ex.sub(ex.add(step, ex.ONE), _ramp(value, ex.add(step, ex.ONE), width))
    return ex.add(ex.sub(step, ex.ONE), _ramp(ex.sub(step, ex.ONE), value, width))


def _blend(share: Expr, then: Expr, otherwise: Expr) -> Expr:
    between = ex.add(otherwise, ex.mul(share, ex.sub(then, otherwise)))
    return ex.choose(node("eq", share, ex.ONE), then, ex.choose(share, between, otherwise))


def _truth(value: Expr) -> Expr:
    return value if value.op in ex.LOGICAL else node("ne", value, ex.ZERO)


def _logic(op: str, shares: list[Expr]) -> Expr:
    if op == "and":
        return ex.mul(*shares)
    none = ex.mul(*(ex.sub(ex.ONE, each) for each in shares))
    return none if op == "not" else ex.sub(ex.ONE, none)
