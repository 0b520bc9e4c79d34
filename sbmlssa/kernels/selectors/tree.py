"""A complete binary tree of sums: O(log M) to choose and to update. It keeps the order."""

from ...native.language import Floats, Memory, Struct, hot, kernel, view
from ..core.structs import Run
from . import Selector


class Tree(Struct):
    sums: Floats  # node i has children 2i and 2i + 1
    leaves: int


@kernel
def _rebuild(s: Run) -> None:
    tree = view(s.own, Tree)
    for j in range(s.size):
        tree.sums[tree.leaves + j] = s.weights[j]
    for i in range(tree.leaves - 1, 0, -1):
        tree.sums[i] = tree.sums[2 * i] + tree.sums[2 * i + 1]


@hot
def _update(s: Run, j: int, weight: float) -> None:
    tree = view(s.own, Tree)
    i = tree.leaves + j
    s.weights[j] = tree.sums[i] = weight
    while i > 1:  # from the children, so that no error builds up
        weight += tree.sums[i ^ 1]
        i >>= 1
        tree.sums[i] = weight


@hot
def _total(s: Run) -> float:
    return view(s.own, Tree).sums[1]


@hot
def _pick(s: Run, u: float) -> int:
    tree = view(s.own, Tree)
    target, i = u * tree.sums[1], 1
    while i < tree.leaves:
        left = tree.sums[2 * i]
        right = target >= left
        target -= left * right
        i = 2 * i + right
    return i - tree.leaves if tree.sums[i] > 0.0 else -1


def _allocate(memory: Memory, size: int) -> object:
    leaves = 1 << max(size - 1, 1).bit_length()
    return memory.new(Tree, sums=memory.zeros(2 * leaves), leaves=leaves)


TREE = Selector(_rebuild, _update, _total, _pick, _allocate)
