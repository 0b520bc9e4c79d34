"""The states at which the mean drift of a process comes to rest, and which it can reach."""

import itertools

import numpy as np

from .arrays import Array, Mask
from .kinetics import Kinetics, conserved_by

_MOST_STARTS, _FEWEST_STARTS = 64, 16
_CELLS = 2**21  # numbers that one step of all starts may take, which also bounds the time
_STEPS = 80
_LONGEST = 1e9  # step, in units of the fastest time scale
_BEYOND = 1e3  # times the largest count that is known, up to which starts are spread
_WIDENINGS = 3
_FLOOR = 1e-3  # molecules that count as none
_NUDGE = 1e-6  # of a count, for a derivative


class Drift:
    """Of the counts, from the state `x`, by the channels that can ever fire from there.

    Attributes:
        is_present: By slot of the kinetics, whether it is there or can be made.
        jumps: (channel, slot). They are 0 for a channel that can never fire.
    """

    def __init__(self, kinetics: Kinetics, x: Array, only: Mask | bool = True) -> None:
        self.kinetics, self.x = kinetics, x
        self.start = np.nan_to_num(x[kinetics.slots])
        self.jumps = kinetics.jumps(x) * np.reshape(only, (-1, 1))
        fires_now = self.rates(self.start) > 0
        self.is_present = self.made_from((self.start > 0) | (self.jumps[fires_now] > 0).any(axis=0))
        self.jumps *= (fires_now | self.fire_with(self.is_present))[:, None]
        self._conserved, self._free = conserved_by(self.jumps)
        cells = (len(self.start) + 1) * (len(x) + len(self.jumps))
        self._starts = min(_CELLS // cells, _MOST_STARTS)

    def with_counts(self, states: Array) -> Array:
        """(..., slot): `x`, with each of these in place of its own counts."""
        x = np.tile(self.x, (*states.shape[:-1], 1))
        x[..., self.kinetics.slots] = states
        return x

    def rates(self, states: Array) -> Array:
        return self.kinetics.rates(self.with_counts(states))

    def levels(self, is_there: Mask) -> Array:
        """Two states with only these species: a few of each, and more than any threshold."""
        return np.asarray(is_there * np.array([[3.3], [1e4]]))

    def fire_with(self, is_there: Mask) -> Mask:
        """By channel: whether it can fire with only these species."""
        return np.asarray(self.rates(self.levels(is_there)).any(axis=0))

    def made_from(self, is_there: Mask) -> Mask:
        """These species, and all that can come of them."""
        while (is_new := (self.jumps[self.fire_with(is_there)] > 0).any(axis=0) & ~is_there).any():
            is_there = is_there | is_new
        return is_there

    def _linearized(self, states: Array) -> tuple[Array, Array]:
        """By state: (the drift, its Jacobian). Nudges only go up, since laws may fail below 0."""
        nudges = _NUDGE * (states + 1)
        moves = np.eye(states.shape[1] + 1, states.shape[1], -1) * nudges[:, None, :]
        drifts = self.rates(states[:, None, :] + moves) @ self.jumps
        return drifts[:, 0], (drifts[:, 1:] - drifts[:, :1]).swapaxes(1, 2) / nudges[:, None, :]

    def basins(self) -> Array | None:
        """(basin, slot): each stable state, and the centre of each oscillation.

        None if the process is too large to search. One that is linear needs no search.
        """
        found = np.zeros((0, len(self.start)))
        if self._starts < _FEWEST_STARTS:
            return None
        largest = max(self.start.max(initial=0), 1.0)
        with np.errstate(all="ignore"):
            for _ in range(_WIDENINGS if self._free.size and not self.is_linear() else 0):
                starts = self.scattered(self._starts, 0.1, _BEYOND * largest)
                found = self._with_roots(found, self._relaxed(starts))
                if found.max(initial=0) < 30 * largest:
                    break
                largest = found.max()
        return found

    def is_linear(self) -> bool:
        """It goes by the rates along a line, from a few molecules to very many."""
        places = np.array([0.0, 1, 3, 30, 1e3, 1e5])[:, None]
        slant = np.linspace(1, 2, len(self.start))
        rates = self.rates(self.is_present * (1 + places * slant))
        straight = rates[0] + places * (rates[1] - rates[0])
        return bool(np.allclose(rates, straight, rtol=1e-7, atol=0))

    def scattered(self, count: int, least: Array | float, most: Array | float) -> Array:
        """States between these counts, evenly in their logarithms, with the conserved totals.

        Every second one is high or low in all counts alike, and every fourth lacks some species.
        """
        random = np.random.default_rng(0)
        shares = random.random((count, len(self.start)))
        shares[::2] = (shares[::2] + np.linspace(0, 3, len(shares[::2]))[:, None]) / 4
        states = least * (most / least) ** shares * self.is_present
        states[1::4] *= random.random(states[1::4].shape) < 0.5
        sums = self._conserved
        for _ in range(_STEPS if len(sums) else 0):  # Newton's method, on factors for the counts
            curvature = (sums * states[:, None, :]) @ sums.T
            curvature += 1e-14 * (1 + states.max(axis=1))[:, None, None] * np.eye(len(sums))
            steps = np.nan_to_num(_solved(curvature, (self.start - states) @ sums.T) @ sums)
            longest = np.abs(steps * (states > 0)).max(axis=1, keepdims=True)
            states = states * np.exp(steps * (states > 0) / np.maximum(longest / 2, 1))
            if longest.max() < 1e-9:
                break
        gaps = np.abs((states - self.start) @ sums.T).max(axis=1, initial=0)
        return np.asarray(states[gaps < 0.01 + 1e-6 * self.start.max(initial=0)])

    def _relaxed(self, states: Array) -> Array:
        """Those that come to rest, by implicit steps that lengthen while they are calm.

        Unlike Newton's, such steps make for the root in whose basin they start.
        """
        lengths, unit = np.full(len(states), 0.1), np.eye(states.shape[1])
        for _ in range(_STEPS):
            scales, (drifts, matrix) = states + 1, self._linearized(states)
            is_alive = (states > 0) | (drifts != 0)
            matrix *= (scales * is_alive)[:, None, :] * (is_alive / scales)[:, :, None]
            spans = lengths / (np.abs(matrix).max(axis=(1, 2), initial=0) + 1e-100)
            matrix = np.nan_to_num(unit - spans[:, None, None] * matrix)
            steps = _solved(matrix, spans[:, None] * drifts / scales) * is_alive
            moved, longest = states + steps * scales, np.abs(steps).max(axis=1)
            is_calm = (moved >= -_FLOOR).all(axis=1) & (longest < 3)
            # Where a mode grows, a step that is too long for it goes against the drift.
            is_calm &= np.linalg.slogdet(matrix)[0] > 0
            is_resting = is_calm & (lengths == _LONGEST) & (longest < 1e-4)
            states = np.where(is_calm[:, None], np.maximum(moved, 0), states)
            lengths = np.minimum(lengths * np.where(is_calm, 3.0, 0.25), _LONGEST)
            if is_resting.all():
                break
        return np.asarray(states[is_resting])

    def _with_roots(self, counts: Array, roots: Array) -> Array:
        """Left out are those that it has, those out of reach, and saddles.

        Beside a basin, one state stands for any continuum, such as where all rates are cut off.
        """
        flat = []
        for root in roots:
            if (np.abs(counts - root) < 0.5 + 0.01 * root).all(axis=1).any():
                continue
            matrix = self._free.T @ self._linearized(root[None])[1][0] @ self._free
            modes = np.linalg.eigvals(np.nan_to_num(matrix))
            is_single = np.abs(modes).min() > 1e-9 * np.abs(modes).max()
            repels = ((modes.real > 0) & (modes.imag == 0)).any()
            if not repels and not is_single:
                flat.append(root)
            elif not repels and self.can_reach(root):
                counts = np.vstack([counts, root])
        reached = itertools.islice(filter(self.can_reach, flat), 1 if len(counts) else 0)
        return np.vstack([counts, *reached])

    def can_reach(self, counts: Array) -> bool:
        """Whether some mix of firings leads there from the start."""
        from scipy.optimize import lsq_linear

        way = counts - self.start
        missed = lsq_linear(self.jumps.T, way, (0, np.inf), "bvls").fun
        return bool(np.abs(missed).max() < 0.1 + 1e-6 * np.abs(way).max())

    def whole_state_near(self, counts: Array) -> Array:
        """It goes there in whole jumps, which keep all totals, each time by the best one."""
        jumps = np.round(self.jumps) + np.sign(self.jumps) * (np.abs(self.jumps) < 0.5)
        state, weights = self.start, 1 / (1 + counts)
        lengths = np.maximum(jumps**2 @ weights, 1e-300)
        for _ in range(100 + 50 * len(state)):
            pull = jumps @ (weights * (counts - state))
            with np.errstate(divide="ignore", invalid="ignore"):
                room = np.floor(state / np.abs(jumps))
            most, least = (np.where(s * jumps < 0, room, np.inf).min(axis=1) for s in (1, -1))
            times = np.clip(np.round(pull / lengths), -least, most)
            gains = times * (2 * pull - times * lengths)
            if gains.max() < 1e-9:
                break
            state = state + times[gains.argmax()] * jumps[gains.argmax()]
        return state


def _solved(matrices: Array, wanted: Array) -> Array:
    """By row. It is NaN for all if any is singular, which rounding all but rules out."""
    try:
        return np.asarray(np.linalg.solve(matrices, wanted[..., None])[..., 0])
    except np.linalg.LinAlgError:
        return wanted * np.nan
