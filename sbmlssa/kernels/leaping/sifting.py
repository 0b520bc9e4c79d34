"""The modes that grow or ring, in a system that is too large for a dense matrix.

Steps of the trapezoidal rule, of all lengths, damp every other mode out of a vector. Arnoldi's
iteration from what is left then gives a small matrix that has those modes.
"""

import math

from ...native.language import hot, kernel, offset
from ...native.pointers import Floats
from ..core.run import Run
from ..solver.linear import solve
from ..solver.matrix import add_multiple, assemble, factor
from .covariance import fluctuates
from .state import MOST_SIFTED, Leaper

_REPEATS = 3  # of each step, which leaves 10⁻⁴ of a mode that only relaxes
_GONE = 3e-3  # of the vector
_CLOSED = 0.02  # of a new direction: with less, the basis has all that matters
_GOLDEN = (math.sqrt(5.0) - 1.0) / 2.0


@kernel
def _dot(leaper: Leaper, a: Floats, b: Floats) -> float:
    """In units of each variable's noise."""
    total = 0.0
    for i in range(leaper.system.size):
        total += a[i] * b[i] / leaper.work.scale[i] ** 2
    return total


@kernel
def _prepare(leaper: Leaper, gamma: float) -> bool:
    system, work = leaper.system, leaper.work
    assemble(system, work.covariance.matrix, work.by, work.partials, gamma)
    return factor(system, work.covariance.matrix)


@kernel
def _divide(leaper: Leaper, vector: Floats, result: Floats) -> None:
    for i in range(leaper.system.size):
        result[i] = vector[i]
    solve(leaper.system, leaper.work.covariance.matrix, result, leaper.work.scale, 1e-5)


@hot
def _combine(size: int, a: float, vector: Floats, b: float, other: Floats) -> None:
    for i in range(size):
        vector[i] = a * vector[i] + b * other[i]


@kernel
def _sift(run: Run, leaper: Leaper, vector: Floats) -> float:
    """Return the time scale of what is left, or 0 if nothing is."""
    work, size, fastest = leaper.work, leaper.system.size, 1.0 / run.job.t_end
    for i in range(size):
        work.scale[i] = math.sqrt(abs(leaper.y[i]) + 1e-9)
        vector[i] = work.scale[i] * math.cos(math.tau * _GOLDEN * i * i) * fluctuates(leaper, i)
        fastest = max(fastest, work.relaxation[i] if fluctuates(leaper, i) else 0.0)
    gamma, least = 0.25 / fastest, _GONE**2 * _dot(leaper, vector, vector)
    while gamma < 2.0 * run.job.t_end:
        for _ in range(_REPEATS if _prepare(leaper, gamma) else 0):
            _divide(leaper, vector, work.point)
            _combine(size, -1.0, vector, 2.0, work.point)
        gamma *= 4.0
    for _ in range(_REPEATS):  # and what is conserved, or as good as
        _divide(leaper, vector, work.point)
        _combine(size, 1.0, vector, -1.0, work.point)
    left = _dot(leaper, vector, vector)
    while left > least and gamma > 1.0 / fastest and _prepare(leaper, gamma):
        _divide(leaper, vector, work.point)
        if _dot(leaper, work.point, work.point) > 0.1 * left:
            break
        gamma *= 0.25
    return gamma if left > least else 0.0


@kernel
def project(run: Run, leaper: Leaper) -> tuple[int, float]:
    """Put (I − γ·J)⁻¹ on those modes into `dense`. Returns (its size, γ)."""
    work, size = leaper.work, leaper.system.size
    gamma, count = _sift(run, leaper, work.basis), 0
    if not gamma or not _prepare(leaper, gamma):
        return 0, 0.0
    length = math.sqrt(_dot(leaper, work.basis, work.basis))
    while count < MOST_SIFTED:
        last, new = offset(work.basis, count * size), offset(work.basis, (count + 1) * size)
        _combine(size, 1.0 / length, last, 0.0, last)
        _divide(leaper, last, new)
        count, before = count + 1, _dot(leaper, new, new)
        for k in range(count):
            earlier = offset(work.basis, k * size)
            add_multiple(size, -_dot(leaper, new, earlier), earlier, new)
        length = math.sqrt(_dot(leaper, new, new))
        if not length > _CLOSED * math.sqrt(before):
            break
    for column in range(count):
        _divide(leaper, offset(work.basis, column * size), work.point)
        for row in range(count):
            place = 2 * (row * count + column)
            work.dense[place] = _dot(leaper, offset(work.basis, row * size), work.point)
            work.dense[place + 1] = 0.0
    return count, gamma
