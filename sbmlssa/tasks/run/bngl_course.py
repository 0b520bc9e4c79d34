"""One `simulate` action."""

import dataclasses
import functools
import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...analysis.values.values import Setting
from ...errors import ModelError, UnsupportedError, warn
from ...loaded.clock import at_time
from ...loaded.compiled import CompiledModel
from ...model import expr as ex
from ...model.evaluate import Evaluator
from ...model.expr import Expr
from ...readers.bionetgen.protocol import Simulate
from ...results.accumulators import Array
from .bngl_state import State
from .runner import Job, Runner, is_noisy, with_tolerances


class Course(NamedTuple):
    """Each array is (row, time). A row that ended early has NaN from then on."""

    time: Array
    columns: dict[str, Array]

    def taken(self, rows: NDArray[np.intp]) -> "Course":
        return Course(self.time[rows], {name: each[rows] for name, each in self.columns.items()})

    def last(self) -> dict[str, Array]:
        ends = np.arange(len(self.time)), np.count_nonzero(~np.isnan(self.time), axis=1) - 1
        return {name: each[ends] for name, each in self.columns.items()}

    def then(self, later: "Course") -> "Course":
        """The first sample of a continuation is the last one's time again, and is left out."""
        names = [name for name in self.columns if name in later.columns]
        columns = {n: np.hstack([self.columns[n], later.columns[n][:, 1:]]) for n in names}
        return Course(np.hstack([self.time, later.time[:, 1:]]), columns)


def method_for(step: Simulate, runner: Runner) -> str:
    own = step.method if is_noisy(step.method) else with_tolerances(step.rtol, step.atol)
    return runner.request.method or own


def stop_name(step: Simulate) -> str:
    return f"stop_if of {step.where.rpartition(', ')[2]}"


def printed(step: Simulate, compiled: CompiledModel) -> list[str]:
    """The columns of its .gdat file. With no observable at all, that has the species."""
    network = compiled.network
    functions = [name for name in network.derived if step.prints_functions and " " not in name]
    return [*(network.groups or (each.id for each in network.species)), *functions]


def simulated(step: Simulate, state: State, runner: Runner) -> tuple[Course, State]:
    start, times = _times(step, state)
    compiled, method = state.base.compiled, method_for(step, runner)
    species = [each.id for each in compiled.network.species]
    until_steady = step.until_steady and not is_noisy(method)
    record = printed(step, compiled) + species * (until_steady or step.prints_species)
    stop = f'"{stop_name(step)}" != 0' if step.stop else None
    job = Job(
        f"{step.where}: simulate", method, times - start, record, True, stop, step.max_firings
    )
    scenario = at_time(state.scenario, start)
    result, columns = runner.simulate(step.where.rpartition(", ")[2], scenario, state.rows, job)
    after, time = state.after(result), np.tile(times, (state.rows, 1))
    ends = np.full(state.rows, len(times) - 1)
    if stop:
        stopped = np.flatnonzero(result.stopped)
        ends[stopped] = np.searchsorted(job.times, result.stop_time[stopped])
        time[stopped, ends[stopped]] = start + result.stop_time[stopped]
    if until_steady:
        ends = np.minimum(ends, _first_steady(step, state, columns, times))
        at_end = {name: columns[name][np.arange(state.rows), ends] for name in species}
        amounts = {each.amount.value: Setting(at_end[each.id]) for each in compiled.network.species}
        after = dataclasses.replace(after, amounts=amounts)
    is_over = np.arange(len(times)) > ends[:, None]
    cut = functools.partial(_until, is_over, int(ends.max()) + 1)
    reached = np.unique(time[np.arange(state.rows), ends])
    after = after.at(float(reached[0]) if len(reached) == 1 else math.nan)
    return Course(cut(time), {name: cut(each) for name, each in columns.items()}), after


def _until(is_over: NDArray[np.bool_], length: int, values: Array) -> Array:
    return np.where(is_over, np.nan, values)[:, :length]


def _times(step: Simulate, state: State) -> tuple[float, Array]:
    """(its start, its sample times, of which the start is the first)."""

    def number(formula: Expr, name: str) -> float:
        values = np.unique(state.value_of(formula))
        if len(values) > 1 or not np.isfinite(values[0]):
            raise ModelError(f"{step.where}: {name} must be one finite number. Mend it.")
        return float(values[0])

    start = state.time if step.continues else 0.0
    if math.isnan(start):
        raise UnsupportedError(
            f"{step.where}: the runs before this stopped at different times, so it cannot continue "
            "them all. Drop continue, or their stop_if or steady_state."
        )
    if step.start:
        start = number(step.start, "t_start")
        if step.continues and not math.isclose(start, state.time, rel_tol=1e-9):
            raise ModelError(
                f"{step.where}: t_start is {start:g}, and it continues from {state.time:g}. Make "
                "them agree, or drop t_start."
            )
    end = number(step.end, "t_end") if step.end else max(step.samples)
    if end <= start:
        raise ModelError(f"{step.where}: t_end is {end:g}, and t_start {start:g}. Make it later.")
    if step.samples:
        return start, np.unique(
            [start, *(each for each in step.samples if start < each < end), end]
        )
    return start, np.append(start + np.arange(step.steps) * (end - start) / step.steps, end)


def _first_steady(step: Simulate, state: State, columns: dict[str, Array], times: Array) -> Array:
    """As in BioNetGen, the first sample at which |slopes| / species is below atol."""
    species = state.base.compiled.network.species
    values = {n: np.reshape(each, (-1, 1)) for n, each in state.scenario.values.of.items()}
    values |= {each.amount.value: columns[each.id] for each in species}
    evaluate = Evaluator(lambda leaf: times if leaf is ex.TIME else values[leaf.value])
    slopes = state.base.compiled.slopes.values()
    squares = sum((np.square(evaluate(each)) for each in slopes), 0 * times)
    is_steady = np.broadcast_to(
        np.sqrt(squares) / len(species) < step.atol, (state.rows, len(times))
    )
    if not is_steady[:, 1:].any(axis=1).all():
        warn(f"{step.where}: no steady state was reached by t_end. The actions go on from there.")
    return np.where(
        is_steady[:, 1:].any(axis=1), 1 + is_steady[:, 1:].argmax(axis=1), len(times) - 1
    )
