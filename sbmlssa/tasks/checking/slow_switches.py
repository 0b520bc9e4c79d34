"""The weights of states between which a model switches too seldom for any run to show.

Each state is sampled apart, which gives the rates of the reactions that leave it. Those make a
small Markov chain, whose long-run distribution is the weights.
"""

from typing import NamedTuple

import numpy as np

from ...errors import LimitError
from ...loaded.scenario import Scenario
from ...projection.arrays import Array, Places
from .chains import CHAINS, Chains, run_chains
from .mixing import Mixing
from .pilots import Pilots, Sample

_MOST_STATES = 16
_SELDOM = 0.05  # switches in one burn-in, at most
_VAGUE = 0.6  # the relative error of a rate that one or two samples decide
_DRAWS = 64  # of the rates within their errors, for those of the weights


class SlowStates(NamedTuple):
    states: list[Mixing]
    weights: Array
    drawn_weights: Array  # (draw, state)
    in_transit: float  # roughly, the share of time that is spent on the way between states

    def error_of(self, means: Array) -> Array:
        """From the weights, for the mean of these means by (state, name)."""
        spread = np.sqrt(self.weights @ (means - self.weights @ means) ** 2)
        return np.hypot((self.drawn_weights @ means).std(axis=0), self.in_transit * spread)


def slow_states(pilots: Pilots, length: float, most_firings: int) -> SlowStates | None:
    """None unless there are a few, each of which settles long before it is left."""
    if (first := _state_from(pilots, pilots.scenario, length, most_firings)) is None:
        return None
    states, random = [first], np.random.default_rng(0)
    rates = np.zeros((1 + _DRAWS, _MOST_STATES, _MOST_STATES))  # the first are not drawn
    for source, state in enumerate(states):  # which grows
        chains, counted = state.chains, dict[str, float]()  # by reaction: its chance to switch
        for rare in state.switches:
            each = len(rare.parents) // len(rare.reactions)
            targets = np.zeros(len(rare.parents), int)
            for run in range(len(targets)):
                after = rare.after.of_runs(np.array([run]))
                if (target := _place_of(after, states)) is None:
                    start = pilots.restarted(rare.after, np.array([run]), np.array([-1]))
                    new = _state_from(pilots, start, chains.length, most_firings)
                    if new is None or len(states) == _MOST_STATES:
                        return None
                    states.append(new)
                    if (target := _place_of(after, states)) is None:
                        return None
                targets[run] = target
            for reaction, chance, error, own in zip(
                rare.reactions, rare.chances, rare.errors, rare.by_reaction(targets), strict=True
            ):
                shares = np.bincount(own, minlength=_MOST_STATES) / each
                if shares[source] < 1 and error > _VAGUE * chance:
                    return None
                # The chains may have shown by themselves the route that was taken by hand.
                error = np.hypot(error, min(chance, counted.get(reaction, 0.0)))
                counted[reaction] = max(counted.get(reaction, 0.0), chance * (1 - shares[source]))
                drawn = np.vstack([shares, random.multinomial(each, shares, _DRAWS) / each])
                factors = np.append(1, random.lognormal(0, error / chance, _DRAWS))
                rates[:, source] += drawn * factors[:, None] * chance / chains.length
    rates = rates[:, : len(states), : len(states)] * (1 - np.eye(len(states)))
    burn_ins = [each.chains.burn_in(~each.chains.unsettled) for each in states]
    switches = float(rates[0].sum(axis=1).max() * max(burn_ins))
    if len(states) == 1 or switches > _SELDOM:
        return None
    weights = _in_the_long_run(rates)
    return SlowStates(states, weights[0], weights[1:], switches / 5)


def _place_of(run: Sample, states: list[Mixing]) -> int | None:
    every = (each.chains for each in states)
    near = (not each.is_apart(each.levels_of(run), np.zeros(1, int)).any() for each in every)
    return next((k for k, is_near in enumerate(near) if is_near), None)


def _state_from(pilots: Pilots, start: Scenario, length: float, most_firings: int) -> Mixing | None:
    """At a length at which most chains have settled, and have not switched."""
    for factor in (1, 1 / 4, 4, 1 / 16, 16):
        try:
            chains = run_chains(pilots, start, factor * length, most_firings)
        except LimitError:
            continue
        if len(stayed := _unswitched(chains)) > CHAINS // 2:
            chains = chains.only(stayed)
            if not (chains.is_mixture or chains.unsettled.any()):
                mixing = Mixing(chains, most_firings)
                return None if mixing.basin or mixing.extinct else mixing
    return None


def _unswitched(chains: Chains) -> Places:
    """A count that most chains hold still is the switch's, and tells which have not."""
    is_still = np.median(chains.variances, axis=0) == 0
    has_moved = (chains.means != np.median(chains.means, axis=0)) | (chains.variances > 0)
    return np.flatnonzero(~has_moved[:, is_still].any(axis=1))


def _in_the_long_run(rates: Array) -> Array:
    """From the first state. Squaring never subtracts, so rates of any sizes keep their digits."""
    steps = rates / (2 * rates.sum(axis=2).max())
    steps += np.eye(rates.shape[1]) * (1 - steps.sum(axis=2, keepdims=True))
    for _ in range(1000):
        steps = steps @ steps
        steps /= steps.sum(axis=2, keepdims=True)
    return np.asarray(steps[:, 0])
