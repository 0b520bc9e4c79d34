"""The kinds of figure. Each draws into `ax`, or else into new axes, and returns them.

`ode` is a result of the rate equations, to lay over the figure.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable
from typing import TYPE_CHECKING

import numpy as np

from ..errors import Error, OptionError, suggestion, warn
from ..kernels.methods import method_named
from . import drawing
from .accumulators import Array
from .base import Output, time_index
from .drawing import Legend, finish, time_label, value_label
from .names import as_names
from .result import Result
from .sensitivities import Sensitivities
from .stationary import Stationary
from .summary import Summary

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Names = str | Iterable[str] | None

_MOST_NAMES = 10
_MOST_RUNS = 50
_ODE_LABEL = "rate equations"


def check_kind(kind: str, kinds: tuple[str, ...]) -> None:
    if kind not in kinds:
        raise OptionError(
            f"There is no {kind!r} plot of this result. {suggestion(str(kind), kinds)}"
        )


def overlay(solve: Callable[[], Result]) -> Result | None:
    """The rate equations' result, or None if they fail: the runs still deserve their figure."""
    try:
        return solve()
    except Error as error:
        warn(
            f"The figure has no overlay, because the rate equations (method 'ode') failed. {error}"
        )
        return None


def _chosen(result: Output, names: Names) -> list[str]:
    return as_names(names) or list(result.names[:_MOST_NAMES])


def _finish_over_time(
    ax: Axes, result: Output, names: list[str], ode: Result | None, note: str, legend: Legend
) -> Axes:
    """Add the rate equations, and then the labels, to a figure with time along its foot."""
    if ode is not None:
        lines = [drawing.dashed_line(ax, ode.time, ode[name].mean(axis=0)) for name in names]
        legend.append((lines[0], _ODE_LABEL))
    if len(names) == _MOST_NAMES < len(result.names):
        note += f"; the first {_MOST_NAMES} of {len(result.names):,} names"
    return finish(ax, result, time_label(result), value_label(result, names), note, legend)


def _mean_and_sd(result: Result | Summary, name: str) -> tuple[Array, Array]:
    if isinstance(result, Summary):
        return result.mean[name], result.sd[name]
    values = result[name]
    return values.mean(axis=-2), values.std(axis=-2, ddof=1 if result.runs > 1 else 0)


def _is_smooth(method: str) -> bool:
    """Whether its trajectories have no jumps. A bare table does not know its method."""
    known = method_named(method)
    return known is not None and not known.regime.has_firings


def _trajectory(result: Result, name: str, row: int) -> tuple[Array, Array]:
    """(times, values) of one run: every jump if firings were recorded, and else the samples."""
    samples = result[name][row]
    log = result._firings
    if not (log and name in log):
        return result.time, samples
    own = log.run == result.run_numbers[row]
    return np.append(log.time[own], result.time[-1]), np.append(log[name][own], samples[-1])


def steps(result: Result, names: Names, ode: Result | None, ax: Axes | None) -> Axes:
    """The first runs, one line each."""
    ax = drawing.axes_or_new(ax)
    names = _chosen(result, names)
    shown = min(result.runs, _MOST_RUNS)
    smooth = _is_smooth(result.provenance.method)
    legend: Legend = []
    for i, name in enumerate(names):
        for row in range(shown):
            (line,) = ax.plot(
                *_trajectory(result, name, row),
                color=f"C{i}",
                drawstyle="default" if smooth else "steps-post",
                linewidth=1.1,
                alpha=max(shown**-0.35, 0.25),
            )
        legend.append((line, name))
    if smooth:
        note = _ODE_LABEL
    elif result.runs > 1:
        note = f"{shown} of {result.runs:,} runs"
    else:
        note = "one run"
    return _finish_over_time(ax, result, names, ode, note, legend)


def band(result: Result | Summary, names: Names, ode: Result | None, ax: Axes | None) -> Axes:
    """The mean, in a band of one deviation."""
    ax = drawing.axes_or_new(ax)
    names = _chosen(result, names)
    legend: Legend = []
    for name in names:
        mean, sd = _mean_and_sd(result, name)
        line = drawing.banded_line(ax, result.time, mean, sd, floor=bool((mean >= 0).all()))
        legend.append((line, name))
    note = f"mean ± one deviation of {result.runs:,} runs"
    return _finish_over_time(ax, result, names, ode, note, legend)


def histogram(
    result: Result | Summary, names: Names, time: float | None, ode: Result | None, ax: Axes | None
) -> Axes:
    """The distribution over runs at one time."""
    ax = drawing.axes_or_new(ax)
    names = _chosen(result, names)
    when = result.time[time_index(result.time, time)]
    legend = drawing.bars(ax, [(name, result.histogram(name, when)) for name in names])
    if ode is not None:
        values = [np.interp(when, ode.time, ode[name].mean(axis=0)) for name in names]
        lines = [drawing.dashed_mark(ax, value) for value in values]
        legend.append((lines[0], _ODE_LABEL))
    note = f"{result.runs:,} runs at time {when:g} {result.provenance.time_unit}".strip()
    return finish(ax, result, value_label(result, names), "probability density", note, legend)


def stationary(result: Stationary, names: Names, ax: Axes | None) -> Axes:
    """The share of time spent at each value."""
    ax = drawing.axes_or_new(ax)
    names = _chosen(result, names)
    legend = drawing.bars(ax, [(name, result.histogram(name)) for name in names])
    note = f"weighted by time, from {result.burn_in:g} to {result.t_end:g}"
    return finish(ax, result, value_label(result, names), "probability density", note, legend)


def stop_times(result: Result | Summary, ax: Axes | None) -> Axes:
    """The share of runs that have met the stop condition by each time."""
    ax = drawing.axes_or_new(ax)
    times = np.sort(result.stop_time[result.stopped])
    runs = result.stopped.size
    shares = np.arange(len(times) + 1) / runs
    ax.step([0, *times, result.time[-1]], [*shares, shares[-1]], where="post")
    ax.set_ylim(0, 1.02)
    note = f"{len(times):,} of {runs:,} runs reached {result.provenance.options['stop']}"
    return finish(ax, result, time_label(result), "share of runs stopped", note, [])


def scan(
    result: Result | Summary, names: Names, time: float | None, ode: Result | None, ax: Axes | None
) -> Axes:
    """The response along the first axis, with a curve for each value of a second."""
    ax = drawing.axes_or_new(ax)
    index = time_index(result.time, time)
    (swept, labels), *others = result._axes.items()
    if len(others) > 1:
        raise OptionError(
            "A scan of over two axes has no plot of its own. Draw it from to_xarray()."
        )
    # One name has curves enough if there is a second axis.
    names = [result.names[0]] if others and names is None else _chosen(result, names)
    levels = [f"{key} = {value:g}" for key, each in others for value in each[key]] or [""]
    order = np.argsort(labels[swept], kind="stable")
    x = labels[swept][order]

    def curves(values: Array, at: int) -> Array:
        """From (scanned axes..., time) to (x, level)."""
        return values[..., at].reshape(len(x), -1)[order]

    legend: Legend = []
    for name in names:
        mean, sd = (curves(each, index) for each in _mean_and_sd(result, name))
        floor = bool((mean >= 0).all())
        for k, level in enumerate(levels):
            line = drawing.banded_line(ax, x, mean[:, k], sd[:, k], floor=floor, dots=True)
            legend.append((line, _curve_label(name, level, alone=len(names) == 1)))
    if ode is not None:
        at = time_index(ode.time, result.time[index])
        lines = [drawing.dashed_line(ax, x, curves(ode[name].mean(axis=-2), at)) for name in names]
        legend.append((lines[0], _ODE_LABEL))
    if _looks_logarithmic(x):
        ax.set_xscale("log")
    note = f"mean ± one deviation of {result.runs:,} runs, at time {result.time[index]:g}"
    across = drawing.with_unit(swept, result.provenance.units.get(swept, ""))
    return finish(ax, result, across, value_label(result, names), note, legend)


def _curve_label(name: str, level: str, *, alone: bool) -> str:
    """A name that is alone in its figure already labels the axis."""
    if not level:
        return name
    return level if alone else f"{name}, {level}"


def _looks_logarithmic(x: Array) -> bool:
    """Whether the values span a wide range, and crowd at its low end."""
    is_wide = len(x) > 2 and x.min() > 0 and x.max() > 20 * x.min()
    return bool(is_wide and np.median(x) < 0.3 * x.max())


def sensitivities(result: Sensitivities, names: Names, ax: Axes | None) -> Axes:
    """Each derivative over time, in a band of two standard errors."""
    ax = drawing.axes_or_new(ax)
    legend: Legend = []
    for name in _chosen(result, names):
        for parameter, derivative in result.derivative[name].items():
            line = drawing.banded_line(ax, result.time, derivative, 2 * result.sem[name][parameter])
            legend.append((line, f"d {name} / d {parameter}"))
    ax.axhline(0, color="0.7", linewidth=0.8, zorder=0)
    note = f"± two standard errors, {result.runs:,} runs"
    return finish(ax, result, time_label(result), "derivative of the mean", note, legend)
