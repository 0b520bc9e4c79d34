"""Whether the rate equations give a model's means exactly, as they do where all is linear."""

import numpy as np

from ...analysis.process.layout import TIME
from ...analysis.process.process import Flag, Process
from ...analysis.values.roles import Regime, Role
from ...loaded.scenario import Scenario
from ...model import expr as ex
from ...model.distributions import DISTRIBUTIONS
from ...model.evaluate import Evaluator
from ...model.expr import Expr
from ...projection.arrays import Array
from ...projection.needs import Needs, needs_of, script_of, slots_in, sources_of

_CURVED = 2  # the degree of all that is not linear
_TIMES = 4001  # at which a law is looked at, for whether it falls below zero


def is_linear(scenario: Scenario, names: tuple[str, ...], t_end: float) -> bool:
    """Whether these names, and all that they depend on, are linear in whatever is random."""
    program, start = scenario.prepared(Regime.JUMPS, None)
    process, meaning = program.process, scenario.compiled.names.recorded
    wanted = [process.layout.lowered(meaning(name, Regime.JUMPS), {}) for name in names]
    needs = needs_of(process, wanted)
    updates = [(slot, how) for slot, how in _updates(process, needs) if slot in needs.slots]
    degree = _Degree(process, _random_slots(process, needs, updates))
    steering = (each for e in needs.events for each in (e.condition, e.delay, e.priority) if each)
    return (
        all(degree(each) <= 1 for each in (*wanted, *(how for _, how in updates)))
        and not any(map(degree, steering))
        and all(_is_linear(process, j, degree, start.state, t_end) for j in needs.channels)
    )


def _updates(process: Process, needs: Needs) -> list[tuple[int, Expr]]:
    """(slot, formula) for all that sets a slot, other than a firing's fixed changes."""
    found = [*process.flows, *process.draws, *process.refresh]
    found += (each for j in needs.channels for each in script_of(process, j))
    for event in needs.events:
        for slot, how in event.updates:
            held = dict(zip(_held_in(how), sources_of(event, how)[1:], strict=True))
            found.append((slot, ex.substitute(how, held)))
    return found


def _held_in(formula: Expr) -> list[Expr]:
    return [each for each in ex.walk([formula]) if each.op == "held"]


def _random_slots(process: Process, needs: Needs, updates: list[tuple[int, Expr]]) -> set[int]:
    random = {slot for slot in needs.slots if process.layout.roles[slot] == Role.COUNT}
    while new := {
        slot
        for slot, how in updates
        if slot not in random and (slots_in([how]) & random or ex.contains(how, "draw"))
    }:
        random |= new
    return random


class _Degree:
    """Of a formula, in the random slots and the draws: 0, 1, or more."""

    def __init__(self, process: Process, random: set[int]) -> None:
        self._roles, self._random = process.layout.roles, random

    def __call__(self, formula: Expr) -> int:
        return ex.fold(formula, self._of)

    def _of(self, node: Expr, parts: list[int]) -> int:
        if node.op == "slot":
            return int(node.value in self._random)
        if node.op == "draw":  # the rate equations take its mean, without any limits
            is_plain = len(parts) == DISTRIBUTIONS[node.value[0]].parameters
            is_proportional = node.value[0] in ("poisson", "binomial") and not any(parts[1:])
            return 1 if is_plain and max(parts) <= is_proportional else _CURVED
        if not any(parts):
            return 0
        if _is_checked(node):
            return parts[1]
        if node.op == "add" and (inner := _rounded(node)):
            return self(inner) if self._is_whole(inner) else _CURVED
        if node.op in ("add", "sub", "neg") or (node.op == "if" and not parts[0]):
            return max(parts)
        if node.op == "mul":
            return sum(parts)
        if node.op in ("div", "past") and not any(parts[1:]):
            return parts[0]
        is_clipped = node.op == "max" and node.args[1:] == (ex.ZERO,)
        if is_clipped and any(_is_factor(slot, node) for slot in slots_in([node]) & self._random):
            return parts[0]
        return _CURVED

    def _is_whole(self, node: Expr) -> bool:
        """Whether its random part is, so that rounding it moves only a constant."""
        if node.op == "draw":
            return bool(DISTRIBUTIONS[node.value[0]].whole)
        if _is_checked(node):
            return self._is_whole(node.args[1])
        if node.op in ("add", "sub", "neg"):
            return bool(_rounded(node)) or all(map(self._is_whole, node.args))
        return not self(node) or (node.op == "slot" and self._roles[node.value] == Role.COUNT)


def _is_checked(node: Expr) -> bool:
    """Whether it is its second argument, unless a run fails, as it does on a negative burst."""
    return node.op == "if" and node.args[2] is ex.NAN


def _rounded(node: Expr) -> Expr | None:
    """What it is the nearest whole number to, if it is one."""
    first = node.args[0]
    return first.args[0] if first.op == "floor" and ex.nearest(first.args[0]) is node else None


def _is_factor(slot: int, node: Expr) -> bool:
    """Whether the formula is zero wherever this slot is."""
    if node.op == "mul":
        return any(_is_factor(slot, each) for each in node.args)
    if node.op in ("add", "sub", "neg", "max", "div", "if"):
        parts = {"div": node.args[:1], "if": node.args[1:]}.get(node.op, node.args)
        return all(_is_factor(slot, each) for each in parts)
    return node is ex.ZERO or node is ex.slot(slot)


def _is_linear(process: Process, j: int, degree: _Degree, x: Array, t_end: float) -> bool:
    """Of one channel. A guard bends its law, unless the law is zero there anyway."""
    columns = process.channels
    if columns.law[j] < 0:
        factors = (ex.slot(each[j]) for each in (columns.rate, columns.first, columns.second))
        law, guards = ex.mul(*factors), []
    else:
        law, guards = process.laws[columns.law[j]].expr, process.laws[columns.law[j]].needs
    if columns.flags[j] & Flag.NEGATIVE and not degree(law):  # it stops when the products run out
        times = np.linspace(0, t_end, _TIMES)
        return not np.any(Evaluator(lambda at: times if at.value == TIME else x[at.value])(law) > 0)
    # A change that grows with a count multiplies the law.
    reads = (
        degree(ex.slot(slot))
        for own, how in script_of(process, j)
        for slot in slots_in([how])
        if slot != own or any(own in slots_in(d.args) for d in ex.walk([how]) if d.op != "add")
    )
    is_unguarded = all(need <= 1 and _is_factor(slot, law) for slot, need in guards)
    return is_unguarded and degree(law) + max(reads, default=0) <= 1
