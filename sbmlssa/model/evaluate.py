"""Values of expressions in IEEE arithmetic, for one set of numbers or for arrays of them."""

import functools
from collections.abc import Callable, Mapping

import numpy as np

from .expr import Expr, fold
from .functions import Value
from .operators import OPERATORS
from .roots import Equation, root_finder


class Evaluator:
    """Evaluates expressions at one state, remembering their shared parts. A draw gives NaN.

    `known` has the values of parts that are not to be computed.
    """

    def __init__(self, leaf: Callable[[Expr], Value], known: Mapping[Expr, Value] = {}) -> None:
        self._leaf = leaf
        self._memo = dict(known)

    def __call__(self, expr: Expr) -> Value:
        if expr.op == "num":
            return expr.value
        if expr.op == "var":
            return self._leaf(expr)
        with np.errstate(all="ignore"):
            return fold(expr, self._apply, self._memo)

    def _apply(self, current: Expr, args: list[Value]) -> Value:
        if current.op == "num":
            return current.value
        if not args:
            return self._leaf(current)
        if current.op == "root":
            return np.vectorize(functools.partial(_root, current.value), otypes=[float])(*args)[()]
        data = () if current.value is None else (current.value,)
        return OPERATORS[current.op].value(*data, *args)


def _root(equation: Equation, guess: float, *parameters: float) -> float:
    def at(_: None, unknown: float) -> tuple[float, float]:
        evaluate = Evaluator(lambda leaf: np.float64((unknown, *parameters)[leaf.value]))
        return float(evaluate(equation.residual)), float(evaluate(equation.slope))

    return root_finder(at)(None, guess, equation.least)
