"""RSSA on factored bounds: the fastest method here for all but small models run many times.

Only rows have bounds. One uniform number picks a row by its bound, and what is left of that number
is then laid against the row's true propensities: it lands on a reaction, which fires, or beyond
them all, which is a rejection. Species in many reactions get wide intervals, and so seldom matter.
"""

from typing import Any

import numpy as np

from ...analysis.layout import SPARE
from ..boxes import is_outside, loosest, note_blame, note_exit, set_all_intervals, set_interval
from ..factors import LONG, Factors, Move, Row, apply, build_factors, load_constants, partial, scan
from ..native import INF, Memory, bits_of, cold, from_bits, hot, kernel, view
from ..program import Program
from ..random import exponential, uniform
from ..rates import TIMED, fail, law_bounds, propensity
from ..rejection import is_long_streak
from ..selectors import wide_tree
from ..selectors.wide_tree import FEWEST_TICKS, MOST_TICKS
from ..steps import accepts, move_to, proceeds, shrink_to_points
from ..structs import BAD_BOUND, RESTART, RETIME, Run

_LONGEST_ROW = 24
_ROUNDING = 1.0 + 2.0**-44  # covers summing a row in another order


@hot
def _set_ticks(f: Factors, r: int) -> None:
    row = f.rows[r]
    ticks = np.ceil(row.total * row.ceiling * (f.tree.scale * _ROUNDING))
    wide_tree.add(f.tree, r, ticks - row.ticks)
    row.ticks = ticks


@hot
def _resum(f: Factors, row: Row) -> None:
    total = 0.0
    for i in range(row.start, row.end):
        total += partial(f.terms[i], f.links[f.terms[i].other].ceiling)
    row.total = total


@cold
def _rescale(s: Run, f: Factors) -> None:
    """Choose the tick, a power of two, so that the total has room to move far either way."""
    tree, total = f.tree, 0.0
    for r in range(s.size):
        total += f.rows[r].total * f.rows[r].ceiling
    wanted = 2.0**47 if tree.peak > MOST_TICKS else 2.0**38
    tree.scale = from_bits(bits_of(min(wanted / total, 2.0**900)) >> 52 << 52) if total else 1.0
    for r in range(s.size):
        row = f.rows[r]
        row.ticks = np.ceil(row.total * row.ceiling * (tree.scale * _ROUNDING))
        wide_tree.leaves(tree)[r] = row.ticks
    wide_tree.accumulate(tree, s.size)


@cold
def _rebuild(s: Run, f: Factors) -> None:
    for i in range(s.tables.boxed_total):
        f.links[s.tables.boxed[i]].ceiling = s.high[s.tables.boxed[i]]
    for r in range(s.size):
        row = f.rows[r]
        row.ceiling = f.links[row.owner].ceiling
        if row.channel < 0:
            _resum(f, row)
        else:
            s.floors[row.channel], row.total = law_bounds(s, row.channel)
    s.updates += s.size
    f.tree.peak = 0.0
    _rescale(s, f)


@kernel
def _rebound_law(s: Run, f: Factors, r: int) -> None:
    row = f.rows[r]
    s.floors[row.channel], row.total = law_bounds(s, row.channel)
    _set_ticks(f, r)


@hot
def _refresh(s: Run, f: Factors, slot: int) -> None:
    set_interval(s, slot)
    links, ceiling = f.links[slot], s.high[slot]
    before, links.ceiling = links.ceiling, ceiling
    for i in range(links.uses, links[1].uses):
        use = f.uses[i]
        row, now = f.rows[use.other], partial(use, ceiling)
        # The last term outweighs the rounding error, so the total stays an upper bound.
        row.total += (now - partial(use, before)) + (row.total + now) * 2.0**-51
        if row.ceiling > 0.0:
            _set_ticks(f, use.other)
    for r in range(links.rows, links[1].rows):
        f.rows[r].ceiling = ceiling
        _set_ticks(f, r)
    for i in range(links.laws, links[1].laws):
        _rebound_law(s, f, f.law_rows[i])
    s.refreshes += 1
    s.updates += (
        links[1].uses - links.uses + links[1].rows - links.rows + links[1].laws - links.laws
    )


@hot
def _follow(s: Run, f: Factors, move: Move) -> None:
    outside = is_outside(s, move.a) | is_outside(s, move.b) | is_outside(s, move.c)
    if outside | is_outside(s, move.d) | (move.flags & LONG != 0):
        channel = s.tables.channels[move.channel]
        for k in range(channel.change_start, channel.change_end):
            slot = s.tables.change_slot[k]
            if is_outside(s, slot):
                note_exit(s.tuners[slot])
                _refresh(s, f, slot)


@kernel
def _culprit(s: Run, f: Factors, r: int, rate: float, reached: float) -> int:
    """The species in whose unused room a rejected trial landed, or -1 if it was mere rounding."""
    row = f.rows[r]
    if row.channel >= 0:
        slot = loosest(s, row.channel)
        if slot < 0 and not s.tables.channels[row.channel].flags & TIMED:
            s.floors[row.channel] = row.total = propensity(s, row.channel)
            _set_ticks(f, r)
        return slot
    count = s.x[row.owner]
    if rate >= count * row.total and row.ceiling > count:
        return row.owner
    for i in range(row.start, row.end):
        term = f.terms[i]
        reached += partial(term, f.links[term.other].ceiling) - partial(term, s.x[term.other])
        if rate < count * reached:
            return term.other
    _resum(f, row)
    _set_ticks(f, r)
    return -1


@cold
def _reject(s: Run, f: Factors, r: int, rate: float, reached: float) -> None:
    slot = _culprit(s, f, r, rate, reached)
    if slot >= 0 and s.job.self_tuning and note_blame(s.tuners[slot]):
        _refresh(s, f, slot)
    if is_long_streak(s):
        shrink_to_points(s)
        _rebuild(s, f)


@cold
def _audit(s: Run, f: Factors, row: Row) -> None:
    rate = scan(f, row, s.x, 1.0, INF)[1] * s.x[row.owner]
    if not rate * f.tree.scale <= row.ticks:
        s.details[0], s.details[1] = 0.0, row.ticks / f.tree.scale
        fail(s, BAD_BOUND, f.moves[row.start].channel, rate)


def advance(s: Run) -> float:
    f = view(s.own, Factors)
    tree, tables = f.tree, s.tables
    if s.request >= RESTART:
        for slot in SPARE:
            s.high[slot] = INF
        load_constants(s, f)
        set_all_intervals(s)
        _rebuild(s, f)
    elif s.request == RETIME:
        for i in range(tables.timed_count):
            _rebound_law(s, f, f.first_law_row + tables.channels[tables.timed[i]].law)
    s.request = 0
    while proceeds(s):
        if tree.peak > MOST_TICKS or not tree.total >= FEWEST_TICKS:
            _rescale(s, f)
        if not move_to(s, s.t + exponential(s) * tree.scale / tree.total):
            break
        r, position = wide_tree.descend(tree, uniform(s.stream) * tree.total)
        row, reached = f.rows[r], 0.0
        if row.channel >= 0:
            rate, j = position / tree.scale, row.channel
            term = row.start if accepts(s, j, rate, s.floors[j], row.total) else -1
        else:
            if s.job.audit:
                _audit(s, f, row)
            term, reached = scan(f, row, s.x, tree.scale, position)
            s.evaluations += 1
        if term < 0:
            _reject(s, f, r, position / tree.scale, reached)
            continue
        apply(s, f.moves[term])
        s.streak = 0
        _follow(s, f, f.moves[term])
    return 0.0


def allocate(memory: Memory, program: Program) -> dict[str, Any]:
    factors, touched = build_factors(memory, program, _LONGEST_ROW)
    size = factors.first_law_row + len(program.general)
    memory.fill(Factors, factors, tree=wide_tree.allocate(memory, size))
    patience = 0.4 + 0.1 * touched["rows"] + 0.05 * touched["uses"] + 0.5 * touched["laws"]
    return {"own": factors, "size": size, "patience": patience}


ENTRIES = {"advance": advance}
