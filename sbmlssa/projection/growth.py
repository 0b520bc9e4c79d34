"""Opening states where probability is expected, by a rough guess at how far it will get.

A guess that is off only costs time, since each step measures what it has really lost.
"""

import numpy as np

from ..results.accumulators import summed
from .arrays import Array, Places
from .chain import Chain
from .filling import is_open

_ROUNDS = 3
_LEAST_GROWTH = 2000  # states that one call may add, however few there are
_UNHURRIED = 300  # jumps in a step. A faster one drains all that comes near, which understates it.
_FEW_STATES, _LAVISH = 500, 1e-8  # so few cost less than a second spell of growth does
_AT_ONCE = 2**21  # rates


def least_to_keep(masses: Array, spare: float) -> float:
    """The mass below which all of these add up to no more than `spare`."""
    ordered = np.sort(masses[masses > spare / (len(masses) + 1) / 100])
    first = ordered.cumsum().searchsorted(spare)
    return float(ordered[first]) if first < len(ordered) else np.inf


def grow(chain: Chain, fringe: Places, masses: Array, spare: float, span: float) -> bool:
    """Open the fringe for all but `spare` of these masses, and as far as they may get in the span.

    Returns whether that was cut short, since no call does more than double the open states.
    """
    spare *= _LAVISH if len(chain.opened) < _FEW_STATES else 1
    is_seed = (masses >= least_to_keep(masses, spare)) & (masses > 0)
    if not is_seed.any():
        return False
    seeds, masses = fringe[is_seed], masses[is_seed]
    least = min(masses.min(), spare / len(seeds))
    most = len(chain.opened) + max(len(chain.opened), _LEAST_GROWTH)
    for _ in range(_ROUNDS):
        first = len(chain.opened)
        chain.open(seeds)
        along, estimates = _Rays(chain, least, span).from_(seeds, masses, most)
        if len(chain.opened) >= most or len(chain.opened) == first:
            break
        seeds, masses = _beside(chain, np.append(seeds, along), np.append(masses, estimates), span)
        is_wanted = (masses > least) & np.isin(seeds, chain.fringe.openable)
        order = np.argsort(-masses[is_wanted], kind="stable")[: most - len(chain.opened)]
        seeds, masses = seeds[is_wanted][order], masses[is_wanted][order]
    chain.on_growth()
    return len(chain.opened) >= most


def _beside(chain: Chain, numbers: Places, masses: Array, span: float) -> tuple[Places, Array]:
    """(the fringe that these states jump to, the mass that is expected there)."""
    mass, links = np.zeros(len(chain)), chain.links
    np.maximum.at(mass, numbers, masses)
    out = np.flatnonzero((chain.rows[links.target] < 0) & (mass[links.source] > 0))
    rows = chain.rows[links.source[out]]
    rates = chain.rates.ravel()[links.cell[out]] * links.share[out]
    chances = rates / (chain.rates[rows].sum(axis=1) + 1 / span + 1e-300)
    arriving = summed(links.target[out], mass[links.source[out]] * chances)
    return np.flatnonzero(arriving), arriving[arriving > 0]


class _Rays:
    """A ray repeats one channel's jump, which reaches far in a few operations on whole arrays.

    Along it, mass falls as in a chain of births and deaths, and by the chance of so many jumps
    within the span.
    """

    def __init__(self, chain: Chain, least: float, span: float) -> None:
        self._chain, self._least, self._span = chain, least, span
        jumps = chain.frame.jumps
        lengths = (jumps**2).sum(axis=1)
        self._has_rays = lengths > 0
        self._has_rays[list(chain.frame.scripts)] = False
        along = jumps @ jumps.T / np.maximum(lengths, 1)[:, None]  # (the ray's channel, any other)
        self._forward, self._backward = np.maximum(along, 0), np.maximum(-along, 0)

    def from_(self, seeds: Places, masses: Array, most: int) -> tuple[Places, Array]:
        """Open the states along them, up to `most` in all. Returns those, and their masses."""
        chain, found = self._chain, [(seeds[:0], masses[:0])]
        rates = chain.rates[chain.rows[seeds]]
        chances = np.minimum(rates * min(self._span, 1e200), 1)
        which, channels = np.nonzero((masses[:, None] * chances > self._least) & self._has_rays)
        tips = chain.states[seeds[which]]
        is_outward = ~is_open(chain, tips + chain.frame.jumps[channels])
        tips, channels, mass = tips[is_outward], channels[is_outward], masses[which][is_outward]
        first_mass, waited, done, length = mass, np.zeros(len(tips)), 0, 4
        while len(tips) and (left := most - len(chain.opened)) > 0:
            length = max(
                min(length, _AT_ONCE // rates.shape[1] // len(tips), 2 * left // len(tips)), 1
            )
            states, static, waits = self._walked(tips, channels, length)
            hurry = np.maximum(min(self._span, 1e200) / waits[:, :1] / _UNHURRIED, 1)
            static, waits = mass[:, None] * static, waited[:, None] + waits
            estimates = static * self._in_time(done + np.arange(1, length + 1), waits)
            if self._span < np.inf:
                estimates = np.minimum(estimates * hurry, first_mass[:, None])
            is_on = np.logical_and.accumulate(estimates > self._least, axis=1)
            numbers = chain.number(states[is_on])
            chain.open(numbers)
            found.append((numbers, estimates[is_on]))
            on = is_on[:, -1]
            tips, channels, mass, waited = (
                states[on, -1],
                channels[on],
                static[on, -1],
                waits[on, -1],
            )
            first_mass = first_mass[on]
            done, length = done + length, 3 * length
        return tuple(map(np.concatenate, zip(*found, strict=True)))  # type: ignore[return-value]

    def _walked(self, tips: Array, channels: Places, length: int) -> tuple[Array, Array, Array]:
        """By (ray, step): (the state, the share that gets there, the mean time that it takes)."""
        chain, frame = self._chain, self._chain.frame
        path = tips[:, None] + np.arange(length + 1)[:, None] * frame.jumps[channels][:, None]
        flat = path.reshape(-1, path.shape[2])
        rates = np.nan_to_num(chain.rate_of.probed(flat, chain.busy_x), copy=False)
        rates = rates.reshape(len(tips), length + 1, -1)
        is_free = ~is_open(chain, flat)
        if frame.reactive:
            is_free &= chain.rules.is_quiet(flat, chain.x)
        if chain.allows:
            is_free &= chain.allows(flat, chain.x)
        can_go = (rates[np.arange(len(tips)), :-1, channels] > 0) & is_free.reshape(len(tips), -1)[
            :, 1:
        ]
        forward = np.einsum("rsc,rc->rs", rates[:, :-1], self._forward[channels]) + 1e-300
        backward = np.einsum("rsc,rc->rs", rates[:, 1:], self._backward[channels])
        shares = can_go * forward / np.maximum(forward, backward)
        return path[:, 1:], shares.cumprod(axis=1), (1 / forward).cumsum(axis=1)

    def _in_time(self, jumps: Places, waits: Array) -> Array:
        """Chernoff's bound on making so many jumps in the span, if they take so long on average."""
        ratio = np.clip(self._span / waits, 1e-300, 1)
        return np.asarray(np.exp(jumps * (np.log(ratio) + 1 - ratio)))
