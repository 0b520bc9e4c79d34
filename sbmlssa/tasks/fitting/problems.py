"""A fit's intervals, and what its user should know before trusting it."""

from collections.abc import Iterator

import numpy as np

from ...errors import listing
from ...projection.arrays import Array
from .fitting import Fitted
from .space import Space

_ON_BOUND = 1e-3  # on the search's scale


def intervals_of(fitted: Fitted, space: Space) -> dict[str, tuple[float, float]]:
    """They take in any other optimum that fits about as well."""
    points = np.array([fitted.best.point, *_rivals(fitted)])
    low, high = np.reshape([each.place for each in fitted.ends], (-1, 2)).T
    lows, highs = (
        space.values(np.minimum(low, points.min(axis=0))),
        space.values(np.maximum(high, points.max(axis=0))),
    )
    for k, name in enumerate(space.names):
        lows[name] = float(space.ranges[k, 0]) if fitted.ends[2 * k].is_bound else lows[name]
        highs[name] = float(space.ranges[k, 1]) if fitted.ends[2 * k + 1].is_bound else highs[name]
    return {name: (lows[name], highs[name]) for name in space.names}


def _rivals(fitted: Fitted) -> list[Array]:
    low, high = np.reshape([each.place for each in fitted.ends], (-1, 2)).T
    limit, slack = fitted.objective.limit(fitted.best.squares, len(low)), 0.05 * (high - low)
    rivals = (each.point for each in fitted.optima if each.squares < limit)
    return [each for each in rivals if ((each < low - slack) | (each > high + slack)).any()]


def problems_of(fitted: Fitted, space: Space) -> Iterator[str]:
    best, (low, high) = fitted.best, space.bounds
    if not best.is_converged:
        yield (
            "The fit did not converge, so its values may not be the best. Fit again from its "
            "model, narrow the ranges, or fit fewer parameters."
        )
    for k, name in enumerate(space.names):
        below, above = fitted.ends[2 * k : 2 * k + 2]
        if below.is_bound and above.is_bound:
            yield (
                f"The data cannot identify {name!r}: it fits about as well all over its range. "
                "Hold it at a known value, or measure something that depends on it."
            )
        elif min(best.point[k] - low[k], high[k] - best.point[k]) < _ON_BOUND:
            side = int(best.point[k] - low[k] > high[k] - best.point[k])
            yield (
                f"{name!r} ends on its {('lower', 'upper')[side]} bound, "
                f"{space.ranges[k, side]:g}. Widen its range, unless it cannot be beyond that."
            )
        elif below.is_bound or above.is_bound:
            side = int(above.is_bound)
            yield (
                f"The data cannot identify {name!r} from {('below', 'above')[side]}: its interval "
                f"runs into the bound {space.ranges[k, side]:g}. Widen its range, or take the "
                "other end alone."
            )
    unsure = [space.names[k // 2] for k, each in enumerate(fitted.ends) if not each.is_sure]
    if unsure and best.is_converged:
        yield (
            f"The interval of {listing(dict.fromkeys(unsure))} may be too narrow: the search for "
            "its end did not converge, or the model failed there."
        )
    if rivals := _rivals(fitted):
        shown = ", ".join(
            f"{name} = {value:.4g}" for name, value in space.values(rivals[0]).items()
        )
        yield (
            f"The data cannot tell this optimum from another, at {shown}. The intervals reach to "
            "that one, but may go on beyond it. Narrow the ranges to choose."
        )
