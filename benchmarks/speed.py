"""Measures every figure of docs/performance.md and docs/methods.md, and rewrites them there."""

import math
import os
import re
import runpy
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from measuring import (
    ROOT,
    figure,
    hardware,
    horizon,
    in_new_process,
    main,
    network,
    per_firing,
    publish,
    save,
    timed,
)
from scipy import stats

import sbmlssa

PAGE = "performance.md"
PEER_SECONDS = 75  # for one peer on one model, loading included
METHODS = [
    "vector",
    "rssa-factored",
    "rssa-cr",
    "rssa-tree",
    "rssa-huffman",
    "rssa-alias",
    "rssa",
    "rssa-sorted",
]
METHODS += ["srssa", "pdm", "ssa-cr", "next-reaction", "sorting-direct", "direct"]


def workloads(shared):
    """name: (set, end time, runs), as the race defines them."""
    return runpy.run_path(str(shared / "scripts/race"))["WORK"]


def peers(shared):
    command = [sys.executable, shared / "scripts/race", "--limit", str(PEER_SECONDS)]
    publish_race(shared, subprocess.run(command, capture_output=True, text=True).stdout)


def publish_race(shared, printed):
    work, (header, *lines) = workloads(shared), (line.split() for line in printed.splitlines())
    ratios, table = {}, []
    for name, *cells, ratio in (line for line in lines if line and line[0] in work):
        shown = f"**{ratio}×**" if ratio != "nan" else "no peer finished"
        table.append(
            [f"`{name}`", work[name][0], f"{len(network(shared, name).reactions):,}", *cells, shown]
        )
        ratios |= {name: float(ratio)} if ratio != "nan" else {}
    for size in ("small", "medium", "large"):
        mean = statistics.geometric_mean(r for name, r in ratios.items() if work[name][0] == size)
        table.append(["geometric mean", size, *[""] * (len(header) - 1), f"**{mean:.1f}×**"])
    publish(
        PAGE,
        "peers",
        [
            "Model",
            "Set",
            "Reactions",
            *(f"{e} (s)" for e in header[1:-1]),
            "Fastest peer ÷ sbmlssa",
        ],
        table,
    )
    publish(PAGE, "hardware", ["Measured on"], [[hardware()]])
    ax = figure(height=4)
    colors = [{"small": "C0", "medium": "C1", "large": "C2"}[work[name][0]] for name in ratios]
    ax.bar_label(ax.barh(list(ratios), list(ratios.values()), color=colors), fmt="%.0f×", padding=3)
    ax.set(
        xscale="log",
        xlim=(1, 2 * max(ratios.values())),
        xlabel="fastest peer's time ÷ sbmlssa's (small, medium and large sets)",
    )
    ax.invert_yaxis()
    save(ax, "peers")


class _TooSlow(Exception):
    pass


def _within(limit, model, t_end, runs, method):
    """CPU seconds for the workload, or None if the method cannot serve it or takes over `limit`."""
    began = [math.inf]

    def watch(share):
        if share < 1 and time.process_time() - began[0] > limit:
            raise _TooSlow

    try:
        sbmlssa.simulate(model, 1e-12, runs=runs, method=method, workers=1)
        began[0] = time.process_time()
        sbmlssa.simulate(model, t_end, runs=runs, method=method, workers=1, seed=1, progress=watch)
    except (_TooSlow, sbmlssa.UnsupportedError):
        return None
    return time.process_time() - began[0]


def auto(shared):
    rows = []
    for name, (_, t_end, runs) in workloads(shared).items():
        model = network(shared, name)
        own, result = timed(model, t_end, runs=runs, points=101)
        rivals = [m for m in METHODS if _within(1.5 * own + 0.05, model, t_end, runs, m)]
        times = dict.fromkeys(("auto", *rivals), math.inf)
        for _ in range(3):  # in turns, so that the machine's moods fall on all alike
            for method in times:
                times[method] = min(
                    times[method], timed(model, t_end, runs=runs, points=101, method=method)[0]
                )
        best = min(rivals, key=times.get)
        cost = 1e9 * times["auto"] / result.stats.firings
        rows.append(
            [
                f"`{name}`",
                result.stats.method,
                f"{cost:.1f}",
                best,
                f"{times['auto'] / times[best]:.2f}",
            ]
        )
    publish(PAGE, "auto", ["Model", "Chosen", "ns per firing", "Best named", "auto ÷ best"], rows)


def guide(shared):
    models = {
        name: sbmlssa.load(name)
        for name in (
            "gene_expression",
            "gene_expression_hill",
            "gemcitabine",
            "linear_chain:n=5000",
        )
    }
    models |= {name: network(shared, name) for name in ("egfr_net", "fceri_ji")}
    rows = []
    for method in METHODS:
        cells = []
        for model in models.values():
            try:
                runs = {"vector": 32, "srssa": 10}.get(method, 1)
                cells.append(f"{per_firing(model, 0.12, method=method, runs=runs)[0]:,.0f}")
            except sbmlssa.UnsupportedError:
                cells.append("–")
        rows.append([f"`{method}`", *cells])
    sizes = [
        f"`{name.partition(':')[0]}` ({len(model.reactions):,})" for name, model in models.items()
    ]
    publish("methods.md", "guide", ["Method", *sizes], rows)


def agreement(shared):
    """Welch's z for each group's mean and variance at the end."""
    rows, runs = [], 200
    for name in (name for name, (size, *_) in workloads(shared).items() if size == "large"):
        model = network(shared, name)
        t_end = horizon(model, min(5e7 / per_firing(model, 0.1, method="direct")[0], 1e5))
        results = [
            sbmlssa.simulate(model, t_end, points=2, runs=runs, method=m, seed=i)
            for i, m in enumerate(("direct", "auto", "rssa-cr"))
        ]
        reference, *others = (
            np.array([each[group][:, -1] for group in each.names]) for each in results
        )
        varied = reference.std(axis=1) > 0.3
        cells = []
        for other in others:
            pairs = [(reference[varied], other[varied])]
            pairs.append([np.square(each - each.mean(axis=1, keepdims=True)) for each in pairs[0]])
            cells += [
                f"{np.abs(stats.ttest_ind(*pair, axis=1, equal_var=False).statistic).max():.1f}"
                for pair in pairs
            ]
        rows.append([f"`{name}`", f"{results[0].stats.firings // runs:,}", varied.sum(), *cells])
    header = [
        "Model",
        "Firings per run",
        "Groups that vary",
        "auto: means",
        "auto: variances",
        "rssa-cr: means",
        "rssa-cr: variances",
    ]
    publish(PAGE, "agreement", header, rows)


def _wall(action):
    began = time.perf_counter()
    action()
    return time.perf_counter() - began


def _in_turns(first, second, repeats):
    pairs = [(first(), second()) for _ in range(repeats)]
    return min(a for a, _ in pairs), min(b for _, b in pairs)


def _hill():
    import roadrunner

    runner = roadrunner.RoadRunner(str(ROOT / "model_library/gene_expression_hill.xml"))
    runner.setIntegrator("gillespie")
    runner.integrator.variable_step_size = False
    theirs = _wall(lambda: [(runner.reset(), runner.simulate(0, 40, 101)) for _ in range(128)])
    ours = timed(sbmlssa.load("gene_expression_hill"), 40, 3, runs=128, points=101)[0]
    return (
        "libRoadRunner's Gillespie integrator ÷ ours, on `gene_expression_hill` (128 runs to t = "
        "40)",
        f"{theirs / ours:.0f}×",
    )


def _workers(model, t_end, runs):
    def on(workers):
        return lambda: _wall(
            lambda: sbmlssa.simulate(model, t_end, runs=runs, seed=1, workers=workers)
        )

    one, two = _in_turns(on(1), on(2), 5)
    return f"One worker's time ÷ two workers', on `{model.name}`", f"{one / two:.2f}×"


def _chain():
    small, large = (sbmlssa.load(f"linear_chain:n={n}") for n in (500, 50_000))

    def cost(model, t_end):
        seconds, result = timed(model, t_end, record="S1")
        return 1e9 * seconds / result.stats.firings

    a, b = _in_turns(lambda: cost(small, 8), lambda: cost(large, 0.08), 3)
    return (
        "Time per firing on the linear chain, 50,000 reactions ÷ 500",
        f"{b / a:.1f}× ({b:.0f} and {a:.0f} ns)",
    )


def _loading(path):
    clock = "import time; began = time.perf_counter()\n{}\nprint(time.perf_counter() - began)"
    ours = f"sbmlssa.simulate(sbmlssa.load({path!r}), 1e-2)"
    theirs = f"bngsim.Model.from_net({path!r})"
    whole = f"bngsim.Simulator({theirs}, method='ssa').run(t_span=(0, 1e-2), n_points=2, seed=1)"

    def seconds(module, code):
        return float(in_new_process(f"import {module}\n" + clock.format(code))[2][-1])

    a, b = _in_turns(lambda: seconds("sbmlssa", ours), lambda: seconds("bngsim", theirs), 3)
    yield (
        "Loading `fceri_gamma2.net` to the first firing, ours ÷ bngsim's",
        f"{a / seconds('bngsim', whole):.2f}× ({a:.2f} s)",
    )
    yield "The same time of ours ÷ bngsim's for only reading the file", f"{a / b:.1f}×"


def _command_line():
    def run(*arguments, **options):
        return _wall(
            lambda: subprocess.run(
                [sys.executable, *arguments], capture_output=True, check=True, **options
            )
        )

    command = (
        "-m",
        "sbmlssa",
        "simulate",
        ROOT / "model_library/gene_expression_hill.xml",
        "--t-end",
        "1",
    )
    ours, imports = _in_turns(
        lambda: run(*command), lambda: run("-c", "import numba, sympy, libsbml"), 5
    )
    yield (
        "A small SBML file on the command line, warm ÷ importing numba, sympy and libsbml",
        f"{ours / imports:.2f}× ({ours:.2f} s)",
    )
    with tempfile.TemporaryDirectory() as empty:
        cold = run(*command, env=os.environ | {"SBMLSSA_CACHE": empty, "TMPDIR": empty})
    yield "The same as the first run after installation", f"{cold:.1f} s"


def _tenfold(path):
    """Ten unconnected copies of a network."""
    text = Path(path).read_text()
    blocks = {
        name: [line.partition("#")[0].split() for line in body.splitlines()]
        for name, body in re.findall(r"begin (\w+)\n(.*?)end ", text, re.S)
    }
    count, lines = (
        len(blocks["species"]),
        [
            "begin parameters",
            *map(" ".join, blocks["parameters"]),
            "end parameters",
            "begin species",
        ],
    )
    lines += [
        f"{int(i) + count * k} {name}_{k} {amount}"
        for k in range(10)
        for i, name, amount in blocks["species"]
    ]
    lines += ["end species", "begin reactions"]
    for k in range(10):
        for i, *sides, rate in blocks["reactions"]:
            moved = (",".join(str(int(s) + count * k) for s in side.split(",")) for side in sides)
            lines.append(f"{int(i) + k * len(blocks['reactions'])} {' '.join(moved)} {rate}")
    return "\n".join([*lines, "end reactions", "begin groups", "1 First 1", "end groups"])


def _memory(path):
    def run(source, t_end):
        return in_new_process(
            f"import sbmlssa; sbmlssa.simulate({str(source)!r}, {t_end}, seed=1)"
        )[:2]

    (once, peak), (_, longer) = run(path, 20), run(path, 4000)
    yield (
        "Peak memory for `fceri_gamma2.net`, to t = 20 and to t = 4,000",
        f"{peak:.0f} and {longer:.0f} MB",
    )
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "ten.net").write_text(_tenfold(path))
        seconds, tenfold = run(Path(folder, "ten.net"), 20)
    yield (
        "Ten times that network (582,760 reactions) ÷ once, in time and in memory",
        f"{seconds / once:.1f}× and {tenfold / peak:.1f}× ({seconds:.1f} s, {tenfold:.0f} MB)",
    )
    seconds, peak, _ = in_new_process(
        "import sbmlssa; sbmlssa.summarize('cycle', 10, runs=10**6, seed=1)"
    )
    yield (
        "A summary of a million runs of `cycle`, with histograms",
        f"{peak:.0f} MB, {seconds:.1f} s",
    )


def _fitting_loop():
    model = sbmlssa.load("gene_expression_hill")
    sbmlssa.simulate(model, 1e-9)
    took = _wall(
        lambda: [
            sbmlssa.simulate(model.with_values({"n": 1 + i / 1000}), 1e-9, seed=i)
            for i in range(1000)
        ]
    )
    return (
        "`with_values` and `simulate`, for each of 1,000 calls with nothing to fire",
        f"{took:.2f} ms",
    )


def others(shared):
    path = str(shared / "corpus/benchmarks/fceri_gamma2.net")
    rows = [
        _hill(),
        _workers(sbmlssa.load("gene_expression"), 100, 128),
        _workers(network(shared, "egfr_net"), 10, 16),
        _chain(),
    ]
    rows += [*_loading(path), *_command_line(), *_memory(path), _fitting_loop()]
    took = _wall(lambda: sbmlssa.simulate(path, 200, method="ode"))
    rows.append(("The rate equations of `fceri_gamma2.net`, to t = 200", f"{took:.0f} s"))
    publish(PAGE, "others", ["Measure", "Result"], rows)


if __name__ == "__main__":
    main(__doc__, [peers, auto, guide, agreement, others])
