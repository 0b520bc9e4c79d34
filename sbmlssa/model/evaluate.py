"""Values of expressions in IEEE arithmetic, for one set of numbers or for arrays of them."""

from collections.abc import Callable

import numpy as np

from .expr import Expr, fold
from .functions import Value
from .operators import OPERATORS


class Evaluator:
    """Evaluates expressions at one state, remembering their shared parts. A draw gives NaN."""

    def __init__(self, leaf: Callable[[Expr], Value]) -> None:
        self._leaf = leaf
        self._memo: dict[Expr, Value] = {}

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
        data = () if current.value is None else (current.value,)
        return OPERATORS[current.op].value(*data, *args)
