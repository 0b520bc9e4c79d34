"""Whether runs of some length forget where they started, whatever basin or switch that was in."""

from typing import NamedTuple

import numpy as np

from ...errors import LimitError, SimulationError
from ...projection.arrays import Array, Mask, Places
from ...projection.basins import Drift
from .chains import Chains
from .pilots import Sample
from .rare_firings import SEEN_FROM, RareFirings, closing_in, rare_firings, spans_of

_FOLLOWED_RUNS, _IN_EACH_BASIN = 64, 4
_SCATTERED, _SCATTER = 8, 10  # starts, where no search is affordable; their factor on the counts


class _Excursion(NamedTuple):
    rate: float  # at which it begins; infinite if that is not known
    area: Array  # by column: what it adds to the integral over time


class Mixing:
    """Other runs start from each stable state, and from each state that a rare reaction leads to.

    Attributes:
        apart: By column: whether any of those has stayed away from the chains.
        basin: A state from which they have, as text. It is empty if none.
        switches: The rare firings after which they have.
    """

    def __init__(self, chains: Chains, most_firings: int) -> None:
        self.chains, self._most_firings = chains, most_firings
        self.apart: Mask = np.zeros(len(chains.names), bool)
        self.basin, self.switch, self.work = "", "", 0.0
        self.switches: list[RareFirings] = []
        self._excursions: list[_Excursion] = []
        self._fates: list[tuple[float, Array]] = []  # rare ones: the chance, and the shift
        self._times = closing_in(chains.length / 2)
        self._try_basins()
        self._try_rare_firings()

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
        chains = self.chains
        gaps = chains.columns_of(sample) - chains.means[parents, None]
        noise = np.maximum(chains.variances.mean(axis=0), gaps.var(axis=0) / 4) / len(parents)
        mean = gaps.mean(axis=0)
        area = np.abs(spans_of(sample.times) @ (mean * (mean**2 > 16 * noise)))
        self._excursions.append(_Excursion(rate, area))
        return np.asarray(chains.is_apart(chains.levels_of(sample), parents).any(axis=0))

    def _try_basins(self) -> None:
        chains, pilots = self.chains, self.chains.pilots
        slots = chains.kinetics.slots
        for parent, counts in self._other_starts():
            parents = np.full(_IN_EACH_BASIN, parent)
            start = pilots.restarted(chains.sample, parents, 0 * parents - 1)
            x = pilots.slots_of(start)
            x[:, slots] = counts
            try:
                start, most = pilots.moved(start, x), self._most_firings
                sample = pilots.sample(start, len(parents), self._times, max_firings=most)
                self.work += sample.work.sum()
                apart = self._compare(sample, parents, np.inf)
            except SimulationError:  # the model has no meaning there
                continue
            except LimitError:
                apart = np.ones_like(self.apart)
            if apart.any():
                self.apart |= apart
                k = int(np.abs(x[0, chains.slots] - chains.ends[parent, chains.slots]).argmax())
                self.basin = f"{chains.names[k - len(chains.slots)]} = {x[0, chains.slots[k]]:g}"

    def _other_starts(self) -> list[tuple[int, Array]]:
        """(the chain whose values and totals it has, the counts)."""
        chains, kinetics, starts = self.chains, self.chains.kinetics, []
        if not (chains.slots and chains.can_fire.any()):
            return []
        parents = np.arange(len(chains.means) if chains.is_mixture else 1)
        for parent in parents.tolist():
            drift = Drift(kinetics, chains.ends[parent])
            if (resting := drift.resting_states()) is None:
                middle = drift.start + 1
                aims = drift.scattered(_SCATTERED, middle / _SCATTER, middle * _SCATTER)
                aims = aims[[drift.can_reach(each) for each in aims]]
                return [(parent, drift.whole_state_near(each)) for each in aims]
            aims = resting.counts[resting.attracts]
            if len(aims) < 2 and kinetics.process.events:  # they may well keep runs from there
                continue
            for aim in aims:
                levels = chains.means[parent].copy()
                levels[-len(chains.slots) :] = aim[np.isin(kinetics.slots, chains.slots)].round()
                is_near = np.abs(levels - chains.means[parent]) < 1
                if (chains.is_apart(levels[None], np.array([parent])) & ~is_near).any():
                    starts.append((parent, drift.whole_state_near(aim)))
        return starts

    def _try_rare_firings(self) -> None:
        chains, common = self.chains, SEEN_FROM / len(self.chains.means)
        for rare in rare_firings(chains.pilots, chains.sample, common, self._times, _FOLLOWED_RUNS):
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
                    self._fates.append((chance, np.abs(shifts.mean(axis=0))))
                elif (apart := self._compare(sample, parents, chance / chains.length)).any():
                    self.apart |= apart
                    self.switch = self.switch or rare.reactions[k]
            if self.switch:
                self.switches.append(rare)
                return
