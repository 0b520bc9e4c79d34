"""Running a plan, and making a Result of its runs."""

import dataclasses
from collections.abc import Callable
from typing import Any

import numpy as np

from .. import limits
from ..errors import Error, LimitError, OptionError
from ..kernels.core.run import COUNTERS
from ..results.firings import Firings
from ..results.result import Result
from .block import Part
from .ensemble import Ensemble
from .execution import Resources, keep_runs, with_partial
from .plan import Plan

_SMALL_STATE = 32 * 2**20  # bytes of final states that are kept without being asked for


def prepare(plan: Plan, runs: int, keep_state: bool | None) -> Ensemble:
    ensemble = Ensemble(plan)
    state, samples = len(ensemble.state_names), len(plan.times) * len(ensemble.columns)
    if keep_state is None:
        keep_state = state <= samples or 8 * state * plan.total <= _SMALL_STATE
    ensemble.plan = dataclasses.replace(plan, keep_state=bool(keep_state))
    check_size(runs * ensemble.bytes_per_run(), runs)
    return ensemble


def check_size(size: int, runs: int) -> None:
    if size > limits.RESULT_BYTES:
        raise LimitError(
            f"{runs:,} runs would give a result of {size / 2**30:,.1f} GB, and the limit is "
            f"{limits.RESULT_BYTES // 2**30} GB. Record fewer names or points, or use summarize "
            "(--summary), which needs no memory for the runs."
        )


def as_result(
    ensemble: Ensemble, part: Part, options: dict[str, Any], quiet: bool = False, **more: Any
) -> Result:
    plan, counters = ensemble.plan, part.counters.sum(axis=0)
    kind, fields = more.pop("kind", Result), {"run_numbers": plan.numbers(part.runs)} | more
    provenance = plan.provenance(**options)
    return kind(
        names=plan.record,
        stats=ensemble.stats(counters, part.noted, quiet),
        provenance=provenance,
        time=plan.times,
        _samples=part.samples,
        _volumes=ensemble.volumes,
        _stop_times=part.stop_times if plan.stop else None,
        _final_state=dict(zip(ensemble.state_names, part.finals.T, strict=True))
        if plan.keep_state
        else None,
        _pending_events=int(counters[COUNTERS.index("pending")]),
        _firings=_firings(ensemble, part, provenance.aliases) if plan.log else None,
        **fields,
    )


def _firings(ensemble: Ensemble, part: Part, aliases: dict[str, str]) -> Firings:
    process, names = ensemble.process, ensemble.plan.record
    rows = np.concatenate(part.log.pieces)[:, : 3 + len(names)]
    order = np.argsort(rows[:, 0], kind="stable")
    rows = rows[order[np.isin(rows[order, 0], part.runs)]]
    rows[:, 0] = ensemble.plan.numbers(rows[:, 0].astype(np.int64))
    labels = [*map(process.label, range(len(process))), ""]
    return Firings(names, rows, labels, ensemble.events, aliases)


def collect(
    ensemble: Ensemble,
    resources: Resources,
    first: int,
    end: int,
    options: dict[str, Any],
    earlier: Callable[[Part], Part] = lambda part: part,
) -> Part:
    """Runs `first` up to `end`. An error, or Ctrl-C, carries the finished ones, after `earlier`."""
    plan = ensemble.plan
    if plan.log and resources.checkpoint:
        raise OptionError("A checkpoint does not hold recorded firings. Drop one of the two.")
    block = ensemble.block(first - first % plan.group, plan.padded(end))
    task = {
        "task": "runs",
        "first": first,
        "end": end,
        "state": plan.keep_state,
        "streams": plan.stream_period,
    }
    try:
        keep_runs(ensemble, block, resources, task)
    except (Error, KeyboardInterrupt) as fault:
        part = earlier(block.take_finished(first, end))
        partial = as_result(ensemble, part, options, quiet=True) if len(part.runs) else None
        raise with_partial(fault, partial) from fault.__cause__
    return earlier(block.take_finished(first, end))
