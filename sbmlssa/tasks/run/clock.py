"""A run's own clock starts at 0. An experiment's may not, so its model reads the two added up."""

import dataclasses
from collections.abc import Mapping

from ...analysis.values.values import Setting
from ...loaded.compiled import CompiledModel
from ...loaded.scenario import Scenario
from ...model import expr as ex
from ...model.expr import Expr
from ...model.network import Network, Variable
from ...model.rewriting import expressions_of, rewritten

_START = "start of the clock"


def with_clock(definition: Network) -> Network:
    """Unchanged, if it never reads the time."""
    if not any(ex.contains(each, "time") for _, _, each in expressions_of(definition)):
        return definition
    shifted = {ex.TIME: ex.add(ex.TIME, ex.var(_START))}
    network = rewritten(definition, lambda each: ex.substitute(each, shifted))
    # Doses that were given stay given, since this clock goes on.
    variables = (
        v._replace(kind="internal") if v.kind == "counter" else v for v in network.variables
    )
    start = Variable(_START, ex.ZERO, "internal")
    return dataclasses.replace(network, variables=(start, *variables))


def at_time(scenario: Scenario, time: float) -> Scenario:
    if _START not in scenario.compiled.names.variables:
        return scenario
    return dataclasses.replace(scenario, settings={**scenario.settings, _START: Setting(time)})


def with_formulas(scenario: Scenario, formulas: Mapping[str, Expr]) -> Scenario:
    """So that each can be recorded, or can stop a run, under its name."""
    old = scenario.compiled
    network = dataclasses.replace(old.network, derived={**old.network.derived, **formulas})
    compiled = CompiledModel(old.definition, network, old.size, old.falling_factorials, old.split)
    return dataclasses.replace(scenario, compiled=compiled) if formulas else scenario
