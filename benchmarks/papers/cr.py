"""The comparison of composition-rejection (SSA-CR) with RSSA, on two families of models."""

import sbmlssa

from ..report import new_axes
from .common import PAGE, cost

METHODS = ["direct", "ssa-cr", "rssa:local=true", "rssa-cr"]
SIZES = {"linear_chain": (100, 500, 1000, 5000, 10_000, 50_000), "colloidal": (10, 50, 100, 500)}


def run(bench):
    axes, rows = new_axes(2), []
    for ax, family in zip(axes, SIZES, strict=True):
        sizes, costs = bench.size(SIZES[family], SIZES[family][:2]), []
        for n in sizes:
            model = sbmlssa.load(f"{family}:n={n}")
            costs.append([cost(bench, model, method, interval=0.1)[0] for method in METHODS])
            rows.append([f"`{family}:n={n}`", *(f"{ns:,.0f}" for ns in costs[-1])])
        ax.loglog(sizes, costs, ".-", label=METHODS)
        ax.set(xlabel="N", ylabel="ns per firing", title=family)
    axes[0].legend(frameon=False)
    bench.report.table(PAGE, "cr", ["ns per firing", *METHODS], rows)
    bench.report.figure("composition-rejection", axes[0])
