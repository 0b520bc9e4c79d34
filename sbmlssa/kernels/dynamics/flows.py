"""Rate rules between firings: a Dormand–Prince 5(4) step for each window, unless stiff."""

import numpy as np

from ...analysis.process.layout import TIME
from ...native.language import INF, call, kernel, offset
from ..core.codes import BAD_FLOW
from ..core.curves import after, before
from ..core.rates import fail
from ..core.run import Run
from .crossings import smooth_until
from .state import RELATIVE_TOLERANCE, Dynamics
from .triggers import generated

_STABLE = 3.0  # the step times the quickest rate of relaxation, up to which the method is stable
_STIFF = 24  # see `Window.stiffness`

_NODES = np.array([0, 1 / 5, 3 / 10, 4 / 5, 8 / 9, 1, 1])
_STAGES = np.array(
    [
        [0, 0, 0, 0, 0, 0],
        [1 / 5, 0, 0, 0, 0, 0],
        [3 / 40, 9 / 40, 0, 0, 0, 0],
        [44 / 45, -56 / 15, 32 / 9, 0, 0, 0],
        [19372 / 6561, -25360 / 2187, 64448 / 6561, -212 / 729, 0, 0],
        [9017 / 3168, -355 / 33, 46732 / 5247, 49 / 176, -5103 / 18656, 0],
        [35 / 384, 0, 500 / 1113, 125 / 192, -2187 / 6784, 11 / 84],
    ]
).ravel()
_ERROR = np.array([71 / 57600, 0, -71 / 16695, 71 / 1920, -17253 / 339200, 22 / 525, -1 / 40])
_DENSE = np.array(
    [
        -12715105075 / 11282082432,
        0,
        87487479700 / 32700410799,
        -10690763975 / 1880347072,
        701980252875 / 199316789632,
        -1453857185 / 822651844,
        69997945 / 29380423,
    ]
)


@kernel
def set_tolerance(run: Run, dynamics: Dynamics) -> None:
    """The absolute tolerance follows the smallest start, since models come in any units."""
    smallest = 1.0
    for i in range(run.curves.count):
        size = abs(run.x[run.curves.slots[i]])
        smallest = size if 1e-30 < size < smallest else smallest
    dynamics.window.tolerance = 1e-12 * smallest
    if run.curves.count:
        dynamics.solver.atol, dynamics.solver.trouble = dynamics.window.tolerance, 0


@kernel
def _attempt(run: Run, dynamics: Dynamics, end: float) -> tuple[float, int]:
    """Fit the curves up to `end`. Return the worst error over its tolerance, and whose it is.

    Stages are used as differences from the first, so that a constant rate is followed exactly.
    """
    n, span, k = run.curves.count, end - run.t, dynamics.stages
    for stage in range(1, 7):
        run.x[TIME] = min(run.t + _NODES[stage] * span, before(end))  # a flow may jump at `end`
        for i in range(n):
            slope = _NODES[stage] * k[i]
            for earlier in range(1, stage):
                slope += _STAGES[6 * stage + earlier] * (k[earlier * n + i] - k[i])
            run.x[run.curves.slots[i]] = run.curves.coefficients[5 * i] + span * slope
        generated(run, dynamics.rules.slopes, k, offset(k, stage * n))
    worst, whose = 0.0, 0
    for i in range(n):
        bend = error = quartic = 0.0
        for stage in range(2, 7):
            change = k[stage * n + i] - k[i]
            bend += _STAGES[36 + stage] * change if stage < 6 else 0.0
            error += _ERROR[stage] * change
            quartic += _DENSE[stage] * change
        c, turn = offset(run.curves.coefficients, 5 * i), k[6 * n + i] - k[i]
        c[1], c[2], c[3], c[4] = (
            k[i],
            3 * bend - turn + quartic,
            turn - 2 * bend - 2 * quartic,
            quartic,
        )
        size = max(abs(c[0]), abs(run.x[run.curves.slots[i]]))
        error = abs(span * error) / (dynamics.window.tolerance + RELATIVE_TOLERANCE * size)
        error = error if error < INF and size < INF else INF
        if error > worst:
            worst, whose = error, i
    return worst, whose


@kernel
def _is_at_its_limit(run: Run, dynamics: Dynamics) -> bool:
    """Of stability. The last two stages are at one time, so they show how slopes follow values."""
    n, k = run.curves.count, dynamics.stages
    slopes = values = 0.0
    for i in range(n):
        apart = 0.0
        for stage in range(1, 6):
            apart += (_STAGES[36 + stage] - _STAGES[30 + stage]) * (k[stage * n + i] - k[i])
        size = abs(run.curves.coefficients[5 * i])
        weight = 1.0 / (dynamics.window.tolerance + RELATIVE_TOLERANCE * size)
        slopes += (weight * (k[6 * n + i] - k[5 * n + i])) ** 2
        values += (weight * apart) ** 2
    return slopes > _STABLE**2 * values > 0.0


@kernel
def _step_explicitly(run: Run, dynamics: Dynamics, limit: float) -> float:
    """Take the longest accurate step towards `limit`, and return its end."""
    window = dynamics.window
    while True:
        end = min(max(run.t + window.step, after(run.t)), limit)
        error, whose = _attempt(run, dynamics, end)
        run.curves.start, run.curves.span = run.t, end - run.t
        factor = min(max(0.9 * error**-0.2, 0.1), 5.0)
        if error <= 1.0:
            window.step = max(window.step if end == limit else 0.0, factor * (end - run.t))
            window.stiffness += 2 if _is_at_its_limit(run, dynamics) else -min(window.stiffness, 1)
            return end
        window.step = factor * (end - run.t)
        window.stiffness += 1
        if end == after(run.t):
            run.fault.culprit = ~run.curves.slots[whose]
            if error == INF:
                fail(run, BAD_FLOW, run.curves.slots[whose], dynamics.stages[whose])
            return end
        limit = before(end)  # a step of a few ulps could otherwise round to the same end again


@kernel
def flow_until(run: Run, dynamics: Dynamics, limit: float, is_disturbed: bool) -> float:
    """Fit the curves from now on, and return their end, which is `limit` at the latest.

    After a jump, explicit steps follow the transient, since they need no past.
    """
    window, slopes = dynamics.window, dynamics.stages
    if is_disturbed:
        window.stiffness, window.solved_until = min(window.stiffness, _STIFF // 2), 0.0
    if window.stiffness < _STIFF:
        generated(run, dynamics.rules.slopes, slopes, slopes)
        for i in range(run.curves.count):
            run.curves.coefficients[5 * i] = run.x[run.curves.slots[i]]
            if slopes[i] != slopes[i]:  # it may have a limit, which the stiff solver takes
                window.stiffness = _STIFF
    if window.stiffness >= _STIFF:
        return min(call(dynamics.follow_stiffly, run, dynamics), limit)
    limit = min(limit, max(run.t + window.step, after(run.t)))
    return _step_explicitly(run, dynamics, smooth_until(run, dynamics.rules.smooth, run.t, limit))
