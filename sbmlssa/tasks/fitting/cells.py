"""The probability of each cell's counts, by projections that keep their states between calls."""

import dataclasses
import functools
from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import NamedTuple

import numpy as np

from ... import limits
from ...errors import OptionError
from ...loaded.scenario import Scenario
from ...model.functions import Value
from ...projection.arrays import Array, Mask, Places
from ...projection.chain import Chain, Room
from ...projection.course import Course
from ...projection.frame import Frame
from ...projection.groups import as_columns, values_at
from ...projection.needs import slots_in
from ...projection.starting import Case, has_basins
from ..crowding import Crowding
from ..projecting import Prepared, prepare, room_for
from .data import Condition, Data
from .observing import Bins, Observer, bins_of

_HEADROOM = 20  # molecules, above which a ceiling is a multiple of the largest count
_FEW_STATES = 1000  # that are kept, however few of them are still in use
_MUCH_BARRED = 0.05
_KEPT_JUMPS = 2e7  # in the chains of all conditions. Those of any more are built anew each time.


class Effort(NamedTuple):
    """States in which a measured count is over `ceiling` times the data's largest are left out.

    That bounds the work at absurd values, and gives a lower bound on every probability.
    """

    tolerance: float = 1e-12
    ceiling: float = 2.0
    work: float = limits.PROJECTED_WORK
    weighs_basins: bool = False  # of cells at rest


WHOLE = Effort(ceiling=np.inf, weighs_basins=True)


@dataclasses.dataclass(frozen=True, eq=False)
class Study:
    """A model and its data. `detection` has a chance, or the name of one, by measured name."""

    scenario: Scenario
    data: Data
    detection: tuple[float | str, ...]
    earlier: Mapping[str, float] | None

    @functools.cached_property
    def bins(self) -> list[list[Bins]]:
        """By condition."""
        return list(map(bins_of, self.data.conditions))

    @functools.cached_property
    def cells(self) -> Array:
        """By bin, over all conditions."""
        return np.concatenate([each.cells for own in self.bins for each in own])

    @functools.cached_property
    def seen(self) -> Array:
        """(row, name), over all conditions."""
        return np.concatenate([each.seen for each in self.data.conditions])

    @functools.cached_property
    def times(self) -> list[tuple[Array, Places]]:
        """By condition: (its different times, the place of each row's among them)."""
        return [np.unique(each.times, return_inverse=True) for each in self.data.conditions]

    @functools.cached_property
    def extras(self) -> set[str]:
        """The chances of detection that have a name, which the model lacks."""
        names = self.scenario.compiled.names
        return {n for n in self.detection if isinstance(n, str) and not names.is_settable(n)}

    def counts_among(self, settable: Iterable[str]) -> list[str]:
        """Those of these names that are the start of a species that is counted."""
        names = self.scenario.compiled.names
        species = {name: names.species_of(name) for name in settable if name not in self.extras}
        return [name for name, own in species.items() if own and not names.species[own].fixed]

    def refuse_counts(self, fitted: Iterable[str]) -> None:
        for name in self.counts_among(fitted):
            species = self.scenario.compiled.names.species_of(name)
            raise OptionError(
                f"In the master equation {name!r} starts at a whole count, which gives a fit no "
                "slope to follow. Draw its start, as in with_event('start', 'time >= 0', "
                f"{{{species!r}: 'poisson(n)'}}), and fit n."
            )

    def variant(self, condition: Condition, values: Mapping[str, Value]) -> Scenario:
        own = {name: value for name, value in values.items() if name not in self.extras}
        return self.scenario.with_values(condition.values | own)

    def rests_in_basins(self, values: Mapping[str, float]) -> bool:
        """Whether cells come to rest in one of several basins, under any condition."""
        for condition in self.data.conditions if self.earlier is not None else ():
            scenario = self.variant(condition, values)
            prepared = prepare(scenario, self.data.names, None, self.earlier)
            room = room_for(WHOLE.tolerance, None)
            for case in prepared.cases:
                if has_basins(Chain(prepared.frame, room, case.x), prepared.before(case)):
                    return True
        return False

    def detected(self, scenario: Scenario, values: Mapping[str, float]) -> Array:
        """By measured name."""
        chances = []
        for each in self.detection:
            if isinstance(each, str) and each in self.extras and each not in values:
                raise OptionError(f"The chance of detection {each!r} has no value. Give it one.")
            chance = values.get(each) if isinstance(each, str) else each
            chances.append(scenario.start_of(str(each)) if chance is None else chance)
            if np.ndim(chances[-1]) or not 0 < chances[-1] <= 1:
                raise OptionError(
                    f"A chance of detection is one number above 0 and up to 1, and {each!r} is "
                    f"{chances[-1]!s:.40}."
                )
        return np.array(chances)


class Chances(NamedTuple):
    """By bin. Each falls short by no more than `lost`, of which `barred` is the ceiling's doing."""

    p: Array
    lost: Array
    barred: Array


class Moment(NamedTuple):
    """One case's distribution at one time."""

    time: float
    p: Array  # by state, times the case's weight
    observer: Observer
    course: Course


class Projections:
    """Those of one study, with one effort. It serves one thread."""

    def __init__(
        self, study: Study, effort: Effort, pulse: Callable[[], None] = lambda: None
    ) -> None:
        self.study, self._effort, self._pulse = study, effort, pulse
        self._chains: dict[tuple[int, Frame], Chain] = {}
        self._observers: dict[tuple[int, Frame], tuple[Chain, Observer]] = {}
        self._largest = np.nanmax(study.seen, axis=0)
        self._sizes: dict[tuple[int, Frame], int] = {}  # of the chains that are kept
        self._kept = 0  # their sum

    def chances(self, values: Mapping[str, float]) -> Chances:
        study, found = self.study, []
        for k, (condition, bins) in enumerate(zip(study.data.conditions, study.bins, strict=True)):
            scenario = study.variant(condition, values)
            detected = study.detected(scenario, values)
            by_time: dict[float, list[tuple[Bins, Array]]] = {}
            for each in bins:
                found.append(np.zeros((3, len(each.cells))))
                by_time.setdefault(each.time, []).append((each, found[-1]))
            for weight, (time, p, observer, course) in self.moments(
                k, scenario, detected, [*by_time]
            ):
                observer.check(p)
                for each, sums in by_time[time]:
                    sums[0] += observer.chances(p, each, detected)
                    sums[1] += weight * course.error
                    sums[2] += weight * course.barred
        return Chances(*np.concatenate(found, axis=1))

    def moments(
        self, condition: int, scenario: Scenario, detected: Array, times: list[float]
    ) -> Iterator[tuple[float, Moment]]:
        """For each case in turn, with its weight."""
        prepared = prepare(scenario, self.study.data.names, None, self.study.earlier)
        key = condition, prepared.frame
        rests = self.study.earlier == {} and prepared.frame.is_timeless
        for case in prepared.cases:
            chain = self._chains.pop(key, None) or Chain(prepared.frame, self._room(), case.x)
            crowding = Crowding(scenario, chain, np.inf if rests else times[-1] or 1.0, None)
            chain.on_growth = functools.partial(self._watch, crowding)
            course = self._course(prepared, chain, case, detected, times[-1])
            # At rest, what would pass a ceiling is turned back. That flatters absurd values.
            course.p = course.p * np.exp(-((course.barred / _MUCH_BARRED) ** 2))
            in_use = 0
            for time in times:
                course.advance(time, self._pulse)
                observer = self._observer(key, chain, course)
                in_use = max(in_use, int(np.count_nonzero(course.p > 1e-6 * chain.room.tolerance)))
                yield case.weight, Moment(time, case.weight * course.p, observer, course)
            self._keep(key, chain, in_use)

    def _keep(self, key: tuple[int, Frame], chain: Chain, in_use: int) -> None:
        """Unless far-off values have bloated it, or the other conditions' fill the memory."""
        self._kept -= self._sizes.pop(key, 0)
        size = len(chain.links.cell)
        has_room = not self._kept or self._kept + size < _KEPT_JUMPS
        if has_room and len(chain.opened) < _FEW_STATES + 3 * in_use:
            self._chains[key], self._sizes[key] = chain, size
            self._kept += size
        else:
            self._observers.pop(key, None)

    def _watch(self, crowding: Crowding) -> None:
        self._pulse()
        if self._effort.ceiling == np.inf or self._effort.work >= limits.PROJECTED_WORK:
            crowding.check()

    def _room(self) -> Room:
        states = min(limits.PROJECTED_STATES, int(self._effort.work / 2000))
        # A jump takes some 200 bytes while it is made, so little work must also mean few of them.
        jumps = limits.PROJECTED_RATES * (self._effort.work / limits.PROJECTED_WORK) ** 0.6
        return Room(self._effort.tolerance, states, self._effort.work, int(jumps))

    def _course(
        self, prepared: Prepared, chain: Chain, case: Case, detected: Array, t_end: float
    ) -> Course:
        frame = prepared.frame
        first = _measured(frame, case.states, case.x).max(axis=0)
        ceilings = self._effort.ceiling * (
            np.fmax(self._largest / detected, abs(first)) + _HEADROOM / 2
        )

        def allows(states: Array, x: Array) -> Mask:
            return np.asarray(~(_measured(frame, states, x) > ceilings).any(axis=1))

        if ceilings[0] < np.inf:
            chain.allow(allows)
            pairs = zip(frame.wanted, ceilings.tolist(), strict=True)
            chain.cap_bursts({each.value: top for each, top in pairs if each.op == "slot"})
        return prepared.course(chain, case, t_end or 1.0, False, self._effort.weighs_basins)

    def _observer(self, key: tuple[int, Frame], chain: Chain, course: Course) -> Observer:
        frame, (owner, known) = chain.frame, self._observers.get(key, (None, None))
        reads_shared = not slots_in(frame.wanted) <= frame.column.keys()
        if known is None or owner is not chain or len(known.values) != len(chain) or reads_shared:
            known = Observer(self.study.data.names, _measured(frame, chain.states, course.clock.x))
            self._observers[key] = chain, known
        return known


def _measured(frame: Frame, states: Array, x: Array) -> Array:
    return as_columns(values_at(frame, states, x, frame.wanted), len(states))
