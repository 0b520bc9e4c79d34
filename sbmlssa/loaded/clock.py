"""A run's own clock starts at 0. A model that is to start later reads that and its start, added."""

import dataclasses
import math
from collections.abc import Mapping

from ..analysis.expansion.expand import expanded
from ..analysis.values.values import Setting
from ..caching import remembered
from ..model import expr as ex
from ..model.expr import Expr
from ..model.functions import Value
from ..model.network import Network, Variable
from ..model.rewriting import expressions_of, rewritten
from .compiled import CompiledModel
from .scenario import Scenario

_START, _END = "start of the clock", "end of the clock"


def with_clock(definition: Network, has_end: bool = False) -> Network:
    """Unchanged, if it never reads the time. At its end, a clock stands still."""
    if not any(ex.contains(each, "time") for _, _, each in expressions_of(definition)):
        return definition
    now = ex.add(ex.TIME, ex.var(_START))
    shifted = {ex.TIME: ex.node("min", now, ex.var(_END)) if has_end else now}
    network = rewritten(definition, lambda each: ex.substitute(each, shifted))
    # Doses that were given stay given, since this clock goes on.
    variables = (
        v._replace(kind="internal") if v.kind == "counter" else v for v in network.variables
    )
    own = [Variable(_START, ex.ZERO, "internal")]
    own += [Variable(_END, ex.num(math.inf), "internal")] if has_end else []
    return dataclasses.replace(network, variables=(*own, *variables))


def at_time(scenario: Scenario, time: float) -> Scenario:
    if _START not in scenario.compiled.names.variables:
        return scenario
    return dataclasses.replace(scenario, settings={**scenario.settings, _START: Setting(time)})


def clock_of(scenario: Scenario) -> Value:
    """The model's time at the start of its runs."""
    return scenario.values.of.get(_START, 0.0)


def later(scenario: Scenario, span: Value, end: float) -> Scenario:
    """With its clock so much further on. Unlike `at_time`, this changes no starting value."""
    compiled = _clocked(scenario.compiled, end < math.inf)
    if _START not in compiled.names.variables:
        return scenario
    clock = {_START: clock_of(scenario) + span} | ({_END: end} if end < math.inf else {})
    return dataclasses.replace(scenario, compiled=compiled, carried={**scenario.carried, **clock})


@remembered
def _clocked(old: CompiledModel, has_end: bool) -> CompiledModel:
    new = old.definition if _START in old.names.variables else with_clock(old.definition, has_end)
    if new is old.definition:
        return old
    return CompiledModel(new, expanded(new), old.size, old.falling_factorials, old.split)


def with_formulas(scenario: Scenario, formulas: Mapping[str, Expr]) -> Scenario:
    """So that each can be recorded, or can stop a run, under its name."""
    old = scenario.compiled
    network = dataclasses.replace(old.network, derived={**old.network.derived, **formulas})
    compiled = CompiledModel(old.definition, network, old.size, old.falling_factorials, old.split)
    return dataclasses.replace(scenario, compiled=compiled) if formulas else scenario
