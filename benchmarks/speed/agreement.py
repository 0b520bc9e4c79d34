"""Whether the fast methods sample the direct method's distribution on the large models."""

import math

import numpy as np
from scipy import stats

import sbmlssa

from ..measuring import horizon, per_firing
from .workloads import set_of, workloads

FAST = ("auto", "rssa-cr")


def run(bench):
    rows = [_row(bench, work) for work in workloads(bench) if set_of(work.model) == "large"]
    header = ["Model", "Firings per run", "Groups that vary"]
    header += [f"{method}: {moments}" for method in FAST for moments in ("means", "variances")]
    bench.report.table("performance.md", "agreement", header, rows)


def _row(bench, work):
    model, runs = work.model, bench.size(200, 20)
    direct_ns = per_firing(model, bench.size(0.1, 0.002), method="direct")[0]
    t_end = horizon(model, min(bench.size(5e7, 2e6) / direct_ns, 1e5))
    species = list(model.species)
    names = model.groups or species[:: math.ceil(len(species) / 10)]
    results = [
        sbmlssa.simulate(model, t_end, points=2, runs=runs, record=names, method=method, seed=seed)
        for seed, method in enumerate(("direct", *FAST))
    ]
    reference, *others = (np.array([each[name][:, -1] for name in names]) for each in results)
    varied, cells = reference.std(axis=1) > 0.3, []
    for other in others:
        pair = reference[varied], other[varied]
        squares = [np.square(each - each.mean(axis=1, keepdims=True)) for each in pair]
        cells += [_largest_z(*pair), _largest_z(*squares)]
    return [f"`{work.name}`", f"{results[0].stats.firings // runs:,}", varied.sum(), *cells]


def _largest_z(first, second):
    """Of Welch's test, between two arrays of (groups, runs)."""
    if not len(first):
        return "–"
    return f"{np.abs(stats.ttest_ind(first, second, axis=1, equal_var=False).statistic).max():.1f}"
