"""How a law looks to a reader: its family, and which way each species moves it."""

import collections
from typing import Any

import numpy as np

from ...model import expr as ex
from ...model.evaluate import Evaluator
from ...model.expr import Expr
from ..bounds import monotonic
from ..bounds.monotonic import BOTH, DOWN, UP, flipped, operands
from ..laws import products
from ..values.roles import MOVING, Role
from .layout import TIME, Layout

_RISING = ex.STEPS | {
    "add",
    "min",
    "max",
    "exp",
    "ln",
    "log10",
    "log2",
    "sqrt",
    "sinh",
    "tanh",
    "atan",
    "asinh",
}
_WORDS = {0: "no effect", UP: "increasing", DOWN: "decreasing", BOTH: "not proven monotone"}
_POSITIVE = {"exp", "abs", "sqrt", "cosh"} | ex.LOGICAL
_KEEPS_SIGN = {"add", "mul", "div", "min", "tanh"} | ex.STEPS


class Describer:
    """For the values in `state`, since a direction can turn on the sign of a constant."""

    def __init__(self, layout: Layout, state: Any) -> None:
        self._layout, self._value = layout, Evaluator(lambda leaf: state[leaf.value])
        self._signs: dict[Expr, int] = {}

    def _moves(self, expr: Expr) -> bool:
        return bool(self._layout.role(expr) & MOVING)

    def _sign(self, expr: Expr) -> int:
        """UP if it is never negative, DOWN if it is a negative constant, and else BOTH."""

        def rule(current: Expr, args: list[int]) -> int:
            if not self._moves(current):
                return UP if np.all(self._value(current) >= 0) else DOWN
            if current.op == "slot":
                return (
                    UP
                    if self._layout.role(current) == Role.COUNT or current is ex.slot(TIME)
                    else BOTH
                )
            rising = (
                current.op in _POSITIVE
                or (current.op in _KEEPS_SIGN and set(args) == {UP})
                or (current.op == "max" and UP in args)
                or (current.op == "pow" and args[0] == UP)
            )
            return UP if rising else BOTH

        return ex.fold(expr, rule, self._signs)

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
        op, signs = current.op, list(map(self._sign, current.args))
        if op in _RISING:
            return [UP] * len(signs)
        if op in ("sub", "neg"):
            return [UP, DOWN][-len(signs) :]
        if op in ("mul", "div"):
            pulls = []
            for i in range(len(signs)):
                others = signs[:i] + signs[i + 1 :]
                pull = BOTH if BOTH in others else DOWN if others.count(DOWN) % 2 else UP
                pulls.append(
                    (flipped(pull) if signs[1] == UP else BOTH) if (op, i) == ("div", 1) else pull
                )
            return pulls
        if op == "pow" and signs[0] == UP:
            growing = (
                BOTH
                if self._moves(current.args[0])
                else UP
                if self._value(current.args[0]) >= 1
                else DOWN
            )
            return [signs[1], growing]
        return [BOTH] * len(signs)

    def _proven(self, root: Expr) -> dict[Expr, int] | None:
        nodes = monotonic.region(root) if operands(root) else None
        pulls = (
            {n: p for n, p in monotonic.pulls(nodes).items() if not operands(n)} if nodes else {}
        )
        doubtful = tuple(atom for atom, pull in pulls.items() if pull == BOTH and self._moves(atom))
        if not doubtful or any(self._sign(atom) != UP for atom in pulls):
            return None
        return pulls | monotonic.prove(root, doubtful)

    def family(self, law: Expr) -> str:
        if law.op == "max" and law.args[1] is ex.ZERO:
            return self.family(law.args[0])
        product = products.factors(law, lambda each: not self._moves(each))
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
            terms = [
                products.factors(term, lambda each: not self._moves(each)) for term in below[0].args
            ]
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
            base = products.factors(factor.args[0], lambda each: not self._moves(each))
            return all(map(self._is_amount, filter(self._moves, (*base.above, *base.below))))
        return False


def _combined(parts: list[tuple[int, dict[int, int]]]) -> dict[int, int]:
    found: dict[int, int] = collections.defaultdict(int)
    for pull, ways in parts:
        for slot, way in ways.items():
            found[slot] |= way if pull == UP else flipped(way) if pull == DOWN else BOTH
    return dict(found)
