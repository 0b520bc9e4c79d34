"""What a method that leaps keeps continuous from the start, since no run could begin otherwise."""

import dataclasses

import numpy as np

from ..analysis.process.continuous import continuous_species
from ..analysis.process.poles import divisors_at_zero
from ..analysis.values.roles import Regime
from ..caching import remembered
from ..errors import keeping_continuous, listing, warn
from ..loaded.scenario import Scenario


def mended(scenario: Scenario, stop: str | None) -> Scenario:
    """The scenario itself, if whole counts can start it."""
    found, causes = _mended(scenario, stop)
    if found is None:
        return scenario
    added = [name for name in found.continuous if name not in scenario.continuous]
    warn(
        f"No run could start with whole counts of {listing(added)}, so these are kept continuous: "
        f"{'; '.join(causes)}. To end this warning, {keeping_continuous(list(found.continuous))}."
    )
    return found


@remembered
def _mended(scenario: Scenario, stop: str | None) -> tuple[Scenario | None, list[str]]:
    program, start = scenario.prepared(Regime.JUMPS, stop)
    process, values = program.process, scenario.values
    causes = {
        each.element: f"reaction {each.element!r} changes a species by a fraction"
        for each in process.findings
        if each.code == "stoichiometry"
    }
    for each in start.findings:
        if each.code == "count" and np.isfinite(values.of[each.element]).all():
            causes[each.element] = f"{each.element!r} starts below zero"
    for slot in sorted(divisors_at_zero(process, start.state)):
        name = process.layout.names[slot]
        if np.ravel(values.of[name])[0] > 0:
            causes[name] = f"a law divides by {name!r}, which starts below half a molecule"
    if not causes:
        return None, []
    names = continuous_species(scenario.compiled.network, [*scenario.continuous, *causes])
    return dataclasses.replace(scenario, continuous=names), list(causes.values())[:3]
