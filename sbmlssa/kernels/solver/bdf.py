"""The stiff solver: backward differentiation of orders 1 to 5, with Newton's iteration.

The formulas are the numerical ones of Shampine and Reichelt (1997).
"""

import math

import numpy as np

from ...analysis.process.layout import NEGLIGIBLE, SOFTNESS, TIME
from ...native.language import INF, hot, kernel, offset
from ..core.codes import BAD_FLOW, SOLVER_FAILED
from ..core.curves import after, before
from ..core.rates import fail
from ..core.run import Run
from .history import HIGHEST_ORDER, Solver, resize
from .linear import solve
from .matrix import assemble, factor
from .terms import find_partials, find_slopes, place

_KAPPA = np.array([0, -0.185, -1 / 9, -0.0823, -0.0415, 0, 0])  # by order
_HARMONIC = np.cumsum([0, *(1 / np.arange(1, 7))])
_LEADING = (1 - _KAPPA) * _HARMONIC
_ERROR = _KAPPA * _HARMONIC + 1 / np.arange(1, 8)

_ITERATIONS = 4
_CONVERGED = 0.1  # of the error that a step may have
_OLDEST_MATRIX = 30  # steps
_MARGIN = 0.25  # the share of the allowed error that a new step aims at
_MOST_TROUBLE = 200
_SOFTEST = 1e-3


@hot
def _norm(solver: Solver, row: int) -> float:
    """Of one row of the differences."""
    n, total = solver.system.size, 0.0
    for i in range(n):
        total += (solver.differences[row * n + i] / solver.scale[i]) ** 2
    return math.sqrt(total / n)


@kernel
def restart(run: Run, solver: Solver, end: float) -> None:
    """From the run's state and time, with no past. The laws are smooth until `end`."""
    system, n = solver.system, solver.system.size
    y, slopes = solver.differences, offset(solver.differences, n)
    run.x[TIME] = solver.t = solver.began = run.t
    find_slopes(run, system, slopes)
    step = 0.01 * (end - run.t)
    for i in range(n):
        y[i] = run.x[system.slots[i]]
        if not abs(slopes[i]) < INF:
            fail(run, BAD_FLOW, system.slots[i], slopes[i])
        scale = solver.atol + solver.rtol * abs(y[i])
        step = min(step, 0.1 * scale / (math.sqrt(solver.rtol) * abs(slopes[i])))
    solver.step = max(step, 1e-15 * run.t, 1e-200)
    for i in range(n):
        slopes[i] *= solver.step
    solver.order, solver.equal_steps, solver.gamma = 1, 0, 0.0


@hot
def _predict(solver: Solver) -> None:
    n, order = solver.system.size, solver.order
    inverse = 1.0 / _LEADING[order]
    for i in range(n):
        ahead = past = 0.0
        for k in range(order, 0, -1):
            ahead += solver.differences[k * n + i]
            past += _HARMONIC[k] * solver.differences[k * n + i]
        now = solver.differences[i]
        solver.y[i], solver.past[i], solver.correction[i] = now + ahead, past * inverse, 0.0
        solver.scale[i] = solver.atol + solver.rtol * abs(now)


@kernel
def _renew_matrix(run: Run, solver: Solver, gamma: float) -> bool:
    system = solver.system
    find_partials(run, system, solver.partials, solver.scale)
    assemble(system, solver.matrix, system.change_by, solver.partials, gamma)
    is_regular = factor(system, solver.matrix)
    solver.gamma, solver.age, solver.contraction = (gamma if is_regular else 0.0), 0, 1.0
    return is_regular


@hot
def _correct(run: Run, solver: Solver) -> float:
    """Solve the formula for one step. Return its error over what is allowed, or INF."""
    system, n, change = solver.system, solver.system.size, solver.change
    gamma = solver.step / _LEADING[solver.order]
    _predict(solver)
    place(system, solver.y, run.x)
    is_stale = gamma != solver.gamma or solver.age >= _OLDEST_MATRIX
    if is_stale and not _renew_matrix(run, solver, gamma):
        return INF
    last = INF
    for iteration in range(_ITERATIONS):
        find_slopes(run, system, change)
        for i in range(n):
            change[i] = gamma * change[i] - solver.past[i] - solver.correction[i]
        if not solve(system, solver.matrix, change, solver.scale, 1e-3):
            return INF
        moved = corrected = 0.0
        for i in range(n):
            solver.correction[i] += change[i]
            run.x[system.slots[i]] = solver.y[i] + solver.correction[i]
            weight = 1.0 / solver.scale[i]
            moved += (change[i] * weight) ** 2
            corrected += (solver.correction[i] * weight) ** 2
        moved = math.sqrt(moved / n) * _ERROR[solver.order]
        if iteration:
            solver.contraction = max(0.2 * solver.contraction, moved / last)
        if moved * min(solver.contraction, 1.0) <= _CONVERGED:
            return math.sqrt(corrected / n) * _ERROR[solver.order]
        if not moved < 2.0 * last:
            break
        last = moved
    return INF


@hot
def _accept(solver: Solver, reached: float) -> None:
    n, order, differences = solver.system.size, solver.order, solver.differences
    for i in range(n):
        total = solver.correction[i]
        differences[(order + 2) * n + i] = total - differences[(order + 1) * n + i]
        differences[(order + 1) * n + i] = total
        for k in range(order, -1, -1):
            total += differences[k * n + i]
            differences[k * n + i] = total
    solver.began, solver.t = solver.t, reached
    solver.equal_steps += 1
    solver.age += 1
    solver.trouble = max(solver.trouble - 1, 0)


@hot
def _growth(error: float, order: int) -> float:
    return float((_MARGIN / error) ** (1.0 / (order + 1)))


@kernel
def _adapt(solver: Solver, longest: float) -> None:
    """Move to a neighbouring order if it allows a longer step, and take that if it is worth it."""
    now = order = solver.order
    best = _growth(_ERROR[now] * _norm(solver, now + 1), now)
    for other in range(max(now - 1, 1), min(now + 1, HIGHEST_ORDER) + 1):
        growth = _growth(_ERROR[other] * _norm(solver, other + 1), other) if other != now else 0.0
        if growth > 1.05 * best:
            best, order = growth, other
    step = min(min(best, 10.0) * solver.step, longest)
    if 0.9 * solver.step < step < 1.2 * solver.step:
        solver.equal_steps -= 2
    else:
        solver.order = order
        resize(solver, step)


@kernel
def _note_failure(run: Run, solver: Solver) -> None:
    """Failures that keep coming mean that a switch holds the state, so widen it into a ramp."""
    solver.trouble += 4
    if solver.trouble > _MOST_TROUBLE and solver.system.has_switches:
        run.x[SOFTNESS] = min(max(10.0 * run.x[SOFTNESS], 300.0 * solver.rtol), _SOFTEST)
        run.x[NEGLIGIBLE] = solver.atol / solver.rtol
        solver.trouble, solver.gamma = 0, 0.0


@kernel
def give_up(run: Run, solver: Solver) -> None:
    """Fail the run, and blame the variable that the last attempt had to correct the most."""
    system, worst, culprit = solver.system, 0.0, -1
    place(system, solver.differences, run.x)
    for i in range(system.size):
        if abs(solver.correction[i]) > worst * solver.scale[i]:
            worst, culprit = abs(solver.correction[i]) / solver.scale[i], system.slots[i]
    fail(run, SOLVER_FAILED, culprit, 0.0)


@kernel
def take_step(run: Run, solver: Solver, end: float, longest: float) -> None:
    """One accurate step towards `end`, where the laws may jump; or else fail the run."""
    if solver.equal_steps > solver.order:
        _adapt(solver, longest)
    failures = 0
    while True:
        reached = max(solver.t + min(solver.step, longest), after(solver.t))
        if reached + 0.01 * solver.step >= end and not failures:
            reached = end
        is_rounded = solver.step < 1e-12 * solver.t
        if reached == end or solver.step > longest or is_rounded:
            resize(solver, reached - solver.t)
        run.x[TIME] = min(reached, before(end))
        error = _correct(run, solver)
        if error <= 1.0 or (error < INF and reached == after(solver.t)):
            _accept(solver, reached)
            return
        _note_failure(run, solver)
        if not error < INF and solver.age:
            solver.gamma = 0.0
            continue
        failures += 1
        if reached == after(solver.t) or failures > 200:
            give_up(run, solver)
            return
        shrink = max(_growth(error, solver.order), 0.1) if error < INF else 0.25
        solver.order = max(solver.order - (failures > 1), 1)
        resize(solver, min(shrink, 0.9 if failures == 1 else 0.3) * solver.step)
