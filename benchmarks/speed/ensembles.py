"""64 runs of larger networks, and of published SBML with events, time and Hill laws."""

import sbmlssa

from .harness import beside_peers
from .startup import SMALL_SBML
from .workloads import Workload

PAGE = "performance.md"
RUNS = 64
NETWORKS = {  # name: end time
    "erk_activation": 40,
    "tcr_signaling": 100,
    "multisite2": 15,
    "egfr_net": 2,
    "fceri_ji": 200,
}
BIOMODELS = {
    "BIOMD0000000012": 2000,
    "BIOMD0000000188": 2e4,
    "BIOMD0000000286": 1e4,
    "BIOMD0000000474": 3,
    "BIOMD0000000488": 2e4,
    "BIOMD0000000612": 5e4,
}


def public_workloads(bench, ends):
    found = {name: bench.networks.find(name) for name in ends}
    return [
        Workload(name, sbmlssa.load(path), ends[name] * bench.size(1, 1e-3), RUNS, path)
        for name, path in found.items()
        if path
    ]


def run(bench):
    """A model of the library stands in where none of the public ones is found."""
    name, shorter = "colloidal:n=20", bench.size(1, 1e-3)
    works = public_workloads(bench, NETWORKS) or [Workload(name, sbmlssa.load(name), shorter, RUNS)]
    bench.report.table(PAGE, "ensembles", *beside_peers(bench, works, ("bngsim", "rebop")))
    own = Workload(SMALL_SBML.stem, sbmlssa.load(SMALL_SBML), 40 * shorter, RUNS, SMALL_SBML)
    works = public_workloads(bench, BIOMODELS) or [own]
    peers = "bngsim", "roadrunner"
    bench.report.table(PAGE, "published", *beside_peers(bench, works, peers, checked=False))
