"""A steady state as a task, with noise or without."""

import dataclasses

import numpy as np

from ...analysis.values.values import Setting
from ...caching import remembered
from ...kernels.methods import ode
from ...loaded.compiled import CompiledModel
from ...loaded.scenario import Scenario
from ...model import expr as ex
from ...model.rewriting import rewritten
from ...results.accumulators import Array
from .bench import Bench
from .runner import Job, Runner, is_noisy
from .steady import find_steady

_SAMPLED = np.linspace(0.2, 1, 128) ** 1.5  # of a span; unevenly, so that no period hides in it
_RELAXATIONS = 10  # for which noisy runs go on from a steady state


@remembered
def _timeless(compiled: CompiledModel) -> CompiledModel:
    """With no events, and with the time held at the start."""
    still = {ex.TIME: ex.ZERO}
    network = dataclasses.replace(compiled.network, events=())
    network = rewritten(network, lambda each: ex.substitute(each, still))
    return CompiledModel(
        network, network, compiled.size, compiled.falling_factorials, compiled.split
    )


def steady_bench(
    runner: Runner, name: str, bench: Bench, rows: int, job: Job
) -> tuple[Bench, dict[str, Array]]:
    """(the bench at its steady state, what `job` records there)."""
    names = list(bench.scenario.compiled.slopes)

    def advanced(
        start: Bench, count: int, span: float, method: str = ode.METHOD.name
    ) -> tuple[Bench, Array]:
        values = start.scenario.values.of.items()
        settings = {name: Setting(each) for name, each in values if np.isfinite(each).all()}
        compiled = _timeless(start.scenario.compiled)
        scenario = Scenario(compiled, settings, continuous=start.scenario.continuous)
        own = Job(job.where, method, span * _SAMPLED, names, keeps_state=False)
        samples = runner.simulate(name, scenario, count, own).samples
        reached = start.with_variables({each: samples[each][:, -1] for each in names})
        return reached, np.stack([samples[each] for each in names], axis=-1)

    bench, unstable, relaxation = find_steady(bench, rows, advanced, job.where)
    if unstable.any():
        runner.note(
            f"{job.where} is unstable at {unstable.sum():,} of {len(unstable):,} point(s): the "
            "model circles it, and does not come to rest there."
        )
    if is_noisy(job.method) and relaxation:
        span = _RELAXATIONS * relaxation
        runner.note(f"{job.where} is sampled by runs that go on from it for the time {span:.3g}.")
        bench = advanced(bench, rows, span, job.method)[0]
    return bench, {each: np.reshape(bench.value_of(each), (-1, 1)) for each in job.record}
