"""Many states that a formula or an event is applied to at once."""

import dataclasses
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple, Self

import numpy as np

from ..analysis.process.process import Trigger
from ..model.evaluate import Evaluator
from ..model.expr import Expr
from ..model.functions import Value
from ..results.accumulators import summed
from .arrays import Array, Mask, Places, distinct_rows
from .draws import Cuts, outcomes, whole_draws
from .frame import Frame


def values_at(
    frame: Frame,
    states: Array,
    x: Array,
    formulas: Sequence[Expr],
    held: Sequence[Value] = (),
    known: Mapping[Expr, Value] = {},
) -> list[Value]:
    """`x` has the shared values. A formula that reads only those gives one number."""

    def leaf(node: Expr) -> Value:
        if node.op == "held":
            return held[node.value]
        return states[:, frame.column[node.value]] if node.value in frame.column else x[node.value]

    return list(map(Evaluator(leaf, known), formulas))


def as_columns(values: Sequence[Value], rows: int) -> Array:
    table = np.empty((rows, len(values)))
    for k, each in enumerate(values):
        table[:, k] = each
    return table


class Pending(NamedTuple):
    """An execution that is waiting. It has values if they are from the trigger's time."""

    due: float
    event: Trigger
    values: tuple[Value, ...]


@dataclasses.dataclass(frozen=True, eq=False)
class Group:
    """States that have the same executions pending, each with where it came from."""

    frame: Frame
    states: Array
    x: Array  # the shared values, by slot
    origin: Places
    share: Array  # the probability of going from there to here
    queue: tuple[Pending, ...] = ()

    @classmethod
    def of(cls, frame: Frame, states: Array, x: Array, queue: tuple[Pending, ...] = ()) -> Self:
        return cls(frame, states, x, np.arange(len(states)), np.ones(len(states)), queue)

    def __len__(self) -> int:
        return len(self.states)

    def but(self, **changes: object) -> Self:
        return dataclasses.replace(self, **changes)  # type: ignore[arg-type]

    def taken(self, rows: Places | Mask) -> Self:
        queue = tuple(each._replace(values=_taken(each.values, rows)) for each in self.queue)
        states, origin, share = self.states[rows], self.origin[rows], self.share[rows]
        return self.but(states=states, origin=origin, share=share, queue=queue)

    def values(self, formulas: Sequence[Expr], held: Sequence[Value] = ()) -> list[Value]:
        return values_at(self.frame, self.states, self.x, formulas, held)

    def drawn(self, formulas: Sequence[Expr], cuts: Cuts) -> tuple[Self, list[Value]]:
        """(a state for each outcome of the formulas' draws, their values there)."""
        group, known = self, dict[Expr, Value]()
        for whole in whole_draws(formulas) or ():
            arguments = values_at(self.frame, group.states, self.x, whole.draw.args, known=known)
            rows, values, chances = outcomes(whole, as_columns(arguments, len(group)), cuts)
            group = group.taken(rows)
            group = group.but(share=group.share * chances)
            known = dict(zip(known, _taken(list(known.values()), rows), strict=True))
            known[whole.node] = values
        return group, values_at(self.frame, group.states, self.x, formulas, known=known)

    def with_values(self, slots: Sequence[int], values: Sequence[Value]) -> Self:
        if not slots:
            return self
        states, x = self.states.copy(), self.x.copy()
        for slot, value in zip(slots, values, strict=True):
            if slot in self.frame.column:
                states[:, self.frame.column[slot]] = np.where(np.isnan(value), -np.inf, value)
            else:
                x[slot] = value
        return self.but(states=states, x=x)

    def merged(self) -> Self:
        """With each outcome once, by however many ways it was reached."""
        held = [each for pending in self.queue for each in pending.values if np.ndim(each)]
        places = distinct_rows(np.column_stack([self.origin, self.states, *held]))[1]
        firsts = np.unique(places, return_index=True)[1]
        return self.taken(firsts).but(share=summed(places, self.share))

    def split(self, table: Mask) -> Iterator[tuple[Self, list[bool]]]:
        """By the rows of a table that has one for each state."""
        if (table == table[0]).all():
            yield self, table[0].tolist()
            return
        patterns, places = distinct_rows(table)
        for k, pattern in enumerate(patterns.tolist()):
            yield self.taken(places == k), pattern


def _taken(values: Sequence[Value], rows: Places | Mask) -> tuple[Value, ...]:
    return tuple(each[rows] if np.ndim(each) else each for each in values)  # type: ignore[index]
