"""How each variable can change during a run, and what that makes of an expression."""

import enum
import math
from collections.abc import Iterable

import numpy as np

from ...model import expr as ex
from ...model.expr import Expr
from ...model.functions import Value
from ...model.network import Network
from .values import Values


class Role(enum.IntEnum):
    """Bits, so that an expression's role is the union of its leaves'."""

    STATIC = 0
    STEPPED = 1  # set by an event, or drawn at the start
    COUNT = 2  # changed by reactions
    CONTINUOUS = 4  # time, or under a rate rule
    RANDOM = 8  # a draw


MOVING = Role.COUNT | Role.CONTINUOUS
_UNSTILL = ~Role.STEPPED
_OWN_ROLES: dict[str, int] = {"time": Role.CONTINUOUS, "draw": Role.RANDOM}


class Regime(enum.Enum):
    """How reactions move the species. Code asks for the property that it needs."""

    JUMPS = "jumps"
    RATE_EQUATIONS = "rate equations"

    @property
    def has_firings(self) -> bool:
        """Whether reactions fire one by one, at random, so that counts are whole numbers."""
        return self is not Regime.RATE_EQUATIONS

    @property
    def flowing(self) -> int:
        """The roles of all that changes smoothly with time."""
        return Role.CONTINUOUS if self is Regime.JUMPS else MOVING


class Roles:
    """Call it for an expression's role. `random` names the variables that are drawn."""

    def __init__(self, network: Network, random: Iterable[str]) -> None:
        assigned = (each.target for event in network.events for each in event.assignments)
        self.of_variable: dict[str, int] = dict.fromkeys((*random, *assigned), Role.STEPPED)
        self.of_variable |= dict.fromkeys(network.rate_rules, Role.CONTINUOUS)
        self._memo: dict[Expr, int] = {}

    def count(self, names: Iterable[str]) -> None:
        self.of_variable |= dict.fromkeys(names, Role.COUNT)
        self._memo.clear()

    def __call__(self, expr: Expr) -> int:
        return self._memo[expr] if expr in self._memo else ex.fold(expr, self._rule, self._memo)

    def static(self, expr: Expr) -> bool:
        return not (self._memo[expr] if expr in self._memo else self(expr))

    def still(self, expr: Expr) -> bool:
        """Constant between events."""
        return not self(expr) & _UNSTILL

    def _rule(self, current: Expr, args: list[int]) -> int:
        if current.op == "var":
            return self.of_variable.get(current.value, 0)
        role = _OWN_ROLES.get(current.op, 0)
        for arg in args:
            role |= arg
        return role


class Premises:
    """The questions that an analysis asked about starting values, with their answers.

    The analysis serves any other values that give the same answers, so scans compile nothing.
    """

    def __init__(self, values: Values) -> None:
        self._values: Values | None = values
        self._signs: dict[Expr, bool] = {}
        self._numbers: dict[Expr, float | None] = {}

    def nonnegative(self, expr: Expr) -> bool:
        assert self._values is not None
        answer = _nonnegative(self._values.evaluate(expr))
        return answer if expr.op == "num" else self._signs.setdefault(expr, answer)

    def number(self, expr: Expr) -> float | None:
        """The value, unless it differs between runs."""
        assert self._values is not None
        answer = _uniform(self._values.evaluate(expr))
        return answer if expr.op == "num" else self._numbers.setdefault(expr, answer)

    def close(self) -> None:
        self._values = None

    def hold_for(self, values: Values) -> bool:
        evaluate = values.evaluate
        return all(_nonnegative(evaluate(e)) == was for e, was in self._signs.items()) and all(
            _uniform(evaluate(e)) == was for e, was in self._numbers.items()
        )


def _nonnegative(value: Value) -> bool:
    return bool((value >= 0).all() if isinstance(value, np.ndarray) else value >= 0)


def _uniform(value: Value) -> float | None:
    if isinstance(value, float):
        return None if math.isnan(value) else float(value)
    first = float(np.ravel(value)[0])
    return first if np.all(value == first) else None
