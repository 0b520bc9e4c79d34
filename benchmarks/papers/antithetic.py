"""Thanh (2018): variance reduction by mirrored pairs of runs."""

import math

import sbmlssa

from ..measuring import timed
from ..report import new_axes
from .common import PAGE, paper_model

VARIANTS = {
    "SSA": {"method": "direct"},
    "AV-SSA": {"method": "direct", "antithetic": True},
    "AV-RSSA": {"method": "rssa", "antithetic": True, "interval": 0.1},
    "RSSA": {"method": "rssa"},
    "SRSSA": {"method": "srssa"},
}
PUBLISHED = {
    "SSA": "17.70 ± 4.15, 11281 ± 97, 100765 ± 584",
    "AV-SSA": "17.88 ± 3.05, 11277 ± 68, 100772 ± 396",
    "AV-RSSA": "17.73 ± 3.08, 11276 ± 71, 100738 ± 378",
}
DECIMALS = {"G": 2, "P": 0, "P2": 0}  # with which each species was published
TIMED = [("gene_expression", 200, 4), ("gemcitabine", 24, 2), ("FcεRI", 0.5, 200)]  # end, runs


def moments(bench):
    runs, t_end, rows = bench.size(bench.options.runs, 8), bench.size(200, 10), []
    for seed, (label, options) in enumerate(VARIANTS.items(), 1):
        result = sbmlssa.simulate(
            "gene_expression", t_end, points=2, runs=runs, seed=seed, record=[*DECIMALS], **options
        )
        summary, paired = result.summary(), "antithetic" in options
        independent = runs // 2 if paired else runs
        ours, ratios = [], []
        for name, decimals in DECIMALS.items():
            deviation = summary.sem[name][-1] * math.sqrt(independent)
            ours.append(f"{summary.mean[name][-1]:.{decimals}f} ± {deviation:.{decimals}f}")
            if paired:
                ratios.append(f"{summary.variance_ratio[name][-1]:.2f}")
        firings = f"{result.stats.firings / runs:.3e}"
        rows.append([label, PUBLISHED.get(label, ""), ", ".join(ours), ", ".join(ratios), firings])
    header = ["Method", "G, P, P2: published", f"Ours, {runs} runs"]
    bench.report.table(PAGE, "antithetic", [*header, "Variance ratio", "Firings per run"], rows)


def speeds(bench):
    rows = []
    for name, t_end, runs in TIMED:
        if not (model := paper_model(bench, name)):
            continue
        (ssa, _), (av_ssa, _), (av_rssa, result) = (
            timed(model, t_end * bench.size(1, 0.002), runs=runs, **VARIANTS[label])
            for label in ("SSA", "AV-SSA", "AV-RSSA")
        )
        firings, refreshes = result.stats.firings / runs, 2 * result.stats.refreshes // runs
        ratios = f"{ssa / av_ssa:.2f}", f"{ssa / av_rssa:.2f}"
        rows.append([name, f"{firings:.3g}", *ratios, f"{refreshes:,}"])
    header = ["Model", "Firings per run", "AV-SSA's speed ÷ SSA's", "AV-RSSA's ÷ SSA's"]
    bench.report.table(PAGE, "antithetic-speed", [*header, "AV-RSSA: new intervals per pair"], rows)


def variance_over_time(bench):
    runs, t_end = bench.size(bench.options.runs // 2, 4), bench.size(24, 0.02)
    summary = sbmlssa.simulate(
        "gemcitabine", t_end, points=25, runs=runs, seed=1, **VARIANTS["AV-RSSA"]
    ).summary()
    ax = new_axes()
    for name in ("dFdC_TP", "dFdU_TP", "dCTP", "dFdC_TP_DNA"):
        ax.plot(summary.time[1:], summary.variance_ratio[name][1:], label=name)
    ax.axhline(1, color="0.7")
    ax.legend(frameon=False, ncols=4)
    ax.set(xlabel="time", ylabel="variance ratio, 1 + ρ", ylim=(0, 2))
    ax.set_title(f"gemcitabine by AV-RSSA, {runs // 2} pairs")
    bench.report.figure("antithetic", ax)


def run(bench):
    moments(bench)
    speeds(bench)
    variance_over_time(bench)
