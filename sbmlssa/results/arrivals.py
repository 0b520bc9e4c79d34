"""Passage times from runs, some of which ended before they had arrived."""

import math

import numpy as np
from numpy.typing import NDArray

from ..errors import warn
from .accumulators import Array, pair_means
from .base import Output
from .grid import Axes
from .passage import TAIL_MATTERS, Curve, Passage

_FEWEST_LATE = 10  # arrivals, from which a tail is told without a warning
_UNLIKELY = 3.3  # deviations, or about 1 in 1,000


def passage_of(
    source: Output, stop_times: Array, time: Array, axes: Axes, numbers: NDArray[np.int64]
) -> Passage:
    """`stop_times` is (scanned axes..., run), with NaN for a run that never arrived."""
    pairs = numbers if source.provenance._paired else None
    found = [_curve(each, float(time[-1]), pairs) for each in stop_times.reshape(-1, len(numbers))]
    if doubts := [doubt for _, doubt in found if doubt]:
        where = f"At {len(doubts):,} of the scan's points, the" if axes else "The"
        warn(
            f"{where} mean passage time cannot be trusted: {doubts[0]}. Simulate for longer, or "
            "use passage_time(model, ...), which solves the master equation where it can."
        )
    return Passage(
        names=(),
        stats=source.stats,
        provenance=source.provenance,
        time=time,
        runs=len(numbers),
        _curves=[curve for curve, _ in found],
        _axes=axes,
    )


def _curve(stop_times: Array, t_end: float, pairs: NDArray[np.int64] | None) -> tuple[Curve, str]:
    """(it, any cause for doubt). The tail has the hazard of the later half of the arrivals."""
    is_left = np.isnan(stop_times)
    arrivals, spans = np.sort(stop_times[~is_left]), np.where(is_left, t_end, stop_times)
    knots = np.concatenate([[0.0], arrivals, [t_end]])
    arrived = np.append(np.arange(len(arrivals) + 1), len(arrivals)) / len(spans)
    least, since = float(spans.mean()), arrivals[len(arrivals) // 2 - 1] if len(arrivals) > 1 else 0
    exposure, is_late = np.maximum(spans - since, 0), ~is_left & (spans > since)
    if is_left.any() and not is_late.any():
        cause = f"{is_left.sum():,} runs were left, so all that is known is that it is over "
        cause += f"{least:.4g}"
        return Curve(knots, arrived, False, math.nan, math.nan, math.nan, math.nan, least), cause
    left, late = is_left.mean(), is_late.mean() or 1.0
    wait = exposure.mean() / late
    mean = least + left * wait
    influence = spans + is_left * wait + left / late * (exposure - wait * is_late)  # of each run
    units = influence if pairs is None else pair_means(influence, pairs)
    sem = float(units.std(ddof=1) / np.sqrt(len(units))) if len(units) > 1 else math.nan
    curve = Curve(knots, arrived, False, 1 / wait if wait else math.inf, math.nan, mean, sem, least)
    if not left:
        return curve, ""
    cause = _unsettled(exposure, is_late)
    if not cause and is_late.sum() < _FEWEST_LATE and left * wait > TAIL_MATTERS * mean:
        cause = f"its tail rests on {is_late.sum()} arrivals"
    return curve, cause if left * wait > TAIL_MATTERS * mean or "falling" in cause else ""


def _unsettled(exposure: Array, is_late: NDArray[np.bool_]) -> str:
    """With a constant hazard, arrivals are spread evenly over the time that runs were waiting."""
    ordered = np.sort(exposure)
    waited = ordered.cumsum() + ordered * np.arange(len(ordered) - 1, -1, -1)
    shares = waited[ordered.searchsorted(exposure[is_late])] / waited[-1]
    deviations = (shares.mean() - 0.5) * np.sqrt(12 * len(shares))
    # The time since the last arrival tells of a few runs that are stuck among many that were not.
    is_stalled = shares.max() ** len(shares) < 1e-3
    if deviations < -_UNLIKELY or is_stalled:
        return "the rate of arrival was still falling at the end, so some runs may never arrive"
    return "the rate of arrival was still rising at the end" if deviations > _UNLIKELY else ""
