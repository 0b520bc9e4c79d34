"""Whether noise can take the state to where the drift no longer brings it back.

Such an escape, to another basin, a spike or extinction, has a rate that is exponential in the
error of a leap. So each mode is walked out along its most likely direction, for as far as it
could get in the whole run, and the pull of the true laws is held against the linear one.
"""

import math

from ...native.language import INF, hot, kernel
from ..core.run import Run
from .ceilings import passes_a_ceiling
from .covariance import count_ratio, may_bend
from .fluctuations import AVERAGED_OVER
from .rates import law_rate, rate, response
from .setup import AVERAGED
from .state import Leaper

_ESCAPING = 6.0  # tolerances: the step in a mode that can escape, in its lifetimes
_SUSPICIOUS = 0.2  # the share of the pull that a variable's own readers may take away
_GIVEN_OUT = 1.02  # ... and that makes an escape; a saturated law comes close to 1
_LEAST_PULL = 0.2  # so that a walk ends
_TRAPPED = 0.15  # the share of its noise that a count must keep at zero
_FEW = 3.0  # molecules, below which zero is no far state
_GLANCE, _WALK = 3, 12  # steps


@kernel
def _displace(run: Run, leaper: Leaper, c: int, distance: float) -> None:
    """Move column c's variable, and the others by their regression on it."""
    own, anchor = leaper.work.covariance, leaper.assessment.anchor
    scale = distance / own.recent[c * (own.count + 1)]
    for k in range(own.count):
        i, move = own.variables[k], scale * own.recent[c * own.count + k]
        if leaper.kind[i] <= AVERAGED and move < 0.0:
            count = max(anchor[i], 0.0)  # a partner falls as in an equilibrium, and not to zero
            move = move * count / (count - move) if distance > 0.0 else max(move, -count)
        leaper.work.vector[i], run.x[leaper.system.slots[i]] = move, anchor[i] + move


@hot
def _gain(leaper: Leaper, c: int, j: int) -> float:
    """How far column c's variable moves, for a lasting change in term j."""
    system, own, gain = leaper.system, leaper.work.covariance, 0.0
    for k in range(system.terms[j].change_start, system.terms[j].change_end):
        gain += leaper.work.by[k] * own.gain[system.change_variable[k] * own.count + c]
    return gain


@kernel
def _push_of(run: Run, leaper: Leaper, c: int, j: int, distance: float) -> float:
    """How far what is not linear in term j would move column c's variable."""
    work, own, term, gain = (
        leaper.work,
        leaper.work.covariance,
        leaper.system.terms[j],
        _gain(leaper, c, j),
    )
    if not gain:
        return 0.0
    linear = response(leaper, term, work.vector)
    if leaper.assessment.cause[j] != AVERAGED_OVER:
        return gain * (rate(run, leaper, j, run.x) - work.rates[j] - linear)
    is_own_noise = 3.0 * own.recent[c * (own.count + 1)] > own.variance[c]
    if leaper.assessment.subsystem[own.variables[c]] and is_own_noise:
        return gain * (law_rate(run, leaper, j, run.x) - work.middle_rates[j] - linear)
    # An average is known only near the anchor. Take it to bend as an exponential, the worse way.
    bend = 0.5 * linear * linear / (abs(work.rates[j]) + abs(linear) + 1e-300)
    return math.copysign(gain * bend, distance)


@kernel
def _lost_pull(run: Run, leaper: Leaper, c: int, distance: float, by_all: bool) -> float:
    """As a share of the linear pull. By all terms, or by those that read the variable."""
    setup, own, push = leaper.setup, leaper.work.covariance, 0.0
    i = own.variables[c]
    _displace(run, leaper, c, distance)
    first, end = setup.reader_start[i], setup.reader_start[i + 1]
    for r in range(leaper.system.term_count if by_all else end - first):
        j = r if by_all else setup.readers[first + r]
        push += _push_of(run, leaper, c, j, distance) if may_bend(run, leaper, j) else 0.0
    left = 0.0  # of the displacement, by the linear laws; the steps may overshoot a little
    for k in range(own.count):
        left += (
            own.response[own.variables[k] * own.count + c] * leaper.work.vector[own.variables[k]]
        )
    return push / distance / max(1.0 - left / distance, 1.0) if abs(push) < INF else 0.0


@kernel
def _is_trap(run: Run, leaper: Leaper, c: int) -> bool:
    """Whether the noise that moves column c's variable has died down, where it is displaced to."""
    own, usual, left = leaper.work.covariance, 0.0, 0.0
    if own.travel[c] ** 2 > 4.0 * own.recent[c * (own.count + 1)]:
        return False  # it is on its way there, or elsewhere, whatever the noise does
    for j in range(run.tables.channel_count):
        weight = _gain(leaper, c, j) ** 2
        if weight:
            usual += weight * abs(leaper.work.rates[j])
            left += weight * abs(rate(run, leaper, j, run.x))
    return left < _TRAPPED * usual


@kernel
def _is_past_a_ceiling(run: Run, leaper: Leaper) -> bool:
    """Whether the displaced state is one that whole counts cannot reach."""
    anchor, work = leaper.assessment.anchor, leaper.work
    for i in range(leaper.system.size):
        work.point[i] = anchor[i] + work.vector[i]
    return passes_a_ceiling(run, leaper, anchor, work.point, 0.0)


@hot
def _steepness(mean: float, variance: float, distance: float, is_count: bool) -> float:
    """Of the logarithm of the probability, under the linear pull. Counts have a long upper tail."""
    if distance < 0.0 or not is_count:
        return abs(distance) / variance
    if variance <= mean:
        return math.log1p(distance / mean) * mean / variance
    return -math.log(count_ratio(mean, variance, mean + distance - 0.5))


@kernel
def _walk(run: Run, leaper: Leaper, c: int, side: float, surprise: float, by_all: bool) -> bool:
    """Whether the pull gives out, before the logarithm of the probability has fallen by this."""
    own, steps = leaper.work.covariance, _WALK if by_all else _GLANCE
    i, variance = own.variables[c], own.recent[c * (own.count + 1)]
    mean, is_count = max(leaper.assessment.anchor[i], 1e-9), leaper.kind[i] <= AVERAGED
    stride = 1.5 * math.sqrt(2.0 * surprise * variance) / steps
    distance = pull = 0.0
    for _ in range(3 * steps):
        distance += side * stride
        is_empty = is_count and distance <= -mean
        distance = -mean if is_empty else distance
        lost = _lost_pull(run, leaper, c, distance, by_all)
        if leaper.setup.with_ceilings_count and _is_past_a_ceiling(run, leaper):
            break
        if lost > (_GIVEN_OUT if by_all else _SUSPICIOUS) or (
            is_empty and mean > _FEW and _is_trap(run, leaper, c)
        ):
            return True
        before, pull = (
            pull,
            _steepness(mean, variance, distance, is_count) * max(1.0 - lost, _LEAST_PULL),
        )
        surprise -= 0.5 * (before + pull) * stride
        if is_empty or not surprise > 0.0:
            break
        stride *= 1.0 + 0.5 / steps
    return False


@kernel
def _can_escape(run: Run, leaper: Leaper, c: int, lifetime: float) -> bool:
    """By the `recent` fluctuations of column c, with a chance that the tolerance would notice."""
    tries = max(run.job.t_end / lifetime, 1.0)
    surprise = math.log(tries / leaper.tuning.tolerance**2)
    escapes = False
    for side in range(-1, 2, 2):
        if not escapes and _walk(run, leaper, c, side, surprise, False):
            escapes = _walk(run, leaper, c, side, surprise, True)
    _displace(run, leaper, c, 0.0)
    return escapes


@kernel
def look_for_escapes(run: Run, leaper: Leaper, age: float, is_last: bool) -> None:
    """A mode has had its turn when the variance that it adds to a variable stops rising."""
    own, found = leaper.work.covariance, leaper.assessment
    for c in range(own.count):
        i, growth = own.variables[c], own.growth[c * (own.count + 1)]
        has_peaked = own.is_rising[c] != 0 and growth < own.last_growth[c]
        own.is_rising[c], own.last_growth[c] = growth > own.last_growth[c], growth
        is_felt = own.recent[c * (own.count + 1)] > 1e-4 * own.variance[c]
        if not (own.is_suspect[i] and is_felt and (has_peaked or is_last)):
            continue
        lifetime = 0.2 * age if has_peaked else age
        if _can_escape(run, leaper, c, lifetime):
            allowed = _ESCAPING * leaper.tuning.tolerance * lifetime
            if leaper.kind[i] <= AVERAGED:  # and no leap may move a count by much of itself
                tame = leaper.tuning.tame * found.anchor[i] ** 2 / own.recent[c * (own.count + 1)]
                allowed = min(allowed, 0.5 * lifetime * tame + 1.0 / leaper.work.turnover[i])
            found.longest_step = min(found.longest_step, allowed)
            found.longest_span = min(found.longest_span, allowed)
        for k in range(own.count):
            own.recent[c * own.count + k] = 0.0
