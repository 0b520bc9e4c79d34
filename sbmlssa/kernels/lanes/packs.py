"""Each lane also has an ordinary Run, which is brought up to date whenever it needs attention."""

import numpy as np

from ...codegen.evaluators import Formula
from ...codegen.lane_step import CLOCK, STREAM, Step
from ...native.language import bits_of, exists, from_bits, kernel, offset
from ...native.pointers import Floats, Ints, Longs
from ...native.structs import Fixed, Scratch, Struct
from ..batching.state import Batcher
from ..core.run import Run
from ..dynamics.triggers import generated


class Lanes(Struct):
    """A pack is a table with a column for each of `width` lanes."""

    step: Step
    derive: Formula
    packs: Scratch[Floats]
    work: Scratch[Floats]
    batcher: Scratch[Batcher]
    width: Fixed[int]
    pack_size: Fixed[int]
    slots: Fixed[Ints]  # those that have a row, with the counts first
    slot_count: Fixed[int]
    first_slot_row: Fixed[int]
    first_derived_row: Fixed[int]
    doubtful: Fixed[Ints]  # the channels that have a row for their sure rates
    doubtful_count: Fixed[int]
    may_doubt_triggers: Fixed[bool]
    first_note_row: Fixed[int]
    note_channels: Fixed[Ints]  # for each row of notes
    note_marks: Fixed[Ints]
    granted: Scratch[Longs]  # by pack: its steps left when they were last counted
    live: Scratch[Longs]  # the packs with a run in them
    live_count: Scratch[int] = 0
    position: Scratch[int] = 0  # in `live`, of the pack whose turn it is


@kernel
def copy_out(state: Lanes, column: Floats, run: Run) -> None:
    """From a lane to its run."""
    width, stream = state.width, run.stream
    for i in range(run.tables.count_total):
        run.x[state.slots[i]] = column[(state.first_slot_row + i) * width]
    run.t = column[CLOCK * width]
    words = offset(column, STREAM * width)
    stream.a = np.uint64(bits_of(words[0]))
    stream.b = np.uint64(bits_of(words[width]))
    stream.c = np.uint64(bits_of(words[2 * width]))
    stream.counter = np.uint64(bits_of(words[3 * width]))


@kernel
def copy_in(state: Lanes, column: Floats, run: Run) -> None:
    width, stream = state.width, run.stream
    for i in range(state.slot_count):
        column[(state.first_slot_row + i) * width] = run.x[state.slots[i]]
    column[CLOCK * width] = run.t
    words = offset(column, STREAM * width)
    words[0] = from_bits(np.int64(stream.a))
    words[width] = from_bits(np.int64(stream.b))
    words[2 * width] = from_bits(np.int64(stream.c))
    words[3 * width] = from_bits(np.int64(stream.counter))
    if exists(state.derive):
        generated(run, state.derive, run.scratch, offset(column, state.first_derived_row * width))
    run.request = 0


@kernel
def take_notes(state: Lanes, column: Floats, run: Run) -> None:
    for i in range(state.first_slot_row - state.first_note_row):
        if column[(state.first_note_row + i) * state.width]:
            run.notes[state.note_channels[i]] |= state.note_marks[i]
        column[(state.first_note_row + i) * state.width] = 0.0
