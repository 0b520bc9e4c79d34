"""The plots that an experiment describes, in two dimensions."""

from __future__ import annotations

import warnings
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from ...readers.displays import Curve, Plot
from ..accumulators import Array
from ..canvas import ORIGINAL, Canvas, plain
from ..plots import faintness
from .cubes import RUN, Cube
from .drawn import Drawn, lines_of, look_of, set_axis
from .surfaces import draw_surfaces

if TYPE_CHECKING:
    from matplotlib.artist import Artist
    from matplotlib.axes import Axes

_MOST_LINES = 500  # of one curve
_MOST_BOLD = 3  # dashed lines, before they would hide the bands
_MOST_PATHS = 10  # of runs that have no band


def draw(plot: Plot, drawn: Drawn, ax: Axes | None, style: Mapping[str, Any]) -> Axes:
    if plot.z is not None:
        return draw_surfaces(plot, drawn, ax, style)
    canvas = Canvas(ax, style)
    left = canvas.ax
    right = left.twinx() if plot.right else None
    bars = _Bars([each for each in plot.curves if "bar" in each.kind.lower()])
    for curve in plot.curves:
        canvas.ax = right if right and curve.is_on_right else left
        pen = canvas.pen(curve.label, look_of(curve))
        if curve.kind == "shadedArea":
            canvas.name(_area(canvas, curve, drawn, pen), curve.label)
        elif curve in bars.curves:
            canvas.name(bars.draw(canvas, curve, drawn, pen), curve.label)
        else:
            canvas.name(_points(canvas, curve, drawn, pen, len(plot.curves)), curve.label)
    canvas.ax = left
    is_turned = bars.curves and all(each.kind.startswith("horizontal") for each in bars.curves)
    x, y = map(set_axis, (left, left), "xy", (plot.y, plot.x) if is_turned else (plot.x, plot.y))
    says_more = [each.label for each in plot.curves] != [y] or drawn.original or "label" in style
    canvas.finish(drawn.title(plot, _shown(plot, drawn)), x, y, plot.has_legend and bool(says_more))
    if right and plot.right:
        right.set_ylabel(plain(set_axis(right, "y", plot.right)))
        right.spines["top"].set_visible(False)
    return left


def _shown(plot: Plot, drawn: Drawn) -> str:
    """What is drawn of several runs."""
    xs = [drawn.aligned(each.axes)[0] for each in plot.curves if each.kind == "points"]
    if any(map(_is_band, xs)):
        return "mean ± one deviation"
    return str(min(drawn.runs or 1, _MOST_PATHS)) if xs else "the mean"


def _is_band(x: Cube) -> bool:
    """Runs that share their x are a band. Others, as in a phase plane, are drawn one by one."""
    return x.size(RUN) > 1 and np.allclose(
        x.values, x.values[:1], rtol=1e-9, atol=0, equal_nan=True
    )


def _points(canvas: Canvas, curve: Curve, drawn: Drawn, pen: dict[str, Any], among: int) -> Artist:
    cubes = drawn.aligned(curve.axes)
    x, y = (each.values for each in cubes)
    runs = cubes[0].size(RUN) if RUN in cubes[0].dimensions else 0
    if _is_band(cubes[0]):
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", RuntimeWarning)  # of a run that ended early
            xs, means, sds = map(lines_of, (x[0], np.nanmean(y, 0), np.nanstd(y, 0, ddof=1)))
        for each in list(zip(xs, means, sds, strict=True))[:_MOST_LINES]:
            line = canvas.banded_line(*each, pen, **_usual(means))
    else:
        xs, ys = (
            lines_of(each[:_MOST_PATHS], runs > 0) if runs else lines_of(each) for each in (x, y)
        )
        line = canvas.line(xs[:_MOST_LINES].T, ys[:_MOST_LINES].T, pen, **_usual(ys))
    if any(curve.errors):
        _error_bars(canvas, curve, drawn, pen)
    if drawn.original is not None and drawn.has_runs(curve):
        xs, ys = (
            lines_of(each.values)[:_MOST_LINES] for each in drawn.original.aligned(curve.axes)
        )
        thinner = {"linewidth": 0.7} if among * len(xs) > _MOST_BOLD else {}
        canvas.line(
            xs.T, ys.T, canvas.overlay(ORIGINAL, pen) | thinner, marker="x" * (xs.shape[1] == 1)
        )
    return line


def _usual(lines: Array) -> dict[str, Any]:
    """A single point would not show as a line."""
    marker = {"marker": "o"} if lines.shape[1] == 1 else {}
    return {"linewidth": 1.2, "alpha": faintness(len(lines)), **marker}


def _error_bars(canvas: Canvas, curve: Curve, drawn: Drawn, pen: dict[str, Any]) -> None:
    given = dict(zip(curve.data, map(np.ravel, drawn.means(curve.data)), strict=True))
    x, y = (given[each] for each in curve.axes)
    errors = [np.abs(given[each]) if each else 0 * x for each in curve.errors]
    xerr, yerr = (errors[i : i + 2] if any(curve.errors[i : i + 2]) else None for i in (0, 2))
    canvas.ax.errorbar(x, y, yerr, xerr, "none", ecolor=pen["color"], elinewidth=0.8)


def _area(canvas: Canvas, curve: Curve, drawn: Drawn, pen: dict[str, Any]) -> Artist:
    fill = (
        {"color": curve.look["fill"]}
        if "fill" in curve.look
        else {"color": pen["color"], "alpha": 0.25}
    )
    edges = (lines_of(each)[:_MOST_LINES] for each in drawn.means(curve.axes))
    areas = [
        canvas.ax.fill_between(*each, linewidth=0, **fill) for each in zip(*edges, strict=True)
    ]
    return areas[0]


class _Bars:
    """Those that are stacked share one place. The others stand beside them."""

    def __init__(self, curves: list[Curve]) -> None:
        self.curves = curves
        self._places = list(dict.fromkeys(map(self._place, curves)))
        self._tops: dict[float, float] = {}

    def _place(self, curve: Curve) -> int:
        return -1 if curve.kind.endswith("Stacked") else self.curves.index(curve)

    def draw(self, canvas: Canvas, curve: Curve, drawn: Drawn, pen: dict[str, Any]) -> Artist:
        x, y = (each.ravel()[: 10 * _MOST_LINES] for each in drawn.means(curve.axes))
        x, y = x[np.isfinite(x + y)], y[np.isfinite(x + y)]
        gaps, place = np.diff(np.unique(x)), self._place(curve)
        width = 0.8 * (gaps.min() if len(gaps) else 1.0) / len(self._places)
        below = np.array([self._tops.get(each, 0.0) if place < 0 else 0.0 for each in x])
        if place < 0:
            self._tops |= zip(x, below + y, strict=True)
        beside = x + width * (self._places.index(place) - (len(self._places) - 1) / 2)
        bar = canvas.ax.barh if curve.kind.startswith("horizontal") else canvas.ax.bar
        return bar(beside, y, width, below, color=curve.look.get("fill", pen["color"]))  # type: ignore[return-value]
