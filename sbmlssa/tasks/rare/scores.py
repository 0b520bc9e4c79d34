"""How near a state is to meeting a condition."""

from collections.abc import Callable

from ...model import expr as ex
from ...model.expr import Expr

_OPPOSITES = {"and": "or", "or": "and", "eq": "ne", "ne": "eq"}


def score_of(condition: Expr, spread_of: Callable[[Expr], float]) -> Expr:
    """It rises towards the condition. Several comparisons each count in their own deviations."""
    is_compound = sum(each.op in ex.COMPARISONS for each in ex.walk([condition])) > 1

    def score(node: Expr, holds: bool) -> Expr | None:
        """None if it only reads the time, which is the same for all runs."""
        if not ex.contains(node, "var", "molecules"):
            return None
        op = node.op if holds else _OPPOSITES.get(node.op, node.op)
        if op == "not":
            return score(node.args[0], not holds)
        if op in ("and", "or"):
            parts = [each for arg in node.args if (each := score(arg, holds))]
            if len(parts) == 1:
                return parts[0]
            if op == "or":
                return ex.node("max", *parts)
            return ex.add(*(ex.node("min", each, ex.ZERO) for each in parts))
        sides = node.args if op in ex.COMPARISONS else (ex.ZERO, ex.node("abs", node))
        margin = ex.sub(sides[1], sides[0])
        if op in ("eq", "ne"):
            margin, holds = ex.node("abs", margin), op == "ne"
        margin = margin if holds else ex.neg(margin)
        return ex.div(margin, ex.num(spread_of(margin) or 1.0)) if is_compound else margin

    return score(condition, True) or ex.ZERO
