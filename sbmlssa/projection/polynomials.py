"""Rates that move smoothly with time, as polynomials over one step."""

from typing import NamedTuple

import numpy as np
from numpy.polynomial import chebyshev

from .arrays import Array, Places
from .chain import Chain
from .clock import Clock

_DEGREE = 11
_RELATIVE = 1e-10  # of a rate: what its last coefficients may be
_NODES = chebyshev.chebpts1(_DEGREE + 1)  # none is at an end, where a rate may jump
_FROM_VALUES = np.linalg.inv(chebyshev.chebvander(_NODES, _DEGREE))


def _as_powers(k: int) -> Array:
    """Chebyshev's polynomial k, for the range from 0 to 1."""
    basis = np.polynomial.Chebyshev.basis(k, domain=[0, 1])
    return np.pad(basis.convert(kind=np.polynomial.Polynomial).coef, (0, _DEGREE - k))


_TO_POWERS = np.array([_as_powers(k) for k in range(_DEGREE + 1)]).T


class Polynomials(NamedTuple):
    """In the share of the step that has passed. See `Chain.smooth_rates` for the kinds."""

    coefficients: Array  # (power, kind, smooth channel)
    kinds: Places

    def by_link(self, chain: Chain, timed: Places) -> Array:
        """(power, link), for these links of the smooth channels."""
        frame, links = chain.frame, chain.links
        rows, channels = np.divmod(links.cell[timed], len(frame.channels))
        own = self.coefficients[:, self.kinds[rows], frame.smooth.searchsorted(channels)]
        return np.asarray(own * (links.share[timed] * (chain.rates[rows, channels] > 0)))


def rate_polynomials(
    chain: Chain, clock: Clock, end: float, negligible: float
) -> Polynomials | None:
    """None if the step is too long for any.

    A rate may be off by so much that it moves a `negligible` share of a state's mass.
    """
    start = clock.time
    times = np.minimum(start + (end - start) * (_NODES + 1) / 2, np.nextafter(end, start))
    rates, kinds = chain.smooth_rates(clock.at(times))
    values = rates.reshape(len(times), -1)
    coefficients = _FROM_VALUES @ values
    allowed = _RELATIVE * values.max(axis=0) + negligible / (end - start)
    sizes = (np.abs(coefficients) / allowed).max(axis=1, initial=0.0)
    if sizes[-2:].max() > 1:
        return None
    count = int(np.flatnonzero(sizes > 1e-2).max(initial=0)) + 1
    powers = _TO_POWERS[:count, :count] @ coefficients[:count]
    return Polynomials(powers.reshape(count, *rates.shape[1:]), kinds)
