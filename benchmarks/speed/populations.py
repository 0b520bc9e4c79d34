"""Single runs with 10⁸ firings and more, where batches do nearly all the work."""

import contextlib
import tempfile
from pathlib import Path

import sbmlssa

from ..clock import clocked
from ..measuring import timed
from .harness import beside_peers
from .net_files import net_text
from .workloads import POINTS, Workload

PAGE = "performance.md"
POPULATIONS = {  # name: (end time, counts, [(constant, reactants, products)])
    "predators and prey": (
        1,
        [5 * 10**7, 5 * 10**7],
        [(1.0, [0], [0, 0]), (1e-8, [0, 1], [1, 1]), (1.0, [1], [])],
    ),
    "epidemic": (
        200,
        [4 * 10**7, 0, 100, 0],
        [(1.25e-8, [0, 2], [1, 2]), (0.25, [1], [2]), (0.2, [2], [3])],
    ),
}
BIOMODELS = {  # name: (system size, the end time of its figure)
    "BIOMD0000000760": (1000, 200),
    "BIOMD0000000800": (1, 800),
    "BIOMD0000000820": (1000, 20),
    "BIOMD0000000886": (1000, 30),
    "BIOMD0000001014": (1, 360),
    "BIOMD0000001042": (1, 100),
}


def own_workloads(bench, folder):
    for name, (t_end, *network) in POPULATIONS.items():
        path = Path(folder, f"{name}.net")
        path.write_text(net_text(*network), encoding="utf-8")
        yield Workload(name, sbmlssa.load(path), t_end * bench.size(1, 1e-3), 1, path)


def run(bench):
    with tempfile.TemporaryDirectory() as folder:
        works = list(own_workloads(bench, folder))
        bench.report.table(PAGE, "populations", *beside_peers(bench, works, ("batss", "rebop")))
    for name, (size, t_end) in BIOMODELS.items():
        if model := bench.networks.load(name, system_size=size):
            works.append(Workload(name, model, t_end, 1))
    header = ["Model", "Firings", "Batched", "Seconds", "ns per firing", "rssa-factored ÷ auto"]
    bench.report.table(PAGE, "batches", header, [_gain(bench, work) for work in works])


def _gain(bench, work):
    seconds, result = timed(work.model, work.t_end, bench.size(3, 1), points=POINTS)
    firings = max(result.stats.firings, 1)
    first = min(bench.size(10**8, 10**5), firings)

    def singly():
        with contextlib.suppress(sbmlssa.LimitError):
            sbmlssa.simulate(
                work.model, work.t_end, method="rssa-factored", seed=1, max_firings=first
            )

    timed(work.model, 1e-12, method="rssa-factored")
    gain = clocked(singly)[0] / first / (seconds / firings)
    cells = f"{firings:.1e}", f"{result.stats.batched / firings:.2%}", f"{seconds:.3f}"
    return [f"`{work.name}`", *cells, f"{1e9 * seconds / firings:.2g}", f"{gain:,.0f}×"]
