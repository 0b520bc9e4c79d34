"""Arrays whose dimensions have names, so that those of different tasks can be combined."""

import math
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from ... import limits
from ...errors import LimitError
from ..accumulators import Array


class Dimension(NamedTuple):
    """`height` counts the repeated tasks from its own down. They sort from the outermost."""

    rank: int
    kind: str
    height: int = 0

    @property
    def name(self) -> str:
        return f"{self.kind} {self.height}" if self.height > 1 else self.kind


RUN, POINT = Dimension(-1000, "run"), Dimension(0, "point")


def repeats_at(height: int) -> Dimension:
    return Dimension(-height, "repeat", height)


def subtasks_at(height: int) -> Dimension:
    return Dimension(-height, "subtask", height)


class Cube(NamedTuple):
    """Its dimensions are in order."""

    values: Array
    dimensions: tuple[Dimension, ...] = ()

    def size(self, dimension: Dimension) -> int:
        has_it = dimension in self.dimensions
        return self.values.shape[self.dimensions.index(dimension)] if has_it else 1

    def at(self, dimension: Dimension, index: int) -> "Cube":
        values = np.asarray(self.values.take(index, self.dimensions.index(dimension)))
        return Cube(values, tuple(each for each in self.dimensions if each != dimension))

    def without_lone(self, *kinds: str) -> "Cube":
        """Drop each dimension of these kinds that has one entry."""
        lone = [d for d in self.dimensions if d.kind in kinds and self.size(d) == 1]
        values = np.squeeze(self.values, tuple(map(self.dimensions.index, lone)))
        return Cube(values, tuple(each for each in self.dimensions if each not in lone))


def aligned(cubes: Sequence[Cube], but: Iterable[Dimension] = ()) -> list[Cube]:
    """All in one shape, `but` for these dimensions.

    A cube is repeated along a dimension that it lacks, and filled up with NaN where it is short.
    """
    dimensions = tuple(sorted({each for cube in cubes for each in cube.dimensions}))
    sizes = {d: max(cube.size(d) for cube in cubes) for d in dimensions if d not in but}
    if 8 * len(cubes) * math.prod(sizes.values()) > limits.RESULT_BYTES:
        raise LimitError(
            f"Combining arrays of the sizes {list(sizes.values())} would pass the limit of "
            f"{limits.RESULT_BYTES // 2**30} GB for a result. Ask for fewer points or repeats."
        )
    return [Cube(_stretched(cube, dimensions, sizes), dimensions) for cube in cubes]


def _stretched(cube: Cube, dimensions: tuple[Dimension, ...], sizes: dict[Dimension, int]) -> Array:
    gaps = [(0, sizes.get(each, cube.size(each)) - cube.size(each)) for each in cube.dimensions]
    values = np.pad(cube.values, gaps, constant_values=np.nan) if np.any(gaps) else cube.values
    lacking = tuple(i for i, each in enumerate(dimensions) if each not in cube.dimensions)
    shape = [sizes.get(each, cube.size(each)) for each in dimensions]
    return np.broadcast_to(np.expand_dims(values, lacking), shape)


def stacked(cubes: Sequence[Cube], along: Dimension) -> Cube:
    same = aligned(cubes)
    dimensions = tuple(sorted((*same[0].dimensions, along)))
    return Cube(np.stack([each.values for each in same], dimensions.index(along)), dimensions)


def end_to_end(cubes: Sequence[Cube]) -> Cube:
    """Each has points."""
    same = aligned(cubes, but=[POINT])
    return Cube(np.concatenate([each.values for each in same], axis=-1), same[0].dimensions)


def unrolled(cube: Cube, dimension: Dimension) -> Cube:
    """With the points of its entries along this dimension end to end."""
    values = np.moveaxis(cube.values, cube.dimensions.index(dimension), -2)
    kept = tuple(each for each in cube.dimensions if each != dimension)
    return Cube(values.reshape(*values.shape[:-2], -1), kept)
