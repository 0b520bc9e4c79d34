"""Timing, and writing figures into the docs."""

import argparse
import platform
import re
import subprocess
import sys
import time
from pathlib import Path

import matplotlib

matplotlib.use("Agg")
import matplotlib.pyplot as plt

import sbmlssa

ROOT = Path(__file__).resolve().parents[1]
DOCS = ROOT / "docs"


def main(description, parts):
    """Run the parts that the command line names. Each takes the folder of reference material."""
    parser = argparse.ArgumentParser(description=description)
    names = {part.__name__: part for part in parts}
    parser.add_argument("parts", nargs="*", help=f"some of: {' '.join(names)} (default: all)")
    parser.add_argument(
        "--shared", type=Path, default=ROOT.parent / "shared", help="holds corpus/ and scripts/race"
    )
    options = parser.parse_args()
    if not (options.shared / "corpus").is_dir():
        parser.error(f"there is no corpus in {options.shared}; pass --shared")
    for name in options.parts or names:
        names[name](options.shared)


def hardware():
    info = Path("/proc/cpuinfo").read_text() if Path("/proc/cpuinfo").exists() else ""
    name = re.search(r"model name\s*: (.*)", info)
    vectors = "AVX-512" if "avx512f" in info else "AVX2" if "avx2" in info else "128-bit vectors"
    return (
        f"{info.count('model name')} cores of {name[1] if name else platform.machine()} with "
        f"{vectors}, Python {platform.python_version()}"
    )


def network(shared, name):
    return sbmlssa.load(shared / "corpus/benchmarks" / f"{name}.net")


def timed(model, t_end, repeats=1, **options):
    """(the least CPU seconds on one worker, the result), after a warm-up that compiles."""
    options = {"workers": 1, "seed": 1, "points": 2} | options
    sbmlssa.simulate(model, 1e-12, **options)
    seconds = []
    for _ in range(repeats):
        began = time.process_time()
        result = sbmlssa.simulate(model, t_end, **options)
        seconds.append(time.process_time() - began)
    return min(seconds), result


def horizon(model, firings):
    """An end time by which a run has fired about this often."""
    t_end, record = 1e-12, next(iter(model.species))
    while True:
        fired = sbmlssa.simulate(
            model, t_end, points=2, seed=1, record=record, method="rssa-factored"
        ).stats.firings
        if fired > 0.8 * firings or t_end > 1e9:
            return t_end
        t_end *= min(max((firings / max(fired, 1)) ** 0.5, 1.15), 30)


def per_firing(model, seconds=0.25, **options):
    """(nanoseconds per firing, the counters), over as many firings as take about that long."""
    firings = 300
    options.setdefault("record", next(iter(model.species)))
    idle = timed(model, 1e-15, **options)[0]
    while True:
        took, result = timed(model, horizon(model, firings), **options)
        if took - idle > seconds / 2 or firings >= 2e6:
            return 1e9 * (took - idle) / result.stats.firings, result.stats
        firings = min(firings * min(seconds / max(took - idle, 1e-6), 100), 2e6)


def in_new_process(code):
    """(wall seconds, peak megabytes, what it printed)."""
    tail = "\nimport re; print(re.search(r'VmHWM:\\s*(\\d+)', open('/proc/self/status').read())[1])"
    began = time.perf_counter()
    done = subprocess.run(
        [sys.executable, "-c", code + tail], capture_output=True, text=True, check=True
    )
    *printed, peak = done.stdout.split()
    return time.perf_counter() - began, int(peak) / 1024, printed


def publish(page, name, header, rows):
    """Print a table, and put it between its markers in a docs page."""
    lines = [header, ["---"] * len(header), *rows]
    table = "\n".join("| " + " | ".join(map(str, line)) + " |" for line in lines)
    print(f"\n{table}", flush=True)
    path, (start, end) = DOCS / page, (f"<!-- {name} -->", f"<!-- /{name} -->")
    before, _, rest = path.read_text(encoding="utf-8").partition(start)
    if not rest:
        raise SystemExit(f"{path} has no {start}")
    path.write_text(f"{before}{start}\n{table}\n{end}{rest.partition(end)[2]}", encoding="utf-8")


def figure(columns=1, width=7.5, height=3.6):
    return plt.subplots(1, columns, figsize=(width, height), layout="constrained")[1]


def save(ax, name):
    for each in ax.figure.axes:
        each.spines[["top", "right"]].set_visible(False)
    ax.figure.savefig(DOCS / "figures" / f"{name}.png", dpi=110)
    plt.close(ax.figure)
