"""The states that a projection has met, and the jumps between them.

A state is open once its rates are known, and the states that they lead to have numbers. The others
are the fringe, in which whatever arrives is lost.
"""

from collections.abc import Callable, Mapping
from typing import NamedTuple

import numpy as np

from .. import limits
from ..analysis.process.layout import TIME
from ..analysis.process.process import Flag
from ..errors import LimitError, SimulationError
from ..kernels.core.codes import RAN_BACKWARDS
from ..results.accumulators import summed
from . import refusals
from .arrays import Array, Mask, Pile, Places, distinct_rows
from .draws import Cuts, burst_in
from .frame import Frame
from .groups import Group
from .needs import slots_in
from .rates import Rates
from .rules import Rules
from .switches import Switches
from .table import LOST, StateTable

_AT_ONCE = 2**22  # numbers, in an array that is only needed for a moment
_TAIL = 1e-6  # of the tolerance: what is cut from a draw at first
_LEAST_TAIL = 1e-250
_MOST_OUTCOMES = limits.PROJECTED_RATES // 4  # of one draw, in all the states that open at once


class Room(NamedTuple):
    """What a projection may lose, and what it may spend."""

    tolerance: float
    states: int = limits.PROJECTED_STATES
    work: float = limits.PROJECTED_WORK
    jumps: int = limits.PROJECTED_RATES


Allows = Callable[[Array, Array], Mask]  # from states and the shared values


class Fringe(NamedTuple):
    whole: Places
    openable: Places
    barred: Places


class Links(NamedTuple):
    """A jump's rate is `share` times that in one `cell` of the open states' rates."""

    source: Places
    target: Places
    cell: Places
    share: Array

    def where(self, wanted: Mask) -> "Links":
        return Links(
            self.source[wanted], self.target[wanted], self.cell[wanted], self.share[wanted]
        )


_NO_LINKS = Links(*(np.zeros(0, np.int32),) * 3, np.zeros(0))


class Chain:
    """`version` changes whenever a state, a jump or a rate does, and `shape` with the first two.

    Attributes:
        x: The shared values, by slot.
        busy_x: The same at a time when smooth rates are high, for judging where to grow.
        on_growth: Called after each spell of growth. It may raise, to end the work.
    """

    def __init__(self, frame: Frame, room: Room, x: Array) -> None:
        self.frame = frame
        self.room = room
        self.switches = Switches(frame.timed, frame.moving, frame.column)
        cuts = Cuts(_TAIL * room.tolerance, min(room.jumps, _MOST_OUTCOMES))
        self.rules = Rules(frame, cuts, self.switches)
        self.rate_of = Rates(frame)
        self.x = self.busy_x = self._renewed = x
        self.version = self.shape = 0
        self.allows: Allows | None = None
        self._fringe: Fringe | None = None
        self.on_growth: Callable[[], object] = lambda: None
        formulas = [each for script in frame.scripts.values() for _, each in script]
        for event in frame.reactive:
            formulas += event.condition, *event.values, *(how for _, how in event.updates)
            formulas += [event.priority] if event.priority else []
        formulas += [how for slot, how in frame.refresh if formulas and slot in frame.column]
        self._steering = sorted(slots_in(formulas) - frame.column.keys())  # the special jumps
        self.clear()

    def clear(self) -> None:
        channels = len(self.frame.channels)
        self.table = StateTable(len(self.frame.slots))
        self._rows = Pile(np.zeros(0, np.int32))  # by state: its place among the open ones, or -1
        self._opened = Pile(np.zeros(0, np.int32))
        self._rates = Pile(np.zeros((0, channels)))
        self._linked = Pile(np.zeros((0, channels), bool))
        self._faulty = Pile(np.zeros(0, bool))
        self._links = [_NO_LINKS]
        self._kinds: tuple[Array, Places] = np.zeros(0), _NO_LINKS.cell  # see `smooth_rates`
        self.number(np.zeros((0, len(self.frame.slots))))

    def __len__(self) -> int:
        return len(self.table)

    @property
    def states(self) -> Array:
        return self.table.states

    @property
    def opened(self) -> Places:
        return self._opened.rows

    @property
    def rates(self) -> Array:
        """(open state, channel). Of a smooth channel, it is the highest in the present step."""
        return self._rates.rows

    @property
    def rows(self) -> Places:
        return self._rows.rows

    @property
    def faulty(self) -> Places:
        """The open states in which a run would fail. Nothing leaves them."""
        return np.asarray(self.opened[self._faulty.rows])

    @property
    def links(self) -> Links:
        if len(self._links) > 1:
            self._links = [Links(*map(np.concatenate, zip(*self._links, strict=True)))]
        return self._links[0]

    def jump_rates(self) -> Array:
        return np.asarray(self.rates.ravel()[self.links.cell] * self.links.share)

    def smooth_links(self) -> Places:
        """Their places among the links."""
        if not len(self.frame.smooth):
            return self.frame.smooth
        return np.flatnonzero(
            np.isin(self.links.cell % len(self.frame.channels), self.frame.smooth)
        )

    def number(self, states: Array) -> Places:
        """Those that are new join the fringe."""
        numbers = self.table.add(states)
        if len(self.table) > self._rows.count:
            self._reshape()
        self._rows.add(np.full(len(self.table) - self._rows.count, -1, np.int32))
        return numbers

    def _reshape(self) -> None:
        self.version += 1
        self.shape += 1
        self._fringe = None

    def allow(self, allows: Allows | None) -> None:
        """Only such states are opened by growth from now on. Loss to the others is tolerated."""
        self.allows, self._fringe = allows, None

    @property
    def fringe(self) -> Fringe:
        if self._fringe is None:
            whole = np.flatnonzero(self.rows < 0)
            own = whole[whole != LOST]
            may = self.allows(self.states[own], self.x) if self.allows else np.ones(len(own), bool)
            self._fringe = Fringe(whole, own[may], own[~may])
        return self._fringe

    def open(self, numbers: Places) -> None:
        """Those of these that are not open yet."""
        numbers = np.unique(numbers[(self.rows[numbers] < 0) & (numbers != LOST)])
        if not len(numbers):
            return
        first = len(self.opened)
        self._check_size(first + len(numbers))
        self.rows[numbers] = np.arange(first, first + len(numbers))
        self._opened.add(numbers)
        self._fringe = None
        states = self.states[numbers]
        self.switches.meet(states)
        rates, faulty = self._rates_at(states)
        self._rates.add(rates)
        self._faulty.add(faulty)
        self._linked.add(np.zeros(rates.shape, bool))
        self._link(first)

    def renew(self, x: Array) -> None:
        """Take other shared values, as after a switch, or for another point of a fit."""
        is_steered = (x[self._steering] != self._renewed[self._steering]).any()
        self.x = self.busy_x = self._renewed = x
        self.rates[:], self._faulty.rows[:] = self._rates_at(self.states[self.opened])
        if is_steered:
            self._unlink_special()
        self._link(0)

    def cuts_less(self) -> bool:
        """Keep more of the tails of draws, which add up over many firings. False if it cannot."""
        cuts = self.rules.cuts
        if cuts.tail <= _LEAST_TAIL:
            return False
        self._cut(cuts._replace(tail=max(cuts.tail**2, _LEAST_TAIL)))
        return True

    def cap_bursts(self, ceilings: Mapping[int, float]) -> None:
        """States over these counts, by slot, are not allowed. So all larger bursts are one jump."""
        frame, cuts = self.frame, self.rules.cuts
        if frame.reactive or frame.draws:
            return
        set_by_events = {slot for event in frame.events for slot, _ in event.updates}
        caps = dict(cuts.caps)
        for channel, script in frame.scripts.items():
            for slot, how in script:
                if slot in ceilings and slot not in set_by_events:  # which may open such states
                    cap = np.floor(ceilings[slot]) + 1 - frame.jumps[channel, frame.column[slot]]
                    if draw := burst_in(how, slot, cap):
                        caps[draw] = max(cap, caps.get(draw, 0))  # earlier states stay open
        if caps != cuts.caps:
            self._cut(cuts._replace(caps=caps))

    def _cut(self, cuts: Cuts) -> None:
        self.rules.cuts = cuts
        self._unlink_special()
        self._link(0)

    def _unlink_special(self) -> None:
        is_plain = ~self.frame.special[self.links.cell % len(self.frame.channels)]
        self._links = [self.links.where(is_plain)]
        self._linked.rows[:, self.frame.special] = False
        self._reshape()

    def smooth_rates(self, xs: Array) -> tuple[Array, Places]:
        """(the rates by these times, kind and smooth channel; the kind of each open state).

        States are of one kind if they agree in all that those rates read, as most do.
        """
        if len(self._kinds[1]) != len(self.opened):
            states = self.states[self.opened]
            kinds = distinct_rows(states[:, self.frame.read_smoothly])[1]
            self._kinds = states[np.unique(kinds, return_index=True)[1]], kinds
        examples, kinds = self._kinds
        rates = np.stack([self.rate_of.smooth(examples, x) for x in xs])
        rates[:, self.frame.stopped(examples)] = 0
        if (is_faulty := np.isnan(rates.sum(axis=(0, 2)))).any():
            self._faulty.rows[is_faulty[kinds]] = True
            rates[:, is_faulty] = 0
        self.busy_x = xs[rates.sum(axis=(1, 2)).argmax()]
        self.rates[:, self.frame.smooth] = rates.max(axis=0)[kinds]
        self.rates[self._faulty.rows] = 0
        self._link(0)
        return rates, kinds

    def _rates_at(self, states: Array) -> tuple[Array, Mask]:
        """(the rates, which states are faulty)."""
        rates = self.rate_of.all(states, self.x)
        if len(self.frame.smooth):  # those are judged step by step
            typical = self.rate_of.smooth(states, self.busy_x)
            rates[:, self.frame.smooth] = np.nan_to_num(typical, copy=False)
        is_stopped = self.frame.stopped(states)
        is_faulty = np.isnan(rates.sum(axis=1)) & ~is_stopped
        if self.frame.special.any() or self.frame.events or self.frame.draws:
            is_faulty |= self.frame.is_impossible(states)
        rates[is_faulty | is_stopped] = 0
        return rates, is_faulty

    def _link(self, first: int) -> None:
        """Add each jump that has no link yet, out of the open states from this one on."""
        self.version += 1
        is_new = (self.rates[first:] > 0) & ~self._linked.rows[first:]
        if not is_new.any():
            return
        self._linked.rows[first:] |= is_new
        self._reshape()
        frame = self.frame
        plain, step = np.flatnonzero(is_new & ~frame.special), _AT_ONCE // len(frame.slots)
        for start in range(0, len(plain), step):
            cells = plain[start : start + step] + first * len(frame.channels)
            rows, channels = np.divmod(cells, len(frame.channels))
            sources = self.opened[rows]
            targets = self.number(self.states[sources] + frame.jumps[channels])
            self._add_links(sources, targets, cells, np.ones(len(cells)))
        for channel in np.flatnonzero(frame.special & is_new.any(axis=0)).tolist():
            rows = first + np.flatnonzero(is_new[:, channel])
            groups = self.rules.fired(self.states[self.opened[rows]], channel, self.x)
            origin, targets, share = self.arrivals(groups, len(rows))
            cells = rows[origin] * len(frame.channels) + channel
            self._add_links(self.opened[rows[origin]], targets, cells, share)

    def arrivals(self, groups: list[Group], origins: int) -> tuple[Places, Places, Array]:
        """(where each comes from, its number, its share). What draws left out goes to LOST."""
        origin = np.concatenate([each.origin for each in groups])
        targets = np.concatenate([self.number(each.states) for each in groups])
        share = np.concatenate([each.share for each in groups])
        is_cut = summed(origin, share < 1, origins) > 0
        cut = np.flatnonzero(is_cut)
        tails = np.full(len(cut), 2 * self.rules.cuts.tail)
        return np.append(origin, cut), np.append(targets, cut * 0 + LOST), np.append(share, tails)

    def _add_links(self, source: Places, target: Places, cell: Places, share: Array) -> None:
        moves = source != target
        numbers = (each[moves].astype(np.int32) for each in (source, target, cell))
        self._links.append(Links(*numbers, share[moves]))  # type: ignore[call-arg]
        self._check_size(len(self.opened))

    def _check_size(self, opened: int) -> None:
        """A smaller room has as much less for the jumps and the fringe."""
        cells = opened * len(self.frame.channels), sum(len(each.cell) for each in self._links)
        share = min(self.room.states / limits.PROJECTED_STATES * 4, 1)
        if opened > self.room.states:
            raise self.too_large(f"over {self.room.states:,} states")
        is_over = max(*cells, self.states.size) > share * limits.PROJECTED_RATES
        if is_over or cells[1] > self.room.jumps:
            raise self.too_large(f"too many jumps, among {len(self):,} states")

    def too_large(self, what: str) -> LimitError:
        return refusals.too_large(self.frame, self.states[self.opened], what)

    def failure(self, number: int, time: float) -> SimulationError:
        """For a faulty state that too much has arrived in."""
        state, x = self.states[number], self.x.copy()
        x[TIME] = time if np.isfinite(time) else x[TIME]
        rates = [self.rate_of.all(state[None], each)[0] for each in (self.x, self.busy_x, x)]
        channel = int(np.append(np.isnan(rates).any(axis=0), False).argmax())
        return refusals.failure(self.frame, state, channel, time)

    def notes(self) -> Places:
        """By channel of the process, as a run's."""
        channels, notes = self.frame.channels, self.rate_of.notes.copy()
        is_negative = self.frame.process.channels.flags[channels] & Flag.NEGATIVE > 0
        notes[channels[is_negative & self._linked.rows.any(axis=0)]] |= RAN_BACKWARDS
        return notes
