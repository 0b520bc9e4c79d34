"""Reruns the papers' experiments, and rewrites our figures in docs/papers.md.

PAPER_RUNS sets the size of the antithetic ensembles; the papers' is 1000.
"""

import ctypes
import os
import warnings

import numpy as np
import scipy.sparse
from measuring import figure, horizon, main, network, per_firing, publish, save, timed
from sbmlssa.kernels.core.structs import RESTART

import sbmlssa
from sbmlssa import AdaptiveInterval, load, simulate
from sbmlssa.analysis.values.roles import Regime
from sbmlssa.engine.ensemble import Ensemble
from sbmlssa.engine.plan import make_plan
from sbmlssa.kernels.workspace import Workspace, native_function
from sbmlssa.native.language import Memory

PAGE = "papers.md"
RUNS = int(os.environ.get("PAPER_RUNS", "200"))
ADAPTIVE = AdaptiveInterval(threshold=25, width=4, delta=0.1)


def stand_in(shared, name):
    if name in ("folate", "MAPK"):
        with warnings.catch_warnings(action="ignore"):
            number = {"folate": 213, "MAPK": 19}[name]
            return load(shared / f"corpus/biomodels/BIOMD{number:010}.xml.gz", system_size="auto")
    return (
        network(shared, {"FcεRI": "fceri_ji"}.get(name, name))
        if name in ("FcεRI", "BCR")
        else load(name)
    )


def cost(model, method, seconds=0.15, uniform=False, **options):
    if "rssa" in method and method != "rssa-factored":
        options.setdefault("interval", 0.1 if uniform else ADAPTIVE)
    return per_firing(model, seconds, method=method, **options)


def worked_steps(_):
    """The native direct method, with its generator set to give the tutorial's numbers."""
    ensemble = Ensemble(make_plan(load("cycle"), 2, t_end=10, method="direct", antithetic=True))
    space, memory, block = (
        Workspace(ensemble.program, ensemble.plan.method, 1, None),
        Memory(),
        ensemble.block(0, 2),
    )
    space.bind(ensemble._job(block, memory), block)
    run, rows = space.runs[0], []
    stream = np.ctypeslib.as_array((ctypes.c_uint64 * 4).from_address(run.stream))
    run.fuel, run.quantum = 1, 1
    native_function(space.entries["drive"])(space.runs)  # begins the run; its first step is undone
    run.t, space.states[0][:], run.request = 0.0, ensemble.start.state, RESTART
    for numbers, theirs in (
        ((0.5, 0.3), 0.6931),
        ((0.1, 0.995), 2.9729),
        ((0.7, 0.98), 3.3278),
        ((0.2, 0.99), 4.9135),
    ):
        first, second = (int(u * 2**64) for u in numbers)
        stream[:] = np.array([first, 0, (second - 1) * pow(9, -1, 2**64) % 2**64, 0], np.uint64)
        run.left = 1
        native_function(space.entries["advance"])(space.runs)
        state = tuple(int(space.states[0][ensemble.process.layout.slots[name]]) for name in "ABC")
        rows.append([numbers, theirs, f"{run.t:.4f}", state])
    publish(PAGE, "steps", ["(r₁, r₂)", "Published time", "Our time", "Our state"], rows)


def interval_width(_):
    deltas = np.array([1, 5, 10, 15, 20, 25, 30, 50, 70])
    published = {
        "gene_expression": [98.62, 93.10, 86.77, 81.06, 75.94, 71.02, 66.68, 52.50, 41.78],
        "gene_expression_hill": [98.62, 93.08, 86.79, 81.06, 75.84, 71.10, 66.70, 52.58, 40.48],
    }
    (left, right), rows = figure(2), []
    for i, (name, theirs) in enumerate(published.items()):
        model = load(name)
        t_end = horizon(model, 2e6)
        direct = timed(model, t_end, 3, method="direct")[0]
        found = [timed(model, t_end, 3, method="rssa", interval=delta / 100) for delta in deltas]
        accepted, speed = (
            [100 * r.stats.acceptance for _, r in found],
            [direct / seconds for seconds, _ in found],
        )
        rows += [
            [f"`{name}`: % accepted, published", *theirs],
            ["ours", *(f"{a:.1f}" for a in accepted)],
        ]
        rows.append(["our speed ÷ the direct method's", *(f"{s:.2f}" for s in speed)])
        left.plot(deltas, theirs, f"C{i}o", fillstyle="none", label=f"{name}, published")
        left.plot(deltas, accepted, f"C{i}-", label=f"{name}, ours")
        right.plot(deltas, speed, f"C{i}.-")
    (
        left.set(xlabel="δ (%)", ylabel="trials accepted (%)", ylim=(20, 100)),
        left.legend(frameon=False, fontsize="small"),
    )
    (
        right.set(xlabel="δ (%)", ylabel="RSSA's speed ÷ the direct method's"),
        right.axhline(1, color="0.7"),
    )
    save(left, "interval-width")
    publish(PAGE, "width", ["δ (%)", *deltas], rows)


def synthetic(_):
    rows = []
    published = {
        "multiscale:m=25": "90.94, 83.10, 76.51",
        "multiscale:m=1000": "90.64, 80.28, 68.75",
    }
    for name in [
        *(f"fully_connected:n={n}" for n in (5, 10, 50, 100)),
        *(f"multiscale:m={m}" for m in (25, 50, 100, 500, 1000)),
    ]:
        model = load(name)
        found = [cost(model, "rssa", interval=delta) for delta in (0.1, 0.2, 0.3)]
        theirs = "91.3, 83.6, 77.2" if "full" in name else published.get(name, "")
        exact = [f"{cost(model, method)[0]:,.0f}" for method in ("direct", "next-reaction")]
        rows.append(
            [
                f"`{name}`",
                theirs,
                ", ".join(f"{100 * s.acceptance:.1f}" for _, s in found),
                *exact,
                ", ".join(f"{ns:,.0f}" for ns, _ in found),
            ]
        )
    publish(
        PAGE,
        "synthetic",
        [
            "Model",
            "% accepted, published",
            "Ours",
            "Direct (ns)",
            "Next reaction (ns)",
            "RSSA (ns)",
        ],
        rows,
    )


def _dependents(model):
    """The mean number of propensities that a firing's net changes affect."""
    program = model._prepared(Regime.JUMPS, None)[0]
    channels, shape = program.process.channels, (len(program.process), len(program.roles))
    changes = scipy.sparse.csr_array(
        (np.ones(len(channels.change_slot)), channels.change_slot, channels.change_start), shape
    )
    readers = scipy.sparse.csr_array(
        (np.ones(len(program.readers)), program.readers, program.reader_start), shape[::-1]
    )
    return (changes @ readers).nnz / shape[0]


def searches(shared):
    published = {
        "gene_expression": 3.5,
        "folate": 5,
        "gemcitabine": 4.27,
        "MAPK": 11.7,
        "FcεRI": 115.8,
        "BCR": 546.66,
    }
    methods = [
        "direct",
        "next-reaction",
        "pdm",
        "ssa-cr",
        "rssa",
        "rssa-tree",
        "rssa-alias",
        "rssa-factored",
    ]
    rows, costs = [], {}
    for name, theirs in published.items():
        model = stand_in(shared, name)
        found = {method: cost(model, method, uniform=name == "gemcitabine") for method in methods}
        costs[name], counters = [ns for ns, _ in found.values()], found["rssa-tree"][1]
        sizes = f"{len(model.species):,} / {len(model.reactions):,}"
        rows.append(
            [
                name,
                sizes,
                theirs,
                f"{_dependents(model):.1f}",
                f"{100 * counters.acceptance:.0f}",
                f"{1e3 * counters.refreshes / counters.firings:,.1f}",
            ]
        )
    header = [
        "Model",
        "Species / reactions",
        "Dependents, published",
        "Ours",
        "RSSA: % accepted",
        "RSSA: new intervals per 1,000 firings",
    ]
    publish(PAGE, "coupling", header, rows)
    publish(
        PAGE,
        "searches",
        ["ns per firing", *methods],
        [[name, *(f"{ns:,.0f}" for ns in each)] for name, each in costs.items()],
    )
    ax = figure(width=8.5)
    for i, method in enumerate(methods):
        ax.bar(
            np.arange(len(costs)) + (i - 3.5) / 9,
            [each[i] for each in costs.values()],
            1 / 9,
            label=method,
        )
    ax.set(yscale="log", ylabel="ns per firing", xticks=range(len(costs)), xticklabels=costs)
    ax.legend(frameon=False, loc="upper left", bbox_to_anchor=(1, 1))
    save(ax, "searches")


def scaled_bcr(shared):
    whole, rows, methods = network(shared, "BCR"), [], ["rssa", "rssa-tree", "rssa-alias"]
    for factor in (1, 10, 100, 1000):
        model = whole.with_values(
            {name: round(count * factor / 1000) for name, count in whole.species.items() if count}
        )
        rows.append([factor, *(f"{cost(model, method)[0]:,.0f}" for method in methods)])
    publish(PAGE, "bcr", ["Scale factor", *(f"{m} (ns)" for m in methods)], rows)


def simultaneous(shared):
    rows = []
    cases = [
        ("gene_expression", 100, 10, 10),
        ("gene_expression", 20, 100, 100),
        ("gene_expression", 10, 1000, 1000),
    ]
    cases += [
        ("folate", None, 10, 10),
        ("oscillator", 0.02, 1000, 10),
        ("oscillator", 0.02, 1000, 1000),
    ]
    for name, t_end, runs, batch in cases:
        model = stand_in(shared, name)
        t_end = t_end or horizon(model, 3e5)
        direct = timed(model, t_end, runs=runs, method="direct")[0]
        (plain, a), (together, b) = (
            timed(model, t_end, runs=runs, method=m, interval=ADAPTIVE)
            for m in ("rssa", f"srssa:batch={batch}")
        )
        counters = [
            f"{100 * a.stats.acceptance:.0f} / {100 * b.stats.acceptance:.0f}",
            f"{a.stats.refreshes:,} / {b.stats.refreshes:,}",
        ]
        rows.append(
            [
                name,
                f"{t_end:.3g}",
                runs,
                batch,
                f"{a.stats.firings:.3g}",
                *counters,
                f"{plain / together:.2f}",
                f"{direct / together:.2f}",
            ]
        )
    header = [
        "Model",
        "End",
        "Runs",
        "Batch",
        "Firings",
        "% accepted, RSSA / SRSSA",
        "New intervals, RSSA / SRSSA",
        "Speed ÷ RSSA's",
        "÷ direct's",
    ]
    publish(PAGE, "srssa", header, rows)


def composition_rejection(_):
    methods, axes, rows = ["direct", "ssa-cr", "rssa:local=true", "rssa-cr"], figure(2), []
    for ax, (family, sizes) in zip(
        axes,
        {
            "linear_chain": (100, 500, 1000, 5000, 10_000, 50_000),
            "colloidal": (10, 50, 100, 500),
        }.items(),
        strict=True,
    ):
        models = [load(f"{family}:n={n}") for n in sizes]
        costs = [
            [cost(model, m, 0.1, **({"interval": 0.1} if "rssa" in m else {}))[0] for m in methods]
            for model in models
        ]
        rows += [
            [f"`{family}:n={n}`", *(f"{ns:,.0f}" for ns in each)]
            for n, each in zip(sizes, costs, strict=True)
        ]
        ax.loglog(sizes, costs, ".-", label=methods)
        ax.set(xlabel="N", ylabel="ns per firing", title=family)
    axes[0].legend(frameon=False)
    save(axes[0], "composition-rejection")
    publish(PAGE, "cr", ["ns per firing", *methods], rows)


_VARIANTS = {
    "SSA": {"method": "direct"},
    "AV-SSA": {"method": "direct", "antithetic": True},
    "AV-RSSA": {"method": "rssa", "antithetic": True, "interval": 0.1},
}


def antithetic(_):
    published = {
        "SSA": "17.70 ± 4.15, 11281 ± 97, 100765 ± 584",
        "AV-SSA": "17.88 ± 3.05, 11277 ± 68, 100772 ± 396",
        "AV-RSSA": "17.73 ± 3.08, 11276 ± 71, 100738 ± 378",
    }
    variants, rows = _VARIANTS | {"RSSA": {"method": "rssa"}, "SRSSA": {"method": "srssa"}}, []
    for label, options in variants.items():
        result = simulate(
            "gene_expression",
            200,
            points=2,
            runs=RUNS,
            seed=len(rows) + 1,
            record=["G", "P", "P2"],
            **options,
        )
        summary, paired = result.summary(), "antithetic" in options
        spread = {
            name: summary.sem[name][-1] * (RUNS / (1 + paired)) ** 0.5 for name in result.names
        }
        ours = ", ".join(
            f"{summary.mean[n][-1]:.{2 * (n == 'G')}f} ± {spread[n]:.{2 * (n == 'G')}f}"
            for n in result.names
        )
        ratios = (
            ", ".join(f"{summary.variance_ratio[n][-1]:.2f}" for n in result.names)
            if paired
            else ""
        )
        rows.append(
            [label, published.get(label, ""), ours, ratios, f"{result.stats.firings / RUNS:.3e}"]
        )
    publish(
        PAGE,
        "antithetic",
        [
            "Method",
            "G, P, P2: published",
            f"Ours, {RUNS} runs",
            "Variance ratio",
            "Firings per run",
        ],
        rows,
    )


def antithetic_speed(shared):
    rows = []
    for name, t_end, runs in (
        ("gene_expression", 200, 4),
        ("gemcitabine", 24, 2),
        ("FcεRI", 0.5, 200),
    ):
        found = {
            label: timed(stand_in(shared, name), t_end, runs=runs, **options)
            for label, options in _VARIANTS.items()
        }
        plain, mirrored, counters = found["SSA"][0], found["AV-SSA"][0], found["AV-RSSA"][1].stats
        speeds = [f"{plain / mirrored:.2f}", f"{plain / found['AV-RSSA'][0]:.2f}"]
        rows.append(
            [name, f"{counters.firings / runs:.3g}", *speeds, f"{2 * counters.refreshes // runs:,}"]
        )
    publish(
        PAGE,
        "antithetic-speed",
        [
            "Model",
            "Firings per run",
            "AV-SSA's speed ÷ SSA's",
            "AV-RSSA's ÷ SSA's",
            "AV-RSSA: new intervals per pair",
        ],
        rows,
    )
    summary = simulate(
        "gemcitabine",
        24,
        points=25,
        runs=RUNS // 2,
        seed=1,
        method="rssa",
        antithetic=True,
        interval=0.1,
    ).summary()
    ax = figure()
    for name in ("dFdC_TP", "dFdU_TP", "dCTP", "dFdC_TP_DNA"):
        ax.plot(summary.time[1:], summary.variance_ratio[name][1:], label=name)
    ax.axhline(1, color="0.7"), ax.legend(frameon=False, ncols=4)
    ax.set(
        xlabel="time",
        ylabel="variance ratio, 1 + ρ",
        ylim=(0, 2),
        title=f"gemcitabine by AV-RSSA, {RUNS // 4} pairs",
    )
    save(ax, "antithetic")


if __name__ == "__main__":
    warnings.simplefilter("ignore", sbmlssa.ModelWarning)
    main(
        __doc__,
        [
            worked_steps,
            interval_width,
            synthetic,
            searches,
            scaled_bcr,
            simultaneous,
            composition_rejection,
            antithetic,
            antithetic_speed,
        ],
    )
