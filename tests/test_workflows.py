"""From runs to answers. Each statistical assertion has the false-alarm rate ALPHA."""

import math
import tracemalloc

import numpy as np
import pandas as pd
import pytest
from helpers import ALPHA, assert_distributed, birth_death, event, model, same_numbers, sbml, write
from scipy import stats

import sbmlssa
from sbmlssa import (
    ModelWarning,
    OptionError,
    Precision,
    scan,
    sensitivities,
    simulate,
    stationary,
    summarize,
)

Z = stats.norm.isf(ALPHA / 2)


def test_a_grid_has_labelled_axes_and_the_right_runs_at_each_point():
    result = scan(birth_death(), {"b": "1:100:3:log", "X": [0, 7]}, 1, points=3, runs=3000, seed=1)
    assert result["X"].shape == (3, 2, 3000, 3)
    assert {name: values.tolist() for name, values in result.axes.items()} == {
        "b": [1, 10, 100],
        "X": [0, 7],
    }
    for b in (1, 10, 100):
        assert_distributed(result.at(b=b, X=0)["X"][:, -1], stats.poisson(b * (1 - 1 / math.e)).cdf)
    assert (result.at({"X": 7, "b": 10})["X"][:, 0] == 7).all()
    assert result.summary().mean["X"].shape == (3, 2, 3)
    assert result.to_xarray()["X_"].dims == ("b", "X", "run", "time")


@pytest.mark.parametrize(
    ("text", "values"),
    [("1,2,5", [1, 2, 5]), ("0:0.4:5", [0, 0.1, 0.2, 0.3, 0.4]), ("1e-2:1:3:log", [0.01, 0.1, 1])],
)
def test_ranges(text, values):
    assert scan(birth_death(), {"b": text}, 1).axes["b"].tolist() == values


def test_points_are_independent_unless_asked():
    apart, together = (
        scan(birth_death(), {"b": [5, 5]}, 3, runs=20, seed=2, common_numbers=c)["X"]
        for c in (False, True)
    )
    assert not np.array_equal(*apart)
    assert np.array_equal(*together)


def test_a_table_of_parameter_sets_is_one_axis():
    frame = pd.DataFrame({"b": [1.0, 8.0], "d": [0.0, 2.0]})
    for table in (frame, write("sets.csv", frame.to_csv())):
        result = scan(birth_death(), table, 1, method="ode")
        np.testing.assert_allclose(result["X"][:, 0, -1], [1, 4 * (1 - math.exp(-2))], rtol=1e-7)
        assert result.axes["d"].tolist() == [0, 2]


def test_values_by_run_combine_with_a_scan():
    cells = birth_death(0, 0).with_values({"X": [3, 4, 5]})
    assert simulate(cells, 1)["X"][:, -1].tolist() == [3, 4, 5]
    np.testing.assert_allclose(
        scan(cells, {"b": [0, 10]}, 1, method="ode")["X"][..., -1], [[3, 4, 5], [13, 14, 15]]
    )
    with pytest.raises(OptionError, match="values for 3 runs, and runs is 4"):
        simulate(cells, 1, runs=4)


def test_nothing_is_compiled_between_points(monkeypatch):
    system = model("-> X; b*K^n/(K^n + X^n)", species={"X": 0}, values={"b": 9, "K": 5, "n": 2})
    simulate(system, 1, runs=40)
    monkeypatch.setattr("sbmlssa.loaded.compiled.build_process", None)
    monkeypatch.setattr("sbmlssa.native.jit.compile_ir", None)
    assert simulate(system.with_values({"n": 3.5, "K": 1, "X": 4}), 1, runs=40)["X"].min() == 4
    assert scan(system, {"b": [0, 20]}, 1, runs=20)["X"][0].max() == 0


def test_sensitivities_match_a_closed_form():
    """The mean is (b/d)(1 − e^−dt) + X₀·e^−dt."""

    def mean(b=10.0, d=1.0, X=20.0):
        return b / d * (1 - math.exp(-2 * d)) + X * math.exp(-2 * d)

    found = sensitivities(birth_death(start=20), ["b", "d", "X"], 2, points=2, runs=20_000, seed=3)
    for name, value in (("b", 10.0), ("d", 1.0), ("X", 20.0)):
        exact = (mean(**{name: 1.05 * value}) - mean(**{name: 0.95 * value})) / (0.1 * value)
        assert (
            abs(found.derivative["X"][name][-1] - exact)
            < Z * found.sem["X"][name][-1]
            < 0.2 * abs(exact)
        )
        assert found.variance_saved["X"][name][-1] > 4


def test_sensitivities_with_events_and_time():
    system = model(
        "-> X; b*time",
        species={"X": 0},
        values={"b": 10, "at": 1},
        events=[event("time >= at", b=0)],
    )
    found = sensitivities(system, {"b": 1, "at": 0.1}, 2, points=2, runs=20_000, seed=4)
    for name, exact in (("b", 0.5), ("at", 10)):
        assert (
            abs(found.derivative["X"][name][-1] - exact)
            < Z * found.sem["X"][name][-1]
            < 0.1 * exact
        )


@pytest.mark.parametrize("method", ["vector", "rssa-factored", "srssa"])
def test_first_passage_times(method):
    result = simulate(
        birth_death(4, 0), 3, points=4, runs=10_000, stop="X >= 10", method=method, seed=5
    )
    erlang = stats.gamma(10, scale=0.25)
    assert_distributed(
        np.where(result.stopped, result.stop_time, 3), lambda t: np.where(t >= 3, 1, erlang.cdf(t))
    )
    assert (result.stopped == (result["X"][:, -1] == 10)).all()
    assert 0 < result.stopped.mean() < 1


def test_stop_conditions_may_read_concentrations_and_time():
    system = model("-> X; 8", species={"[X]": 0}, size=2)
    assert simulate(system, 9, method="ode", stop="[X] >= 10 and not (time < 1)").stop_time[
        0
    ] == pytest.approx(2.5)
    assert simulate(system, 9, stop="X == 0").stop_time[0] == 0


def test_a_protocol_continues_each_run():
    system = model(
        "-> X; b", "X -> ; X", "-> Y; L", species={"X": 0, "Y": 0, "$L": 0}, values={"b": 20}
    )
    settled = simulate(system, 1, runs=5000, seed=6, record="Y")
    after = simulate(system.starting_from(settled).with_values({"L": 3}), 1, seed=6)
    assert np.array_equal(after["X"][:, 0], settled.final_state["X"])
    assert_distributed(
        after["X"][:, -1], stats.poisson(20 * (1 - math.exp(-2))).cdf
    )  # despite the same seed
    assert_distributed(after["Y"][:, -1], stats.poisson(3).cdf)


def test_a_protocol_carries_flows_and_triggers_and_warns_of_pending_events():
    events = [event("y > 1", initial=False, n="n + 1"), event("y > 1.5", delay=9, n=0)]
    system = model(values={"y": 0, "n": 0}, rates={"y": "1"}, events=events)
    with pytest.warns(ModelWarning, match="1 delayed events were still pending"):
        later = simulate(system.starting_from(simulate(system, 2)), 1)
    assert (later["y"][0, -1], later["n"][0, -1]) == pytest.approx((3, 1))


def test_recording_every_firing_leaves_the_path_as_it_is():
    options = {"runs": 3, "seed": 7, "method": "rssa-factored"}
    result = simulate(birth_death(3000), 20, record_firings=True, **options)
    log = result.firings
    assert same_numbers(result, simulate(birth_death(3000), 20, **options))
    assert len(log) == result.stats.firings + 3
    own = log.run == 1
    assert np.array_equal(np.diff(log["X"][own]), np.where(log.reaction[own][1:] == "R1", 1, -1))
    assert np.array_equal(
        log["X"][own][np.searchsorted(log.time[own], result.time, "right") - 1], result["X"][1]
    )


@pytest.mark.parametrize("antithetic", [False, True])
def test_a_streamed_summary_equals_that_of_the_kept_runs(antithetic):
    options = {"points": 5, "runs": 3000, "seed": 8, "antithetic": antithetic}
    streamed, result = (
        summarize(birth_death(2000), 0.1, bins=16, **options),
        simulate(birth_death(2000), 0.1, **options),
    )
    for statistic in ("mean", "variance", "sem", "ci_high"):
        np.testing.assert_allclose(
            getattr(streamed, statistic)["X"], getattr(result.summary(), statistic)["X"], rtol=1e-10
        )
    probabilities, edges = streamed.histogram("X")
    np.testing.assert_allclose(probabilities, np.histogram(result["X"][:, -1], edges)[0] / 3000)
    assert streamed.stats == result.stats
    alone = summarize(birth_death(2000), 0.1, bins=16, workers=1, **options)
    assert np.array_equal(alone.variance["X"], streamed.variance["X"])


def test_a_summary_needs_no_memory_for_its_runs():
    peaks = []
    for runs in (100_000, 400_000):
        tracemalloc.start()
        summarize("cycle", 1, runs=runs, seed=9, bins=0)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[1] < 2 * peaks[0] < 400_000 * 303 * 8 / 4


def test_statistics():
    result = simulate(birth_death(), 1, runs=30, seed=10)
    summary, last = result.summary(confidence=0.9, quantiles=[0.25]), result["X"][:, -1]
    interval = stats.t.interval(0.9, 29, last.mean(), stats.sem(last))
    assert (summary.ci_low["X"][-1], summary.ci_high["X"][-1]) == pytest.approx(interval)
    assert summary.variance["X"][-1] == pytest.approx(last.var(ddof=1))
    assert summary.quantile(0.25)["X"][-1] == np.quantile(last, 0.25)


def test_a_stationary_distribution_is_weighted_by_time():
    """The limits are over eight standard errors of these time averages."""
    found = stationary(birth_death(6, start=500), 25_000, burn_in=30, runs=8, seed=11)
    probabilities, edges = found.histogram("X")
    np.testing.assert_allclose(probabilities, stats.poisson.pmf(edges[:-1], 6), atol=0.008)
    assert edges[-1] < 40
    assert (found.mean["X"], found.variance["X"]) == pytest.approx((6, 6), abs=0.25)
    again = stationary(birth_death(6, start=500), 25_000, burn_in=30, runs=8, seed=11, workers=1)
    assert again.variance["X"] == found.variance["X"]


def test_running_until_precise():
    result = simulate(birth_death(), 1, points=2, precision=0.005, seed=12)
    summary = result.summary()
    half = (summary.ci_high["X"] - summary.mean["X"])[-1] / summary.mean["X"][-1]
    assert 0.004 < half <= 0.005
    assert same_numbers(result, simulate(birth_death(), 1, points=2, runs=result.runs, seed=12))
    with pytest.warns(ModelWarning, match="not reached within the cap of 500 runs.*'X'"):
        assert (
            simulate(
                birth_death(), 1, precision=Precision(absolute=1e-3, max_runs=500), seed=12
            ).runs
            == 500
        )


def test_comparing_histograms():
    a, b, c = (
        simulate(birth_death(rate), 2, runs=4000, seed=seed)
        for seed, rate in enumerate((10, 10, 11))
    )
    alike, unlike = sbmlssa.compare(a, b)["X"], sbmlssa.compare(a, c)["X"]
    assert alike.p_value > 0.001  # a false alarm for 1 seed in 1,000
    assert unlike.p_value == 1 / 2000
    assert unlike.distance > 3 * unlike.self_distance
    assert 0.6 * alike.self_distance_bound < alike.self_distance < alike.self_distance_bound
    apart = simulate(birth_death(start=500), 2, runs=10, seed=3)
    assert sbmlssa.compare(a, apart, time=0)["X"].distance == 2


@pytest.mark.parametrize(
    "options", [{}, {"method": "srssa"}, {"method": "rssa", "antithetic": True}, {"stop": "X > 8"}]
)
def test_parts_of_an_ensemble_merge_into_the_whole(options):
    options = {"t_end": 2, "seed": 13, **options}
    system = birth_death().with_values({"b": np.linspace(5, 15, 46)})
    whole = simulate(system, **options)
    parts = [
        simulate(system, first_run=a, runs=b - a, total_runs=46, **options)
        for a, b in ((13, 45), (0, 13), (45, 46))
    ]
    parts[0].save("part.csv")
    merged = sbmlssa.merge(["part.csv", *parts[1:]])
    assert same_numbers(merged, whole) and merged.stats == whole.stats
    with pytest.warns(ModelWarning, match="first one missing is 45"):
        sbmlssa.merge(parts[:2])
    with pytest.raises(OptionError, match="Run 13 is in two parts"):
        sbmlssa.merge([parts[0], parts[0]])
    with pytest.raises(OptionError, match="differs in seed"):
        sbmlssa.merge([parts[0], simulate(system, runs=1, total_runs=46, **options | {"seed": 14})])


def test_progress_moves_within_one_run():
    shares = []
    simulate(
        sbmlssa.load(sbml("-> X; 1e7", species={"X": 0})),
        10,
        progress=shares.append,
        method="direct",
    )
    assert shares == sorted(shares) and shares[-1] == 1
    assert any(0 < share < 1 for share in shares)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"t_end": -1}, "end time"),
        ({"t_end": math.nan}, "end time"),
        ({"t_end": None}, "t_end"),
        ({"points": 1}, "points"),
        ({"t_end": None, "times": [2, 1]}, "increase"),
        ({"runs": 0}, "runs"),
        ({"runs": 2.5}, "runs"),
        ({"seed": -1}, "seed"),
        ({"method": "rsa"}, "Did you mean 'rssa'"),
        ({"method": "srssa:size=1"}, "no option 'size'"),
        ({"interval": 10}, "For 10%"),
        ({"interval": {"Q": 0.1}}, "'Q'"),
        ({"record": ["x"]}, "Did you mean 'X'"),
        ({"record": []}, "nothing to record"),
        ({"stop": "X"}, "must compare"),
        ({"stop": "X >"}, "ends too early"),
        ({"stop": "Y > 1"}, "'Y'"),
        ({"workers": 0}, "workers"),
        ({"antithetic": True}, "even"),
        ({"executor": 3}, "executor"),
        ({"first_run": 5, "total_runs": 5}, "beyond"),
    ],
)
def test_a_bad_option_is_named(options, message):
    with pytest.raises(OptionError, match=message):
        simulate(birth_death(), **{"t_end": 1} | options)


@pytest.mark.parametrize(
    "values",
    [{"bb": 1}, {"b": math.inf}, {"b": "3"}, {"b": [[1]]}, {"b": [1], "d": [1, 2]}, {1: 1}, 5],
)
def test_a_bad_value_is_refused(values):
    with pytest.raises(OptionError):
        birth_death().with_values(values)


def test_a_seed_may_be_numpys():
    def numbers(seed):
        return simulate("cycle", 5, runs=3, seed=seed)

    parent, generator = np.random.SeedSequence(7), np.random.default_rng(7)
    results = [numbers(each) for each in (parent, *parent.spawn(2), generator, generator)]
    assert len({result.seed for result in results}) == 5
    assert same_numbers(results[0], numbers(np.random.SeedSequence(7)))
    assert same_numbers(results[3], numbers(np.random.default_rng(7)))
    assert same_numbers(results[3], numbers(np.random.PCG64(7)))
    results[1].save("saved.nc")
    assert same_numbers(results[1], numbers(sbmlssa.load_result("saved.nc").seed))
    resumed = [
        sbmlssa.summarize("cycle", 5, runs=3, seed=np.random.default_rng(7), checkpoint="job")
        for _ in range(2)
    ]
    assert resumed[0].seed == resumed[1].seed == results[3].seed
    with pytest.raises(OptionError, match=r"whole number.*Generator or SeedSequence"):
        numbers(np.random.RandomState(7))
