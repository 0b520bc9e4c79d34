"""An output's data as one long table."""

import numpy as np

from ...readers.displays import Display
from ..grid import Grid
from .cubes import POINT, Cube, aligned


def table_of(display: Display, cubes: list[Cube]) -> Grid:
    """A row for each point, after columns that number any runs and repeats.

    Rows that only fill up a short course are left out.
    """
    same = [each.without_lone("subtask") for each in aligned(cubes)]
    shape, dimensions = same[0].values.shape, same[0].dimensions
    kept = np.flatnonzero(np.any([~np.isnan(each.values) for each in same], axis=0))
    places = np.unravel_index(kept, shape) if shape else ()
    numbers = {d.name: at for d, at in zip(dimensions, places, strict=True) if d != POINT}
    columns: dict[str, np.ndarray] = dict(numbers)
    for column, cube in zip(display.columns, same, strict=True):
        name = column.label
        while name in columns:
            name += "_"
        columns[name] = np.ravel(cube.values)[kept]
    if display.is_bionetgens:  # its tools look for the time in the first column
        first = list(columns)[len(numbers)]
        columns = {first: columns[first]} | columns
    return Grid({"": columns}, {})
