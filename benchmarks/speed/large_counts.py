"""The hybrid method: what it gains at large counts, and what it costs where it gains nothing."""

import functools
import statistics
import tempfile

import sbmlssa

from ..clock import best_in_turns
from ..measuring import horizon, timed
from . import startup
from .methods import seconds_by
from .peers import machine
from .workloads import POINTS, SETS, set_of, workloads

PAGE = "hybrid.md"
SIZES = (1, 10**3, 10**6)
SCALED = {"gene_expression": (20, 64), "gemcitabine": (12, 64)}  # name: (end time, runs)
_FIRST_EXACT = 1e5  # firings of a run
_MOST_SECONDS = 8


def run(bench):
    bench.report.table(PAGE, "hybrid-hardware", ["Measured on"], [[machine([])]])
    _gain(bench)
    _overhead(bench)
    _footprint(bench)


def _gain(bench):
    jobs = [(name, name, *job) for name, job in SCALED.items()]
    if path := bench.networks.find("egfr_net"):
        jobs.append((path.stem, path, 100, 2))
    rows = []
    for name, source, t_end, runs in bench.size(jobs, jobs[:1]):
        for size in bench.size(SIZES, SIZES[1:2]):
            model = sbmlssa.load(source, system_size=size)
            seconds, result = timed(model, t_end, 3, runs=runs, points=POINTS, method="hybrid")
            firings, share = result.stats.firings / runs, result.stats.approximated
            gain = _exact_seconds(bench, model, t_end, runs, firings) / seconds
            cells = f"{firings:.1e}", f"{share:.1%}", f"{1e3 * seconds / runs:,.1f}"
            rows.append([f"`{name}`", f"{size:,}", *cells, f"{float(f'{gain:.2g}'):,.10g}×"])
    header = ["Model", "System size", "Firings per run", "Approximated", "ms per run"]
    bench.report.table(PAGE, "gain", [*header, "auto ÷ hybrid"], rows)


def _exact_seconds(bench, model, t_end, runs, firings):
    """A long run is taken to go on at the cost per firing that it had when it was given up."""
    early = min(horizon(model, _FIRST_EXACT), t_end) if firings > _FIRST_EXACT else t_end
    while True:
        seconds, result = timed(model, early, runs=runs, points=POINTS)
        if early == t_end or seconds > bench.size(_MOST_SECONDS / 4, 0):
            return seconds * runs * firings / result.stats.firings
        early = min(4 * early, t_end)


def _overhead(bench):
    ratios = {size: [] for size in SETS}
    for work in workloads(bench):
        timers = [functools.partial(seconds_by, work, method) for method in ("hybrid", "auto")]
        hybrid, exact = best_in_turns(timers, bench.size(5, 1))
        ratios[set_of(work.model)].append(hybrid / exact)
        bench.report.remark(f"hybrid ÷ auto on {work.name}: {hybrid / exact:.2f}")
    rows = [
        [size, len(of_set), *(f"{f(of_set):.2f}" for f in (min, statistics.geometric_mean, max))]
        for size, of_set in ratios.items()
        if of_set
    ]
    header = ["Set", "Models", "Least hybrid ÷ auto", "Geometric mean", "Most"]
    bench.report.table(PAGE, "overhead", header, rows)


def _footprint(bench):
    jobs = [("ode", 1), ("auto", 1), ("hybrid", 1), ("auto", 1000), ("hybrid", 1000)]
    rows = []
    with tempfile.TemporaryDirectory() as folder:
        large = startup.large_network(bench, folder)
        for method, size in bench.size(jobs, jobs[-1:]):
            model = f"sbmlssa.load({large.path!r}, system_size={size})"
            call = f"simulate({model}, {10 * large.t_end}, method={method!r}, seed=1)"
            seconds, megabytes = startup.footprint(call)
            rows.append([f"`{method}`", f"{size:,}", f"{seconds:.1f}", f"{megabytes:.0f}"])
    job = f"One run of {large.label} to t = {10 * large.t_end:g}"
    bench.report.table(PAGE, "footprint", [job, "System size", "Seconds", "Peak MB"], rows)
