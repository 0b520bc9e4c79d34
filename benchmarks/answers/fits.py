"""Fits of the telegraph model to simulated cells: their coverage, and their time."""

import numpy as np

import sbmlssa

from ..clock import clocked
from .models import RATES, TELEGRAPH

TIMES, CELLS = (0.5, 1, 2, 5), 1000
RANGES = {"kon": (0.01, 10), "koff": (0.01, 10), "k": (1, 500), "g": (0.05, 20)}
GUESS = TELEGRAPH.with_values({"kon": 1, "koff": 1, "k": 10, "g": 2})


def run(bench):
    seeds, repeats = bench.size((100, 25), (1, 1))
    sbmlssa.log_likelihood(TELEGRAPH, _cells(0))  # to compile
    fits, fitting, simulating = [], [], []
    for seed in range(seeds):  # in turns, so that both meet the same noise
        seconds, (cells, *_) = clocked(lambda seed=seed: [_cells(seed) for _ in range(repeats)])
        simulating.append(seconds / repeats)
        seconds, best = clocked(lambda cells=cells: sbmlssa.fit(GUESS, cells, RANGES, workers=1))
        fitting.append(seconds)
        fits.append(best)
    rows = []
    for name, truth in RATES.items():
        low, high = np.transpose([each.intervals[name] for each in fits])
        median = np.median([each.values[name] for each in fits])
        held = ((low <= truth) & (truth <= high)).sum()
        width = np.median((high - low) / 2 / truth)
        rows.append([name, truth, f"{median:.3g}", f"±{width:.0%}", f"{held} of {seeds}"])
    header = ["Rate", "Truth", "Median fit", "Median interval", "Intervals that hold the truth"]
    bench.report.table("fitting.md", "coverage", header, rows)
    ratios = np.divide(fitting, np.median(simulating))
    header = ["One fit", "Simulating its cells once", "Fit ÷ simulation: median; most"]
    row = [f"{np.median(fitting):.2f} s", f"{1e3 * np.median(simulating):.1f} ms"]
    bench.report.table(
        "fitting.md", "time", header, [[*row, f"{np.median(ratios):.0f}; {ratios.max():.0f}"]]
    )


def _cells(seed):
    """Each is measured once, so each time has runs of its own."""
    options = {"runs": CELLS, "record": "M", "workers": 1}
    counts = [
        sbmlssa.simulate(TELEGRAPH, times=[time], seed=len(TIMES) * seed + k, **options)["M"]
        for k, time in enumerate(TIMES)
    ]
    return {"time": np.repeat(TIMES, CELLS), "M": np.ravel(counts)}
