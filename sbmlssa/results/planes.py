"""Figures of one name against another."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from ..errors import OptionError
from .accumulators import Array
from .base import Output, after, runs_text, time_index
from .canvas import RATE_EQUATIONS, Canvas
from .drawing import Names, finish, value_label
from .names import as_names
from .plots import at_time, centred, faintness, is_smooth, runs_note
from .result import Result

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_PATHS = 10


def pair_of(result: Output, names: Names) -> list[str]:
    pair = as_names(names) or list(result.names[:2])
    if len(pair) != 2:
        raise OptionError(f"This kind of plot takes two names, and has {len(pair)}. Name two.")
    return pair


def _finish(canvas: Canvas, result: Result, pair: list[str], note: str) -> Axes:
    x, y = (value_label(result, [each]) for each in pair)
    return finish(canvas, result, x, y, note)


def phase(
    canvas: Canvas, result: Result, names: Names, burn_in: float | None, ode: Result | None
) -> Axes:
    """The paths of the first runs."""
    pair, shown = pair_of(result, names), min(result.runs, _MOST_PATHS)
    x, y = (result[name][:shown, after(result.time, burn_in or 0)] for name in pair)
    pen, width = canvas.pen(pair[1]), 1.3 if is_smooth(result) else 0.7
    line = canvas.line(x.T, y.T, pen, linewidth=width, alpha=faintness(shown))
    canvas.name(line, f"{pair[1]} against {pair[0]}")
    if ode is not None:
        x, y = (ode[name].mean(axis=0)[after(ode.time, burn_in or 0)] for name in pair)
        canvas.line(x, y, canvas.overlay(RATE_EQUATIONS, pen))
    since = f", from time {burn_in:g}" if burn_in else ""
    return _finish(canvas, result, pair, runs_note(result, shown) + since)


def joint(
    canvas: Canvas,
    result: Result,
    names: Names,
    time: float | None,
    burn_in: float | None,
    ode: Result | None,
) -> Axes:
    """Their joint distribution."""
    pair = pair_of(result, names)
    samples = result.runs * (
        1 if burn_in is None else len(result.time[after(result.time, burn_in)])
    )
    bins = int(np.clip(np.sqrt(samples), 16, 96))
    shares, *edges = result.joint_histogram(pair[0], pair[1], time, burn_in=burn_in, bins=bins)
    pen = shade(canvas, pair, shares, list(map(centred, edges)))
    when = result.time[time_index(result.time, time)]
    if ode is not None:
        times = [when] if burn_in is None else ode.time[after(ode.time, burn_in)]
        x, y = (np.interp(times, ode.time, ode[name].mean(axis=0)) for name in pair)
        dot = {"marker": "o", "markevery": [-1], "markeredgecolor": "white"}
        canvas.line(x, y, canvas.overlay(RATE_EQUATIONS, pen), **dot)
    pooled = f"{runs_text(result.runs)}, from time {burn_in or 0:g} on"
    return _finish(canvas, result, pair, at_time(result, when) if burn_in is None else pooled)


def shade(canvas: Canvas, pair: list[str], shares: Array, edges: list[Array]) -> dict[str, Any]:
    """In shades of one colour, so that another can lie beside it. Returns the pen."""
    from matplotlib.colors import LinearSegmentedColormap, PowerNorm, to_rgba
    from matplotlib.lines import Line2D

    pen, is_first = canvas.pen(pair[1]), not canvas.ax.collections
    shades = [to_rgba(pen["color"], each * (pen.get("alpha") or 1.0)) for each in (0.06, 1.0)]
    mesh = canvas.ax.pcolormesh(
        *edges,
        np.ma.masked_equal(shares.T, 0),
        cmap=LinearSegmentedColormap.from_list("", shades),
        norm=PowerNorm(0.5, vmin=0),  # so that the tails show
        rasterized=True,
    )
    if is_first:
        canvas.ax.figure.colorbar(mesh, ax=canvas.ax, label="probability", pad=0.02)
    filled = (each[at] for each, at in zip(edges, np.nonzero(shares), strict=True))
    canvas.ax.plot(*filled, visible=False, color=pen["color"])  # which a legend keeps clear of
    key = Line2D([], [], color=pen["color"], marker="s", linestyle="None")
    canvas.name(canvas.ax.add_line(key), f"{pair[1]} against {pair[0]}")
    return pen
