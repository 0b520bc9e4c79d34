"""Which expressions can never be negative. A law that can needs a channel that runs backwards."""

from collections.abc import Callable

from ...model import expr as ex
from ...model.expr import Expr
from ...model.network import Network
from ...model.operators import OPERATORS
from ..values.roles import Premises, Role, Roles


class Signs:
    """Applies each operator's rule, from the leaves up. Bounds apply the same rules to ranges.

    Args:
        is_constant: Such a part is not entered, but judged whole.
        given: Whether a constant, or a leaf, is never negative.
    """

    def __init__(self, is_constant: Callable[[Expr], bool], given: Callable[[Expr], bool]) -> None:
        self._is_constant = is_constant
        self._given = given
        self._found: dict[Expr, bool] = {}

    def nonnegative(self, expr: Expr) -> bool:
        if expr.depth >= ex.SHALLOW:
            for current in ex.walk([expr], known=self):
                self._look_up(current)
        return self._look_up(expr)

    def __contains__(self, expr: object) -> bool:
        """Whether its sign can be had without entering it."""
        assert isinstance(expr, Expr)
        return expr in self._found or not expr.args or self._is_constant(expr)

    def _look_up(self, expr: Expr) -> bool:
        if expr not in self._found:
            whole = not expr.args or self._is_constant(expr)
            rule = None if whole else OPERATORS[expr.op].nonnegative
            self._found[expr] = rule(expr, self._look_up) if rule else self._given(expr)
        return self._found[expr]


def signs_in(network: Network, roles: Roles, premises: Premises) -> Signs:
    """For all times: suppose that events keep values nonnegative, until that fails for none."""
    stepped = [name for name, role in roles.of_variable.items() if role == Role.STEPPED]
    safe = {name for name in stepped if premises.nonnegative(ex.var(name))}
    assignments = [each for event in network.events for each in event.assignments]

    def given(expr: Expr) -> bool:
        if roles.static(expr):
            return premises.nonnegative(expr)
        return expr is ex.TIME or roles(expr) == Role.COUNT or expr.value in safe

    while True:
        signs = Signs(roles.static, given)
        doubtful = {
            each.target
            for each in assignments
            if each.target in safe and not signs.nonnegative(ex.mul(each.value, each.scale))
        }
        if not doubtful:
            return signs
        safe -= doubtful
