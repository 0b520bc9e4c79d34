"""RSSA on factored bounds: the fastest method here for all but small models run many times.

One uniform number picks a row by its bound, then a term in it, and what is left of the number is
the acceptance test. None of that branches. While the species that fire are plentiful, bounds seldom
change, so many trials are drawn at once, which a CPU overlaps. While they are rare, every firing
updates its rows at once. Either way the choice rests on the past alone, and the run is exact.
"""

import numpy as np

from ...analysis.process.layout import ONE, SPARE
from ...analysis.process.process import Process
from ...native.language import INF, cold, count_at_most, hot, offset
from ...native.loader import Kernel
from ...native.pointers import Floats
from ...native.structs import Records, fields_of
from ..core.codes import FOLLOW, NEW_RUN, RESTART
from ..core.method import Demands, Feature, Method, MethodOptions, Workload
from ..core.random import exponential, uniform
from ..core.run import Batch, Run
from ..core.stepping import TrialDriver
from ..core.steps import accepts, move_to, proceeds
from ..families.factors import apply, build_factors, load_constants, partial
from ..families.row_bounds import (
    Candidate,
    RowBounds,
    audit_row,
    follow,
    may_have_left,
    rebound_law,
    rebuild,
    reject,
    renew_sums,
    rescale,
)
from ..families.widths import set_all_intervals
from ..selectors import wide_tree
from ..selectors.wide_tree import FEWEST_TICKS, MOST_TICKS

_MOST_DRAWN = 32


@cold
def _restart(run: Run, state: RowBounds, afresh: bool) -> None:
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
        _restart(run, state, True)


@hot
def _choose(run: Run, state: RowBounds, candidate: Candidate) -> None:
    """From the uniform number in its `rate`, find its row, its term and its true `rate`."""
    r, position = wide_tree.descend(state.tree, candidate.rate * state.tree.total)
    row, rate = state.rows[r], position * state.tree.tick
    if row.stale:
        renew_sums(state, row)
    sums = offset(state.sums, row.sums)
    i = count_at_most(sums, row.ceiling, rate) - 1
    candidate.row, candidate.term, candidate.rate = r, row.start + i, rate - sums[i] * row.ceiling


@hot
def _draw(run: Run, state: RowBounds) -> None:
    """Draw more candidates the longer the last ones stayed valid."""
    tree = state.tree
    if run.counters.firings >= state.review_at:
        _review(run, state)
    if tree.peak > MOST_TICKS or not tree.total >= FEWEST_TICKS:
        rescale(run, state)
    state.to_draw = (
        min(state.to_draw + 1, _MOST_DRAWN)
        if state.tried >= state.to_draw
        else (state.to_draw + state.tried + 1) >> 1
    )
    state.drawn, state.tried = (1 if state.eager else state.to_draw), 0
    mean_wait = tree.scale / tree.total
    for k in range(state.drawn):
        state.candidates[k].wait, state.candidates[k].rate = (
            exponential(run) * mean_wait,
            uniform(run.stream),
        )
    for k in range(state.drawn if tree.total > 0.0 else 0):
        _choose(run, state, state.candidates[k])


@cold
def _honour_request(run: Run, state: RowBounds) -> None:
    tables = run.tables
    if run.request == NEW_RUN:
        state.eager = False
        state.review_at = 32
        state.to_draw, state.tried = 1, 0
        for slot in SPARE:
            run.high[slot] = INF
    if run.request >= RESTART:
        load_constants(run, state)
        _restart(run, state, run.request == NEW_RUN)
    else:
        if run.request == FOLLOW:
            follow(run, state, run.changed, 0, run.changed_count)
        for i in range(tables.timed_count):
            rebound_law(run, state, state.first_law_row + tables.channels[tables.timed[i]].law)
    run.request = 0


def advance(batch: Batch, state: RowBounds) -> float:
    run = batch.runs[0]
    tables, x = run.tables, run.x
    if run.request:
        _honour_request(run, state)
    while proceeds(run):
        if state.tried >= state.drawn:
            _draw(run, state)
        candidate = state.candidates[state.tried]
        state.tried += 1
        if not move_to(run, run.t + candidate.wait):
            break
        row, term, rate = state.rows[candidate.row], candidate.term, candidate.rate
        if row.channel >= 0:
            accepted = accepts(run, row.channel, rate, state.floors[row.channel], row.total)
        else:
            if run.job.audit:
                audit_row(run, state, row)
            accepted = rate < partial(state.terms[term], x[state.terms[term].other]) * x[row.owner]
            run.counters.evaluations += 1
        if not accepted:
            reject(run, state, candidate.row, term, rate)
            continue
        move = state.moves[term]
        apply(run, move)
        run.rejections.in_a_row = 0
        if state.eager or may_have_left(run, move):
            channel = tables.channels[move.channel]
            follow(run, state, tables.change_slot, channel.change_start, channel.change_end)
    return 0.0


def _allocate(workload: Workload[MethodOptions]) -> RowBounds:
    factors = build_factors(workload.program, longest_row=16)
    rows = factors.rows.array
    several = rows["end"] - rows["start"] > 1  # all other rows share the first sums: 0, ∞, ∞, ...
    rows["sums"] = np.where(several, 16 * np.cumsum(several), 0)
    sums = Floats.zeros(16 * (1 + several.sum()))
    sums.array.reshape(-1, 16)[:, 1:] = INF
    return RowBounds(
        **fields_of(factors),
        floors=Floats.zeros(len(workload.program.process)),
        sums=sums,
        tree=wide_tree.allocate(factors.row_count),
        candidates=Records(Candidate, _MOST_DRAWN),
    )


def _cost(process: Process, demands: Demands) -> float:
    """It hardly varies with the size of the model."""
    return 900 + 20 * len(process.laws)


METHOD = Method(
    name="rssa-factored",
    kernel=Kernel(__name__, {"advance": advance}, RowBounds),
    driver=TrialDriver,
    allocate=_allocate,
    options=MethodOptions,
    supports=Feature.FIRINGS | Feature.INTERVALS,
    cost=_cost,
)
