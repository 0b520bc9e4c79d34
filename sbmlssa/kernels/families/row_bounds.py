"""Keeping the bounds of factored rows, and their tree, up to date.

A row's bound is its owner's ceiling × the sum of k × its partners' ceilings. In `eager` mode the
owner's ceiling is its count itself, and intervals serve only partners and general laws.
"""

import numpy as np

from ...native.language import INF, bits_of, cold, from_bits, hot, kernel, offset
from ...native.pointers import I32, Floats, Ints
from ...native.structs import Records, Struct, fields_of
from ..core.program import Program
from ..core.rates import law_bounds
from ..core.run import Run
from ..selectors import wide_tree
from ..selectors.wide_tree import FEWEST_TICKS, MOST_TICKS
from .factors import MANY_CHANGES, Factors, Move, Row, build_factors, partial, sum_terms
from .widths import is_outside, note_exit, set_interval

MOST_DRAWN = 32
_ROUNDING = 1.0 + 2.0**-44  # covers summing a row, or multiplying, in another order


class Candidate(Struct):
    """A trial that was drawn ahead. It fires if `rate` is below its propensity."""

    wait: float
    rate: float
    row: I32
    term: I32


class RowBounds(Factors):
    """The state of `rssa-factored`."""

    floors: Floats  # by channel: the lower bounds of general laws
    sums: Floats  # sixteen running sums of terms for each row that has several
    tree: wide_tree.WideTree
    safe_scale: float = 1.0  # the tree's, with room for rounding
    eager: bool = False
    review_at: int = 0  # the number of firings at which `eager` is next decided
    candidates: Records[Candidate]
    to_draw: int = 0  # next time
    drawn: int = 0
    tried: int = 0


@hot
def _ticks(state: RowBounds, row: Row) -> float:
    return np.ceil(row.ceiling * (row.total * state.safe_scale))


@hot
def set_ticks(state: RowBounds, r: int) -> None:
    row = state.rows[r]
    ticks = _ticks(state, row)
    wide_tree.add(state.tree, r, ticks - row.ticks)
    row.ticks = ticks
    state.drawn = 0  # candidates that were drawn ahead are void


@kernel
def renew_sums(state: RowBounds, row: Row) -> None:
    """The running sums by which a term of the row is chosen."""
    sums, reached = offset(state.sums, row.sums), 0.0
    for i in range(row.start, row.end - 1):
        reached += partial(state.terms[i], state.ceilings[state.terms[i].other])
        sums[i - row.start + 1] = reached
    row.stale = False


@cold
def rescale(run: Run, state: RowBounds) -> None:
    """Choose the tick, a power of two, so that the total has room to move far either way."""
    tree, total = state.tree, 0.0
    for r in range(state.row_count):
        total += state.rows[r].total * state.rows[r].ceiling
    wanted = 2.0**47 if tree.peak > MOST_TICKS else 2.0**38
    tree.scale = from_bits(bits_of(min(wanted / total, 2.0**1020)) >> 52 << 52) if total else 1.0
    tree.tick, state.safe_scale = 1.0 / tree.scale, tree.scale * _ROUNDING
    for r in range(state.row_count):
        tree.leaves[r] = state.rows[r].ticks = _ticks(state, state.rows[r])
    wide_tree.accumulate(tree, state.row_count)
    state.drawn = 0


@hot
def total_bound(run: Run, state: RowBounds) -> float:
    """The rate of trials. It makes sure that the ticks suit it."""
    tree = state.tree
    if tree.peak > MOST_TICKS or 0.0 < tree.total < FEWEST_TICKS:
        rescale(run, state)
    return tree.total * tree.tick


@hot
def _bound_law(run: Run, state: RowBounds, row: Row) -> None:
    if state.is_left_out[row.channel]:
        row.total = 0.0
    else:
        state.floors[row.channel], row.total = law_bounds(run, row.channel)


@cold
def rebuild(run: Run, state: RowBounds) -> None:
    """Bound every row anew, on the present box."""
    for i in range(run.tables.boxed_total):
        state.ceilings[run.tables.boxed[i]] = run.high[run.tables.boxed[i]]
    for r in range(state.row_count):
        row = state.rows[r]
        row.ceiling = run.x[row.owner] if state.eager else state.ceilings[row.owner]
        if row.channel < 0:
            row.total = sum_terms(state, row, state.ceilings)
            row.stale = row.sums > 0
        else:
            _bound_law(run, state, row)
    run.counters.updates += state.row_count
    state.tree.peak = 0.0
    rescale(run, state)


@cold
def rebound_law(run: Run, state: RowBounds, r: int) -> None:
    _bound_law(run, state, state.rows[r])
    set_ticks(state, r)


@hot
def _set_own_rows(run: Run, state: RowBounds, slot: int, ceiling: float) -> None:
    links, next_links = state.links[slot], state.links[slot + 1]
    for r in range(links.rows, next_links.rows):
        state.rows[r].ceiling = ceiling
        set_ticks(state, r)
    run.counters.updates += next_links.rows - links.rows


@kernel
def refresh(run: Run, state: RowBounds, slot: int) -> None:
    """Give a slot a new interval, and bound all that reads it anew."""
    set_interval(run, slot)
    rebound_readers(run, state, slot)


@kernel
def rebound_readers(run: Run, state: RowBounds, slot: int) -> None:
    links, next_links = state.links[slot], state.links[slot + 1]
    before, ceiling = state.ceilings[slot], run.high[slot]
    state.ceilings[slot] = ceiling
    for i in range(links.uses, next_links.uses):
        use = state.uses[i]
        row, now = state.rows[use.other], partial(use, ceiling)
        # The last term outweighs the rounding error, so the total stays an upper bound.
        row.total += (now - partial(use, before)) + (row.total + now) * 2.0**-51
        row.stale = row.sums
        if row.ceiling > 0.0:
            set_ticks(state, use.other)
    if not state.eager:
        _set_own_rows(run, state, slot, ceiling)
    for i in range(links.laws, next_links.laws):
        rebound_law(run, state, state.law_rows[i])
    run.counters.refreshes += 1
    run.counters.updates += next_links.uses - links.uses + next_links.laws - links.laws


@cold
def _leave(run: Run, state: RowBounds, slot: int) -> None:
    """The count is outside its interval. If nothing needs that, it is made endless."""
    links, next_links = state.links[slot], state.links[slot + 1]
    if state.eager and links.uses == next_links.uses and links.laws == next_links.laws:
        run.low[slot], run.high[slot] = 0.0, INF
    else:
        note_exit(run.tuners[slot])
        refresh(run, state, slot)


@hot
def follow_eagerly(run: Run, state: RowBounds, slot: int) -> None:
    """Its count has changed."""
    _set_own_rows(run, state, slot, run.x[slot])
    if is_outside(run, slot):
        _leave(run, state, slot)


@hot
def follow(run: Run, state: RowBounds, slots: Ints, start: int, end: int) -> None:
    """The counts in slots[start:end] have changed."""
    for k in range(start, end):
        if state.eager:
            _set_own_rows(run, state, slots[k], run.x[slots[k]])
        if is_outside(run, slots[k]):
            _leave(run, state, slots[k])


@hot
def may_have_left(run: Run, move: Move) -> bool:
    """Without a loop, for when it is seldom so."""
    outside = is_outside(run, move.a) | is_outside(run, move.b) | is_outside(run, move.c)
    return outside | is_outside(run, move.d) | (move.flags & MANY_CHANGES != 0)


def allocate_rows(program: Program) -> RowBounds:
    factors = build_factors(program, longest_row=16)
    rows = factors.rows.array
    several = rows["end"] - rows["start"] > 1  # all other rows share the first sums: 0, ∞, ∞, ...
    rows["sums"] = np.where(several, 16 * np.cumsum(several), 0)
    sums = Floats.zeros(16 * (1 + several.sum()))
    sums.array.reshape(-1, 16)[:, 1:] = INF
    return RowBounds(
        **fields_of(factors),
        floors=Floats.zeros(len(program.process)),
        sums=sums,
        tree=wide_tree.allocate(factors.row_count),
        candidates=Records(Candidate, MOST_DRAWN),
    )
