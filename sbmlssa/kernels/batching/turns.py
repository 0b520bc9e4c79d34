"""Moving a run into batches and out of them, by what it has spent and never by a clock."""

from ...native.language import INF, call, cold, kernel
from ...native.loader import Kernel
from ..core.codes import FOLLOW, NEW_RUN, RESTART, RUNNING
from ..core.run import Run
from ..core.steps import proceeds
from ..core.watchdog import effort, is_check_due
from ..families.row_trials import honour_request
from .box import add_flows, fit_to_state, plan
from .choice import choose_members
from .costs import SINGLE
from .state import Batcher
from .step import take_step

_PROMISE = 0.8  # of the rival's cost: what batches must look like, for a run to try them
_STEPS_PER_REVIEW = 512
_CREDIT = 24.0  # steps that may be wasted, before a review finds that batches do not pay
_MOST_PATIENCE = 64


@kernel
def _dismiss(state: Batcher) -> None:
    for i in range(state.member_count):
        j = state.members[i].channel
        state.member_of[j], state.rest.is_left_out[j] = -1, False
    for i in range(state.stock_count):
        state.stock_of[state.stocks[i].slot] = -1
    state.member_count = state.stock_count = 0


@kernel
def _add_member(run: Run, state: Batcher, j: int, rate: float) -> None:
    member, tables = state.members[state.member_count], run.tables
    member.channel, member.flux = j, rate
    state.member_of[j], state.rest.is_left_out[j] = state.member_count, True
    state.member_count += 1
    for k in range(tables.channels[j].change_start, tables.channels[j].change_end):
        slot = tables.change_slot[k]
        if state.stock_of[slot] < 0:
            stock = state.stocks[state.stock_count]
            stock.slot, stock.stride, stock.is_read = slot, 0.0, state.network.is_read[slot]
            state.stock_of[slot] = state.stock_count
            state.stock_count += 1
        stock = state.stocks[state.stock_of[slot]]
        stock.stride = max(stock.stride, abs(tables.change_by[k]))


@kernel
def _adopt(run: Run, state: Batcher) -> None:
    """The chosen channels. If they are not those that it had, the rest must be bounded anew."""
    chosen = kept = 0
    for i in range(state.survey_count):
        chosen += state.surveys[i].is_chosen
        kept += state.surveys[i].is_chosen and state.member_of[state.surveys[i].channel] >= 0
    if not chosen == kept == state.member_count:
        run.request = max(run.request, RESTART if state.member_count else NEW_RUN)
    _dismiss(state)
    for i in range(state.survey_count):
        survey = state.surveys[i]
        if survey.is_chosen:
            _add_member(run, state, survey.channel, survey.rate)
        else:
            add_flows(run, state, survey.channel, survey.rate)
    for i in range(state.stock_count):
        stock = state.stocks[i]
        stock.outflow, stock.inflow = state.losses[stock.slot], state.gains[stock.slot]
    for i in range(run.tables.count_total):
        state.losses[run.tables.boxed[i]] = state.gains[run.tables.boxed[i]] = 0.0
    fit_to_state(run, state)
    plan(run, state)
    state.steps_to_plan = 1


@kernel
def _is_losing(run: Run, state: Batcher) -> bool:
    """Whether the steps since the last review have cost more than single firings would have."""
    rival = INF if state.plenty else state.rival
    allowed = (
        (run.counters.firings - state.firings_then) * rival
        if run.counters.firings > state.firings_then
        else 0.0
    )
    return state.spent > allowed + _CREDIT * state.step_cost


@cold
def _review(run: Run, state: Batcher) -> None:
    turn, channels = run.batching, run.tables.channel_count
    has_lost = turn.is_on and state.member_count > 0 and _is_losing(run, state)
    dearest = state.rival * (1.0 if turn.is_on else _PROMISE)
    turn.is_on = not has_lost and choose_members(run, state, dearest)
    if turn.is_on:
        _adopt(run, state)
        wait = int(_STEPS_PER_REVIEW * state.step_cost / SINGLE) + 16 * channels
    else:
        turn.patience = min(2 * turn.patience, _MOST_PATIENCE)
        wait = turn.patience * (run.first_batch_review + 16) >> 1
    turn.review_at = effort(run) + wait
    state.spent, state.firings_then = 0.0, run.counters.firings


@kernel
def _take_steps(run: Run, state: Batcher) -> None:
    counters = run.counters
    while proceeds(run) and not run.request:
        limit = min(run.window_end, run.job.t_end)
        if run.t >= limit:
            call(run.reach, run, INF)
            return
        spent, trials = state.spent, counters.trials
        take_step(run, state, limit)
        work = 1 + int((state.spent - spent) / SINGLE)
        run.batching.spared += counters.trials - trials - work
        run.trials_to_check -= work
        if _is_losing(run, state):
            run.batching.review_at = 0
        if effort(run) >= run.batching.review_at or is_check_due(run):
            run.trials_to_check = 0


def take_turn(run: Run, state: Batcher) -> float:
    """Return 1 after steps, up to the run's next need of attention, or 0 if it is to fire singly.

    A run that asks for NEW_RUN may be any run, so this state then keeps nothing.
    """
    turn = run.batching
    if run.request == NEW_RUN:
        _dismiss(state)
    if effort(run) >= turn.review_at or (turn.is_on and not state.member_count):
        _review(run, state)
    if not turn.is_on and state.member_count:
        _dismiss(state)
        run.request = max(run.request, RESTART)
    if not turn.is_on or run.status != RUNNING:
        return 0.0
    if run.request >= FOLLOW:
        fit_to_state(run, state)
    if run.request:
        honour_request(run, state.rest)
    _take_steps(run, state)
    return 1.0


KERNEL = Kernel(__name__, {"take_turn": take_turn}, Batcher)
