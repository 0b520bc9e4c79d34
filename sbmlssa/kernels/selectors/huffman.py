"""A tree of sums in Huffman's shape, so that likely reactions lie near the root."""

from ...native.language import Floats, Ints, Memory, Struct, hot, kernel, view
from ..core.structs import Run
from . import Selector
from .ordered import sort_descending


class Huffman(Struct):
    """Nodes below `size` are the leaves, and the last node is the root."""

    sums: Floats
    parents: Ints
    children: Ints  # two for each node
    order: Ints
    picks: int  # since the tree was shaped


@kernel
def _shape(s: Run) -> None:
    tree, size = view(s.own, Huffman), s.size
    mean = 0.0
    for j in range(size):
        mean += s.weights[j] / size
    for j in range(size):  # a floor keeps reactions that are idle now from sinking too deep
        tree.sums[j] = s.weights[j] + (mean / 64.0 if mean > 0.0 else 1.0)
    sort_descending(tree.order, tree.sums, size)
    leaf, joined = size - 1, size  # the lightest unused node of each of two sorted queues
    for node in range(size, 2 * size - 1):
        tree.sums[node] = 0.0
        for side in range(2):
            if leaf >= 0 and (joined == node or tree.sums[tree.order[leaf]] <= tree.sums[joined]):
                child, leaf = tree.order[leaf], leaf - 1
            else:
                child, joined = joined, joined + 1
            tree.children[2 * node + side], tree.parents[child] = child, node
            tree.sums[node] += tree.sums[child]
    for node in range(2 * size - 1):
        tree.sums[node] = s.weights[node] if node < size else _sum_below(tree, node)
    tree.picks = 0


@hot
def _sum_below(tree: Huffman, node: int) -> float:
    return tree.sums[tree.children[2 * node]] + tree.sums[tree.children[2 * node + 1]]


@hot
def _update(s: Run, j: int, weight: float) -> None:
    tree = view(s.own, Huffman)
    s.weights[j] = tree.sums[j] = weight
    while j < 2 * s.size - 2:
        j = tree.parents[j]
        tree.sums[j] = _sum_below(tree, j)


@hot
def _total(s: Run) -> float:
    tree = view(s.own, Huffman)
    if tree.picks > 1024 + 32 * s.size:
        _shape(s)
    return tree.sums[2 * s.size - 2] if s.size else 0.0


@hot
def _pick(s: Run, u: float) -> int:
    tree, node = view(s.own, Huffman), 2 * s.size - 2
    tree.picks += 1
    target = u * tree.sums[node]
    while node >= s.size:
        left = tree.sums[tree.children[2 * node]]
        right = target >= left
        target -= left * right
        node = tree.children[2 * node + right]
    return node if tree.sums[node] > 0.0 else -1


def _allocate(memory: Memory, size: int) -> object:
    links = {name: memory.zeros(4 * size, "i4") for name in ("parents", "children", "order")}
    return memory.new(Huffman, sums=memory.zeros(2 * size), **links)


HUFFMAN = Selector(_shape, _update, _total, _pick, _allocate)
