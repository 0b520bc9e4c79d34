"""What all figures share: axes, labels, legends, bands and bars. matplotlib is imported late."""

from typing import TYPE_CHECKING, TypedDict

import numpy as np

from .accumulators import Array
from .base import Output

if TYPE_CHECKING:
    from matplotlib.artist import Artist
    from matplotlib.axes import Axes
    from matplotlib.lines import Line2D

Legend = list[tuple["Artist", str]]

_LONGEST_TITLE = 45


class _Look(TypedDict):
    linestyle: str
    linewidth: float
    color: str
    zorder: int


_DASHED = _Look(linestyle="--", linewidth=1.2, color="black", zorder=3)


def axes_or_new(ax: "Axes | None") -> "Axes":
    if ax is not None:
        return ax
    import matplotlib.pyplot as plt

    return plt.subplots(figsize=(7, 4.2), layout="constrained")[1]


def _plain(text: str) -> str:
    return text.replace("$", r"\$")  # matplotlib would read it as math


def with_unit(label: str, unit: str) -> str:
    return _plain(f"{label} ({unit})" if unit else label)


def time_label(result: Output) -> str:
    return with_unit("time", result.provenance.time_unit)


def value_label(result: Output, names: list[str]) -> str:
    """For the axis that these names share. It has a unit only if they all have the same."""
    units = {result.provenance.units.get(name, "") for name in names}
    unit = units.pop() if len(units) == 1 else ""
    if len(names) == 1:
        return with_unit(names[0], unit)
    if all(name.startswith("[") for name in names):
        return with_unit("concentration", unit)
    return unit or "value"


def finish(ax: "Axes", result: Output, x: str, y: str, note: str, legend: Legend) -> "Axes":
    """Label the axes, and add the legend and a title: the model's name, over `note`."""
    model = result.provenance.model
    if len(model) > _LONGEST_TITLE:
        model = model[: _LONGEST_TITLE - 2] + "..."
    ax.set(xlabel=x, ylabel=y)
    ax.set_title(_plain(f"{model}\n{note}"), fontsize="medium")
    ax.spines[["top", "right"]].set_visible(False)
    if legend:  # passed by hand, since matplotlib drops labels that begin with an underscore
        handles = [handle for handle, _ in legend]
        labels = [_plain(label) for _, label in legend]
        ax.legend(handles, labels, loc="upper left", bbox_to_anchor=(1, 1), frameon=False)
    return ax


def banded_line(
    ax: "Axes", x: Array, middle: Array, half: Array, *, floor: bool = False, dots: bool = False
) -> "Line2D":
    """A line in a band of ± `half`. With `floor`, the band stops at zero."""
    (line,) = ax.plot(x, middle, marker="o", markersize=3.5) if dots else ax.plot(x, middle)
    low = np.maximum(middle - half, 0) if floor else middle - half
    ax.fill_between(x, low, middle + half, color=line.get_color(), alpha=0.22, linewidth=0)
    return line


def dashed_line(ax: "Axes", x: Array, y: Array) -> "Line2D":
    """For the rate equations. If `y` has several columns, it returns the first one's line."""
    return ax.plot(x, y, **_DASHED)[0]


def dashed_mark(ax: "Axes", x: float) -> "Line2D":
    """The same look, for an upright line."""
    return ax.axvline(x, **_DASHED)


def bars(ax: "Axes", histograms: list[tuple[str, tuple[Array, Array]]]) -> Legend:
    """Draw each (name, (probabilities, edges)).

    Heights are per unit, so that histograms with different bins can share the axes.
    """
    legend: Legend = []
    for i, (name, (probabilities, edges)) in enumerate(histograms):
        width = edges[1] - edges[0]
        if width >= 1:  # a bar for a count is centred on it
            edges = edges - 0.5
        patch = ax.stairs(probabilities / width, edges, fill=True, color=f"C{i}", alpha=0.55)
        legend.append((patch, name))
    return legend
