"""The long run, where runs would stay near their start.

A sampled mean is held within 5 standard errors: a false alarm in about 10⁶.
"""

import math
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from helpers import cli
from scipy import stats
from small_chains import births, ladder_at_rest, schloegl, schloegl_rates, telegraph

import sbmlssa
from sbmlssa import LimitError, ModelWarning, build, distribution, load_result, stationary


def assert_mean(found, name, exact, share=0.05):
    sem = found.sem[name]
    assert abs(found.mean[name] - exact) < 5 * sem + 1e-8 * exact and sem < share * exact


def mean_of(up, down):
    return ladder_at_rest(up, down) @ np.arange(len(up))


def switched(on, off):
    """Its mean is 5 + 50·on/(on + off). The delay rules out a projection."""
    laws = {"on": "Off -> On; a*Off", "off": "On -> Off; b*On", "make": "-> M; 5 + 50*On"}
    values = {"Off": 1, "On": 0, "M": 5, "a": on, "b": off}
    return build(laws | {"lose": "M -> ; M"}, values=values).with_delay("make", 0.5)


TOGGLE = build(
    {
        "a": "-> A; 60/(1 + (B/10)^2)",
        "b": "-> B; 60/(1 + (A/10)^2)",
        "lose_a": "A -> ; A",
        "lose_b": "B -> ; B",
    },
    values={"A": 60, "B": 0},
)
# Its total is conserved, and it rests near 2% or 98% active.
FEEDBACK = build(
    {"on": "I -> A; I*(0.02 + 50*A^4/(600^4 + A^4))", "off": "A -> I; A"},
    values={"I": 1000, "A": 0},
)


@pytest.mark.parametrize(("scale", "start"), [(1, 82), (1, 570), (100, 8200)])
def test_every_basin_has_its_weight_wherever_the_start_is(scale, start):
    system, exact = schloegl(scale).with_values({"X": start}), mean_of(*schloegl_rates(scale))
    assert distribution(system, math.inf).mean["X"][0] == pytest.approx(exact, rel=1e-8)
    if scale == 1:
        assert_mean(stationary(system, 30, runs=2, seed=1), "X", exact)


def test_basins_in_two_dimensions_and_under_a_conserved_total():
    found = stationary(TOGGLE, 30, runs=2, seed=1)
    assert found.mean["A"] == pytest.approx(found.mean["B"], rel=1e-6)
    assert (found.runs, found.t_end, found.stats.method) == (0, math.inf, "fsp")
    a = np.arange(1001.0)
    exact = mean_of((1000 - a) * (0.02 + 50 * a**4 / (600**4 + a**4)), a)
    assert_mean(stationary(FEEDBACK, 30, runs=2, seed=1), "A", exact)


def test_basins_that_cannot_be_weighed_are_refused(monkeypatch):
    with pytest.raises(LimitError, match="several basins, which must be weighed"):
        distribution(schloegl(100), math.inf, max_states=20_000)
    monkeypatch.setattr("sbmlssa.tasks.stationary._BUDGET", 1e7)
    with pytest.raises(LimitError, match=r"stable state at X = 11\d\d had not mixed"):
        stationary(schloegl(2), 30, runs=2, seed=1, method="rssa")


def test_cells_at_rest_are_in_the_basin_that_holds_them():
    exact = ladder_at_rest(*schloegl_rates(5))
    counts = np.random.default_rng(1).choice(len(exact), 50, p=exact)
    cells = {"time": 0 * counts, "X": counts}
    found = sbmlssa.log_likelihood(schloegl(5), cells, equilibrate=True)
    assert found == pytest.approx(np.log(exact[counts]).sum(), abs=1e-4)
    stayed = {"time": [0, 0], "X": [400, 420]}
    found = sbmlssa.log_likelihood(schloegl(5), stayed, equilibrate=True)
    assert found == pytest.approx(np.log(exact[[400, 420]]).sum(), abs=1e-4)


@pytest.mark.parametrize("pace", [1e-2, 1e-4, 1e-12])
def test_a_slow_switch_has_its_weight(pace):
    found = stationary(switched(pace, 3 * pace), 100, runs=4, seed=1)
    assert_mean(found, "M", 17.5, 0.15)
    probabilities, edges = found.histogram("M")
    assert probabilities[edges[:-1] > 22].sum() == pytest.approx(found.mean["On"], abs=0.03)


def test_the_states_of_a_switch_take_checkpoints_and_executors_and_are_saved():
    job, options = (switched(1e-9, 1e-9), 100), {"runs": 4, "seed": 1}
    found = stationary(*job, checkpoint="job", workers=1, **options)
    assert found.provenance.options["weights"] == pytest.approx([0.5, 0.5], abs=0.01)
    with ThreadPoolExecutor(2) as pool:
        others = [stationary(*job, executor=pool, **options)]
    found.save("rest.csv")
    others += [stationary(*job, checkpoint="job", runs=4), load_result("rest.csv")]
    assert all(repr(each) == repr(found) for each in others)


def test_the_burn_in_is_estimated_unless_it_is_given():
    far = births(1, 0.05, 20_000)
    found = stationary(far, 100, runs=50, seed=1, method="rssa")
    assert found.burn_in > 20 * math.log(20_000) and found.t_end > found.burn_in
    assert_mean(found, "X", 20)
    assert stationary(far, 100, burn_in=7, runs=50, seed=1, method="rssa").burn_in == 7


def test_one_run_has_a_standard_error_that_is_honest():
    """Over 40 seeds, the scores are nearly normal. Each bound fails once in 10,000 or less."""
    system = telegraph(kon=1, koff=1, k=10)
    every = (stationary(system, 1000, record="M", seed=seed) for seed in range(40))
    scores = np.array([(each.mean["M"] - 5) / each.sem["M"] for each in every])
    assert abs(scores.mean()) < 0.75 and 0.55 < scores.std() < 1.55


def test_what_is_scheduled_comes_before_the_long_run():
    found = stationary(births().with_event("dose", "time >= 70", {"b": 40}), 100, runs=8, seed=1)
    assert found.burn_in > 70
    assert_mean(found, "X", 40)


def test_per_run_values_give_their_mixture():
    found = stationary(births().with_values({"b": [5, 50] * 20}), 200, seed=1)
    probabilities, edges = found.histogram("X")
    exact = stats.poisson([[5], [50]]).pmf(edges[:-1]).mean(axis=0)
    assert found.runs == 40 and np.abs(probabilities - exact).sum() < 0.15
    assert_mean(found, "X", 27.5, 0.15)


def test_what_only_grows_is_withheld_and_the_rest_is_not():
    system = births().with_reactions({"count": "-> N; X"}, {"N": 0})
    with pytest.warns(ModelWarning, match="'N' are withheld: 'N' can only grow"):
        found = stationary(system, 200, runs=4, seed=1)
    assert math.isnan(found.mean["N"]) and "can only grow" in found.withheld
    assert_mean(found, "X", 10)
    births(death=0).save("grows.xml")
    done = cli("stationary", "grows.xml", "--t-end", 10, "--set", "d=0", "--method", "rssa")
    assert done.returncode and "No stationary distribution was found" in done.stderr
