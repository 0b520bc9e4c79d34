"""Many ensembles, over a range or a grid of values."""

import functools
import math
import os
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Unpack

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .. import arguments
from ..engine.ensemble import Ensemble, check_size
from ..engine.keeping import as_result, keep_runs
from ..engine.options import Keywords, Options, takes_options
from ..engine.outcome import warn_of
from ..engine.planning import Arrangement, count_runs, make_plan
from ..errors import OptionError
from ..kernels.methods import ode
from ..loaded.load import Source, as_scenario
from ..loaded.model import Model
from ..loaded.origin import digest
from ..loaded.scenario import Scenario
from ..readers.parameter_table import read_parameter_table
from ..results.grid import Axes, shape_of
from ..results.scan import Scan

Over = Mapping[str, ArrayLike | str] | str | os.PathLike[str]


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
        common_numbers: Give run i the same random numbers at every point, which makes curves
            smoother. By default all are independent.
        keep_state: As for `simulate`.
    """
    scenario, checked = as_scenario(model), Options.of(options, t_end)
    axes, count = _axes(scenario, over), count_runs(scenario, checked.runs)
    wanted = Arrangement(
        count,
        points=math.prod(shape_of(axes)),
        row_repeat=1 if scenario.rows else count,
        common_numbers=bool(common_numbers),
        keep_state=keep_state,
    )
    check_size(16 * wanted.total, wanted.total)
    plan = make_plan(_swept(scenario, axes, count), checked, wanted)
    origin = plan.origin
    if (origin.total if origin else count) % plan.group and (plan.antithetic or common_numbers):
        raise OptionError(
            f"These runs come in groups of {plan.group}, so runs must be a multiple of that."
        )
    of_task: dict[str, object] = {
        "values": scenario.listed_values(),
        "runs": count,
        "common_numbers": bool(common_numbers),
    }
    if scenario.origin:
        labels = (part for each in axes.values() for pair in each.items() for part in pair)
        of_task["ensemble"] = digest(plan.ensemble_hash(scenario), *labels)
        of_task["total_runs"] = origin.total if origin and origin.is_part else None
    ensemble = Ensemble(plan)
    kept = keep_runs(ensemble, range(plan.total), checked, of_task)
    mean_field = functools.partial(
        scan,
        Model(scenario),
        over,
        times=plan.times,
        method=ode.METHOD.name,
        record=plan.record,
        seed=0,
    )
    result = as_result(ensemble, kept, of_task, mean_field, axes)
    assert isinstance(result, Scan)
    compiled, scanned = scenario.compiled, (name for each in axes.values() for name in each)
    result.provenance.units.update(
        compiled.units_of(tuple(filter(compiled.names.species_of, scanned)))
    )
    warn_of(result.stats)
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
