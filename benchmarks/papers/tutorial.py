"""The tutorial "Gillespie's SSA for Cyclic Reactions" (2025)."""

import sbmlssa

from ..internals import direct_steps
from .common import PAGE

TIMES = {(0.5, 0.3): 0.6931, (0.1, 0.995): 2.9729, (0.7, 0.98): 3.3278, (0.2, 0.99): 4.9135}


def worked_steps(bench):
    """The native direct method, with its generator set to give the tutorial's numbers."""
    steps = direct_steps(sbmlssa.load("cycle"), TIMES)
    rows = [
        [numbers, theirs, f"{ours:.4f}", counts]
        for (numbers, theirs), (ours, counts) in zip(TIMES.items(), steps, strict=True)
    ]
    bench.report.table(PAGE, "steps", ["(r₁, r₂)", "Published time", "Our time", "Our state"], rows)


def run(bench):
    worked_steps(bench)
