"""Values of expressions in IEEE arithmetic, for one set of numbers or for arrays of them."""

import functools
import math
from collections.abc import Callable
from typing import Any

import numpy as np

from .expr import Expr, fold


def _chain(function: Any) -> Callable[..., Any]:
    return lambda *args: functools.reduce(function, args)


def _truth(function: Any) -> Callable[..., Any]:
    return lambda *args: function(*args) * 1.0


def _gamma(x: float) -> float:
    try:
        return math.gamma(x)
    except OverflowError:
        return math.inf
    except ValueError:
        return math.inf if x == 0 else math.nan


def mratio(a: float, b: float, z: float) -> float:
    """M(a+1, b+1, z) / M(a, b, z), by Gauss's continued fraction and Lentz's method."""
    tiny = 1e-300
    value = upper = 1.0
    lower = 0.0
    for n in range(1, 2_000_000):
        shift = a - b - (n - 1) // 2 if n % 2 else a + n // 2
        term = z * shift / ((b + n - 1) * (b + n))
        lower = 1.0 + term * lower
        upper = 1.0 + term / upper
        lower = 1.0 / (lower if lower != 0.0 else tiny)
        upper = upper if upper != 0.0 else tiny
        value *= upper * lower
        if not abs(upper * lower - 1.0) > 4e-16:
            return 1.0 / value
    return math.nan


def _each(function: Callable[..., float]) -> Callable[..., Any]:
    def on_numbers(*args: float) -> float:
        return function(*map(np.float64, args))

    return lambda *args: np.vectorize(on_numbers, otypes=[float])(*args)[()]


def _table(data: tuple[bool, tuple[float, ...], tuple[float, ...]], at: Any) -> Any:
    stepped, xs, ys = data
    if stepped:
        held = np.take(ys, np.maximum(np.searchsorted(xs, at, side="right") - 1, 0))
        return np.where(np.isnan(at), np.nan, held) + 0.0
    return np.interp(at, xs, ys)


def _choose(condition: Any, then: Any, otherwise: Any) -> Any:
    return np.where(condition != 0, then, otherwise)[()]


OPERATIONS: dict[str, Callable[..., Any]] = {
    "add": _chain(np.add),
    "mul": _chain(np.multiply),
    "min": _chain(np.minimum),
    "max": _chain(np.maximum),
    "sub": np.subtract,
    "div": np.divide,
    "neg": np.negative,
    "pow": np.power,
    "ln": np.log,
    "gamma": _each(_gamma),
    "mratio": _each(mratio),
    "lt": _truth(np.less),
    "le": _truth(np.less_equal),
    "eq": _truth(np.equal),
    "ne": _truth(np.not_equal),
    "and": _truth(_chain(np.logical_and)),
    "or": _truth(_chain(np.logical_or)),
    "not": _truth(np.logical_not),
    "if": _choose,
    **{op: getattr(np, op) for op in ("abs", "sqrt", "exp", "log10", "log2")},
    **{op: getattr(np, op) for op in ("floor", "ceil", "trunc")},
    **{op: getattr(np, op) for op in ("sin", "cos", "tan", "sinh", "cosh", "tanh")},
    **{f"a{op}": getattr(np, f"arc{op}") for op in ("sin", "cos", "tan", "sinh", "cosh", "tanh")},
}


class Evaluator:
    """Evaluates expressions at one state, remembering their shared parts. A draw gives NaN."""

    def __init__(self, leaf: Callable[[Expr], Any]) -> None:
        self._leaf = leaf
        self._memo: dict[Expr, Any] = {}

    def __call__(self, expr: Expr) -> Any:
        if expr.op == "num":
            return expr.value
        with np.errstate(all="ignore"):
            return fold(expr, self._apply, self._memo)

    def _apply(self, current: Expr, args: list[Any]) -> Any:
        match current.op:
            case "num":
                return current.value
            case "draw":
                return math.nan
            case "table":
                return _table(current.value, args[0])
            case "falling":  # an evaluator sees no process, so this is the rate equations' form
                return np.power(args[0], current.value)
        return OPERATIONS[current.op](*args) if args else self._leaf(current)
