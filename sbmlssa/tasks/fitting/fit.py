"""Parameters from measurements."""

from collections.abc import Mapping
from typing import Unpack

import numpy as np

from ... import arguments
from ...engine.options import FIELDS, Keywords, Options, takes_options
from ...engine.pieces import Pieces
from ...engine.plan import provenance_of
from ...errors import LimitError, OptionError, warn
from ...loaded.load import Source, as_scenario
from ...loaded.model import Model
from ...projection.arrays import Array
from ...results.fit import Fit, Workings, fit_of
from ...results.provenance import PROJECTION, Provenance, Stats
from ..projecting import Equilibrate, refuse_options
from . import overlays
from .cells import WHOLE, Effort, Study
from .data import Columns
from .fitting import Fitted, fitted
from .likelihood import Detection, checked_values, study_of
from .multistart import FIRST_STARTS
from .objectives import CountObjective, MeanObjective, Objective
from .problems import intervals_of, problems_of
from .space import Space
from .stages import Stages

_TAKEN = "method", "seed", "workers", "executor", "checkpoint", "progress"
_NOT_TAKEN = tuple(name for name in FIELDS if name not in _TAKEN)


@takes_options(but=_NOT_TAKEN)
def fit(  # type: ignore[misc]
    model: Source,
    data: object,
    parameters: Mapping[str, tuple[float, float]],
    *,
    columns: Columns = None,
    detection: Detection = None,
    equilibrate: Equilibrate = False,
    means: bool = False,
    method: str = "auto",
    starts: int | None = None,
    **options: Unpack[Keywords],
) -> Fit:
    """The values that make the data likeliest, with 95% intervals from the profile likelihood.

    It searches until several starts have ended at the best optimum, and scans of each parameter
    show no better one. It warns if that is on a bound, or if the data cannot identify a parameter.

    Args:
        data, columns, detection, equilibrate, means, method: As for `log_likelihood`.
        parameters: A range (low, high) for each name, which is anything that `with_values` takes,
            or a name in `detection`. One above zero is searched on a logarithmic scale.
        starts: Make just so many descents, and take the best without that evidence. One is from
            the model's values, and the others from the best of some random points. The seed picks
            those, and is 0 by default.
    """
    scenario, space = as_scenario(model), Space.of(parameters)
    refuse_options(options, _NOT_TAKEN, "A fit has its times and names from the data")
    checked = Options.of(options, 1.0)
    starts = None if starts is None else arguments.whole("starts", starts, 1, 10_000)
    study = study_of(scenario, data, columns, detection, equilibrate, means, method)
    own, seed = _own_values(study, space), checked.seed or 0
    objective = _of_means(study, len(own), method) if means else CountObjective(study, Effort())
    if objective.effort:
        study.refuse_counts(space.names)
    of_task = {
        "task": "fit",
        "data": study.data.digest,
        "ranges": dict(zip(space.names, space.ranges.tolist(), strict=True)),
        "detection": None if set(study.detection) == {1.0} else list(study.detection),
        "equilibrate": study.earlier is not None and (dict(study.earlier) or True),
        "means": bool(means),
        "starts": starts,
    }
    job = {"model": scenario.hash, "seed": seed, **of_task, "starts": starts or FIRST_STARTS}
    try:
        with Pieces(checked, job) as pieces:
            kind = f"{method} {'fixed' if starts else 'search'}"
            stages = Stages(objective, space, pieces, kind, bool(means) and method == "auto")
            found = fitted(stages, space.point(own), starts, seed)
        source = provenance_of(scenario, found.objective.method, seed, study.data.names, of_task)
        return _result(study, space, found, source)
    except MemoryError:
        raise LimitError(
            "The fit's projections need more memory than is free. Use fewer workers, narrow the "
            "ranges, or fit a smaller model."
        ) from None


def _result(study: Study, space: Space, fitted: Fitted, source: Provenance) -> Fit:
    values, objective, data = space.values(fitted.best.point), fitted.objective, study.data
    if isinstance(objective, CountObjective):
        drawn, unknowns = overlays.of_counts(study, values, objective.effort), len(values)
    else:
        drawn, unknowns = (
            (overlays.of_means(study, values, objective.effort), []),
            len(values) + objective.unknown_errors,
        )
    problems = tuple(problems_of(fitted, space))
    for each in problems:
        warn(each)
    own = {name: value for name, value in values.items() if name not in study.extras}
    return fit_of(
        Workings(fitted.starts, fitted.found, [*data.conditions[0].values], data.unused, *drawn),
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


def _of_means(study: Study, parameters: int, method: str) -> Objective:
    objective = MeanObjective(study, WHOLE if method == PROJECTION else None)
    measured = int((~np.isnan(study.seen)).sum())
    if objective.unknown_errors and measured <= parameters:
        raise OptionError(
            f"{measured} means cannot tell {parameters} parameters and their own errors. "
            "Give standard errors, in a column such as X_sem, or fit fewer."
        )
    return objective
