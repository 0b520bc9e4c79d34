"""RSSA on factored bounds: the fastest method here for all but small models run many times.

One uniform number picks a row by its bound, then a term in it, and what is left of the number is
the acceptance test. None of that branches. While the species that fire are plentiful, bounds seldom
change, so many trials are drawn at once, which a CPU overlaps. While they are rare, every firing
updates its rows at once. Either way the choice rests on the past alone, and the run is exact.
"""

from ...analysis.process.layout import ONE
from ...analysis.process.process import Process
from ...native.language import cold, hot
from ...native.loader import Kernel
from ..core.method import Demands, Feature, Method, MethodOptions
from ..core.random import exponential, uniform
from ..core.run import Batch, Run
from ..core.stepping import TrialDriver
from ..core.steps import accepts, move_to, note_firing, proceeds, wait
from ..families.factors import MORE_THAN_TWO, apply, partial
from ..families.row_bounds import (
    MOST_DRAWN,
    RowBounds,
    allocate_rows,
    follow,
    follow_eagerly,
    may_have_left,
    total_bound,
)
from ..families.row_trials import audit_row, choose, honour_request, reject, restart


@cold
def _review(run: Run, state: RowBounds) -> None:
    """Be eager if the owner of a typical firing has only a few molecules."""
    rarity = 0.0
    for r in range(state.first_law_row):
        row = state.rows[r]
        rarity += row.ticks / (1.0 + run.x[row.owner]) if row.owner != ONE else 0.0
    eager = run.job.self_tuning and rarity > (0.18 if state.eager else 0.28) * state.tree.total
    state.review_at = run.counters.firings + min(
        4 * run.counters.firings + 64, 4096 + 16 * run.tables.channel_count
    )
    if eager != state.eager:
        state.eager = eager
        restart(run, state, True)


@hot
def _draw(run: Run, state: RowBounds) -> None:
    """Draw more candidates the longer the last ones stayed valid."""
    mean_wait = 1.0 / total_bound(run, state)
    state.to_draw = (
        min(state.to_draw + 1, MOST_DRAWN)
        if state.tried >= state.to_draw
        else (state.to_draw + state.tried + 1) >> 1
    )
    state.drawn, state.tried = state.to_draw, 0
    for k in range(state.drawn):
        state.candidates[k].wait = exponential(run) * mean_wait
        state.candidates[k].rate = uniform(run.stream)
    for k in range(state.drawn if state.tree.total > 0.0 else 0):
        candidate = state.candidates[k]
        candidate.row, candidate.term, candidate.rate = choose(state, candidate.rate)


@hot
def _fires(run: Run, state: RowBounds, r: int, term: int, rate: float) -> bool:
    row, x = state.rows[r], run.x
    if row.channel >= 0:
        accepted = accepts(run, row.channel, rate, state.floors[row.channel], row.total)
    else:
        if run.job.audit:
            audit_row(run, state, row)
        accepted = rate < partial(state.terms[term], x[state.terms[term].other]) * x[row.owner]
        run.counters.evaluations += 1
    if accepted:
        run.rejections.in_a_row = 0
    else:
        reject(run, state, r, term, rate)
    return accepted


@cold
def _go_lazily(run: Run, state: RowBounds) -> None:
    tables = run.tables
    while proceeds(run):
        if state.tried >= state.drawn:
            if run.counters.firings >= state.review_at:
                return
            _draw(run, state)
        candidate = state.candidates[state.tried]
        state.tried += 1
        if not move_to(run, run.t + candidate.wait):
            return
        if _fires(run, state, candidate.row, candidate.term, candidate.rate):
            move = state.moves[candidate.term]
            apply(run, move)
            if may_have_left(run, move):
                channel = tables.channels[move.channel]
                follow(run, state, tables.change_slot, channel.change_start, channel.change_end)


@cold
def _go_eagerly(run: Run, state: RowBounds) -> None:
    tables, x = run.tables, run.x
    while proceeds(run) and run.counters.firings < state.review_at:
        if not wait(run, total_bound(run, state)):
            return
        r, term, rate = choose(state, uniform(run.stream))
        if not _fires(run, state, r, term, rate):
            continue
        move = state.moves[term]
        if move.flags & MORE_THAN_TWO:
            apply(run, move)
            channel = tables.channels[move.channel]
            follow(run, state, tables.change_slot, channel.change_start, channel.change_end)
        else:
            x[move.a] += move.by_a
            x[move.b] += move.by_b
            note_firing(run, move.channel, move.flags)
            follow_eagerly(run, state, move.a)
            follow_eagerly(run, state, move.b)


def advance(batch: Batch, state: RowBounds) -> float:
    run = batch.runs[0]
    if run.request:
        honour_request(run, state)
    while proceeds(run):
        if run.counters.firings >= state.review_at and (state.eager or state.tried >= state.drawn):
            _review(run, state)
        if state.eager:
            _go_eagerly(run, state)
        else:
            _go_lazily(run, state)
    return 0.0


def cost(process: Process, demands: Demands) -> float:
    """It hardly varies with the size of the model."""
    return 900 + 20 * len(process.laws)


METHOD = Method(
    name="rssa-factored",
    kernel=Kernel(__name__, {"advance": advance}, RowBounds),
    driver=TrialDriver,
    allocate=lambda workload: allocate_rows(workload.program),
    options=MethodOptions,
    supports=Feature.FIRINGS | Feature.INTERVALS,
    cost=cost,
)
