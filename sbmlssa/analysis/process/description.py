"""How a law looks to a reader: its family, and which way each species moves it."""

import collections

import numpy as np
from numpy.typing import NDArray

from ...model import expr as ex
from ...model.evaluate import Evaluator
from ...model.expr import Expr
from ...model.operators import OPERATORS
from ..bounds import monotonic
from ..bounds.monotonic import BOTH, DOWN, UP, flipped, operands
from ..laws import products
from ..laws.signs import Signs
from ..values.roles import MOVING, Role
from .layout import TIME, Layout

_WORDS = {0: "no effect", UP: "increasing", DOWN: "decreasing", BOTH: "not proven monotone"}


class Describer:
    """For the values in `state`, since a direction can turn on the sign of a constant."""

    def __init__(self, layout: Layout, state: NDArray[np.float64]) -> None:
        self._layout = layout
        self._value = Evaluator(lambda leaf: state[leaf.value])
        self._signs = Signs(self._is_still, self._is_nonnegative)

    def _moves(self, expr: Expr) -> bool:
        return bool(self._layout.role(expr) & MOVING)

    def _is_still(self, expr: Expr) -> bool:
        return not self._moves(expr)

    def _is_nonnegative(self, expr: Expr) -> bool:
        """Of a constant, or of a slot that moves."""
        if self._moves(expr):
            return self._layout.role(expr) == Role.COUNT or expr is ex.slot(TIME)
        return bool(self._value(expr) >= 0)

    def directions(self, law: Expr) -> dict[int, str]:
        """By the slot of each thing that moves."""

        def rule(current: Expr, args: list[dict[int, int]]) -> dict[int, int]:
            if current.op == "slot":
                return {current.value: UP} if self._moves(current) else {}
            inner = list(zip(self._pulls(current), args, strict=True))
            if BOTH in (found := _combined(inner)).values() and (proven := self._proven(current)):
                found = _combined([(pull, memo[atom]) for atom, pull in proven.items()])
            return found

        memo: dict[Expr, dict[int, int]] = {}
        return {slot: _WORDS[way] for slot, way in ex.fold(law, rule, memo).items()}

    def _pulls(self, current: Expr) -> list[int]:
        """Which way each argument moves a node."""
        operator = OPERATORS.get(current.op)
        if operator and operator.rises:
            return [UP] * len(current.args)
        if not (operator and operator.derivatives):
            return [BOTH] * len(current.args)
        return list(map(self._way_of, operator.derivatives(*current.args)))

    def _way_of(self, derivative: Expr) -> int:
        if derivative is ex.ZERO:  # so the argument acts through jumps, which may go either way
            return BOTH
        way, product = UP, products.factors(derivative, self._is_still)
        for factor in (*product.above, *product.below):
            if not self._signs.nonnegative(factor):
                way = BOTH if self._moves(factor) else flipped(way)
        return way

    def _proven(self, root: Expr) -> dict[Expr, int] | None:
        nodes = monotonic.region(root) if operands(root) else None
        pulls = (
            {n: p for n, p in monotonic.pulls(nodes).items() if not operands(n)} if nodes else {}
        )
        doubtful = tuple(atom for atom, pull in pulls.items() if pull == BOTH and self._moves(atom))
        if not doubtful or not all(map(self._signs.nonnegative, pulls)):
            return None
        return pulls | monotonic.prove(root, doubtful)

    def family(self, law: Expr) -> str:
        """Such as "mass action" or "Hill"."""
        if law.op == "max" and law.args[1] is ex.ZERO:
            return self.family(law.args[0])
        product = products.factors(law, self._is_still)
        above, below = (list(filter(self._moves, side)) for side in product)
        if all(map(self._is_amount, above)) and not below:
            return "mass action"
        if all(self._is_amount(each) or self._is_power(each) for each in above + below):
            return "power law"
        if (
            len(below) == 1
            and below[0].op == "add"
            and all(self._is_amount(e) or self._is_power(e) for e in above)
        ):
            terms = [products.factors(term, self._is_still) for term in below[0].args]
            varying = [f for term in terms for f in (*term.above, *term.below) if self._moves(f)]
            if len(set(varying)) == 1 and (
                self._is_power(varying[0]) or self._is_amount(varying[0])
            ):
                return (
                    "Michaelis–Menten"
                    if len(varying) == 1 and self._is_amount(varying[0])
                    else "Hill"
                )
        return "general"

    def _is_amount(self, factor: Expr) -> bool:
        inner = factor.args[0] if factor.op == "max" else factor
        return self._layout.role(factor) & MOVING == Role.COUNT and (
            factor.op == "slot"
            or (inner.op == "sub" and factor.op == "max" and not self._moves(inner.args[1]))
        )

    def _is_power(self, factor: Expr) -> bool:
        if factor.op == "sqrt" or (factor.op == "pow" and not self._moves(factor.args[1])):
            base = products.factors(factor.args[0], self._is_still)
            return all(map(self._is_amount, filter(self._moves, (*base.above, *base.below))))
        return False


def _combined(parts: list[tuple[int, dict[int, int]]]) -> dict[int, int]:
    found: dict[int, int] = collections.defaultdict(int)
    for pull, ways in parts:
        for slot, way in ways.items():
            found[slot] |= way if pull == UP else flipped(way) if pull == DOWN else BOTH
    return dict(found)
