"""RSSA on factored bounds: the fastest method here for all but small models run many times.

One uniform number picks a row by its bound, then a term in it, and what is left of the number is
the acceptance test. None of that branches. While the species that fire are plentiful, bounds seldom
change, so trials are drawn in batches that a CPU overlaps. While they are rare, every firing
updates its rows at once. Either way the choice rests on the past alone, and the run is exact.
"""

from typing import Any

import numpy as np

from ...analysis.process.layout import ONE, SPARE
from ...native.language import INF, Memory, cold, count_at_most, hot, offset, view
from ..core.program import Program
from ..core.random import exponential, uniform
from ..core.steps import accepts, move_to, proceeds
from ..core.structs import NEW_RUN, RESTART, RETIME, Run
from ..families.factors import Candidate, Factors, apply, build_factors, load_constants, partial
from ..families.row_bounds import (
    audit_row,
    follow_each,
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

_LARGEST_BATCH = 32


@cold
def _restart(s: Run, f: Factors, afresh: bool) -> None:
    """Patience is what an update costs, in rejected trials. A batch that it voids adds to that."""
    for i in range(s.tables.count_total if afresh else 0):
        links = f.links[s.tables.boxed[i]]
        cost = 0.15 * (links[1].uses - links.uses) + 0.7 * (links[1].laws - links.laws)
        cost += 1.5 if f.eager else 2.5 + 0.15 * (links[1].rows - links.rows)
        s.tuners[s.tables.boxed[i]].patience = cost
    set_all_intervals(s, afresh)
    rebuild(s, f)


@cold
def _review(s: Run, f: Factors) -> None:
    """Be eager if the owner of a typical firing has only a few molecules."""
    rarity = 0.0
    for r in range(f.first_law_row):
        row = f.rows[r]
        rarity += row.ticks / (1.0 + s.x[row.owner]) if row.owner != ONE else 0.0
    eager = s.job.self_tuning and rarity > (0.18 if f.eager else 0.28) * f.tree.total
    f.review_at = s.firings + min(4 * s.firings + 64, 4096 + 16 * s.tables.channel_count)
    if eager != f.eager:
        f.eager = eager
        _restart(s, f, True)


@hot
def _choose(s: Run, f: Factors, candidate: Candidate) -> None:
    r, position = wide_tree.descend(f.tree, candidate.rate * f.tree.total)
    row, rate = f.rows[r], position * f.tree.tick
    if row.stale:
        renew_sums(f, row)
    sums = offset(f.sums, row.sums)
    i = count_at_most(sums, row.ceiling, rate) - 1
    candidate.row, candidate.term, candidate.rate = r, row.start + i, rate - sums[i] * row.ceiling


@hot
def _draw(s: Run, f: Factors) -> None:
    tree = f.tree
    if s.firings >= f.review_at:
        _review(s, f)
    if tree.peak > MOST_TICKS or not tree.total >= FEWEST_TICKS:
        rescale(s, f)
    f.batch = (
        min(f.batch + 1, _LARGEST_BATCH) if f.tried >= f.batch else (f.batch + f.tried + 1) >> 1
    )
    f.drawn, f.tried = (1 if f.eager else f.batch), 0
    mean_wait = tree.scale / tree.total
    for k in range(f.drawn):
        f.candidates[k].wait, f.candidates[k].rate = exponential(s) * mean_wait, uniform(s.stream)
    for k in range(f.drawn if tree.total > 0.0 else 0):
        _choose(s, f, f.candidates[k])


def advance(s: Run) -> float:
    f, tables, x = view(s.own, Factors), s.tables, s.x
    if s.request == NEW_RUN:
        f.eager, f.review_at, f.batch, f.tried = False, 32, 1, 0
        for slot in SPARE:
            s.high[slot] = INF
    if s.request >= RESTART:
        load_constants(s, f)
        _restart(s, f, s.request == NEW_RUN)
    elif s.request == RETIME:
        for i in range(tables.timed_count):
            rebound_law(s, f, f.first_law_row + tables.channels[tables.timed[i]].law)
    s.request = 0
    while proceeds(s):
        if f.tried >= f.drawn:
            _draw(s, f)
        candidate = f.candidates[f.tried]
        f.tried += 1
        if not move_to(s, s.t + candidate.wait):
            break
        row, term, rate = f.rows[candidate.row], candidate.term, candidate.rate
        if row.channel >= 0:
            accepted = accepts(s, row.channel, rate, s.floors[row.channel], row.total)
        else:
            if s.job.audit:
                audit_row(s, f, row)
            accepted = rate < partial(f.terms[term], x[f.terms[term].other]) * x[row.owner]
            s.evaluations += 1
        if not accepted:
            reject(s, f, candidate.row, term, rate)
            continue
        move = f.moves[term]
        apply(s, move)
        s.streak = 0
        if f.eager or may_have_left(s, move):
            follow_each(s, f, move.channel)
    return 0.0


def allocate(memory: Memory, program: Program) -> dict[str, Any]:
    factors, rows = build_factors(memory, program, longest_row=16)
    several = rows["end"] - rows["start"] > 1  # all other rows share the first sums: 0, ∞, ∞, ...
    rows["sums"] = 16 * several * np.cumsum(several)
    sums = memory.zeros(16 * (1 + several.sum()))
    sums.reshape(-1, 16)[:, 1:] = INF
    tree, candidates = (
        wide_tree.allocate(memory, len(rows)),
        memory.records(Candidate, _LARGEST_BATCH),
    )
    memory.fill(Factors, factors, sums=sums, tree=tree, candidates=candidates)
    return {"own": factors, "size": len(rows)}


ENTRIES = {"advance": advance}
