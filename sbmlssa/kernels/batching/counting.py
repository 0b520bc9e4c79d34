"""Poisson counts of the modest means that most steps have, by inversion in a table.

The table has a row for each quarter, and searching it takes no branch. What is left of the mean
adds a count of its own, which is nearly always zero.
"""

import functools

import numpy as np

from ...native.language import count_at_most, hot, offset
from ...native.pointers import Floats
from ..core.random import uniform
from ..core.run import Stream
from ..core.samplers import poisson, poisson_at

GRID = 0.25
TABLED = 128.0  # below this mean, a count passes 255 with a probability under 1e-21
_ROW = 16 + 256


@functools.cache
def poisson_table() -> Floats:
    """A row has the chance of being below each sixteenth count, and then below each count."""
    means = np.arange(0, TABLED, GRID)[:, None]
    chances = np.cumprod(np.hstack([np.exp(-means), means / np.arange(1, 256)]), axis=1)
    reached = np.cumsum(chances, axis=1)
    below = np.hstack([0 * means, reached[:, :-1] / reached[:, -1:]])
    table = Floats.zeros(len(means) * _ROW)
    table.array[:] = np.hstack([below[:, ::16], below]).ravel()
    return table


@hot
def count_firings(stream: Stream, table: Floats, mean: float) -> float:
    if mean >= TABLED:
        return poisson(stream, mean)
    quarters = int(mean * (1.0 / GRID))
    row, u = offset(table, quarters * _ROW), uniform(stream)
    block = count_at_most(row, 1.0, u)
    count = float(16 * block - 17 + count_at_most(offset(row, 16 * block), 1.0, u))
    left, v = mean - quarters * GRID, uniform(stream)
    return count if v < 1.0 - left else count + poisson_at(stream, left, v)
