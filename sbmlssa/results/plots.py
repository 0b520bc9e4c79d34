"""The kinds of figure. Each draws on a canvas, and returns its Axes.

`ode` is a result of the rate equations, to lay over the figure.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np

from ..errors import Error, warn
from ..kernels.methods import method_named
from .accumulators import Array
from .base import Output, time_index
from .canvas import RATE_EQUATIONS, Canvas
from .drawing import (
    MOST_NAMES,
    Names,
    chosen,
    finish,
    time_label,
    value_label,
)
from .result import Result
from .sensitivities import Sensitivities
from .stationary import Stationary
from .summary import Summary
from .sweeps import DOTS, Sweep

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Pens = dict[str, dict[str, Any]]  # by name

MOST_RUNS = 50


def overlay(solve: Callable[[], Result]) -> Result | None:
    """The rate equations' result, or None if they fail: the runs still deserve their figure."""
    try:
        return solve()
    except Error as error:
        warn(
            f"The figure has no overlay, because the rate equations (method 'ode') failed. {error}"
        )
        return None


def _pens(canvas: Canvas, result: Output, names: Names) -> Pens:
    return {name: canvas.pen(name) for name in chosen(result, names)}


def _finish_over_time(
    canvas: Canvas, result: Output, pens: Pens, ode: Result | None, note: str
) -> Axes:
    """Add the rate equations, and then the labels, to a figure with time along its foot."""
    for name, pen in pens.items():
        if ode is not None:
            canvas.line(ode.time, ode[name].mean(axis=0), canvas.overlay(RATE_EQUATIONS, pen))
    if len(pens) == MOST_NAMES < len(result.names):
        note += f"; the first {MOST_NAMES} of {len(result.names):,} names"
    return finish(canvas, result, time_label(result), value_label(result, [*pens]), note)


def _mean_and_sd(result: Result | Summary, name: str) -> tuple[Array, Array]:
    if isinstance(result, Summary):
        return result.mean[name], result.sd[name]
    values = result[name]
    return values.mean(axis=-2), values.std(axis=-2, ddof=1 if result.runs > 1 else 0)


def is_smooth(result: Output) -> bool:
    """Whether its trajectories have no jumps. A bare table does not know its method."""
    known = method_named(result.provenance.method)
    return known is not None and not known.regime.has_firings


def runs_note(result: Result, shown: int) -> str:
    if is_smooth(result):
        return RATE_EQUATIONS
    if result.runs == 1:
        return "one run"
    return f"{shown} of {result.runs:,} runs" if shown < result.runs else f"{shown} runs"


def faintness(lines: int) -> float:
    return float(max(lines**-0.35, 0.25))


def _trajectory(result: Result, name: str, row: int) -> tuple[Array, Array]:
    """(times, values) of one run: every jump if firings were recorded, and else the samples."""
    samples = result[name][row]
    log = result._firings
    if not (log and name in log):
        return result.time, samples
    own = log.run == result.run_numbers[row]
    return np.append(log.time[own], result.time[-1]), np.append(log[name][own], samples[-1])


def steps(canvas: Canvas, result: Result, names: Names, ode: Result | None) -> Axes:
    """The first runs, one line each."""
    pens, shown = _pens(canvas, result, names), min(result.runs, MOST_RUNS)
    drawstyle = "default" if is_smooth(result) else "steps-post"
    usual: dict[str, Any] = {"drawstyle": drawstyle, "linewidth": 1.1, "alpha": faintness(shown)}
    for name, pen in pens.items():
        lines = [canvas.line(*_trajectory(result, name, row), pen, **usual) for row in range(shown)]
        canvas.name(lines[0], name)
    return _finish_over_time(canvas, result, pens, ode, runs_note(result, shown))


def band(canvas: Canvas, result: Result | Summary, names: Names, ode: Result | None) -> Axes:
    """The mean, in a band of one deviation."""
    pens = _pens(canvas, result, names)
    for name, pen in pens.items():
        canvas.name(canvas.banded_line(result.time, *_mean_and_sd(result, name), pen), name)
    note = f"mean ± one deviation of {result.runs:,} runs"
    return _finish_over_time(canvas, result, pens, ode, note)


def centred(edges: Array) -> Array:
    """A bar for a count is centred on it."""
    return edges - 0.5 if edges[1] - edges[0] >= 1 else edges


def _bars(canvas: Canvas, pens: Pens, histogram_of: Callable[[str], tuple[Array, Array]]) -> None:
    """Heights are per unit, so that histograms with different bins can share the axes."""
    for name, pen in pens.items():
        probabilities, edges = histogram_of(name)
        canvas.name(canvas.bars(probabilities / np.diff(edges), centred(edges), pen), name)


def at_time(result: Result | Summary, when: float) -> str:
    return f"{result.runs:,} runs at time {when:g} {result.provenance.time_unit}".strip()


def histogram(
    canvas: Canvas, result: Result | Summary, names: Names, time: float | None, ode: Result | None
) -> Axes:
    """The distribution over runs at one time."""
    pens, when = _pens(canvas, result, names), result.time[time_index(result.time, time)]
    _bars(canvas, pens, lambda name: result.histogram(name, when))
    for name, pen in pens.items():
        if ode is not None:
            value = float(np.interp(when, ode.time, ode[name].mean(axis=0)))
            canvas.ax.axvline(value, **canvas.overlay(RATE_EQUATIONS, pen))
    across = value_label(result, [*pens])
    return finish(canvas, result, across, "probability density", at_time(result, when))


def stationary(canvas: Canvas, result: Stationary, names: Names) -> Axes:
    """The share of time spent at each value."""
    pens = _pens(canvas, result, names)
    _bars(canvas, pens, result.histogram)
    note = f"weighted by time: {result._source}"
    return finish(canvas, result, value_label(result, [*pens]), "probability density", note)


def stop_times(canvas: Canvas, result: Result | Summary) -> Axes:
    """The share of runs that have met the stop condition by each time."""
    times, runs = np.sort(result.stop_time[result.stopped]), result.stopped.size
    shares, condition = np.arange(len(times) + 1) / runs, result.provenance.options["stop"]
    x, y = np.array([0, *times, result.time[-1]]), np.append(shares, shares[-1])
    canvas.name(canvas.line(x, y, canvas.pen(condition), drawstyle="steps-post"), condition)
    canvas.ax.set_ylim(0, 1.02)
    note = f"{len(times):,} of {runs:,} runs reached {condition}"
    return finish(canvas, result, time_label(result), "share of runs stopped", note)


def scan(
    canvas: Canvas, result: Result | Summary, names: Names, time: float | None, ode: Result | None
) -> Axes:
    """The response along the first axis, with a curve for each value of a second."""
    index = time_index(result.time, time)
    sweep = Sweep(result._axes)
    # One name has curves enough if there is a second axis.
    names = [result.names[0]] if len(sweep.levels) > 1 and names is None else chosen(result, names)
    for name in names:
        mean, sd = (sweep.curves(each[..., index]) for each in _mean_and_sd(result, name))
        for k, label in enumerate(sweep.labels(name, is_alone=len(names) == 1)):
            pen = canvas.pen(name)
            canvas.name(canvas.banded_line(sweep.x, mean[:, k], sd[:, k], pen, **DOTS), label)
            if ode is not None:
                solved = ode[name].mean(axis=-2)[..., time_index(ode.time, result.time[index])]
                canvas.line(
                    sweep.x, sweep.curves(solved)[:, k], canvas.overlay(RATE_EQUATIONS, pen)
                )
    runs = RATE_EQUATIONS if is_smooth(result) else f"mean ± one deviation of {result.runs:,} runs"
    note = f"{runs}, at time {result.time[index]:g}"
    return finish(canvas, result, sweep.across(canvas, result), value_label(result, names), note)


def sensitivities(canvas: Canvas, result: Sensitivities, names: Names) -> Axes:
    """Each derivative over time, in a band of two standard errors."""
    for name in chosen(result, names):
        for parameter, derivative in result.derivative[name].items():
            pen, half = canvas.pen(name), 2 * result.sem[name][parameter]
            canvas.band(result.time, derivative - half, derivative + half, pen)
            canvas.name(canvas.line(result.time, derivative, pen), f"d {name} / d {parameter}")
    canvas.ax.axhline(0, color="0.7", linewidth=0.8, zorder=0)
    note = f"± two standard errors, {result.runs:,} runs"
    return finish(canvas, result, time_label(result), "derivative of the mean", note)
