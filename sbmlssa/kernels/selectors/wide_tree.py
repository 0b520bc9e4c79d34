"""A tree of running sums, sixteen to a node, searched and updated without branches.

Weights are upper bounds, so they may be rounded up to whole ticks. All sums are then exact, and
adding differences to them never drifts.
"""

import numpy as np

from ...native.language import (
    Floats,
    Ints,
    Memory,
    Struct,
    add_after,
    count_at_most,
    hot,
    kernel,
    offset,
)

FEWEST_TICKS, MOST_TICKS = 2.0**22, 2.0**52


class WideTree(Struct):
    sums: Floats  # each node holds, for each child, the ticks of the children before it
    level_start: Ints  # root first, and one more for the end
    depth: int
    total: float
    peak: float  # the largest total since the last rebuild
    scale: float  # ticks for a rate of 1
    tick: float  # its inverse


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


def allocate(memory: Memory, size: int) -> object:
    nodes = [max(-(-size // 16), 1)]
    while nodes[-1] > 1:
        nodes.append(-(-nodes[-1] // 16))
    starts = 16 * np.cumsum([0, *reversed(nodes)])
    sums = memory.zeros(int(starts[-1]))
    return memory.new(WideTree, sums=sums, level_start=starts, depth=len(nodes), scale=1.0)
