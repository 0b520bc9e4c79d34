"""How a scan is laid out in a figure: its first axis along the foot, and a second as curves."""

import numpy as np

from ..errors import OptionError
from .accumulators import Array
from .base import Output
from .canvas import Canvas, with_unit
from .drawing import unit_of
from .grid import Axes

DOTS = {"marker": "o", "markersize": 3.5}


class Sweep:
    def __init__(self, axes: Axes) -> None:
        (self._swept, labels), *others = axes.items()
        if len(others) > 1:
            raise OptionError(
                "A scan of over two axes has no plot of its own. Draw it from to_xarray()."
            )
        self.levels = [f"{key} = {value:g}" for key, each in others for value in each[key]] or [""]
        self._order = np.argsort(labels[self._swept], kind="stable")
        self.x = labels[self._swept][self._order]

    def curves(self, values: Array) -> Array:
        """From the scanned axes to (x, level)."""
        return values.reshape(len(self.x), -1)[self._order]

    def labels(self, name: str, is_alone: bool) -> list[str]:
        """One for each level. A name that is alone in its figure already labels the axis."""
        return [
            (level if is_alone else f"{name}, {level}") if level else name for level in self.levels
        ]

    def across(self, canvas: Canvas, result: Output) -> str:
        """Give the axis its scale, and return its label."""
        if looks_logarithmic(self.x):
            canvas.ax.set_xscale("log")
        return with_unit(self._swept, unit_of(result, self._swept))


def looks_logarithmic(x: Array) -> bool:
    """Whether the values span a wide range, and crowd at its low end."""
    is_wide = len(x) > 2 and x.min() > 0 and x.max() > 20 * x.min()
    return bool(is_wide and np.median(x) < 0.3 * x.max())
