"""Newton's method on the rate equations, within what they conserve, and their stability."""

import numpy as np
from numpy.typing import NDArray

from ...analysis.laws.slopes import changes_by_reaction
from ...caching import remembered
from ...loaded.compiled import CompiledModel
from ...loaded.scenario import Scenario
from ...model import expr as ex
from ...model.evaluate import Evaluator
from ...results.accumulators import Array

_ITERATIONS = 60
_NUDGE = 1e-6  # of a value, for a derivative
_CONVERGED = 1e-9
_SMALL = 1e-3


class Equations:
    """States are (row, variable)."""

    def __init__(self, scenario: Scenario) -> None:
        self._slopes = scenario.compiled.slopes
        self._values = scenario.values.of
        self.names = list(self._slopes)
        self.conserved, self.free = _directions(scenario.compiled)

    def slopes(self, states: Array) -> Array:
        """`states` may have further axes in front."""
        values = self._values | dict(zip(self.names, np.moveaxis(states, -1, 0), strict=True))
        evaluate = Evaluator(lambda leaf: 0.0 if leaf is ex.TIME else values[leaf.value])
        each = (np.broadcast_to(evaluate(f), states.shape[:-1]) for f in self._slopes.values())
        return np.stack(list(each), axis=-1)

    def jacobian(self, states: Array, scales: Array) -> Array:
        """(row, slope, variable). Steps only go up, since laws may fail below zero."""
        steps = _NUDGE * scales * np.eye(len(self.names))[:, None, :]
        here, once, twice = self.slopes(states + np.multiply.outer([0, 1, 2], steps))
        differences = np.moveaxis(2 * (once - here) - (twice - here) / 2, 0, -1)
        return np.nan_to_num(differences / (_NUDGE * scales[:, None, :]), posinf=0, neginf=0)


@remembered
def bytes_per_row(compiled: CompiledModel) -> int:
    """Of a Jacobian in the making: each part of each formula, at three states for each variable."""
    parts = len(ex.walk(compiled.slopes.values()))
    return 24 * len(compiled.slopes) * (parts + 4 * len(compiled.slopes))


@remembered
def _directions(compiled: CompiledModel) -> tuple[Array, Array]:
    """(a row for each weighted sum that no reaction changes, a column for each way to move)."""
    from scipy.linalg import null_space

    network, names = compiled.network, list(compiled.slopes)
    place, unit = {name: i for i, name in enumerate(names)}, np.eye(len(names))
    moves = [unit[place[name]] for name in network.rate_rules]
    for _, changes in changes_by_reaction(network):
        known = {n: Evaluator(lambda _: np.nan)(each) for n, each in changes.items()}
        moves += (unit[place[name]] for name, each in known.items() if np.isnan(each))
        moves.append(
            sum((np.nan_to_num(v) * unit[place[n]] for n, v in known.items()), 0 * unit[0])
        )
    conserved = null_space(np.linalg.qr(np.array(moves), mode="r")).T  # R has fewer rows
    return conserved, null_space(conserved) if len(conserved) else unit


def newton(equations: Equations, states: Array, floor: Array) -> tuple[Array, NDArray[np.bool_]]:
    """(the roots, which rows found one). No step takes a positive value below zero.

    `floor` is the size at which each value counts as none.
    """
    for _ in range(_ITERATIONS):
        scales = np.abs(states) + floor
        matrix = equations.jacobian(states, scales) * scales[:, None, :]
        sums = equations.conserved * scales[:, None, :]
        matrix = np.concatenate([matrix, sums], axis=1)
        wanted = np.concatenate([-equations.slopes(states), 0 * sums[..., 0]], axis=1)
        weights = np.abs(matrix).sum(axis=2) + 1e-300
        wanted, matrix = wanted / weights, matrix / weights[..., None]
        residual = np.abs(wanted).max(axis=1)
        wanted = np.nan_to_num(wanted, posinf=0, neginf=0)
        step = (np.linalg.pinv(np.nan_to_num(matrix), 1e-13) @ wanted[..., None])[..., 0]
        found = (residual < _CONVERGED) & (np.abs(step).max(axis=1) < _SMALL)
        step *= scales
        is_tiny = np.abs(step) < _CONVERGED * scales + _SMALL * floor  # as near a double root at 0
        found |= (residual < _SMALL) & is_tiny.all(axis=1)
        crossing = (states >= 0) & (states + step < -_CONVERGED * scales)
        share = np.where(crossing & (states > floor), 0.99 * states / -step, 1.0).min(axis=1)
        moved = states + share[:, None] * np.clip(step, -1e100, 1e100)
        states = np.where((states >= 0) & (moved < 0), 0.0, moved)
        if found.all():
            break
    return states, found


def modes_at(equations: Equations, states: Array, floor: Array) -> NDArray[np.complex128]:
    """The eigenvalues of each row, without those of what is conserved."""
    free = equations.free
    reduced = free.T @ equations.jacobian(states, np.abs(states) + floor) @ free
    return np.linalg.eigvals(np.nan_to_num(reduced)).astype(complex)


def time_scales_of(modes: NDArray[np.complex128]) -> Array:
    """The slowest of each row. A mode that hardly decays counts for a hundred of its turns."""
    rates = np.maximum(np.abs(modes.real), 0.01 * np.abs(modes))
    return np.asarray(1 / np.where(rates > 0, rates, np.inf).min(axis=1, initial=np.inf))
