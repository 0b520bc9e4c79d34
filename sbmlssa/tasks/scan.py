"""Many ensembles, over a range or a grid of values."""

import dataclasses
import functools
import math
import os
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import arguments
from ..engine.collect import as_result, check_size, collect, prepare
from ..engine.execution import Resources
from ..engine.plan import count_runs, make_plan
from ..errors import OptionError
from ..loaded.load import as_model
from ..loaded.model import Model
from ..loaded.origin import digest
from ..readers.parameter_table import read_parameter_table
from ..results.grid import Axes, shape_of
from ..results.scan import Scan

Over = Mapping[str, ArrayLike | str] | str | os.PathLike[str]


def scan(
    model: "Model | str | os.PathLike[str]",
    over: Over,
    t_end: float | None = None,
    *,
    runs: int | None = None,
    common_numbers: bool = False,
    keep_state: bool | None = None,
    **options: Any,
) -> Scan:
    """Simulate `runs` runs at each point of a scan. Nothing is compiled again between points.

    Args:
        over: A mapping from names, as in `with_values`, to their values; several names make a
            grid. Values are a list, or text: "1,2,5", "0:10:11" (first:last:count) or
            "0.01:100:9:log". Or the path of a CSV, or a DataFrame, with a row for each set.
        common_numbers: Give run i the same random numbers at every point, which makes curves
            smoother. By default all are independent.
        options: As for `simulate`, but for `precision`, `first_run` and `record_firings`.
    """
    model = as_model(model)
    axes, count = _axes(model, over), count_runs(model, runs)
    points = math.prod(shape_of(axes))
    check_size(16 * points * count, points * count)
    resources = Resources.taken_from(options)
    swept = _swept(model, axes, count)
    plan = make_plan(swept, points * count, False, points, t_end=t_end, **options)
    origin = plan.origin
    whole = origin.total if origin else count
    if whole % plan.group and (plan.antithetic or common_numbers):
        raise OptionError(
            f"These runs come in groups of {plan.group}, so runs must be a multiple of that."
        )
    period = whole // plan.stream_repeat if common_numbers else plan.stream_period
    plan = dataclasses.replace(plan, row_repeat=1 if model._rows else count, stream_period=period)
    ensemble = prepare(plan, plan.total, keep_state)
    noted: dict[str, Any] = {
        "values": model._listed(),
        "runs": count,
        "common_numbers": bool(common_numbers),
    }
    if model._origin:
        labels = (part for each in axes.values() for pair in each.items() for part in pair)
        noted["ensemble"] = digest(dataclasses.replace(plan, model=model).ensemble_hash, *labels)
        noted["total_runs"] = origin.total if origin and origin.is_part else None
    part = collect(ensemble, resources, 0, plan.total, noted)
    mean_field = functools.partial(
        scan, model, over, times=plan.times, method="ode", record=plan.record, seed=0
    )
    result = as_result(
        ensemble,
        part,
        noted,
        kind=Scan,
        run_numbers=plan.numbers(np.arange(count)),
        _axes=axes,
        _mean_field=mean_field,
    )
    scanned = tuple(name for labels in axes.values() for name in labels)
    result.provenance.units.update(plan.units(tuple(filter(model._core.names.species_of, scanned))))
    assert isinstance(result, Scan)
    return result


def _axes(model: Model, over: Any) -> Axes:
    if isinstance(over, (str, os.PathLike)):
        columns = read_parameter_table(Path(over).expanduser(), model._core.names.is_settable)
    elif hasattr(over, "columns"):
        columns = {name: over[name] for name in over.columns}
    elif isinstance(over, Mapping) and over:
        axes = {name: {name: _values(name, values)} for name, values in over.items()}
        return {_free(name): {_free(name): labels[name]} for name, labels in axes.items()}
    else:
        raise OptionError(
            "Say what to scan: a mapping such as {'k': [1, 2, 5]}, or the path of a CSV."
        )
    labels = {_free(name): _values(name, values) for name, values in columns.items()}
    if len(labels) == 1:
        return dict.fromkeys(labels, labels)
    return {"parameter set": {"parameter set": np.arange(shape_of({"": labels})[0])} | labels}


def _free(name: str) -> str:
    """A model may have a parameter called time or run, and a result has those axes already."""
    if not isinstance(name, str):
        raise OptionError(f"Names are strings, and {name!r} is not.")
    return f"{name} (scanned)" if name in ("time", "run") else name


def _values(name: str, values: Any) -> Any:
    if not isinstance(values, str):
        return arguments.finite_array(f"The values of {name!r}", values).ravel()
    try:
        if ":" not in values:
            return _values(name, [float(each) for each in values.split(",")])
        first, last, count, *spacing = (each.strip() for each in values.split(":"))
        ends, size = (float(first), float(last)), int(count)
    except ValueError:
        spacing, size = [], 0
    if spacing not in ([], ["lin"], ["log"]) or not 0 < size <= 10**7:
        raise OptionError(
            f"Cannot read {values!r} as the values of {name!r}. Write a list such as 1,2,5, or "
            "first:last:count, with :log after it for even steps in the logarithm."
        )
    arguments.finite_array(f"The range of {name!r}", ends)
    if spacing == ["log"] and min(ends) <= 0:
        raise OptionError(f"A log range must stay above zero, and that of {name!r} does not.")
    spaced = (np.geomspace if spacing == ["log"] else np.linspace)(*ends, size)
    return _values(name, [float(f"{each:.15g}") for each in spaced])  # 0.3, not 0.30000000000000004


def _check_distinct(model: Model, names: Iterable[str]) -> None:
    """Of X and [X], or of an id and its SBML name, only the later would take effect."""
    seen: dict[str, str] = {}
    for name in names:
        if (first := seen.setdefault(model._setting(name, 0.0)[0], name)) != name:
            raise OptionError(f"{first!r} and {name!r} set the same thing. Scan one of them.")


def _swept(model: Model, axes: Axes, runs: int) -> Model:
    """A model with one row of values for each point, or for each run if runs already differ."""
    shape = shape_of(axes)
    index = np.unravel_index(np.arange(math.prod(shape)), shape)
    values = {
        name.removesuffix(" (scanned)"): np.repeat(each[at], runs if model._rows else 1)
        for labels, at in zip(axes.values(), index, strict=True)
        for name, each in labels.items()
        if name != "parameter set"
    }
    _check_distinct(model, values)
    return model._expanded(lambda each: np.tile(each, math.prod(shape)))._with(values, whole=False)
