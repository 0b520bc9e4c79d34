"""Which channels to batch, if any.

A channel qualifies if every count that it changes is plentiful. Each meaning of that, from a few
dozen molecules up, gives a set, and the set that promises the cheapest firings is taken.
"""

import math

from ...native.language import INF, cold, kernel
from ..core.codes import HUGE
from ..core.rates import propensity
from ..core.run import Run
from .box import WIDEST, add_flows
from .costs import DRAW, REST_TRIAL, STEP, STOCK, TRIAL
from .state import BLOCK, MOST_MEMBERS, Batcher
from .trials import UNATTENDED

_LEAST_PLENTY, _RUNG = 64.0, 4.0
_FEWEST_FIRINGS = 0.4  # of a member in a step; below that it is cheaper among the rest
_MOST_DRAWS = 4  # that an uncertain trial is expected to need


@kernel
def _scarcest(run: Run, state: Batcher, j: int) -> float:
    tables, scarcest = run.tables, HUGE
    channel = tables.channels[j]
    if channel.flags & run.attend_to & ~UNATTENDED:
        return 0.0
    for k in range(channel.change_start, channel.change_end):
        if state.network.is_read[tables.change_slot[k]]:
            scarcest = min(scarcest, run.x[tables.change_slot[k]] / abs(tables.change_by[k]))
    return scarcest


@kernel
def _survey(run: Run, state: Batcher) -> float:
    """List the channels that can fire, and return their total rate."""
    total, state.survey_count = 0.0, 0
    for j in range(run.tables.channel_count):
        rate = propensity(run, j)
        if state.member_of[j] >= 0:  # it may be switched off for the moment
            rate = max(rate, state.members[state.member_of[j]].flux)
        if rate > 0.0:
            survey = state.surveys[state.survey_count]
            survey.channel, survey.rate, survey.scarcest = j, rate, _scarcest(run, state, j)
            state.survey_count += 1
            total += rate
    return total


@kernel
def _find_pulls(run: Run, state: Batcher) -> None:
    """Each rate is taken to be in proportion to each count that it reads."""
    tables, pulls = run.tables, state.pulls
    for slot in range(tables.slot_count):
        pulls[slot] = 0.0
    for i in range(state.survey_count):
        channel, rate = tables.channels[state.surveys[i].channel], state.surveys[i].rate
        pulls[channel.first] += rate / max(run.x[channel.first], 1.0)
        pulls[channel.second] += rate / max(run.x[channel.second], 1.0)
        if channel.law >= 0:
            for k in range(tables.laws[channel.law].read_start, tables.laws[channel.law].read_end):
                pulls[tables.read_slot[k]] += rate / max(run.x[tables.read_slot[k]], 1.0)


@kernel
def _appraise(run: Run, state: Batcher, plenty: float, slowest: float) -> float:
    """Choose the channels that reach both limits, and a span. Return the cost of a unit of time."""
    members, others, state.step_cost = 0, 0.0, STEP
    for i in range(state.survey_count):
        survey = state.surveys[i]
        qualifies = survey.scarcest >= plenty and survey.rate >= slowest
        survey.is_chosen = qualifies and members < MOST_MEMBERS
        if survey.is_chosen:
            members += 1
            state.step_cost += DRAW + state.network.costs[survey.channel]
            add_flows(run, state, survey.channel, survey.rate)
        else:
            others += survey.rate
    # The rate of uncertain trials grows with the span h, as drift·h + noise·√h.
    drift, noise, state.span = 0.0, 0.0, run.job.t_end
    for i in range(run.tables.count_total):
        slot = run.tables.boxed[i]
        flux = state.losses[slot] + state.gains[slot]
        if flux:
            state.step_cost += STOCK
            drift += state.pulls[slot] * flux
            noise += state.pulls[slot] * (
                math.sqrt(state.losses[slot]) + math.sqrt(state.gains[slot])
            )
            if state.network.is_read[slot]:
                state.span = min(state.span, WIDEST * run.x[slot] / flux)
        state.losses[slot] = state.gains[slot] = 0.0
    state.trial_cost = TRIAL + DRAW * min(members, _MOST_DRAWS) + members / BLOCK
    state.span = min(state.span, 0.8 * math.sqrt(state.step_cost / (state.trial_cost * drift)))
    doubt = drift * state.span + state.margin * noise * math.sqrt(state.span)
    cost = state.step_cost / state.span + state.trial_cost * doubt + REST_TRIAL * others
    return cost if members else INF


@kernel
def _appraise_busy(run: Run, state: Batcher, plenty: float) -> float:
    """Without the channels that would seldom fire in a step."""
    _appraise(run, state, plenty, 0.0)
    return _appraise(run, state, plenty, _FEWEST_FIRINGS / state.span)


@kernel
def _next_plenty(state: Batcher, plenty: float, most_left_out: float) -> float:
    """The next limit that leaves out more channels. INF if the rest would then be too busy."""
    least, left_out = INF, 0.0
    for i in range(state.survey_count):
        if state.surveys[i].scarcest >= plenty:
            least = min(least, state.surveys[i].scarcest)
    for i in range(state.survey_count):
        left_out += state.surveys[i].rate if state.surveys[i].scarcest < _RUNG * least else 0.0
    return _RUNG * least if left_out < most_left_out else INF


@cold
def choose_members(run: Run, state: Batcher, dearest: float) -> bool:
    """Mark them in the surveys. False if no set makes a firing cost less than `dearest`."""
    total, left_out = _survey(run, state), 0.0
    if state.plenty:
        _find_pulls(run, state)
        return _appraise(run, state, state.plenty, 0.0) < INF
    for i in range(state.survey_count):
        left_out += state.surveys[i].rate if state.surveys[i].scarcest < _LEAST_PLENTY else 0.0
    least_cost, best, plenty = dearest * total, 0.0, _LEAST_PLENTY
    if not REST_TRIAL * left_out < least_cost:
        return False
    _find_pulls(run, state)
    while plenty < INF:
        cost = _appraise_busy(run, state, plenty)
        if cost < least_cost:
            least_cost, best = cost, plenty
        plenty = _next_plenty(state, plenty, min(least_cost / REST_TRIAL, total))
    run.batching.share = least_cost / (state.rival * total)
    return best > 0.0 and _appraise_busy(run, state, best) < INF
