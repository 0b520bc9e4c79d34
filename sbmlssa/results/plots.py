"""Figures. Each takes any result with the attributes that it reads, and returns the Axes."""

from collections.abc import Callable, Iterable
from typing import Any

import numpy as np

from ..errors import Error, OptionError, suggestion, warn
from ..kernels.methods import METHODS
from .base import time_index
from .names import as_names

_MOST_NAMES, _MOST_RUNS = 10, 50
_ODE = {"linestyle": "--", "linewidth": 1.2, "color": "black", "zorder": 3}
Names = str | Iterable[str] | None


def check_kind(kind: str, kinds: tuple[str, ...]) -> None:
    if kind not in kinds:
        raise OptionError(
            f"There is no {kind!r} plot of this result. {suggestion(str(kind), kinds)}"
        )


def overlay(solve: Callable[[], Any]) -> Any:
    """The rate equations' result, or None if they fail: the runs still deserve their figure."""
    try:
        return solve()
    except Error as error:
        warn(
            f"The figure has no overlay, because the rate equations (method 'ode') failed. {error}"
        )
        return None


def _plain(text: str) -> str:
    return text.replace("$", r"\$")  # matplotlib would read it as math


def _chosen(result: Any, names: Names) -> list[str]:
    return as_names(names) or list(result.names[:_MOST_NAMES])


def _with_unit(label: str, unit: str) -> str:
    return _plain(f"{label} ({unit})" if unit else label)


def _value_label(result: Any, names: list[str]) -> str:
    units = {result.provenance.units.get(name, "") for name in names}
    unit = units.pop() if len(units) == 1 else ""
    if len(names) == 1:
        return _with_unit(names[0], unit)
    if all(name.startswith("[") for name in names):
        return _with_unit("concentration", unit)
    return unit or "value"


def _axes(ax: Any) -> Any:
    if ax is None:
        import matplotlib.pyplot as plt

        ax = plt.subplots(figsize=(7, 4.2), layout="constrained")[1]
    return ax


def _finish(ax: Any, result: Any, x: str, y: str, note: str, entries: list[tuple[Any, str]]) -> Any:
    model = result.provenance.model
    model = model if len(model) < 46 else model[:43] + "..."
    ax.set(xlabel=x, ylabel=y)
    ax.set_title(_plain(f"{model}\n{note}"), fontsize="medium")
    ax.spines[["top", "right"]].set_visible(False)
    if entries:  # passed by hand, since matplotlib drops labels that begin with an underscore
        handles, labels = zip(*entries, strict=True)
        ax.legend(
            handles,
            list(map(_plain, labels)),
            loc="upper left",
            bbox_to_anchor=(1, 1),
            frameon=False,
        )
    return ax


def _over_time(
    ax: Any, result: Any, names: list[str], ode: Any, note: str, entries: list[Any]
) -> Any:
    if ode is not None:
        lines = [ax.plot(ode.time, ode[name].mean(axis=0), **_ODE)[0] for name in names]
        entries.append((lines[0], "rate equations"))
    if len(names) == _MOST_NAMES < len(result.names):
        note += f"; the first {_MOST_NAMES} of {len(result.names):,} names"
    time = _with_unit("time", result.provenance.time_unit)
    return _finish(ax, result, time, _value_label(result, names), note, entries)


def _mean_and_sd(result: Any, name: str) -> tuple[Any, Any]:
    if hasattr(result, "mean"):
        return result.mean[name], result.sd[name]
    return result[name].mean(axis=-2), result[name].std(axis=-2, ddof=int(result.runs > 1))


def _banded(ax: Any, x: Any, middle: Any, half: Any, floor: bool = False, **style: Any) -> Any:
    (line,) = ax.plot(x, middle, **style)
    low = np.maximum(middle - half, 0) if floor else middle - half
    ax.fill_between(x, low, middle + half, color=line.get_color(), alpha=0.22, linewidth=0)
    return line


def _is_smooth(method: str) -> bool:
    """A bare table does not know its method."""
    known = METHODS.get(method.partition(":")[0])
    return known is not None and not known.regime.has_firings


def steps(result: Any, names: Names, ode: Any, ax: Any) -> Any:
    ax, names, entries = _axes(ax), _chosen(result, names), []
    shown = min(result.runs, _MOST_RUNS)
    smooth = _is_smooth(result.provenance.method)
    style = {
        "drawstyle": "default" if smooth else "steps-post",
        "linewidth": 1.1,
        "alpha": max(shown**-0.35, 0.25),
    }
    log = result._firings
    for i, name in enumerate(names):
        for row, number in enumerate(result.run_numbers[:shown]):
            time, values = result.time, result[name][row]
            if log and name in log:  # every jump is known, not only the samples
                own = log.run == number
                time, values = (
                    np.append(log.time[own], time[-1]),
                    np.append(log[name][own], values[-1]),
                )
            (line,) = ax.plot(time, values, color=f"C{i}", **style)
        entries.append((line, name))
    note = (
        "rate equations"
        if smooth
        else f"{shown} of {result.runs:,} runs"
        if result.runs > 1
        else "one run"
    )
    return _over_time(ax, result, names, ode, note, entries)


def band(result: Any, names: Names, ode: Any, ax: Any) -> Any:
    ax, names, entries = _axes(ax), _chosen(result, names), []
    for name in names:
        mean, sd = _mean_and_sd(result, name)
        entries.append((_banded(ax, result.time, mean, sd, bool((mean >= 0).all())), name))
    return _over_time(
        ax, result, names, ode, f"mean ± one deviation of {result.runs:,} runs", entries
    )


def _stairs(ax: Any, bins: tuple[Any, Any], color: str) -> Any:
    """Heights are per unit, so that histograms with different bins can share the axes."""
    probabilities, edges = bins
    width = edges[1] - edges[0]
    edges = edges - 0.5 * (width >= 1)  # a bar for a count is centred on it
    return ax.stairs(probabilities / width, edges, fill=True, color=color, alpha=0.55)


def histogram(result: Any, names: Names, time: float | None, ode: Any, ax: Any) -> Any:
    ax, names = _axes(ax), _chosen(result, names)
    when = result.time[time_index(result.time, time)]
    entries = [
        (_stairs(ax, result.histogram(name, when), f"C{i}"), name) for i, name in enumerate(names)
    ]
    if ode is not None:
        lines = [
            ax.axvline(np.interp(when, ode.time, ode[name].mean(axis=0)), **_ODE) for name in names
        ]
        entries.append((lines[0], "rate equations"))
    note = f"{result.runs:,} runs at time {when:g} {result.provenance.time_unit}".strip()
    return _finish(ax, result, _value_label(result, names), "probability density", note, entries)


def stationary(result: Any, names: Names, ax: Any) -> Any:
    ax, names = _axes(ax), _chosen(result, names)
    entries = [(_stairs(ax, result.histogram(name), f"C{i}"), name) for i, name in enumerate(names)]
    note = f"weighted by time, from {result.burn_in:g} to {result.t_end:g}"
    return _finish(ax, result, _value_label(result, names), "probability density", note, entries)


def stop_times(result: Any, ax: Any) -> Any:
    ax, times = _axes(ax), np.sort(result.stop_time[result.stopped])
    shares = np.arange(len(times) + 1) / result.stopped.size
    ax.step([0, *times, result.time[-1]], [*shares, shares[-1]], where="post")
    ax.set_ylim(0, 1.02)
    note = (
        f"{len(times):,} of {result.stopped.size:,} runs reached "
        f"{result.provenance.options['stop']}"
    )
    return _finish(
        ax,
        result,
        _with_unit("time", result.provenance.time_unit),
        "share of runs stopped",
        note,
        [],
    )


def scan(result: Any, names: Names, time: float | None, ode: Any, ax: Any) -> Any:
    """The response along the first axis, with a curve for each value of a second."""
    ax, index = _axes(ax), time_index(result.time, time)
    (swept, labels), *others = result._axes.items()
    if others[1:]:
        raise OptionError(
            "A scan of over two axes has no plot of its own. Draw it from to_xarray()."
        )
    x, names = labels[swept], _chosen(result, names)[: 1 if others and names is None else None]
    order, entries = np.argsort(x, kind="stable"), []
    levels = [f", {key} = {value:g}" for key, each in others for value in each[key]] or [""]
    for name in names:
        mean, sd = (
            part[..., index].reshape(len(x), -1)[order] for part in _mean_and_sd(result, name)
        )
        for k, level in enumerate(levels):
            line = _banded(
                ax,
                x[order],
                mean[:, k],
                sd[:, k],
                bool((mean >= 0).all()),
                marker="o",
                markersize=3.5,
            )
            entries.append((line, (name + level) if len(names) > 1 or not level else level[2:]))
    if ode is not None:
        for name in names:
            curves = ode[name].mean(axis=-2)[..., time_index(ode.time, result.time[index])]
            lines = ax.plot(x[order], curves.reshape(len(x), -1)[order], **_ODE)
        entries.append((lines[0], "rate equations"))
    if len(x) > 2 and x.min() > 0 and x.max() > 20 * x.min() and np.median(x) < 0.3 * x.max():
        ax.set_xscale("log")
    note = f"mean ± one deviation of {result.runs:,} runs, at time {result.time[index]:g}"
    across = _with_unit(swept, result.provenance.units.get(swept, ""))
    return _finish(ax, result, across, _value_label(result, names), note, entries)


def sensitivities(result: Any, names: Names, ax: Any) -> Any:
    ax, entries = _axes(ax), []
    for name in _chosen(result, names):
        for parameter, derivative in result.derivative[name].items():
            line = _banded(ax, result.time, derivative, 2 * result.sem[name][parameter])
            entries.append((line, f"d {name} / d {parameter}"))
    ax.axhline(0, color="0.7", linewidth=0.8, zorder=0)
    time, note = (
        _with_unit("time", result.provenance.time_unit),
        f"± two standard errors, {result.runs:,} runs",
    )
    return _finish(ax, result, time, "derivative of the mean", note, entries)
