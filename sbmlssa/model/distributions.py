"""All that is known of each distribution that a formula can draw from, in one row."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from . import expr as ex
from .expr import Expr
from .functions import Value


class Distribution(NamedTuple):
    """A draw has its parameters, and may have a least and a greatest value after them."""

    parameters: int
    # From scipy.stats and the parameters. None if its values are whole numbers.
    in_scipy: Callable[..., Any] | None = None
    mean: Callable[..., Expr] | None = None  # only if it is linear in each parameter
    whole: Callable[..., Any] | None = None  # as `in_scipy`, for the others


def _first(first: Expr, *_: Expr) -> Expr:
    return first


# Kernels know each by its place. Those of the distrib package come first.
DISTRIBUTIONS = {
    "normal": Distribution(2, lambda stats, mean, sd: stats.norm(mean, sd), _first),
    "uniform": Distribution(
        2,
        lambda stats, a, b: stats.uniform(a, b - a),
        lambda a, b: ex.mul(ex.num(0.5), ex.add(a, b)),
    ),
    "bernoulli": Distribution(1, mean=_first, whole=lambda stats, p: stats.binom(1, p)),
    "binomial": Distribution(2, mean=ex.mul, whole=lambda stats, n, p: stats.binom(n, p)),
    "cauchy": Distribution(2, lambda stats, centre, scale: stats.cauchy(centre, scale)),
    "chisquare": Distribution(1, lambda stats, degrees: stats.chi2(degrees), _first),
    "exponential": Distribution(1, lambda stats, rate: stats.expon(0, 1 / rate)),
    "gamma": Distribution(2, lambda stats, shape, scale: stats.gamma(shape, 0, scale), ex.mul),
    "laplace": Distribution(2, lambda stats, centre, scale: stats.laplace(centre, scale), _first),
    "lognormal": Distribution(2, lambda stats, mean, sd: stats.lognorm(sd, 0, np.exp(mean))),
    "poisson": Distribution(1, mean=_first, whole=lambda stats, mean: stats.poisson(mean)),
    "rayleigh": Distribution(1, lambda stats, scale: stats.rayleigh(0, scale)),
    "geometric": Distribution(  # from 0 up, by its mean
        1, mean=_first, whole=lambda stats, mean: stats.nbinom(1, 1 / (1 + mean))
    ),
}


def mean_of(formula: Expr) -> Expr | None:
    """Over its draws. None unless that has a closed form."""

    def rule(current: Expr, found: list[Expr | None]) -> Expr | None:
        if not ex.contains(current, "draw"):
            return current
        drawn = [i for i, arg in enumerate(current.args) if ex.contains(arg, "draw")]
        if current.op in ("floor", "ceil"):
            return _mean_of_rounded(current)
        args = [each for each in found if each]
        if len(args) < len(found):
            return None
        if current.op == "draw":
            row = DISTRIBUTIONS[current.value[0]]
            return row.mean(*args) if row.mean and len(args) == row.parameters else None
        is_linear = current.op in ("add", "sub", "neg") or (current.op == "mul" and not drawn[1:])
        return current.rebuilt(args) if is_linear or (current.op, drawn) == ("div", [0]) else None

    return ex.fold(formula, rule)


def _mean_of_rounded(rounded: Expr) -> Expr | None:
    """SBML has no geometric distribution, and writes it as floor(exponential(rate))."""
    (draw,) = rounded.args
    if draw.op != "draw" or draw.value[0] != "exponential" or len(draw.args) > 1:
        return None
    if ex.contains(draw.args[0], "draw"):
        return None
    below = ex.div(ex.ONE, ex.sub(ex.node("exp", *draw.args), ex.ONE))
    return below if rounded.op == "floor" else ex.add(below, ex.ONE)


def quantile(kind: str, share: Value, *args: Value) -> Value:
    """Of a draw with these arguments, whose values are not whole numbers."""
    from scipy import stats

    row = DISTRIBUTIONS[kind]
    assert row.in_scipy
    frozen = row.in_scipy(stats, *map(np.asarray, args[: row.parameters]))
    low, high = map(frozen.cdf, args[row.parameters :]) if args[row.parameters :] else (0.0, 1.0)
    found: Value = frozen.ppf(low + share * (high - low))
    return found
