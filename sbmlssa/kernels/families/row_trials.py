"""Choosing a trial among factored rows, and learning from one that is rejected."""

from ...analysis.process.layout import SPARE
from ...native.language import INF, cold, count_at_most, hot, offset
from ..core.codes import FOLLOW, NEW_RUN, RESTART
from ..core.rates import TIMED, audit, propensity
from ..core.run import Run
from ..core.steps import shrink_to_points
from ..selectors import wide_tree
from .factors import Row, load_constants, partial, sum_terms
from .rejection import is_long_streak
from .row_bounds import (
    RowBounds,
    follow,
    rebound_law,
    rebuild,
    refresh,
    renew_sums,
    set_ticks,
)
from .widths import loosest, note_blame, set_all_intervals


@cold
def restart(run: Run, state: RowBounds, afresh: bool) -> None:
    """Patience is what an update costs, in rejected trials. Voided candidates add to that."""
    for i in range(run.tables.count_total if afresh else 0):
        slot = run.tables.boxed[i]
        links, next_links = state.links[slot], state.links[slot + 1]
        cost = 0.15 * (next_links.uses - links.uses) + 0.7 * (next_links.laws - links.laws)
        cost += 1.5 if state.eager else 2.5 + 0.15 * (next_links.rows - links.rows)
        run.tuners[slot].patience = cost
    set_all_intervals(run, afresh)
    rebuild(run, state)


@cold
def honour_request(run: Run, state: RowBounds) -> None:
    tables = run.tables
    if run.request == NEW_RUN:
        state.eager = False
        state.review_at = 32
        state.to_draw, state.tried = 1, 0
        for slot in SPARE:
            run.high[slot] = INF
    if run.request >= RESTART:
        load_constants(run, state)
        restart(run, state, run.request == NEW_RUN)
    else:
        if run.request == FOLLOW:
            follow(run, state, run.changed, 0, run.changed_count)
        for i in range(tables.timed_count):
            rebound_law(run, state, state.first_law_row + tables.channels[tables.timed[i]].law)
    run.request = 0


@hot
def choose(state: RowBounds, u: float) -> tuple[int, int, float]:
    """From a uniform number: (a row, a term, the rate above which that fires)."""
    r, position = wide_tree.descend(state.tree, u * state.tree.total)
    row, rate = state.rows[r], position * state.tree.tick
    if row.stale:
        renew_sums(state, row)
    sums = offset(state.sums, row.sums)
    i = count_at_most(sums, row.ceiling, rate) - 1
    return r, row.start + i, rate - sums[i] * row.ceiling


@hot
def _culprit(run: Run, state: RowBounds, r: int, term: int, rate: float) -> int:
    """The species in whose unused room a rejected trial landed, or -1 if it was mere rounding."""
    row = state.rows[r]
    if row.channel >= 0:
        slot = loosest(run, row.channel)
        if slot >= 0 or run.tables.channels[row.channel].flags & TIMED:
            return slot
        state.floors[row.channel] = row.total = propensity(run, row.channel)
    else:
        partner = state.terms[term].other
        most = partial(state.terms[term], state.ceilings[partner])
        if rate < most * row.ceiling:
            return partner if rate < most * run.x[row.owner] else row.owner
        row.total = sum_terms(state, row, state.ceilings)
    set_ticks(state, r)
    return -1


@cold
def reject(run: Run, state: RowBounds, r: int, term: int, rate: float) -> None:
    """Learn from a rejected trial, in row r."""
    slot = _culprit(run, state, r, term, rate)
    if slot >= 0 and run.job.self_tuning and note_blame(run.tuners[slot]):
        refresh(run, state, slot)
    if is_long_streak(run):
        shrink_to_points(run)
        rebuild(run, state)


@cold
def audit_row(run: Run, state: RowBounds, row: Row) -> None:
    """Each term's share of the row must cover its propensity."""
    sums, whole = offset(state.sums, row.sums), row.ticks / state.tree.scale
    for i in range(row.end - row.start):
        end = min(sums[i + 1] * row.ceiling if i < 15 else INF, whole)
        audit(
            run,
            state.moves[row.start + i].channel,
            0.0,
            end - sums[i] * row.ceiling + whole * 2.0**-48,
        )
