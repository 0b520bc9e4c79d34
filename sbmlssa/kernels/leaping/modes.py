"""Modes that grow or ring. A long implicit step would damp them, and no error estimate would tell.

One that grows must always be followed. One that rings need only be followed before a stop, for as
long as it remembers its noise.
"""

import math

from ...native.language import INF, cold, kernel, offset
from ..core.run import Run
from ..solver.eigenvalues import find_eigenvalues
from .setup import DISCRETE
from .sifting import project
from .state import MOST_MODES, Leaper

_FEWEST_LEAPS = 12.0  # between two looks at the modes
_COST = 60.0  # of a look, for each variable cubed, and times 5 so that it takes a fifth at most
_AFTER_SIFTING = 100.0  # leaps, until the next look
_GROWTH = 25.0  # tolerances: by how much a mode may grow in one leap
_DAMPING = 144.0  # tolerances; from the method's own damping, which is (h·ω)⁴/48 in a step
_MEMORY = 3.0  # relaxation times


@kernel
def _dense_jacobian(leaper: Leaper) -> int:
    """Of what moves within a leap, in units of its noise, unless too large. Return its size."""
    system, work, n = leaper.system, leaper.work, 0
    place, unit = work.next_kind, work.point
    for i in range(system.size + 1):
        moves = i < system.size and leaper.kind[i] != DISCRETE and i != leaper.setup.time
        place[i] = n if moves else -1
        unit[i] = math.sqrt(abs(leaper.y[i]) + 1e-9)
        n += moves
    if n > MOST_MODES:
        return n
    for k in range(2 * n * n):
        work.dense[k] = 0.0
    for link in range(system.link_count):
        change, partial = system.links[link].change, system.links[link].partial
        row, column = system.change_variable[change], system.partial_variable[partial]
        if place[row] >= 0 and place[column] >= 0:
            entry = work.by[change] * work.partials[partial] * unit[column] / unit[row]
            work.dense[2 * (place[row] * n + place[column])] += entry
    return n


@cold
def find_modes(run: Run, leaper: Leaper) -> None:
    tuning, dense, t_end = leaper.tuning, leaper.work.dense, run.job.t_end
    n, gamma = _dense_jacobian(leaper), 0.0
    pause = max(_FEWEST_LEAPS, _COST * n**3 / tuning.leap_cost)
    if n > MOST_MODES:
        n, gamma = project(run, leaper)
        pause = _AFTER_SIFTING
    find_eigenvalues(dense, n)
    leaper.mode_count, leaper.growth = 0, 0.0
    leaper.modes_due = run.counters.leaps + int(pause)
    for k in range(n):
        value = complex(dense[2 * k * (n + 1)], dense[2 * k * (n + 1) + 1])
        if gamma:
            value = (1.0 - value.conjugate() * (1.0 / (value.real**2 + value.imag**2))) * (
                1.0 / gamma
            )
        growth, frequency = value.real, abs(value.imag)
        step = _GROWTH * tuning.tolerance / growth if growth > 0.0 else INF
        if frequency > abs(growth):
            slowest = (abs(growth) + 1.0 / t_end) / frequency
            step = min(step, (_DAMPING * tuning.tolerance * slowest) ** (1.0 / 3.0) / frequency)
        if step < t_end:
            mode = offset(leaper.modes, 3 * leaper.mode_count)
            mode[0], mode[1] = step, min(_MEMORY / -growth, t_end) if growth < 0.0 else t_end
            mode[2] = 1.0 / max(0.5 * frequency, 2.0 * growth)
            leaper.mode_count, leaper.growth = leaper.mode_count + 1, max(leaper.growth, growth)


@kernel
def following_step(run: Run, leaper: Leaper, step: float) -> float:
    """This step, or a shorter one that follows those modes."""
    if run.counters.leaps >= leaper.modes_due:
        find_modes(run, leaper)
    for k in range(leaper.mode_count):
        unheeded = 0.0 if leaper.assessment.is_noisy else leaper.left - leaper.modes[3 * k + 1]
        step = min(step, max(leaper.modes[3 * k], unheeded))
    return step


@kernel
def step_at_age(leaper: Leaper, age: float, step: float) -> float:
    """This step, or one in which the covariance keeps pace with the modes that last this long."""
    for k in range(leaper.mode_count):
        step = min(step, leaper.modes[3 * k + 2]) if age < leaper.modes[3 * k + 1] else step
    return step


@kernel
def longest_memory(leaper: Leaper) -> float:
    longest = 0.0
    for k in range(leaper.mode_count):
        longest = max(longest, leaper.modes[3 * k + 1])
    return longest
