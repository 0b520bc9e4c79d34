"""Derivatives by a parameter that reaches the runs through a whole count.

Rounding makes a count a staircase in such a parameter, and a difference over a short step would
measure the stairs. So the perturbed runs round up or down in proportion: the mean count then moves
exactly as the parameter says.
"""

import dataclasses

import numpy as np
from numpy.typing import NDArray

from ...analysis.process.layout import ROUNDING_OFFSET, Layout
from ...analysis.values.roles import Regime, Role
from ...analysis.values.values import driving_expressions
from ...loaded.scenario import Scenario
from ...model import expr as ex
from ...model.evaluate import Evaluator
from ...model.expr import Expr
from ...model.functions import Value
from ...model.network import Assignment, Network
from ...results.accumulators import Array

_GOLDEN = (5**0.5 - 1) / 2  # its multiples fill [0, 1) evenly


def with_fair_rounding(perturbed: Scenario, group: int, count: int) -> Scenario:
    """Each `group` of rows is a nominal run, then a pair for each parameter; `count` are run."""
    rows = (perturbed.rows or group) // group
    starts, sources = _rounded_starts(perturbed, group), _feeding_events(perturbed, group)
    if not starts and not sources:
        return perturbed
    offsets = (0.5 + _GOLDEN * np.arange(count)[:, None]) % 1

    def by_run(values: Array) -> Array:
        return np.tile(values, count // rows)

    carried: dict[str, Value] = {}
    for name, (molecules, members) in starts.items():
        molecules = by_run(molecules.ravel()).reshape(count, group)
        carried[name] = np.where(members, np.floor(molecules + offsets), molecules).ravel()
    if sources:
        members = np.any(list(sources.values()), axis=0)
        carried[ROUNDING_OFFSET] = np.where(members, offsets, 0.5).ravel()
    expanded = perturbed.expanded(by_run)
    return dataclasses.replace(
        expanded, carried=dict(expanded.carried) | carried, rounded_from=tuple(sorted(sources))
    )


def layout_of(scenario: Scenario) -> Layout:
    return scenario.prepared(Regime.JUMPS, None)[0].process.layout


def _of_pairs(differs: NDArray[np.bool_]) -> NDArray[np.bool_]:
    """From a flag for each row and parameter, to one for each member of a group."""
    return np.append(False, np.repeat(differs.any(axis=0), 2))


def _rounded_starts(scenario: Scenario, group: int) -> dict[str, tuple[Array, NDArray[np.bool_]]]:
    """The counts whose step rounding would distort: (molecules, the members that it concerns)."""
    layout, found = layout_of(scenario), {}
    for name in sorted(layout.amounts - set(scenario.carried)):
        amount = scenario.values.of[name]
        if isinstance(amount, np.ndarray) and layout.roles[layout.slots[name]] == Role.COUNT:
            molecules = (amount * scenario.system_size).reshape(-1, group)
            lost = np.floor(molecules + 0.5) - molecules
            members = _of_pairs(
                np.abs(lost[:, 2::2] - lost[:, 1::2]) > 1e-6 + 1e-14 * molecules[:, :1]
            )
            if members.any():
                found[name] = molecules, members
    return found


def _moved(scenario: Scenario, group: int) -> dict[str, NDArray[np.bool_]]:
    """What a step moves, apart from counts, with the members in which it does."""
    layout, moved = layout_of(scenario), {}
    for name, value in scenario.values.of.items():
        if isinstance(value, np.ndarray) and layout.roles[layout.slots[name]] != Role.COUNT:
            value = value.reshape(-1, group)
            moved[name] = _of_pairs(np.abs(value[:, 2::2] - value[:, 1::2]) > 0)
    assignments = _assignments(scenario.compiled.network)
    for _ in range(min(len(assignments), 5)):  # one event may hand a value on to another
        for each in assignments:
            if layout.roles[layout.slots[each.target]] != Role.COUNT:
                read = [each.target, *ex.leaves([each.value], "var")]
                moved[each.target] = np.any(
                    [moved.get(n, np.zeros(group, bool)) for n in read], axis=0
                )
    return {name: members for name, members in moved.items() if members.any()}


def _assignments(network: Network) -> list[Assignment]:
    return [each for event in network.events for each in event.assignments]


def _feeding_events(scenario: Scenario, group: int) -> dict[str, NDArray[np.bool_]]:
    """Those of the moved variables from which an event computes a count."""
    layout = layout_of(scenario)
    to_counts = [
        part
        for each in _assignments(scenario.compiled.network)
        if layout.roles[layout.slots[each.target]] == Role.COUNT
        and not ex.contains(each.value, "draw")
        for part in (each.value, each.scale)
    ]
    read = set(ex.leaves(to_counts, "var"))
    return (
        {name: members for name, members in _moved(scenario, group).items() if name in read}
        if read
        else {}
    )


def _stairs_in(scenario: Scenario, variable: str, stop: Expr | None) -> list[Expr]:
    """Where the model itself rounds a variable, or compares it with a count."""
    network, layout = scenario.compiled.network, layout_of(scenario)
    roots = [*driving_expressions(network), *(each.initial for each in network.variables)]
    memo: dict[Expr, Expr] = {}

    def is_stair(current: Expr) -> bool:
        role = layout.role(layout.lowered(current, memo))
        smoothed = role & (Role.CONTINUOUS | Role.RANDOM)
        return not smoothed and (current.op in ex.STEPS or bool(role & Role.COUNT))

    steps = (
        e for e in ex.walk([*roots, *filter(None, [stop])]) if e.op in ex.STEPS | ex.COMPARISONS
    )
    return [each for each in steps if variable in ex.leaves([each], "var") and is_stair(each)]


def spacing_of_stairs(scenario: Scenario, name: str, step: float, stop: Expr | None) -> float:
    """Where the model rounds a value, or holds a count against it: its change from jump to jump.

    A step must span whole jumps, or it measures the stairs. It is 0 if there are none.
    """
    layout, spacings = layout_of(scenario), [0.0]
    moved = scenario.with_values({name: scenario.start_of(name) + 1e-6 * step})

    def value_of(formula: Expr, of: Scenario, more: str = "") -> float:
        """In the first run, with one `more` molecule of a species."""

        def leaf(node: Expr) -> Value:
            if node is ex.TIME:
                return 0.0
            amount = of.values.of[node.value] + (node.value == more) / of.system_size
            return amount * (of.system_size if node.op == "molecules" else 1)

        return float(np.ravel(Evaluator(leaf)(formula))[0])

    for stair in _stairs_in(scenario, scenario.setting(name)[0], stop):
        level, height = stair.args[0], 1.0
        if stair.op in ex.COMPARISONS:
            level = ex.sub(*stair.args)
            read = {*ex.leaves([level], "var"), *ex.leaves([level], "molecules")}
            counts = (each for each in read if layout.roles[layout.slots[each]] == Role.COUNT)
            height = max(
                abs(value_of(level, scenario, c) - value_of(level, scenario)) for c in counts
            )
        slope = abs(value_of(level, moved) - value_of(level, scenario)) / (1e-6 * step)
        spacings += [float(f"{height / slope:.6g}")] if slope > 0 and height > 0 else []
    return max(spacings)
