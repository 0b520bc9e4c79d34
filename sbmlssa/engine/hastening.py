"""Fast reactions, as the limit of reactions that are far quicker than all others.

Their laws are multiplied until the slowest of them relaxes in a tiny share of the run, of the time
between any two samples, and of any other reaction's time. Each sample is taken some such
relaxations late, so that it is at equilibrium even at time 0 or at an event.
"""

import dataclasses
import functools

import numpy as np
from numpy.typing import NDArray

from ..analysis.values.roles import Regime
from ..errors import LimitError
from ..loaded.scenario import Scenario
from ..model import expr as ex
from ..model.evaluate import Evaluator
from ..model.functions import Value
from ..model.network import HASTE, Reaction

_IN_A_RUN, _IN_A_MOMENT = 1e11, 1e9  # relaxations; a moment is the shortest time that matters
_MOST_IN_A_RUN, _MOST_MOMENTS = 1e16, 1e10  # the clock has 16 digits
_LATE = {Regime.RATE_EQUATIONS: 1000, Regime.JUMPS: 50}  # relaxations
_NUDGE = 1e-6


def hastened(
    scenario: Scenario, regime: Regime, times: NDArray[np.float64]
) -> tuple[Scenario, float]:
    """(the scenario to simulate, how late its samples are to be taken)."""
    reactions = scenario.compiled.network.reactions
    fast = [each.id for each in reactions if each.is_fast]
    if not fast:
        return scenario, 0.0
    with np.errstate(all="ignore"):
        paces = [(each.is_fast, _pace(scenario, each)) for each in reactions]
    slowest = functools.reduce(np.fmin, (pace for is_fast, pace in paces if is_fast))
    others = (np.nan_to_num(pace).max() for is_fast, pace in paces if not is_fast)
    gaps = np.diff(times, prepend=0.0)
    quickest = max(0.0, *others, 1 / gaps[gaps > 0].min(initial=np.inf))
    span = times[-1] or 1.0
    if span * quickest > _MOST_MOMENTS:
        raise LimitError(
            f"The fast reaction {fast[0]!r} cannot be kept at equilibrium over a run that is "
            f"{span * quickest:.1g} times as long as its quickest other reaction, or as the time "
            f"between two samples. The limit is {_MOST_MOMENTS:g}: shorten the run, sample less "
            "closely, or give the reaction a law with real rate constants."
        )
    wanted = min(max(_IN_A_RUN / span, _IN_A_MOMENT * quickest), _MOST_IN_A_RUN / span)
    haste = wanted / np.where(np.isnan(slowest), 1.0, slowest)
    hasty = dataclasses.replace(scenario, haste=haste if haste.ndim else float(haste))
    return hasty, _LATE[regime] / wanted


def _pace(scenario: Scenario, reaction: Reaction) -> Value:
    """How quickly it relaxes as written, with a typical amount of whatever starts at zero."""
    species, values = scenario.compiled.names.species, scenario.values.of
    moves: dict[str, Value] = {}
    for side, sign in ((reaction.reactants, -1), (reaction.products, 1)):
        for name, amount in (each for each in side if not species[each[0]].fixed):
            move = sign * scenario.values.evaluate(ex.mul(amount, species[name].conversion))
            moves[name] = moves.get(name, 0.0) + move
    largest = np.max(np.broadcast_arrays(0.0, *(values[name] for name in moves)), axis=0)
    typical = np.where(largest > 0, largest, 1.0)

    def law_after(extent: Value) -> Value:
        state = values | {HASTE: 1.0}
        for name, move in moves.items():
            state[name] = np.where(values[name] > 0, values[name], typical) + extent * move
        return Evaluator(lambda leaf: 0.0 if leaf is ex.TIME else state[leaf.value])(reaction.law)

    pace = np.abs(law_after(_NUDGE * typical) - law_after(0.0)) / (_NUDGE * typical)
    return np.where((pace > 0) & np.isfinite(pace), pace, np.nan)
