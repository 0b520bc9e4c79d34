"""The ways in which species that only come from each other can all die out.

Such a set is a siphon: whatever makes one of them needs one of them, so once empty it stays empty.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..errors import LimitError
from ..model import expr as ex
from .arrays import Array, Mask
from .basins import Drift
from .needs import sources_of

_MOST_TRIED = 100  # sets of species


class Extinction(NamedTuple):
    """By slot of the kinetics: what has died out, and the counts in a state where it has."""

    is_gone: Mask
    counts: Array


def extinctions(drift: Drift) -> Iterator[Extinction]:
    """One for each smallest siphon that firings or events could empty, however unlikely that is."""
    from scipy import sparse
    from scipy.optimize import linprog

    for siphon in _siphons(drift):
        losses = _losses_by_events(drift, siphon)
        if not (len(losses) or (drift.jumps[:, siphon].sum(axis=1) < 0).any()):
            continue  # as for the forms of one gene
        ways = sparse.csr_array(np.vstack([drift.jumps, losses]).T)
        start, costs = drift.start, np.ones(ways.shape[1])
        found = linprog(costs, -ways, start, ways[siphon], -start[siphon])
        if found.success and (len(losses) or _can_lose_the_last(drift, siphon)):
            yield Extinction(siphon, np.maximum(start + ways @ found.x, 0).round())


def _siphons(drift: Drift) -> Iterator[Mask]:
    """The smallest first, and none that holds an earlier one. Each solves an integer program."""
    from scipy import sparse
    from scipy.optimize import LinearConstraint, milp

    may_go = drift.is_present & ~drift.made_from(np.zeros_like(drift.is_present))
    if not may_go.any():
        return
    makes, reads = drift.jumps[:, may_go] > 0, drift.kinetics.reads()[:, may_go]
    size = int(may_go.sum())

    def rules(channels: Mask, enough: Mask) -> LinearConstraint:
        """A product is in the set only with one of the counts that are `enough` to make it."""
        rows, products = np.nonzero(makes & channels[:, None])
        own = sparse.eye_array(size, format="csr")[products]
        return LinearConstraint(sparse.csr_array(enough)[rows] - own, 0)

    constraints = [LinearConstraint(np.ones(size), 1), rules(np.ones(len(makes), bool), reads)]
    for _ in range(_MOST_TRIED):
        found = milp(np.ones(size), integrality=1, bounds=(0, 1), constraints=constraints)
        if not found.success:
            return
        chosen, siphon = found.x > 0.5, may_go.copy()
        siphon[may_go] = chosen
        # A law need not need all that it reads.
        refills = drift.fire_with(drift.is_present & ~siphon) & makes[:, chosen].any(axis=1)
        if refills.any():
            constraints.append(rules(refills, reads & ~chosen))
        else:
            constraints.append(LinearConstraint(chosen, ub=chosen.sum() - 1))
            yield siphon
    raise LimitError(
        f"Over {_MOST_TRIED:,} sets of species were tried, to see which can die out. Record names "
        "that depend on fewer species, or use simulate for the state at a given time."
    )


def _losses_by_events(drift: Drift, siphon: Mask) -> Array:
    """(way, slot): the mean changes by which events take a last molecule, as a division does.

    A count that only events change, and that they draw nothing for, is taken to follow a plan.
    """
    kinetics, losses = drift.kinetics, []
    for k in np.flatnonzero(siphon).tolist() if kinetics.process.events else ():
        x, slot = drift.x.copy(), kinetics.slots[k]
        x[kinetics.slots[siphon]], x[slot] = 0, 1
        for event in kinetics.process.events:
            update = dict(event.updates).get(slot)
            is_drawn = update and any(ex.contains(f, "draw") for f in sources_of(event, update))
            if update and (is_drawn or drift.jumps[:, k].any()):
                change = kinetics.change_by(event, x)[kinetics.slots] * siphon
                losses += [change] if change[k] < 0 else []
    return np.reshape(losses, (-1, len(siphon)))


def _can_lose_the_last(drift: Drift, siphon: Mask) -> bool:
    """Of each count, and of all together. `2 X -> X` lowers a count, and never to 0."""
    jumps = drift.jumps.round()
    for gone in (siphon, *np.diag(siphon)[siphon & (drift.start > 0)]):
        last = np.flatnonzero((jumps[:, gone] <= 0).all(axis=1) & jumps[:, gone].any(axis=1))
        before = (np.where(gone, -jumps[j], drift.levels(drift.is_present)) for j in last)
        if not any(drift.rates(x)[:, j].any() for j, x in zip(last, before, strict=True)):
            return False
    return True
