"""The figures of a `Fit`."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from ..arithmetic import ceil_div
from ..errors import OptionError
from .canvas import Canvas
from .drawing import Names, canvas_for, chosen, finish, time_label, value_label
from .fit import Fit, Panel

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_PANELS = 36
_MOST_BARS = 50
_TOWERING = 8  # a bar that is so much higher than the rest calls for a square-root scale
_UNSEEN = 0.002  # the share of the cells, at the top, that gets no room
_PANEL = 2.5, 1.8  # inches


def _wanted(fit: Fit, names: Names) -> list[str]:
    return [fit.names[fit._positions[name]] for name in chosen(fit, names)]


def courses(fit: Fit, names: Names, ax: Axes | None, style: Mapping[str, Any]) -> Axes:
    canvas, names = canvas_for(fit, ax, style), _wanted(fit, names)
    for each in (each for each in fit._workings.courses if each.name in names):
        pen = canvas.pen(each.name)
        line = canvas.banded_line(*each.fitted, pen)  # type: ignore[call-arg]
        times, means, spreads = each.seen
        canvas.ax.errorbar(times, means, spreads, fmt="o", ms=4, lw=0.9, color=pen["color"])
        canvas.name(line, ", ".join(filter(None, (each.name, each.condition))))
    spread = "mean ± one deviation" if fit._workings.panels else "means"
    note = f"{spread}: the data as dots, and the fit as lines"
    return finish(canvas, fit, time_label(fit), value_label(fit, names), note)


def panels(
    fit: Fit, names: Names, time: float | None, ax: Axes | None, style: Mapping[str, Any]
) -> Axes:
    names = _wanted(fit, names)
    shown = [each for name in names for each in fit._workings.panels if each.name == name]
    if time is not None:
        times = sorted({each.time for each in shown})
        if not (shown := [each for each in shown if math.isclose(each.time, time)]):
            raise OptionError(f"No cells are drawn at time {time:g}. The times are {times}.")
    note = f"; the first {_MOST_PANELS} of {len(shown)} panels" * (len(shown) > _MOST_PANELS)
    shown, title = shown[:_MOST_PANELS], style.get("title")
    first = canvas_for(fit, ax, style).ax
    columns = (
        len(shown) if len(shown) < 4 else 4 if len(shown) > 9 else math.ceil(len(shown) ** 0.5)
    )
    axes = _in_place_of(first, len(shown), columns)
    for k, (panel, own) in enumerate(zip(shown, axes, strict=True)):
        canvas = Canvas(
            own, {**style, "title": None, "legend": not k and style.get("legend", True)}
        )
        _draw(canvas, panel, max(_top(each) for each in shown if each.name == panel.name))
        when = f"time {panel.time:g} {fit.provenance.time_unit}".strip()
        head = f"{panel.condition}\n{when}, {panel.cells.sum():,} cells".strip()
        is_lowest = k + columns >= len(shown) or len(names) > 1
        across = value_label(fit, [panel.name]) * is_lowest
        canvas.finish(head, across, "probability" * (k % columns == 0))
        own.title.set_fontsize("small")
    if len(axes) > 1 and len(axes[0].figure.axes) == len(axes):
        heading = title or f"{fit.provenance.model}: the fit over the data{note}"
        axes[0].figure.suptitle(heading, fontsize="medium", parse_math=False)
    elif title:
        axes[0].set_title(title)
    return axes[0]


def _in_place_of(ax: Axes, count: int, columns: int) -> list[Axes]:
    """A figure that has nothing else in it is made large enough."""
    if count == 1:
        return [ax]
    figure, place, rows = ax.figure, ax.get_subplotspec(), ceil_div(count, columns)
    if place is None:
        raise OptionError("These Axes cannot be divided into panels. Choose one name and one time.")
    if len(figure.axes) == 1 and hasattr(figure, "set_size_inches"):
        figure.set_size_inches(max(_PANEL[0] * columns, 7.0), max(_PANEL[1] * rows + 0.6, 3.0))
    grid = place.subgridspec(rows, columns)
    ax.remove()
    return [figure.add_subplot(grid[divmod(k, columns)]) for k in range(count)]


def _top(panel: Panel) -> int:
    return int(panel.cells.cumsum().searchsorted((1 - _UNSEEN) * panel.cells.sum()))


def _draw(canvas: Canvas, panel: Panel, top: int) -> None:
    """The fit is binned as the data is, so that the two can be compared bar by bar."""
    width = ceil_div(top + 1, _MOST_BARS)
    starts = np.arange(0, min(top + 1, len(panel.cells)), width)
    edges = np.append(starts, min(starts[-1] + width, len(panel.cells)))
    seen, fitted = (
        np.add.reduceat(each[: edges[-1]], starts) / np.diff(edges)
        for each in (panel.cells / panel.cells.sum(), panel.fitted)
    )
    canvas.name(canvas.bars(seen, edges - 0.5, {"color": "0.6"}), "data")
    middles = (edges[:-1] + edges[1:] - 1) / 2
    canvas.name(canvas.line(middles, fitted, canvas.pen(panel.name), linewidth=1.4), "fit")
    canvas.ax.set_xlim(-0.5, top + width)
    canvas.ax.margins(y=0.05)
    canvas.ax.set_ylim(bottom=0)
    if len(seen) > 8 and seen.max() > _TOWERING * np.sort(seen)[-3]:  # as cells with none may
        canvas.ax.set_yscale("function", functions=(lambda y: np.sqrt(np.abs(y)), np.square))
        canvas.ax.set_yticks([each for each in (0, 0.01, 0.05, 0.2, 0.5) if each < seen.max()])
