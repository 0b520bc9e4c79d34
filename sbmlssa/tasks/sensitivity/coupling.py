"""Rejection-based finite differences (Thanh, Zunino and Priami, 2018), as one job."""

import functools
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...engine.checkpoint import Record
from ...engine.ensemble import Ensemble
from ...engine.options import Options
from ...engine.planning import Arrangement, make_plan
from ...engine.summing import sum_runs
from ...kernels.core.method import Choice
from ...kernels.methods import differences, rssa
from ...loaded.scenario import Scenario
from ...results.accumulators import Array, Histograms, Moments, Tally
from ...results.parts import Part
from ...results.sensitivities import Sensitivities, sensitivities_of
from .rounding import with_fair_rounding
from .stencils import Stencil

METHOD_NAME = rssa.METHOD.name  # by which results know their method, and which users may give


def choice_for(copies: int) -> Choice:
    return Choice(METHOD_NAME, differences.METHOD, differences.Options(copies=copies))


class _Differencing(NamedTuple):
    """A group is the nominal run, a pair for each parameter, and then a second pair for each."""

    weights: Array  # (derivative, bias or kink × parameter; member)

    def new_log(self) -> None:
        return None

    def tally(self, part: Part, numbers: NDArray[np.int64], sums: list[Record]) -> Tally:
        """Its estimates are those that `results.sensitivities.Differences` names."""
        samples = np.ascontiguousarray(part.recorded)
        samples = samples.reshape(-1, self.weights.shape[1], *samples.shape[1:])
        first = samples[:, : (samples.shape[1] + 1) // 2]
        gaps = first[:, 2::2] - first[:, 1::2]
        sums = np.einsum("cm,rmtn->rctn", self.weights, samples - samples[:, :1])
        return Tally(
            moments=Moments.of(first),
            estimates=Moments.of(np.concatenate([gaps, sums, gaps != 0, np.abs(gaps)], axis=1)),
            histograms=Histograms.of(np.zeros((1, 1)), 0),
            counters=part.counters.sum(axis=0),
            notes=part.notes.copy(),
        )


def coupled_runs(
    scenario: Scenario, options: Options, runs: int, stencils: Sequence[Stencil], warns: bool = True
) -> Sensitivities:
    count, group = len(stencils), 1 + 4 * len(stencils)
    values, weights = {}, np.zeros((3, count, group))
    for i, each in enumerate(stencils):
        members = 1 + 2 * i + np.array([0, 1, 2 * count, 2 * count + 1])
        values[each.name] = np.full(group, each.nominal)
        values[each.name][members] = each.values
        weights[:, i, [*members, 0]] = each.weights()
    perturbed = _perturbed(scenario, values, group)
    rounded = with_fair_rounding(perturbed, group, runs)
    weights[2] *= rounded is perturbed  # the nominal run rounds in its own way, which is no kink
    wanted = Arrangement(
        runs, copies=group, choice=choice_for(group), tells_seed=False, reports=False
    )
    plan = make_plan(rounded, options, wanted)
    steps = {each.name: each.width for each in stencils}
    of_task = {"task": "sensitivities", "values": scenario.listed_values(), "steps": steps}
    finish = functools.partial(sensitivities_of, time=plan.times, steps=steps)
    reducer = _Differencing(weights.reshape(-1, group))
    return sum_runs(Ensemble(plan), reducer, options, of_task, finish, warns)


def _perturbed(scenario: Scenario, values: Mapping[str, Array], group: int) -> Scenario:
    """With a row for each member of each group."""
    by_row = {name: np.tile(each, scenario.rows or 1) for name, each in values.items()}
    return scenario.expanded(lambda each: np.repeat(each, group)).with_values(
        by_row, of_whole=False
    )
