"""Parameters from measurements."""

from collections.abc import Mapping
from typing import Unpack

import numpy as np

from ... import arguments
from ...engine.options import FIELDS, Keywords, Options, takes_options
from ...engine.pieces import Pieces
from ...engine.plan import provenance_of
from ...errors import OptionError, warn
from ...kernels.methods import ode
from ...loaded.load import Source, as_scenario
from ...loaded.model import Model
from ...projection.arrays import Array
from ...results.fit import Fit
from ...results.provenance import PROJECTION, Stats
from ..projecting import Equilibrate, refuse_options
from . import overlays
from .cells import Effort, Study
from .data import Columns
from .fitting import Fitter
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
    values, objective = space.values(fitted.best.point), fitted.objective
    if isinstance(objective, CountObjective):
        courses, panels = overlays.of_counts(study, values, objective.effort)
        method, unknowns = PROJECTION, len(values)
    else:
        courses, panels = overlays.of_means(study, values), []
        method, unknowns = ode.METHOD.name, len(values) + objective.unknown_errors
    problems = tuple(problems_of(fitted, space))
    for each in problems:
        warn(each)
    limit = objective.limit(fitted.best.squares, len(values))
    return Fit(
        names=study.data.names,
        stats=Stats(method=method, exact=not means),
        provenance=provenance_of(scenario, method, seed, study.data.names, of_task),
        values=values,
        intervals=intervals_of(fitted, space),
        log_likelihood=fitted.log_likelihood,
        aic=2 * unknowns - 2 * fitted.log_likelihood,
        converged=fitted.best.is_converged,
        problems=problems,
        rows=study.data.rows,
        _starts=(sum(each.squares < limit for each in fitted.optima), len(fitted.optima)),
        _conditions=list(study.data.conditions[0].values),
        _unused=study.data.unused,
        _courses=courses,
        _panels=panels,
        _model=Model(
            scenario.with_values({n: v for n, v in values.items() if n not in study.extras})
        ),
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
