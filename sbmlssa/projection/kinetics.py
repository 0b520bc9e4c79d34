"""The propensities and mean jumps of a process, at any states, for the checks that tasks make."""

import functools

import numpy as np

from ..analysis.process.process import Process, Sequel, Trigger
from ..analysis.values.roles import Role
from ..caching import remembered
from ..model import expr as ex
from ..model.distributions import DISTRIBUTIONS
from ..model.evaluate import Evaluator
from ..model.expr import Expr
from ..model.functions import Value
from .arrays import Array, Mask
from .needs import needs_of, read_by_rate, slots_in

_LEVELS = (np.arange(256) + 0.5) / 256  # of the quantiles over which a draw is averaged


@remembered
def kinetics_of(process: Process, wanted: tuple[Expr, ...]) -> "Kinetics":
    """Of the part that decides these formulas, which are in terms of slots, and any stop."""
    return Kinetics(process, wanted)


class Kinetics:
    """Delays count as none: a firing includes its completions, and the past is the present.

    Attributes:
        needed: All slots that matter.
        slots: The counts among them.
        channels: Those that matter, and that fire by a rate.
    """

    def __init__(self, process: Process, wanted: tuple[Expr, ...]) -> None:
        self.process, self.wanted = process, wanted
        needs, roles = needs_of(process, wanted), process.layout.roles
        self.needed = needs.slots
        self.slots = np.array(sorted(s for s in needs.slots if roles[s] == Role.COUNT), np.intp)
        completions = {each.completion for each in process.sequels.values()}
        self.channels = np.array([j for j in needs.channels if j not in completions], np.intp)
        laws = enumerate(process.channels.law[self.channels].tolist())
        self._laws = [
            (k, without_past(process.laws[law].expr), process.laws[law].needs)
            for k, law in laws
            if law >= 0
        ]

    @functools.cached_property
    def has_thresholds(self) -> bool:
        """Whether a law or a trigger compares a count with anything."""
        formulas = [law for _, law, _ in self._laws] + [e.condition for e in self.process.events]
        steps = (each for each in ex.walk(formulas) if each.op in ex.COMPARISONS | ex.STEPS)
        return not slots_in(steps).isdisjoint(self.slots.tolist())

    def rates(self, x: Array) -> Array:
        """From (..., slot) to (..., channel). It is 0 where a law has no valid value."""
        rate, first, second, pair = (each[self.channels] for each in self.process.channels[:4])
        evaluate = Evaluator(lambda leaf: x[..., leaf.value])
        with np.errstate(all="ignore"):
            rates = x[..., rate] * x[..., first] * np.maximum(x[..., second] - pair, 0)
        for k, law, reactants in self._laws:
            rates[..., k] = evaluate(law)
            for slot, count in reactants:
                rates[..., k] *= x[..., slot] > count - 1
        return np.where((rates > 0) & (rates < np.inf), rates, 0.0)

    def jump(self, channel: int, x: Array) -> Array:
        """By slot: the mean change that one firing makes in this state."""
        columns, change = self.process.channels, np.zeros(len(x))
        own = slice(*columns.change_start[channel : channel + 2])
        np.add.at(change, columns.change_slot[own], columns.change_by[own])
        sequel = self.process.sequels.get(channel, Sequel())
        for slot, formula in sequel.script:
            change[slot] += mean_at(formula, x) - x[slot]
        if sequel.wait:
            change += mean_at(sequel.times, x) * self.jump(sequel.completion, x)
        return np.nan_to_num(change)

    def jumps(self, x: Array, which: Mask | slice = slice(None)) -> Array:
        """(channel, one of `slots`)."""
        rows = [self.jump(j, x)[self.slots] for j in self.channels[which].tolist()]
        return np.reshape(rows, (len(rows), len(self.slots)))

    def change_by(self, event: Trigger, x: Array) -> Array:
        """By slot: the mean change that it makes in this state."""
        held = {ex.node("held", value=i): each for i, each in enumerate(event.values)}
        change = np.zeros(len(x))
        for slot, update in event.updates:
            change[slot] = mean_at(ex.substitute(update, held), x) - x[slot]
        return np.nan_to_num(change)

    def reads(self) -> Mask:
        """(channel, one of `slots`): whether its rate reads that count."""
        found = np.zeros((len(self.channels), len(self.process.layout)), bool)
        for row, channel in zip(found, self.channels.tolist(), strict=True):
            row[list(read_by_rate(self.process, channel))] = True
        return found[:, self.slots]


def conserved_by(jumps: Array) -> tuple[Array, Array]:
    """(a row for each weighted sum that no jump changes, a column for each way to move)."""
    _, sizes, directions = np.linalg.svd(jumps, full_matrices=len(jumps) < jumps.shape[1])
    rank = int((sizes > 1e-10 * sizes.max(initial=0)).sum())
    return directions[rank:], directions[:rank].T


def totals_by_speed(jumps: Array) -> Array:
    """A weighted sum for each jump, in their order, that it changes and no earlier one does."""
    conserved, totals = np.eye(jumps.shape[1]), []
    for jump in jumps:
        moved = np.flatnonzero(jump)
        if (size := np.linalg.norm(total := jump[moved] @ conserved[moved])) > 1e-6:
            totals.append(total / size)
            conserved -= np.outer(totals[-1], totals[-1])
    return np.reshape(totals, (len(totals), jumps.shape[1]))


def without_past(formula: Expr) -> Expr:
    def present(node: Expr, args: list[Expr]) -> Expr:
        return args[0] if node.op == "past" else node.rebuilt(args)

    return ex.fold(formula, present)


def mean_at(formula: Expr, x: Array) -> float:
    formula, drawn = without_past(formula), dict[Expr, Value]()
    for draw in (each for each in ex.walk([formula]) if each.op == "draw"):
        from scipy import stats

        row = DISTRIBUTIONS[draw.value[0]]
        given = list(map(Evaluator(lambda leaf: x[leaf.value], drawn), draw.args))
        law = (row.whole or row.in_scipy)(stats, *given[: row.parameters])  # type: ignore[misc]
        drawn[draw] = np.clip(law.ppf(_LEVELS), *given[row.parameters :] or (-np.inf, np.inf))
    return float(np.mean(Evaluator(lambda leaf: x[leaf.value], drawn)(formula)))
