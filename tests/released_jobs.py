"""The jobs whose checkpoints release 0.1.0 left in stored/, most after some of their eight runs."""

from pathlib import Path

import sbmlssa

STORED = Path(__file__).parent / "stored"
RATES = [10.0] * 5 + [500.0] * 3  # max_firings stopped the job at the first of the faster runs


def plain():
    """-> X at b*cell, X -> at X, an event at time 1, and a species B under a rate rule."""
    return sbmlssa.load(STORED / "v1-model.xml")


def cells():
    return plain().with_values({"b": RATES})


def after(**part):
    first = sbmlssa.simulate(plain(), 2, seed=1, method="direct", runs=8, **part)
    return plain().starting_from(first).with_values({"b": RATES})


def point():
    found = sbmlssa.scan(plain(), {"X": [0, 1]}, 2, seed=1, method="direct", runs=8)
    return plain().starting_from(found.at(X=1)).with_values({"b": RATES})


def capacity():
    """<-> X at b*X*(30 - X)."""
    return sbmlssa.load(STORED / "v1-capacity.xml").with_values(
        {"b": RATES, "X": [29] * 5 + [1] * 3}
    )


def job(task, model, *arguments, **options):
    def run(**more):
        return task(model(), *arguments, t_end=2.5, seed=1, workers=1, **options, **more)

    return run


FEW = {"points": 3, "record": ["X"]}
RESUMABLE = {
    "runs": job(sbmlssa.simulate, cells, method="rssa", **FEW),
    "continued": job(sbmlssa.simulate, after, **FEW),
    "summary": job(sbmlssa.summarize, cells, method="direct", bins=4, stop="X >= 900", **FEW),
}
# These are now made in another way, so their checkpoints only open.
ESTIMATES = {
    "stationary": job(sbmlssa.stationary, cells, bins=4, record=["X"], method="rssa"),
    "sensitivities": job(sbmlssa.sensitivities, cells, "X", **FEW),
}
AS_CHOSEN = {"continued": {"method": "rssa-factored"}}  # by "auto" then, and kept on resuming
CORRECTED = {
    "ambiguous": (
        job(sbmlssa.simulate, lambda: cells().with_values({"[B]": 5}), **FEW),
        "same hash",
    ),
    "part": (
        job(sbmlssa.simulate, lambda: after(first_run=8, total_runs=16), **FEW),
        "another part",
    ),
    "point": (job(sbmlssa.simulate, point, **FEW), "another part or point"),
    "chain": (job(sbmlssa.simulate, cells, stop="900 < X < 999", **FEW), "chain of comparisons"),
    "split": (job(sbmlssa.simulate, capacity, **FEW), "split a law"),
}
