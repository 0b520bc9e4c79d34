"""Labelled arrays: the common form of every result, on its way to a table or a file."""

import math
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

if TYPE_CHECKING:
    from pandas import DataFrame
    from xarray import Dataset

# By dimension, then by name: the labels along it, which may be floats, integers or strings.
Axes = dict[str, dict[str, NDArray[Any]]]
_FEWEST_ROWS = 32  # in a chunk; each column of each chunk has a fixed cost


def shape_of(axes: Axes) -> tuple[int, ...]:
    return tuple(len(next(iter(labels.values()))) for labels in axes.values())


class Grid(NamedTuple):
    """Every array in `values` spans all the axes."""

    axes: Axes
    values: dict[str, NDArray[np.float64]]

    @property
    def label_names(self) -> list[str]:
        return [name for labels in self.axes.values() for name in labels]

    def distinct_names(self) -> list[str]:
        """The values' names. One that an axis already has, such as "time", gains an underscore."""
        taken = {*self.axes, *self.label_names}
        names = []
        for name in self.values:
            while name in taken:
                name += "_"
            taken.add(name)
            names.append(name)
        return names

    def header(self) -> list[str]:
        return self.label_names + self.distinct_names()

    def chunks(self, cells: float = 2**19) -> Iterator[list[NDArray[np.generic]]]:
        """The long table, as lists of columns with about this many cells in all."""
        shape = shape_of(self.axes)
        rows = math.prod(shape)
        step = max(int(min(cells / len(self.header()), rows)), _FEWEST_ROWS)
        for start in range(0, rows, step):
            index = np.unravel_index(np.arange(start, min(start + step, rows)), shape)
            labels = zip(self.axes.values(), index, strict=True)
            columns = [each[at] for labelled, at in labels for each in labelled.values()]
            yield columns + [np.ravel(array[index]) for array in self.values.values()]

    def to_dataframe(self) -> "DataFrame":
        import pandas as pd

        columns = next(self.chunks(math.inf))
        return pd.DataFrame(dict(zip(self.header(), columns, strict=True)))

    def to_xarray(self) -> "Dataset":
        import xarray as xr

        coords = {
            name: (dim, each) for dim, labels in self.axes.items() for name, each in labels.items()
        }
        arrays = ((tuple(self.axes), array) for array in self.values.values())
        return xr.Dataset(dict(zip(self.distinct_names(), arrays, strict=True)), coords)
