"""A complete binary tree of sums: O(log M) to choose and to update. It keeps the order."""

from ...native.language import hot, kernel
from ...native.pointers import Floats
from ...native.structs import Fixed, fields_of
from ..core.method import MethodOptions, Workload
from ..core.run import Run
from .search import Search, Selector, over_channels


class Tree(Search):
    sums: Floats  # node i has children 2i and 2i + 1
    leaves: Fixed[int]


@kernel
def _rebuild(run: Run, search: Tree) -> None:
    for j in range(search.size):
        search.sums[search.leaves + j] = search.weights[j]
    for i in range(search.leaves - 1, 0, -1):
        search.sums[i] = search.sums[2 * i] + search.sums[2 * i + 1]


@hot
def _update(run: Run, search: Tree, j: int, weight: float) -> None:
    i = search.leaves + j
    search.weights[j] = search.sums[i] = weight
    while i > 1:  # from the children, so that no error builds up
        weight += search.sums[i ^ 1]
        i >>= 1
        search.sums[i] = weight


@hot
def _total(run: Run, search: Tree) -> float:
    return search.sums[1]


@hot
def _pick(run: Run, search: Tree, u: float) -> int:
    target, i = u * search.sums[1], 1
    while i < search.leaves:
        left = search.sums[2 * i]
        right = target >= left
        target -= left * right
        i = 2 * i + right
    return i - search.leaves if search.sums[i] > 0.0 else -1


def allocate(workload: Workload[MethodOptions]) -> Tree:
    search = over_channels(workload)
    leaves = 1 << max(search.size - 1, 1).bit_length()
    return Tree(**fields_of(search), sums=Floats.zeros(2 * leaves), leaves=leaves)


TREE = Selector(Tree, _rebuild, _update, _total, _pick)
