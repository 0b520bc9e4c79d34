"""The table of scaling, start-up and memory. Each function here yields some of its rows."""

import tempfile

import sbmlssa

from ..clock import best_in_turns, wall_seconds
from ..measuring import timed
from . import startup


def run(bench):
    with tempfile.TemporaryDirectory() as folder:
        large = startup.large_network(bench, folder)
        rows = [
            *_two_workers(bench),
            *_chain(bench),
            *startup.loading(bench, large),
            *startup.large_sbml(bench, folder),
            *startup.command_line(bench),
            *startup.memory(bench, large, folder),
            *_fitting_loop(bench),
        ]
    bench.report.table("performance.md", "others", ["Measure", "Result"], rows)


def _two_workers(bench):
    small, large = sbmlssa.load("gene_expression"), bench.networks.load("egfr_net")
    yield _speed_up(bench, small, 100, 128)
    if large:
        yield _speed_up(bench, large, 10, 16)
    else:
        yield _speed_up(bench, sbmlssa.load("colloidal:n=100"), 0.5, 16)


def _speed_up(bench, model, t_end, runs):
    t_end *= bench.size(1, 1e-4)

    def on(workers):
        options = {"runs": runs, "seed": 1, "workers": workers}
        return lambda: wall_seconds(lambda: sbmlssa.simulate(model, t_end, **options))

    one, two = best_in_turns([on(1), on(2)], bench.size(5, 2))
    return f"One worker's time ÷ two workers', on `{model.name}`", f"{one / two:.2f}×"


def _chain(bench):
    def cost_of(n):
        model, t_end = sbmlssa.load(f"linear_chain:n={n}"), bench.size(4000, 20) / n

        def cost():
            seconds, result = timed(model, t_end, record="S1", method="rssa-factored")
            return 1e9 * seconds / result.stats.firings

        return cost

    longest = bench.size(50_000, 5000)
    short, long = best_in_turns([cost_of(500), cost_of(longest)], bench.size(3, 1))
    yield (
        f"Time per firing of `rssa-factored` on the linear chain, {longest:,} reactions ÷ 500",
        f"{long / short:.1f}× ({long:.0f} and {short:.0f} ns)",
    )


def _fitting_loop(bench):
    model, calls = sbmlssa.load("gene_expression_hill"), bench.size(1000, 20)
    sbmlssa.simulate(model, 1e-9)

    def loop():
        for i in range(calls):
            sbmlssa.simulate(model.with_values({"n": 1 + i / calls}), 1e-9, seed=i)

    yield (
        f"`with_values` and `simulate`, for each of {calls:,} calls with nothing to fire",
        f"{1e3 * wall_seconds(loop) / calls:.2f} ms",
    )
