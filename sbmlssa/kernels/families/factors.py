"""Mass action, factored: a row's rate is x[owner] × the sum of its terms, each k × x[partner].

A reaction belongs to its reactant with the fewer reactions. A change in a rare species then touches
its own rows only. A general law has a row to itself.
"""

import numpy as np
from numpy.typing import NDArray

from ...analysis.process.layout import ONE, SPARE
from ...analysis.process.process import Flag
from ...analysis.values.roles import Role
from ...native.language import hot, kernel
from ...native.pointers import F32, I32, Floats, Ints
from ...native.structs import Fixed, Records, Struct
from ..core.program import Program, grouped
from ..core.run import Run
from ..core.steps import fire, note_firing

MANY_CHANGES, MORE_THAN_TWO = int(Flag.MANY_CHANGES), int(Flag.MORE_THAN_TWO)


class Row(Struct):
    """The terms from `start` up to `end`, all with one owner; or one general law."""

    total: float  # of its terms; for a general law, its weight
    ceiling: float  # what `total` is multiplied by
    ticks: float  # its weight in the tree
    owner: I32
    channel: I32  # of a general law, or -1
    start: I32
    end: I32
    sums: I32  # where its running sums are, in `RowBounds.sums`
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


class Factors(Struct):
    rows: Records[Row]
    row_count: Fixed[int]
    first_law_row: Fixed[int]
    terms: Records[Term]
    term_count: Fixed[int]
    moves: Fixed[Records[Move]]  # one for each term, then one for each general law
    uses: Records[Term]  # by slot, through `links`: the terms in which it is the partner
    use_terms: Fixed[Ints]  # the position of each of those in `terms`
    use_count: Fixed[int]
    law_rows: Fixed[Ints]  # by slot, through `links`
    links: Fixed[Records[Links]]
    is_left_out: Ints  # by channel: whether something else fires it, so that its rate is 0 here
    ceilings: Floats  # by slot: the count at which the rows now hold it


@hot
def partial(term: Term, count: float) -> float:
    """The term's rate for each molecule of its owner, at this count of its partner."""
    return term.k * max(count - term.pair, 0.0)


@kernel
def load_constants(run: Run, factors: Factors) -> None:
    """Copy each rate constant from the state into its term."""
    for i in range(factors.term_count):
        j = factors.moves[i].channel
        factors.terms[i].k = 0.0 if factors.is_left_out[j] else run.x[run.tables.channels[j].rate]
    for i in range(factors.use_count):
        factors.uses[i].k = factors.terms[factors.use_terms[i]].k


@kernel
def sum_terms(factors: Factors, row: Row, x: Floats) -> float:
    """With the partners at their values in `x`."""
    total = 0.0
    for i in range(row.start, row.end):
        total += partial(factors.terms[i], x[factors.terms[i].other])
    return total


@hot
def apply(run: Run, move: Move) -> None:
    """Fire it."""
    if move.flags & MANY_CHANGES:
        fire(run, move.channel)
        return
    x = run.x
    x[move.a] += move.by_a
    x[move.b] += move.by_b
    x[move.c] += move.by_c
    x[move.d] += move.by_d
    note_firing(run, move.channel, move.flags)


def _moves(program: Program, order: NDArray[np.intp]) -> Records[Move]:
    """For the channels in `order`."""
    channels = program.process.channels
    start, size = channels.change_start[order], np.diff(channels.change_start)[order]
    slots, amounts = np.append(channels.change_slot, 0), np.append(channels.change_by, 0)
    moves = Records(Move, len(order), channel=order)
    too_many = size > 4
    for k, name in enumerate("abcd"):
        entry = np.where(k < size, start + k, -1)
        moves.array[name] = np.where(k < size, slots[entry], SPARE[k])
        moves.array[f"by_{name}"] = amounts[entry]
        too_many |= moves.array[f"by_{name}"] != amounts[entry]  # or too many for single precision
    moves.array["flags"] = channels.flags[order] | np.where(too_many, MANY_CHANGES, 0)
    moves.array["flags"] |= np.where(too_many | (size > 2), MORE_THAN_TWO, 0)
    return moves


def build_factors(program: Program, longest_row: int) -> Factors:
    """An owner with more terms than `longest_row` gets several rows."""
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
    rows = Records(
        Row,
        len(starts) + len(general),
        owner=np.concatenate([owner[starts], np.full(len(general), ONE)]),
        channel=np.concatenate([np.full(len(starts), -1), general]),
        start=np.concatenate([starts, count + np.arange(len(general))]),
    )
    rows.array["end"][: len(starts)] = np.append(starts, count)[1:]

    used = np.flatnonzero(program.roles[partner] == Role.COUNT)
    use_start, use_order = grouped(partner[used], slot_count)
    used, pair = used[use_order], channels.pair[inline]
    read, reader = program.law_readers()
    law_start, law_order = grouped(read, slot_count)
    row_start = grouped(owner[starts], slot_count)[0]
    return Factors(
        rows=rows,
        row_count=len(rows.array),
        first_law_row=len(starts),
        terms=Records(Term, count, other=partner, pair=pair),
        term_count=count,
        moves=_moves(program, np.concatenate([inline, general])),
        uses=Records(Term, len(used), other=row_of[used], pair=pair[used]),
        use_terms=Ints.of(used),
        use_count=len(used),
        law_rows=Ints.of(len(starts) + channels.law[reader[law_order]]),
        links=Records(Links, slot_count + 1, rows=row_start, uses=use_start, laws=law_start),
        is_left_out=Ints.zeros(len(program.process)),
        ceilings=Floats.zeros(slot_count),
    )
