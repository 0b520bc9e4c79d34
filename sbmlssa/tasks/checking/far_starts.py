"""States far from where the chains are, from which a run might not come back."""

from collections.abc import Iterator

import numpy as np

from ...loaded.scenario import Scenario
from ...projection.arrays import Array
from ...projection.basins import Drift
from ...projection.latches import latches
from ...projection.lifetimes import WithLifetimes
from .chains import Chains

_SCATTERED, _SCATTER = 8, 10  # starts, where no search is affordable; their factor on the counts


def drifts_of(chains: Chains) -> Iterator[tuple[int, Drift]]:
    """From the end of each chain that has values or totals of its own."""
    if not (chains.slots and chains.can_fire.any()):
        return
    for parent in range(len(chains.ends) if chains.is_mixture else 1):
        kinetics, x = chains.kinetics, chains.ends[parent]
        if kinetics.process.delayed:
            completed = chains.pilots.slots_of(_restarted(chains, parent))[0]
            x = np.where(x, x, completed)  # what a delay holds is not gone
            kinetics = WithLifetimes(kinetics, x)
        yield parent, Drift(kinetics, x)


def far_starts(chains: Chains, parent: int, drift: Drift) -> list[tuple[str, Array]]:
    """(what it is, its counts), for each other basin and each threshold."""
    starts = [("the stable state", each) for each in _other_basins(chains, parent, drift)]
    found = latches(chains.kinetics, drift.x, *chains.seen_by(parent), ~chains.can_fire)
    return starts + [(f"beyond the threshold of {each.name!r},", each.counts) for each in found]


def start_at(chains: Chains, parent: int, drift: Drift, counts: Array) -> Scenario:
    """With these counts, and otherwise as that chain ended."""
    start, slots = _restarted(chains, parent), chains.kinetics.slots
    x = chains.pilots.slots_of(start)
    x[:, slots] = np.maximum(x[:, slots] + counts - drift.start, 0)
    return chains.pilots.moved(start, x)


def _restarted(chains: Chains, parent: int) -> Scenario:
    return chains.pilots.restarted(chains.sample, np.array([parent]), np.array([-1]))


def _other_basins(chains: Chains, parent: int, drift: Drift) -> Iterator[Array]:
    if (aims := drift.basins()) is None:
        middle = drift.start + 1
        aims = drift.scattered(_SCATTERED, middle / _SCATTER, middle * _SCATTER)
        yield from (drift.whole_state_near(each) for each in aims if drift.can_reach(each))
        return
    if len(aims) < 2 and not all(each.stops for each in chains.kinetics.process.events):
        return  # events may well keep runs from there
    for aim in aims:
        levels = chains.means[parent].copy()
        levels[chains.counts] = aim[chains.is_named].round()
        is_near = np.abs(levels - chains.means[parent]) < 1
        if (chains.is_apart(levels[None], np.array([parent])) & ~is_near).any():
            yield drift.whole_state_near(aim)
