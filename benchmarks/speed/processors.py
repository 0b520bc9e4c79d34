"""The same workloads, compiled for older processors. This one runs their code too."""

import subprocess
import sys
import tempfile

from ..internals import has_avx512
from ..report import ROOT
from .ensembles import BIOMODELS, NETWORKS, public_workloads
from .populations import own_workloads
from .workloads import POINTS

OLDER = {"haswell": "AVX2", "nehalem": "No AVX or FMA"}
_TIMING = """
import warnings, sbmlssa
from benchmarks import internals, measuring
warnings.simplefilter("ignore")
internals.compile_for({cpu!r})
for source, t_end, runs in {jobs!r}:
    print(measuring.timed(sbmlssa.load(source), t_end, 2, runs=runs, points={points})[0])"""


def run(bench):
    # Each other processor has every kernel to compile, which is too slow for a smoke run.
    older = OLDER if has_avx512() and not bench.quick else {}
    with tempfile.TemporaryDirectory() as folder:
        works = [*public_workloads(bench, NETWORKS | BIOMODELS), *own_workloads(bench, folder)]
        jobs = {"gene_expression": ("gene_expression", bench.size(20, 1), 128)}
        jobs |= {work.name: (str(work.path), work.t_end, work.runs) for work in works}
        rounds = [[_seconds(cpu, jobs) for cpu in (None, *older)] for _ in range(bench.size(2, 1))]
    rows = []
    for i, (name, (_, _, runs)) in enumerate(jobs.items()):
        own, *others = (min(each[i] for each in of_cpu) for of_cpu in zip(*rounds, strict=True))
        rows.append([f"`{name}`", runs, f"{own:.3f}", *(f"{each / own:.2f}×" for each in others)])
    header = ["Model", "Runs", "Seconds", *(f"{label} ÷ that" for label in older.values())]
    bench.report.table("performance.md", "processors", header, rows)


def _seconds(cpu, jobs):
    code = _TIMING.format(cpu=cpu, jobs=list(jobs.values()), points=POINTS)
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, check=True, cwd=ROOT)
    return list(map(float, done.stdout.split()))
