"""Passage times, and basins. Runs are held within 5 standard errors: a false alarm in about 10⁶."""

import math
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from helpers import event, model
from scipy import stats
from small_chains import births, futile_cycle, ladder_at_rest, schloegl, telegraph

import sbmlssa
from sbmlssa import build, load_result, passage_time, scan, simulate, stationary, summarize

LEVELS = 0.01, 0.3, 0.5, 0.95, 0.99999


def mean_to_climb(birth, death, start, target):
    counts = np.arange(target, dtype=float)
    weights = ladder_at_rest(0 * counts + birth, death * counts)
    return (weights.cumsum() / weights / birth)[start:].sum()


def test_schloegls_switch_takes_its_known_time():
    found = passage_time(schloegl(), stop="X >= 563")
    assert round(found.mean) == 50_308 and found.never == found.extrapolated == 0
    assert found.quantile(0.5) == pytest.approx(found.mean * math.log(2), rel=1e-3)


def test_a_wait_of_very_many_bursts():
    reactions = {"burst": "-> geometric(4) X; 3", "lose": "X -> ; X", "hit": "-> Y; 1e-12*X"}
    found = passage_time(build(reactions, values={"X": 0, "Y": 0}), stop="Y >= 1")
    assert found.mean == pytest.approx(1 / (1e-12 * 3 * 4), rel=1e-8)


def test_an_arrival_that_needs_the_far_tail_of_a_draw():
    redraw = event("T >= 1", T="0", X="poisson(5)")
    system = model("-> T; 1", species={"T": 0, "X": 0}, events=[redraw])
    found = passage_time(system, stop="X >= 40")
    assert found.mean == pytest.approx(1 / stats.poisson(5).sf(39), rel=1e-8)
    assert passage_time(system, stop="X < 0").never == pytest.approx(1)


@pytest.mark.parametrize("target", [15, 90])
def test_the_mean_is_exact_however_long_it_is(target):
    found = passage_time(births(), 1, stop=f"X >= {target}")
    assert found.mean == pytest.approx(mean_to_climb(10, 1, 0, target), rel=1e-8)


def test_quantiles_and_survival_of_a_gamma_distribution():
    found, law = passage_time(births(2, 0), stop="X >= 3"), stats.gamma(3, 0, 0.5)
    assert found.survival == pytest.approx(law.sf(found.time), abs=1e-9)
    assert [found.quantile(q) for q in LEVELS[:-1]] == pytest.approx(law.ppf(LEVELS[:-1]), 2e-4)
    assert found.quantile(LEVELS[-1]) == pytest.approx(law.ppf(LEVELS[-1]), 0.01)


def test_what_may_never_arrive_has_no_mean():
    growth = build({"b": "X -> 2 X; 2*X", "d": "X -> ; X"}, values={"X": 1})
    found = passage_time(growth, stop="X >= 4")
    assert found.never == pytest.approx(7 / 15) and found.mean == found.quantile(0.6) == math.inf
    assert 0 < found.quantile(0.5) < math.inf and "never" in repr(found)
    assert passage_time(births(0, 1, 3), stop="X >= 4").never == 1
    assert passage_time(births(0, 1, 3), stop="X >= 3").mean == 0
    with pytest.warns(sbmlssa.ModelWarning, match="some runs may never arrive"):
        simulate(growth, 20, runs=2000, seed=1, stop="X >= 4").passage_time()


def test_time_in_a_rate_and_per_run_values():
    ramp = births(law="2*time", death=0)
    found = passage_time(ramp, 6, stop="X >= 1")
    assert (found.mean, found.quantile(0.5)) == pytest.approx(
        [math.pi**0.5 / 2, math.log(2) ** 0.5], 1e-5
    )
    with pytest.raises(sbmlssa.OptionError, match="Give a finite end time"):
        passage_time(ramp, stop="X >= 1")
    with pytest.warns(sbmlssa.ModelWarning, match="had not settled"):
        passage_time(ramp, 0.5, stop="X >= 1")
    late = passage_time(births(law="if(time > 1, 0.01, 0)", death=0), 5, stop="X >= 1")
    assert late.mean == pytest.approx(101, 1e-5) and late.extrapolated > 0.9
    dosed = births(1, 0).with_event("dose", "time >= 0.7", {"X": 1})
    found = passage_time(dosed, 2, stop="X >= 1")
    assert (found.mean, found.quantile(0.9)) == pytest.approx([1 - math.exp(-0.7), 0.7], 1e-6)
    mixed = births(death=0).with_values({"b": [1, 4]})
    with ThreadPoolExecutor(2) as pool:
        found = passage_time(mixed, stop="X >= 2", executor=pool, checkpoint="job")
    assert (
        found.mean
        == pytest.approx(1.25)
        == passage_time(mixed, stop="X >= 2", checkpoint="job").mean
    )


@pytest.mark.parametrize("antithetic", [False, True])
def test_runs_that_never_arrived_are_allowed_for(antithetic):
    exact = mean_to_climb(10, 1, 0, 22)
    options = {"runs": 4000, "seed": 1, "points": 3, "stop": "X >= 22", "antithetic": antithetic}
    runs = simulate(births(), exact / 3, **options)
    found = runs.passage_time()
    assert np.nanmean(runs.stop_time) < exact / 4 and 0.6 < found.extrapolated < 0.8
    assert abs(found.mean - exact) < 5 * found.sem < 0.2 * exact
    assert found.survival[-1] == pytest.approx(1 - runs.stopped.mean())
    assert found.quantile(0.1) == np.sort(runs.stop_time)[399]
    assert found.quantile(0.9) == pytest.approx(exact * math.log(10), rel=0.2)
    assert summarize(births(), exact / 3, **options).passage_time().mean == found.mean


def test_its_standard_error_is_honest_along_a_scan():
    """Each of 200 points is a sample. Each bound fails once in 10,000 or less."""
    rates = np.linspace(0.5, 1.5, 200)
    runs = scan(births(death=0), {"b": rates}, 1, runs=1000, seed=1, points=2, stop="X >= 1")
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("sbmlssa.results.arrivals.warn", lambda message: None)  # 1 point in 500 does
        found = runs.passage_time()
    scores = (found.mean - 1 / rates) / found.sem
    assert abs(scores.mean()) < 0.35 and 0.8 < scores.std() < 1.22
    assert found.plot().lines[0].get_ydata().tolist() == found.mean.tolist()
    found.save("scan.csv")
    assert np.array_equal(load_result("scan.csv").quantile(0.9), found.quantile(0.9))


def test_a_tail_that_cannot_be_told_says_so():
    with pytest.warns(sbmlssa.ModelWarning, match="still rising"):
        passage_time(births(2, 0), 1, stop="X >= 5", method="sampling", runs=100_000, seed=1)
    with pytest.warns(sbmlssa.ModelWarning, match="all that is known is that it is over 1"):
        found = simulate(births(), 1, runs=5, seed=1, stop="X >= 99").passage_time()
    assert math.isnan(found.mean) and math.isnan(found.quantile(0.5)) and "nan" in repr(found)


def test_a_model_with_a_delay_is_sampled():
    delayed = births(2, 0).with_delay("make", 3)
    found = passage_time(delayed, 20, stop="X >= 1", seed=1)
    assert found.runs == 10_000 and abs(found.mean - 3.5) < 5 * found.sem
    with pytest.raises(sbmlssa.OptionError, match="give t_end"):
        passage_time(delayed, stop="X >= 1")


def test_it_is_saved_and_drawn():
    found = passage_time(births(2, 0), 3, stop="X >= 3")
    found.save("passage.nc")
    assert repr(load_result("passage.nc")) == repr(found)
    x, y = found.plot().lines[0].get_data()
    assert y == pytest.approx(stats.gamma(3, 0, 0.5).sf(x), abs=1e-9) and x[-1] == 3


TOGGLE = build(
    {
        "a": "-> A; 100/(1 + (B/20)^2)",
        "b": "-> B; 100/(1 + (A/20)^2)",
        "lose_a": "A -> ; A",
        "lose_b": "B -> ; B",
    },
    values={"A": 90, "B": 0},
)
# Its total is conserved, and it rests near 2% or 98% active.
FEEDBACK = build(
    {"on": "I -> A; I*(0.02 + 50*A^4/(600^4 + A^4))", "off": "A -> I; A"},
    values={"I": 1000, "A": 0},
)


@pytest.mark.parametrize(
    ("system", "state"),
    [
        (schloegl(), "X = 569"),
        (schloegl().with_values({"X": 570}), "X = 84"),
        (TOGGLE, "A = 4.17"),
        (FEEDBACK, "I = 22"),
    ],
)
def test_stationary_warns_of_a_basin_that_its_runs_have_not_visited(system, state):
    with pytest.warns(sbmlssa.ModelWarning, match=f"stable state at {state}.*not visited"):
        stationary(system, 30, runs=2, seed=1)


@pytest.mark.parametrize(
    "system",
    [births(), telegraph(), futile_cycle(), schloegl().with_values({"X": [82, 570]})],
)
def test_stationary_is_silent_when_they_have_been_everywhere(system):
    assert stationary(system, 200, runs=2, seed=1).runs == 2  # a warning would be an error
