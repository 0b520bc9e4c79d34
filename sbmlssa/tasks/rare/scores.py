"""How near a state is to meeting a condition, and what else has a say in that."""

import functools
import itertools
import math
from collections.abc import Callable

from ...analysis.process.process import Process
from ...analysis.values.roles import Role
from ...kernels.splitting.sleepers import MOST_SLEEPERS
from ...model import expr as ex
from ...model.expr import Expr
from ...projection.kinetics import conserved_by, kinetics_of
from ...projection.needs import needs_of
from ...results.accumulators import Array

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


class Causes:
    """What has a say in a process's stop condition, the nearest first.

    Attributes:
        scores: The rise and the fall of counts, each with its slot and its sign.
        sleepers: The triggers, delays and counts that may be such. See `Sleepers.watched`.
    """

    def __init__(self, process: Process, start: Array) -> None:
        self._process, self._start = process, start
        needs, layout = needs_of(process, ()), process.layout
        counts = [slot for slot in needs.nearest_first if layout.roles[slot] == Role.COUNT]
        self.scores = {
            ex.mul(ex.num(sign), ex.node("molecules", value=layout.names[slot])): (slot, sign)
            for slot in [s for s in counts if layout.names[s] in layout.amounts][:_MOST_CAUSES]
            for sign in (1, -1)
        }
        triggers = [each.state for each in needs.events if not each.stops]
        delays = [~j for j in needs.channels if j in process.delayed]
        in_turn = itertools.chain(*itertools.zip_longest(triggers, delays, counts))
        self.sleepers = tuple(each for each in in_turn if each is not None)[:MOST_SLEEPERS]
        self.ceiling_of = functools.cache(self._ceiling_of)

    @functools.cached_property
    def _conserved(self) -> Array:
        return conserved_by(kinetics_of(self._process, ()).jumps(self._start))[0]

    def _ceiling_of(self, score: Expr) -> float:
        """The most that the reactions allow. It may be infinite."""
        slot, sign = self.scores[score]
        if sign < 0:
            return 0.0
        if not len(self._conserved):
            return math.inf
        from scipy.optimize import linprog

        slots, sums = kinetics_of(self._process, ()).slots, self._conserved
        best = linprog(-1.0 * (slots == slot), A_eq=sums, b_eq=sums @ self._start[slots])
        return -float(best.fun) if best.success else math.inf
