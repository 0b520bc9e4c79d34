"""Rate rules between firings: one Dormand–Prince 5(4) step for each window."""

import numpy as np

from ...analysis.process.layout import TIME
from ...native.language import INF, kernel, offset
from ..core.curves import after, before
from ..core.rates import fail
from ..core.structs import BAD_FLOW, Run
from .events import Dynamics, generated

RELATIVE_TOLERANCE = 1e-8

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
def set_tolerance(s: Run, d: Dynamics) -> None:
    """The absolute tolerance follows the smallest start, since models come in any units."""
    smallest = 1.0
    for i in range(s.flow_count):
        size = abs(s.x[s.flow_slots[i]])
        smallest = size if 1e-30 < size < smallest else smallest
    d.tolerance = 1e-12 * smallest


@kernel
def _attempt(s: Run, d: Dynamics, end: float) -> tuple[float, int]:
    """Fit the curves up to `end`. Return the worst error over its tolerance, and whose it is.

    Stages are used as differences from the first, so that a constant rate is followed exactly.
    """
    n, span, k = s.flow_count, end - s.t, d.stages
    for stage in range(1, 7):
        s.x[TIME] = min(s.t + _NODES[stage] * span, before(end))  # a flow may jump at `end`
        for i in range(n):
            slope = _NODES[stage] * k[i]
            for earlier in range(1, stage):
                slope += _STAGES[6 * stage + earlier] * (k[earlier * n + i] - k[i])
            s.x[s.flow_slots[i]] = s.curves[5 * i] + span * slope
        generated(s, d.slopes, k, offset(k, stage * n))
    worst, whose = 0.0, 0
    for i in range(n):
        bend = error = quartic = 0.0
        for stage in range(2, 7):
            change = k[stage * n + i] - k[i]
            bend += _STAGES[36 + stage] * change if stage < 6 else 0.0
            error += _ERROR[stage] * change
            quartic += _DENSE[stage] * change
        c, turn = offset(s.curves, 5 * i), k[6 * n + i] - k[i]
        c[1], c[2], c[3], c[4] = (
            k[i],
            3 * bend - turn + quartic,
            turn - 2 * bend - 2 * quartic,
            quartic,
        )
        size = max(abs(c[0]), abs(s.x[s.flow_slots[i]]))
        error = abs(span * error) / (d.tolerance + RELATIVE_TOLERANCE * size)
        error = error if error < INF and size < INF else INF
        if error > worst:
            worst, whose = error, i
    return worst, whose


@kernel
def flow_until(s: Run, d: Dynamics, limit: float) -> float:
    """Take the longest accurate step towards `limit`, and return its end."""
    for i in range(s.flow_count):
        s.curves[5 * i] = s.x[s.flow_slots[i]]
    generated(s, d.slopes, d.stages, d.stages)
    while True:
        end = min(max(s.t + d.step, after(s.t)), limit)
        error, whose = _attempt(s, d, end)
        s.curve_start, s.curve_span = s.t, end - s.t
        factor = min(max(0.9 * error**-0.2, 0.1), 5.0)
        if error <= 1.0:
            d.step = max(d.step, factor * (end - s.t)) if end == limit else factor * (end - s.t)
            return end
        d.step = factor * (end - s.t)
        if end == after(s.t):
            s.culprit = ~s.flow_slots[whose]
            if error == INF:
                fail(s, BAD_FLOW, s.flow_slots[whose], d.stages[whose])
            return end
        limit = before(end)  # a step of a few ulps could otherwise round to the same end again
