"""One step on a fixed set of states, by whichever method is expected to cost less."""

import numpy as np

from .arrays import Array
from .chain import Chain
from .clock import Clock
from .explicit import Explicit, pattern_of
from .implicit import Advance, Implicit, with_timed_rates
from .linear import Jumps, Unsolved
from .polynomials import rate_polynomials

_FEW_TERMS, _MOST_TERMS = 400, 1e6  # of one explicit step
_DELICATE = 1e-13  # a tolerance that an implicit step cannot keep
_DELICATE_WORK = 2e9  # ... and for which an explicit one may cost this much more
_SETTING_UP = 200, 1.5e6  # an implicit step, in operations: for each jump, and besides
_SURE_GAIN = 30.0  # above this, a shorter implicit step is better than an explicit one
_RADAU = 300.0  # the cost of scipy's method over a step, in implicit steps of our own


class Stepper:
    """`spent` counts operations. Every choice goes by such counts, and none by a clock."""

    def __init__(self, chain: Chain) -> None:
        self._chain = chain
        self._version = -1
        self._implicit: Implicit | None = None
        self._least_gain = 3.0  # for which an implicit step is tried; it rises where they fail
        self.spent = 0.0

    def advanced(self, p: Array, clock: Clock, end: float, allowed: float) -> Advance | None:
        """From the clock's time to `end`, with the `allowed` error. None if that is too far."""
        chain, span = self._chain, end - clock.time
        if not self._renew(clock, end, allowed):
            return None
        p, cost = np.append(p, np.zeros(len(chain) - len(p))), self._explicit.cost(span)
        if self._pays_implicitly(cost / _RADAU if len(self._powers) else cost):
            assert self._implicit
            if len(self._powers):
                return self._by_radau(p, span, allowed)
            before = self._implicit.system.spent
            found = self._implicit.advanced(p, span, allowed, chain.frame.stopped(chain.states))
            self.spent += self._implicit.system.spent - before
            if found or cost > _SURE_GAIN * self._implicit.cost:
                return found
            self._least_gain = min(2 * cost / self._implicit.cost, _SURE_GAIN)
        if self._explicit.fastest * span > _MOST_TERMS:
            return None
        self.spent += cost
        later = self._explicit.advanced(p, span, min(1e-3 * allowed, 1e-17))
        return None if later is None else Advance(later, 0.0, True)

    def _renew(self, clock: Clock, end: float, allowed: float) -> bool:
        """Take up the chain's states and rates. False if those have no polynomials up to `end`."""
        chain, polynomials = self._chain, None
        if len(chain.frame.smooth):
            polynomials = rate_polynomials(chain, clock, end, 1e-2 * allowed)
            if polynomials is None:
                return False
        if chain.version != self._version:
            self._pattern, rates = pattern_of(chain), chain.jump_rates()
            self._powers = np.zeros((0, 0))
            if polynomials is not None:
                powers = polynomials.by_link(chain, self._pattern.timed)
                rates[self._pattern.timed], self._powers = powers[0], powers[1:]
            self._jumps = Jumps(chain.links.source, chain.links.target, rates)
            self._explicit, self._implicit = Explicit(self._pattern, rates, self._powers), None
            self._version = chain.version
        return True

    def is_short(self, span: float) -> bool:
        """Whether such a step costs less than it does to get ready for it, after growth."""
        return self._explicit.fastest * span < _FEW_TERMS

    def _pays_implicitly(self, explicit: float) -> bool:
        setting_up = _SETTING_UP[0] * len(self._jumps.rate) + _SETTING_UP[1]
        if self._chain.room.tolerance < _DELICATE:
            explicit -= _DELICATE_WORK
        if self._implicit is None and explicit < self._least_gain * setting_up:
            return False
        if self._implicit is None:
            self._implicit = Implicit(self._jumps, self._chain.states)
            self.spent += setting_up
        return explicit > self._least_gain * self._implicit.cost

    def _by_radau(self, p: Array, span: float, allowed: float) -> Advance | None:
        assert self._implicit
        self.spent += _RADAU * self._implicit.cost
        timed = self._jumps.where(self._pattern.timed)._replace(rate=self._powers)
        try:
            return with_timed_rates(self._jumps, timed, p, span, allowed)
        except Unsolved:
            return None
