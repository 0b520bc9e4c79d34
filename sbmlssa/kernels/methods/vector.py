"""The direct method with one run in each SIMD lane: the fastest for many runs of a small model.

Generated code does the firing (`codegen.lanes`). Each lane also has an ordinary Run, which this
driver brings up to date whenever the lane needs a sample, an event or a new run.
"""

import functools
from typing import Any

import numpy as np

from ...codegen import lanes
from ...codegen.lanes import ALARM, CLOCK, FIRST_NOTE, HORIZON, NEXT_TIME, STEPS_LEFT, STREAM
from ...native.language import (
    INF,
    Address,
    Floats,
    Ints,
    Longs,
    Memory,
    Struct,
    bits_of,
    call,
    from_bits,
    kernel,
    offset,
    view,
)
from ..core.lifecycle import attend, begin, claim, close, reach
from ..core.program import Program, link
from ..core.random import next_bits
from ..core.rates import fail, propensity
from ..core.structs import (
    BAD_RATE,
    DONE,
    FAILED,
    FINISHED,
    GUARD_ACTED,
    HUGE,
    PAUSED,
    RAN_BACKWARDS,
    RUNNING,
    STOPPED_BY_FAILURE,
    WINDOW_ENDED,
    Run,
)

_TRIGGERED, _FAULTY, _NAN = lanes.TRIGGERED, lanes.FAULTY, float("nan")


class Lanes(Struct):
    step: Address
    blocks: Floats
    width: int
    block_size: int
    live: Longs  # the blocks with a run in them; Run.running counts them
    position: int
    granted: Longs  # by block: its steps left when they were last counted
    slots: Ints
    slot_count: int
    first_slot_row: int
    note_channels: Ints
    note_marks: Ints


@kernel
def _copy_out(own: Lanes, column: Floats, member: Run) -> None:
    width, stream = own.width, member.stream
    for i in range(member.tables.count_total):
        member.x[own.slots[i]] = column[(own.first_slot_row + i) * width]
    member.t = column[CLOCK * width]
    words = offset(column, STREAM * width)
    stream.a, stream.b = np.uint64(bits_of(words[0])), np.uint64(bits_of(words[width]))
    stream.c, stream.counter = (
        np.uint64(bits_of(words[2 * width])),
        np.uint64(bits_of(words[3 * width])),
    )


@kernel
def _copy_in(own: Lanes, column: Floats, member: Run) -> None:
    width, stream = own.width, member.stream
    for i in range(own.slot_count):
        column[(own.first_slot_row + i) * width] = member.x[own.slots[i]]
    column[CLOCK * width], member.request = member.t, 0
    words = offset(column, STREAM * width)
    words[0], words[width] = from_bits(np.int64(stream.a)), from_bits(np.int64(stream.b))
    words[2 * width], words[3 * width] = (
        from_bits(np.int64(stream.c)),
        from_bits(np.int64(stream.counter)),
    )


@kernel
def _refill(own: Lanes, column: Floats, member: Run) -> None:
    """Store a finished run, and start others until one is left running or none remains."""
    while member.status != RUNNING and member.status < FAILED:
        if member.status == FINISHED:
            for i in range(own.first_slot_row - FIRST_NOTE):
                if column[(FIRST_NOTE + i) * own.width]:
                    member.noted[own.note_channels[i]] |= own.note_marks[i]
                column[(FIRST_NOTE + i) * own.width] = 0.0
            close(member)
        run = claim(member.job, 1)
        if run < 0:
            return
        begin(member, run)
        attend(member)
        _copy_in(own, column, member)


@kernel
def _serve(own: Lanes, column: Floats, member: Run) -> None:
    alarm, next_time = column[ALARM * own.width], column[NEXT_TIME * own.width]
    if not alarm and member.left > 0 and next_time < member.horizon:
        return
    _copy_out(own, column, member)
    if alarm == _TRIGGERED:
        member.attention = WINDOW_ENDED
    elif alarm == _FAULTY:
        for j in range(member.tables.channel_count):
            if not propensity(member, j) < HUGE:
                fail(member, BAD_RATE, j, propensity(member, j))
        fail(member, BAD_RATE, -1, _NAN)
    elif member.left > 0 and not reach(member, next_time if next_time < INF else INF):
        next_bits(member.stream)  # the dropped trial's numbers must not be used again
        next_bits(member.stream)
    if member.status == RUNNING and (member.attention or member.left <= 0):
        attend(member)
        _copy_in(own, column, member)
    _refill(own, column, member)


@kernel
def _tend(s: Run, own: Lanes, block: int, starting: bool) -> int:
    """See to each lane of a block. Return the steps it may now take: 0 if idle, -1 on a failure."""
    first = offset(own.blocks, block * own.block_size)
    taken, allowed = own.granted[block] - bits_of(first[STEPS_LEFT * own.width]), 0
    for lane in range(own.width):
        column, member = offset(first, lane), s[block * own.width + lane]
        if starting:
            _refill(own, column, member)
        elif member.status == RUNNING:
            member.firings += taken
            member.trials += taken
            member.evaluations += taken * s.tables.channel_count
            member.left -= taken
            _serve(own, column, member)
        if member.status >= FAILED:
            return -1
        column[HORIZON * own.width] = member.horizon if member.status == RUNNING else _NAN
        if member.status == RUNNING:
            allowed = min(allowed, member.left) if allowed else member.left
    own.granted[block], first[STEPS_LEFT * own.width] = allowed, from_bits(allowed)
    s.fuel -= taken + 8
    return allowed


def drive(s: Run) -> float:
    own = view(s.own, Lanes)
    if not s.running:
        own.position = 0
        for block in range(s.members // own.width):
            allowed = _tend(s, own, block, True)
            if allowed < 0:
                return STOPPED_BY_FAILURE
            own.live[s.running] = block
            s.running += allowed > 0
    while s.running and s.fuel > 0:
        own.position = int(call(own.step, own.blocks, own.live, s.running, own.position))
        allowed = _tend(s, own, own.live[own.position], False)
        if allowed < 0:
            return STOPPED_BY_FAILURE
        if allowed == 0:
            s.running -= 1
            own.live[own.position], own.position = own.live[s.running], 0
    return PAUSED if s.running else DONE


@functools.lru_cache(maxsize=16)
def _compiled(program: Program, width: int) -> tuple[lanes.Plan, Any]:
    design = lanes.plan(program.process)
    return design, link(lanes.step_module(program.process, design, width, HUGE))


def allocate(memory: Memory, program: Program, members: int, width: int) -> dict[str, Any]:
    design, library = _compiled(program, width)
    blocks, size = members // width, (design.first_slot_row + len(design.slots)) * width
    own = memory.new(
        Lanes,
        step=library.addresses["step"],
        blocks=memory.zeros(blocks * size),
        width=width,
        block_size=size,
        live=memory.zeros(blocks + 1, "i8"),
        granted=memory.zeros(blocks, "i8"),
        slots=np.array(design.slots),
        slot_count=len(design.slots),
        first_slot_row=design.first_slot_row,
        note_channels=np.array([channel for channel, *_ in design.notes]),
        note_marks=np.array(
            [RAN_BACKWARDS if back else GUARD_ACTED for _, back, _ in design.notes]
        ),
    )
    memory.keep(library)
    return {"own": own}


ENTRIES = {"drive": drive}
