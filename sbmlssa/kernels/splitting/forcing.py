"""Rare reactions, fired by hand at random times, in a copy of the run that weighs as little.

Copying cannot make a reaction likelier that comes out of the blue. So wherever a listed channel's
rate is below a limit, a run in which it fires by itself is dropped. In its place, copies fire it at
the times of a Poisson process, each weighted by the true rate over that process's.
"""

from ...native.language import INF, hot, kernel
from ...native.pointers import Ints
from ...native.structs import Struct
from ..core.codes import FIRED
from ..core.random import exponential, uniform
from ..core.rates import propensity
from ..core.run import Run

LISTED = 2**20  # a channel's flag, beyond those of `Flag`


class Forcing(Struct):
    channels: Ints  # the listed ones
    count: int
    below: float  # the rate under which one is forced
    rate: float  # of the Poisson process
    deepest: int  # level. A copy that would weigh less is made only now and then, at this weight.
    candidates: Ints  # the channels that a pilot watches
    candidate_count: int
    rare_below: float
    was_rare: Ints  # by channel
    next_time: float = INF
    thinned: int = 0  # copies that were past the deepest level


@hot
def schedule(run: Run, forcing: Forcing) -> None:
    if forcing.count:
        forcing.next_time = run.t + exponential(run) / forcing.rate


@kernel
def watch(run: Run, forcing: Forcing) -> None:
    """Note the candidates that can fire in this state, but hardly would."""
    for i in range(forcing.candidate_count):
        j = forcing.candidates[i]
        if not forcing.was_rare[j] and 0.0 < propensity(run, j) < forcing.rare_below:
            forcing.was_rare[j] = 1


@kernel
def _shift(run: Run, j: int, sign: float) -> None:
    tables = run.tables
    for k in range(tables.channels[j].change_start, tables.channels[j].change_end):
        run.x[tables.change_slot[k]] += sign * tables.change_by[k]


@hot
def fired_by_itself(run: Run, forcing: Forcing) -> bool:
    """Whether the method has just stopped for a firing that copies stand in for."""
    if not (run.attention & FIRED and run.tables.channels[run.fired].flags & LISTED):
        return False
    _shift(run, run.fired, -1.0)
    is_rare = propensity(run, run.fired) < forcing.below
    _shift(run, run.fired, 1.0)
    return is_rare


@kernel
def choose(run: Run, forcing: Forcing, level: int) -> tuple[int, int]:
    """(a channel to fire, the copy's level), for a run at this level. The channel is -1 for none.

    The copy's weight is rounded up to a power of two, and it is made with as much less chance.
    """
    chosen, rate, possible = -1, 0.0, 0
    for i in range(forcing.count):
        own = propensity(run, forcing.channels[i])
        if 0.0 < own < forcing.below:
            possible += 1
            if uniform(run.stream) * possible <= 1.0:
                chosen, rate = forcing.channels[i], own
    share = rate * possible / forcing.rate
    while 0.0 < share <= 0.5 and level < forcing.deepest:
        share, level = 2.0 * share, level + 1
    forcing.thinned += 0.0 < share <= 0.5
    return (chosen if uniform(run.stream) < share else -1), level
