"""A fit from beginning to end: the best optimum, and then its intervals."""

from typing import NamedTuple

import numpy as np

from ...errors import LimitError
from ...projection.arrays import Array
from .descent import Optimum
from .multistart import BETTER, Multistart
from .objectives import Objective
from .profiles import End, Profile
from .space import Space
from .stages import Stages

_MOST_ROUNDS = 12
_BEYOND = 0.02  # of an interval's width: an optimum that is so far outside it is another one


class Fitted(NamedTuple):
    best: Optimum
    ends: list[End]  # by parameter, low then high
    rivals: list[Array]  # other optima that fit about as well, and that the ends take in
    starts: int
    found: int  # the starts that ended at the best
    log_likelihood: float
    objective: Objective


def fitted(stages: Stages, own: Array, starts: int | None, seed: int) -> Fitted:
    """`own` is the point of the model's values. A profile may send the search back to work."""
    multistart, has_worked_more = Multistart(stages, own, seed, starts), False
    for _ in range(_MOST_ROUNDS):
        best = multistart.search()
        ends, rivals, lowest = _ends(stages, best, [*multistart.reached, *multistart.others])
        if lowest.squares < best.squares - BETTER * stages.search.rise(best.squares):
            multistart.others += stages.descended([lowest.lowest])
        elif multistart.improves(_blind_lines(stages.space, ends)):
            continue
        elif any(stages.mends(each.last, is_best=False) for each in ends):
            multistart.renew()
        elif any(each.is_blocked for each in ends) and not has_worked_more:
            has_worked_more = True
            stages.works_more()
        else:
            evidence = len(multistart.reached), multistart.found
            total = stages.log_likelihood(best.point)
            return Fitted(best, ends, rivals, *evidence, total, stages.objective)
    raise LimitError(
        f"The fit did not settle: {_MOST_ROUNDS} times, the search for its intervals led to a "
        f"better optimum, last near {stages.space.shown(best.point)}. Narrow the ranges, or fit "
        "fewer parameters."
    )


def _blind_lines(space: Space, ends: list[End]) -> list[tuple[Array, int]]:
    """(point, parameter) for each one that hardly matters, at the ends of the others' intervals.

    A pulse at the wrong time is fitted with no height, and then no scan of its time can find it.
    """
    low, high = space.bounds
    widths = np.diff(np.reshape([each.place for each in ends], (-1, 2)))[:, 0]
    blind = np.flatnonzero(widths > (high - low) / 2).tolist()
    return [(each.last, k) for k in blind for j, each in enumerate(ends) if j // 2 != k]


def _ends(
    stages: Stages, best: Optimum, optima: list[Optimum]
) -> tuple[list[End], list[Array], End]:
    """(the ends, the rivals whose own profiles reach them, the end that met the lowest point)."""
    sides = [(k, side) for k in range(len(best.point)) for side in (-1, 1)]
    ends = stages.ends([Profile(best, *each, best.squares) for each in sides])
    limit = best.squares + stages.search.rise(best.squares)
    left, met, rivals = [each for each in optima if each.squares < limit], list(ends), []
    while left:
        low, high = np.reshape([each.place for each in ends], (-1, 2)).T
        points = np.array([each.point for each in left])
        beyond = (np.maximum(low - points, points - high) / (high - low + 1e-300)).max(axis=1)
        if beyond.max() <= _BEYOND:
            break
        rival = left.pop(int(beyond.argmax()))
        rivals.append(rival.point)
        met += (own := stages.ends([Profile(rival, *each, best.squares) for each in sides]))
        ends = [
            new if side * (new.place - old.place) > 0 else old
            for (_, side), old, new in zip(sides, ends, own, strict=True)
        ]
    return ends, rivals, min(met, key=lambda each: each.squares)
