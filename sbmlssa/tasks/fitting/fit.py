"""Parameters from measurements."""

from collections.abc import Mapping
from typing import Unpack

import numpy as np

from ... import arguments
from ...analysis.process.observables import Names
from ...engine.options import FIELDS, Keywords, Options, takes_options
from ...engine.pieces import Pieces
from ...engine.plan import provenance_of
from ...errors import OptionError, warn
from ...kernels.methods import ode
from ...loaded.load import Source, as_scenario
from ...loaded.model import Model
from ...projection.arrays import Array
from ...results.fit import Fit, Workings, fit_of
from ...results.provenance import PROJECTION, Provenance, Stats
from ..projecting import Equilibrate, refuse_options
from . import overlays
from .cells import Effort, Study
from .data import Columns
from .fitting import Fitted, Fitter
from .likelihood import Detection, checked_values, study_of
from .objectives import CountObjective, MeanObjective, Objective
from .problems import intervals_of, problems_of
from .space import Space

_TAKEN = "seed", "workers", "executor", "checkpoint", "progress"
_NOT_TAKEN = tuple(name for name in FIELDS if name not in _TAKEN)


@takes_options(but=_NOT_TAKEN)
def fit(
    model: Source,
    data: object,
    parameters: Mapping[str, tuple[float, float]],
    *,
    columns: Columns = None,
    detection: Detection = None,
    equilibrate: Equilibrate = False,
    means: bool = False,
    starts: int = 4,
    **options: Unpack[Keywords],
) -> Fit:
    """The values that make the data likeliest, with 95% intervals from the profile likelihood.

    It warns if it did not converge, ends on a bound, or cannot identify a parameter.

    Args:
        data, columns, detection, equilibrate: As for `log_likelihood`.
        parameters: A range (low, high) for each name, which is anything that `with_values` takes,
            or a name in `detection`. One above zero is searched on a logarithmic scale.
        means: The rows are measured means, to be fitted by the rate equations with normal errors.
            A column X_sem gives those of X. Without any, their size is estimated for each name.
        starts: How many descents to make: one from the model's values, and the others from the
            best of some random points. The seed picks those, and is 0 by default.
    """
    scenario, space = as_scenario(model), Space.of(parameters)
    refuse_options(options, _NOT_TAKEN, "A fit has its times and names from the data")
    checked, starts = Options.of(options, 1.0), arguments.whole("starts", starts, 1, 10_000)
    study, seed = (
        study_of(scenario, data, columns, detection, equilibrate, means),
        checked.seed or 0,
    )
    own = _own_values(study, space)
    if not means:
        _refuse_counts(scenario.compiled.names, [n for n in space.names if n not in study.extras])
    objective = _of_means(study, len(own)) if means else CountObjective(study, Effort())
    of_task = {
        "task": "fit",
        "data": study.data.digest,
        "ranges": dict(zip(space.names, space.ranges.tolist(), strict=True)),
        "detection": None if set(study.detection) == {1.0} else list(study.detection),
        "equilibrate": study.earlier is not None and (dict(study.earlier) or True),
        "means": bool(means),
        "starts": starts,
    }
    with Pieces(checked, {"model": scenario.hash, "seed": seed, **of_task}) as pieces:
        fitted = Fitter(objective, space, pieces).fitted(space.point(own), starts, seed)
    source = provenance_of(
        scenario, ode.METHOD.name if means else PROJECTION, seed, study.data.names, of_task
    )
    return _result(study, space, fitted, source)


def _result(study: Study, space: Space, fitted: Fitted, source: Provenance) -> Fit:
    values, objective, data = space.values(fitted.best.point), fitted.objective, study.data
    if isinstance(objective, CountObjective):
        drawn, unknowns = overlays.of_counts(study, values, objective.effort), len(values)
    else:
        drawn, unknowns = (
            (overlays.of_means(study, values), []),
            len(values) + objective.unknown_errors,
        )
    problems = tuple(problems_of(fitted, space))
    for each in problems:
        warn(each)
    limit = objective.limit(fitted.best.squares, len(values))
    good = sum(each.squares < limit for each in fitted.optima)
    own = {name: value for name, value in values.items() if name not in study.extras}
    return fit_of(
        Workings(len(fitted.optima), good, [*data.conditions[0].values], data.unused, *drawn),
        Model(study.scenario.with_values(own)),
        names=data.names,
        stats=Stats(method=source.method, exact=source.method == PROJECTION),
        provenance=source,
        values=values,
        intervals=intervals_of(fitted, space),
        log_likelihood=fitted.log_likelihood,
        aic=2 * unknowns - 2 * fitted.log_likelihood,
        converged=fitted.best.is_converged,
        problems=problems,
        rows=data.rows,
    )


def _own_values(study: Study, space: Space) -> Array:
    """The model's, or the middle of the range where it has none. Each name is checked."""
    middle = checked_values(study, space.values(sum(space.bounds) / 2))  # type: ignore[arg-type]
    variables = [n if n in study.extras else study.scenario.setting(n)[0] for n in space.names]
    if twice := [n for n, v in zip(space.names, variables, strict=True) if variables.count(v) > 1]:
        raise OptionError(f"{twice[0]!r} and {twice[1]!r} are the same thing. Fit one of them.")
    for ends in space.ranges.T.tolist():
        there = dict(zip(space.names, ends, strict=True))
        study.detected(study.variant(study.data.conditions[0], there), there)
    own = [
        np.nan if n in study.extras else np.mean(study.scenario.start_of(n)) for n in space.names
    ]
    return np.where(np.isnan(values := np.array(own)), list(middle.values()), values)


def _refuse_counts(names: Names, fitted: list[str]) -> None:
    for name in fitted:
        if (species := names.species_of(name)) and not names.species[species].fixed:
            raise OptionError(
                f"{name!r} starts at a whole count, which gives a fit no slope to follow. Draw its "
                f"start, as in with_event('start', 'time >= 0', {{{species!r}: 'poisson(n)'}}), "
                "and fit n."
            )


def _of_means(study: Study, parameters: int) -> Objective:
    objective = MeanObjective(study)
    if study.earlier is not None:
        raise OptionError(
            "equilibrate is for counts from single cells. For means, fit the starting values, or "
            "let the stimulus come after a long time."
        )
    if objective.unknown_errors and objective.measured <= parameters:
        raise OptionError(
            f"{objective.measured} means cannot tell {parameters} parameters and their own errors. "
            "Give standard errors, in a column such as X_sem, or fit fewer."
        )
    return objective
