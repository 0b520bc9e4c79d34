"""A tree of sums in Huffman's shape, so that likely reactions lie near the root."""

from ...native.language import hot, kernel
from ...native.pointers import Floats, Ints
from ...native.structs import Scratch, fields_of
from ..core.method import MethodOptions, Workload
from ..core.run import Run
from .ordered import sort_descending
from .search import Search, Selector, over_channels


class Huffman(Search):
    """Nodes below `size` are the leaves, and the last node is the root."""

    sums: Floats
    parents: Ints
    children: Ints  # two for each node
    order: Scratch[Ints]
    picks: int = 0  # since the tree was shaped


@kernel
def _shape(run: Run, search: Huffman) -> None:
    """Build the tree anew, for the present weights."""
    size = search.size
    mean = 0.0
    for j in range(size):
        mean += search.weights[j] / size
    for j in range(size):  # a floor keeps reactions that are idle now from sinking too deep
        search.sums[j] = search.weights[j] + (mean / 64.0 if mean > 0.0 else 1.0)
    sort_descending(search.order, search.sums, size)
    leaf, joined = size - 1, size  # the lightest unused node of each of two sorted queues
    for node in range(size, 2 * size - 1):
        search.sums[node] = 0.0
        for side in range(2):
            if leaf >= 0 and (
                joined == node or search.sums[search.order[leaf]] <= search.sums[joined]
            ):
                child, leaf = search.order[leaf], leaf - 1
            else:
                child, joined = joined, joined + 1
            search.children[2 * node + side], search.parents[child] = child, node
            search.sums[node] += search.sums[child]
    for node in range(2 * size - 1):
        search.sums[node] = search.weights[node] if node < size else _sum_below(search, node)
    search.picks = 0


@hot
def _sum_below(search: Huffman, node: int) -> float:
    return search.sums[search.children[2 * node]] + search.sums[search.children[2 * node + 1]]


@hot
def _update(run: Run, search: Huffman, j: int, weight: float) -> None:
    search.weights[j] = search.sums[j] = weight
    while j < 2 * search.size - 2:
        j = search.parents[j]
        search.sums[j] = _sum_below(search, j)


@hot
def _total(run: Run, search: Huffman) -> float:
    if search.picks > 1024 + 32 * search.size:
        _shape(run, search)
    return search.sums[2 * search.size - 2] if search.size else 0.0


@hot
def _pick(run: Run, search: Huffman, u: float) -> int:
    node = 2 * search.size - 2
    search.picks += 1
    target = u * search.sums[node]
    while node >= search.size:
        left = search.sums[search.children[2 * node]]
        right = target >= left
        target -= left * right
        node = search.children[2 * node + right]
    return node if search.sums[node] > 0.0 else -1


def allocate(workload: Workload[MethodOptions]) -> Huffman:
    search = over_channels(workload)
    return Huffman(
        **fields_of(search),
        sums=Floats.zeros(2 * search.size),
        parents=Ints.zeros(2 * search.size),
        children=Ints.zeros(4 * search.size),
        order=Ints.zeros(search.size),
    )


HUFFMAN = Selector(Huffman, _shape, _update, _total, _pick)
