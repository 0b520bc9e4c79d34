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
_WRITTEN_OUT = 3  # levels, which then need no loop


class WideTree(Struct):
    sums: Floats  # each node holds, for each child, the ticks of the children before it
    level_start: Fixed[Ints]  # root first, and one more for the end
    depth: Fixed[int]
    leaves: Fixed[Floats]  # the last three levels of `sums`
    twigs: Fixed[Floats]
    branches: Fixed[Floats]
    total: float = 0.0
    peak: float = 0.0  # the largest total since the last rebuild
    scale: float = 1.0  # ticks for a rate of 1
    tick: float = 0.0  # its inverse


@hot
def _child(sums: Floats, node: int, target: float) -> tuple[int, float]:
    place = 16 * node + count_at_most(offset(sums, 16 * node), 1.0, target) - 1
    return place, target - sums[place]


@hot
def descend(tree: WideTree, target: float) -> tuple[int, float]:
    """The leaf that holds tick `target`, and how far into the leaf that is."""
    node = 0
    if tree.depth > 1:
        if tree.depth > 2:
            for level in range(tree.depth - _WRITTEN_OUT):
                node, target = _child(offset(tree.sums, tree.level_start[level]), node, target)
            node, target = _child(tree.branches, node, target)
        node, target = _child(tree.twigs, node, target)
    return _child(tree.leaves, node, target)


@hot
def _add_at(sums: Floats, place: int, ticks: float) -> None:
    add_after(offset(sums, place & ~15), place & 15, ticks)


@hot
def add(tree: WideTree, leaf: int, ticks: float) -> None:
    """To a leaf's weight."""
    tree.total += ticks
    tree.peak = max(tree.peak, tree.total)
    _add_at(tree.leaves, leaf, ticks)
    if tree.depth > 1:
        _add_at(tree.twigs, leaf >> 4, ticks)
        if tree.depth > 2:
            _add_at(tree.branches, leaf >> 8, ticks)
            for level in range(tree.depth - _WRITTEN_OUT):
                place = leaf >> 4 * (tree.depth - 1 - level)
                _add_at(offset(tree.sums, tree.level_start[level]), place, ticks)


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
    sums = Floats.zeros(starts[-1])
    leaves, twigs, branches = (
        Floats(sums.array[starts[max(len(nodes) - up, 0)] :]) for up in range(1, _WRITTEN_OUT + 1)
    )
    return WideTree(
        sums=sums,
        level_start=Ints.of(starts),
        depth=len(nodes),
        leaves=leaves,
        twigs=twigs,
        branches=branches,
    )
