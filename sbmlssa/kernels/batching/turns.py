"""A run's turn in batches. It ends by what the steps cost, and never by a clock."""

from ...native.language import INF, call, cold, hot, kernel
from ...native.loader import Kernel
from ..core.codes import FOLLOW, NEW_RUN, RESTART, RUNNING
from ..core.run import Run
from ..core.steps import proceeds
from ..core.watchdog import effort, is_check_due
from ..families.row_trials import honour_request
from .box import add_flows, fit_to_state, plan
from .choice import choose_members
from .costs import SINGLE
from .counting import poisson_table
from .offer import dismiss, turn_off
from .state import Batcher
from .step import take_step

_STEPS_PER_REVIEW = 512
_CREDIT = 24.0  # steps that may be wasted, before a review finds that batches do not pay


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
            state.stock_of[slot], stock.changers = state.stock_count, -1
            state.stock_count += 1
        stock = state.stocks[state.stock_of[slot]]
        stock.stride = max(stock.stride, abs(tables.change_by[k]))
        changer = state.changers[state.changer_count]
        changer.member, changer.following = state.member_of[j], stock.changers
        stock.changers = state.changer_count
        state.changer_count += 1


@kernel
def _adopt(run: Run, state: Batcher) -> None:
    """The chosen channels. If they are not those that it had, the rest must be bounded anew."""
    chosen = kept = 0
    for i in range(state.survey_count):
        chosen += state.surveys[i].is_chosen
        kept += state.surveys[i].is_chosen and state.member_of[state.surveys[i].channel] >= 0
    if not chosen == kept == state.member_count:
        run.request = max(run.request, RESTART if state.member_count else NEW_RUN)
    dismiss(state)
    state.adoptions += 1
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


@hot
def _is_losing(run: Run, state: Batcher) -> bool:
    """Whether the steps since the last review have cost more than single firings would have."""
    firings = run.counters.firings - state.firings_then
    return state.spent > firings * state.rival + _CREDIT * state.step_cost


@cold
def _review(run: Run, state: Batcher) -> None:
    if not choose_members(run, state, state.rival):
        turn_off(run)
        return
    _adopt(run, state)
    steps = int(_STEPS_PER_REVIEW * state.step_cost / SINGLE)
    run.batching.review_at = effort(run) + steps + 16 * run.tables.channel_count
    state.spent, state.firings_then = 0.0, run.counters.firings


@kernel
def _take_steps(run: Run, state: Batcher) -> None:
    turn, counters = run.batching, run.counters
    while proceeds(run) and not run.request:
        limit = min(run.window_end, run.job.t_end)
        if run.t >= limit:
            call(run.reach, run, INF)
            return
        spent, trials = state.spent, counters.trials
        take_step(run, state, limit)
        work = 1 + int((state.spent - spent) / SINGLE)
        turn.spared += counters.trials - trials - work
        run.trials_to_check -= work
        if _is_losing(run, state):
            turn_off(run)
        if not turn.is_on or effort(run) >= turn.review_at or is_check_due(run):
            run.trials_to_check = 0


def take_turn(run: Run, state: Batcher) -> float:
    """For a run that `wants_batches`: take steps until it needs attention, or is due a review.

    A run that asks for NEW_RUN may be any run, so this state then keeps nothing.
    """
    if run.request == NEW_RUN:
        dismiss(state)
    if not state.member_count or effort(run) >= run.batching.review_at:
        _review(run, state)
    if run.batching.is_on and run.status == RUNNING:
        if run.request >= FOLLOW:
            fit_to_state(run, state)
        if run.request:
            honour_request(run, state.rest)
        _take_steps(run, state)
    return 0.0


KERNEL = Kernel(__name__, {"take_turn": take_turn}, Batcher)


def provide(state: Batcher, even_if_unwanted: bool = False) -> None:
    """Give it `take_turn`, once a kernel has asked for that."""
    if not state.take_turn and (even_if_unwanted or state.is_wanted):
        state.take_turn, state.poisson_table = KERNEL.compiled(take_turn), poisson_table()
