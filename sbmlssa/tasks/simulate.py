"""The main entry point."""

import dataclasses
import functools
from collections.abc import Sequence
from typing import Unpack

from numpy.typing import ArrayLike

from .. import arguments
from ..engine.ensemble import Ensemble
from ..engine.keeping import as_result, keep_runs
from ..engine.methods import regime_of
from ..engine.options import Keywords, takes_options
from ..engine.outcome import warn_of
from ..engine.planning import Arrangement, count_runs, make_plan
from ..errors import OptionError
from ..kernels.methods import ode
from ..loaded.load import Source, as_scenario
from ..loaded.model import Model
from ..loaded.scenario import Scenario
from ..results.result import Result
from .checking.running_on import able_to_run_on
from .ending import options_for
from .precision import Precision, run_until_precise


@takes_options()
def simulate(
    model: Source,
    t_end: float | None = None,
    *,
    precision: float | Precision | None = None,
    record_firings: bool = False,
    keep_state: bool | None = None,
    first_run: int = 0,
    total_runs: int | None = None,
    **options: Unpack[Keywords],
) -> Result:
    """Sample trajectories of a model. They are exact, unless `method` names an approximation.

    If it raises an Error, or Ctrl-C's `Interrupted`, that has the finished runs as its `partial`.

    Args:
        model: A Model, or anything that `load` takes.
        precision: Add runs until each mean at the last time is known to this relative precision.
            `runs` is then the least number. A `Precision` sets the cap and an absolute goal.
        record_firings: Keep every firing, in `Result.firings`.
        keep_state: Keep each run's final state, for `Model.starting_from`. By default it is kept
            unless it would outweigh the samples.
        first_run, total_runs: Compute only `runs` runs of an ensemble of `total_runs`, starting
            with number `first_run`. `merge` joins such parts.
    """
    scenario = as_scenario(model)
    checked = options_for(scenario, options, t_end)
    first = arguments.whole("first_run", first_run, 0)
    total_runs = None if total_runs is None else arguments.whole("total_runs", total_runs)

    def ensemble_of(total: int) -> Ensemble:
        wanted = Arrangement(total, logs_firings=bool(record_firings), keep_state=keep_state)
        return Ensemble(make_plan(scenario, checked, wanted))

    of_task: dict[str, object]
    if precision is None:
        first, total_runs = _within_own_runs(scenario, first, checked.runs, total_runs)
        count, total = _share(scenario, checked.runs, first, total_runs)
        ensemble = ensemble_of(total)
        of_task = {"first_run": first, "runs": count, "total_runs": total_runs and total}
        if origin := ensemble.plan.origin:
            of_task["first_run"] = int(origin.numbers[first])
            of_task["total_runs"] = origin.total if origin.declared or total_runs else None
        kept = keep_runs(ensemble, range(first, first + count), checked, of_task)
    else:
        if first or total_runs or scenario.rows or not regime_of(checked.method).has_firings:
            raise OptionError(
                "precision sets the number of runs, so it excludes first_run, total_runs, per-run "
                "values and 'ode'."
            )
        goal = precision if isinstance(precision, Precision) else Precision(relative=precision)
        total = goal.max_runs - goal.max_runs % 2 if checked.antithetic else goal.max_runs
        ensemble = ensemble_of(total)
        of_task = {"total_runs": total, "precision": dataclasses.asdict(goal)}
        kept, reached = run_until_precise(scenario, ensemble, checked, goal, of_task)
        of_task["precision_reached"] = "yes" if reached else "no"
    solve = functools.partial(
        mean_field, Model(scenario), ensemble.plan.times, ensemble.plan.record
    )
    result = as_result(ensemble, kept, of_task, solve)
    warn_of(result.stats)
    return able_to_run_on(result, lambda _: scenario, checked)


def _within_own_runs(
    scenario: Scenario, first: int, runs: int | None, total_runs: int | None
) -> tuple[int, int | None]:
    """A job of an array may repeat its first_run and total_runs when it continues its own part."""
    origin = scenario.origin
    if origin is None or not origin.is_part:
        return first, total_runs
    own, count = len(origin.numbers), runs or 1
    if total_runs != origin.total and (total_runs is not None or first < own):
        return first, total_runs
    at = int(origin.numbers.searchsorted(first))
    if origin.numbers[at : at + count].tolist() != list(range(first, first + min(count, own + 1))):
        if own == 1:  # any number of runs may start from one
            return first, total_runs
        raise OptionError(
            f"The model continues runs {origin.numbers[0]:,} to {origin.numbers[-1]:,}, and runs "
            f"{first:,} to {first + count - 1:,} are asked for. Drop first_run and total_runs."
        )
    return at, own


def _share(
    scenario: Scenario, runs: int | None, first: int, total_runs: int | None
) -> tuple[int, int]:
    """(the runs of this part, the runs of the whole ensemble)."""
    if not first and total_runs is None:
        count = count_runs(scenario, runs)
        return count, count
    count = runs or 1
    total = count_runs(scenario, total_runs or scenario.rows or first + count, "total_runs")
    if first + count > total:
        raise OptionError(
            f"Runs {first:,} to {first + count - 1:,} go beyond an ensemble of {total:,}. Raise "
            "total_runs."
        )
    return count, total


def mean_field(model: Model, times: ArrayLike, record: Sequence[str]) -> Result:
    """The rate equations, to lay over a figure."""
    return simulate(model, times=times, method=ode.METHOD.name, record=record, seed=0)
