"""Thanh, Zunino and Priami (2015): RSSA's searches, and the simultaneous RSSA.

The tables of searches also hold the real networks of the comparison with SSA-CR.
"""

import numpy as np

from ..internals import mean_dependents
from ..measuring import horizon, timed
from ..report import new_axes
from .common import ADAPTIVE, PAGE, cost, paper_model

DEPENDENTS = {  # of a firing, as published
    "gene_expression": 3.5,
    "folate": 5,
    "gemcitabine": 4.27,
    "MAPK": 11.7,
    "FcεRI": 115.8,
    "BCR": 546.66,
}
SEARCHES = ["rssa", "rssa-tree", "rssa-alias"]
METHODS = ["direct", "next-reaction", "pdm", "ssa-cr", *SEARCHES, "rssa-factored"]
ENSEMBLES = [  # model, end time (None: after 300,000 firings), runs, batch
    ("gene_expression", 100, 10, 10),
    ("gene_expression", 20, 100, 100),
    ("gene_expression", 10, 1000, 1000),
    ("folate", None, 10, 10),
    ("oscillator", 0.02, 1000, 10),
    ("oscillator", 0.02, 1000, 1000),
]


def searches(bench):
    coupling, costs = [], {}
    for name, theirs in DEPENDENTS.items():
        if not (model := paper_model(bench, name)):
            continue
        interval = 0.1 if name == "gemcitabine" else ADAPTIVE
        found = {method: cost(bench, model, method, interval) for method in METHODS}
        costs[name] = [ns for ns, _ in found.values()]
        stats = found["rssa-tree"][1]
        sizes = f"{len(model.species):,} / {len(model.reactions):,}"
        counters = f"{100 * stats.acceptance:.0f}", f"{1e3 * stats.refreshes / stats.firings:,.1f}"
        coupling.append([name, sizes, theirs, f"{mean_dependents(model):.1f}", *counters])
    header = ["Model", "Species / reactions", "Dependents, published", "Ours"]
    header += ["RSSA: % accepted", "RSSA: new intervals per 1,000 firings"]
    bench.report.table(PAGE, "coupling", header, coupling)
    rows = [[name, *(f"{ns:,.0f}" for ns in each)] for name, each in costs.items()]
    bench.report.table(PAGE, "searches", ["ns per firing", *METHODS], rows)
    bench.report.figure("searches", _bars(costs))


def _bars(costs):
    ax = new_axes(width=8.5)
    for i, method in enumerate(METHODS):
        heights = [each[i] for each in costs.values()]
        ax.bar(np.arange(len(costs)) + (i - 3.5) / 9, heights, 1 / 9, label=method)
    ax.set(yscale="log", ylabel="ns per firing", xticks=range(len(costs)), xticklabels=costs)
    ax.legend(frameon=False, loc="upper left", bbox_to_anchor=(1, 1))
    return ax


def scaled_bcr(bench):
    if not (whole := paper_model(bench, "BCR")):
        return
    present, rows = {name: count for name, count in whole.species.items() if count}, []
    for factor in bench.size((1, 10, 100, 1000), (1000,)):
        model = whole.with_values({name: round(n * factor / 1000) for name, n in present.items()})
        rows.append([factor, *(f"{cost(bench, model, each)[0]:,.0f}" for each in SEARCHES)])
    bench.report.table(PAGE, "bcr", ["Scale factor", *(f"{m} (ns)" for m in SEARCHES)], rows)


def simultaneous(bench):
    rows = []
    for name, t_end, runs, batch in ENSEMBLES:
        if not (model := paper_model(bench, name)):
            continue
        t_end = (t_end or horizon(model, 3e5)) * bench.size(1, 0.005)
        direct = timed(model, t_end, runs=runs, method="direct")[0]
        (alone, rssa), (together, srssa) = (
            timed(model, t_end, runs=runs, method=method, interval=ADAPTIVE)
            for method in ("rssa", f"srssa:batch={batch}")
        )
        counters = [
            f"{rssa.stats.firings:.3g}",
            f"{100 * rssa.stats.acceptance:.0f} / {100 * srssa.stats.acceptance:.0f}",
            f"{rssa.stats.refreshes:,} / {srssa.stats.refreshes:,}",
        ]
        speeds = f"{alone / together:.2f}", f"{direct / together:.2f}"
        rows.append([name, f"{t_end:.3g}", runs, batch, *counters, *speeds])
    header = ["Model", "End", "Runs", "Batch", "Firings", "% accepted, RSSA / SRSSA"]
    header += ["New intervals, RSSA / SRSSA", "Speed ÷ RSSA's", "÷ direct's"]
    bench.report.table(PAGE, "srssa", header, rows)


def run(bench):
    searches(bench)
    scaled_bcr(bench)
    simultaneous(bench)
