"""A distribution through time, on a set of states that follows it."""

from collections.abc import Callable

import numpy as np

from ..analysis.process.layout import TIME
from ..errors import SimulationError
from ..results.accumulators import summed
from .arrays import Array, Places
from .chain import Chain
from .clock import Clock
from .forecast import Forecast
from .groups import Group, Pending
from .growth import grow, least_to_keep
from .implicit import Advance
from .stepper import Stepper
from .table import LOST

_FIRST_JUMPS = 2000.0  # of the fastest state, in the first step
_FEW_STATES = 4000  # with no more, it pays neither to drop any nor to take short steps
_STEPS = 30  # that get a quarter of the tolerance, however short they are
_GROWING = 150  # operations for each jump, to make a changed chain ready for a step
_STRETCH = 1.25  # by which a step may be longer than planned, to end at a sample
_LEAST_STEP = 1e-15  # of the time


class Course:
    """It starts from the mass `p` on the chain's states, and the shared values `x`.

    Attributes:
        p: By state. Each is a lower bound, and they fall short by `lost` in all.
        barred: What of that left for states that the chain does not allow.
        inexact: An estimate of the error that implicit steps have made besides.
    """

    def __init__(
        self,
        chain: Chain,
        p: Array,
        x: Array,
        t_end: float,
        queue: tuple[Pending, ...] = (),
        drops_states: bool = True,
    ) -> None:
        self.chain = chain
        self.p = p
        self.lost = self.barred = self.inexact = 0.0
        self.steps = 0
        self.most_states = 0
        self._drops_states = drops_states
        self._t_end = t_end
        self._stepper = Stepper(chain)
        self._span = np.inf
        self._size_at_drop = _FEW_STATES
        self._is_spreading = False
        self._forecast = Forecast()
        self._throw_switches(x, queue)

    @property
    def time(self) -> float:
        return self.clock.time

    @property
    def error(self) -> float:
        return self.lost + self.inexact

    def advance(self, until: float, watch: Callable[[], None] | None = None) -> None:
        """`watch` is called after each step."""
        while self.time < until:
            self._step(until)
            if watch:
                watch()

    def _throw_switches(self, x: Array, queue: tuple[Pending, ...]) -> None:
        """Execute the events that are due, and go on with the shared values that they leave."""
        chain, frame = self.chain, self.chain.frame
        moving = np.flatnonzero(self.p)
        moving = moving[~frame.stopped(chain.states[moving])]
        if frame.events and len(moving):
            group = Group.of(frame, chain.states[moving], x, queue)
            groups = chain.rules.settled(group, frame.events)
            origin, targets, share = chain.arrivals(groups, len(moving))
            arriving = summed(targets, self.p[moving][origin] * share, len(chain))
            self.p[moving] = 0
            self.p = self._padded() + arriving
            kept = (each for each in groups if len(each) and each.states[0, 0] < np.inf)
            going_on = [each for each in kept if not frame.stopped(each.states).all()]
            x, queue = (going_on[0].x, going_on[0].queue) if going_on else (x, ())
        chain.renew(x)
        chain.open(np.flatnonzero(self.p))
        self.p = self._padded()
        self._count_losses(self._allowance(0.0))
        queue = tuple(each for each in queue if each.due > x[TIME])
        self.clock = Clock(frame, chain.switches, x, queue, self._t_end)
        fastest = chain.rates.sum(axis=1).max(initial=0.0)
        self._span = min(self._span, _FIRST_JUMPS / fastest) if fastest else np.inf

    def _padded(self) -> Array:
        return np.append(self.p, np.zeros(len(self.chain) - len(self.p)))

    def _allowance(self, span: float) -> float:
        """What a step should lose at most. The tolerance is shared out by time and by steps."""
        by_number = _STEPS / ((self.steps + _STEPS) * (self.steps + _STEPS + 1))
        return self.chain.room.tolerance * (span / self._t_end + by_number) / 2

    def _unspent(self) -> float:
        """What the steps so far were allowed to lose, and have not."""
        shares = self.time / self._t_end + self.steps / (self.steps + _STEPS)
        return max(self.chain.room.tolerance * shares / 2 - self.error + self.barred, 0.0)

    def _step(self, until: float) -> None:
        chain, clock, spent = self.chain, self.clock, self._stepper.spent
        self._grow_ahead(min(self._span, until - self.time))
        is_first_try = True
        while True:
            steps = np.ceil((until - self.time) / self._span / _STRETCH)
            end = until if steps <= 1 else self.time + (until - self.time) / steps
            end = max(end, np.nextafter(self.time, until))
            end = min(end, switch := clock.next_switch(end))
            end = clock.gentle_until(end) if len(chain.frame.smooth) else end
            span, met = end - self.time, chain.switches.met
            allowance = self._allowance(span)
            found = self._stepper.advanced(self.p, clock, end, allowance / 4)
            if found is None:
                self._shorten(span)
            elif not self._grew(found.p, allowance / 2, span) and chain.switches.met == met:
                break
            is_first_try = False
        self._is_spreading &= len(chain.opened) > _FEW_STATES
        self._accept(found, allowance, end, is_first_try)
        spent, left = self._stepper.spent - spent, self._t_end - end
        self._check_work(
            self._forecast.to_come(chain, self.p, span, spent, left) if spent > 1e7 else 0
        )
        if end == switch:
            self._throw_switches(clock.x, clock.queue)

    def _shorten(self, span: float) -> None:
        self._span = span / 2
        if self._span < _LEAST_STEP * self.time + 1e-290:
            raise SimulationError(
                f"The projection cannot get past time {self.time:.9g}, where a rate may have no "
                "finite value. Check the laws that read time."
            )

    def _grew(self, later: Array, allowed: float, span: float) -> bool:
        """If too much has arrived in the fringe, open it there."""
        if later[LOST] > allowed / 4 and self.chain.cuts_less():
            return True
        fringe = self.chain.fringe.openable
        if (arrived := later[fringe].sum()) <= allowed + self._unspent() / 2:
            self._is_spreading |= arrived > 1e-2 * allowed
            return False
        was_cut = self._grow(fringe, later[fringe], allowed / 10, span)
        if was_cut and len(self.chain.opened) > _FEW_STATES and not self._stepper.is_short(span):
            self._span = span / 2
        self._is_spreading = True
        return True

    def _grow_ahead(self, span: float) -> None:
        """A step that has to be repeated costs more than states that are opened in vain."""
        chain, links = self.chain, self.chain.links
        if self._is_spreading:
            out = np.flatnonzero(chain.rows[links.target] < 0)
            flux = self._padded()[links.source[out]] * chain.jump_rates()[out]
            arriving = summed(links.target[out], flux * span, len(chain))
            fringe = chain.fringe.openable
            self._grow(fringe, arriving[fringe], 1e-2 * self._allowance(span), span)
        self._is_spreading = False

    def _grow(self, fringe: Places, masses: Array, spare: float, span: float) -> bool:
        was_cut = grow(self.chain, fringe, masses, spare, span)
        self._stepper.spent += _GROWING * len(self.chain.links.cell)
        self.most_states = max(self.most_states, len(self.chain.opened))
        self._check_work()
        return was_cut

    def _accept(self, found: Advance, allowance: float, end: float, is_first_try: bool) -> None:
        chain, span = self.chain, end - self.time
        self.p = found.p
        self.inexact += found.error
        self.clock.move_to(end)
        chain.x = self.clock.x
        self._count_losses(allowance)
        is_cheap = len(chain.opened) <= _FEW_STATES or self._stepper.is_short(span)
        if found.is_easy and (is_first_try or is_cheap):
            self._span = max(self._span, 2 * span)
        if self._drops_states and len(chain.opened) > 1.5 * self._size_at_drop:
            self._drop_states(1e-2 * allowance)

    def _count_losses(self, allowance: float) -> None:
        chain, p = self.chain, self.p
        if len(faulty := chain.faulty) and p[faulty].sum() > allowance / 8:
            raise chain.failure(int(faulty[p[faulty].argmax()]), float(chain.x[TIME]))
        outside = np.append(chain.fringe.whole, faulty) if len(faulty) else chain.fringe.whole
        self.lost += float(p[outside].sum())
        self.barred += float(p[chain.fringe.barred].sum())
        p[outside] = 0
        self.steps += 1
        self.most_states = max(self.most_states, len(chain.opened))

    def _drop_states(self, spare: float) -> None:
        chain = self.chain
        kept = np.flatnonzero(self.p >= least_to_keep(self.p, spare))
        if len(kept) < 0.6 * len(chain.opened):
            states, masses = chain.states[kept], self.p[kept]
            self.p[kept] = 0
            self.lost += float(self.p.sum())
            chain.clear()
            chain.open(numbers := chain.number(states))
            self.p = summed(numbers, masses, len(chain))
            self._is_spreading = True
        self._size_at_drop = max(len(chain.opened), _FEW_STATES)

    def _check_work(self, to_come: float = 0.0) -> None:
        if self._stepper.spent + to_come > self.chain.room.work:
            raise self.chain.too_large(f"over {self.chain.room.work:.0e} operations")
