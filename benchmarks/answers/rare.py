"""Splitting against the projection: what it saves, and how often its intervals hold the truth."""

import numpy as np

import sbmlssa

from .models import BIRTHS, FUTILE_CYCLE, ISOMERS, SCHLOEGL

PRECISION = 0.05
EVENTS = [
    ("Isomers", ISOMERS, 10, "B >= 30"),
    ("Births and deaths", BIRTHS, 100, "X >= 80"),
    ("Futile cycle", FUTILE_CYCLE, 100, "B <= 25"),
    ("Schlögl", SCHLOEGL, 5, "X >= 563"),
]


def run(bench):
    rows = [_row(bench, *each) for each in bench.size(EVENTS, EVENTS[:1])]
    header = ["Model", "Event", 'By `"fsp"`', 'Firings of `"sampling"`']
    header += ["Plain runs need so many times more: least; median", "Intervals that hold the truth"]
    bench.report.table("distributions.md", "rare", header, rows)


def _row(bench, title, model, t_end, stop):
    seeds, precision = bench.size((100, PRECISION), (1, 0.3))
    exact = sbmlssa.probability(model, t_end, stop, method="fsp", points=2).value
    every = [
        sbmlssa.probability(model, t_end, stop, precision, "sampling", seed=seed, points=2)
        for seed in range(seeds)
    ]
    held = sum(each.interval[0] <= exact <= each.interval[1] for each in every)
    firings = np.array([each.stats.firings for each in every])
    of_one_run = sbmlssa.simulate(model, t_end, runs=1000, points=2, seed=1).stats.firings / 1000
    savings = of_one_run * (1.96 / precision) ** 2 / exact / firings
    return [
        title,
        f"{stop} by {t_end}",
        f"{exact:.6e}",
        f"{np.median(firings):.1e}",
        f"{savings.min():,.0f}; {np.median(savings):,.0f}",
        f"{held} of {seeds}",
    ]
