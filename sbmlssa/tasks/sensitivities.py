"""Sensitivities by rejection-based finite differences (Thanh, Zunino and Priami, 2018)."""

import dataclasses
import functools
import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple, Unpack

import numpy as np
from numpy.typing import NDArray

from .. import arguments
from ..analysis.values.roles import Regime, Role
from ..engine.checkpoint import Record
from ..engine.ensemble import Ensemble
from ..engine.methods import AUTO
from ..engine.options import Keywords, takes_options
from ..engine.planning import Arrangement, count_runs, make_plan
from ..engine.summing import sum_runs
from ..errors import OptionError, listing, warn
from ..kernels.core.method import Choice
from ..kernels.methods import differences, rssa
from ..loaded.continuing import value_findings
from ..loaded.findings import raise_or_warn
from ..loaded.load import Source, as_scenario
from ..loaded.scenario import Scenario
from ..model.expr import Expr
from ..results.accumulators import Array, Histograms, Moments, Tally
from ..results.names import as_names
from ..results.parts import Part
from ..results.sensitivities import Sensitivities, sensitivities_of, unmoved_by
from .ending import options_for
from .rounding import layout_of, step_on_stairs, with_fair_rounding

_USUAL_RUNS = 1000
_NAME = rssa.METHOD.name  # by which results know their method, and which users may give


class _Differencing(NamedTuple):
    """A group is the nominal run, then a lower and an upper one for each parameter."""

    group: int

    def new_log(self) -> None:
        return None

    def tally(self, part: Part, numbers: NDArray[np.int64], sums: list[Record]) -> Tally:
        samples = np.ascontiguousarray(part.recorded)
        samples = samples.reshape(-1, self.group, *samples.shape[1:])
        return Tally(
            moments=Moments.of(samples),
            estimates=Moments.of(samples[:, 2::2] - samples[:, 1::2]),
            histograms=Histograms.of(np.zeros((1, 1)), 0),
            counters=part.counters.sum(axis=0),
            notes=part.notes.copy(),
        )


@takes_options(but=("method", "antithetic"))
def sensitivities(
    model: Source,
    parameters: str | Sequence[str] | Mapping[str, float | None],
    t_end: float | None = None,
    *,
    step: float = 0.05,
    **options: Unpack[Keywords],
) -> Sensitivities:
    """The derivative of each recorded mean by each parameter, with its standard error.

    Perturbed runs share every trial, so they mostly jump together and their difference has little
    noise. Differences are central, and one-sided where a step down would cross zero. There are
    1,000 `runs` by default.

    Args:
        parameters: Names as in `with_values`, or a mapping from each to its absolute step.
        step: The step to each side, relative to the value. A count moves by whole molecules.
    """
    scenario = as_scenario(model)
    checked = options_for(scenario, options, t_end)
    if checked.method not in (AUTO, _NAME) or checked.antithetic:
        raise OptionError("Sensitivities have a method of their own. Drop method and antithetic.")
    names = list(dict.fromkeys(as_names(parameters)))
    if not names or not arguments.positive("step", step) < 1:
        raise OptionError("Name at least one parameter, and keep step below 1. For 5%, pass 0.05.")
    count = count_runs(scenario, checked.runs or scenario.rows or _USUAL_RUNS)
    group = 1 + 2 * len(names)
    stop = scenario.compiled.stop_condition(checked.stop, Regime.JUMPS)
    values, steps = {}, {}
    for i, name in enumerate(names):
        absolute = parameters[name] if isinstance(parameters, Mapping) else None
        if absolute is not None:
            absolute = arguments.positive(f"The step of {name!r}", absolute)
        nominal, lower, upper = _around(scenario, name, step, absolute, stop)
        values[name] = np.full(group, nominal)
        values[name][1 + 2 * i : 3 + 2 * i] = lower, upper
        steps[name] = upper - lower
    _check_independent(scenario, names)
    perturbed = _perturbed(scenario, values, group)
    rounded = with_fair_rounding(perturbed, group, count)
    wanted = Arrangement(
        count,
        copies=group,
        choice=Choice(_NAME, differences.METHOD, differences.Options(copies=group)),
        corrections=() if rounded is perturbed else ("rounded-step",),
    )
    plan = make_plan(rounded, checked, wanted)
    of_task = {"task": "sensitivities", "values": scenario.listed_values(), "steps": steps}
    finish = functools.partial(sensitivities_of, time=plan.times, steps=steps)
    found = sum_runs(Ensemble(plan), _Differencing(group), checked, of_task, finish)
    if idle := unmoved_by(found):
        warn(
            f"The step of {listing(idle)} changed none of {found.runs:,} runs, so its derivative "
            "of 0 ± 0 may only be too small to see. Raise runs or step to tell."
        )
    return found


def _perturbed(scenario: Scenario, values: Mapping[str, Array], group: int) -> Scenario:
    """With a row for each member of each group."""
    by_row = {name: np.tile(each, scenario.rows or 1) for name, each in values.items()}
    copied = scenario.expanded(lambda each: np.repeat(each, group))
    perturbed = copied.with_values(by_row, of_whole=False)
    if perturbed.origin is None:
        return perturbed
    # Setting the parameters must neither hide these warnings nor add to them.
    raise_or_warn(value_findings(scenario))
    silent = dataclasses.replace(perturbed.origin, dropped={}, set_since=frozenset())
    return dataclasses.replace(perturbed, origin=silent)


def _around(
    scenario: Scenario, name: str, step: float, absolute: float | None, stop: Expr | None
) -> tuple[float, float, float]:
    """(the nominal value, the lower one, the upper one)."""
    variable, setting = scenario.setting(name)
    nominal = scenario.start_of(name)
    if isinstance(nominal, np.ndarray) or not np.isfinite(nominal):
        raise OptionError(f"{name!r} has no single value to perturb. Give it one with with_values.")
    size, layout = absolute or step * abs(nominal), layout_of(scenario)
    if layout.roles[layout.slots[variable]] == Role.COUNT:
        molecule = 1.0
        if not setting.molecules:
            per = np.max(scenario.values.evaluate(setting.per))
            molecule = float(1 / (scenario.system_size * per))
        nominal = molecule * math.floor(nominal / molecule + 0.5)
        size = molecule * max(round(size / molecule), 1)
    elif size and not absolute:
        size = step_on_stairs(scenario, name, nominal, size, stop)
    if not size:
        raise OptionError(
            f"{name!r} is 0, so a relative step is none. Give an absolute one, as in "
            f"{{{name!r}: 0.01}}."
        )
    return nominal, nominal if 0 <= nominal < size else nominal - size, nominal + size


def _check_independent(scenario: Scenario, names: list[str]) -> None:
    """Setting a derived value cuts it off from its source, which would hide the source's effect."""
    for name in names:
        moved = scenario.with_values({name: 1.5 * scenario.start_of(name) + 1})
        for other in names:
            if other != name and moved.start_of(other) != scenario.start_of(other):
                raise OptionError(
                    f"{other!r} derives from {name!r}. Ask for their sensitivities in two calls."
                )
