"""Which states hold the mass in the end."""

from typing import NamedTuple

import numpy as np

from ..results.accumulators import summed
from .arrays import Array, Mask, Places
from .chain import Chain
from .linear import Jumps
from .reach import may_lead_to

_MOST_CLASSES = 200  # that are final, and not closed
_MOST_TRIED = 4  # of the largest classes, for a trap


class Classes(NamedTuple):
    """By state. A class is of states that all reach each other."""

    number: Places
    is_final: Mask
    is_outskirts: Mask  # of a final class, which leads there


def classes_of(chain: Chain, jumps: Jumps, is_outside: Mask) -> Classes:
    """A class is final if nothing leaves it, or if nothing that it leads to is final or larger.

    What it does lead to is then a dead end only because the states beyond are not open. That is
    unless there is provably no way back, as from an extinction, however few states that has.
    """
    from scipy import sparse
    from scipy.sparse.csgraph import connected_components, dijkstra

    size = len(is_outside)
    graph = sparse.csr_array((np.ones(len(jumps.rate)), (jumps.source, jumps.target)), (size, size))
    count, classes = connected_components(graph, connection="strong")
    between = jumps.where(classes[jumps.source] != classes[jumps.target])
    ends = classes[between.source], classes[between.target]
    onward = sparse.csr_array((np.ones(len(between.rate)), ends), (count, count))

    def reached(graph: sparse.csr_array, starts: Places) -> Mask:
        return np.asarray(np.isfinite(dijkstra(graph, indices=starts, min_only=True)))

    sizes = summed(classes, ~is_outside, count)
    is_final = (np.diff(onward.indptr) == 0) & (sizes > 0)
    back = onward.T.tocsr()
    is_placed = (sizes == 0) | (
        reached(back, np.flatnonzero(is_final)) if is_final.any() else False
    )
    is_outskirts = np.zeros(count, bool)
    for _ in range(_MOST_CLASSES):
        largest = (sizes * ~is_placed).argmax(keepdims=True)
        if is_placed[largest[0]] or sizes[largest[0]] < 2:
            break
        is_next = reached(onward, largest)
        beyond = np.flatnonzero(is_next[classes] & (classes != largest) & ~is_outside)
        if not _has_trap(chain, chain.states[classes == largest], beyond, classes[beyond]):
            is_final[largest] = True
            is_outskirts |= is_next
        is_placed |= is_outskirts | reached(back, largest)
    return Classes(classes, is_final[classes], (is_outskirts & ~is_final & (sizes > 0))[classes])


def _has_trap(chain: Chain, own: Array, beyond: Places, classes: Places) -> bool:
    """Whether any of the states `beyond`, which are of these `classes`, cannot lead to its `own`.

    One is tried of each large class, and one for each set of species that only they lack.
    """
    _, firsts, sizes = np.unique(classes, return_index=True, return_counts=True)
    tried = firsts[sizes > 1][np.argsort(-sizes[sizes > 1], kind="stable")[:_MOST_TRIED]]
    bits = 2.0 ** np.arange(own.shape[1])
    lacks, firsts = np.unique((chain.states[beyond] == 0) @ bits, return_index=True)
    tried = np.append(tried, firsts[~np.isin(lacks, (own == 0) @ bits)])
    return not all(may_lead_to(chain.frame, x, chain.x, own) for x in chain.states[beyond[tried]])
