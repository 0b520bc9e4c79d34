"""Choosing a channel in each lane, and applying its changes, without a branch.

A *masked* channel is compared in all lanes at once, and changes whole rows. That is quickest for a
few. The others are *searched*: they form groups, whose running sums do not wait for each other. The
lanes find their groups together, and then each finds its channel and looks up its changes.
"""

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from ..analysis.process.process import Process
from ..model import expr as ex
from ..model.expr import Expr
from .emitter import literal
from .vector_math import VectorEmitter

_SEARCH, _CHANGE = 40, 22  # operations for all lanes: to search, and to make one change
_MOST_IN_SMALL_GROUPS = 140
_ABREAST = 4  # lanes whose searches overlap, and fit in the registers
_NO_BRANCH = "!unpredictable !{}"
_CHOSEN = 2  # rows of the work area before the groups: each lane's group, and its place in that


class Division(NamedTuple):
    """Of the channels. It follows from the process alone, since it decides a seed's numbers."""

    masked: list[int]
    groups: list[list[int]]
    size: int  # a power of two; a group's last place is for no channel, in case of rounding
    changes: int  # the most that a searched channel has
    operations: int

    @property
    def work_rows(self) -> int:
        """The first group is for the lanes that have chosen a masked channel."""
        return _CHOSEN + (len(self.groups) + 1) * self.size


def _by_reactants(process: Process) -> np.ndarray:
    """The channels, with those side by side that read the same counts while a register has them."""
    first, second = process.channels.first, process.channels.second
    readers = np.bincount(np.r_[first, second])
    common = np.where(readers[first] > readers[second], first, second)
    return np.lexsort((common, first + second - common))


def divide(process: Process) -> Division:
    order = _by_reactants(process)
    counts = np.diff(process.channels.change_start)
    size = 8 if len(process) <= _MOST_IN_SMALL_GROUPS else 16

    def with_most(changes: int) -> Division:
        masked, searched = np.flatnonzero(counts > changes), order[counts[order] <= changes]
        groups = [searched[i : i + size - 1].tolist() for i in range(0, len(searched), size - 1)]
        cost = int((3 + counts[masked]).sum())
        cost += _SEARCH + _CHANGE * changes + 4 * len(groups) if groups else 0
        return Division(masked.tolist(), groups, size, changes, cost)

    return min(map(with_most, range(-1, 9)), key=lambda each: each.operations)


def firing_operations(process: Process) -> int:
    return divide(process).operations


class Firing:
    """Writes the sums of the rates, and later the firing. `rows` has the row of each count."""

    def __init__(
        self, emitter: VectorEmitter, process: Process, rows: Mapping[int, int], spare_row: int
    ) -> None:
        self._e = emitter
        self._channels = process.channels
        self._rows, self._spare_row = rows, spare_row
        self._division = divide(process)
        self._masked_sums: list[str] = []
        self._offsets: list[str] = []  # by group: the sum of all rates before it

    def total(self, rates: list[Expr], meanwhile: list[str]) -> str:
        """`meanwhile` has instructions that wait for each other, to be spread among these."""
        e, division = self._e, self._division
        shares = iter(np.array_split(meanwhile, len(rates) + 1))
        e.body += next(shares).tolist()
        total = e.number(0.0)
        for j in division.masked:
            e.body += next(shares).tolist()
            total = self._plus(total, rates[j])
            self._masked_sums.append(total)
        for g, group in enumerate(division.groups, 1):
            self._offsets.append(total)
            reached = e.number(0.0)  # so that no sum is −0, whose bits are out of order
            for place in range(division.size - 1):
                if place < len(group):
                    e.body += next(shares).tolist()
                    reached = self._plus(reached, rates[group[place]])
                e.store("%work", _CHOSEN + g * division.size + place, reached)
            total = e.binary("fadd", total, reached)
        return total

    def _plus(self, total: str, rate: Expr) -> str:
        e = self._e
        if rate.op != "mul":
            return e.binary("fadd", total, e.value(rate))
        return e.fma(e.value(ex.mul(*rate.args[:-1])), e.value(rate.args[-1]), total)

    @property
    def work_rows(self) -> int:
        return self._division.work_rows

    def begin(self, target: str) -> None:
        """Fire, in each lane, the first channel whose running sum is above the target.

        For a searched one, this only leaves in the work area what `finish` needs.
        """
        if self._division.groups:
            self._find_groups(target)
        self._fire_masked(target)

    def finish(self, pack: str, work: str) -> None:
        if self._division.groups:
            self._fire_searched(pack, self._find_places(work))

    def _changes(self, j: int) -> list[tuple[int, float]]:
        """(row, amount)"""
        channels = self._channels
        entries = range(channels.change_start[j], channels.change_start[j + 1])
        return [(self._rows[channels.change_slot[k]], channels.change_by[k]) for k in entries]

    def _fire_masked(self, target: str) -> None:
        e, counts, before = self._e, dict[int, str](), "zeroinitializer"
        for j, reached in zip(self._division.masked, self._masked_sums, strict=True):
            below = e.compare("olt", target, reached)
            chosen, before = e.logic("xor", below, before), below
            for row, amount in self._changes(j):
                count = counts.get(row) or e.load("%pack", row)
                counts[row] = e.add_where(chosen, count, amount)
        for row, count in counts.items():
            e.store("%pack", row, count)

    def _picked(self, values: list[str], bits: list[str]) -> str:
        """In each lane, values[i], where i has those bits; infinity if there is no such value."""
        if not values or not bits:
            return values[0] if values else self._e.number(math.inf)
        half = 1 << (len(bits) - 1)
        low, high = (self._picked(each, bits[1:]) for each in (values[:half], values[half:]))
        return self._e.select(bits[0], high, low)

    def _find_groups(self, target: str) -> None:
        e, row_bytes = self._e, 8 * self._e.width
        start = "<" + ", ".join(f"i64 {8 * lane}" for lane in range(e.width)) + ">"
        offsets, passed = [e.number(0.0), *self._offsets], list[str]()
        offset, stride = offsets[0], 1 << (len(self._offsets).bit_length() - 1)
        while stride:  # a binary search
            probe = self._picked(offsets[stride :: 2 * stride], passed)
            passed.append(e.compare("ole", probe, target))
            offset = e.select(passed[-1], probe, offset)
            later = e.word("add", start, stride * self._division.size * row_bytes)
            start = e.emit(f"select {e.truth} {passed[-1]}, {e.words} {later}, {e.words} {start}")
            stride //= 2
        left = e.as_words(e.intrinsic("fabs", e.binary("fsub", target, offset)))
        e.store("%work", 0, start, e.words)
        e.store("%work", 1, left, e.words)

    def _tables(self, k: int) -> tuple[str, str]:
        """By place in the groups: the row of its k-th change, in bytes, and the amount."""
        division = self._division
        entries = [(self._spare_row, 0.0)] * (division.work_rows - _CHOSEN)
        for g, group in enumerate(division.groups, 1):
            for place, changes in enumerate(map(self._changes, group), g * division.size):
                entries[place] = changes[k] if k < len(changes) else entries[place]
        module, row_bytes = self._e.module, 8 * self._e.width
        return (
            module.constant("i32", [str(row * row_bytes) for row, _ in entries]),
            module.constant("double", [literal(amount) for _, amount in entries]),
        )

    def _at(self, base: str, offset: object, kind: str = "i8") -> str:
        return self._e.emit(f"getelementptr {kind}, ptr {base}, i64 {offset}")

    def _find_places(self, work: str) -> list[str]:
        """Numbers that are not negative are in the order of their bits, so this uses integers."""
        e, at, row_bytes = self._e, self._at, 8 * self._e.width
        found = []
        for first in range(0, e.width, _ABREAST):
            lanes = range(first, min(first + _ABREAST, e.width))
            places, lefts = (
                [e.emit(f"load volatile i64, ptr {at(work, row + 8 * lane)}") for lane in lanes]
                for row in (0, row_bytes)
            )
            stride = self._division.size // 2
            while stride:
                sums = at(work, (_CHOSEN + stride - 1) * row_bytes)
                for i, (place, left) in enumerate(zip(places, lefts, strict=True)):
                    reached = e.emit(f"load i64, ptr {at(sums, place)}")
                    passed = e.emit(f"icmp uge i64 {left}, {reached}")
                    later = e.emit(f"add i64 {place}, {stride * row_bytes}")
                    places[i] = e.emit(
                        f"select i1 {passed}, i64 {later}, i64 {place}, {_NO_BRANCH}"
                    )
                stride //= 2
            found += [e.emit(f"lshr i64 {each}, {row_bytes.bit_length() - 1}") for each in places]
        return found

    def _fire_searched(self, pack: str, places: list[str]) -> None:
        e, at = self._e, self._at
        for rows, amounts in map(self._tables, range(self._division.changes)):
            for lane, place in enumerate(places):
                row = e.emit(f"load i32, ptr {at(rows, place, 'i32')}")
                amount = e.emit(f"load double, ptr {at(amounts, place, 'double')}")
                count = at(at(pack, 8 * lane), e.emit(f"zext i32 {row} to i64"))
                changed = e.emit(f"fadd double {e.emit(f'load double, ptr {count}')}, {amount}")
                e.body.append(f"store double {changed}, ptr {count}")
