"""Mean passage times, of which most lies beyond the end of the curve."""

import math

import numpy as np
from scipy import integrate

from sbmlssa import build, passage_time, scan

from .trials import Figure, between


def _figure(found, truth):
    return Figure("mean", found.mean, found.sem, truth, 1e-6 * truth)


def dormancy(rng, seed):
    """A few cells sleep for very long, and a step has a delay."""
    sleep, share = between(rng, 1e-4, 0.1), between(rng, 0.1, 10)
    laws = {"go": "A -> B; A", "sleep": f"A -> D; {sleep}*A", "wake": f"D -> A; {sleep / share}*D"}
    model = build(laws, values={"A": 1, "B": 0, "D": 0}).with_delay("go", 0.5)
    yield _figure(passage_time(model, 4, "B >= 1", seed=seed, workers=1), 1.5 + share)


def later_changes(rng, seed):
    """A rate is changed twice, after the curve has ended."""
    rates = [between(rng, 1e-3, 0.05), between(rng, 1e-4, 1), between(rng, 1e-3, 3)]
    first, span = between(rng, 5, 100), between(rng, 1, 100)
    model = build({"go": "A -> B; k*A"}, values={"A": 1, "B": 0, "k": rates[0]})
    model = model.with_event("first", when=f"time >= {first}", set={"k": rates[1]})
    model = model.with_event("second", when=f"time >= {first + span}", set={"k": rates[2]})
    left = np.exp(-np.cumsum([0, rates[0] * first, rates[1] * span, math.inf]))
    for method in ("fsp", "sampling"):
        found = passage_time(model, first / 3, "B >= 1", method, seed=seed, workers=1)
        yield _figure(found, (-np.diff(left) / rates).sum())


def fading_hazard(rng, seed):
    """The rate of arrival falls smoothly to a low floor."""
    start, floor = between(rng, 1, 5), between(rng, 1e-4, 0.1)
    model = build({"go": f"A -> B; ({start}*exp(-time) + {floor})*A"}, values={"A": 1, "B": 0})
    head = integrate.quad(lambda t: math.exp(start * math.expm1(-t) - floor * t), 0, 50)[0]
    truth = head + math.exp(-start - 50 * floor) / floor
    yield _figure(passage_time(model, 2, "B >= 1", workers=1), truth)


def short_runs(rng, seed):
    """The runs of a scan end before most have arrived."""
    steps, rates = int(rng.integers(1, 9)), np.array([1, between(rng, 0.01, 1)])
    model = build({"step": "-> X; k"}, values={"X": 0, "k": 1})
    runs = scan(model, {"k": rates}, 2, runs=300, stop=f"X >= {steps}", seed=seed, workers=1)
    found = runs.passage_time()
    yield from map(Figure, ["mean"] * 2, found.mean, found.sem, steps / rates)


FAMILIES = dormancy, later_changes, fading_hazard, short_runs
