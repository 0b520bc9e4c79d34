"""The order in which to eliminate a matrix's variables, and the entries that this fills in."""

import heapq
from typing import NamedTuple

import numpy as np

from ...model.network import Indices

_ALWAYS_DIRECT = 200_000  # multiplications for one factoring
_OPERATIONS_PER_ENTRY = 300  # beyond that, iterating is quicker


class Pattern(NamedTuple):
    """Variable i of the matrix is `order[i]` of the original."""

    order: Indices
    rows: Indices  # of the entries, sorted by row and then by column
    columns: Indices
    is_complete: bool  # whether it has room for all that elimination fills in
    operations: int  # of one factoring, if so


def elimination_pattern(size: int, rows: Indices, columns: Indices) -> Pattern:
    """For a matrix with these entries and a full diagonal. A small one often ends up dense."""
    diagonal = np.arange(size, dtype=np.int64)
    places = np.union1d(rows.astype(np.int64) * size + columns, diagonal * (size + 1))
    row, column = np.divmod(places, max(size, 1))
    budget = max(_ALWAYS_DIRECT, _OPERATIONS_PER_ENTRY * len(places))
    if found := _markowitz(size, row.tolist(), column.tolist(), budget):
        order, fill, operations = np.array(found[0], int), found[1], found[2]
        row, column = np.divmod(np.union1d(places, np.array(fill, np.int64)), max(size, 1))
    else:  # hubs go last, where dropping their fill does the least harm
        links = np.bincount(row, minlength=size) * np.bincount(column, minlength=size)
        order, operations = np.argsort(links, kind="stable"), 0
    rank = np.argsort(order)
    row, column = np.divmod(np.sort(rank[row] * size + rank[column]), max(size, 1))
    parts = (each.astype(np.int32) for each in (order, row, column))
    return Pattern(next(parts), next(parts), next(parts), found is not None, operations)


def _markowitz(
    size: int, rows: list[int], columns: list[int], budget: int
) -> tuple[list[int], list[int], int] | None:
    """Always take the variable that costs the least. None if that passes the budget.

    Returns (the order, row × size + column of each entry of the factors, the multiplications).
    """
    in_row: list[set[int]] = [set() for _ in range(size)]
    in_column: list[set[int]] = [set() for _ in range(size)]
    for row, column in zip(rows, columns, strict=True):
        if row != column:
            in_row[row].add(column)
            in_column[column].add(row)

    def cost(k: int) -> int:
        return len(in_row[k]) * len(in_column[k])

    heap = [(cost(k), k) for k in range(size)]
    heapq.heapify(heap)
    order: dict[int, None] = {}
    entries, operations = [], 0
    while heap:
        then, k = heapq.heappop(heap)
        if k in order or then != cost(k):
            continue
        operations += then
        if operations + then**1.5 / 3 > budget:  # it leaves a dense block of that cost
            return None
        order[k] = None
        for row in in_column[k]:
            in_row[row] |= in_row[k]
            in_row[row] -= {k, row}
            entries.append(row * size + k)
        for column in in_row[k]:
            in_column[column] |= in_column[k]
            in_column[column] -= {k, column}
            entries.append(k * size + column)
        for neighbour in in_row[k] | in_column[k]:
            heapq.heappush(heap, (cost(neighbour), neighbour))
    return list(order), entries, operations
