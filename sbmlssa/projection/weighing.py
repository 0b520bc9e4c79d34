"""The stationary distribution of a process that has several basins, with their true weights.

Growth by probability stops in a deep valley, and the weights rest on the flow through just that.
"""

import numpy as np

from ..errors import LimitError
from .arrays import Array, distinct_rows
from .basins import Drift
from .chain import Chain
from .filling import fill_box
from .kinetics import conserved_by, kinetics_of
from .limit import Limit, limit_of

_MARGINS = 4, 7, 11, 16, 24  # around the basins, in Poisson deviations
_MOST_SEARCHES = 8  # one for each set of conserved totals among the starting states


def limit_over_basins(chain: Chain, start: Array) -> Limit:
    """A box around all basins is opened whole, and widened until that changes nothing."""
    states = chain.states[np.flatnonzero(start)]
    basins = basins_of(chain, states)
    if not len(basins):
        return limit_of(chain, start, looks_further=True)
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
        resting = Drift(kinetics, x).resting_states()
        if resting and len(resting.counts) > 1:
            found.append(np.tile(state, (len(resting.counts), 1)))
            found[-1][:, columns] = resting.counts
    return np.vstack(found)
