"""The ranges of the fitted parameters, and the scale on which they are searched."""

from collections.abc import Mapping
from typing import NamedTuple, Self

import numpy as np

from ... import arguments, limits
from ...errors import LimitError, OptionError
from ...projection.arrays import Array

_WIDTH = 5.0  # of a plain range on the search's scale: about that of two decades


class Space(NamedTuple):
    """A point has the logarithm of a parameter whose range is above zero, and scales others."""

    names: tuple[str, ...]
    ranges: Array  # (parameter, low or high)

    @classmethod
    def of(cls, parameters: Mapping[str, tuple[float, float]]) -> Self:
        if not (hasattr(parameters, "items") and len(parameters)):
            raise OptionError(
                f"parameters gives each a range, as in {{'k': (0.1, 100)}}, not {parameters!r:.60}."
            )
        if len(parameters) > limits.FITTED_PARAMETERS:
            raise LimitError(f"A fit takes up to {limits.FITTED_PARAMETERS} parameters. Fix some.")
        ranges = [arguments.finite_array(f"The range of {n!r}", r) for n, r in parameters.items()]
        for name, each in zip(parameters, ranges, strict=True):
            if each.shape != (2,) or not each[0] < each[1]:
                raise OptionError(
                    f"The range of {name!r} is (low, high), not {parameters[name]!r:.60}. To hold "
                    "it at one value, use with_values."
                )
        return cls(tuple(parameters), np.array(ranges))

    def point(self, values: Array) -> Array:
        low, high = self.ranges.T
        values = np.clip(values, low, high)
        return np.where(
            low > 0, np.log(np.where(low > 0, values, 1)), _WIDTH * (values - low) / (high - low)
        )

    @property
    def bounds(self) -> tuple[Array, Array]:
        return self.point(self.ranges[:, 0]), self.point(self.ranges[:, 1])

    def spread(self, count: int, random: np.random.Generator) -> Array:
        """So many points, as a Latin hypercube."""
        low, high = self.bounds
        strata = random.permuted(np.tile(np.arange(count), (len(low), 1)), axis=1).T
        return low + (high - low) * (strata + random.random(strata.shape)) / max(count, 1)

    def shown(self, point: Array) -> str:
        return ", ".join(f"{name} = {value:.4g}" for name, value in self.values(point).items())

    def values(self, point: Array) -> dict[str, float]:
        low, high = self.ranges.T
        numbers = np.where(low > 0, np.exp(point), low + (high - low) * point / _WIDTH)
        return dict(
            zip(self.names, np.minimum(np.maximum(numbers, low), high).tolist(), strict=True)
        )
