"""Which counts leave a law without a value."""

import math

import numpy as np
from numpy.typing import NDArray

from ...model import expr as ex
from ...model.evaluate import Evaluator
from ..values.roles import Role
from .process import Law, Process


def _counts_read(process: Process, law: Law) -> list[int]:
    """Species only: a sum of them has a slot, but no name."""
    layout = process.layout
    counts = [slot for slot in ex.leaves([law.expr], "slot") if layout.roles[slot] == Role.COUNT]
    return [slot for slot in counts if layout.names[slot] in layout.slots]


def _value(law: Law, state: NDArray[np.float64], changed: dict[int, float]) -> float:
    return float(Evaluator(lambda leaf: changed.get(leaf.value, state[leaf.value]))(law.expr))


def singular_counts(process: Process, index: int, state: NDArray[np.float64]) -> list[int]:
    """Of a law that is not finite: the slots in which one more molecule would make it so."""
    law = process.laws[index]
    counts = _counts_read(process, law)
    return [s for s in counts if math.isfinite(_value(law, state, {s: state[s] + 1}))]


def divisors_at_zero(process: Process, state: NDArray[np.float64]) -> set[int]:
    """The counts that are zero, and that make the rate of a reaction infinite."""
    found = set()
    for law in process.laws:
        zeros = [slot for slot in law.arguments if state[slot] == 0]
        is_supplied = all(state[slot] >= count for slot, count in law.needs)
        if zeros and is_supplied and not math.isfinite(_value(law, state, {})):
            others = {slot: 1.0 for slot in _counts_read(process, law) if state[slot] == 0}
            found |= {s for s in others if _value(law, state, others | {s: 0.0}) == math.inf}
    return found
