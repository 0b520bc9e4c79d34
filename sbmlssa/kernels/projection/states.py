"""Numbering states by a hash table, and the rates at many states."""

import numpy as np

from ...native.language import NAN, bits_of, hot, kernel, offset
from ...native.pointers import Floats, Ints
from ...native.structs import Struct
from ..core.codes import HUGE, RUNNING
from ..core.rates import propensity
from ..core.run import Run

_ODD = np.uint64(0x9E3779B97F4A7C15)
_HALF = np.uint64(32)


class Table(Struct):
    """Open addressing. It must have room for every state that is to be added."""

    states: Floats  # (state, width)
    count: int
    width: int
    buckets: Ints  # a state's number, or -1
    mask: int  # the number of buckets, which is a power of two, less one


@hot
def _first_bucket(table: Table, state: Floats) -> int:
    mixed = np.uint64(0)
    for k in range(table.width):
        mixed ^= np.uint64(bits_of(state[k] + 0.0))  # the sum makes 0 of -0
        mixed = (mixed ^ (mixed >> _HALF)) * _ODD
    return int(mixed >> _HALF) & table.mask


@hot
def _is_numbered(table: Table, state: Floats, number: int) -> bool:
    for k in range(table.width):  # noqa: SIM110, as kernels have no all()
        if table.states[number * table.width + k] != state[k]:
            return False
    return True


@kernel
def number_states(table: Table, states: Floats, count: int, adds: int, out: Ints) -> float:
    """Each one's number. One that is new gets the next if `adds`, and else -1."""
    for i in range(count):
        state = offset(states, i * table.width)
        bucket = _first_bucket(table, state)
        while table.buckets[bucket] >= 0 and not _is_numbered(table, state, table.buckets[bucket]):
            bucket = (bucket + 1) & table.mask
        if adds and table.buckets[bucket] < 0:
            for k in range(table.width):
                table.states[table.count * table.width + k] = state[k]
            table.buckets[bucket] = table.count
            table.count += 1
        out[i] = table.buckets[bucket]
    return 0.0


class Selection(Struct):
    """The slots that a state holds, and the channels whose rates are wanted."""

    slots: Ints
    width: int
    channels: Ints
    channel_count: int


def rates_at(run: Run, selection: Selection, states: Floats, count: int, out: Floats) -> float:
    """Fill (state, channel). A rate at which a run would fail is NaN."""
    for i in range(count):
        for k in range(selection.width):
            run.x[selection.slots[k]] = states[i * selection.width + k]
        for c in range(selection.channel_count):
            run.status = RUNNING
            rate = propensity(run, selection.channels[c])
            is_valid = run.status == RUNNING and 0.0 <= rate < HUGE
            out[i * selection.channel_count + c] = rate if is_valid else NAN
    return 0.0
