"""The figures of measures."""

from __future__ import annotations

import textwrap
from typing import TYPE_CHECKING

import numpy as np

from ..base import runs_text
from ..canvas import Canvas, with_unit
from ..drawing import Names, chosen, finish, unit_of
from ..sweeps import DOTS, Sweep
from .measure import Measure

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_SHOWS = {
    **{"spectrum": "power density", "fano": "Fano factor"},
    **dict.fromkeys(("periods", "peaks"), "probability density"),
}


def _across(measure: Measure, names: list[str]) -> str:
    unit = measure.provenance.time_unit
    if measure.kind == "peaks":
        units = {unit_of(measure, name) for name in names}
        return with_unit("peak height", units.pop() if len(units) == 1 else "")
    if measure.kind == "spectrum":
        return f"frequency (cycles per {unit or 'unit of time'})"
    return with_unit(measure.along, unit)


def _finish(canvas: Canvas, measure: Measure, x: str, y: str) -> Axes:
    since = measure._since() * (measure.along != "time" or bool(measure._axes))
    return finish(canvas, measure, x, y, f"{runs_text(measure.runs)}{since}, ± 2 s.e.")


def _explain(ax: Axes, reasons: list[str]) -> None:
    """Say why a figure is empty, unless something else is drawn in it."""
    if ax.patches or ax.texts or any(np.isfinite(each.get_ydata()).any() for each in ax.lines):
        return
    width = max(int(10 * ax.bbox.width / ax.figure.dpi), 24)
    text = "\n\n".join(textwrap.fill(each, width) for each in list(dict.fromkeys(reasons))[:3])
    ax.text(0.5, 0.5, text, transform=ax.transAxes, ha="center", va="center", fontsize="small")


def curves(canvas: Canvas, measure: Measure, names: Names) -> Axes:
    ax, names, reasons = canvas.ax, chosen(measure, names), []
    for name in names:
        pen, x = canvas.pen(name), measure.x[name]
        value, half = measure.value[name], 2 * measure.sem[name]
        if measure.runs == 1 and measure.along == "time":  # there is only the pooled number
            pooled = next(iter(measure.statistics[name].values()))
            x = np.array([measure.burn_ins[name], x[-1]])
            value, half = np.full(2, pooled.value), np.full(2, 2 * pooled.sem)
        if np.isnan(value).all() and measure.withheld[name]:
            canvas.name(canvas.line(x, value, pen), f"{name} (withheld)")
            reasons.append(str(measure.withheld[name]))
            continue
        if measure.kind in ("periods", "peaks"):
            edges = np.append(x, 2 * x[-1] - x[-2]) - (x[1] - x[0]) / 2
            canvas.name(canvas.bars(np.nan_to_num(value), edges, pen), name)
            ax.errorbar(
                x,
                value,
                [np.minimum(half, value), half],
                fmt="none",
                ecolor=pen["color"],
                elinewidth=0.8,
            )
            continue
        low = np.maximum(value - half, value / 10) if measure.kind == "spectrum" else value - half
        canvas.band(x, low, value + half, pen)
        canvas.name(canvas.line(x, value, pen), name)
    if len(reasons) == len(names):
        _explain(ax, reasons)
    elif measure.kind == "spectrum" and any((measure.value[name] > 0).any() for name in names):
        ax.set(xscale="log", yscale="log")
    elif measure.kind == "fano" or measure.kind.endswith("correlation"):
        ax.axhline(float(measure.kind == "fano"), color="0.7", linewidth=0.8, zorder=0)
    shows = _SHOWS.get(measure.kind, measure.kind.replace("_", "-"))
    return _finish(canvas, measure, _across(measure, names), shows)


def along_scan(canvas: Canvas, measure: Measure, names: Names, statistic: str) -> Axes:
    names, sweep = chosen(measure, names), Sweep(measure._axes)
    for name in names:
        value, sem = (
            sweep.curves(np.asarray(each)) for each in measure.statistics[name][statistic]
        )
        for k, label in enumerate(sweep.labels(name, is_alone=len(names) == 1)):
            pen = canvas.pen(name)
            label += " (withheld)" * bool(np.isnan(value[:, k]).all())
            canvas.name(canvas.line(sweep.x, value[:, k], pen, **DOTS), label)
            canvas.ax.errorbar(sweep.x, value[:, k], 2 * sem[:, k], fmt="none", ecolor=pen["color"])
    _explain(canvas.ax, [each for n in names for each in np.ravel(measure.withheld[n]) if each])
    of_what = {"periods": " of the period", "peaks": " of the peak height"}.get(measure.kind, "")
    return _finish(canvas, measure, sweep.across(canvas, measure), statistic + of_what)
