"""The stationary distribution of a process that has several basins, with their true weights.

Growth by probability stops in a deep valley, and the weights rest on the flow through just that.
"""

import numpy as np

from ..errors import LimitError
from ..results.accumulators import summed
from .arrays import Array, distinct_rows
from .basins import Drift
from .chain import Chain
from .extinction import extinctions
from .filling import fill_box
from .kinetics import conserved_by, kinetics_of
from .latches import latches
from .limit import Limit, limit_of

_MARGINS = 4, 7, 11, 16, 24  # around the basins, in Poisson deviations
_MOST_SEARCHES = 8  # one for each set of conserved totals among the starting states


def limit_over_basins(chain: Chain, start: Array) -> Limit:
    """A state past a threshold that the probability did not get to counts as a basin too."""
    states = chain.states[np.flatnonzero(start)]
    masses, basins = start[start > 0], basins_of(chain, states)
    found = _over(chain, states, masses, basins) if len(basins) else limit_of(chain, start, True)
    while len(beyond := _past_latches(chain, found.p)):
        if (beyond[:, None] == basins).all(axis=2).any(axis=1).all():  # they are out of reach
            break
        basins = np.vstack([basins, beyond, chain.states[found.p.argmax()]])
        found = _over(chain, states, masses, basins)
    return found


def _past_latches(chain: Chain, p: Array) -> Array:
    frame, x, mode = chain.frame, chain.x.copy(), chain.states[p.argmax()]
    kinetics, x[frame.slots] = kinetics_of(frame.process, frame.wanted), mode
    found = list(latches(kinetics, x, frame.slots.tolist(), chain.states[np.flatnonzero(p)]))
    states = np.tile(mode, (len(found), 1))
    for state, latch in zip(states, found, strict=True):
        state[[frame.column[slot] for slot in kinetics.slots.tolist()]] = latch.counts
    return states


def _over(chain: Chain, states: Array, masses: Array, basins: Array) -> Limit:
    """A box around all basins is opened whole, and widened until that changes nothing."""
    chain.open(numbers := chain.number(states))
    start = summed(numbers, masses)
    corners, is_count = np.vstack([basins, states]), chain.frame.is_count
    low, high = corners.min(axis=0), corners.max(axis=0)
    earlier = None
    try:
        for margin in _MARGINS:
            below, above = (margin * (1 + np.sqrt(np.abs(each))) for each in (low, high))
            least = np.where(is_count, np.maximum(low - below, 0), -np.inf)
            fill_box(chain, least, np.where(is_count, high + above, np.inf))
            found = limit_of(chain, _padded(start, chain), looks_further=True, is_filled=True)
            if earlier:
                change = float(np.abs(found.p - _padded(earlier.p, chain)).sum())
                if change <= chain.room.tolerance + 1e-11 + earlier.error + found.error:
                    return found._replace(error=found.error + change)
            earlier = found
        raise chain.too_large("ever more states around them")
    except LimitError as error:
        places = "; ".join(chain.frame.described(np.round(each)) for each in basins[:3])
        raise LimitError(
            f"This model has several basins, which must be weighed against each other ({places}). "
            f"{error}"
        ) from None


def _padded(p: Array, chain: Chain) -> Array:
    return np.append(p, np.zeros(len(chain) - len(p)))


def basins_of(chain: Chain, states: Array) -> Array:
    """A state in each, if there are several that the same start can reach."""
    frame = chain.frame
    kinetics = kinetics_of(frame.process, frame.wanted)
    columns, found = [frame.column[slot] for slot in kinetics.slots.tolist()], [states[:0]]
    totals = states[:, columns] @ conserved_by(kinetics.jumps(chain.x))[0].T
    kinds = distinct_rows(np.column_stack([totals.round(6), np.delete(states, columns, 1)]))[1]
    # The fullest state of a kind can reach the most.
    order = np.argsort(-(states > 0).sum(axis=1), kind="stable")
    examples = order[np.unique(kinds[order], return_index=True)[1]]
    picks = np.unique(np.linspace(0, len(examples) - 1, _MOST_SEARCHES).astype(int))
    for state in states[examples[picks]] if len(kinetics.channels) else ():
        x = chain.x.copy()
        x[frame.slots] = state
        if len(ends := _ends_of(Drift(kinetics, x))) > 1:
            found.append(np.tile(state, (len(ends), 1)))
            found[-1][:, columns] = ends
    return np.vstack(found)


def _ends_of(drift: Drift) -> Array:
    """The basins, and each extinction that is not one of them."""
    if (basins := drift.basins()) is None or not len(basins):
        return np.zeros((0, len(drift.start)))
    others = (
        each for each in extinctions(drift) if basins[:, each.is_gone].max(axis=1).min() > 0.5
    )
    return np.vstack([basins, *(each.counts for each in others)])
