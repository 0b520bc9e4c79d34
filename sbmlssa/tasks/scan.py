"""Many ensembles, over a range or a grid of values."""

import dataclasses
import functools
import math
import os
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import Any, Unpack

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .. import arguments
from ..engine.ensemble import Ensemble, check_size
from ..engine.keeping import as_result, keep_runs
from ..engine.options import Keywords, Options, takes_options
from ..engine.outcome import warn_of
from ..engine.planning import Arrangement, count_runs, make_plan
from ..errors import LimitError, OptionError
from ..kernels.methods import ode
from ..loaded.findings import raise_or_warn
from ..loaded.load import Source, as_scenario
from ..loaded.model import Model
from ..loaded.origin import digest, seed_from
from ..loaded.scenario import Scenario
from ..readers.parameter_table import read_parameter_table
from ..results.grid import Axes, shape_of
from ..results.parts import ending_of
from ..results.result import Result
from ..results.scan import SYSTEM_SIZE, Scan
from ..results.size_scan import joined_by_size
from .checking.running_on import able_to_run_on
from .ending import options_for
from .sizes import resized

Over = Mapping[str, ArrayLike | str] | str | os.PathLike[str]
_MOST_SIZES = 1_000


@takes_options()
def scan(
    model: Source,
    over: Over,
    t_end: float | None = None,
    *,
    common_numbers: bool = False,
    keep_state: bool | None = None,
    **options: Unpack[Keywords],
) -> Scan:
    """Simulate `runs` runs at each point of a scan. Nothing is compiled again between points.

    Args:
        over: A mapping from names, as in `with_values`, to their values; several names make a
            grid. Values are a list, or text: "1,2,5", "0:10:11" (first:last:count) or
            "0.01:100:9:log". Or the path of a CSV, or a DataFrame, with a row for each set.
            In a mapping, "system_size" scans that, at the same concentrations.
        common_numbers: Give run i the same random numbers at every point, which makes curves
            smoother. By default all are independent.
        keep_state: As for `simulate`.
    """
    scenario = as_scenario(model)
    checked, axes = options_for(scenario, options, t_end), _axes(scenario, over)
    arranging: dict[str, Any] = {"common_numbers": bool(common_numbers), "keep_state": keep_state}
    mean_field = functools.partial(
        scan,
        Model(scenario),
        over,
        times=checked.sample_times,
        method=ode.METHOD.name,
        record=checked.record,
        seed=0,
    )
    result: Result
    if _scans_sizes(scenario, axes):
        result = _over_sizes(scenario, axes, checked, mean_field, **arranging)
    else:
        result = _scanned(scenario, axes, checked, mean_field, **arranging)
    assert isinstance(result, Scan)
    warn_of(result.stats)
    scenario_at = functools.partial(_scenario_at, scenario, axes)
    return able_to_run_on(result, scenario_at, checked, math.prod(shape_of(axes)))


def _scans_sizes(scenario: Scenario, axes: Axes) -> bool:
    return SYSTEM_SIZE in axes and not scenario.compiled.names.is_settable(SYSTEM_SIZE)


def _scenario_at(scenario: Scenario, axes: Axes, point: int) -> Scenario:
    index = np.unravel_index(point, shape_of(axes))
    own = {
        axis: {name: each[at : at + 1] for name, each in labels.items()}
        for (axis, labels), at in zip(axes.items(), index, strict=True)
    }
    if _scans_sizes(scenario, axes):
        scenario = resized(scenario, float(own.pop(SYSTEM_SIZE)[SYSTEM_SIZE][0]))
    return _swept(scenario, own, scenario.rows or 1) if own else scenario


def _over_sizes(
    scenario: Scenario,
    axes: Axes,
    checked: Options,
    mean_field: Callable[[], Result],
    **arranging: Any,
) -> Scan:
    """Each size has its own checkpoint, and its own random numbers unless those are common."""
    sizes = [arguments.positive("A system size", each) for each in axes[SYSTEM_SIZE][SYSTEM_SIZE]]
    if len(sizes) > _MOST_SIZES:
        raise LimitError(f"A scan is limited to {_MOST_SIZES:,} system sizes. Take fewer.")
    others = {name: each for name, each in axes.items() if name != SYSTEM_SIZE}
    parts: list[Result] = []
    for i, size in enumerate(sizes):
        own = checked
        if parts:
            seed = parts[0].seed
            seed = seed if arranging["common_numbers"] else seed_from(seed, i)
            own = dataclasses.replace(checked, seed=seed).with_own_checkpoint(i + 1)
            check_size(len(sizes) * ending_of(parts[0]).samples.nbytes, len(sizes) * parts[0].runs)
        scaled = resized(scenario, size)
        raise_or_warn(scaled.compiled.size.findings)
        parts.append(_scanned(scaled, others, own, mean_field, **arranging, tells_seed=not parts))
    if counts := list(filter(scenario.compiled.names.is_count, scenario.given)):
        parts[0].provenance.options["counts"] = counts
    return joined_by_size(parts, axes, mean_field)


def _scanned(
    scenario: Scenario,
    axes: Axes,
    checked: Options,
    mean_field: Callable[[], Result],
    *,
    common_numbers: bool,
    keep_state: bool | None,
    tells_seed: bool = True,
) -> Result:
    """With no axes, it is one plain ensemble."""
    count = count_runs(scenario, checked.runs)
    wanted = Arrangement(
        count,
        points=math.prod(shape_of(axes)),
        row_repeat=1 if scenario.rows else count,
        common_numbers=common_numbers,
        keep_state=keep_state,
        tells_seed=tells_seed,
    )
    check_size(16 * wanted.total, wanted.total)
    plan = make_plan(_swept(scenario, axes, count) if axes else scenario, checked, wanted)
    origin = plan.origin
    if (origin.total if origin else count) % plan.group and (plan.antithetic or common_numbers):
        raise OptionError(
            f"These runs come in groups of {plan.group}, so runs must be a multiple of that."
        )
    of_task: dict[str, object] = {
        "values": scenario.listed_values(),
        "runs": count,
        "common_numbers": common_numbers,
    }
    if scenario.origin:
        labels = (part for each in axes.values() for pair in each.items() for part in pair)
        of_task["ensemble"] = digest(plan.ensemble_hash(scenario), *labels)
        of_task["total_runs"] = origin.total if origin and origin.is_part else None
    ensemble = Ensemble(plan)
    kept = keep_runs(ensemble, range(plan.total), checked, of_task)
    result = as_result(ensemble, kept, of_task, mean_field, axes)
    compiled, scanned = scenario.compiled, (name for each in axes.values() for name in each)
    result.provenance.units.update(
        compiled.units_of(tuple(filter(compiled.names.species_of, scanned)))
    )
    return result


def _axes(scenario: Scenario, over: object) -> Axes:
    """One for each scanned name, or one for a table of sets."""
    if isinstance(over, (str, os.PathLike)):
        columns = read_parameter_table(Path(over).expanduser(), scenario.compiled.names.is_settable)
    elif hasattr(over, "columns"):
        columns = dict(over.items())  # type: ignore[attr-defined]  # a DataFrame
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


def _free(name: object) -> str:
    """A model may have a parameter called time or run, and a result has those axes already."""
    if not isinstance(name, str):
        raise OptionError(f"Names are strings, and {name!r} is not.")
    return f"{name} (scanned)" if name in ("time", "run") else name


def _values(name: str, values: object) -> NDArray[np.float64]:
    """From a list, or from text such as "0:10:11"."""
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


def _check_distinct(scenario: Scenario, names: Iterable[str]) -> None:
    """Of X and [X], or of an id and its SBML name, only the later would take effect."""
    seen: dict[str, str] = {}
    for name in names:
        if (first := seen.setdefault(scenario.setting(name)[0], name)) != name:
            raise OptionError(f"{first!r} and {name!r} set the same thing. Scan one of them.")


def _swept(scenario: Scenario, axes: Axes, runs: int) -> Scenario:
    """A model with one row of values for each point, or for each run if runs already differ."""
    shape = shape_of(axes)
    index = np.unravel_index(np.arange(math.prod(shape)), shape)
    values = {
        name.removesuffix(" (scanned)"): np.repeat(each[at], runs if scenario.rows else 1)
        for labels, at in zip(axes.values(), index, strict=True)
        for name, each in labels.items()
        if name != "parameter set"
    }
    _check_distinct(scenario, values)
    return scenario.expanded(lambda each: np.tile(each, math.prod(shape))).with_values(
        values, of_whole=False
    )
