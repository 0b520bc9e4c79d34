"""How likely a model makes counts from single cells."""

import math
from collections.abc import Mapping

from ... import arguments
from ...analysis.values.roles import Regime
from ...engine.planning import report_findings
from ...errors import OptionError, suggestion, warn
from ...loaded.load import Source, as_scenario
from ...loaded.scenario import Scenario
from ..projecting import Equilibrate, earlier_values
from .accuracy import Exact
from .cells import Study
from .data import Columns, data_for

Detection = float | str | Mapping[str, float | str] | None


def study_of(
    scenario: Scenario,
    data: object,
    columns: Columns,
    detection: Detection,
    equilibrate: Equilibrate,
    means: bool = False,
) -> Study:
    """Check it all, and tell the user what is assumed of the model."""
    names = scenario.compiled.names
    read = data_for(names, data, columns, means)
    given = detection if isinstance(detection, Mapping) else dict.fromkeys(read.names, detection)
    chances: dict[str, float | str] = dict.fromkeys(read.names, 1.0)
    for name, chance in given.items():
        own = (columns or {}).get(name) or name
        if (own := names.identifier(own) if isinstance(own, str) else own) not in chances:
            raise OptionError(
                f"{name!r} has a detection, and was not measured. {suggestion(str(name), chances)}"
            )
        if chance is not None:
            chances[own] = (
                chance if isinstance(chance, str) else arguments.positive("detection", chance)
            )
    study = Study(scenario, read, tuple(chances.values()), earlier_values(equilibrate))
    if not means:
        first = study.variant(read.conditions[0], {})
        report_findings(first, *first.prepared(Regime.JUMPS, None))
    return study


def checked_values(study: Study, values: Mapping[str, float]) -> dict[str, float]:
    """The data's conditions cannot be set as well."""
    if not hasattr(values, "items"):
        raise OptionError(f"Values are a mapping, as in {{'k': 2.0}}, not {values!r:.60}.")
    scenario = study.scenario
    taken = {scenario.setting(name)[0] for name in study.data.conditions[0].values}
    checked = {}
    for name, value in values.items():
        if name not in study.extras and scenario.setting(name)[0] in taken:
            raise OptionError(
                f"The data has a column for {name!r}, so it cannot be set or fitted. Leave that "
                f"out, with columns={{{name!r}: None}}."
            )
        number = arguments.number_or_array(f"The value of {name!r}", value)
        if not isinstance(number, float):
            raise OptionError(f"The value of {name!r} must be one number.")
        checked[name] = number
    return checked


class Likelihood:
    """`log_likelihood` as a function of the model's values, for a sampler that calls it often.

    It reads the data once, and keeps its projections' states from one call to the next. It can be
    pickled, and serves one thread at a time.

        likelihood = sbmlssa.Likelihood(model, "cells.csv")
        likelihood({"k": 30.0})
    """

    def __init__(
        self,
        model: Source,
        data: object,
        *,
        columns: Columns = None,
        detection: Detection = None,
        equilibrate: Equilibrate = False,
    ) -> None:
        self.__setstate__(study_of(as_scenario(model), data, columns, detection, equilibrate))

    def __getstate__(self) -> Study:
        return self._study

    def __setstate__(self, study: Study) -> None:
        self._study, self._exact = study, Exact(study)

    def __call__(self, values: Mapping[str, float] = {}) -> float:
        """With these in place of the model's own, as `with_values` takes them."""
        checked = checked_values(self._study, values)
        total, effort = self._exact(checked)
        if total == -math.inf:
            warn(self._exact.why_impossible(checked, effort))
        return total


def log_likelihood(
    model: Source,
    data: object,
    *,
    columns: Columns = None,
    detection: Detection = None,
    equilibrate: Equilibrate = False,
) -> float:
    """The sum over cells of the logarithm of their counts' probability, by the master equation.

    Args:
        data: A CSV file's path, a DataFrame or a dict, with a row for each cell. Its columns are
            `time`, what was counted, and any parameters that differ between conditions. Others
            are ignored, and an empty cell was not measured.
        columns: From the data's own names to the model's, as in {"RNA": "M"}. A value may be a
            formula such as "M1 + M2", or None to ignore that column.
        detection: The chance of seeing each molecule, or the name of a parameter that is; for all
            that was counted, or as a mapping by name.
        equilibrate: The cells were at rest before time 0. See `distribution`.
    """
    return Likelihood(model, data, columns=columns, detection=detection, equilibrate=equilibrate)()
