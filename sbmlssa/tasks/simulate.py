"""The main entry point."""

import dataclasses
import functools
import os
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import arguments
from ..engine.collect import as_result, collect, prepare
from ..engine.execution import Resources
from ..engine.interval_policy import Interval
from ..engine.methods import regime_of
from ..engine.plan import count_runs, make_plan
from ..engine.progress import ProgressOption
from ..errors import OptionError
from ..loaded.load import as_model
from ..loaded.model import Model
from ..results.result import Result
from .precision import FIRST_RUNS, Precision, run_until_precise


def simulate(
    model: "Model | str | os.PathLike[str]",
    t_end: float | None = None,
    *,
    points: int | None = None,
    times: ArrayLike | None = None,
    runs: int | None = None,
    seed: int | None = None,
    method: str = "auto",
    record: str | Sequence[str] | None = None,
    stop: str | None = None,
    precision: float | Precision | None = None,
    interval: Interval = "auto",
    antithetic: bool = False,
    record_firings: bool = False,
    keep_state: bool | None = None,
    max_firings: int | None = None,
    audit: bool = False,
    workers: int | None = None,
    executor: Any = None,
    first_run: int = 0,
    total_runs: int | None = None,
    checkpoint: "str | os.PathLike[str] | None" = None,
    progress: ProgressOption = False,
) -> Result:
    """Sample exact trajectories of a model.

    Args:
        model: A Model, or anything that `load` takes.
        t_end, points: Take `points` samples (101 by default) from 0 to `t_end`, both included.
        times: Any increasing times to sample at, in place of those two.
        runs: How many trajectories. By default one, or one for each of the model's per-run values.
        seed: The same model, options and seed give the same numbers. Without one, a fresh seed is
            drawn, and `result.seed` has it.
        method: "auto" picks the fastest exact method. "ode" solves the rate equations.
            docs/methods.md lists the others.
        record: Species, "[species]", groups, reactions or any other id with a value. By default
            the groups of a .net file that has any, and else all species.
        stop: A condition such as "X >= 100", tested at every firing. See `Result.stop_time`.
        precision: Add runs until each mean at the last time is known to this relative precision.
            `runs` is then the least number. A `Precision` sets the cap and an absolute goal.
        interval: For the RSSA methods: "auto" (self-tuning), a relative width δ, an
            `AdaptiveInterval`, a `MultiPhaseInterval`, or a mapping from species to any of those.
        antithetic: Runs 2i and 2i + 1 mirror each other's random numbers.
        record_firings: Keep every firing, in `Result.firings`.
        keep_state: Keep each run's final state, for `Model.starting_from`. By default it is kept
            unless it would outweigh the samples.
        max_firings: For each run; past it, LimitError.
        audit: Check on every trial that the propensity is within its bounds; if not, BoundError.
        workers: Threads. By default, one for each core that the process may use.
        executor: A `concurrent.futures.Executor` or a Dask client, to run on instead.
        first_run, total_runs: Compute only `runs` runs of an ensemble of `total_runs`, starting
            with number `first_run`. `merge` joins such parts.
        checkpoint: A file in which finished runs are saved, and from which the same call resumes.
        progress: True draws a bar on a terminal. A function is called with the share done.

    Raises:
        Error: Its `partial` holds the runs that did finish. So does that of Ctrl-C's `Interrupted`.
    """
    model, first = as_model(model), arguments.whole("first_run", first_run, 0)
    options: dict[str, Any] = {
        "t_end": t_end,
        "points": points,
        "times": times,
        "seed": seed,
        "method": method,
    }
    options |= {"record": record, "stop": stop, "interval": interval, "antithetic": antithetic}
    options |= {"max_firings": max_firings, "audit": audit}
    options |= {
        "workers": workers,
        "executor": executor,
        "checkpoint": checkpoint,
        "progress": progress,
    }
    resources, log = Resources.taken_from(options), bool(record_firings)
    if precision is not None:
        if first or total_runs is not None or model._rows or not regime_of(method).has_firings:
            raise OptionError(
                "precision sets the number of runs, so it excludes first_run, total_runs, per-run "
                "values and 'ode'."
            )
        goal = precision if isinstance(precision, Precision) else Precision(relative=precision)
        least = max(FIRST_RUNS, arguments.whole("runs", 1 if runs is None else runs))
        total = goal.max_runs - goal.max_runs % 2 * bool(antithetic)
        ensemble = prepare(make_plan(model, total, log, **options), min(least, total), keep_state)
        noted = {"total_runs": total, "precision": dataclasses.asdict(goal)}
        part, reached = run_until_precise(ensemble, resources, goal, least, noted)
        noted |= {"precision_reached": "yes" if reached else "no"}
    else:
        first, total_runs = _within_own_runs(model, first, runs, total_runs)
        count, total = _share(model, runs, first, total_runs)
        ensemble = prepare(make_plan(model, total, log, **options), count, keep_state)
        noted = {"first_run": first, "runs": count, "total_runs": total_runs and total}
        if origin := ensemble.plan.origin:
            noted["first_run"] = int(origin.numbers[first])
            noted["total_runs"] = origin.total if origin.declared or total_runs else None
        part = collect(ensemble, resources, first, first + count, noted)
    plan = ensemble.plan
    solve = functools.partial(mean_field, model, plan.times, plan.record)
    return as_result(ensemble, part, noted, _mean_field=solve)


def _within_own_runs(
    model: Model, first: int, runs: int | None, total_runs: int | None
) -> tuple[int, int | None]:
    """A job of an array may repeat its first_run and total_runs when it continues its own part."""
    origin = model._origin
    if origin is None or not origin.is_part:
        return first, total_runs
    own = len(origin.numbers)
    if total_runs != origin.total and (total_runs is not None or first < own):
        return first, total_runs
    count = arguments.whole("runs", 1 if runs is None else runs)
    at = int(origin.numbers.searchsorted(first))
    if not np.array_equal(origin.numbers[at : at + count], np.arange(first, first + count)):
        if own == 1:  # any number of runs may start from one
            return first, total_runs
        raise OptionError(
            f"The model continues runs {origin.numbers[0]:,} to {origin.numbers[-1]:,}, and runs "
            f"{first:,} to {first + count - 1:,} are asked for. Drop first_run and total_runs."
        )
    return at, own


def _share(model: Model, runs: int | None, first: int, total_runs: int | None) -> tuple[int, int]:
    """(the runs of this part, the runs of the whole ensemble)."""
    if not first and total_runs is None:
        return (count_runs(model, runs),) * 2
    count = arguments.whole("runs", 1 if runs is None else runs)
    total = count_runs(model, total_runs or model._rows or first + count, "total_runs")
    if first + count > total:
        raise OptionError(
            f"Runs {first:,} to {first + count - 1:,} go beyond an ensemble of {total:,}. Raise "
            "total_runs."
        )
    return count, total


def mean_field(model: Model, times: ArrayLike, record: Sequence[str]) -> Result:
    """The rate equations, to lay over a figure."""
    return simulate(model, times=times, method="ode", record=record, seed=0)
