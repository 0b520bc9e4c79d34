"""Drawing a step's certain firings, as late as possible, and keeping a record of them all."""

from ...analysis.process.process import Flag
from ...native.language import hot, kernel
from ..core.codes import RAN_BACKWARDS
from ..core.run import Run
from .counting import count_firings
from .state import Batcher, Member

_NEGATIVE = int(Flag.NEGATIVE)


@hot
def enter(run: Run, state: Batcher, j: int, count: float, first: float, last: float) -> None:
    """Apply so many firings of channel j, which happened between these times."""
    entry, tables = state.entries[state.entry_count], run.tables
    entry.channel, entry.count, entry.first, entry.last = j, count, first, last
    state.entry_count += 1
    channel = tables.channels[j]
    if channel.flags & _NEGATIVE and count:
        run.notes[j] |= RAN_BACKWARDS
    for k in range(channel.change_start, channel.change_end):
        slot, change = tables.change_slot[k], count * tables.change_by[k]
        run.x[slot] += change
        if state.stock_of[slot] >= 0:
            stock = state.stocks[state.stock_of[slot]]
            stock.least += min(change, 0.0)
            stock.most += max(change, 0.0)
            state.is_safe &= (stock.least >= state.low[slot]) & (stock.most <= state.high[slot])


@kernel
def settle(run: Run, state: Batcher, member: Member, now: float) -> None:
    """Its certain firings are a Poisson process, whatever the state does within the box."""
    elapsed = now - member.since
    if elapsed > 0.0:
        count = count_firings(run.stream, state.poisson_table, member.low * elapsed)
        enter(run, state, member.channel, count, member.since, now)
        member.used += member.high * elapsed
        member.since = now


@kernel
def _settle_changers(run: Run, state: Batcher, slot: int, now: float) -> None:
    link = state.stocks[state.stock_of[slot]].changers if state.stock_of[slot] >= 0 else -1
    while link >= 0:
        settle(run, state, state.members[state.changers[link].member], now)
        link = state.changers[link].following


@kernel
def settle_reads(run: Run, state: Batcher, j: int, now: float) -> None:
    """Bring the counts that channel j reads up to date."""
    channel = run.tables.channels[j]
    if channel.law < 0:
        _settle_changers(run, state, channel.first, now)
        _settle_changers(run, state, channel.second, now)
        return
    law = run.tables.laws[channel.law]
    for i in range(law.read_start, law.read_end):
        _settle_changers(run, state, run.tables.read_slot[i], now)


@hot
def has_room(state: Batcher) -> bool:
    """For one more trial and the step's end, at each of which every member may be settled."""
    return state.entry_count + 2 * state.member_count < state.entry_room
