"""Which laws can never be negative. Each of the others needs a channel that runs backwards."""

from ...model import expr as ex
from ...model.expr import Expr
from ...model.network import Network
from ..values.roles import Premises, Role, Roles
from .products import small_power

_ALWAYS = ex.LOGICAL | {"time", "exp", "abs", "sqrt", "cosh", "acos", "acosh", "falling"}
_LIKE_ARGUMENTS = ex.STEPS | {"add", "mul", "div", "min", "sinh", "tanh", "atan", "asinh", "gamma"}


class Signs:
    def __init__(self, network: Network, roles: Roles, premises: Premises) -> None:
        self._roles, self._premises = roles, premises
        self._memo: dict[Expr, bool] = {}
        stepped = [name for name, role in roles.of_variable.items() if role == Role.STEPPED]
        self._safe = {name for name in stepped if premises.nonnegative(ex.var(name))}
        assignments = [each for event in network.events for each in event.assignments]
        # Suppose that events keep them all nonnegative, and drop those for which that fails.
        while doubtful := {
            each.target
            for each in assignments
            if each.target in self._safe and not self.nonnegative(ex.mul(each.value, each.scale))
        }:
            self._safe -= doubtful
            self._memo.clear()

    def nonnegative(self, law: Expr) -> bool:
        static = _Static(self._roles, self._memo)
        for current in ex.walk([law], static):
            self._memo[current] = self._rule(current)
        return self._known(law)

    def _known(self, current: Expr) -> bool:
        if self._roles.static(current):
            return self._premises.nonnegative(current)
        return self._memo[current]

    def _rule(self, current: Expr) -> bool:
        op, args = current.op, current.args
        if op == "var":
            return self._roles(current) == Role.COUNT or current.value in self._safe
        if op in _ALWAYS or small_power(current) in (2, 4):
            return True
        if op == "table":
            return min(current.value[2]) >= 0
        if op == "max":
            return any(map(self._known, args))
        if op == "pow":
            return self._known(args[0])
        if op == "if":
            return all(map(self._known, args[1:]))
        return op in _LIKE_ARGUMENTS and all(map(self._known, args))


class _Static:
    """What a walk need not enter: constants are judged whole, by their value."""

    def __init__(self, roles: Roles, memo: dict[Expr, bool]) -> None:
        self._roles, self._memo = roles, memo

    def __contains__(self, current: Expr) -> bool:
        return current in self._memo or self._roles.static(current)
