"""Seeded jobs whose results are stored as digests, so that no change moves a draw unnoticed.

A change that is meant to move draws runs this file, in a commit of its own, to store them anew.
"""

import dataclasses
import hashlib
import json
import platform
import warnings
from pathlib import Path

import numpy as np
from helpers import EXACT_METHODS, GENERAL_METHODS, event, model

import sbmlssa
from sbmlssa import AdaptiveInterval, load, simulate

STORE = Path(__file__).parent / "stored/seeded.json"
OF_LEAPS = "exact", "leapt", "averaged", "leaps", "curved", "continuous"


def enzyme():
    """Laws that are not mass action, one that is split, one that turns negative, and a guard."""
    return model(
        "S -> P; 40*S/(25 + S)",
        "P <-> Q; 2*P - 0.5*Q",
        "-> S; k/(1 + (Q/30)^2.5)",
        "Q -> ; 0.2*Q*ln(2 + P)",
        "-> R; 5 - 0.1*P*sqrt(Q)",
        "R -> ; 3",
        "2 P -> R; 0.01*P*(P - 1)",
        species={"S": 60, "P": 0, "Q": 5, "R": 2},
        values={"k": 50},
    )


def dosed():
    """Events that set parameters."""
    events = event("time >= 1.3", b=90), event("X > 45", delay=0.2, d="1.5*d", b="b - 5")
    return model("-> X; b", "X -> ; d*X", species={"X": 0}, values={"b": 40, "d": 1}, events=events)


def queued(*more):
    """Events that set counts, with many pending, with tied priorities, and one that is dropped."""
    events = (
        event("X >= 1", X=0),
        event("X >= 1", delay=0.7, early=False, Y="Y + 1"),
        *(event("time >= 2", priority=1, early=False, Z=f"2*Z + {i}") for i in range(3)),
        event("Y > 12", delay=0.1, persistent=False, Y="Y - 8"),
    )
    reactions = "-> X; 30", "Y -> Z; Y", "Z -> ; 2*Z/(1 + 0.01*Z)"
    return model(*reactions, *more, species={"X": 0, "Y": 0, "Z": 0}, events=events)


def wide():
    """The same, among so many reactions that an event renews only some rates."""
    return queued(*(f"-> Z; 0.0{i}" for i in range(1, 30)))


def timed():
    """Time in a rate, a rate rule that reads a count, and a random start."""
    return model(
        "-> X; y*(2 + sin(3*time))",
        "X -> ; X",
        species={"X": 0},
        values={"y": 20},
        rates={"y": "0.2*X - y"},
        starts={"X": "poisson(9)"},
    )


def crowded():
    return load("colloidal:n=14").with_values({f"S{i + 1}": 30 for i in range(14)})


def plentiful():
    """For leaps: a slow gene, a fast rare enzyme, a stiff pair, an event and a rate rule."""
    return model(
        "G <-> H; 2*G - 3*H",
        "-> S; k*y*(0.2 + H)",
        "E + S -> C; 0.01*E*S",
        "C -> E + P; 1e5*C",
        "P <-> Q; 1e4*P - 1e4*Q",
        "Q -> ; Q",
        species={"G": 1, "H": 0, "S": 0, "E": 20, "C": 0, "P": 0, "Q": 0},
        values={"k": 1e6, "y": 1},
        rates={"y": "1e-6*P - 0.1*y"},
        events=[event("y > 1.05", delay=0.3, S="S + 1e5")],
    )


def activated():
    """For averages: a steep law of a rare, fast activator."""
    return model(
        "-> A; level*pace",
        "A -> ; pace*A",
        "-> P; 1e8*A^4/(5^4 + A^4)",
        "P -> ; P",
        species={"A": 0, "P": 0},
        values={"level": 2, "pace": 1e9},
    )


def population():
    """For batches: a rare gene, a Hill law, time in a rate, and counts that come and go."""
    return model(
        "G <-> H; 2*G - 3*H",
        "-> X; b*(0.2 + H)*(1 + 0.5*sin(time))",
        "X -> Y; 2e6*X^2/(1e12 + X^2) + 3*X",
        "Y -> ; 20*Y",
        species={"G": 1, "H": 0, "X": 0, "Y": 0},
        values={"b": 1e7},
        events=[
            event("X > 1.5e6", X="X/2"),
            event("time >= 1.5", b=0),
            event("time >= 3.5", b=1e6),
        ],
    )


def jobs():
    """By name: a function that gives a result."""
    found = {}

    def add(name, task, system, *arguments, **options):
        found[name] = lambda: task(system(), *arguments, seed=11, **options)

    def genes():
        return load("gene_expression")

    few = {"points": 7, "runs": 21}
    for method in [*EXACT_METHODS, "ode"]:
        for system in (genes, enzyme, dosed, queued, wide, crowded):
            t_end = 0.05 if system is crowded else 3
            add(f"{method} {system.__name__}", simulate, system, t_end, method=method, **few)
        add(f"{method} stop", simulate, enzyme, 3, method=method, stop="P >= 14", **few)
        add(f"{method} summary", sbmlssa.summarize, enzyme, 2, method=method, points=3, runs=70)
        add(f"{method} scan", sbmlssa.scan, enzyme, {"k": [9, 70]}, 2, method=method, runs=10)
        found[f"{method} continued"] = lambda method=method: continued(method)
    for method in ("hybrid", "hybrid:tolerance=0.05"):
        add(f"{method} plentiful", simulate, plentiful, 3, method=method, **few)
        add(f"{method} stop", simulate, plentiful, 3, method=method, stop="Q > 1e5", runs=3)
        add(f"{method} averages", simulate, activated, 3, method=method, **few)
    for method in ("rssa-batch", "vector"):
        add(f"{method} population", simulate, population, 4, method=method, points=7, runs=3)
    for method in [*EXACT_METHODS, "ode"]:
        add(f"{method} timed", simulate, timed, 3, method=method, record=["X", "y"], **few)
    for method in GENERAL_METHODS:
        add(f"{method} stationary", sbmlssa.stationary, enzyme, 20, method=method, runs=3)
    for method in ("rssa", "rssa:local=true", "rssa-cr:base=4,groups=8", "rssa-factored", "srssa"):
        for label, interval in (("0.1", 0.1), ("adaptive", AdaptiveInterval())):
            add(f"{method} {label}", simulate, enzyme, 3, method=method, interval=interval, **few)
    for method in ("auto", "direct", "rssa"):
        for system in (enzyme, dosed, timed):
            name = f"{method} antithetic {system.__name__}"
            add(name, simulate, system, 3, method=method, antithetic=True, runs=12)
    add("sensitivities", sbmlssa.sensitivities, enzyme, ["k", "S"], 2, runs=40, points=3)
    add("sensitivities dosed", sbmlssa.sensitivities, dosed, "d", 3, runs=40, points=3)
    add("precision", simulate, enzyme, 1, precision=0.02, record="P", points=2)
    add("part", simulate, enzyme, 1, method="srssa:batch=4", runs=5, first_run=3, total_runs=11)
    add("firings", simulate, dosed, 2, runs=3, record_firings=True)
    add("common numbers", sbmlssa.scan, dosed, {"d": [1, 2]}, 2, runs=8, common_numbers=True)
    return found


def continued(method):
    cells = enzyme().with_values({"k": np.linspace(5, 80, 10)})
    first = simulate(cells, 1, method=method, seed=11)
    return simulate(enzyme().starting_from(first, keep_values=True), 1, method=method, seed=11)


def digests(job):
    """Of a job's numbers and counters: to the last bit, and roughly.

    Roughly is in single precision, or for the rate equations a weighted sum.
    """
    with warnings.catch_warnings(action="ignore"):
        result = job()
    tables = [result.to_dataframe()]
    if result.provenance.method != "ode" and getattr(result, "_firings", None):
        tables.append(result.firings.to_dataframe())
    numbers = np.concatenate([t.select_dtypes("number").to_numpy(float).ravel() for t in tables])
    numbers = np.nan_to_num(numbers, nan=-1.0, posinf=np.inf, neginf=-np.inf) + 0.0
    stats = dataclasses.asdict(result.stats)
    stats = {k: v for k, v in stats.items() if v or k not in ("batched", "replays", "lapsed")}
    counters = json.dumps({k: v for k, v in stats.items() if stats["leaps"] or k not in OF_LEAPS})
    counters = counters.encode()
    exact, rough = (
        hashlib.sha256(counters + numbers.astype(precision).tobytes()).hexdigest()[:16]
        for precision in (np.float64, np.float32)
    )
    if result.provenance.method == "ode":
        finite = numbers[np.isfinite(numbers)]
        rough = f"{np.arcsinh(finite) @ np.linspace(1, 2, finite.size):.12g}"
    return exact, rough


def arithmetic():
    """What decides the last bit of a result."""
    features = np._core._multiarray_umath.__cpu_features__
    vectors = [name for name in ("FMA3", "AVX2", "AVX512F") if features.get(name)]
    system = platform.system(), platform.machine(), *platform.libc_ver()
    return " ".join([*system, *vectors, f"numpy {np.__version__}"])


if __name__ == "__main__":
    stored = {name: " ".join(digests(job)) for name, job in jobs().items()}
    machine = {"arithmetic": arithmetic()}
    STORE.write_text(json.dumps(machine | {"jobs": dict(sorted(stored.items()))}, indent=1) + "\n")
