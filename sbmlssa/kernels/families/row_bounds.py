"""Keeping the bounds of factored rows, and their tree, up to date.

A row's bound is its owner's ceiling × the sum of k × its partners' ceilings. In `eager` mode the
owner's ceiling is its count itself, and intervals serve only partners and general laws.
"""

import numpy as np

from ...native.language import INF, bits_of, cold, from_bits, hot, kernel, offset
from ..core.rates import TIMED, audit, law_bounds, propensity
from ..core.steps import shrink_to_points
from ..core.structs import Run
from ..selectors import wide_tree
from ..selectors.wide_tree import MOST_TICKS
from .factors import LONG, Factors, Move, Row, partial, sum_terms
from .rejection import is_long_streak
from .widths import is_outside, loosest, note_blame, note_exit, set_interval

_ROUNDING = 1.0 + 2.0**-44  # covers summing a row, or multiplying, in another order


@hot
def _ticks(f: Factors, row: Row) -> float:
    return np.ceil(row.total * row.ceiling * (f.tree.scale * _ROUNDING))


@hot
def _set_ticks(f: Factors, r: int) -> None:
    row = f.rows[r]
    ticks = _ticks(f, row)
    wide_tree.add(f.tree, r, ticks - row.ticks)
    row.ticks, f.drawn = ticks, 0  # candidates that were drawn ahead are void


@kernel
def renew_sums(f: Factors, row: Row) -> None:
    sums, reached = offset(f.sums, row.sums), 0.0
    for i in range(row.start, row.end - 1):
        reached += partial(f.terms[i], f.ceilings[f.terms[i].other])
        sums[i - row.start + 1] = reached
    row.stale = False


@cold
def rescale(s: Run, f: Factors) -> None:
    """Choose the tick, a power of two, so that the total has room to move far either way."""
    tree, total = f.tree, 0.0
    for r in range(s.size):
        total += f.rows[r].total * f.rows[r].ceiling
    wanted = 2.0**47 if tree.peak > MOST_TICKS else 2.0**38
    tree.scale = from_bits(bits_of(min(wanted / total, 2.0**1020)) >> 52 << 52) if total else 1.0
    tree.tick = 1.0 / tree.scale
    for r in range(s.size):
        wide_tree.leaves(tree)[r] = f.rows[r].ticks = _ticks(f, f.rows[r])
    wide_tree.accumulate(tree, s.size)
    f.drawn = 0


@cold
def rebuild(s: Run, f: Factors) -> None:
    for i in range(s.tables.boxed_total):
        f.ceilings[s.tables.boxed[i]] = s.high[s.tables.boxed[i]]
    for r in range(s.size):
        row = f.rows[r]
        row.ceiling = s.x[row.owner] if f.eager else f.ceilings[row.owner]
        if row.channel < 0:
            row.total, row.stale = sum_terms(f, row, f.ceilings), row.sums > 0
        else:
            s.floors[row.channel], row.total = law_bounds(s, row.channel)
    s.updates += s.size
    f.tree.peak = 0.0
    rescale(s, f)


@cold
def rebound_law(s: Run, f: Factors, r: int) -> None:
    row = f.rows[r]
    s.floors[row.channel], row.total = law_bounds(s, row.channel)
    _set_ticks(f, r)


@hot
def _set_own_rows(s: Run, f: Factors, slot: int, ceiling: float) -> None:
    links = f.links[slot]
    for r in range(links.rows, links[1].rows):
        f.rows[r].ceiling = ceiling
        _set_ticks(f, r)
    s.updates += links[1].rows - links.rows


@kernel
def _refresh(s: Run, f: Factors, slot: int) -> None:
    set_interval(s, slot)
    links, before, ceiling = f.links[slot], f.ceilings[slot], s.high[slot]
    f.ceilings[slot] = ceiling
    for i in range(links.uses, links[1].uses):
        use = f.uses[i]
        row, now = f.rows[use.other], partial(use, ceiling)
        # The last term outweighs the rounding error, so the total stays an upper bound.
        row.total += (now - partial(use, before)) + (row.total + now) * 2.0**-51
        row.stale = row.sums
        if row.ceiling > 0.0:
            _set_ticks(f, use.other)
    if not f.eager:
        _set_own_rows(s, f, slot, ceiling)
    for i in range(links.laws, links[1].laws):
        rebound_law(s, f, f.law_rows[i])
    s.refreshes += 1
    s.updates += links[1].uses - links.uses + links[1].laws - links.laws


@hot
def follow_each(s: Run, f: Factors, j: int) -> None:
    """After a firing of channel j."""
    channel, eager = s.tables.channels[j], f.eager
    for k in range(channel.change_start, channel.change_end):
        slot = s.tables.change_slot[k]
        links = f.links[slot]
        if eager:
            _set_own_rows(s, f, slot, s.x[slot])
        matters = (not eager) | (links.uses != links[1].uses) | (links.laws != links[1].laws)
        if matters & is_outside(s, slot):
            note_exit(s.tuners[slot])
            _refresh(s, f, slot)


@hot
def may_have_left(s: Run, move: Move) -> bool:
    """Without a loop, for when it is seldom so."""
    outside = is_outside(s, move.a) | is_outside(s, move.b) | is_outside(s, move.c)
    return outside | is_outside(s, move.d) | (move.flags & LONG != 0)


@hot
def _culprit(s: Run, f: Factors, r: int, term: int, rate: float) -> int:
    """The species in whose unused room a rejected trial landed, or -1 if it was mere rounding."""
    row = f.rows[r]
    if row.channel >= 0:
        slot = loosest(s, row.channel)
        if slot >= 0 or s.tables.channels[row.channel].flags & TIMED:
            return slot
        s.floors[row.channel] = row.total = propensity(s, row.channel)
    else:
        partner = f.terms[term].other
        most = partial(f.terms[term], f.ceilings[partner])
        if rate < most * row.ceiling:
            return partner if rate < most * s.x[row.owner] else row.owner
        row.total = sum_terms(f, row, f.ceilings)
    _set_ticks(f, r)
    return -1


@cold
def reject(s: Run, f: Factors, r: int, term: int, rate: float) -> None:
    slot = _culprit(s, f, r, term, rate)
    if slot >= 0 and s.job.self_tuning and note_blame(s.tuners[slot]):
        _refresh(s, f, slot)
    if is_long_streak(s):
        shrink_to_points(s)
        rebuild(s, f)


@cold
def audit_row(s: Run, f: Factors, row: Row) -> None:
    """Each term's share of the row must cover its propensity."""
    sums, whole = offset(f.sums, row.sums), row.ticks / f.tree.scale
    for i in range(row.end - row.start):
        end = min(sums[i + 1] * row.ceiling if i < 15 else INF, whole)
        audit(
            s, f.moves[row.start + i].channel, 0.0, end - sums[i] * row.ceiling + whole * 2.0**-48
        )
