"""How likely a model makes counts from single cells."""

import contextlib
import math
from collections.abc import Mapping

from ... import arguments
from ...analysis.values.roles import Regime
from ...engine.planning import report_findings
from ...errors import LimitError, OptionError, UnsupportedError, listing, suggestion, warn
from ...kernels.methods import ode
from ...loaded.load import Source, as_scenario
from ...loaded.scenario import Scenario
from ...projection.arrays import Array
from ...results.provenance import PROJECTION
from ..projecting import Equilibrate, earlier_values
from .accuracy import Exact
from .bias import SMALL, Bias, is_exact, neither
from .cells import WHOLE, Effort, Study
from .data import Columns, data_for
from .objectives import MeanObjective

Detection = float | str | Mapping[str, float | str] | None


def study_of(
    scenario: Scenario,
    data: object,
    columns: Columns,
    detection: Detection,
    equilibrate: Equilibrate,
    means: bool,
    method: str,
) -> Study:
    """Check it all, and tell the user what is assumed of the model."""
    methods = ["auto", PROJECTION, *[ode.METHOD.name] * bool(means)]
    if not isinstance(method, str) or method not in methods:
        kind = "means" if means else "counts from single cells"
        raise OptionError(f"For {kind}, method is one of {listing(methods)}, not {method!r:.60}.")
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
    if means and study.earlier is not None:
        raise OptionError(
            "equilibrate is for counts from single cells. For means, fit the starting values, or "
            "let the stimulus come after a long time."
        )
    if not means or method == PROJECTION:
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

    Attributes:
        method: What the last call used: "fsp" for the master equation, or "ode" for the rate
            equations. Before any call, it is what was asked for.
    """

    def __init__(
        self,
        model: Source,
        data: object,
        *,
        columns: Columns = None,
        detection: Detection = None,
        equilibrate: Equilibrate = False,
        means: bool = False,
        method: str = "auto",
    ) -> None:
        study = study_of(as_scenario(model), data, columns, detection, equilibrate, means, method)
        self.__setstate__((study, bool(means), method if means else PROJECTION))

    def __getstate__(self) -> tuple[Study, bool, str]:
        return self._study, self._means, self._asked

    def __setstate__(self, state: tuple[Study, bool, str]) -> None:
        self._study, self._means, self._asked = state
        self._exact, self.method = Exact(self._study), self._asked

    def __call__(self, values: Mapping[str, float] = {}) -> float:
        """With these in place of the model's own, as `with_values` takes them."""
        checked = checked_values(self._study, values)
        if self._means:
            objective, means = self._solved(checked)
            self.method = objective.method
            return objective.log_likelihood(means)
        total, effort = self._exact(checked)
        if total == -math.inf:
            warn(self._exact.why_impossible(checked, effort))
        return total

    def _solved(self, values: Mapping[str, float]) -> tuple[MeanObjective, Array]:
        """(the objective that is right at these values, its means)."""
        study = self._study

        def by(effort: Effort | None) -> tuple[MeanObjective, Array]:
            objective = MeanObjective(study, effort)
            return objective, objective.means(values)

        if self._asked != "auto":
            return by(WHOLE if self._asked == PROJECTION else None)
        if is_exact(study, values):
            return by(None)
        with contextlib.suppress(LimitError, UnsupportedError):
            return by(SMALL)  # which is exact, and costs no more than a check by it would
        if Bias(study, values).sampled() is not None:
            return by(None)
        try:
            return by(WHOLE)
        except (LimitError, UnsupportedError) as error:
            raise neither(error) from None


def log_likelihood(
    model: Source,
    data: object,
    *,
    columns: Columns = None,
    detection: Detection = None,
    equilibrate: Equilibrate = False,
    means: bool = False,
    method: str = "auto",
) -> float:
    """The sum over cells of the logarithm of their counts' probability, by the master equation.

    Args:
        data: A CSV file's path, a DataFrame or a dict, with a row for each cell. Its columns are
            `time`, what was counted, and any parameters that differ between conditions. Others
            are ignored, and an empty cell was not measured. Rows that follow one cell over time
            are refused.
        columns: From the data's own names to the model's, as in {"RNA": "M"}. A value may be a
            formula such as "M1 + M2", or None to ignore that column.
        detection: The chance of seeing each molecule, or the name of a parameter that is; for all
            that was counted, or as a mapping by name.
        equilibrate: The cells were at rest before time 0. See `distribution`.
        means: The rows are measured means, with normal errors. A column X_sem gives those of X.
            Without any, their size is estimated for each name.
        method: For means, "ode" takes the rate equations' and "fsp" the master equation's. "auto"
            takes the first only where they are right within the data's errors.
    """
    return Likelihood(
        model,
        data,
        columns=columns,
        detection=detection,
        equilibrate=equilibrate,
        means=means,
        method=method,
    )()
