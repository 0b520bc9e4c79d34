"""Whether runs of some length forget where they started, whatever basin or switch that was in."""

from typing import NamedTuple

import numpy as np

from ...errors import LimitError, SimulationError
from ...projection.arrays import Array, Mask, Places
from ...projection.basins import Drift
from ...projection.extinction import extinctions
from .chains import Chains
from .far_starts import drifts_of, far_starts, start_at
from .pilots import Sample
from .rare_firings import SEEN_FROM, RareFirings, closing_in, followed, rare_firings, spans_of

_FOLLOWED_RUNS, _IN_EACH_BASIN = 64, 4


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
        for parent, drift in drifts_of(chains):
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
            start, work = start_at(chains, parent, drift, each.counts), chains.sample.work.max()
            if sample := followed(chains.pilots, start, _IN_EACH_BASIN, self._times, work):
                self.work += sample.work.sum()
                is_back = chains.columns_of(sample)[:, 1:, gone].any()
                if is_back or np.isfinite(sample.stop_times).all():
                    continue
            self.apart |= gone
            self.extinct.append(names)

    def _try_basins(self, parent: int, drift: Drift) -> None:
        chains, parents = self.chains, np.full(_IN_EACH_BASIN, parent)
        for what, counts in far_starts(chains, parent, drift):
            try:
                start, most = start_at(chains, parent, drift, counts), self._most_firings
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

    def _try_rare_firings(self) -> None:
        chains, common = self.chains, SEEN_FROM / len(self.chains.means)
        for rare in rare_firings(
            chains.pilots, chains.sample, common, self._times, _FOLLOWED_RUNS, self._is_under_way
        ):
            self.work += rare.after.work.sum()
            rows = rare.by_reaction(np.arange(len(rare.parents)))
            for k, own in enumerate(rows):
                sample, parents = rare.after.of_runs(own), rare.parents[own]
                chance = rare.chances[k]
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
