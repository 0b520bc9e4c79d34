"""Steps for stiff chains, whose cost does not depend on the fastest rate."""

import math
from typing import NamedTuple

import numpy as np

from ..results.accumulators import summed
from .arrays import Array, Mask
from .linear import Jumps, Solve, System, Unsolved

USUAL_TERMS, _MOST_TERMS = 32, 64
_ROUNDING = 2e-14  # the least error that a step can be held to
_RELATIVE = 1e-7  # the error of a step in the mass that has stopped


class Advance(NamedTuple):
    p: Array
    error: float  # an estimate, summed over the states
    is_easy: bool  # whether a step twice as long is worth trying


class Implicit:
    """With W = (1 − γ·A)⁻¹, exp(h·A) is the sum of Lₖ(h/γ)·W·(1 − W)ᵏ, for Laguerre's Lₖ.

    Each term takes one solve, and one factorization serves all steps of 4γ to 8γ.
    """

    def __init__(self, jumps: Jumps, states: Array) -> None:
        self.system = System(jumps, states)
        self._way, self.cost = self.system.quickest_way(USUAL_TERMS)
        self._gamma = math.nan
        self._solve: Solve = np.copy

    def advanced(self, p: Array, span: float, allowed: float, stopped: Mask) -> Advance | None:
        """None if it does not converge to the `allowed` error, as over too long a span."""
        gamma = 2.0 ** math.floor(math.log2(span / 4))
        try:
            if gamma != self._gamma:
                self._gamma, self._solve = math.nan, np.copy  # two are never held at once
                self._gamma, self._solve = gamma, self.system.solver(1 / gamma, self._way)
            return self._summed(p, _laguerre(span / gamma), max(allowed, _ROUNDING), stopped)
        except Unsolved:
            return None

    def _summed(self, p: Array, weights: Array, allowed: float, stopped: Mask) -> Advance | None:
        term = self._solve(p / self._gamma)
        total = term.copy()
        for k in range(1, _MOST_TERMS):
            term = term - self._solve(term / self._gamma)
            total += weights[k] * term
            errors = np.abs(term) * np.abs(weights[k : k + 10]).max()
            if (
                errors.sum() <= allowed
                and errors[stopped].sum() <= _RELATIVE * total[stopped].sum()
            ):
                error = errors.sum() - 2 * total[total < 0].sum()
                return Advance(np.maximum(total, 0), float(error), k < USUAL_TERMS)
        return None


def _laguerre(x: float) -> Array:
    values = [1.0, 1.0 - x]
    for k in range(1, _MOST_TERMS + 10):
        values.append(((2 * k + 1 - x) * values[k] - k * values[k - 1]) / (k + 1))
    return np.array(values)


def with_timed_rates(steady: Jumps, timed: Jumps, p: Array, span: float, allowed: float) -> Advance:
    """By scipy's Radau method. The rates of `timed` are powers, as `Explicit` takes them."""
    from scipy import sparse
    from scipy.integrate import solve_ivp

    source, target = np.append(steady.source, timed.source), np.append(steady.target, timed.target)
    ends, powers = np.append(target, source), np.arange(1, len(timed.rate) + 1)

    def rates(share: float) -> Array:
        return np.asarray(span * np.append(steady.rate, share**powers @ timed.rate))

    def slopes(share: float, p: Array) -> Array:
        flux = rates(share) * p[source]
        return summed(target, flux, len(p)) - summed(source, flux, len(p))

    def matrix(share: float, _: Array) -> sparse.csc_array:
        entries = np.append(rates(share), -rates(share))
        return sparse.csc_array((entries, (ends, np.tile(source, 2))), (len(p), len(p)))

    # Its estimate of the error is of order 3, and its solution of order 5.
    relative = min(max(allowed, _ROUNDING) ** (2 / 3), 1e-5)
    solved = solve_ivp(
        slopes, (0, 1), p, "Radau", [1.0], jac=matrix, rtol=relative, atol=1e-3 * relative / len(p)
    )
    if not solved.success:
        raise Unsolved
    return Advance(np.maximum(solved.y[:, -1], 0), max(allowed, _ROUNDING), True)
