"""Finding the threshold at which a solver of the rate equations is caught."""

import numpy as np
from numpy.typing import NDArray

from ...analysis.process.layout import TIME
from ...analysis.values.roles import MOVING
from ...model import expr as ex
from ...model.evaluate import Evaluator
from ...model.expr import Expr
from ..core.program import Program

Floats = NDArray[np.float64]
_NEAR = 1000 * np.array([-1.0, 0.0, 1.0])  # in tolerances


def switching_channel(program: Program, state: Floats, tolerance: Floats) -> int | None:
    """A channel whose rate holds a comparison or a rounding that flips right beside the state."""
    for channel, law in zip(program.general.tolist(), program.process.laws, strict=True):
        for step in (each for each in ex.walk([law.expr]) if each.op in ex.COMPARISONS | ex.STEPS):
            moving = (
                s for s in ex.leaves([step], "slot") if s != TIME and program.roles[s] & MOVING
            )
            if any(_flips(step, state, s, state[s] + _NEAR * tolerance[s]) for s in moving):
                return int(channel)
    return None


def _flips(step: Expr, state: Floats, slot: int, values: Floats) -> bool:
    evaluate = Evaluator(lambda leaf: values if leaf.value == slot else state[leaf.value])
    return len(np.unique(evaluate(step))) > 1
