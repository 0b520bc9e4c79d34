"""Asking whether a run should go in batches. The code for them is compiled only once one should."""

from ...native.language import cold, hot, kernel
from ..core.codes import RESTART
from ..core.curves import after
from ..core.run import Run
from ..core.watchdog import effort, offer_for_review
from .choice import choose_members
from .state import Batcher

_PROMISE = 0.8  # of the rival's cost: what batches must look like, for a run to try them
_MOST_PATIENCE = 64
_FEWEST_ULPS = 1e6


@kernel
def dismiss(state: Batcher) -> None:
    for i in range(state.member_count):
        j = state.members[i].channel
        state.member_of[j], state.rest.is_left_out[j] = -1, False
    for i in range(state.stock_count):
        state.stock_of[state.stocks[i].slot] = -1
    state.member_count = state.stock_count = state.changer_count = 0


@kernel
def turn_off(run: Run) -> None:
    """Until a review that is later each time."""
    turn = run.batching
    turn.is_on, turn.patience = False, min(2 * turn.patience, _MOST_PATIENCE)
    turn.review_at = effort(run) + turn.patience * (run.first_batch_review + 16) // 2


@cold
def _review(run: Run, state: Batcher) -> None:
    # Batches must not hide that the firings before them came too fast for the clock.
    is_blurred = run.job.t_end - run.t < _FEWEST_ULPS * (after(run.t) - run.t)
    run.batching.is_on = not is_blurred and choose_members(run, state, _PROMISE * state.rival)
    if run.batching.is_on:
        offer_for_review(run)  # where batches pay, leaps may pay better
    else:
        turn_off(run)


@hot
def wants_batches(run: Run, state: Batcher) -> bool:
    """If not, no channel is left out of the rest. It draws nothing."""
    if not run.batching.is_on and state.member_count:
        dismiss(state)
        run.request = max(run.request, RESTART)
    if not run.batching.is_on and effort(run) >= run.batching.review_at:
        _review(run, state)
    return run.batching.is_on
