"""Pilot runs of one length, and what their later halves say of a stationary state."""

import functools
import itertools

import numpy as np

from ...analysis.values.roles import Role
from ...errors import LimitError
from ...loaded.scenario import Scenario
from ...projection.arrays import Array, Mask, Places
from ...projection.kinetics import conserved_by, totals_by_speed
from ...projection.needs import read_by_rate, slots_in
from .pilots import Pilots, Sample
from .rare_firings import closing_in
from .schedule import next_change

CHAINS = 16
_POINTS = 512
_SPLIT_R_HAT = 1.05  # so each quarter of a chain is about 20 correlation times long
_APART = 3  # deviations
_HIDDEN = 0.25  # a total's variance, over what its counts would give it if they were independent


class Stopped(LimitError):
    """Too few runs last long enough."""

    @classmethod
    def by(cls, time: float) -> "Stopped":
        return cls(
            f"No stationary distribution was found: most runs meet the stop condition by time "
            f"{time:.3g}, before they are seen to settle. Give a shorter t_end and more runs; or "
            "simulate, and keep the runs that have not stopped."
        )


def run_chains(
    pilots: Pilots, scenario: Scenario, length: float, most_firings: int | None
) -> "Chains":
    """The samples are jittered, so that no rhythm can hide between them. None has stopped."""
    even = (np.arange(1, _POINTS + 1) - 0.9 * np.random.default_rng(0).random(_POINTS)) / _POINTS
    times = length * np.append(closing_in(even[0], 1)[:-1], even)
    sample = pilots.sample(scenario, CHAINS, times, max_firings=most_firings)
    if len(left := np.flatnonzero(np.isinf(sample.stop_times))) < CHAINS / 2:
        raise Stopped.by(length)
    return Chains(pilots, sample.of_runs(left))


class Chains:
    """The columns are the recorded names, each count that has a say in those, and telltales.

    A slow switch may barely show in what is recorded, but it does in the counts that make it. Fast
    noise in those may hide a slow change too. It then shows in a telltale: a total that the fast
    reactions keep, or a value that an event could set.

    Attributes:
        means, variances: (chain, column), of the later half.
        ends: (chain, slot).
        counts: Their columns.
        is_named: By slot of the kinetics, whether it is one of those, and no running sum.
    """

    def __init__(self, pilots: Pilots, sample: Sample) -> None:
        self.pilots, self.sample = pilots, sample
        every = np.arange(len(sample.work))
        self._last = pilots.at(sample, every, 0 * every - 1)
        self.kinetics, self.ends = pilots.kinetics_of(self._last), pilots.slots_of(self._last)
        layout = self.kinetics.process.layout
        named = {layout.slots[name]: k for k, name in enumerate(pilots.variables)}
        self.slots = [slot for slot in self.kinetics.slots.tolist() if slot in named]
        self.is_named = np.isin(self.kinetics.slots, self.slots)
        self._all_slots, self._counts = list(named), [named[slot] for slot in self.slots]
        self.names = [*pilots.record, *(layout.names[slot] for slot in self.slots)]
        self.counts = slice(len(pilots.record), len(self.names))
        self._late_states = sample.states[:, -_POINTS // 2 :]
        self._telltales = np.vstack([self._hidden_totals(), self._held_values()])  # by variable
        self.names += [pilots.variables[np.abs(each).argmax()] for each in self._telltales]
        self._series = self.columns_of(sample)
        self._late = self._series[:, -_POINTS // 2 :]
        self.means, self.variances = self._late.mean(axis=1), self._late.var(axis=1)
        self._rounding = 1e-9 * np.abs(self.means).max(axis=0)
        sizes = np.abs(np.nan_to_num(sample.states[:, -1])).max(axis=0)
        self._rounding[self.counts.stop :] = 1e-9 * np.abs(self._telltales) @ (sizes + 1e-6)
        self.length = float(sample.times[-1])
        self.next_change = next_change(pilots, sample, self._last)

    def columns_of(self, sample: Sample) -> Array:
        """(run, time, column)."""
        states = np.nan_to_num(sample.states, posinf=0, neginf=0)
        columns = np.dstack([sample.values, states[..., self._counts], states @ self._telltales.T])
        return np.nan_to_num(columns, posinf=0, neginf=0)

    def _hidden_totals(self) -> Array:
        fastest = np.argsort(-self._rates, kind="stable")[: np.count_nonzero(self._rates)]
        totals = totals_by_speed(self._jumps[fastest] * ~np.isin(self.slots, list(self._sinks)))
        late = np.nan_to_num(self._late_states[..., self._counts])
        own, apart = ((late @ totals.T).var(axis=1), late.var(axis=1) @ totals.T**2)
        totals = totals[own.mean(axis=0) < _HIDDEN * apart.mean(axis=0)]
        return np.asarray(totals @ np.eye(len(self._all_slots))[self._counts])

    def _held_values(self) -> Array:
        roles, needed = self.kinetics.process.layout.roles, self.kinetics.needed
        is_set = [roles[slot] == Role.STEPPED and slot in needed for slot in self._all_slots]
        is_held = np.ptp(self._late_states, axis=(0, 1)) == 0
        return np.asarray(np.eye(len(is_set))[is_held & np.array(is_set, bool)])

    def only(self, chains: Places) -> "Chains":
        return Chains(self.pilots, self.sample.of_runs(chains))

    @functools.cached_property
    def _jumps(self) -> Array:
        """(channel of the kinetics, count)."""
        return self.kinetics.jumps(self.ends[0])[:, self.is_named]

    @property
    def can_fire(self) -> Mask:
        return self._rates > 0

    @functools.cached_property
    def _rates(self) -> Array:
        """By channel of the kinetics: the mean in the later halves."""
        chains, points = np.divmod(np.arange(len(self.ends) * 16), 16)
        points = -1 - points * _POINTS // 32
        states = self.pilots.at(self.sample, chains, points)
        x = self.pilots.slots_of(states)
        return np.asarray(self.pilots.kinetics_of(states).rates(x).mean(axis=0))

    @functools.cached_property
    def have_own_fates(self) -> bool:
        """Whether chance has given the chains different values or totals, for good."""
        process = self.pilots.process_of(self.sample.scenario)
        totals = np.zeros((len(self.means), 1, 0))
        drawn = [slot for slot, _ in process.draws if process.layout.roles[slot] == Role.STEPPED]
        if self.slots:
            totals = self._late[..., self.counts] @ conserved_by(self._jumps[self.can_fire])[0].T
        least = 0.01 + self._rounding.max()
        differ = (
            np.ptp(totals, axis=1).max(initial=0)
            < least
            < np.ptp(totals[:, 0], axis=0).max(initial=0)
        )
        return bool(differ or np.ptp(np.nan_to_num(self.ends[:, drawn]), axis=0).any())

    @functools.cached_property
    def is_mixture(self) -> bool:
        """Whether each chain has a stationary state of its own, so that they need not agree."""
        layout = self.kinetics.process.layout
        given = [slot for slot in layout.slots.values() if layout.roles[slot] == Role.STATIC]
        return bool(np.ptp(np.nan_to_num(self.ends[:, given]), axis=0).any()) or self.have_own_fates

    @functools.cached_property
    def _sinks(self) -> set[int]:
        """The counts that only grow, and that nothing reads."""
        kinetics, process = self.kinetics, self.kinetics.process
        read = set[int]().union(*(read_by_rate(process, j) for j in kinetics.channels.tolist()))
        read |= {slot for event in process.events for slot, _ in event.updates}
        read |= slots_in(event.condition for event in process.events)
        grows = self._jumps.min(axis=0, initial=0) >= 0
        return set(itertools.compress(self.slots, grows)) - read

    @functools.cached_property
    def piles_up(self) -> Mask:
        """By column: whether it is or reads a sink."""
        return self._needing(self._sinks)

    def seen_by(self, chain: int) -> tuple[list[int], Array]:
        """(the slots of all variables, their late values in this chain and those like it)."""
        states = self._late_states[chain] if self.is_mixture else self._late_states
        return self._all_slots, states.reshape(-1, len(self._all_slots))

    def keep_sum_of(self, columns: Mask) -> bool:
        return not np.ptp(self._late[..., columns].sum(axis=2), axis=1).any()

    def depend_on(self, columns: Mask) -> Mask:
        """By recorded name: whether it is one of these columns, or any of them has a say in it."""
        is_told = np.abs(self._telltales[columns[self.counts.stop :]]).sum(axis=0) > 1e-6
        slots = set(itertools.compress(self.slots, columns[self.counts]))
        slots |= set(itertools.compress(self._all_slots, is_told))
        return np.asarray((columns | self._needing(slots))[: self.counts.start])

    def _needing(self, slots: set[int]) -> Mask:
        needs = (self.pilots.kinetics_of(self._last, (name,)).needed for name in self.pilots.record)
        of_names = [not slots.isdisjoint(each) for each in needs] if slots else False
        found = np.zeros(len(self.names), bool)
        found[: self.counts.start] = of_names
        found[self.counts] = [slot in slots for slot in self.slots]
        return found

    @functools.cached_property
    def _between_quarters(self) -> Array:
        """By column: the variance of the means of quarter chains, over that of single samples."""
        quarters = self._late.reshape(len(self.means), 2, -1, len(self.names))
        means, within = quarters.mean(axis=2), quarters.var(axis=2).mean(axis=(0, 1))
        if self.is_mixture:
            between = means.var(axis=1, ddof=1).mean(axis=0)
        else:
            between = means.var(axis=(0, 1), ddof=1)
        return np.asarray(between / (within + self._rounding**2 + 1e-300))

    @property
    def unsettled(self) -> Mask:
        """By column, from the split R-hat of Gelman et al. (2013), or if a change is to come."""
        differs = np.sqrt(1 + self._between_quarters) > _SPLIT_R_HAT
        return np.asarray(differs | (self.next_change < np.inf))

    def correlation_time(self, columns: Mask) -> float:
        """The longest. It is no shorter than half the time between two samples, if any varies."""
        return float(self._between_quarters[columns].max(initial=0) * self.length / 8)

    def burn_in(self, columns: Mask) -> float:
        """Twice the time for which most chains are seen off their level, and a margin."""
        gaps = np.median(self._series - self.means[:, None], axis=0)
        late = gaps[-_POINTS // 2 :]
        margin = 2 * np.abs(late).max(axis=0) + 0.5 * np.sqrt(self.variances.mean(axis=0))
        is_off = (np.abs(gaps) > margin + self._rounding)[:, columns].any(axis=1)
        seen = self.sample.times[np.flatnonzero(is_off).max(initial=-1) + 1]
        return float(2 * seen + 10 * self.correlation_time(columns))

    def ripple(self) -> Array:
        """By column: the area that a rhythm which all runs share may add to their integral."""
        common = (self._late - self.means[:, None]).mean(axis=0)
        is_shared = common.var(axis=0) > 3 * self.variances.mean(axis=0) / len(self.means)
        return np.asarray(
            is_shared * np.ptp(common.cumsum(axis=0), axis=0) * self.length / _POINTS / 3
        )

    def is_apart(self, levels: Array, chains: Places) -> Mask:
        """(run, column): whether these levels lie outside the ranges of those chains."""
        own = self.variances[chains] if self.is_mixture else 0.0
        deviations = np.sqrt(np.maximum(self.variances.mean(axis=0), own))
        return np.asarray(
            np.abs(levels - self.means[chains]) > _APART * deviations + self._rounding
        )

    def levels_of(self, sample: Sample) -> Array:
        """(run, column): where other runs are in their later halves."""
        is_late = sample.times > sample.times[-1] / 2
        return np.asarray(np.median(self.columns_of(sample)[:, is_late], axis=1))
