"""A law's mean over the fluctuations of what it reads, from their means and covariances alone.

Its arguments are taken in turn, each with the others' regression on it. A count has the binomial,
Poisson or negative binomial distribution with its two moments.
"""

import math

import numpy as np

from ...analysis.process.process import Flag
from ...native.language import INF, hot, kernel
from ..core.run import Run
from .covariance import count_ratio, covariance_of, fluctuates
from .fluctuations import MOST_ARGUMENTS
from .rates import law_rate
from .setup import AVERAGED, DISCRETE
from .state import Leaper

_NEGATIVE, _TURNED = int(Flag.NEGATIVE), int(Flag.NEGATIVE | Flag.FORBIDDEN)
_NEAR, _FAR = math.sqrt(3.0), 6.0  # deviations
_SMOOTH = 0.05  # of a rate: how far it may be from a parabola, far out
_MOST_NODES = 200
# The chances of nodes, beside that of the likeliest.
_CENTRAL = 1e-3  # beyond these may lie a pole, which whole counts never reach
_STRAY = 1e-7  # a law must have a value at these
_UNLIKELY = 1e-16


@hot
def has_backwards(run: Run, j: int) -> bool:
    """Whether the next channel fires where this one's law is negative."""
    tables = run.tables
    return j + 1 < tables.channel_count and tables.channels[j + 1].flags & _TURNED == _NEGATIVE


@hot
def law_at_anchor(run: Run, leaper: Leaper, j: int) -> float:
    """The law at the anchor, with its sign."""
    laws = leaper.work.middle_rates
    return laws[j] - (laws[j + 1] if has_backwards(run, j) else 0.0)


@kernel
def signed_law(run: Run, leaper: Leaper, j: int) -> float:
    """In the run's state."""
    value = law_rate(run, leaper, j, run.x)
    if not value and has_backwards(run, j):
        return -law_rate(run, leaper, j + 1, run.x)
    return value


@kernel
def gather_arguments(leaper: Leaper, j: int) -> int:
    """The term's `arguments` that fluctuate, from the noisiest on, and their covariance."""
    system, own, found = leaper.system, leaper.work.covariance, leaper.assessment
    size = 0
    for p in range(system.terms[j].partial_start, system.terms[j].partial_end):
        i = system.partial_variable[p]
        if not fluctuates(leaper, i) or not found.variance[i] > 0.0:
            continue
        place, size = size, min(size + 1, MOST_ARGUMENTS)
        while place > 0:
            k = own.arguments[place - 1]
            if found.variance[k] * found.anchor[i] ** 2 >= found.variance[i] * found.anchor[k] ** 2:
                break
            own.arguments[min(place, size - 1)] = k
            place -= 1
        if place < size:
            own.arguments[place] = i
    for a in range(size):
        for b in range(size):
            own.block[a * size + b] = covariance_of(leaper, own.arguments[a], own.arguments[b])
    return size


@kernel
def law_moved(run: Run, leaper: Leaper, j: int, size: int, pivot: int, distance: float) -> float:
    """The law, with the pivot moved so far, and the arguments after it by their regression."""
    own, slots = leaper.work.covariance, leaper.system.slots
    scale = distance / own.block[pivot * (size + 1)]
    for a in range(pivot, size):
        i = own.arguments[a]
        move = distance if a == pivot else scale * own.block[pivot * size + a]
        run.x[slots[i]] = leaper.assessment.anchor[i] + move
    i = own.arguments[pivot]
    if leaper.kind[i] == DISCRETE:
        run.x[slots[i]] = np.rint(run.x[slots[i]])
    return signed_law(run, leaper, j)


@kernel
def _over_nodes(run: Run, leaper: Leaper, j: int, size: int, pivot: int) -> tuple[float, float]:
    """(bias, variance) of the law, over a count's distribution or a normal one."""
    own = leaper.work.covariance
    i, variance = own.arguments[pivot], own.block[pivot * (size + 1)]
    kind, anchor = leaper.kind[i], leaper.assessment.anchor[i]
    mean, start, stride = anchor, anchor, math.sqrt(variance) / 1.5
    if kind <= AVERAGED:
        mean, leaper.kind[i] = max(anchor, 1e-12), DISCRETE
        start, stride = np.rint(mean), max(np.floor(min(stride, mean / 16.0)), 1.0)
    total = first = second = value = square = 0.0
    centre = law_at_anchor(run, leaper, j)
    for side in range(-1, 2, 2):
        x, weight = start, 1.0
        for node in range(_MOST_NODES):
            law = law_moved(run, leaper, j, size, pivot, x - anchor) if node or side > 0 else 0.0
            if not abs(law) < INF:
                square = INF if weight > _STRAY else square  # a leap must not take it there
            elif node or side > 0:
                total, value = total + weight, value + weight * law
                square += weight * (law - centre) ** 2 * (weight > _CENTRAL or kind == AVERAGED)
                first, second = first + weight * (x - anchor), second + weight * (x - anchor) ** 2
            middle, x = x + 0.5 * side * stride, x + side * stride
            if kind <= AVERAGED:
                weight *= count_ratio(mean, variance, middle - 0.5) ** (side * stride) * (x >= 0.0)
            else:
                weight *= math.exp(side * stride * (mean - middle) / variance)
            if not _UNLIKELY < weight < INF:
                break
    leaper.kind[i] = kind
    first, value = first / total, value / total
    scale = min(variance / (second / total - first * first), 2.0)  # the nodes' own may be a bit off
    bias = value - law_moved(run, leaper, j, size, pivot, first)
    return scale * bias, scale * max(square / total - (value - centre) ** 2, 0.0)


@kernel
def _least_noise(leaper: Leaper, j: int, memory: float) -> float:
    """The noise in a term, with this memory, that would double the variance of what it changes."""
    system, found, least = leaper.system, leaper.assessment, INF
    for k in range(system.terms[j].change_start, system.terms[j].change_end):
        i = system.change_variable[k]
        pace = max(leaper.work.relaxation[i], 1.0 / found.lifetime[i])
        noise = 2.0 * found.variance[i] * pace * (1.0 + 0.5 * pace * memory)
        least = min(least, noise / system.change_by[k] ** 2)
    return least


@kernel
def bias_along(run: Run, leaper: Leaper, j: int, size: int, pivot: int) -> tuple[float, float]:
    """(the bias, the share of its noise that the term's slope misses; or -1 for a parabola)."""
    own, middle = leaper.work.covariance, law_at_anchor(run, leaper, j)
    i, deviation = own.arguments[pivot], math.sqrt(own.block[pivot * (size + 1)])
    if leaper.kind[i] > AVERAGED or _FAR * deviation < leaper.assessment.anchor[i]:
        above = law_moved(run, leaper, j, size, pivot, _NEAR * deviation)
        below = law_moved(run, leaper, j, size, pivot, -_NEAR * deviation)
        slope, bias = (above - below) / (2.0 * _NEAR), (above + below - 2.0 * middle) / 6.0
        error = 0.0
        for side in range(-1, 2, 2):
            far = law_moved(run, leaper, j, size, pivot, side * _FAR * deviation)
            error += abs(far - middle - side * _FAR * slope - _FAR * _FAR * bias)
        if error < _SMOOTH * (abs(middle) + abs(slope)):
            return bias, -1.0
    bias, variance = _over_nodes(run, leaper, j, size, pivot)
    slope = 1e4 * (law_moved(run, leaper, j, size, pivot, 1e-4 * deviation) - middle)
    memory = 2.0 * leaper.assessment.lifetime[i]
    noise = max(abs(middle + bias) + memory * variance, _least_noise(leaper, j, memory))
    missed = memory * abs(variance - slope * slope) / (noise + 1e-300)
    return bias, min(missed, 1.0) if variance < INF else 1.0
