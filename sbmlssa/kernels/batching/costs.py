"""What the parts of a step cost, in nominal nanoseconds. So every machine chooses alike."""

import functools

import numpy as np
from numpy.typing import NDArray

from ...codegen.lanes import operations_in
from ..core.program import Program

STEP = 60.0  # ... and for each member and stock:
DRAW = 30.0
STOCK = 5.0
TRIAL = 50.0  # between a member's bounds, besides its draws
REST_TRIAL = 65.0
REPLAY = 1500.0  # for each member
SINGLE = 28.0  # a trial of `rssa-factored`, and the unit in which work is counted


def costs_of_bounds(program: Program) -> NDArray[np.float64]:
    """By channel."""
    of_shape = functools.cache(lambda shape: 12 + 0.8 * operations_in([shape.law]))
    costs = np.zeros(len(program.process))
    costs[program.general] = [of_shape(law.shape) for law in program.process.laws]
    return costs
