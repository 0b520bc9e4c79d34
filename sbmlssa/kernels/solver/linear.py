"""Solving with a factored matrix: directly, or by BiCGSTAB (van der Vorst, 1992).

The hubs of a large network would fill its factors in. Incomplete ones then guide the iteration.
"""

from ...native.language import cold, hot, kernel, offset
from ...native.pointers import Floats
from .matrix import Matrix, substitute
from .system import System

_MOST_ITERATIONS = 60


@kernel
def _apply(system: System, matrix: Matrix, vector: Floats, product: Floats) -> None:
    """The matrix times the vector, divided by the factors."""
    for i in range(system.size):
        total = 0.0
        for p in range(system.row_start[i], system.row_start[i + 1]):
            total += matrix.entries[p] * vector[system.column[p]]
        product[i] = total
    substitute(system, matrix, product)


@kernel
def _dot(size: int, a: Floats, b: Floats, weights: Floats) -> float:
    total = 0.0
    for i in range(size):
        total += a[i] * b[i] * weights[i]
    return total


@cold
def _iterate(system: System, matrix: Matrix, vector: Floats, scale: Floats, goal: float) -> bool:
    """The vector has been divided by the factors already."""
    n, work = system.size, matrix.work
    weights, residual, shadow = work, offset(work, n), offset(work, 2 * n)
    direction, along, across = offset(work, 3 * n), offset(work, 4 * n), offset(work, 5 * n)
    for i in range(n):
        weights[i] = 1.0 / (scale[i] * scale[i])
        residual[i] = shadow[i] = direction[i] = vector[i]
        vector[i] = 0.0
    overlap = _dot(n, shadow, residual, weights)
    enough = goal * goal * overlap
    for _ in range(_MOST_ITERATIONS if overlap != 0.0 else 0):
        _apply(system, matrix, direction, along)
        alpha = overlap / _dot(n, shadow, along, weights)
        for i in range(n):
            vector[i] += alpha * direction[i]
            residual[i] -= alpha * along[i]
        if _dot(n, residual, residual, weights) <= enough:
            return True
        _apply(system, matrix, residual, across)
        omega = _dot(n, across, residual, weights) / _dot(n, across, across, weights)
        for i in range(n):
            vector[i] += omega * residual[i]
            residual[i] -= omega * across[i]
        left = _dot(n, residual, residual, weights)
        if not left > enough:
            return left <= enough
        earlier, overlap = overlap, _dot(n, shadow, residual, weights)
        beta = overlap / earlier * alpha / omega
        for i in range(n):
            direction[i] = residual[i] + beta * (direction[i] - omega * along[i])
    return enough == 0.0


@hot
def solve(system: System, matrix: Matrix, vector: Floats, scale: Floats, goal: float) -> bool:
    """In place. False if an iteration cannot cut the error to `goal`, in units of `scale`."""
    substitute(system, matrix, vector)
    return system.is_complete or _iterate(system, matrix, vector, scale, goal)
