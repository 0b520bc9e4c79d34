"""Steady states of the rate equations, for all the rows of a bench at once.

Newton's method alone may land on any root. So the model is first followed in time, ten times as far
in each round, until it has come to rest at a root or has plainly passed an unstable one by.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...analysis.laws.slopes import changes_by_reaction, has_plain_slopes, slopes_of
from ...errors import SimulationError, UnsupportedError, warn
from ...model import expr as ex
from ...model.evaluate import Evaluator
from ...model.network import Network
from ...results.accumulators import Array
from .bench import Bench

_ROUNDS = 24
_ITERATIONS = 60
_NUDGE = 1e-6  # of a value, for a derivative
_NEGLIGIBLE = 1e-9  # of the largest value
_ROUNDING = 1e-11  # of the fastest rate at the start: a mode that is slower stands for none
_CONVERGED = 1e-9
_AT_REST = 1e-3
_PATIENCE = 100.0  # of a root's own time scales, before a model is taken to stay away from it

Advance = Callable[[Bench, int, float], Bench]  # (a bench, its rows, for how long)


class Steady(NamedTuple):
    bench: Bench
    unstable: int  # rows
    relaxation: float  # the slowest time scale at any of the roots


class _Equations:
    """States are (row, variable)."""

    def __init__(self, bench: Bench) -> None:
        network = bench.scenario.compiled.network
        self._slopes = slopes_of(network)
        self._values = bench.scenario.values.of
        self.names = list(self._slopes)
        self.conserved = _conserved(network, self.names)

    def slopes(self, states: Array) -> Array:
        """`states` may have further axes in front."""
        values = self._values | dict(zip(self.names, np.moveaxis(states, -1, 0), strict=True))
        evaluate = Evaluator(lambda leaf: 0.0 if leaf is ex.TIME else values[leaf.value])
        each = (np.broadcast_to(evaluate(f), states.shape[:-1]) for f in self._slopes.values())
        return np.stack(list(each), axis=-1)

    def jacobian(self, states: Array, scales: Array) -> Array:
        """(row, slope, variable). Steps only go up, since laws may fail below zero."""
        steps = _NUDGE * scales * np.eye(len(self.names))[:, None, :]
        once, twice = (self.slopes(states + n * steps) - self.slopes(states) for n in (1, 2))
        differences = np.moveaxis(2 * once - twice / 2, 0, -1)
        return np.nan_to_num(differences / (_NUDGE * scales[:, None, :]), posinf=0, neginf=0)


def _conserved(network: Network, names: list[str]) -> Array:
    """A row for each weighted sum of the variables that no reaction changes."""
    from scipy.linalg import null_space

    place, unit = {name: i for i, name in enumerate(names)}, np.eye(len(names))
    moves = [unit[place[name]] for name in network.rate_rules]
    for _, changes in changes_by_reaction(network):
        known = {n: Evaluator(lambda _: np.nan)(each) for n, each in changes.items()}
        moves += (unit[place[name]] for name, each in known.items() if np.isnan(each))
        moves.append(
            sum((np.nan_to_num(v) * unit[place[n]] for n, v in known.items()), 0 * unit[0])
        )
    return np.asarray(null_space(np.array(moves)).T)


def _newton(equations: _Equations, states: Array, floor: Array) -> tuple[Array, NDArray[np.bool_]]:
    """(the roots, which rows found one). No step takes a positive value below zero."""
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
        found = (residual < _CONVERGED) & (np.abs(step).max(axis=1) < _AT_REST)
        step *= scales
        is_tiny = (
            np.abs(step) < _CONVERGED * scales + _AT_REST * floor
        )  # as near a double root at 0
        found |= (residual < _AT_REST) & is_tiny.all(axis=1)
        crossing = (states >= 0) & (states + step < -_CONVERGED * scales)
        share = np.where(crossing & (states > floor), 0.99 * states / -step, 1.0).min(axis=1)
        moved = states + share[:, None] * np.clip(step, -1e100, 1e100)
        states = np.where((states >= 0) & (moved < 0), 0.0, moved)
        if found.all():
            break
    return states, found


def _modes(equations: _Equations, states: Array, floor: Array) -> NDArray[np.complex128]:
    """The eigenvalues of each row, without those of what is conserved."""
    from scipy.linalg import null_space

    free = null_space(equations.conserved) if len(equations.conserved) else np.eye(states.shape[1])
    reduced = free.T @ equations.jacobian(states, np.abs(states) + floor) @ free
    return np.linalg.eigvals(np.nan_to_num(reduced)).astype(complex)


def _time_scales(modes: NDArray[np.complex128]) -> Array:
    """The slowest of each row. A mode that hardly decays counts for a hundred of its turns."""
    rates = np.maximum(np.abs(modes.real), 0.01 * np.abs(modes))
    return np.asarray(1 / np.where(rates > 0, rates, np.inf).min(axis=1, initial=np.inf))


def _states(bench: Bench, names: list[str], rows: int) -> Array:
    return np.stack([np.broadcast_to(bench.scenario.values.of[n], rows) for n in names], axis=1)


def _check(network: Network, where: str) -> None:
    if not has_plain_slopes(network):
        raise UnsupportedError(
            f"{where} is not found where there are delays or fast reactions. Use a time course."
        )
    if network.events or any(ex.contains(each, "time") for each in slopes_of(network).values()):
        warn(
            f"{where} is that of the model's rates as they stand. Its events, and any later change "
            "of a rate with time, are left out."
        )


def find_steady(bench: Bench, rows: int, advance: Advance, where: str) -> Steady:
    """`advance` must leave out events, and hold the time still."""
    _check(bench.scenario.compiled.network, where)
    names = list(slopes_of(bench.scenario.compiled.network))
    if not names:
        return Steady(bench, 0, 0.0)
    with np.errstate(all="ignore"):
        roots, unstable, slowest = _search(bench, rows, names, advance, where)
    return Steady(bench.with_variables(dict(zip(names, roots.T, strict=True))), unstable, slowest)


def _search(
    bench: Bench, rows: int, names: list[str], advance: Advance, where: str
) -> tuple[Array, int, float]:
    roots, left = _states(bench, names, rows), np.arange(rows)
    largest, unstable = np.abs(roots).max(axis=1), 0
    span = slowest = fastest = 0.0
    for _ in range(_ROUNDS):
        equations, states = _Equations(bench), _states(bench, names, len(left))
        largest[left] = np.maximum(largest[left], np.abs(states).max(axis=1))
        floor = _NEGLIGIBLE * np.where(largest[left] > 0, largest[left], 1.0)[:, None]
        found, is_root = _newton(equations, states, floor)
        fastest = fastest or np.abs(_modes(equations, states, floor)).max(initial=0.0)
        modes = _modes(equations, np.where(is_root[:, None], found, states), floor)
        modes[np.abs(modes) < _ROUNDING * fastest] = 0
        rests = (np.abs(found - states) <= _AT_REST * np.abs(found) + 1e3 * floor).all(axis=1)
        repels = (modes.real > -1e-6 * np.abs(modes)).any(axis=1, where=np.abs(modes) > 0)
        scales = _time_scales(modes)
        done = is_root & (rests & ~repels | (span > _PATIENCE * scales) & (rests | repels))
        roots[left[done]] = found[done]
        unstable += int((done & repels & ~rests).sum())
        slowest = max(slowest, scales[done].max(initial=0.0))
        if done.all():
            return roots, unstable, slowest
        span = 10 * span or 10 / (fastest or 1.0)
        left, bench = left[~done], bench.taken(np.flatnonzero(~done))
        bench = advance(bench, len(left), span)
    raise SimulationError(
        f"{where} was not found: the model had come to no rest by time {span:g}. Something may "
        "grow without end. Look at a time course."
    )
