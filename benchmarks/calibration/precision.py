"""Means to a precision, of which a rare outcome holds much."""

import math

from sbmlssa import Precision, build, simulate

from .chains import chance_to_leave
from .trials import Figure, Z, between

GOAL = 0.02


def _figure(model, t_end, seed, truth):
    """The error that it states is the goal, once that is said to be reached."""
    goal = Precision(relative=GOAL, max_runs=300_000)
    runs = simulate(model, t_end, precision=goal, record="Y", points=2, seed=seed, workers=1)
    is_reached = runs.provenance.options["precision_reached"] == "yes"
    mean = runs["Y"][:, -1].mean() if is_reached else math.nan
    return Figure("mean", mean, GOAL / Z * mean, truth)


def costly_flip(rng, seed):
    """Runs are costly, and one in thousands makes far more."""
    flip, leak = between(rng, 2e-4, 3e-3), between(rng, 300, 3000)
    rate = leak * between(rng, 0.05, 0.2) / flip
    laws = {"flip": f"Off -> On; {flip}*Off", "make": f"On -> On + 1000 Y; {rate / 1000}*On"}
    model = build(laws | {"leak": f"-> Y; {leak}"}, values={"Off": 1, "On": 0, "Y": 0})
    yield _figure(model, 2, seed, 2 * leak + rate * (2 + math.expm1(-2 * flip) / flip))


def escape(rng, seed):
    """A rare excursion sets off an event, with no rare reaction."""
    top = int(rng.integers(12, 15))
    moves = lambda x: [((x + 1,), 4), ((max(x - 1, 0),), x)]  # noqa: E731
    chance = chance_to_leave(zip(range(top)), moves, (4,), 3)
    dose = round(150 * between(rng, 0.05, 0.3) / chance)
    laws = {"come": "-> X; 4", "go": "X -> ; X", "leak": "-> Y; 50"}
    model = build(laws, values={"X": 4, "Y": 0})
    model = model.with_event("burst", f"X >= {top} && Y < {dose}", {"Y": f"Y + {dose}"})
    yield _figure(model, 3, seed, 150 + chance * dose)


def extinction(rng, seed):
    """A few runs lose their gene at once, and make nothing."""
    loss = between(rng, 0.01, 0.06)
    laws = {"open": "Shut -> On; 1e3*Shut", "loss": f"Shut -> ; {1e3 * loss}*Shut"}
    model = build(laws | {"make": "On -> On + Y; 2e4*On"}, values={"Shut": 1, "On": 0, "Y": 0})
    yield _figure(model, 1, seed, 2e4 / (1 + loss) * (1 - 1e-3 / (1 + loss)))


FAMILIES = costly_flip, escape, extinction
