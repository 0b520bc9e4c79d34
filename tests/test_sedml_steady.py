"""SED-ML's steady states, alone, along a scan and with noise."""

import tracemalloc

import numpy as np
import pytest
from helpers import assert_distributed, sbml
from numpy.testing import assert_allclose
from scipy import stats
from sedml_files import (
    STEADY,
    SUPPLY,
    experiment,
    generator,
    repeated,
    setting,
    vector,
)

import sbmlssa
from sbmlssa import run

STEADY_STATES = {
    "a total is kept": (["X -> Y; k*X", "Y -> X; Y"], {"X": 6, "Y": 0}, lambda k: 6 / (1 + k)),
    "very stiff": (
        ["-> X; 1e-5*k", "X -> Y; 1e4*X", "Y -> X; 1e4*Y", "Y -> ; 1e-5*Y"],
        {"X": 0, "Y": 0},
        lambda k: k,
    ),
    "its own basin": (["-> X; (k + 1)*X^2", "X -> ; k*X + X^3"], {"X": 1.01}, lambda k: k),
    "all used up": (["2 X -> Y; k*X^2"], {"X": 5, "Y": 0}, lambda k: 0 * k),
    "unstable": (
        ["-> X; 1", "2 X + Y -> 3 X; X^2*Y", "X -> Y; k*X", "X -> ; X"],
        {"X": 3, "Y": 0},
        lambda k: k**0,
    ),
}


@pytest.mark.parametrize("case", STEADY_STATES)
def test_steady_states(case):
    reactions, species, wanted = STEADY_STATES[case]
    scan = repeated("scan", vector("r", 1.5, 3, 4), setting("k", "r"))
    model = sbml(*reactions, species=species, values={"k": 1})
    done = run(experiment(STEADY, scan, generator("X", task="scan"), on=model))
    assert_allclose(done.data["X"], wanted(np.array([1.5, 3, 4])), rtol=1e-6, atol=1e-7)
    assert ("unstable at 2 of 3" in done.notes[-1]) == (case == "unstable")


def test_a_scan_of_steady_states_needs_little_memory(monkeypatch):
    """Side by side, the Jacobians of these 150 points would take 50 MB."""
    monkeypatch.setattr("sbmlssa.tasks.run.steady._GROUP_BYTES", 2**23)
    chain = [f"X{i} -> X{i + 1}; k*X{i}" for i in range(39)]
    species = {f"X{i}": 0 for i in range(40)}
    model = sbml("-> X0; 1", *chain, "X39 -> ; X39", species=species, values={"k": 1})
    rates = np.linspace(2, 1, 150)
    scan = repeated("scan", vector("r", *rates), setting("k", "r"))
    file = experiment(STEADY, scan, generator("X5", task="scan"), on=model)
    tracemalloc.start()
    try:
        done, peak = run(file), tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert_allclose(done.data["X5"], 1 / rates, rtol=1e-6)
    assert peak < 2**25


def test_noisy_runs_share_the_steady_state_of_their_point():
    scan = repeated("scan", vector("r", 40, 0, 40, 10), setting("b", "r"))
    done = run(experiment(STEADY, scan, generator("X", task="scan"), on=SUPPLY), runs=2000, seed=4)
    assert not done.data["X"][:, 1].any()
    for point, mean in ((0, 40), (2, 40), (3, 10)):
        assert_distributed(done.data["X"][:, point], stats.poisson(mean).cdf)


def test_steady_states_that_are_refused(monkeypatch):
    drawn = sbml(
        "-> X; b", "X -> ; X", species={"X": 0}, values={"b": 1}, starts={"b": "uniform(1, 2)"}
    )
    with pytest.raises(sbmlssa.UnsupportedError, match=r"steadyState 'sim'.*draws 'b'.*Set its"):
        run(experiment(STEADY, generator("X"), on=drawn))
    monkeypatch.setattr(sbmlssa.limits, "STEADY_VARIABLES", 0)
    with pytest.raises(sbmlssa.LimitError, match=r"steadyState 'sim'.*limit is 0"):
        run(experiment(STEADY, generator("X"), on=SUPPLY))


@pytest.mark.parametrize("exchange", [0, 1e3])
def test_growth_has_no_steady_state(exchange):
    growth = sbml("-> X; 1", f"X <-> Y; {exchange}*(X - Y)", species={"X": 0, "Y": 0})
    with pytest.raises(sbmlssa.SimulationError, match=r"steadyState 'sim'.*no rest"):
        run(experiment(STEADY, generator("X"), on=growth))


def test_a_steady_state_with_noise_is_the_stationary_distribution():
    done = run(experiment(STEADY, generator("X"), on=SUPPLY), runs=4000, seed=3)
    assert_distributed(done.data["X"], stats.poisson(10).cdf)
