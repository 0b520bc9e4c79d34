"""Telling rows that follow cells over time from rows whose numbers are merely used again.

A key is a column, or several, that tells apart the rows of one time. Each row is paired with the
next that has its key. If the rows are different cells, the two counts of a pair are independent.
"""

import itertools
import re
from collections.abc import Iterator, Mapping

import numpy as np

from ...errors import OptionError, listing
from ...projection.arrays import Array, Mask, Places

_FALSE_ALARMS = 1e-4  # of tables with independent rows
_STRONG, _SUSPECT = 0.5, 2.0  # a correlation and its z-score, that suffice under a name like `cell`
_LIKE_A_CELL = re.compile(
    r"cell|track|trace|traj|lineage|particle|object|individual|subject|label|"
    r"(?<![a-z])(id|uid|run|roi)(?![a-z])|(?-i:[a-z]I[Dd]$)",
    re.IGNORECASE,
)
_BLOCK = 8  # rows that count as one time, where each has a time of its own
_IN_A_BATCH = 4  # cells, at least
_MOST_COLUMNS = 12  # that are tried as the second of a key


def refuse_traces(
    labels: Mapping[str, Places], conditions: Places, times: Array, seen: Array
) -> None:
    """`labels` numbers the values of each unused column, with -1 for none. All are by row."""
    from scipy.special import ndtri

    rows = _Rows(conditions, times)
    pairs = {columns: found for columns, found in _keys(labels, rows) if len(found[0])}
    for columns, (first, second) in pairs.items():
        is_named = any(_LIKE_A_CELL.search(each) for each in columns)
        sure = -ndtri(_FALSE_ALARMS / len(pairs) / seen.shape[1])
        cells = len(first) - int(np.isin(first, second).sum())
        if is_named and cells == 1 and len(first) == len(times) - 1 > 1:
            raise _refusal(columns, "each time has one row, and all have the same value there")
        blocks = rows.blocks(cells)
        batches = [own for own in labels.values() if 0 < own.max() < cells / _IN_A_BATCH]
        for values in seen.T:
            r, z = _correlation(values, first, second, blocks)
            if not (z > sure or (is_named and r > _STRONG and z > _SUSPECT)):
                continue
            # Replicates differ, and so correlate numbers that each uses again at every time.
            within = (
                _correlation(values, first, second, _joined(blocks, each)) for each in batches
            )
            if all(own_r > r / 2 or own_z > sure for own_r, own_z in within):
                raise _refusal(columns, f"from one time to the next, they correlate by {r:.2f}")


def _joined(*labels: Places | Array) -> Places:
    """A number for each combination, in their order."""
    key = np.zeros(len(labels[0]), np.int64)
    for each in labels:
        key = np.unique(
            key * len(key) + np.unique(each, return_inverse=True)[1], return_inverse=True
        )[1]
    return key


class _Rows:
    """A moment is a time in one condition. They are numbered in order."""

    def __init__(self, conditions: Places, times: Array) -> None:
        self.conditions = conditions
        self.moments = _joined(conditions, times)
        self.are_own = (
            np.median(np.bincount(self.moments)) < 2
        )  # as when each cell has a time stamp

    def blocks(self, cells: int) -> Places:
        """The rows of a block have much the same distribution."""
        if not self.are_own:
            return self.moments
        return _joined(self.conditions, self.moments // min(cells, _BLOCK))

    def paired(self, key: Places) -> tuple[Places, Places, int]:
        """(rows, the next with the same key, how many rows share their key and their moment)."""
        order = np.lexsort([self.moments, key])
        order = order[key[order] >= 0]
        is_twin = (np.diff(key[order]) == 0) & (np.diff(self.moments[order]) == 0)
        is_shared = np.append(is_twin, False) | np.append(False, is_twin)
        alone = order[~is_shared[: len(order)]]
        follows: Mask = (np.diff(key[alone]) == 0) & (np.diff(self.conditions[alone]) == 0)
        return alone[:-1][follows], alone[1:][follows], int(is_shared.sum())


def _keys(
    labels: Mapping[str, Places], rows: _Rows
) -> Iterator[tuple[tuple[str, ...], tuple[Places, Places]]]:
    """With their pairs. A number that starts again in each dish needs the dish's column too."""
    repeating = {n: own for n, own in labels.items() if 0 <= own.max() < (own >= 0).sum() - 1}
    by_variety = sorted((n for n in repeating if labels[n].max()), key=lambda n: labels[n].max())
    for name, own in repeating.items():
        is_named = bool(_LIKE_A_CELL.search(name))
        coarse = [n for n in by_variety if n != name and (is_named or labels[n].max() < own.max())]
        more = (itertools.combinations(coarse[: _MOST_COLUMNS // k], k) for k in (1, 2, 3))
        for others in itertools.chain([()], *more):
            key = _joined(own, *(labels[each] for each in others))
            first, second, shared = rows.paired(np.where(own < 0, -1, key))
            gaps = rows.moments[second] - rows.moments[first]
            if is_named and shared <= len(first) / 10:
                is_key = True
            elif rows.are_own:  # cells that are imaged in turn come back at even intervals
                is_key = len(gaps) >= 0.8 * len(own) and gaps.std() < 0.5 * gaps.mean() > 1
            else:  # another measurement may repeat too, but as often within a time as between two
                is_key = (gaps == 1).sum() >= max(len(own) / 4, 20 * shared)
            if is_key:
                yield (name, *others), (first, second)
            if is_key or not shared:
                break


def _ranks(values: Array, blocks: Places) -> Array:
    """Within each block, from -1/2 to 1/2."""
    import pandas as pd

    ranks, sizes = pd.Series(values).groupby(blocks).rank().to_numpy(), np.bincount(blocks)[blocks]
    return np.asarray((ranks - (sizes + 1) / 2) / sizes)


def _correlation(
    values: Array, first: Places, second: Places, blocks: Places
) -> tuple[float, float]:
    """(that of the pairs' ranks, its z-score)."""
    has = ~np.isnan(values[first] + values[second])
    u, v = (_ranks(values[rows[has]], blocks[rows[has]]) for rows in (first, second))
    if not (scale := float((u @ u) * (v @ v))):
        return 0.0, 0.0
    # The second variance keeps a few rare counts from deciding it. A block's ranks add up to 0.
    variance = max(scale / len(u), float(u**2 @ v**2))
    variance *= len(u) / (len(u) - len(np.unique(blocks[first[has]])))
    return float(u @ v / np.sqrt(scale)), float(u @ v / np.sqrt(variance))


def _refusal(columns: tuple[str, ...], evidence: str) -> OptionError:
    name = columns[0]
    return OptionError(
        f"The rows with one value of {listing(columns)} seem to follow one cell over time: "
        f"{evidence}. The likelihood takes rows to be independent, so intervals would be too "
        "narrow. Keep one row of each cell, at a time that is chosen at random. If the rows are "
        f"independent after all, say so with columns={{{name!r}: None}} (--column {name}=)."
    )
