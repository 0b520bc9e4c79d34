"""The figures of a `Distribution`. Each draws on a canvas, and returns its Axes."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from ..errors import OptionError
from .accumulators import Array
from .canvas import Canvas
from .distribution import Distribution
from .drawing import Names, chosen, finish, time_label, value_label
from .planes import pair_of, shade

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_UNSEEN = 1e-5  # the mass at either end that gets no room on an axis
_MOST_BINS = 400


def _when(found: Distribution, index: int) -> str:
    time = found.time[index]
    if time == np.inf:
        return "the stationary distribution"
    return f"the distribution at time {time:g} {found.provenance.time_unit}".strip()


def _edges(values: Array, masses: Array) -> Array:
    """Of bins around the likely values. While there are few, each has one to itself."""
    order = np.argsort(values)
    upto = masses[order].cumsum()
    likely = np.unique(values[order][(upto > _UNSEEN) & (upto - masses[order] < 1 - _UNSEEN)])
    grain = np.diff(likely).min() if len(likely) > 1 else 1.0
    grain = 1.0 if (likely == np.floor(likely)).all() else grain
    grains = round((likely[-1] - likely[0]) / grain) + 1
    width = -(-grains // _MOST_BINS)
    return np.asarray(likely[0] + grain * (width * np.arange(-(-grains // width) + 1) - 0.5))


def _columns(found: Distribution, names: list[str], index: int) -> tuple[Array, list[Array]]:
    own = found._entries(index)
    return found._masses[own], [found._values[own, found._positions[name]] for name in names]


def _histogram(canvas: Canvas, found: Distribution, names: Names, index: int) -> Axes:
    """Heights are per unit, as in the histograms of runs."""
    names = chosen(found, names)
    masses, columns = _columns(found, names, index)
    for name, values in zip(names, columns, strict=True):
        shares, edges = np.histogram(values, _edges(values, masses), weights=masses)
        canvas.name(canvas.bars(shares / np.diff(edges), edges, canvas.pen(name)), name)
    across = value_label(found, names)
    return finish(canvas, found, across, "probability density", _when(found, index))


def _joint(canvas: Canvas, found: Distribution, names: Names, index: int) -> Axes:
    pair = pair_of(found, names)
    masses, columns = _columns(found, pair, index)
    edges = [_edges(each, masses) for each in columns]
    shares = np.histogramdd(columns, edges, weights=masses)[0]
    shade(canvas, pair, np.where(shares > _UNSEEN * shares.max(), shares, 0), edges)
    labels = [value_label(found, [name]) for name in pair]
    return finish(canvas, found, labels[0], labels[1], _when(found, index))


def _band(canvas: Canvas, found: Distribution, names: Names, index: int) -> Axes:
    if found.time[-1] == np.inf:
        raise OptionError("A stationary distribution has no course in time. Draw its histogram.")
    names = chosen(found, names)
    for name in names:
        pen = canvas.pen(name)
        canvas.name(canvas.banded_line(found.time, found.mean[name], found.sd[name], pen), name)
    note = "mean ± one deviation, from the master equation"
    return finish(canvas, found, time_label(found), value_label(found, names), note)


KINDS = {"histogram": _histogram, "joint": _joint, "band": _band}
