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


@pytest.mark.parametrize(
    "system",
    [
        births().with_event("dose", "time >= 700", {"b": 40}),
        build({"make": "-> X; 10 + 30*(time > 700)", "lose": "X -> ; X"}, values={"X": 0}),
    ],
)
def test_runs_go_on_past_what_is_scheduled_after_t_end(system):
    found = stationary(system, 100, runs=8, seed=1)
    assert found.burn_in > 700
    assert_mean(found, "X", 40)


def test_a_change_that_runs_cannot_get_to_is_named():
    with pytest.raises(LimitError, match=r"a change scheduled by time 1\.\de\+09"):
        stationary(births().with_event("dose", "time >= 1e9", {"b": 40}), 100, seed=1)


def test_a_pilot_from_another_basin_does_not_repeat_a_past_event():
    kicked = schloegl(5).with_event("kick", "time >= 5", {"X": 400})
    with pytest.raises(LimitError, match=r"stable state at X = 28\d\d had not mixed"):
        stationary(kicked, 10, seed=1)


@pytest.mark.parametrize(
    ("laws", "values", "then", "exact"),
    [
        # Each of 20 polymerases is busy for the delay, and rests for 1/1000.
        (
            {"make": "P -> Q + X; P*(1 + 4*On)", "free": "Q -> P; 1000*Q", "lose": "X -> ; X"},
            {"P": 20, "Q": 0},
            None,
            15 / 2.001 + 5 / 1.201,
        ),
        ({"make": "-> X; 10 + 40*On"}, {}, "X ->", 20),
    ],
)
def test_the_states_of_a_switch_keep_what_their_delays_hold(laws, values, then, exact):
    switch = {"on": "Off -> On; 1e-9*Off", "off": "On -> Off; 3e-9*On"}
    system = build(switch | laws, values=values | {"Off": 1, "On": 0, "X": 0})
    assert_mean(stationary(system.with_delay("make", 1, then=then), 100, seed=1), "X", exact)


def test_a_switch_through_a_brief_state_counts_beside_a_direct_one():
    """The two routes open it at 1e-10 + 1e-9, and it closes at the same rate."""
    laws = {"direct": "Off -> On; 1e-10*Off", "close": "On -> Off; 1.1e-9*On", "lose": "X -> ; X"}
    laws |= {"try": "Off -> B; 1e-3*Off", "fail": "B -> Off; 1e6*B", "open": "B -> On; B"}
    values = {"Off": 1, "B": 0, "On": 0, "X": 5}
    system = build(laws | {"make": "-> X; 5 + 50*On"}, values=values).with_delay("make", 0.5)
    assert_mean(stationary(system, 100, runs=4, seed=1), "X", 30, 0.12)


@pytest.mark.parametrize("pace", [1e-5, 1e-12])
def test_fast_noise_does_not_hide_a_total_that_changes_slowly(pace):
    laws = {"to": "X -> Y; X", "fro": "Y -> X; Y", "make": f"-> X; {20 * pace}"}
    system = build(laws | {"lose": f"X -> ; {pace}*X"}, values={"X": 600, "Y": 0})
    assert_mean(stationary(system, 100, seed=1), "X", 20)


@pytest.mark.parametrize("start", [0, 400])
def test_molecules_of_a_fixed_lifetime_have_basins_too(monkeypatch, start):
    """A first pulse of production decides in which one the runs are."""
    monkeypatch.setattr("sbmlssa.tasks.stationary._BUDGET", 1e7)
    law = "-> X; 600*(0.12 + X^4/(330^4 + X^4)) + pulse*(time < 3)"
    system = build({"make": law}, values={"X": 0, "pulse": start}).with_delay(
        "make", 1, then="X ->"
    )
    with pytest.raises(LimitError, match="stable state at X = "):
        stationary(system, 100, seed=1)
