"""The plots that an experiment describes, in three dimensions. Runs are drawn as their mean."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from ...errors import OptionError
from ...readers.displays import Curve, Plot
from ..accumulators import Array
from ..canvas import ORIGINAL, Canvas, plain
from .drawn import Drawn, lines_of, look_of, set_axis

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_FLAT = ("heatMap", "contour")
_SHEETS = ("surfaceMesh", "surfaceContour", *_FLAT)
_MOST_LINES = 200
_MOST_BARS = 2_500


def projection_of(plot: Plot) -> str | None:
    is_flat = plot.z is None or all(each.kind in _FLAT for each in plot.curves)
    return None if is_flat else "3d"


def draw_surfaces(plot: Plot, drawn: Drawn, ax: Axes | None, style: Mapping[str, Any]) -> Axes:
    assert plot.z is not None
    projection = projection_of(plot)
    if ax is not None and (getattr(ax, "name", "") == "3d") != bool(projection):
        raise OptionError(f"This plot needs axes that were made with projection={projection!r}.")
    canvas, axes = Canvas(ax, style, projection=projection), (plot.x, plot.y, plot.z)
    in_logs = [each.is_log and (bool(projection) or each is plot.z) for each in axes]
    for curve in plot.curves:
        pen = canvas.pen(curve.label, look_of(curve))
        x, y, z = _grids(curve, drawn, in_logs)
        if curve.kind in _SHEETS and min(z.shape) > 1 and np.isfinite([x, y]).all():
            _sheet(
                canvas, curve, x, y, z, pen, "log₁₀ " * plot.z.is_log + (plot.z.name or curve.label)
            )
        elif not projection:
            dots = canvas.ax.scatter(x, y, c=z)
            canvas.ax.figure.colorbar(dots, ax=canvas.ax, label=plain(plot.z.name or curve.label))
        elif curve.kind == "bar":
            _bars(canvas, x, y, z, pen)
        else:
            canvas.name(_lines(canvas, x, y, z, pen), curve.label)
            if drawn.original is not None:
                x, y, z = _grids(curve, drawn.original, in_logs)
                _lines(canvas, x, y, z, canvas.overlay(ORIGINAL, pen))
    letters = "xyz" if projection else "xy"
    across, up, *height = (set_axis(canvas.ax, letter, axes[i]) for i, letter in enumerate(letters))
    if height:
        canvas.ax.set_zlabel(plain(height[0]))  # type: ignore[attr-defined]
        canvas.ax.set_box_aspect(None, zoom=0.88)  # type: ignore[call-arg]  # to leave room for that
    title = drawn.title(plot, "the mean")
    return canvas.finish(title, across, up, plot.has_legend and len(plot.curves) > 1)


def _grids(curve: Curve, drawn: Drawn, in_logs: list[bool]) -> list[Array]:
    grids = [lines_of(each) for each in drawn.means(curve.axes)]
    positive = (np.where(each > 0, each, np.nan) for each in grids)
    return [np.log10(p) if log else g for g, p, log in zip(grids, positive, in_logs, strict=True)]


def _lines(canvas: Canvas, x: Array, y: Array, z: Array, pen: Mapping[str, Any]) -> Any:
    usual = {"linewidth": 0.9, "marker": "o" if x.shape[1] == 1 else "None"}
    rows = list(zip(x, y, z, strict=True))[:_MOST_LINES]
    return [canvas.ax.plot(*row, **{**usual, **pen})[0] for row in rows][-1]


def _sheet(
    canvas: Canvas, curve: Curve, x: Array, y: Array, z: Array, pen: Mapping[str, Any], label: str
) -> None:
    ax: Any = canvas.ax
    z = np.ma.masked_invalid(z)
    if curve.kind == "surfaceMesh":
        colour = curve.look.get("fill", pen["color"])
        sheet = ax.plot_surface(x, y, z, color=colour, edgecolor="0.25", linewidth=0.2, alpha=0.8)
        canvas.name(sheet, curve.label)
        return
    if curve.kind == "heatMap" and ax.name != "3d":
        sheet = ax.pcolormesh(x, y, z, shading="gouraud" if _is_crooked(x, y) else "nearest")
    elif curve.kind == "contour":
        sheet = ax.contour(x, y, z)
    else:
        sheet = ax.plot_surface(x, y, z, cmap="viridis")
        ax.contour(x, y, z, colors="0.2", linewidths=0.6)
    ax.figure.colorbar(sheet, ax=ax, label=plain(label), pad=0.12 if ax.name == "3d" else 0.03)


def _is_crooked(x: Array, y: Array) -> bool:
    """Whether its points are no grid that is in order, so that cells would have no edges."""
    steps = (np.diff(each, axis=axis) for each in (x, y) for axis in (0, 1))
    return not all((each >= 0).all() or (each <= 0).all() for each in steps)


def _bars(canvas: Canvas, x: Array, y: Array, z: Array, pen: Mapping[str, Any]) -> None:
    x, y, z = (each[np.isfinite(x + y + z)][:_MOST_BARS] for each in (x, y, z))
    dx, dy = (0.8 * min(np.diff(np.unique(each)), default=1.0) for each in (x, y))
    if len(z):
        canvas.ax.bar3d(x - dx / 2, y - dy / 2, 0 * z, dx, dy, z, color=pen["color"])  # type: ignore[attr-defined]
