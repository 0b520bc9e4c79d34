"""Mass action, factored: a row's rate is x[owner] × the sum of its terms, each k × x[partner].

A reaction belongs to its reactant with the fewer reactions. A change in a rare species then touches
its own rows only. A general law has a row to itself.
"""

from typing import Any

import numpy as np

from ...analysis.process.layout import ONE, SPARE
from ...analysis.values.roles import Role
from ...native.language import F32, I32, Floats, Ints, Memory, Struct, hot, kernel
from ..core.program import Program, grouped
from ..core.steps import fire, note_firing
from ..core.structs import Run
from ..selectors.wide_tree import WideTree

LONG = 128  # a flag: the changes do not fit in a Move


class Row(Struct):
    total: float  # of its terms; for a general law, its weight
    ceiling: float  # what `total` is multiplied by
    ticks: float
    owner: I32
    channel: I32  # of a general law, or -1
    start: I32
    end: I32
    sums: I32  # where its running sums are, in `Factors.sums`
    stale: I32  # whether those are out of date


class Term(Struct):
    """In a row, `other` is the partner. In a species' list of uses, it is the row."""

    k: float
    other: I32
    pair: F32


class Move(Struct):
    """A term's firing, padded to four changes so that it needs no loop."""

    a: I32
    b: I32
    c: I32
    d: I32
    by_a: F32
    by_b: F32
    by_c: F32
    by_d: F32
    channel: I32
    flags: I32


class Links(Struct):
    """Where a slot's entries start; the next slot's say where they end."""

    rows: I32
    uses: I32
    laws: I32


class Candidate(Struct):
    """A trial that was drawn ahead. It fires if `rate` is below its propensity."""

    wait: float
    rate: float
    row: I32
    term: I32


class Factors(Struct):
    rows: Row
    terms: Term
    moves: Move
    uses: Term
    use_terms: Ints
    links: Links
    ceilings: Floats  # by slot: the count at which the rows now hold it
    sums: Floats
    law_rows: Ints  # by slot, through `links`
    first_law_row: int
    term_count: int
    use_count: int
    tree: WideTree
    eager: bool
    review_at: int  # the number of firings at which `eager` is next decided
    candidates: Candidate
    batch: int  # how many to draw next
    drawn: int
    tried: int


@hot
def partial(term: Term, count: float) -> float:
    return term.k * max(count - term.pair, 0.0)


@kernel
def load_constants(s: Run, f: Factors) -> None:
    for i in range(f.term_count):
        f.terms[i].k = s.x[s.tables.channels[f.moves[i].channel].rate]
    for i in range(f.use_count):
        f.uses[i].k = f.terms[f.use_terms[i]].k


@kernel
def sum_terms(f: Factors, row: Row, x: Floats) -> float:
    total = 0.0
    for i in range(row.start, row.end):
        total += partial(f.terms[i], x[f.terms[i].other])
    return total


@hot
def apply(s: Run, move: Move) -> None:
    if move.flags & LONG:
        fire(s, move.channel)
        return
    x = s.x
    x[move.a] += move.by_a
    x[move.b] += move.by_b
    x[move.c] += move.by_c
    x[move.d] += move.by_d
    note_firing(s, move.channel, move.flags)


def _moves(memory: Memory, program: Program, order: Any) -> Any:
    channels = program.process.channels
    start, size = channels.change_start[order], np.diff(channels.change_start)[order]
    slots, amounts = np.append(channels.change_slot, 0), np.append(channels.change_by, 0)
    moves = memory.records(Move, len(order), channel=order)
    long = size > 4
    for k, name in enumerate("abcd"):
        entry = np.where(k < size, start + k, -1)
        moves[name] = np.where(k < size, slots[entry], SPARE[k])
        moves[f"by_{name}"] = amounts[entry]
        long |= moves[f"by_{name}"] != amounts[entry]
    moves["flags"] = channels.flags[order] | LONG * long
    return moves


def build_factors(memory: Memory, program: Program, longest_row: int) -> tuple[Any, Any]:
    """The struct, and its rows."""
    channels, slot_count = program.process.channels, len(program.roles)
    inline = np.flatnonzero(channels.law < 0)
    first, second = channels.first[inline], channels.second[inline]
    busy = np.where(program.roles == Role.COUNT, np.diff(program.reader_start), 2**30)
    swap = busy[second] < busy[first]
    owner, partner = np.where(swap, second, first), np.where(swap, first, second)
    owner_start, order = grouped(owner, slot_count)
    owner, partner, inline = owner[order], partner[order], inline[order]
    opens_row = (np.arange(len(owner)) - owner_start[owner]) % longest_row == 0
    starts, row_of = np.flatnonzero(opens_row), np.cumsum(opens_row) - 1
    general, count = program.general, len(inline)
    rows = memory.records(
        Row,
        len(starts) + len(general),
        owner=np.concatenate([owner[starts], np.full(len(general), ONE)]),
        channel=np.concatenate([np.full(len(starts), -1), general]),
        start=np.concatenate([starts, count + np.arange(len(general))]),
    )
    rows["end"][: len(starts)] = np.append(starts, count)[1:]
    used = np.flatnonzero(program.roles[partner] == Role.COUNT)
    use_start, use_order = grouped(partner[used], slot_count)
    used, pair = used[use_order], channels.pair[inline]
    read, reader = program.law_readers()
    law_start, law_order = grouped(read, slot_count)
    links = {"rows": grouped(owner[starts], slot_count)[0], "uses": use_start, "laws": law_start}
    factors = memory.new(
        Factors,
        rows=rows,
        terms=memory.records(Term, count, other=partner, pair=pair),
        moves=_moves(memory, program, np.concatenate([inline, general])),
        uses=memory.records(Term, len(used), other=row_of[used], pair=pair[used]),
        use_terms=used,
        ceilings=memory.zeros(slot_count),
        links=memory.records(Links, slot_count + 1, **links),
        law_rows=len(starts) + channels.law[reader[law_order]],
        first_law_row=len(starts),
        term_count=count,
        use_count=len(used),
    )
    return factors, rows
