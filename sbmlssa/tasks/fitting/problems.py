"""A fit's intervals, and what its user should know to read them."""

from collections.abc import Iterator

import numpy as np

from .fitting import Fitted
from .objectives import MeanObjective
from .space import Space

_ON_BOUND = 1e-3  # on the search's scale


def intervals_of(fitted: Fitted, space: Space) -> dict[str, tuple[float, float]]:
    places = np.reshape([each.place for each in fitted.ends], (-1, 2))
    is_bound = np.reshape([each.is_bound for each in fitted.ends], (-1, 2))
    ends = np.transpose([list(space.values(each).values()) for each in places.T])
    pairs = np.where(is_bound, space.ranges, ends).tolist()
    return {name: (low, high) for name, (low, high) in zip(space.names, pairs, strict=True)}


def problems_of(fitted: Fitted, space: Space) -> Iterator[str]:
    best, (low, high) = fitted.best, space.bounds
    for k, name in enumerate(space.names):
        below, above = fitted.ends[2 * k : 2 * k + 2]
        if lost := [side for side, each in enumerate((below, above)) if each.is_lost]:
            for side in lost:
                last = space.values((below, above)[side].last)[name]
                yield (
                    f"The profile of {name!r} cannot be followed beyond {last:.4g}, where the "
                    "model fails or takes too much work. So its interval is taken to the bound, "
                    f"{space.ranges[k, side]:g}."
                )
        elif below.is_bound and above.is_bound:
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
    if isinstance(fitted.objective, MeanObjective) and (bias := fitted.objective.bias) > 1:
        yield (
            "The rate equations were shown to be right to 0.1%, but the data's errors are smaller "
            f"still. So the intervals allow for {np.hypot(1, bias):.3g} times those errors."
        )
    if fitted.rivals:
        yield (
            f"The data cannot tell this optimum from another, at {space.shown(fitted.rivals[0])}. "
            "The intervals span both. Narrow the ranges to choose."
        )
