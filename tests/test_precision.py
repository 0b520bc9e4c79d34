"""A precision is not reached before a rare, large outcome has had its chance.

A mean is held within 2.5 times the goal, which is 4.9 standard errors: a false alarm in about 10⁶.
"""

import math
from concurrent.futures import ThreadPoolExecutor

import pytest
from helpers import same_numbers

from sbmlssa import ModelWarning, Precision, build, simulate

LAWS = {"flip": "Off -> On; f*Off", "make": "On -> On + 1000 Y; 200*On", "leak": "-> Y; 1000"}
VALUES = {"Off": 1, "On": 0, "Y": 0, "f": 1e-3}
FLIP = build(LAWS, values=VALUES)
GOAL = 0.02


def precise(system, **options):
    goal = Precision(relative=GOAL, max_runs=10**6)
    return simulate(system, 1, precision=goal, record="Y", points=2, seed=1, **options)


def mean_after(flip, span):
    return 1000 + 2e5 * (span + math.expm1(-flip * span) / flip)


@pytest.mark.parametrize(
    ("system", "exact"),
    [
        (FLIP, mean_after(1e-3, 1)),
        (FLIP.with_delay("flip", 0.1), mean_after(1e-3, 0.9)),
        (
            FLIP.with_values({"f": 0}).with_event("open", "time >= 0.2", {"f": 2e-3}),
            mean_after(2e-3, 0.8),
        ),
        (
            FLIP.with_values({"f": 0}).with_event("luck", "time >= 0.5", {"On": "bernoulli(1e-3)"}),
            1100,
        ),
    ],
)
def test_one_run_in_a_thousand_holds_a_tenth_of_the_mean(system, exact):
    assert precise(system)["Y"][:, -1].mean() == pytest.approx(exact, rel=2.5 * GOAL)


def test_the_same_runs_come_with_a_checkpoint_or_an_executor():
    whole = precise(FLIP, checkpoint="job", workers=1)
    with ThreadPoolExecutor(2) as pool:
        assert same_numbers(precise(FLIP, executor=pool), whole)
    assert same_numbers(precise(FLIP, checkpoint="job"), whole)


def test_an_outcome_beyond_the_cap_is_named():
    system = build(LAWS | {"make": "On -> On + 1000000 Y; 200*On"}, values=VALUES | {"f": 1e-6})
    goal = Precision(relative=GOAL, max_runs=5000)
    with pytest.warns(ModelWarning, match="not reached.*'flip' fires in 1 run of 1e\\+06"):
        runs = simulate(system, 1, precision=goal, record="Y", points=2, seed=1)
    assert runs.provenance.options["precision_reached"] == "no"


LOST = {"open": "A -> B; 50*A", "shut": "B -> A; 50*B", "loss": "B -> ; 2e-5*B"}
LOST |= {"make": "-> 1000000 Y; 20*(1 - A - B)", "leak": "-> Y; 1000"}
STEPS = {f"step{i}": f"G{i} -> G{i + 1}; 0.01*G{i}" for i in range(5)}
STEPS |= {"make": "G5 -> G5 + 1000000000000 Y; 1000*G5", "leak": "-> Y; 1000"}
LATE = LAWS | {"make": "On -> On + 1000000 Y; 200*On*(1 - time)*(time > 0.5)"}


@pytest.mark.parametrize(
    ("system", "cause"),
    [
        # Its one change is among those that fast reactions make, but they keep the gene.
        (build(LOST, values={"A": 1, "B": 0, "Y": 0}), "loss"),
        (build(STEPS, values={f"G{i}": int(i == 0) for i in range(6)} | {"Y": 0}), "step4"),
        # A pilot that began again at time 0 would be washed, and one past time 1 has no valid law.
        (
            build(LATE, values=VALUES | {"f": 1e-5}).with_event("wash", "time >= 0.1", {"On": 0}),
            "flip",
        ),
    ],
)
def test_a_rare_outcome_is_found_wherever_it_hides(system, cause):
    goal = Precision(relative=GOAL, max_runs=1000)
    with pytest.warns(ModelWarning, match=f"not reached.*'{cause}' fires in 1 run of"):
        simulate(system, 1, precision=goal, record="Y", points=2, seed=1)
