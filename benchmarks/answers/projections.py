"""The size, time and true error of projections whose answer is a Poisson distribution."""

import math

import numpy as np
from scipy import stats

import sbmlssa

from ..clock import clocked
from .models import independent, stiff


def run(bench):
    cases = [
        ("One species, mean 100", independent(1, 100), 5, "X0", 100),
        ("Two forms of it, exchanged 10⁶ times as fast", stiff(100), 5, "X0 + X1", 100),
    ]
    cases += bench.size(_large(), [])
    sbmlssa.distribution(stiff(1), 1)  # to compile
    rows = [_row(*each) for each in cases]
    header = ["Model", "Until", "States", "Seconds", "`error`", "True error"]
    bench.report.table("distributions.md", "projections", header, rows)


def _large():
    return [
        ("One species, mean 10⁵", independent(1, 1e5), 5, "X0", 1e5),
        ("Two, mean 1,000 each", independent(2, 1000), 5, "X0 + X1", 2000),
        ("Four, mean 10 each", independent(4, 10), 5, "X0 + X1 + X2 + X3", 40),
        ("Three, mean 60 each", independent(3, 60), math.inf, "X0 + X1 + X2", 180),
        ("Six, mean 100 each", independent(6, 100), 5, "+".join(f"X{i}" for i in range(6)), 600),
    ]


def _row(title, model, t_end, name, mean):
    def solved():
        try:
            return sbmlssa.distribution(model, t_end, record=name)
        except sbmlssa.LimitError:
            return None

    seconds, found = clocked(solved)
    until = "∞" if t_end == math.inf else t_end
    if found is None:
        return [title, until, "refused", f"{seconds:.3g}", "", ""]
    p, law = found.probabilities(name)[-1], stats.poisson(mean * -np.expm1(-t_end))
    error = np.abs(p - law.pmf(np.arange(len(p)))).sum() + law.sf(len(p) - 1)
    return [
        title,
        until,
        f"{found.states:,}",
        f"{seconds:.3g}",
        f"{found.error:.0e}",
        f"{error:.0e}",
    ]
