"""The long run, where a far excursion changes a model for good.

A sampled mean is held within 5 standard errors: a false alarm in about 10⁶.
"""

import math
import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from helpers import cli
from scipy import stats

from sbmlssa import (
    LimitError,
    ModelWarning,
    build,
    distribution,
    load_result,
    log_likelihood,
    stationary,
)

GROWTH = {"birth": "N -> 2 N; 2*N", "death": "N -> ; N + N*N/K"}
LOGISTIC = build(GROWTH, values={"N": 100, "K": 100})
GENE = {"lose": "X -> ; X"}


def among_the_living(size):
    """The quasi-stationary distribution over the counts from 1 up: the slowest mode."""
    n = np.arange(1.0, 4 * size)
    up, down = 2 * n * (n < n[-1]), n + n * n / size
    rates, modes = np.linalg.eig(np.diag(up[:-1], -1) + np.diag(down[1:], 1) - np.diag(up + down))
    mode = np.abs(modes[:, rates.real.argmax()])
    return mode / mode.sum()


def living_mean(size):
    return among_the_living(size) @ np.arange(1, 4 * size)


def assert_mean(found, name, exact, share=0.03):
    assert abs(found.mean[name] - exact) < 5 * found.sem[name] < 5 * share * exact


def test_what_can_die_out_does_in_the_long_run():
    with pytest.warns(ModelWarning, match='can die out.*stop="N == 0"'):
        assert stationary(LOGISTIC, 100, seed=1).mean["N"] == 0


@pytest.mark.parametrize("size", [10, 60, 1000])
def test_the_rest_of_a_model_goes_on_after_an_extinction(size):
    laws = GROWTH | GENE | {"make": "-> X; 10/(1 + N/K)"}
    found = distribution(build(laws, values={"N": size, "K": size, "X": 0}), math.inf)
    assert [found.mean["N"][0], found.mean["X"][0]] == pytest.approx([0, 10], abs=1e-8)


@pytest.mark.parametrize(
    "system",
    [
        LOGISTIC.with_delay("birth", 0.1),
        LOGISTIC.with_values({"N": 0}).with_event("seed", "time >= 5", {"N": 50}),
        # Nothing dies, but a division may leave a cell without the plasmid.
        build({"copy": "N -> 2 N; 100*N/(N + 20)"}, values={"N": 50, "due": 1}).with_event(
            "divide", "time >= due", {"N": "binomial(N, 0.5)", "due": "due + 1"}
        ),
    ],
)
def test_an_extinction_that_cannot_be_solved_for_is_named(system):
    with pytest.raises(LimitError, match=r"'N' can die out.*stop=\"N == 0\""):
        stationary(system, 100, seed=1)


def test_only_what_depends_on_an_extinction_is_withheld():
    laws = {"infect": "S -> E; S*(3*I + A)/1000", "ill": "E -> I; E", "mild": "E -> A; E"}
    laws |= {"heal": "I -> S; I/2", "clear": "A -> S; A", "make": "-> X; 5"} | GENE
    system = build(laws, values={"S": 900, "E": 0, "I": 100, "A": 0, "X": 0})
    with pytest.warns(ModelWarning, match=r'stop="E \+ I \+ A == 0"'):
        found = stationary(system, 100, runs=32, seed=1, method="rssa")
    assert math.isnan(found.mean["S"])
    assert_mean(found, "X", 5)
    assert stationary(system, 100, seed=1, stop="E + I + A == 0").mean["I"] > 100


@pytest.mark.parametrize(
    ("system", "exact"),
    [
        (LOGISTIC.with_event("rescue", "N < 5", {"N": 50}), living_mean(100)),
        # It is Poisson, but for the 0 that it never reaches.
        (build({"birth": "N -> 2 N; N", "duel": "2 N -> N; N*(N - 1)/100"}, values={"N": 9}), 100),
    ],
)
def test_a_population_that_cannot_die_out_is_sampled(system, exact):
    assert_mean(stationary(system, 100, runs=8, seed=1, method="rssa"), "N", exact)


def test_stop_gives_the_distribution_among_the_living():
    """About a tenth of these runs die out."""
    small = LOGISTIC.with_values({"N": 22, "K": 22})
    found = stationary(small, 100, runs=400, seed=1, stop="N == 0")
    assert_mean(found, "N", living_mean(22), 0.005)
    probabilities, edges = found.histogram("N")
    assert edges[0] == 1
    assert np.abs(probabilities - among_the_living(22)[: len(probabilities)]).sum() < 0.05


def test_stop_takes_per_run_values_checkpoints_and_executors_and_is_saved():
    job = LOGISTIC.with_values({"K": [60, 100] * 20}), 100
    options = {"seed": 1, "stop": "N == 0"}
    found = stationary(*job, checkpoint="job", workers=1, **options)
    assert_mean(found, "N", (living_mean(60) + living_mean(100)) / 2, 0.05)
    with ThreadPoolExecutor(2) as pool:
        others = [stationary(*job, executor=pool, **options)]
    found.save("living.csv")
    others += [stationary(*job, checkpoint="job", **options), load_result("living.csv")]
    assert "or until N == 0" in repr(found) and all(repr(each) == repr(found) for each in others)


def test_runs_that_stop_before_they_settle_give_no_number():
    LOGISTIC.save("logistic.xml")
    options = "--t-end", 100, "--seed", 1, "--stop", "N == 0"
    assert "or until N == 0" in cli("stationary", "logistic.xml", *options).stderr
    done = cli("stationary", "logistic.xml", *options, "--set", "K=4")
    assert done.returncode and "most runs meet the stop condition" in done.stderr


def beside_a_count(laws):
    """The gene's mean is 2 + 3·G, and Y is Poisson with a mean of 100."""
    own = GENE | {"make": "-> X; 2 + 3*G", "in": "-> Y; 100", "out": "Y -> ; Y"}
    return build(own | laws, values={"G": 1, "H": 0, "X": 0, "Y": 100})


@pytest.mark.parametrize(
    ("system", "exact"),
    [
        (beside_a_count({"off": "G -> ; G*(Y > 220)"}), 2),
        (beside_a_count({"off": "G -> ; G*(Y < 1)"}), 2),
        (beside_a_count({"off": "G -> H; G*(Y > 220)", "on": "H -> G; H*(Y > 220)"}), 3.5),
        (beside_a_count({}).with_event("off", "Y > 220", {"G": 0}), 2),
        (beside_a_count({}).with_event("off", "Y == 250", {"G": 0}), 2),
    ],
)
@pytest.mark.filterwarnings("ignore:This is the long run")
def test_a_threshold_that_no_run_reaches_still_counts(system, exact):
    assert distribution(system, math.inf, record="X").mean["X"][0] == pytest.approx(exact)
    assert stationary(system, 100, record="X", seed=1).mean["X"] == pytest.approx(exact)
    until = stationary(system, 100, runs=8, record="X", seed=1, stop="G == 0")
    assert_mean(until, "X", 5)


def test_a_stop_beyond_the_tail_is_met_in_the_end():
    found = distribution(beside_a_count({}), math.inf, record=["X", "Y"], stop="Y >= 400")
    assert found.mean["Y"][0] == pytest.approx(400)


def test_cells_at_rest_are_past_any_threshold():
    cells = {"time": [0, 0, 0], "X": [0, 2, 5]}
    system = beside_a_count({}).with_event("off", "Y > 220", {"G": 0})
    found = log_likelihood(system, cells, equilibrate=True)
    assert found == pytest.approx(stats.poisson(2).logpmf(cells["X"]).sum(), abs=1e-4)


def test_a_population_can_be_trapped_above_zero():
    laws = {"birth": "N -> 2 N; 2*N*(N > 3)", "death": "N -> ; (N + N*N/150)*(N > 2)"}
    system = build(laws | GENE | {"make": "-> X; 2 + N/50"}, values={"N": 150, "X": 0})
    assert distribution(system, math.inf).mean["X"][0] == pytest.approx(2.04)
    assert stationary(system, 100, seed=1).mean["X"] == pytest.approx(2.04)


def test_time_that_is_left_out_does_not_widen_the_bins():
    """The start is a whole number, and the burn-in has more firings than are weighed at once."""
    found = stationary(LOGISTIC, 2000, burn_in=1000, record="N/100", seed=1, stop="N == 0")
    assert np.diff(found.histogram("N/100")[1]).max() < 0.01


def test_the_refusal_of_runs_that_stop_can_leave_a_worker_process():
    with pytest.raises(LimitError, match="most runs meet the stop") as caught:
        stationary(LOGISTIC, 100, seed=1, stop="N > 0")
    assert str(pickle.loads(pickle.dumps(caught.value))) == str(caught.value)
