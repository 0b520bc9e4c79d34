"""The parameters and amounts of a network, as the actions of a .bngl file change them."""

import dataclasses
import functools
from collections.abc import Mapping
from typing import Self

import numpy as np
from numpy.typing import NDArray

from ...analysis.values.values import Setting
from ...errors import ModelError, suggestion
from ...loaded.scenario import Scenario
from ...model import expr as ex
from ...model.expr import Expr
from ...model.functions import Value
from ...model.network import Network
from ...readers.bionetgen.patterns import find_species
from ...readers.bionetgen.protocol import Change
from ...readers.names import Scope
from ...results.result import Result

Settings = Mapping[str, Setting]  # by variable; one that has none is as the file has it


def resolved(formula: Expr, network: Network, where: str) -> Expr:
    parameters = {v.id: ex.var(v.id) for v in network.variables if v.kind == "parameter"}
    meanings = {**network.derived, **network.groups, **parameters}
    return Scope(lambda n: meanings.get(n.removesuffix("()")), meanings).resolve(formula, where)


def checked(change: Change, network: Network) -> Change:
    """With its subject as the id of a variable, and its value in terms of variables."""
    subject = change.subject
    if change.action == "setParameter":
        known = [each.id for each in network.variables if each.kind == "parameter"]
        if subject not in known:
            hint = suggestion(subject, known)
            raise ModelError(f"{change.where}: the model has no parameter {subject!r:.60}. {hint}")
    elif change.value:
        amounts = {each.id: each.amount.value for each in network.species}
        subject = amounts[find_species(subject, amounts, change.where)]
    value = change.value and resolved(change.value, network, change.where)
    return change._replace(subject=subject, value=value)


@dataclasses.dataclass(frozen=True)
class State:
    """An amount follows the parameters of its formula, as in BioNetGen, until it is simulated."""

    base: Scenario
    rows: int
    parameters: Settings = dataclasses.field(default_factory=dict)
    amounts: Settings = dataclasses.field(default_factory=dict)
    saved: Mapping[tuple[str, str], Settings] = dataclasses.field(default_factory=dict)
    time: float = 0.0  # NaN if the rows stopped at different times

    @functools.cached_property
    def scenario(self) -> Scenario:
        return dataclasses.replace(self.base, settings={**self.parameters, **self.amounts})

    def value_of(self, formula: Expr) -> Value:
        return self.scenario.values.evaluate(formula)

    def taken(self, rows: NDArray[np.intp]) -> Self:
        def of(settings: Settings) -> Settings:
            arrays = {n: s for n, s in settings.items() if np.ndim(s.value)}
            return {
                **settings,
                **{n: Setting(np.take(s.value, rows), *s[1:]) for n, s in arrays.items()},
            }

        saved = {key: of(each) for key, each in self.saved.items()}
        changed = {"parameters": of(self.parameters), "amounts": of(self.amounts)}
        return dataclasses.replace(self, rows=len(rows), saved=saved, **changed)  # type: ignore[arg-type]

    def at(self, time: float) -> Self:
        return dataclasses.replace(self, time=time)

    def with_parameter(self, name: str, setting: Setting) -> Self:
        return dataclasses.replace(self, parameters={**self.parameters, name: setting})

    def changed(self, change: Change) -> Self:
        """By a `checked` one."""
        action, subject, formula = change.action, change.subject, change.value
        if formula is None:
            return self._saved_or_reset(change)
        if action == "addConcentration":
            formula = ex.add(ex.var(subject), formula)
        if not np.isfinite(value := self.value_of(formula)).all():
            raise ModelError(f"{change.where}: {action} gives no finite number. Mend its value.")
        setting = Setting(1.0, formula) if self._may_follow(subject, formula) else Setting(value)
        if action == "setParameter":
            return self.with_parameter(subject, setting)
        return dataclasses.replace(self, amounts={**self.amounts, subject: setting})

    def _may_follow(self, name: str, formula: Expr) -> bool:
        """Whether it reads parameters alone, and none that depends on `name`."""
        variables = self.base.compiled.names.variables
        waiting, seen = ex.leaves([formula], "var"), set()
        while waiting:
            if (each := waiting.pop()) == name or variables[each].kind != "parameter":
                return False
            if each not in seen:
                seen.add(each)
                own = (
                    self.parameters[each].per
                    if each in self.parameters
                    else variables[each].initial
                )
                waiting += ex.leaves([own], "var")
        return bool(seen)

    def _saved_or_reset(self, change: Change) -> Self:
        kind = "parameters" if change.action.endswith("Parameters") else "amounts"
        key = kind, change.subject
        if change.action.startswith("save"):
            return dataclasses.replace(self, saved={**self.saved, key: getattr(self, kind)})
        return dataclasses.replace(self, **{kind: self.saved.get(key, {})})  # type: ignore[arg-type]

    def after(self, result: Result) -> Self:
        """Where these runs of it ended."""
        molecule, final = ex.num(1 / self.base.system_size), result.final_state
        amounts = {
            name: Setting(final[name], molecule, molecules=True)
            if name in final
            else Setting(self.scenario.values.of[name])
            for name in (each.amount.value for each in self.base.compiled.network.species)
        }
        return dataclasses.replace(self, amounts=amounts)
