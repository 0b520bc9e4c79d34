"""What every selector is, and the state that they all have."""

from collections.abc import Callable
from typing import Generic, NamedTuple, TypeVar

from ...native.pointers import Floats
from ...native.structs import Fixed, Struct
from ..core.method import MethodOptions, Workload
from ..core.run import Run


class Search(Struct):
    """A selector's own state is a subclass."""

    size: Fixed[int]
    weights: Floats  # what it chooses by: rates, or their upper bounds
    floors: Floats  # by channel: the lower bounds
    total: float = 0.0
    drift: float = 0.0  # bounds the rounding error of `total`, in ulps of 1
    whole_box: Fixed[bool] = False  # when one species leaves its interval, all get new ones


S = TypeVar("S", bound=Search)


class Selector(NamedTuple, Generic[S]):
    """Four kernels.

    `pick` takes a uniform number, and never returns an index of weight zero. It may return -1 if
    rounding has left the total above the true sum, and the trial is then rejected.
    """

    state: type[S]
    rebuild: Callable[[Run, S], None]  # after all weights were written
    update: Callable[[Run, S, int, float], None]
    total: Callable[[Run, S], float]
    pick: Callable[[Run, S, float], int]


def over_channels(workload: Workload[MethodOptions]) -> Search:
    size = len(workload.program.process)
    return Search(size=size, weights=Floats.zeros(size), floors=Floats.zeros(size))
