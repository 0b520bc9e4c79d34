"""Where the mass ends up as time goes on without end, and how long it takes to get there."""

import contextlib
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..results.accumulators import summed
from .arrays import Array, Places, distinct_rows
from .chain import Chain
from .classes import classes_of
from .growth import grow
from .linear import Jumps, System, Unsolved, Way
from .table import LOST

_ELIMINATING = 1e9, 1e11  # operations for a band: at first, and once other ways have failed
_CHEAP = 2e8  # ... and those that a look far beyond the tolerance may take
_FAINT = 1e-200  # a mass, or a share of a rate, that is as good as none
_FEW_STATES = 20_000
_MOST_ITERATED = 200_000  # states of several basins
_MOVING_STATES, _MOST_MOVES = 2000, 40  # of a start that is left far behind


class Limit(NamedTuple):
    """`p` and `waits` are by state."""

    p: Array
    waits: Array  # the mean time spent there before a class that is never left is entered
    error: float
    barred: float  # what of that is beyond the states that the chain allows
    follow: Callable[[Array], tuple[Array, Array]]  # for other mass: (where it enters, its waits)
    unclosed: (
        Places  # by state: its class, if that is final and leads to states that are not open; or -1
    )


def limit_of(
    chain: Chain, start: Array, looks_further: bool, is_timed: bool = False, is_filled: bool = False
) -> Limit:
    """With `looks_further`, a small chain is opened until its tails are all but nothing.

    That finds a second mode, or an extinction, beyond a valley that is deeper than the tolerance.
    If it `is_timed`, so is a large one, and the start stays where it is, for the waits to be right.
    If it `is_filled`, the states of all basins are open, and those of the valleys between them.
    """
    growth = _Growth(chain, start, looks_further, is_timed, is_filled)
    # Only the band can weigh basins across a deep valley, and other ways take long to fail.
    for eliminating in _ELIMINATING[is_filled:]:
        with contextlib.suppress(Unsolved):
            return growth.limit(eliminating)
    raise chain.too_large("a linear system that is too slow to converge")


class _Growth:
    def __init__(
        self, chain: Chain, start: Array, looks_further: bool, is_timed: bool, is_filled: bool
    ) -> None:
        self._chain, self._looks_further, self._is_timed = chain, looks_further, is_timed
        self._start = self._earlier = start
        self._is_filled = is_filled
        self._moves = _MOST_MOVES if looks_further and not (is_timed or is_filled) else 0

    def limit(self, eliminating: float) -> Limit:
        chain, tolerance = self._chain, self._chain.room.tolerance
        while True:
            start, earlier = (
                np.append(each, np.zeros(len(chain) - len(each)))
                for each in (self._start, self._earlier)
            )
            found = _Attempt(chain, start, earlier, eliminating, self._is_filled)
            outside, self._earlier = found.outside, found.p
            if len(faulty := chain.faulty) and outside[faulty].sum() > tolerance:
                raise chain.failure(int(faulty[outside[faulty].argmax()]), np.inf)
            if found.cut > tolerance / 8 and chain.cuts_less():
                continue
            fringe = chain.fringe.openable
            if (masses := outside[fringe]).sum() <= tolerance / 2:
                if masses.sum() > _FAINT and self._goes_further(found):
                    grow(chain, fringe, masses, _FAINT / 100, np.inf)
                elif not (found.cut > _FAINT and self._may_arrive(found) and chain.cuts_less()):
                    return found.limit()
            elif self._moves and len(chain.opened) >= _MOVING_STATES and found.has_left(start):
                self._move_to(chain.states[[found.p.argmax()]])
            else:
                grow(chain, fringe, masses, tolerance / 100, np.inf)

    def _goes_further(self, found: "_Attempt") -> bool:
        return self._looks_further and (found.is_cheap or self._may_arrive(found))

    def _may_arrive(self, found: "_Attempt") -> bool:
        """Whether some mass is yet to meet the condition, if only through a far tail."""
        chain = self._chain
        left = found.p[~chain.frame.stopped(chain.states)].sum()
        return self._is_timed and left > chain.room.tolerance

    def _move_to(self, mode: Array) -> None:
        self._moves -= 1
        self._chain.clear()
        self._chain.open(number := self._chain.number(mode))
        self._start = self._earlier = summed(number, np.ones(1), len(self._chain))


class _Attempt:
    """The limit on the states that are open. An iteration begins at the `earlier` one.

    Attributes:
        outside: By state, the mass that belongs there or beyond it, if it is not open.
        cut: The same for the tails that firings have cut from draws.
    """

    def __init__(
        self, chain: Chain, start: Array, earlier: Array, eliminating: float, is_filled: bool
    ) -> None:
        self._chain, size = chain, len(chain)
        jumps = Jumps(chain.links.source, chain.links.target, chain.jump_rates())
        jumps = jumps.where(jumps.rate > 0)
        is_outside = chain.rows < 0
        is_outside[chain.faulty] = True
        self._classes = classes, is_final, is_outskirts = classes_of(chain, jumps, is_outside)
        if is_filled and len(np.unique(classes[is_final])) == 1:
            # All ends there, though the way may take longer than a float can say.
            start = summed(np.flatnonzero(is_final)[:1], start.sum(keepdims=True), size)
            jumps = jumps.where(is_final[jumps.source])
        passing = System(jumps.where(~is_final[jumps.source]), chain.states)
        is_inner = is_final[jumps.source] & (classes[jumps.source] == classes[jumps.target])
        self._staying = System(jumps.where(is_inner), chain.states)
        self._way = self._staying.surest_way(eliminating)
        if is_filled and self._way is not Way.BAND and size > _MOST_ITERATED:
            raise chain.too_large(f"an elimination of {size:,} states")
        self._pass = passing.solver(0.0, passing.surest_way(eliminating))
        self._is_end = is_final | is_outside
        self._arrived, self._waits = self._follow(start)
        self._doubt = abs(self._arrived.sum() - start.sum())
        if not np.isfinite(self._doubt):
            raise Unsolved
        if self._way is Way.BAND:
            weights, is_sure = self._staying.balance(classes)
            self._doubt += is_filled and not is_sure
            self.p = self._spread(weights)
        else:
            self._stay = self._staying.solver(0.0, self._way) if self._way is Way.SPARSE else None
            self.p = self._balanced(is_final * (earlier + 1e-9 / size))
        self.is_cheap = size < _FEW_STATES and all(
            each.surest_way(_CHEAP) is Way.BAND for each in (passing, self._staying)
        )

        source, target, rate = jumps.where(is_final[jumps.source] & ~is_inner)
        outside = summed(target, self.p[source] * rate / _slowest_move(chain), size)
        self._unclosed = np.where(np.isin(classes, classes[source]), classes, -1)
        self.cut = float(outside[LOST] + (self._arrived[LOST] - start[LOST]))
        outside += self._arrived * is_outside
        self._lost, self._barred = outside.sum(), outside[chain.fringe.barred].sum()
        beyond = np.unique(jumps.target[is_outskirts[jumps.source] & is_outside[jumps.target]])
        outside[beyond] += outside[is_outskirts].max(initial=0.0)
        outside[~is_outside] = outside[LOST] = 0
        self.outside = outside

    def _follow(self, mass: Array) -> tuple[Array, Array]:
        z = np.maximum(self._pass(mass), 0)
        return z * self._is_end, z * ~self._is_end

    def _balanced(self, guess: Array) -> Array:
        """Without the band. With next to no sink, the time in a state is as its probability."""
        solve = self._stay or self._staying.solver(0.0, self._way, guess)
        return self._spread(solve(guess))

    def _spread(self, weights: Array) -> Array:
        """The mass that enters each final class, spread over its states by these weights."""
        classes, entering = self._classes.number, self._arrived * self._classes.is_final
        totals = summed(classes, weights)
        shares = summed(classes, entering) / np.where(totals, totals, 1)
        return np.maximum(weights * shares[classes], 0)

    def has_left(self, start: Array) -> bool:
        """Whether all mass ends in one class, far from the start. Any state of that would do."""
        classes, mode = self._classes.number, self.p.argmax()
        is_one = self.p[classes == classes[mode]].sum() > 1 - 1e-3 * self._chain.room.tolerance
        return bool(is_one and self.p[start > 0].sum() < 1e-14 * self.p[mode])

    def limit(self) -> Limit:
        """Only a band is sure to give two basins their right weights, so other ways try twice."""
        doubt = self._doubt
        if self._way is not Way.BAND:
            slanted = self._classes.is_final * np.linspace(0.5, 1, len(self.p)) ** 4
            # An iteration's goal is a share of its start, which rounding bars if that is flat.
            halfway = self.p + slanted * (self.p.sum() / slanted.sum())
            doubt += 2 * np.abs(self._balanced(halfway) - self.p).sum()
        if not doubt <= 100 * max(self._chain.room.tolerance, 1e-9):
            raise Unsolved
        error = float(self._lost + doubt)
        return Limit(self.p, self._waits, error, float(self._barred), self._follow, self._unclosed)


def _slowest_move(chain: Chain) -> float:
    """Mass that has left is taken to stay away for as long as the slowest jump takes at its best.

    Channels that make the same jump count together, so a vanishing one beside another is harmless.
    """
    frame = chain.frame
    own = [k + 1 if k in frame.scripts else 0 for k in range(len(frame.channels))]
    moves = distinct_rows(np.column_stack([frame.jumps, own]))[1]
    best = summed(moves, chain.rates.max(axis=0, initial=0.0))
    return float(best[best > 0].min()) if best.any() else 1.0
