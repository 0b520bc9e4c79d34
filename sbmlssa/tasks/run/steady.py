"""Steady states of the rate equations, for many rows of a bench at once.

Newton's method alone may land on any root. So the model is first followed in time, ten times as far
in each round, until it has come to rest at a root, or is seen to circle one.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ... import limits
from ...analysis.laws.slopes import has_plain_slopes
from ...analysis.values.values import random_variables
from ...arithmetic import ceil_div
from ...errors import LimitError, SimulationError, UnsupportedError, warn
from ...loaded.scenario import Scenario
from ...model import expr as ex
from ...results.accumulators import Array
from .bench import Bench
from .roots import Equations, bytes_per_row, modes_at, newton, time_scales_of

_GROUP_BYTES, _GROUP_ROWS = 2**27, 4096  # for the rows that are searched together
_ROUNDS = 40
_LONGEST = 1e13  # of its fastest time scale. Beyond that, rounding decides what a model does.
_NEGLIGIBLE = 1e-9  # of the largest value that a variable has had
_ROUNDING = 1e-11  # of the fastest rate at the start: a mode that is slower stands for none
_AT_REST = 1e-3
_PATIENCE = 100.0  # of its time scales, for which a model must stay at an unstable root
_FEWEST_SWINGS = 10  # in each half of a round, that show a lasting oscillation

# From a bench, its rows and a span: the bench then, and its course as (row, time, variable).
Advance = Callable[[Bench, int, float], tuple[Bench, Array]]


class Steady(NamedTuple):
    bench: Bench
    unstable: NDArray[np.bool_]  # for each row that differs from the others
    relaxation: float  # the slowest time scale at any of the roots


def _check(scenario: Scenario, where: str) -> None:
    network, slopes = scenario.compiled.network, scenario.compiled.slopes
    if not has_plain_slopes(network):
        raise UnsupportedError(
            f"{where} is not found where there are delays or fast reactions. Use a time course."
        )
    if drawn := random_variables(network, scenario.values):
        raise UnsupportedError(
            f"{where} is not found, since the model draws {drawn[0]!r} at random. Set its value, "
            "or use a time course."
        )
    if len(slopes) > limits.STEADY_VARIABLES:
        raise LimitError(
            f"{where} is of {len(slopes):,} variables, and the limit is "
            f"{limits.STEADY_VARIABLES:,}. Use a time course."
        )
    if network.events or any(ex.contains(each, "time") for each in slopes.values()):
        warn(
            f"{where} is that of the model's rates as they stand. Its events, and any later change "
            "of a rate with time, are left out."
        )


def _distinct(bench: Bench, rows: int) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
    """(the rows that differ, the place of each row among those). Noisy runs share their start."""
    own = [each for each in bench.scenario.values.of.values() if np.ndim(each)]
    table = np.column_stack([np.zeros(rows), *own])
    _, firsts, places = np.unique(table, axis=0, return_index=True, return_inverse=True)
    return firsts, places.ravel()


def find_steady(bench: Bench, rows: int, advance: Advance, where: str) -> Steady:
    """`advance` must leave out events, and hold the time still."""
    _check(bench.scenario, where)
    compiled = bench.scenario.compiled
    if not compiled.slopes:
        return Steady(bench, np.zeros(1, bool), 0.0)
    distinct, places = _distinct(bench, rows)
    size = max(_GROUP_BYTES // bytes_per_row(compiled), 1)
    groups = np.array_split(distinct, ceil_div(len(distinct), min(size, _GROUP_ROWS)))
    with np.errstate(all="ignore"):
        found = [_search(bench.taken(each), len(each), advance, where) for each in groups]
    roots, unstable, time_scales = map(np.concatenate, zip(*found, strict=True))
    steady = bench.with_variables(dict(zip(compiled.slopes, roots[places].T, strict=True)))
    return Steady(steady, unstable, float(time_scales.max()))


def _circles(course: Array, floor: Array) -> NDArray[np.bool_]:
    """Which rows have a variable that swings as widely late in this course as it did early."""
    halves = np.array_split(course, 2, axis=1)
    early, late = (np.ptp(each, axis=1) for each in halves)
    sides = (each > each.mean(axis=1, keepdims=True) for each in halves)
    swings = np.minimum(*(np.diff(each, axis=1).sum(axis=1) for each in sides))
    is_wide = late > _AT_REST * np.abs(course).max(axis=1) + 1e3 * floor
    return np.asarray((is_wide & (late > 0.5 * early) & (swings >= _FEWEST_SWINGS)).any(axis=1))


class _Verdict(NamedTuple):
    """By row."""

    is_done: NDArray[np.bool_]
    roots: Array
    is_circled: NDArray[np.bool_]  # and unstable
    time_scales: Array


def _judged(bench: Bench, course: Array, floor: Array, span: float, fastest: float) -> _Verdict:
    """Of rows that are still or that circle. A root that is NaN was not found."""
    equations, circles = Equations(bench.scenario), _circles(course, floor)
    guesses = np.where(circles[:, None], course.mean(axis=1), course[:, -1])
    roots, is_root = newton(equations, guesses, floor)
    modes = modes_at(equations, np.where(is_root[:, None], roots, guesses), floor)
    modes[np.abs(modes) < _ROUNDING * fastest] = 0
    repelling = np.where(modes.real > -1e-6 * np.abs(modes), modes, 0)
    rests = is_root & _stays_near(course, roots, floor)
    is_done = circles | (rests & (span >= _PATIENCE * time_scales_of(repelling)))
    roots = np.where(is_root[:, None], roots, np.nan)
    return _Verdict(is_done, roots, circles & repelling.any(axis=1), time_scales_of(modes))


def _stays_near(course: Array, states: Array, floor: Array) -> NDArray[np.bool_]:
    """All the course counts, since at its end alone, slow growth may pass for rest."""
    gaps = np.abs(course - states[:, None]).max(axis=1)
    return np.asarray((gaps <= _AT_REST * np.abs(states) + 1e3 * floor).all(axis=1))


def _fastest(bench: Bench, states: Array, floor: Array) -> float:
    return float(np.abs(modes_at(Equations(bench.scenario), states, floor)).max(initial=0.0))


def _floor(largest: Array) -> Array:
    """The size at which each variable counts as none."""
    scales = np.maximum(largest, _AT_REST * largest.max(axis=1, keepdims=True))
    return _NEGLIGIBLE * np.where(scales > 0, scales, 1.0)


def _search(
    bench: Bench, rows: int, advance: Advance, where: str
) -> tuple[Array, NDArray[np.bool_], Array]:
    """By row: (its root, whether that is unstable, the slowest time scale there)."""
    names, left = list(bench.scenario.compiled.slopes), np.arange(rows)
    roots = np.stack([np.broadcast_to(bench.scenario.values.of[n], rows) for n in names], axis=1)
    largest, unstable, slowest = np.abs(roots), np.zeros(rows, bool), np.zeros(rows)
    fastest = _fastest(bench, roots, _floor(largest))
    for span in 10.0 ** np.arange(1, _ROUNDS + 1) / (fastest or 1.0):
        bench, course = advance(bench, len(left), span)
        largest[left] = np.maximum(largest[left], np.abs(course).max(axis=1))
        floor = _floor(largest[left])
        ripe = np.flatnonzero(_stays_near(course, course[:, -1], floor) | _circles(course, floor))
        if not len(ripe) and span * _fastest(bench, course[:, -1], floor) > _LONGEST:
            break
        if not len(ripe):
            continue
        verdict = _judged(bench.taken(ripe), course[ripe], floor[ripe], span, fastest)
        if np.isnan(verdict.roots[verdict.is_done]).any():
            raise SimulationError(
                f"{where} was not found: the model oscillates, and no root lies near its mean. "
                "Look at a time course."
            )
        done = left[ripe[verdict.is_done]]
        roots[done] = verdict.roots[verdict.is_done]
        unstable[done] = verdict.is_circled[verdict.is_done]
        slowest[done] = verdict.time_scales[verdict.is_done]
        waiting = np.delete(np.arange(len(left)), ripe[verdict.is_done])
        if not len(waiting):
            return roots, unstable, slowest
        left, bench = left[waiting], bench.taken(waiting)
    moving = names[np.ptp(course, axis=1).max(axis=0).argmax()]
    raise SimulationError(
        f"{where} was not found: {moving!r} had come to no rest by time {span:.3g}. If it only "
        "accumulates, make it a boundary species. Otherwise look at a time course."
    )
