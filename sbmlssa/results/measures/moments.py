"""The Fano factor and the correlation: over the runs at each time, and over all after a burn-in."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from ..accumulators import Array
from .blocks import Estimate, Found, blocks_of, groups_of, jackknifed


def _by_time(
    statistic: Callable[..., Array], terms: list[Array], units: NDArray[np.int64]
) -> Estimate:
    groups = groups_of(units)
    return jackknifed(statistic, *(np.array([t[g].sum(axis=0) for g in groups]) for t in terms))


def _pooled(
    statistic: Callable[..., Array], terms: list[Array], units: NDArray[np.int64], kept: slice
) -> Estimate:
    terms = [each[:, kept] for each in terms]
    blocks = blocks_of(units, terms[0].shape[1])
    return jackknifed(statistic, *(np.array([t[b].sum() for b in blocks]) for t in terms))


def fano(counts: Array, units: NDArray[np.int64], kept: slice) -> Found:
    """`counts` is (run, time). They are summed as gaps from their mean, which keeps the digits."""

    def around(centre: Array) -> tuple[Callable[..., Array], list[Array]]:
        def ratio(n: Array, gaps: Array, squares: Array) -> Array:
            return (squares - gaps**2 / n) / (n - 1) / (centre + gaps / n)

        return ratio, [np.ones_like(counts), counts - centre, (counts - centre) ** 2]

    centre = counts[:, kept].mean()
    ratio, terms = around(centre)
    mean = _pooled(lambda n, gaps, _: centre + gaps / n, terms, units, kept)
    statistics = {"Fano factor": _pooled(ratio, terms, units, kept), "mean": mean}
    return Found(_by_time(*around(counts.mean(axis=0)), units), statistics)


def _pearson(n: Array, x: Array, y: Array, xx: Array, yy: Array, xy: Array) -> Array:
    return (xy - x * y / n) / np.sqrt((xx - x**2 / n) * (yy - y**2 / n))


def _products(x: Array, y: Array) -> list[Array]:
    return [np.ones_like(x), x, y, x * x, y * y, x * y]


def correlation(x: Array, y: Array, units: NDArray[np.int64], kept: slice) -> Found:
    by_time = _by_time(_pearson, _products(x - x.mean(axis=0), y - y.mean(axis=0)), units)
    pooled = _products(x - x[:, kept].mean(), y - y[:, kept].mean())
    return Found(by_time, {"correlation": _pooled(_pearson, pooled, units, kept)})
