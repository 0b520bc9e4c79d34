"""Where the mass ends up as time goes on without end, and how long it takes to get there."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..results.accumulators import summed
from .arrays import Array, Mask, Places
from .chain import Chain
from .growth import grow
from .linear import Jumps, System, Unsolved
from .table import LOST

_ELIMINATING = 3e10  # operations that are worth its accuracy
_CHEAP = 2e8  # ... and those that a look far beyond the tolerance may take
_FAINT = 1e-200  # a mass, or a share of a rate, that is as good as none
_FEW_STATES = 20_000
_MOST_CLASSES = 200


class Limit(NamedTuple):
    """`p` and `waits` are by state."""

    p: Array
    waits: Array  # the mean time spent there before a class that is never left is entered
    error: float
    barred: float  # what of that is beyond the states that the chain allows
    follow: Callable[[Array], tuple[Array, Array]]  # for other mass: (where it enters, its waits)


def limit_of(chain: Chain, start: Array, looks_further: bool, is_thorough: bool = False) -> Limit:
    """With `looks_further`, a small chain is opened until its tails are all but nothing.

    That finds a second mode, or an extinction, beyond a valley that is deeper than the tolerance.
    If it `is_thorough`, so is a large one.
    """
    tolerance = chain.room.tolerance
    while True:
        start = np.append(start, np.zeros(len(chain) - len(start)))
        try:
            limit, outside, is_cheap = _on_these_states(chain, start)
        except Unsolved:
            raise chain.too_large("a linear system that is too slow to converge") from None
        if len(faulty := chain.faulty) and outside[faulty].sum() > tolerance:
            raise chain.failure(int(faulty[outside[faulty].argmax()]), np.inf)
        fringe = chain.fringe.openable
        has_tails = limit.p[~chain.frame.stopped(chain.states)].sum() > tolerance
        masses, spare = outside[fringe], 1e-2 * tolerance
        if masses.sum() <= tolerance / 2:
            is_worth_it = is_cheap or (is_thorough and has_tails)
            if not (looks_further and is_worth_it and masses.sum() > _FAINT):
                return limit
            spare = _FAINT / 100
        grow(chain, fringe, masses, spare, np.inf)


def _on_these_states(chain: Chain, start: Array) -> tuple[Limit, Array, bool]:
    """(the limit; by state, the mass that belongs beyond it; whether that was quick to find)."""
    size, links = len(chain), chain.links
    jumps = Jumps(links.source, links.target, chain.jump_rates())
    slowest = _slowest_rate(chain)
    jumps = jumps.where(jumps.rate > 0)
    is_outside = chain.rows < 0
    is_outside[chain.faulty] = True
    classes, is_final, is_outskirts = _final_classes(jumps, is_outside)

    passing = System(jumps.where(~is_final[jumps.source]), chain.states)
    solve, is_end = passing.solver(0.0, passing.can_eliminate(_ELIMINATING)), is_final | is_outside

    def follow(mass: Array) -> tuple[Array, Array]:
        z = np.maximum(solve(mass), 0)
        return z * is_end, z * ~is_end

    arrived, waits = follow(start)
    is_inner = is_final[jumps.source] & (classes[jumps.source] == classes[jumps.target])
    staying = System(jumps.where(is_inner), chain.states)
    p, doubt = _balanced(staying, arrived * is_final, classes, is_final, slowest)
    doubt += abs(arrived.sum() - start.sum())
    if not doubt <= max(chain.room.tolerance, 1e-9) * 100:
        raise Unsolved

    leaving = jumps.where(is_final[jumps.source] & ~is_inner)
    outside = arrived * is_outside + summed(
        leaving.target, p[leaving.source] * leaving.rate / slowest, size
    )
    error = outside.sum() + doubt
    beyond = np.unique(jumps.target[is_outskirts[jumps.source] & is_outside[jumps.target]])
    barred = outside[chain.fringe.barred].sum()
    outside[beyond] += outside[is_outskirts].max(initial=0.0)
    outside[~is_outside] = outside[LOST] = 0
    is_cheap = all(each.can_eliminate(_CHEAP) for each in (passing, staying))
    return (
        Limit(p, waits, float(error), float(barred), follow),
        outside,
        is_cheap and size < _FEW_STATES,
    )


def _slowest_rate(chain: Chain) -> float:
    """What has left is taken to stay away for as long as the slowest channel takes at its best."""
    best = chain.rates.max(axis=0, initial=0.0)
    return float(best[best > 0].min(initial=np.inf)) if best.any() else 1.0


def _final_classes(jumps: Jumps, is_outside: Mask) -> tuple[Places, Mask, Mask]:
    """By state: (its class of states that reach each other, whether that is final, whether it is
    in the outskirts of a final one).

    A class is final if nothing leaves it, or if nothing that it leads to is final or larger. What
    it does lead to is then a dead end only because the states beyond are not open.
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
        is_final[largest] = True
        is_outskirts |= reached(onward, largest)
        is_placed |= is_outskirts | reached(back, largest)
    return classes, is_final[classes], (is_outskirts & ~is_final & (sizes > 0))[classes]


def _balanced(
    system: System, entering: Array, classes: Places, is_final: Mask, slowest: float
) -> tuple[Array, float]:
    """(the mass of each class, spread as it is in the long run; an estimate of the error)."""
    masses = summed(classes, entering)

    def spread(z: Array) -> Array:
        totals = summed(classes, z)
        return np.maximum(z * (masses / np.where(totals, totals, 1))[classes], 0)

    if system.can_eliminate(_ELIMINATING):
        faint = _FAINT * min(slowest, 1.0)
        return spread(system.solver(faint, eliminates=True)(entering) * faint), 0.0
    # An iteration can pass for converged while two basins still have the wrong weights.
    guesses = is_final * np.stack([np.ones(len(classes)), np.linspace(0.5, 1, len(classes)) ** 4])
    first, second = (spread(system.solver(0.0, False, each)(each)) for each in guesses)
    return first, float(np.abs(first - second).sum())
