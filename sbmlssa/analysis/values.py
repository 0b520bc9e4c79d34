"""Starting values, with the user's settings applied. A value is a number or an array of them."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from ..errors import OptionError
from ..model import expr as ex
from ..model.evaluate import Evaluator
from ..model.expr import Expr
from ..model.network import Network


class Setting(NamedTuple):
    """A variable starts at value × per. `molecules` marks a value that is an exact count."""

    value: Any
    per: Expr = ex.ONE
    molecules: bool = False


class Values:
    """Evaluates expressions at time 0, in the model's own units and without rounding.

    `carried` holds the slots with which earlier runs ended. Nothing is derived from them anew.
    """

    def __init__(
        self, network: Network, settings: Mapping[str, Setting], carried: Mapping[str, Any] = {}
    ) -> None:
        self.settings, self.carried = settings, carried
        self.of: dict[str, Any] = {}
        self.evaluate = Evaluator(self._leaf)
        self._initial = {each.id: each.initial for each in network.variables}
        self._open: set[str] = set()
        for name, initial in self._initial.items():
            plain = initial.op == "num" and name not in settings
            self.of[name] = initial.value if plain else self._variable(name)
        if carried:
            others = {each.id for each in network.variables if each.kind != "amount"}
            self.of |= {name: value for name, value in carried.items() if name in others}
            self.evaluate = Evaluator(self._leaf)

    def _leaf(self, leaf: Expr) -> Any:
        return 0.0 if leaf is ex.TIME else self._variable(leaf.value)

    def _variable(self, name: str) -> Any:
        if name not in self.of:
            if name in self._open:  # only a setting can close a circle; readers refuse others
                raise OptionError(
                    f"The size of the compartment of {name!r} depends on its amount, so its "
                    "concentration cannot be set. Set its count, or the compartment as well."
                )
            self._open.add(name)
            if setting := self.settings.get(name):
                self.of[name] = setting.value * self.evaluate(setting.per)
            else:
                self.of[name] = self.evaluate(self._initial[name])
        return self.of[name]


def random_variables(network: Network, values: Values) -> tuple[str, ...]:
    """The variables whose starting value is drawn anew in each run, in order of evaluation."""
    settings = values.settings
    found: dict[str, None] = {}
    memo: dict[Expr, bool] = {}

    def rule(current: Expr, args: list[bool]) -> bool:
        return current.op == "draw" or any(args) or (current.op == "var" and current.value in found)

    for each in network.variables:
        computed = each.initial.op != "num" and each.id not in settings
        if computed and ex.fold(each.initial, rule, memo):
            found[each.id] = None
    for name, setting in settings.items():
        if setting.per.op != "num" and ex.fold(setting.per, rule):
            raise OptionError(
                f"The compartment of {name!r} has a random size, so its concentration cannot be "
                "set. Set its count, or the compartment as well."
            )
    return tuple(name for name in found if name not in values.carried)
