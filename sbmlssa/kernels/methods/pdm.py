"""The partial-propensity direct method: choose a species' row, then a reaction in it.

Its work grows with the species, not the reactions, so it suits strongly coupled mass action. A law
that does not factor gets a row of its own.
"""

from typing import Any

from ...native.language import Memory, hot, kernel, view
from ..core.program import Program
from ..core.random import uniform
from ..core.steps import exact_weight, fire_on_points, proceeds, shrink_to_points, wait
from ..core.structs import RESTART, RETIME, Run
from ..families.exact import survives_thinning
from ..families.factors import Factors, Row, build_factors, load_constants, partial, sum_terms
from ..selectors import linear


@kernel
def _resum(s: Run, f: Factors, row: Row) -> None:
    row.total, row.ticks = sum_terms(f, row, s.x), 0.0  # `ticks` serves as the drift of `total`


@hot
def _pick_in_row(s: Run, f: Factors, row: Row) -> int:
    target, reached = uniform(s.stream) * row.total, 0.0
    for i in range(row.start, row.end):
        reached += partial(f.terms[i], s.x[f.terms[i].other])
        if reached > target:
            return f.moves[i].channel
    return -1


@hot
def _weight(s: Run, row: Row) -> float:
    return exact_weight(s, row.channel) if row.channel >= 0 else s.x[row.owner] * row.total


@hot
def _follow(s: Run, f: Factors, slot: int) -> None:
    links, count = f.links[slot], s.x[slot]
    for i in range(links.uses, links[1].uses):
        use = f.uses[i]
        row, now = f.rows[use.other], partial(use, count)
        row.ticks += row.total + now
        row.total += now - partial(use, f.ceilings[slot])
    f.ceilings[slot] = count
    s.updates += links[1].uses - links.uses


@hot
def _reweigh(s: Run, f: Factors, r: int) -> None:
    row = f.rows[r]
    if row.ticks > linear.MOST_DRIFT * row.total:
        _resum(s, f, row)
    linear.update(s, r, _weight(s, row))


def advance(s: Run) -> float:
    f, tables = view(s.own, Factors), s.tables
    if s.request >= RESTART:
        shrink_to_points(s)
        load_constants(s, f)
        for slot in range(tables.slot_count):
            f.ceilings[slot] = s.x[slot]
        for r in range(s.size):
            _resum(s, f, f.rows[r])
            s.weights[r] = _weight(s, f.rows[r])
        linear.resum(s)
    elif s.request == RETIME:
        for i in range(tables.timed_count):
            _reweigh(s, f, f.first_law_row + tables.channels[tables.timed[i]].law)
    s.request = 0
    while proceeds(s) and wait(s, linear.total(s)):
        r = linear.pick(s, uniform(s.stream))
        if r < 0:
            continue
        j = f.rows[r].channel if f.rows[r].channel >= 0 else _pick_in_row(s, f, f.rows[r])
        if j < 0 or not survives_thinning(s, j, s.weights[r]):
            continue
        fire_on_points(s, j)
        changes = range(tables.channels[j].change_start, tables.channels[j].change_end)
        for k in changes:
            _follow(s, f, tables.change_slot[k])
        for k in changes:
            links = f.links[tables.change_slot[k]]
            for i in range(links.uses, links[1].uses):
                _reweigh(s, f, f.uses[i].other)
            for r in range(links.rows, links[1].rows):
                _reweigh(s, f, r)
            for i in range(links.laws, links[1].laws):
                _reweigh(s, f, f.law_rows[i])
    return 0.0


def allocate(memory: Memory, program: Program) -> dict[str, Any]:
    factors, rows = build_factors(memory, program, longest_row=2**30)
    return {"own": factors, "size": len(rows)}


ENTRIES = {"advance": advance}
