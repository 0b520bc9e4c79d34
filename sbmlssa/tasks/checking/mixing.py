"""Whether runs of some length forget where they started, whatever basin or switch that was in."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ...errors import LimitError, SimulationError
from ...loaded.scenario import Scenario
from ...projection.arrays import Array, Mask, Places
from ...projection.basins import Drift
from ...projection.extinction import extinctions
from ...projection.latches import latches
from .chains import Chains
from .pilots import Sample
from .rare_firings import SEEN_FROM, RareFirings, closing_in, followed, rare_firings, spans_of

_FOLLOWED_RUNS, _IN_EACH_BASIN = 64, 4
_SCATTERED, _SCATTER = 8, 10  # starts, where no search is affordable; their factor on the counts


class _Excursion(NamedTuple):
    rate: float  # at which it begins; infinite if that is not known
    area: Array  # by column: what it adds to the integral over time


class Mixing:
    """Other runs start from each basin, each extinction, and each state after a rare reaction.

    Attributes:
        apart: By column: whether any of those has stayed away from the chains.
        basin: A state from which they have, as text. It is empty if none.
        extinct: The sets of species that have stayed dead.
        switches: The rare firings, from the first after which they have.
    """

    def __init__(self, chains: Chains, most_firings: int) -> None:
        self.chains, self._most_firings = chains, most_firings
        self.apart: Mask = np.zeros(len(chains.names), bool)
        self.basin, self.switch, self.work = "", "", 0.0
        self.extinct: list[list[str]] = []
        self.switches: list[RareFirings] = []
        self._excursions: list[_Excursion] = []
        self._fates: list[tuple[float, Array]] = []  # rare ones: the chance, and the shift
        self._times = closing_in(chains.length / 2)
        self._try_rare_firings()
        for parent, drift in _drifts(chains):
            # Under linear laws alone, what can die out does so or explodes, and never settles.
            if chains.kinetics.process.events or not drift.is_linear():
                self._try_extinctions(parent, drift)
            self._try_basins(parent, drift)

    def unseen(self, runs: int, span: float) -> Array:
        """By recorded name: the error from what so many runs of this span may not show."""
        chains, total = self.chains, runs * span
        errors = [chains.ripple() / span]
        errors += [area * min(rate, 2 / total) for rate, area in self._excursions]
        errors += [shift * min(chance, 2 / runs) for chance, shift in self._fates]
        if chains.have_own_fates:  # stretches of one run all share its fate
            errors.append(chains.means.std(axis=0, ddof=1) / np.sqrt(runs) * (runs < SEEN_FROM))
        return np.asarray(np.linalg.norm(errors, axis=0)[: len(chains.pilots.record)])

    def _compare(self, sample: Sample, parents: Places, rate: float) -> Mask:
        """Note what runs that are started at this rate add. Returns where they stayed apart."""
        chains, goes_on = self.chains, sample.times < sample.stop_times[:, None]
        gaps = (chains.columns_of(sample) - chains.means[parents, None]) * goes_on[..., None]
        noise = np.maximum(chains.variances.mean(axis=0), gaps.var(axis=0) / 4) / len(parents)
        mean = gaps.mean(axis=0)
        area = np.abs(spans_of(sample.times) @ (mean * (mean**2 > 16 * noise)))
        self._excursions.append(_Excursion(rate, area))
        is_apart = chains.is_apart(chains.levels_of(sample), parents)
        return np.asarray(is_apart[goes_on[:, -1]].any(axis=0))

    def _start_at(self, parent: int, drift: Drift, counts: Array) -> Scenario:
        """For a few runs with these counts, and otherwise as that chain ended."""
        chains, pilots, slots = self.chains, self.chains.pilots, self.chains.kinetics.slots
        parents = np.full(_IN_EACH_BASIN, parent)
        start = pilots.restarted(chains.sample, parents, 0 * parents - 1)
        x = pilots.slots_of(start)
        x[:, slots] = np.maximum(x[:, slots] + counts - drift.start, 0)
        return pilots.moved(start, x)

    def _try_extinctions(self, parent: int, drift: Drift) -> None:
        """Runs tell whether an event, or anything else, brings such species back."""
        chains, is_named = self.chains, self.chains.is_named
        for each in extinctions(drift):
            gone = np.zeros_like(self.apart)
            # Where that is only a sum of species, it stands for all that are gone with it.
            is_gone = each.is_gone if each.is_gone[is_named].any() else each.counts == 0
            gone[chains.counts] = is_gone[is_named]
            names = [chains.names[k] for k in np.flatnonzero(gone)]
            # A few molecules that are lost one rare firing at a time make a slow switch.
            if names in self.extinct or (self.switch and chains.keep_sum_of(gone)):
                continue
            start, work = self._start_at(parent, drift, each.counts), chains.sample.work.max()
            if sample := followed(chains.pilots, start, _IN_EACH_BASIN, self._times, work):
                self.work += sample.work.sum()
                if (
                    chains.columns_of(sample)[:, 1:, gone].any()
                    or (sample.stop_times < np.inf).all()
                ):
                    continue
            self.apart |= gone
            self.extinct.append(names)

    def _try_basins(self, parent: int, drift: Drift) -> None:
        chains, parents = self.chains, np.full(_IN_EACH_BASIN, parent)
        starts = [("the stable state", each) for each in self._other_basins(parent, drift)]
        found = latches(chains.kinetics, drift.x, *chains.seen_by(parent), ~chains.can_fire)
        starts += [(f"beyond the threshold of {each.name!r},", each.counts) for each in found]
        for what, counts in starts:
            try:
                start, most = self._start_at(parent, drift, counts), self._most_firings
                sample = chains.pilots.sample(start, len(parents), self._times, max_firings=most)
                self.work += sample.work.sum()
                apart = self._compare(sample, parents, np.inf)
            except SimulationError:  # the model has no meaning there
                continue
            except LimitError:
                apart = np.ones_like(self.apart)
            if apart.any():
                self.apart |= apart
                k = int(np.abs(counts - drift.start)[chains.is_named].argmax())
                place = f"{chains.names[chains.counts][k]} = {counts[chains.is_named][k]:g}"
                self.basin = f"{what} at {place}"

    def _other_basins(self, parent: int, drift: Drift) -> list[Array]:
        """The counts in each."""
        chains, kinetics, starts = self.chains, self.chains.kinetics, []
        if (aims := drift.basins()) is None:
            middle = drift.start + 1
            aims = drift.scattered(_SCATTERED, middle / _SCATTER, middle * _SCATTER)
            return [drift.whole_state_near(each) for each in aims if drift.can_reach(each)]
        if len(aims) < 2 and not all(each.stops for each in kinetics.process.events):
            return []  # events may well keep runs from there
        for aim in aims:
            levels = chains.means[parent].copy()
            levels[chains.counts] = aim[chains.is_named].round()
            is_near = np.abs(levels - chains.means[parent]) < 1
            if (chains.is_apart(levels[None], np.array([parent])) & ~is_near).any():
                starts.append(drift.whole_state_near(aim))
        return starts

    def _try_rare_firings(self) -> None:
        chains, common = self.chains, SEEN_FROM / len(self.chains.means)
        for rare in rare_firings(
            chains.pilots, chains.sample, common, self._times, _FOLLOWED_RUNS, self._is_under_way
        ):
            self.work += rare.after.work.sum()
            rows = rare.by_reaction(np.arange(len(rare.parents)))
            for k, own in enumerate(rows):
                sample, parents, chance = (
                    rare.after.of_runs(own),
                    rare.parents[own],
                    rare.chances[k],
                )
                if rare.is_early[k]:
                    shifts = chains.levels_of(sample) - chains.means[parents]
                    shifts *= chains.is_apart(chains.levels_of(sample), parents)
                    shifts[np.isfinite(sample.stop_times)] = 0
                    self._fates.append((chance, np.abs(shifts.mean(axis=0))))
                elif (apart := self._compare(sample, parents, chance / chains.length)).any():
                    self.apart |= apart
                    self.switch = self.switch or rare.reactions[k]
            if self.switch:
                self.switches.append(rare)

    def _is_under_way(self, rare: RareFirings) -> Mask:
        """(run, time): whether it has neither come back yet, nor switched for good."""
        chains, parents, columns = self.chains, rare.parents, self.chains.columns_of(rare.after)
        is_away = [chains.is_apart(each, parents).any(axis=1) for each in columns.swapaxes(0, 1)]
        has_switched = chains.is_apart(chains.levels_of(rare.after), parents).any(axis=1)
        return np.asarray((np.logical_and.accumulate(is_away) & ~has_switched).T)


def _drifts(chains: Chains) -> Iterator[tuple[int, Drift]]:
    """From the end of each chain that has values or totals of its own."""
    if not (chains.slots and chains.can_fire.any()):
        return
    ends, every, pilots = chains.ends, np.arange(len(chains.ends)), chains.pilots
    if chains.kinetics.process.delayed:  # what a delay holds is not gone
        ends = np.where(
            ends, ends, pilots.slots_of(pilots.restarted(chains.sample, every, 0 * every - 1))
        )
    for parent in every.tolist() if chains.is_mixture else [0]:
        yield parent, Drift(chains.kinetics, ends[parent])
