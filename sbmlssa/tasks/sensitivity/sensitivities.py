"""Derivatives of means by parameters, with errors that cover the bias of the step."""

import contextlib
import dataclasses
from collections.abc import Mapping, Sequence
from typing import Unpack

import numpy as np

from ... import arguments
from ...analysis.values.roles import Regime
from ...engine.methods import AUTO
from ...engine.options import Keywords, Options, takes_options
from ...engine.planning import Arrangement, count_runs, make_plan
from ...errors import LimitError, OptionError, SimulationError
from ...loaded.load import Source, as_scenario
from ...loaded.origin import seed_from
from ...loaded.scenario import Scenario
from ...results.accumulators import Array
from ...results.names import as_names
from ...results.sensitivities import Sensitivities, differences_in, replaced, with_least_error
from ..checking.outcomes import rare_outcomes
from ..checking.pilots import Pilots, spread_over_rows, without_partial
from ..checking.rare_firings import SEEN_FROM, closing_in
from ..ending import options_for
from .coupling import METHOD_NAME, choice_for, coupled_runs
from .stencils import USUAL_STEP, Stencil, stencil_of

_USUAL_RUNS, _PILOT_RUNS, _TRIAL_RUNS = 1000, 32, 8
_COSTLIER, _LEAST_ALLOWED = 3, 1e5  # firings of a perturbed run: over a nominal one's, and at least
_MOST_HALVINGS, _MOST_SHORTENINGS = 16, 3
_WIDER, _MOST_WIDENINGS = 8, 12


@takes_options(but=("method", "antithetic"))
def sensitivities(
    model: Source,
    parameters: str | Sequence[str] | Mapping[str, float | None],
    t_end: float | None = None,
    *,
    step: float | None = None,
    **options: Unpack[Keywords],
) -> Sensitivities:
    """The derivative of each recorded mean by each parameter, with an error that covers its bias.

    Perturbed runs share every trial, so they mostly jump together and their difference has little
    noise. Differences are central, and one-sided where a step down would cross zero. There are
    1,000 `runs` by default.

    Args:
        parameters: Names as in `with_values`, or a mapping from each to its absolute step.
        step: The step to each side, relative to the value. By default it starts at 5%, shrinks
            where it shows a bias, and grows if it changes hardly any run. A count moves by whole
            molecules.
    """
    scenario = as_scenario(model)
    checked = options_for(scenario, options, t_end)
    if checked.method not in (AUTO, METHOD_NAME) or checked.antithetic:
        raise OptionError("Sensitivities have a method of their own. Drop method and antithetic.")
    names = list(dict.fromkeys(as_names(parameters)))
    if not names or not (step is None or arguments.positive("step", step) < 1):
        raise OptionError("Name at least one parameter, and keep step below 1. For 5%, pass 0.05.")
    runs = count_runs(scenario, checked.runs or scenario.rows or _USUAL_RUNS)
    stop, stencils = scenario.compiled.stop_condition(checked.stop, Regime.JUMPS), []
    for name in names:
        absolute = parameters[name] if isinstance(parameters, Mapping) else None
        if absolute is not None:
            absolute = arguments.positive(f"The step of {name!r}", absolute)
        stencils.append(stencil_of(scenario, name, step, absolute, stop))
    _check_independent(scenario, names)
    return _Job(scenario, checked, runs).result(stencils)


def _check_independent(scenario: Scenario, names: list[str]) -> None:
    """Setting a derived value cuts it off from its source, which would hide the source's effect."""
    for name in names:
        moved = scenario.with_values({name: 1.5 * scenario.start_of(name) + 1})
        for other in names:
            if other != name and moved.start_of(other) != scenario.start_of(other):
                raise OptionError(
                    f"{other!r} derives from {name!r}. Ask for their sensitivities in two calls."
                )


class _Job:
    """All parameters are first taken together. Those whose step does not suit are taken again."""

    def __init__(self, scenario: Scenario, options: Options, runs: int) -> None:
        plan = make_plan(scenario, options, Arrangement(runs, choice=choice_for(1)))
        self._scenario, self._runs, self._stages = scenario, runs, 0
        self._options = dataclasses.replace(options, seed=plan.seed)
        t_end = float(plan.times[-1])
        self._pilots = Pilots(scenario, options, plan.seed, plan.record, choice_for(1), t_end)
        times = np.unique(closing_in(t_end))
        self._sample = self._pilots.sample(scenario, min(runs, _PILOT_RUNS), times)
        self._most_firings = int(max(_LEAST_ALLOWED, _COSTLIER * self._sample.work.max()))

    def result(self, given: list[Stencil]) -> Sensitivities:
        stencils = [self._affordable(each) for each in given]
        found = self._stage(stencils)
        changed = differences_in(found).changed.max(axis=(1, 2))
        for i in np.flatnonzero(changed < min(SEEN_FROM, self._runs / 4)).tolist():
            if wider := self._widened(stencils[i], changed[i]):
                stencils[i], found = wider, replaced(found, self._stage([wider]), everywhere=True)
        for _ in range(_MOST_SHORTENINGS):
            factors = differences_in(found).shortening()
            shorter = [
                s if s.is_given else s.scaled(f) for s, f in zip(stencils, factors, strict=True)
            ]
            if not (again := [new for new in shorter if new not in stencils]):
                break
            stencils, found = shorter, replaced(found, self._stage(again), everywhere=False)
        return with_least_error(found, self._unseen(stencils, found))

    def _stage(self, stencils: list[Stencil]) -> Sensitivities:
        options, number = self._options, self._stages
        if number:
            options = dataclasses.replace(options, seed=seed_from(options.seed, number))
            options = options.with_own_checkpoint(number)
        self._stages += 1
        return coupled_runs(self._scenario, options, self._runs, stencils, warns=not number)

    def _tried(self, stencil: Stencil, runs: int) -> Sensitivities | None:
        """A few runs. None if they fail, or take far longer than the nominal ones."""
        own = {"checkpoint": None, "progress": False, "max_firings": self._most_firings}
        options = dataclasses.replace(self._options, **own)  # type: ignore[arg-type]
        options = dataclasses.replace(options, seed=seed_from(options.seed, stencil))
        scenario = spread_over_rows(self._scenario, runs)
        with contextlib.suppress(LimitError, SimulationError), without_partial():
            return coupled_runs(scenario, options, runs, [stencil], warns=False)
        return None

    def _affordable(self, stencil: Stencil) -> Stencil:
        """In a population that grows, 5% on a rate can mean millions of times the firings."""
        for _ in range(_MOST_HALVINGS):
            if self._tried(stencil, min(self._runs, _TRIAL_RUNS)):
                break
            if stencil.is_given or stencil.step == stencil.grain:
                return stencil._replace(ratio=0.5)
            stencil = stencil.scaled(0.5)
        return stencil

    def _widened(self, stencil: Stencil, changed: float) -> Stencil | None:
        """Until it changes enough runs. None if no step that can be simulated changes any."""
        runs, best = max(self._runs // 16, min(self._runs, _TRIAL_RUNS)), None
        for _ in range(0 if stencil.is_given else _MOST_WIDENINGS):
            if not (trial := self._tried(stencil := stencil.scaled(_WIDER), runs)):
                break
            changed = max(_WIDER * changed, differences_in(trial).changed.max() * self._runs / runs)
            best = stencil if changed else None
            if changed >= self._runs / 4:
                break
        return best

    def _unseen(self, stencils: list[Stencil], found: Sensitivities) -> Array:
        """(parameter, time, name): the error from rare reactions that few pairs differ in.

        What such a reaction adds to a mean is taken to be in proportion to the parameter.
        """
        pairs = min(SEEN_FROM / (2 * USUAL_STEP * self._runs), 1)
        outcomes = rare_outcomes(self._pilots, self._sample, pairs, self._runs)
        errors = np.zeros((len(stencils), len(self._pilots.record)))
        changed, times = differences_in(found).changed.max(axis=(1, 2)), found.time
        for error, each, count in zip(errors, stencils, changed, strict=True):
            size = abs(each.nominal) or each.step
            moved = each.width / size if count >= SEEN_FROM else min(each.width / size, 1)
            widths = [outcome.width(self._runs * moved, 1) for outcome in outcomes]
            error += np.sqrt(sum(width**2 for width in widths)) / size
        return np.asarray(errors[:, None] * times[:, None] / (times[-1] or 1))
