"""Likelihoods against closed forms, and fits against known optima and intervals."""

import math
import pickle
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

import numpy as np
import pandas as pd
import pytest
from helpers import write
from scipy import optimize, stats
from small_chains import RATES, births, telegraph, telegraph_at, telegraph_at_rest

import sbmlssa
from sbmlssa import Likelihood, build, fit, load_result, log_likelihood, simulate, summarize

RANGES = {"kon": (0.01, 10), "koff": (0.01, 10), "k": (1, 500), "g": (0.05, 20)}
CELLS = {"time": [1, 1, 2, 2, 2], "X": [5, 9, 7, 7, 12]}


def mean_at(time, b=10.0):
    return b * (1 - np.exp(-np.asarray(time, float)))


def of_poisson(cells, b=10.0):
    return stats.poisson(mean_at(cells["time"], b)).logpmf(cells["X"]).sum()


def poisson_cells(count=300, b=10.0):
    times = np.repeat([0.5, 2.0], count)
    return {"time": times, "X": np.random.default_rng(1).poisson(mean_at(times, b))}


def test_a_gene_that_is_not_seen_is_summed_over():
    cells = pd.DataFrame({"time": [1, 1, 3, 3], "M": [0, 20, 41, 8], "On": [0, 1, None, None]})
    early, late = telegraph_at(1, **RATES), telegraph_at(3, **RATES).sum(axis=0)
    exact = np.log([early[0, 0], early[1, 20], late[41], late[8]]).sum()
    assert log_likelihood(telegraph(), cells) == pytest.approx(exact, abs=1e-7)


@pytest.mark.parametrize("b", [1e-3, 10.0, 150.0])
def test_cells_far_out_in_a_tail_keep_their_digits(b):
    found = log_likelihood(births(b), CELLS)
    assert found == pytest.approx(of_poisson(CELLS, b), abs=1e-4)


def test_counts_that_go_far_above_the_data_and_come_back():
    pulse = births(law="if(time < 0.1, 5000, 0)")
    mean = 5000 * (1 - np.exp(-0.1)) * np.exp(-4.9)
    found = log_likelihood(pulse, {"time": [5], "X": [3]})
    assert found == pytest.approx(stats.poisson(mean).logpmf(3), abs=1e-4)


def test_conditions_detection_and_formulas():
    cells = CELLS | {"b": [10, 20, 10, 10, 20], "cell": range(5), "note": list("abcde")}
    exact = of_poisson(cells, 0.6 * np.array(cells["b"]))
    system = births().with_reactions({"idle": "-> Y; q*0"}, {"Y": 0, "q": 0.6})
    for detection in (0.6, {"X": 0.6}, "q"):
        assert log_likelihood(system, cells, detection=detection) == pytest.approx(exact, abs=1e-6)
    two = births(4).with_reactions({"more": "-> Y; 6", "less": "Y -> ; Y"}, {"Y": 0})
    renamed = {"hours": CELLS["time"], "RNA": CELLS["X"], "X": [99] * 5}
    columns = {"hours": "time", "RNA": "X + Y", "X": None}
    assert log_likelihood(two, renamed, columns=columns) == pytest.approx(of_poisson(CELLS))
    both = log_likelihood(two, CELLS | {"Y": CELLS["X"]}, detection={"X": 0.5, "Y": 0.9})
    assert both == pytest.approx(of_poisson(CELLS, 2) + of_poisson(CELLS, 5.4), abs=1e-4)


def test_cells_that_were_at_rest_and_per_run_values():
    cells = {"time": [0, 0], "M": [3, 30]}
    exact = np.log(telegraph_at_rest(np.array(cells["M"]), **RATES)).sum()
    assert log_likelihood(telegraph(), cells, equilibrate=True) == pytest.approx(exact, abs=1e-6)
    with pytest.warns(sbmlssa.ModelWarning, match="M = 3 at time 0.*equilibrate=True"):
        assert log_likelihood(telegraph(), cells) == -math.inf
    with pytest.raises(sbmlssa.OptionError, match="equilibrate=True"):
        fit(telegraph(), cells, {"k": (1, 100)}, starts=1)
    dosed = {"time": [1, 1], "X": [4, 9], "b": [4, 10]}
    exact = stats.poisson(2 * np.exp(-1) + mean_at(1, np.array([4, 10]))).logpmf([4, 9]).sum()
    assert log_likelihood(births(), dosed, equilibrate={"b": 2}) == pytest.approx(exact, abs=1e-6)
    mixed = stats.poisson(mean_at(CELLS["time"], np.array([[5], [15]]))).pmf(CELLS["X"])
    found = log_likelihood(births().with_values({"b": [5, 15]}), CELLS)
    assert found == pytest.approx(np.log(mixed.mean(axis=0)).sum(), abs=1e-6)


def test_a_likelihood_does_not_depend_on_what_it_was_asked_before():
    system = build({"burst": "-> geometric(b) X; 2", "lose": "X -> ; X"}, values={"X": 0, "b": 1})
    system = system.with_event("dose", "time >= t", {"X": "X + 1"}, values={"t": 0.5})
    likelihood = pickle.loads(pickle.dumps(Likelihood(system, CELLS)))
    for values in ({"b": 0.2}, {"b": 9, "t": 1.5}, {}, {"t": 3}):
        fresh = log_likelihood(system.with_values(values), CELLS)
        assert likelihood(values) == pytest.approx(fresh, abs=1e-4)


@pytest.mark.parametrize(
    "text",
    [
        "time,X\n1,5\n1,9\n2,7\n2,7\n2,12\n",
        "\ufeffCounts, day 3\r\n\r\nTime (min);id;X\r\n"
        "1,0;a;5\r\n1,0;b;9\r\n2;c;7\r\n2;d;7\r\n2;e;12\r\n;;\r\n",
        '"","time","X"\n"1",1,5.0\n"2",1,9\n"3",2,NA\n"4",2,7\n"","time","X"\n"1",2,7\n"2",2,12\n',
        "# exported\nX\ttime\n5\t1\n9\t1\n\t1\n7\t2\n7\t2\n12\t2",
    ],
)
def test_files_are_read_as_people_save_them(text):
    assert log_likelihood(births(), write("cells.csv", text)) == pytest.approx(of_poisson(CELLS))


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("time,RNA\n1,2", {}, "No column .* what the model has.*'RNA'"),
        ("t,X\n1,2", {}, "No column of the data is `time`"),
        ("a,c\n1,2", {}, "no row that names"),
        ("time,X\n", {}, "no value of 'X'"),
        ("time,X\n1,2\n1,many", {}, "line 3, column 'X': 'many' is not a number"),
        ("time,X\n1,2.5", {}, "line 2, 'X' is 2.5, and must be a count"),
        ("time,X\n1,2\n-1,2", {}, "line 3, 'time' is -1"),
        ("time,X,b\n1,2,", {}, "line 2, 'b' is empty"),
        ("time,X\n1,5,2", {}, "column with no name"),
        ("time,RNA\n1,2", {"columns": {"X": "RNA"}}, "nothing named 'RNA'.*data's own names"),
        ("time,X\n1,2", {"columns": {"RNA": "X"}}, "no column 'RNA'"),
        ("time,X,RNA\n1,2,3", {"columns": {"RNA": "X"}}, "both stand for 'X'"),
        ("time,Y\n1,2", {"columns": {"Y": "X/3"}}, "so it is no count"),
        ("time,X\n1,2", {"detection": 80}, "above 0 and up to 1"),
        ("time,X\n1,2", {"detection": "q"}, "'q' has no value"),
        ("time,X\n1,2", {"detection": {"Y": 0.5}}, "was not measured"),
    ],
)
def test_bad_data_is_named(text, options, message):
    with pytest.raises(sbmlssa.OptionError, match=message):
        log_likelihood(births(), write("cells.csv", text), **options)


def test_a_column_that_differs_from_a_name_only_in_case_is_told_of():
    with pytest.warns(sbmlssa.ModelWarning, match="column 'B' is ignored.*spells that 'b'"):
        assert log_likelihood(births(), CELLS | {"B": [1] * 5}) == pytest.approx(of_poisson(CELLS))


def test_a_fit_has_the_known_optimum_and_profile_interval():
    cells = poisson_cells()
    best = fit(births(1), cells, {"b": (0.1, 100)})
    b = cells["X"].sum() / mean_at(cells["time"], 1).sum()

    def drop(other):
        return of_poisson(cells, b) - of_poisson(cells, other) - stats.chi2(1).ppf(0.95) / 2

    ends = optimize.brentq(drop, 1, b), optimize.brentq(drop, b, 100)
    assert best.values["b"] == pytest.approx(b, rel=1e-4) == best.model.parameters["b"]
    assert best.intervals["b"] == pytest.approx(ends, rel=2e-4)
    assert best.log_likelihood == pytest.approx(of_poisson(cells, b), abs=1e-3)
    assert best.aic == 2 - 2 * best.log_likelihood and best.converged and not best.problems


def test_an_interval_lets_the_other_parameters_move():
    cells = poisson_cells()
    best = fit(births(), cells, {"b": (0, 100), "d": (0.01, 50)})

    def profile(d):
        shape = (1 - np.exp(-d * cells["time"])) / d
        return stats.poisson(shape * cells["X"].sum() / shape.sum()).logpmf(cells["X"]).sum()

    drops = [best.log_likelihood - profile(each) for each in best.intervals["d"]]
    assert drops == pytest.approx([1.9207] * 2, abs=0.02)


def test_the_telegraph_models_rates_are_recovered():
    """Each is within 2.5 half-widths, which fails once in about 10⁶."""
    parts = [simulate(telegraph(), times=[t], runs=1000, seed=t * 2) for t in (0.5, 1, 2, 5)]
    cells = pd.concat([each.to_dataframe() for each in parts])[["time", "M"]]
    best = fit(telegraph(kon=1, koff=1, k=10, g=2), cells, RANGES)
    for name, (low, high) in best.intervals.items():
        assert abs(math.log(best.values[name] / RATES[name])) < 1.25 * math.log(high / low) < 0.5
    assert best.log_likelihood == pytest.approx(log_likelihood(best.model, cells), abs=1e-6)
    first = best.plot()
    assert len(first.figure.axes) == 4
    fitted = telegraph_at(0.5, **best.values).sum(axis=0)
    assert first.lines[0].get_ydata()[0] == pytest.approx(fitted[0])
    curve = best.plot(kind="band").lines[0]
    assert curve.get_ydata()[-1] == pytest.approx(
        telegraph_at(5, **best.values).sum(0) @ range(150)
    )
    best.save("fit.csv")
    again = load_result("fit.csv")
    assert repr(again) == repr(best) and again.intervals == best.intervals
    assert len(again.plot(time=2).figure.axes) == 1
    with pytest.raises(sbmlssa.OptionError, match="with_values"):
        _ = again.model


def test_a_time_of_an_event_and_a_chance_of_detection_are_fitted():
    times = np.repeat([2.0, 3.0, 5.0], 400)
    cells = {"time": times, "X": np.random.default_rng(1).poisson(0.5 * mean_at(times - 1.2))}
    system = births(0).with_event("begin", "time >= onset", {"b": 10}, values={"onset": 0.5})
    best = fit(system, cells, {"onset": (0, 1.9), "q": (0.05, 1)}, detection="q", starts=2)

    def loss(point):
        return -stats.poisson(point[1] * mean_at(times - point[0])).logpmf(cells["X"]).sum()

    exact = optimize.minimize(loss, [1, 0.4], method="Nelder-Mead", tol=1e-8).x
    assert list(best.values.values()) == pytest.approx(exact, rel=1e-3)


def test_an_outlier_is_not_passed_over():
    cells = {"time": [2] * 20, "X": [2] * 19 + [60]}
    best = fit(births(), cells, {"b": (0.1, 100)}, starts=1)
    assert best.values["b"] == pytest.approx(4.9 / mean_at(2, 1), rel=1e-3)


def test_a_bound_and_what_cannot_be_identified_are_told():
    cells = poisson_cells(50)
    with pytest.warns(sbmlssa.ModelWarning, match="'b' ends on its upper bound, 5"):
        assert fit(births(), cells, {"b": (1, 5)}).intervals["b"][1] == 5
    product = births().with_reactions({"make": "-> X; b*c"}, {"c": 1})
    with pytest.warns(sbmlssa.ModelWarning, match="cannot identify") as told:
        best = fit(product, cells, {"b": (1, 100), "c": (0.01, 100)}, starts=2)
    assert best.intervals["b"] == (1, 100) and "cannot identify 'b': " in repr(best)
    assert [str(each.message) for each in told] == list(best.problems)
    with pytest.warns(sbmlssa.ModelWarning, match="cannot identify 'd' from below"):
        fit(births(20), {"time": [0.1] * 4, "X": [2, 2, 1, 2]}, {"d": (0.001, 1000)})
    square = births(law="b^2").with_values({"b": 1})
    with pytest.warns(sbmlssa.ModelWarning, match="cannot tell this optimum from another"):
        low, high = fit(square, cells, {"b": (-5, 5)}, starts=6).intervals["b"]
    assert low < -3 and high > 3


def test_a_descent_that_runs_out_of_steps_goes_on_or_is_refused(monkeypatch):
    job = births(1, 5), poisson_cells(50), {"b": (1, 100), "d": (0.1, 9)}
    best = fit(*job, starts=1)
    monkeypatch.setattr("sbmlssa.tasks.fitting.descent._MOST_STEPS", 3)
    assert dict(fit(*job, starts=1).values) == pytest.approx(best.values, rel=1e-2)
    monkeypatch.setattr("sbmlssa.tasks.fitting.descent._MOST_DESCENTS", 1)
    monkeypatch.setattr("sbmlssa.tasks.fitting.descent._MOST_STEPS", 2)
    with pytest.raises(sbmlssa.LimitError, match="ran out of steps"):
        fit(*job, starts=1)


def test_a_fit_is_the_same_on_an_executor_and_from_a_checkpoint(monkeypatch):
    job = births(), poisson_cells(50), {"b": (1, 100), "d": (0.1, 10)}
    best = fit(*job, checkpoint="job")
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        assert fit(*job, executor=pool).intervals == best.intervals
    monkeypatch.delattr("sbmlssa.tasks.fitting.descent.Search.function")
    assert fit(*job, checkpoint="job").intervals == best.intervals
    with pytest.raises(sbmlssa.FileError, match="differs in data"):
        fit(job[0], poisson_cells(51), job[2], checkpoint="job")


def test_means_are_fitted_as_by_linear_regression():
    times = np.arange(1.0, 9)
    shape = mean_at(times, 1)
    means = 10 * shape + np.random.default_rng(1).normal(0, 0.3, 8)
    b = shape @ means / (shape @ shape)
    error = np.sqrt(((means - b * shape) ** 2).sum() / 7 / (shape @ shape))
    best = fit(births(1), {"time": times, "X": means}, {"b": (1, 100)}, means=True)
    assert best.intervals["b"] == pytest.approx(stats.t(7, b, error).interval(0.95), rel=1e-4)
    spread = np.sqrt(((means - b * shape) ** 2).mean())
    assert best.aic == pytest.approx(
        4 - 2 * stats.norm(b * shape, spread).logpdf(means).sum(), 1e-4
    )
    data = {"time": times, "X_mean": means, "X_sem": 0 * times + 0.3}
    best = fit(births(1), data, {"b": (1, 100)}, means=True)
    law = stats.norm(b, 0.3 / np.linalg.norm(shape))
    assert best.intervals["b"] == pytest.approx(law.interval(0.95), rel=1e-4)
    assert best.plot().lines[0].get_ydata()[-1] == pytest.approx(b * shape[-1], rel=1e-4)


def test_a_summary_can_be_fitted_as_it_is_saved():
    summarize(births(), 4, points=9, runs=2000, seed=1).save("means.csv")
    with pytest.warns(sbmlssa.ModelWarning, match="standard error of 0"):
        best = fit(births(3, 3), "means.csv", {"b": (1, 99), "d": (0.1, 9)}, means=True)
    assert dict(best.values) == pytest.approx({"b": 10, "d": 1}, rel=0.1)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"parameters": {}}, "gives each a range"),
        ({"parameters": {"b": (5, 1)}}, r"is \(low, high\)"),
        ({"parameters": {"z": (1, 5)}}, "no parameter, compartment or species 'z'"),
        ({"data": CELLS | {"b": [1] * 5}}, "has a column for 'b'"),
        ({"data": [1, 2]}, "a DataFrame or a dict"),
        ({"parameters": {"X": (1, 5)}}, "no slope to follow"),
        ({"runs": 5}, "takes no runs"),
        ({"means": True, "equilibrate": True}, "for counts from single cells"),
    ],
)
def test_bad_options(options, message):
    with pytest.raises(sbmlssa.OptionError, match=message):
        fit(births(), **{"data": CELLS, "parameters": {"b": (1, 5)}, **options})
