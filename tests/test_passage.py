"""Passage times. Runs are held within 5 standard errors: a false alarm in about 10⁶."""

import math
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from helpers import event, model
from scipy import stats
from small_chains import births, ladder_at_rest, schloegl

import sbmlssa
from sbmlssa import build, load_result, passage_time, scan, simulate, summarize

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
    with pytest.warns(sbmlssa.ModelWarning, match="too long to compute.*or else infinite"):
        assert math.isnan(passage_time(system, stop="X >= 400").mean)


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
    assert simulate(growth, 20, runs=2000, seed=1, stop="X >= 4").passage_time().mean == math.inf


def test_time_in_a_rate_and_per_run_values():
    ramp = births(law="2*time", death=0)
    found = passage_time(ramp, 6, stop="X >= 1")
    assert (found.mean, found.quantile(0.5)) == pytest.approx(
        [math.pi**0.5 / 2, math.log(2) ** 0.5], 1e-5
    )
    with pytest.raises(sbmlssa.OptionError, match="Give a finite end time"):
        passage_time(ramp, stop="X >= 1")
    assert passage_time(ramp, 0.5, stop="X >= 1").mean == pytest.approx(math.pi**0.5 / 2, 1e-5)
    late = passage_time(births(law="if(time > 1, 0.01, 0)", death=0), 5, stop="X >= 1")
    assert late.mean == pytest.approx(101, 1e-5)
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
    assert np.nanmean(runs.stop_time) < exact / 4
    assert abs(found.mean - exact) < 5 * found.sem < 0.2 * exact
    assert found.survival[-1] == pytest.approx(1 - runs.stopped.mean())
    assert found.quantile(0.1) == np.sort(runs.stop_time)[399]
    assert found.quantile(0.9) == pytest.approx(exact * math.log(10), rel=0.2)
    assert summarize(births(), exact / 3, **options).passage_time().mean == found.mean


def test_its_standard_error_is_honest_along_a_scan():
    """Each of 200 points is a sample. Each bound fails once in 10,000 or less."""
    rates = np.linspace(0.5, 1.5, 200)
    runs = scan(births(death=0), {"b": rates}, 1, runs=1000, seed=1, points=2, stop="X >= 1")
    found = runs.passage_time()
    scores = (found.mean - 1 / rates) / found.sem
    assert abs(scores.mean()) < 0.35 and 0.8 < scores.std() < 1.22
    assert found.plot().lines[0].get_ydata().tolist() == found.mean.tolist()
    found.save("scan.csv")
    assert np.array_equal(load_result("scan.csv").quantile(0.9), found.quantile(0.9))


def dormant(sleep, wake):
    """Its mean time to B is 1 + sleep/wake."""
    laws = {"go": "A -> B; A", "sleep": "A -> D; s*A", "wake": f"D -> A; {wake}*D"}
    return build(laws, values={"A": 1, "B": 0, "D": 0, "s": sleep})


def assert_mean(found, exact, share=0.1):
    assert abs(found.mean - exact) < 5 * found.sem < 5 * share * exact


def test_runs_go_on_past_the_end_of_the_curve():
    assert_mean(passage_time(births(2, 0), 1, "X >= 5", "sampling", seed=1), 2.5)
    dosed = births(0.01, 0).with_event("dose", "time >= 50", {"b": 2})
    exact = 100 * -math.expm1(-0.5) + math.exp(-0.5) / 2
    assert_mean(passage_time(dosed, 10, "X >= 1", "sampling", seed=1), exact)
    assert passage_time(dosed, 10, "X >= 1").mean == pytest.approx(exact, 1e-5)


@pytest.mark.parametrize("sleep", [0.1, 1e-4])
def test_a_few_dormant_runs_hold_most_of_the_mean(sleep):
    system = dormant(sleep, sleep / 5).with_delay("go", 0.5)
    assert_mean(passage_time(system, 5, "B >= 1", runs=1000, seed=1), 6.5, 0.25)


def test_a_route_too_rare_for_any_run_is_in_the_error():
    found = passage_time(dormant(1e-8, 1e-8), 30, "B >= 1", "sampling", runs=1000, seed=1)
    assert_mean(found, 2, 1)


def test_running_on_takes_per_run_values_checkpoints_and_executors():
    job = dormant(0.1, 0.01).with_values({"s": [0.1, 0.3] * 500}), 3, "B >= 1", "sampling"
    assert_mean(found := passage_time(*job, seed=1, checkpoint="job"), 21, 0.15)
    with ThreadPoolExecutor(2) as pool:
        assert passage_time(*job, seed=1, executor=pool).mean == found.mean
    assert passage_time(*job, checkpoint="job").mean == found.mean


def test_a_mean_that_runs_cannot_reach_is_withheld(monkeypatch):
    monkeypatch.setattr("sbmlssa.tasks.checking.running_on._BUDGET", 1e7)
    with pytest.warns(sbmlssa.ModelWarning, match="withheld: 100% of the runs had not arrived"):
        found = simulate(births(), 1, runs=5, seed=1, stop="X >= 99").passage_time()
    assert math.isnan(found.mean) and math.isnan(found.quantile(0.5))
    found.save("withheld.csv")
    assert found.withheld in repr(load_result("withheld.csv"))


def test_a_saved_result_has_a_mean_only_if_all_its_runs_arrived():
    for t_end in (1, 99):
        simulate(births(1, 0), t_end, runs=500, seed=1, stop="X >= 1").save(f"{t_end}.csv")
    assert_mean(load_result("99.csv").passage_time(), 1)
    with pytest.warns(sbmlssa.ModelWarning, match="withheld"):
        assert math.isnan(load_result("1.csv").passage_time().mean)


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
