"""From the probabilities of states to those of the counts that were seen."""

from typing import NamedTuple

import numpy as np

from ... import limits
from ...errors import LimitError, OptionError
from ...projection.arrays import Array, Places, distinct_rows
from ...projection.table import StateTable
from ...results.accumulators import summed
from .data import Condition

_AT_ONCE = 2**22  # numbers


class Bins(NamedTuple):
    """The cells at one time in which the same names were measured, by what was seen."""

    time: float
    columns: tuple[int, ...]  # those names
    seen: Array  # (bin, column)
    cells: Array  # by bin


def bins_of(condition: Condition) -> list[Bins]:
    """By rising time."""
    is_missing = np.isnan(condition.seen)
    kinds, places = distinct_rows(np.column_stack([condition.times, is_missing]))
    found = []
    for k, (time, *missing) in enumerate(kinds.tolist()):
        columns = tuple(i for i, each in enumerate(missing) if not each)
        seen, which = distinct_rows(condition.seen[places == k][:, columns])
        found.append(Bins(time, columns, seen, np.bincount(which).astype(float)))
    return found


class Observer:
    """For states whose measured names have these `values`, as (state, name)."""

    def __init__(self, names: tuple[str, ...], values: Array) -> None:
        self.values = values = np.nan_to_num(values, nan=-1.0, posinf=-1.0, neginf=-1.0)
        self._names = names
        self._is_whole = (values >= 0) & (np.abs(values - values.round()) < 1e-9)
        self._is_count = np.array(self._is_whole.all(axis=1))
        self._counts = np.where(self._is_count[:, None], values.round(), 0.0)
        self._places: dict[tuple[float, tuple[int, ...]], Places] = {}

    def check(self, p: Array) -> None:
        if not self._is_count[1:].all() and p[~self._is_count].sum() > 1e-9:
            state = np.where(self._is_count, 0, p).argmax()
            values, k = self.values[state], int(self._is_whole[state].argmin())
            raise OptionError(
                f"The model's {self._names[k]!r} can be {values[k]:g}, so it is no count. Map the "
                "column to a species or a sum of them, or fit means with means=True."
            )

    def chances(self, p: Array, bins: Bins, detected: Array) -> Array:
        """By bin. `detected` is the chance of seeing a molecule, by name."""
        if (detected[list(bins.columns)] < 1).any():
            table = self._thinned(p, bins.columns, detected, bins.seen.max(axis=0))
            return np.asarray(table[tuple(bins.seen.T.astype(np.intp))])
        if (places := self._places.get(key := (bins.time, bins.columns))) is None:
            numbers = StateTable(len(bins.columns))
            numbers.add(bins.seen)
            places = np.maximum(numbers.find(self._counts[:, bins.columns]), 0)
            if len(self._places) * len(places) < _AT_ONCE:
                self._places[key] = places
        return summed(places, p, len(bins.cells) + 1)[1:]

    def marginal(self, p: Array, column: int, detected: Array, most: int) -> Array:
        """The probabilities of seeing each count of one name, up to `most`."""
        if detected[column] < 1:
            return self._thinned(p, (column,), detected, np.array([most]))
        return summed(np.minimum(self._counts[:, column], most + 1).astype(np.intp), p, most + 2)[
            :-1
        ]

    def _thinned(self, p: Array, columns: tuple[int, ...], detected: Array, most: Array) -> Array:
        """The probabilities of seeing each count up to `most`, with an axis for each column."""
        counts = self._counts[:, columns].astype(np.intp)
        shape = counts.max(axis=0) + 1
        if (
            max(np.prod(np.maximum(shape, most), dtype=float), (shape * most).max())
            > limits.PROJECTED_RATES
        ):
            raise LimitError(
                f"Counts of up to {shape.max():,} are too many for imperfect detection. Measure "
                "fewer names together, or fit means with means=True."
            )
        places = np.ravel_multi_index(tuple(counts.T), shape)
        table = summed(places, p, int(shape.prod())).reshape(shape)
        for column, size, top in zip(columns, shape, most, strict=True):
            shares = np.array_split(np.arange(int(top) + 1), int(size * top) // _AT_ONCE + 1)
            parts = (_binomial(size, each, detected[column]) for each in shares)
            table = np.concatenate([np.tensordot(table, each, (0, 0)) for each in parts], axis=-1)
        return table


def _binomial(counts: int, seen: Places, chance: float) -> Array:
    """(count, how many of those are seen)."""
    from scipy.special import gammaln, xlog1py, xlogy

    n, k = np.arange(counts)[:, None], seen
    missed, factorials = np.maximum(n - k, 0), gammaln(np.arange(max(counts, seen[-1] + 1)) + 1)
    ways = factorials[n] - factorials[k] - factorials[missed]
    of_missed = xlog1py(np.arange(counts), -chance)[missed]
    return np.asarray(np.exp(np.where(k <= n, ways + xlogy(k, chance) + of_missed, -np.inf)))
