"""Sensitivities by rejection-based finite differences (Thanh, Zunino and Priami, 2018)."""

import dataclasses
import functools
import os
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .. import arguments
from ..analysis.values.roles import Regime, Role
from ..engine.block import Part
from ..engine.ensemble import Ensemble
from ..engine.execution import Resources
from ..engine.plan import count_runs, make_plan
from ..errors import OptionError, listing, warn
from ..kernels.core.method import Choice
from ..kernels.methods import differences
from ..loaded.continuing import continuation_findings
from ..loaded.load import as_model
from ..loaded.model import Model, report
from ..loaded.stop import stop_condition
from ..model.expr import Expr
from ..results.accumulators import Histograms, Moments, Tally
from ..results.names import as_names
from ..results.sensitivities import Sensitivities
from .rounding import step_on_stairs, with_fair_rounding
from .summarize import reduce_runs


class _Differencing(NamedTuple):
    """A group is the nominal run, then a lower and an upper one for each parameter."""

    names: int
    group: int

    def new_log(self) -> None:
        return None

    def tally(self, part: Part, numbers: NDArray[np.int64]) -> Tally | None:
        _, which, sizes = np.unique(
            part.runs // self.group, return_inverse=True, return_counts=True
        )
        whole = sizes[which] == self.group
        if not whole.any():
            return None
        samples = part.samples[whole, :, : self.names]
        samples = samples.reshape(-1, self.group, *samples.shape[1:])
        differences = Moments.of(samples[:, 2::2] - samples[:, 1::2])
        none = Histograms.of(np.zeros((1, 1)), 0)
        return Tally(
            Moments.of(samples), differences, none, part.counters.sum(axis=0), part.noted.copy()
        )


def sensitivities(
    model: "Model | str | os.PathLike[str]",
    parameters: str | Sequence[str] | Mapping[str, float | None],
    t_end: float | None = None,
    *,
    runs: int | None = None,
    step: float = 0.05,
    **options: Any,
) -> Sensitivities:
    """The derivative of each recorded mean by each parameter, with its standard error.

    Perturbed runs share every trial, so they mostly jump together and their difference has little
    noise. Differences are central, and one-sided where a step down would cross zero.

    Args:
        parameters: Names as in `with_values`, or a mapping from each to its absolute step.
        runs: 1,000 by default.
        step: The step to each side, relative to the value. A count moves by whole molecules.
        options: `points`, `seed`, `record`, `workers` and so on, as for `simulate`.
    """
    model, resources = as_model(model), Resources.taken_from(options)
    if options.pop("method", "auto") not in ("auto", "rssa") or options.get("antithetic"):
        raise OptionError("Sensitivities have a method of their own. Drop method and antithetic.")
    names = list(dict.fromkeys(as_names(parameters)))
    if not names or not arguments.positive("step", step) < 1:
        raise OptionError("Name at least one parameter, and keep step below 1. For 5%, pass 0.05.")
    count, group = (
        count_runs(model, (model._rows or 1000) if runs is None else runs),
        1 + 2 * len(names),
    )
    values, widths = {}, []
    stop = stop_condition(model, options.get("stop"), Regime.JUMPS)
    for i, name in enumerate(names):
        absolute = parameters[name] if isinstance(parameters, Mapping) else None
        absolute = (
            None if absolute is None else arguments.positive(f"The step of {name!r}", absolute)
        )
        nominal, lower, upper = _around(model, name, step, absolute, stop)
        values[name] = np.full(group, nominal)
        values[name][1 + 2 * i : 3 + 2 * i] = lower, upper
        widths.append(upper - lower)
    _check_independent(model, names)
    values = {name: np.tile(each, model._rows or 1) for name, each in values.items()}
    perturbed = model._expanded(lambda each: np.repeat(each, group))._with(values, whole=False)
    report(continuation_findings(model))
    if origin := perturbed._origin:  # setting the parameters must not hide, or repeat, those
        silent = dataclasses.replace(origin, dropped={}, set_since=frozenset())
        perturbed = dataclasses.replace(perturbed, _origin=silent)
    rounded = with_fair_rounding(perturbed, group, count)
    plan = make_plan(rounded, count * group, False, 1, group, t_end=t_end, method="rssa", **options)
    plan = dataclasses.replace(
        plan,
        method=Choice("rssa", differences.METHOD, differences.Options(copies=group)),
        stream_repeat=group,
        corrections=plan.corrections + (() if rounded is perturbed else ("rounded-step",)),
    )
    steps = dict(zip(names, widths, strict=True))
    finish = functools.partial(Sensitivities._of, time=plan.times, steps=steps)
    task = {
        "task": "sensitivities",
        "values": model._listed(),
        "steps": steps,
    }
    found = reduce_runs(
        Ensemble(plan), _Differencing(len(plan.record), group), resources, task, finish
    )
    _warn_of_no_difference(found)
    return found


def _warn_of_no_difference(found: Sensitivities) -> None:
    seen = (found._statistics["derivative"] != 0) | (found._statistics["sem"] > 0)
    if idle := [name for name, at in zip(found.parameters, seen, strict=True) if not at.any()]:
        warn(
            f"The step of {listing(idle)} changed none of {found.runs:,} runs, so its derivative "
            "of 0 ± 0 may only be too small to see. Raise runs or step to tell."
        )


def _around(
    model: Model, name: str, step: float, absolute: float | None, stop: Expr | None
) -> tuple[float, float, float]:
    variable, setting = model._setting(name, 0.0)
    nominal = model._start_of(name)
    if np.ndim(nominal) or not np.isfinite(nominal):
        raise OptionError(f"{name!r} has no single value to perturb. Give it one with with_values.")
    size = absolute or step * abs(nominal)
    layout = model._prepared(Regime.JUMPS, None)[0].process.layout
    if layout.roles[layout.slots[variable]] == Role.COUNT:
        molecule = (
            1.0
            if setting.molecules
            else 1 / (model.system_size * np.max(model._values.evaluate(setting.per)))
        )
        nominal, size = (
            molecule * np.floor(nominal / molecule + 0.5),
            molecule * max(round(size / molecule), 1),
        )
    elif size and not absolute:
        size = step_on_stairs(model, name, float(nominal), size, stop)
    if not size:
        raise OptionError(
            f"{name!r} is 0, so a relative step is none. Give an absolute one, as in "
            f"{{{name!r}: 0.01}}."
        )
    return (
        float(nominal),
        float(nominal if 0 <= nominal < size else nominal - size),
        float(nominal + size),
    )


def _check_independent(model: Model, names: list[str]) -> None:
    """Setting a derived value cuts it off from its source, which would hide the source's effect."""
    for name in names:
        moved = model.with_values({name: 1.5 * model._start_of(name) + 1})
        for other in names:
            if other != name and moved._start_of(other) != model._start_of(other):
                raise OptionError(
                    f"{other!r} derives from {name!r}. Ask for their sensitivities in two calls."
                )
