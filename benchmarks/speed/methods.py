"""sbmlssa's own methods, beside each other."""

import functools

import sbmlssa

from ..clock import best_in_turns, cpu_time
from ..measuring import per_firing, timed
from .workloads import POINTS, workloads

METHODS = [
    *("vector", "rssa-batch", "rssa-factored", "rssa-cr", "rssa-tree", "rssa-huffman"),
    *("rssa-alias", "rssa", "rssa-sorted", "srssa", "pdm", "ssa-cr", "next-reaction"),
    *("sorting-direct", "direct"),
]
GUIDE_MODELS = ["gene_expression", "gene_expression_hill", "gemcitabine", "linear_chain:n=5000"]
GUIDE_NETWORKS = ["egfr_net", "fceri_ji"]
GUIDE_RUNS = {"vector": 32, "srssa": 10}  # the others make one


class _TooSlow(Exception):
    pass


def _finishes(work, method, limit):
    """Whether the method serves the workload within so many CPU seconds."""
    simulate = functools.partial(
        sbmlssa.simulate, work.model, runs=work.runs, method=method, workers=1, seed=1
    )

    def watch(share):
        if share < 1 and cpu_time() > deadline:
            raise _TooSlow

    try:
        simulate(1e-12)
        deadline = cpu_time() + limit
        simulate(work.t_end, progress=watch)
    except (_TooSlow, sbmlssa.UnsupportedError):
        return False
    return True


def seconds_by(work, method):
    return timed(work.model, work.t_end, runs=work.runs, points=POINTS, method=method)[0]


def auto(bench):
    """How close "auto" comes to the best method that a user could have named."""
    rows = []
    for work in workloads(bench):
        own, result = timed(work.model, work.t_end, runs=work.runs, points=POINTS)
        chosen = result.stats.method
        rivals = [
            method
            for method in bench.size(METHODS, [chosen, "direct"])
            if method == chosen or _finishes(work, method, 1.5 * own + 0.05)
        ]
        timers = [functools.partial(seconds_by, work, method) for method in ("auto", *rivals)]
        own, *times = best_in_turns(timers, bench.size(3, 1))
        least, best = min(zip(times, rivals, strict=True))
        cost = 1e9 * own / max(result.stats.firings, 1)
        rows.append([f"`{work.name}`", chosen, f"{cost:.1f}", best, f"{own / least:.2f}"])
    header = ["Model", "Chosen", "ns per firing", "Best named", "auto ÷ best"]
    bench.report.table("performance.md", "auto", header, rows)


def guide(bench):
    """Each method's time per firing, on a few kinds of model."""
    models = {name: sbmlssa.load(name) for name in bench.size(GUIDE_MODELS, GUIDE_MODELS[:2])}
    models |= {name: model for name in GUIDE_NETWORKS if (model := bench.networks.load(name))}
    seconds = bench.size(0.12, 0.002)
    rows = [
        [f"`{method}`", *(_cost(model, method, seconds) for model in models.values())]
        for method in METHODS
    ]
    titles = [f"`{name.partition(':')[0]}` ({len(m.reactions):,})" for name, m in models.items()]
    bench.report.table("methods.md", "guide", ["Method", *titles], rows)


def _cost(model, method, seconds):
    try:
        ns, _ = per_firing(model, seconds, method=method, runs=GUIDE_RUNS.get(method, 1))
    except sbmlssa.UnsupportedError:
        return "–"
    return f"{ns:,.0f}"
