"""Pilots of splitting: they find the routes to a condition, and the thresholds along each."""

import collections
import itertools
import math
from collections.abc import Callable

import numpy as np

from ...kernels.splitting.splitting import NEAR
from ...model.expr import Expr
from ...results.accumulators import Array
from .harvest import Harvest
from .levels import MOST_DEPTH, Levels
from .trees import Scheme

PILOT_RUNS, _MOST_PILOT_RUNS = 192, 50_000
_PATIENT_RUNS = 8 * PILOT_RUNS  # to see a low count's next step, which may be worth many levels
_SUCCESSES, _TELLING_SUCCESSES = 6, 30  # of a pilot: to end the search, and to weigh the routes
_BEYOND = 10  # levels past the probability, down to which other routes are sought
_DEEPER, _MUCH_DEEPER = 6, 16  # levels that forced firings gain: beside the scores, and alone
_SHARES = 0.2, 0.02  # of the probability, from which a score that leads by a little or by far stays
_WAKEFUL = 0.05  # of plain runs: what changes in so many is no sleeper
_LONGEST_TREE = 1000  # times what a tree should cost

_Grow = Callable[[Scheme, int], Harvest]  # it makes a pilot of so many runs
_Ceilings = Callable[[Expr], float]  # of further scores


def tuned(
    grow: _Grow, scheme: Scheme, ceiling_of: _Ceilings, t_end: float, most_runs: int
) -> Scheme:
    """First all scores lead, and all rare reactions are forced. Then those stay that mattered.

    The scheme is plain, with all that may sleep, and its first score is the condition's own.
    """
    pilot = grow(scheme, PILOT_RUNS)
    if pilot.successes[-1] > PILOT_RUNS / 8:
        return scheme.only([0]).by_scores_alone()  # it is not rare
    is_asleep = pilot.wakings < _WAKEFUL * PILOT_RUNS
    scheme = scheme._replace(sleepers=tuple(itertools.compress(scheme.sleepers, is_asleep)))
    firings = pilot.firings // PILOT_RUNS + 100
    tuner = _Tuner(grow, ceiling_of, t_end, min(_MOST_PILOT_RUNS, most_runs), firings)
    scheme = tuner.explored(scheme, pilot)
    if not tuner.successes:
        return scheme.only([0]).by_scores_alone()
    tuner.routes[scheme.scores[0]][0] = 0  # leaps are no route
    matters = [
        (tuner.routes[each] > tuner.successes * np.array(_SHARES)).any() for each in scheme.scores
    ]
    kept = [s for s, each in enumerate(matters) if each or not s]
    return tuner.retuned((scheme if any(matters) else scheme.by_scores_alone()).only(kept))


class _Tuner:
    """Each pilot sees a few levels beyond those that it had.

    Attributes:
        successes: The runs that met the condition, in all pilots that explored.
        routes: By score: how many of those it led, by a little and by far.
    """

    def __init__(
        self, grow: _Grow, ceiling_of: _Ceilings, t_end: float, most_runs: int, firings: int
    ) -> None:
        """A plain run takes so many `firings`."""
        self._grow, self._t_end, self._most_runs, self._firings = grow, t_end, most_runs, firings
        self._ceiling_of, self._runs = ceiling_of, PILOT_RUNS
        self.successes, self._least_value = 0, math.inf
        self.routes = collections.defaultdict[Expr, Array](lambda: np.zeros(2))
        self._own_depth = self._other_depth = MOST_DEPTH

    def explored(self, scheme: Scheme, pilot: Harvest) -> Scheme:
        """Until enough runs have stopped, and other routes are followed as deep as matters."""
        while True:
            self._note_routes(scheme, pilot)
            found = self._renewed(scheme, pilot)
            found = found._replace(
                forced=tuple(sorted({*scheme.forced, *pilot.was_rare.nonzero()[0].tolist()}))
            )
            have_risen = list(map(Levels.is_beyond, found.levels, scheme.levels))
            finds_more = len(found.forced) > len(scheme.forced) or any(have_risen[1:])
            finds_more |= pilot.thinned > 0 and found.deepest > scheme.deepest
            is_done = self.successes >= _TELLING_SUCCESSES and not finds_more
            is_enough = finds_more or have_risen[0] or pilot.successes[-1] >= _SUCCESSES
            if is_done and any(self._may_rise(found, s, pilot) for s in range(1, len(have_risen))):
                is_done = is_enough = False
            runs = pilot.runs * (1 if is_enough else 2)
            if is_done or runs > self._most_runs or found.levels[0].depth >= MOST_DEPTH:
                self._runs = pilot.runs
                return found
            scheme = self._lightened(found, scheme, pilot)
            pilot = self._grow(scheme, runs)

    def _may_rise(self, scheme: Scheme, s: int, pilot: Harvest) -> bool:
        """Whether a further score has stalled early, and more runs might take it on."""
        levels = scheme.levels[s]
        if pilot.runs >= _PATIENT_RUNS or not 0 < levels.depth < self._other_depth - _BEYOND:
            return False
        return abs(levels.reach - self._ceiling_of(scheme.scores[s])) > 0.5

    def _lightened(self, found: Scheme, earlier: Scheme, pilot: Harvest) -> Scheme:
        """Drop the scores that only follow the first, and look no more at those that are spent.

        One that has no level yet may still come to life, and so may any after a forced firing.
        """
        if found.forced or earlier.depth < 2 * NEAR:
            return found
        levels, kept = list(found.levels), [0]
        for s in range(1, len(levels)):
            depth = levels[s].depth
            goes_on = levels[s].is_beyond(earlier.levels[s]) or self._may_rise(found, s, pilot)
            if is_spent := not goes_on and 0 < depth <= earlier.depth - NEAR:
                levels[s] = levels[s].final()
            is_shallow = is_spent and depth <= NEAR + 1
            follows = min(depth, earlier.levels[s].depth) >= 2 * NEAR and not pilot.have_led[s]
            kept += [] if is_shallow or follows else [s]
        return found._replace(levels=tuple(levels)).only(kept)

    def _note_routes(self, scheme: Scheme, pilot: Harvest) -> None:
        """Each pilot counts by its successes, so that one freak weight cannot decide."""
        self.successes += (count := pilot.successes[-1])
        for score, weights in zip(scheme.scores, pilot.routes, strict=True):
            self.routes[score] += weights / (pilot.sums[-1] or 1) * count
        if count >= _SUCCESSES:
            self._least_value = min(self._least_value, pilot.mean[-1])
            self._other_depth = min(_BEYOND - math.floor(math.log2(self._least_value)), MOST_DEPTH)

    def retuned(self, scheme: Scheme) -> Scheme:
        """For the routes that are left, until enough runs stop."""
        runs = self._runs if len(scheme.scores) > 1 else PILOT_RUNS  # fewer would lose levels
        for _ in range(MOST_DEPTH):
            pilot = self._grow(scheme, runs)
            found = self._renewed(scheme, pilot)
            runs *= 1 if found.levels[0].is_beyond(scheme.levels[0]) else 2
            scheme = found
            if pilot.successes[-1] >= _SUCCESSES or runs > self._most_runs:
                break
        return scheme

    def _renewed(self, scheme: Scheme, pilot: Harvest) -> Scheme:
        """Levels beyond those that let runs stop would only cost time."""
        levels, which = list(scheme.levels), pilot.looks[:, 3]
        for s in (s for s, each in enumerate(levels) if not each.is_final):
            found = Levels.from_looks(pilot.looks[which == s], pilot.runs, self._t_end)
            found = found.carried_on() if s else found
            levels[s] = found.down_to(self._other_depth if s else self._own_depth)
        if pilot.successes[-1] >= _SUCCESSES:
            enough = max(levels[0].depth, 1 - math.floor(math.log2(pilot.mean[-1])))
            self._own_depth = min(self._own_depth, enough)
        gain = _DEEPER if any(map(Levels.is_beyond, levels, scheme.levels)) else _MUCH_DEEPER
        deepest = min(scheme.deepest + gain, self._other_depth)
        most_firings = _LONGEST_TREE * (sum(each.depth for each in levels) + 2) * self._firings
        close = max(self._own_depth - NEAR, 1) if self._own_depth < MOST_DEPTH else None
        return scheme._replace(
            levels=tuple(levels), deepest=deepest, most_firings=most_firings, close=close
        )
