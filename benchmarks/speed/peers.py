"""sbmlssa beside bngsim and rebop."""

import importlib.metadata
import os
import platform
import statistics

import llvmlite.binding as llvm

from ..report import new_axes
from .harness import available, compete
from .workloads import SETS, set_of, workloads

PAGE = "performance.md"


def run(bench):
    peers = [peer for peer in ("bngsim", "rebop") if available(bench, peer)]
    rows, ratios = [], {}
    for work in workloads(bench):
        heat = compete(bench, work, peers, work.runs)
        if heat.ratio:
            ratios[work] = heat.ratio
        ratio = f"**{heat.ratio:.1f}×**" if heat.ratio else "no peer finished" if peers else "–"
        sizes = set_of(work.model), f"{len(work.model.reactions):,}"
        rows.append([f"`{work.name}`", *sizes, *heat.cells, ratio])
        bench.report.remark(f"Timed {work.name}: {', '.join(heat.cells)}")
    for size in SETS:
        if of_set := [ratio for work, ratio in ratios.items() if set_of(work.model) == size]:
            mean = statistics.geometric_mean(of_set)
            rows.append(["geometric mean", size, *[""] * (2 + len(peers)), f"**{mean:.1f}×**"])
    times = [f"{name} (s)" for name in ("sbmlssa", *peers)]
    header = ["Model", "Set", "Reactions", *times, "Fastest peer ÷ sbmlssa"]
    bench.report.table(PAGE, "hardware", ["Measured on"], [[machine(peers)]])
    bench.report.table(PAGE, "peers", header, rows)
    if ratios:
        bench.report.figure("peers", _bars(ratios))


def machine(peers):
    try:
        features = llvm.get_host_cpu_features()
    except RuntimeError:  # not every system can tell
        features = {}
    widths = {"avx512f": "AVX-512", "avx2": "AVX2", "avx": "AVX"}
    vectors = next((name for key, name in widths.items() if features.get(key)), "128-bit vectors")
    processor = f"{platform.machine()} ({llvm.get_host_cpu_name()}) with {vectors}"
    software = [platform.system(), f"Python {platform.python_version()}"]
    software += [f"{peer} {importlib.metadata.version(peer)}" for peer in peers]
    return f"{os.cpu_count()} cores of {processor}, {', '.join(software)}"


def _bars(ratios):
    ax, values = new_axes(height=1 + 0.25 * len(ratios)), list(ratios.values())
    colors = [f"C{SETS.index(set_of(work.model))}" for work in ratios]
    bars = ax.barh([work.name for work in ratios], values, color=colors)
    ax.bar_label(bars, fmt="%.1f×", padding=3)
    ax.set(xscale="log", xlim=(min(1, min(values) / 2), 2 * max(values)))
    ax.set_xlabel("fastest peer's time ÷ sbmlssa's (small, medium and large sets)")
    ax.invert_yaxis()
    return ax
