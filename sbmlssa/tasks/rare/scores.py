"""How near a state is to meeting a condition."""

from collections.abc import Callable

from ...analysis.process.process import Process
from ...analysis.values.roles import Role
from ...model import expr as ex
from ...model.expr import Expr
from ...projection.needs import needs_of

_OPPOSITES = {"and": "or", "or": "and", "eq": "ne", "ne": "eq"}
_MOST_CAUSES = 24  # species. The kernel has a bit for each score.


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


def causes_in(process: Process) -> list[Expr]:
    """The rise and the fall of each count that has a say in the condition, the nearest first."""
    layout = process.layout
    counts = (
        slot for slot in needs_of(process, ()).nearest_first if layout.roles[slot] == Role.COUNT
    )
    names = [name for slot in counts if (name := layout.names[slot]) in layout.amounts]
    molecules = [ex.node("molecules", value=name) for name in names[:_MOST_CAUSES]]
    return [ex.mul(ex.num(sign), each) for each in molecules for sign in (1, -1)]
