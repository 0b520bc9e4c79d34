"""A tree of running sums, sixteen to a node, searched and updated without branches.

Weights are upper bounds, so they may be rounded up to whole ticks. All sums are then exact, and
adding differences to them never drifts.
"""

import numpy as np

from ...arithmetic import ceil_div
from ...native.language import add_after, count_at_most, hot, kernel, offset
from ...native.pointers import Floats, Ints
from ...native.structs import Fixed, Struct

FEWEST_TICKS, MOST_TICKS = 2.0**22, 2.0**52


class WideTree(Struct):
    sums: Floats  # each node holds, for each child, the ticks of the children before it
    level_start: Fixed[Ints]  # root first, and one more for the end
    depth: Fixed[int]
    total: float = 0.0
    peak: float = 0.0  # the largest total since the last rebuild
    scale: float = 1.0  # ticks for a rate of 1
    tick: float = 0.0  # its inverse


@hot
def descend(tree: WideTree, target: float) -> tuple[int, float]:
    """The leaf that holds tick `target`, and how far into the leaf that is."""
    leaf = 0
    for level in range(tree.depth):
        node = offset(tree.sums, tree.level_start[level] + 16 * leaf)
        child = count_at_most(node, 1.0, target) - 1
        target -= node[child]
        leaf = 16 * leaf + child
    return leaf, target


@hot
def add(tree: WideTree, leaf: int, ticks: float) -> None:
    """To a leaf's weight."""
    tree.total += ticks
    tree.peak = max(tree.peak, tree.total)
    for level in range(tree.depth - 1, -1, -1):
        add_after(offset(tree.sums, tree.level_start[level] + (leaf & ~15)), leaf & 15, ticks)
        leaf >>= 4


@hot
def leaves(tree: WideTree) -> Floats:
    return offset(tree.sums, tree.level_start[tree.depth - 1])


@kernel
def accumulate(tree: WideTree, count: int) -> None:
    """Turn `count` weights, written to `leaves`, into the whole tree."""
    for level in range(tree.depth - 1, -1, -1):
        start = tree.level_start[level]
        nodes = (tree.level_start[level + 1] - start) >> 4
        for node in range(nodes):
            total = 0.0
            for i in range(16 * node, 16 * node + 16):
                weight = tree.sums[start + i] if i < count else 0.0
                tree.sums[start + i] = total
                total += weight
            if level:
                tree.sums[tree.level_start[level - 1] + node] = total
            tree.total = tree.peak = total
        count = nodes


def allocate(size: int) -> WideTree:
    nodes = [max(ceil_div(size, 16), 1)]  # on each level, from the leaves up
    while nodes[-1] > 1:
        nodes.append(ceil_div(nodes[-1], 16))
    starts = 16 * np.cumsum([0, *reversed(nodes)])
    return WideTree(sums=Floats.zeros(starts[-1]), level_start=Ints.of(starts), depth=len(nodes))
