"""Solving (sink + total rate)·z[j] − Σ rate(i → j)·z[i] = b[j], or nearly so."""

from ...native.language import INF, kernel, offset
from ...native.pointers import Floats, Ints
from ...native.structs import Struct

_NEGLIGIBLE = 1e-290
SCALE = 2.0**64
_LEAST_PIVOT = 1e-12  # of a diagonal


class Band(Struct):
    """The rate from i to j is in row i, at place `below` + j − i."""

    size: int
    below: int
    above: int
    rates: Floats  # (size, below + 1 + above)
    pivots: Floats  # the sinks, until `eliminate` has passed


@kernel
def eliminate(band: Band, first: int, end: int) -> float:
    """Take these states out of the chain, as Grassmann, Taksar and Heyman (1985) do.

    A pivot is the sum of the ways out, and no difference, so stiffness costs no digits.
    """
    width = band.below + 1 + band.above
    for k in range(first, end):
        onward = offset(band.rates, k * width + band.below + 1)
        reach = min(band.above, band.size - 1 - k)
        sink = pivot = band.pivots[k]
        for j in range(reach):
            onward[j] = onward[j] if onward[j] > _NEGLIGIBLE else 0.0
            pivot += onward[j]
        band.pivots[k] = pivot = max(pivot, _NEGLIGIBLE)
        for i in range(k + 1, min(k + band.below + 1, band.size)):
            row = offset(band.rates, i * width + band.below + k - i)
            if row[0] > _NEGLIGIBLE:
                share = row[0] / pivot
                band.pivots[i] += share * sink
                for j in range(reach):
                    row[j + 1] += share * onward[j]
    return 0.0


@kernel
def substitute(band: Band, z: Floats) -> float:
    """Turn b into z, once every state is eliminated."""
    width = band.below + 1 + band.above
    for k in range(band.size):
        onward, later = offset(band.rates, k * width + band.below + 1), offset(z, k + 1)
        share = z[k] / band.pivots[k]
        for j in range(min(band.above, band.size - 1 - k) if abs(share) > _NEGLIGIBLE else 0):
            later[j] += share * onward[j]
    for k in range(band.size - 1, -1, -1):
        z[k] = value = z[k] / band.pivots[k]
        reach = min(band.below, k) if abs(value) > _NEGLIGIBLE else 0
        back, earlier = offset(band.rates, k * width + band.below - reach), offset(z, k - reach)
        for j in range(reach):
            earlier[j] += value * back[j]
    return 0.0


def balance(band: Band, z: Floats, scales: Floats) -> float:
    """Once every state is eliminated with no sink: its weight in the long run, as z·SCALE^scale.

    A valley may be deeper than a float can say, so each state has an exponent of its own.
    Returns the number of states with no way onward. Each closed class has one, if none underflows.
    """
    width, ends = band.below + 1 + band.above, 0
    for k in range(band.size - 1, -1, -1):
        inflow, scale = 0.0, -INF
        for i in range(k + 1, min(k + band.below + 1, band.size)):
            rate = band.rates[i * width + band.below + k - i]
            if rate > _NEGLIGIBLE and z[i] > 0.0:
                if scales[i] > scale:
                    inflow, scale = inflow * SCALE ** (scale - scales[i]), scales[i]
                inflow += (
                    rate * z[i] * (1.0 if scales[i] == scale else SCALE ** (scales[i] - scale))
                )
        is_end = band.pivots[k] <= _NEGLIGIBLE
        ends += is_end
        weight = min(inflow / band.pivots[k], 1e300)
        if not inflow:
            weight, scale = 1.0 if is_end else 0.0, 0.0
        while weight > SCALE:
            weight, scale = weight / SCALE, scale + 1
        while 0.0 < weight < 1.0:
            weight, scale = weight * SCALE, scale - 1
        z[k], scales[k] = weight, scale if weight else -INF
    return float(ends)


class Rows(Struct):
    """The rates out of each state, by rising target. From `middle` on, those are later states."""

    size: int
    start: Ints
    middle: Ints
    target: Ints
    rates: Floats
    diagonal: Floats
    pivots: Floats
    scratch: Floats


def eliminate_roughly(rows: Rows) -> float:
    """An incomplete factorization, which changes only the diagonal."""
    for k in range(rows.size):
        pivot = rows.diagonal[k]
        for e in range(rows.start[k], rows.middle[k]):
            i = rows.target[e]
            for back in range(rows.middle[i], rows.start[i + 1]):
                if rows.target[back] == k:
                    pivot -= rows.rates[e] * rows.rates[back] / rows.pivots[i]
        rows.pivots[k] = max(pivot, _LEAST_PIVOT * rows.diagonal[k])
    return 0.0


def substitute_roughly(rows: Rows, z: Floats) -> float:
    """Turn b into nearly z."""
    target, rates, inflow = rows.target, rows.rates, rows.scratch
    for k in range(rows.size):
        z[k] = value = z[k] / rows.pivots[k]
        inflow[k] = 0.0
        for e in range(rows.middle[k], rows.start[k + 1]):
            z[target[e]] += rates[e] * value
    for k in range(rows.size - 1, -1, -1):
        z[k] = value = z[k] + inflow[k] / rows.pivots[k]
        for e in range(rows.start[k], rows.middle[k]):
            inflow[target[e]] += rates[e] * value
    return 0.0
