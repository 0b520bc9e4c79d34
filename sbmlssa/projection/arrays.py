"""The kinds of array that the projection works with."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
Mask = NDArray[np.bool_]
Places = NDArray[np.integer[Any]]


def sorting_order(states: Array, widest_first: bool) -> Places:
    """By their coordinates, from the one that varies most to the one that varies least, or back."""
    columns = np.ascontiguousarray(states.T)
    with np.errstate(invalid="ignore"):
        columns = columns - columns.min(axis=1, keepdims=True, initial=np.inf)
    widths = columns.max(axis=1, initial=0) + 1
    ranks = np.argsort(widths if widest_first else -widths, kind="stable")
    if not (np.log2(widths).sum() < 52 and (columns == np.floor(columns)).all()):
        return np.lexsort(columns[ranks])
    return np.argsort((widths[ranks].cumprod() / widths[ranks]) @ columns[ranks])


def distinct_rows(table: NDArray[Any]) -> tuple[NDArray[Any], Places]:
    """(its rows, sorted and each once; the place of each row among those).

    `np.unique` takes ten times as long over rows.
    """
    order = np.lexsort(table.T[::-1]) if table.shape[1] else np.arange(len(table))
    ordered = table[order]
    is_new = np.ones(len(table), bool)
    is_new[1:] = (ordered[1:] != ordered[:-1]).any(axis=1)
    places = np.empty(len(table), np.intp)
    places[order] = is_new.cumsum() - 1
    return ordered[is_new], places


class Pile:
    """Rows that are added to in batches, with room to spare."""

    def __init__(self, empty: NDArray[Any]) -> None:
        self.room = empty
        self.count = 0

    @property
    def rows(self) -> NDArray[Any]:
        return self.room[: self.count]

    def reserve(self, more: int) -> None:
        if self.count + more > len(self.room):
            larger = np.empty((2 * self.count + more, *self.room.shape[1:]), self.room.dtype)
            larger[: self.count] = self.rows
            self.room = larger

    def add(self, rows: NDArray[Any]) -> None:
        self.reserve(len(rows))
        self.room[self.count : self.count + len(rows)] = rows
        self.count += len(rows)
