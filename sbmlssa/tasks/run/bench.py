"""A model in the midst of an experiment."""

import dataclasses
from collections.abc import Mapping
from typing import Self

import numpy as np
from numpy.typing import NDArray

from ...analysis.values.roles import Regime
from ...analysis.values.values import Setting
from ...loaded.clock import at_time
from ...loaded.continuing import continued
from ...loaded.scenario import Scenario
from ...model import expr as ex
from ...model.functions import Value
from ...results.result import Result


@dataclasses.dataclass(frozen=True)
class Bench:
    """Each of its values is one number, or an array with one for each row of the experiment."""

    scenario: Scenario
    time: float = 0.0

    def at(self, time: float) -> Self:
        return dataclasses.replace(self, scenario=at_time(self.scenario, time), time=time)

    def taken(self, rows: NDArray[np.intp]) -> Self:
        return dataclasses.replace(self, scenario=self.scenario.expanded(lambda each: each[rows]))

    def value_of(self, name: str) -> Value:
        """In the model's own units."""
        formula = self.scenario.compiled.names.in_model_units(name, Regime.RATE_EQUATIONS)
        return self.scenario.values.evaluate(formula)

    def with_value(self, name: str, value: Value) -> Self:
        """In the model's own units."""
        scenario = self.scenario
        scale = scenario.system_size if scenario.compiled.names.is_count(name) else 1.0
        changed = scenario.with_values({name: value * scale}, of_whole=False)
        return dataclasses.replace(self, scenario=dataclasses.replace(changed, given={}))

    def with_variables(self, values: Mapping[str, Value]) -> Self:
        """As a state that has been reached, so that nothing is derived from these anew."""
        scenario = _settled(self.scenario)
        settings = {**scenario.settings, **{name: Setting(each) for name, each in values.items()}}
        carried = {name: each for name, each in scenario.carried.items() if name not in values}
        changed = dataclasses.replace(scenario, settings=settings, carried=carried)
        return dataclasses.replace(self, scenario=changed)

    def after(self, result: Result, time: float) -> "Bench":
        """Where these runs of it ended."""
        return Bench(continued(_settled(self.scenario), result, keep_values=False)).at(time)


def _settled(scenario: Scenario) -> Scenario:
    """An initial assignment holds at the start, and a later change does not renew it."""
    settings = dict(scenario.settings)
    for each in scenario.compiled.network.variables:
        setting = settings.get(each.id)
        follows = setting.per if setting and not setting.late else each.initial
        if ex.contains(follows, "var") and not (setting and setting.late):
            value = scenario.values.of[each.id]
            settings |= {each.id: Setting(value)} if np.isfinite(value).all() else {}
    return dataclasses.replace(scenario, settings=settings)
