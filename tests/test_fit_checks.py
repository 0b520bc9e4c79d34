"""What a fit checks of itself: its optimum, its means, its rows, and its size."""

import pickle
import tracemalloc
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest
from scipy import linalg, stats
from small_chains import births

import sbmlssa
from sbmlssa import Likelihood, build, fit, load_result, log_likelihood
from sbmlssa.loaded.load import as_scenario
from sbmlssa.tasks.fitting.linearity import is_linear

TIMES = np.linspace(0.25, 10, 40)


def means_of(values, sem, times=TIMES):
    return {"time": times, "X": values, "X_sem": np.full(len(times), sem)}


def rhythm():
    laws = {"make": "-> X; b*(1 + sin(w*time))", "lose": "X -> ; X"}
    wave = ((np.exp(7j * TIMES) - np.exp(-TIMES)) / (1 + 7j)).imag
    data = means_of(30 * (1 - np.exp(-TIMES) + wave), 0.2)
    return build(laws, values={"X": 0, "b": 5, "w": 0.3}), data, {"b": (1, 100), "w": (0.01, 11)}


def test_a_narrow_basin_is_found_the_same_on_an_executor_and_from_a_checkpoint(monkeypatch):
    best = fit(*rhythm(), means=True, checkpoint="job", workers=1)
    assert dict(best.values) == pytest.approx({"b": 30, "w": 7}, rel=1e-5)
    with ThreadPoolExecutor(2) as pool:
        assert fit(*rhythm(), means=True, executor=pool).intervals == best.intervals
    monkeypatch.delattr("sbmlssa.tasks.fitting.descent.Search.function")
    assert fit(*rhythm(), means=True, checkpoint="job").intervals == best.intervals


def test_a_search_without_evidence_is_refused_unless_starts_are_given(monkeypatch):
    monkeypatch.setattr("sbmlssa.tasks.fitting.scans._MOST_POINTS", 70)
    with pytest.raises(sbmlssa.LimitError, match="too many optima along 'w'"):
        fit(*rhythm(), means=True)
    job = births(), means_of(7 * -np.expm1(-TIMES), 0.1), {"b": (1, 100)}
    monkeypatch.setattr("sbmlssa.tasks.fitting.multistart._FOUND", 99)
    monkeypatch.setattr("sbmlssa.tasks.fitting.multistart._MOST_STARTS", 8)
    with pytest.raises(sbmlssa.LimitError, match=r"8 of 8 starts.*starts="):
        fit(*job, means=True)
    assert "of 2 starts" in repr(fit(*job, means=True, starts=2))


def test_the_time_of_a_dose_is_found_across_the_jumps_that_it_makes():
    system = births().with_event("dose", "time >= t", {"X": "X + 30"}, values={"t": 0.1})
    means = 5 * -np.expm1(-TIMES) + 30 * np.exp(7.1 - TIMES) * (TIMES > 7.1)
    best = fit(system, means_of(means, 0.1), {"b": (1, 100), "t": (0, 50)}, means=True)
    assert dict(best.values) == pytest.approx({"b": 5, "t": 7.1}, rel=1e-5)


def test_a_pulse_is_found_though_every_descent_takes_its_height_away():
    laws = {"make": "-> X; b*(time >= t)*(time < t + 0.7)", "lose": "X -> ; X"}
    system = build(laws, values={"X": 0, "b": 1, "t": 1})
    times = np.linspace(0.5, 100, 200)
    means = 50 * (np.exp(np.minimum(61.9 - times, 0)) - np.exp(np.minimum(61.2 - times, 0)))
    best = fit(system, means_of(means, 0.1, times), {"b": (1e-6, 1e3), "t": (0, 100)}, means=True)
    assert dict(best.values) == pytest.approx({"b": 50, "t": 61.2}, rel=1e-4)


def test_an_interval_spans_the_whole_of_another_optimum():
    shape = -np.expm1(-TIMES)
    with pytest.warns(sbmlssa.ModelWarning, match="intervals span both"):
        best = fit(births(law="b^2"), means_of(4 * shape, 2), {"b": (-5, 5)}, means=True)
    end = np.sqrt(stats.norm(4, 2 / np.linalg.norm(shape)).ppf(0.975))
    assert best.intervals["b"] == pytest.approx((-end, end), rel=1e-3)


def test_an_interval_goes_to_the_bound_where_the_model_fails():
    cells = {"time": [1.0] * 20, "X": [0] * 20}
    with pytest.warns(sbmlssa.ModelWarning, match="cannot be followed beyond 2"):
        best = fit(births(3, law="sqrt(b - 2)"), cells, {"b": (1, 10)}, starts=1)
    rate = stats.chi2(1).ppf(0.95) / 2 / 20 / -np.expm1(-1)
    assert best.intervals["b"][0] == 1
    assert best.intervals["b"][1] - 2 == pytest.approx(rate**2, rel=0.03)


def pairs(k=1.0, size=1.0):
    laws = {"make": "-> X; k", "pair": f"2 X -> ; X*(X - 1)/{size}"}
    return build(laws, values={"X": 0, "k": k})


def test_means_at_low_counts_are_the_master_equations_with_an_event_too():
    x, times = np.arange(30.0), TIMES[:8]

    def generator(k):
        q = np.diag(np.full(29, k), 1) + np.diag((x * (x - 1))[2:], -2)
        return q - np.diag(q.sum(axis=1))

    early = (linalg.expm(generator(3) * min(time, 1))[0] for time in times)
    means = [
        p @ linalg.expm(generator(0) * max(t - 1, 0)) @ x for p, t in zip(early, times, strict=True)
    ]
    system = pairs().with_reactions({"make": "-> X; k*on"}, {"on": 1})
    system, data = system.with_event("off", "time >= 1", {"on": 0}), means_of(means, 0.01, times)
    best = fit(system, data, {"k": (0.1, 20)}, means=True)
    assert best.values["k"] == pytest.approx(3, rel=1e-5) and best.stats.method == "fsp"
    assert best.plot().lines[0].get_ydata()[-1] == pytest.approx(means[-1], rel=1e-5)
    best.save("fit.csv")
    assert "rows of means\nmethod fsp" in repr(load_result("fit.csv"))
    likelihood = pickle.loads(pickle.dumps(Likelihood(system, data, means=True)))
    assert likelihood({"k": 3}) == pytest.approx(8 * stats.norm(0, 0.01).logpdf(0), abs=1e-6)
    assert likelihood.method == "fsp"
    assert log_likelihood(best.model, data, means=True, method="ode") < 0
    with pytest.raises(sbmlssa.OptionError, match="no slope to follow"):
        fit(system, data, {"k": (0.1, 20), "X": (0, 3)}, means=True)


@pytest.mark.parametrize("size", [300, 1e8])
def test_means_at_high_counts_are_the_rate_equations(size):
    times = TIMES[:8]
    data = means_of(size * np.tanh(2 * times), 0.02 * size, times)
    best = fit(pairs(size=size), data, {"k": (0.1 * size, 10 * size)}, means=True)
    assert best.values["k"] == pytest.approx(2 * size, rel=5e-3) and best.stats.method == "ode"


def chain(k, last):
    laws = {f"step{i}": f"Y{i} -> Y{i + 1}; Y{i}" for i in range(9)}
    laws |= {"make": "-> Y0; k", "last": "Y9 -> X; Y9", "lose": last}
    return build(laws, values={"k": k, "X": 0} | {f"Y{i}": 0 for i in range(10)})


def test_means_of_a_model_too_large_to_project_are_fitted_only_if_it_is_linear():
    data, ranges = means_of(3 * stats.gamma(11).cdf(3 * TIMES), 1e-3, 3 * TIMES), {"k": (1, 9)}
    best = fit(chain(1, "X -> ; X"), data, ranges, means=True)
    assert best.values["k"] == pytest.approx(3, rel=1e-6) and best.stats.method == "ode"
    curved = chain(3, "2 X -> ; X*(X - 1)")
    with pytest.raises(sbmlssa.LimitError, match=r"cannot give them either.*method='ode'"):
        fit(curved, data, ranges, means=True)
    asked = fit(curved, data, {"k": (1, 999)}, means=True, method="ode", starts=1)
    assert asked.stats.method == "ode"


@pytest.mark.parametrize(
    ("reaction", "event", "expected"),
    [
        ("-> X; 1 + sin(time)", None, True),
        ("X -> ; X*(2 + cos(time))/3", None, True),
        ("-> geometric(3) X; Y", None, True),
        ("Y + X -> X; Y*X", None, True),  # X does not depend on it
        ("-> X; 1", ("time >= 1", "X + poisson(4)"), True),
        ("-> X; 1", ("time >= 1", "binomial(X, 0.5)"), True),
        ("X -> ; 1", None, False),
        ("-> X; sin(time)", None, False),
        ("-> X; X*Y", None, False),
        ("-> poisson(Y) X; Y", None, False),
        ("-> X; 1", ("X >= 3", "0"), False),
        ("-> X; 1", ("time >= 1", "floor(X/2)"), False),
    ],
)
def test_which_models_are_linear(reaction, event, expected):
    system = build({"own": reaction, "other": "-> Y; 1"}, values={"X": 0, "Y": 0})
    system = system.with_event("event", event[0], {"X": event[1]}) if event else system
    assert is_linear(as_scenario(system), ("X",), 10.0) == expected


def table(kept, cells=20, times=15):
    """Each count keeps this share of the one before. With none, the rows are independent."""
    random = np.random.default_rng(1)
    counts = [random.poisson(10, cells)]
    for _ in range(times - 1):
        counts.append(random.binomial(counts[-1], kept) + random.poisson(10 * (1 - kept), cells))
    numbers = np.tile(np.arange(cells), times)
    return pd.DataFrame(
        {"n": numbers, "time": np.arange(times).repeat(cells) + 9.0, "X": np.ravel(counts)}
    )


LAYOUTS = {
    "plain": lambda rows: rows,
    "text, shuffled": lambda rows: rows.assign(n="c" + rows.n.astype(str)).sample(
        frac=1, random_state=1
    ),
    "gaps": lambda rows: rows.sample(frac=0.7, random_state=1),
    "own times": lambda rows: rows.assign(time=rows.time + rows.n / 100),
    "numbered by dish": lambda rows: rows.assign(n=rows.n % 10, dish=rows.n // 10),
    "unlike replicates": lambda rows: rows.assign(X=rows.X + 9 * (rows.n // 10), rep=rows.n // 10),
    "another count": lambda rows: rows.assign(total=2 * rows.X),
}


@pytest.mark.parametrize("name", ["Cell ID", "well"])
@pytest.mark.parametrize("layout", LAYOUTS)
def test_traces_are_refused_and_reused_numbers_are_not(layout, name):
    """Each table of independent rows is refused for about 1 seed in 10,000."""
    reused, traces = (LAYOUTS[layout](table(kept)).rename(columns={"n": name}) for kept in (0, 0.8))
    Likelihood(births(), reused)
    traces.to_csv("traces.csv", index=False)
    for data in (traces, "traces.csv"):
        with pytest.raises(sbmlssa.OptionError, match=rf"'{name}'.*follow one cell"):
            fit(births(), data, {"b": (1, 100)})
    Likelihood(births(), traces, columns={name: None})


def test_the_trace_of_a_single_cell_is_refused():
    with pytest.raises(sbmlssa.OptionError, match=r"'track'.*one row"):
        log_likelihood(births(), table(0.8, cells=1).rename(columns={"n": "track"}))


def test_a_hopeless_fit_is_refused_though_part_of_its_range_is_cheap():
    with pytest.raises(sbmlssa.LimitError, match="states or more"):
        fit(chain(1e-9, "X -> ; X"), {"time": [20, 20], "X": [90, 110]}, {"k": (1e-9, 1e3)})


def bursts(b):
    return build({"make": "-> geometric(b) X; 2", "lose": "X -> ; X"}, values={"X": 0, "b": b})


def test_bursts_far_over_the_data_take_little_memory():
    counts = np.random.default_rng(1).negative_binomial(2, 0.5, 50)
    job = bursts(1e5), {"time": 0 * counts, "X": counts}, {"b": (0.1, 1e6)}
    log_likelihood(bursts(1), job[1], equilibrate=True)  # to load what it needs
    tracemalloc.start()
    best = fit(*job, equilibrate=True, starts=2, workers=1)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert best.values["b"] == pytest.approx(counts.mean() / 2, rel=1e-3) and peak < 3e8


def test_bursts_that_pass_the_ceiling_leave_the_likelihood_exact():
    """By time t, there are none with the chance ((1 + b·e⁻ᵗ)/(1 + b))²."""
    exact = 2 * np.log((1 + 1e4 * np.exp(-0.5)) / (1 + 1e4))
    assert log_likelihood(bursts(1e4), {"time": [0.5], "X": [0]}) == pytest.approx(exact, abs=1e-4)


def test_counts_that_come_back_from_over_every_ceiling_are_not_passed_over(monkeypatch):
    monkeypatch.setattr("sbmlssa.tasks.fitting.accuracy._BRIEF", 1e4)
    monkeypatch.setattr("sbmlssa.tasks.fitting.accuracy._HIGHEST_CEILING", 4)
    system = births(law="2 + b*if(time < 0.1, 1, 0)").with_values({"b": [0, 5000]})
    means = 2 * -np.expm1(-5) + np.array([0, 5000]) * -np.expm1(-0.1) * np.exp(-4.9)
    exact = np.log(stats.poisson(means).pmf(6).mean())
    assert log_likelihood(system, {"time": [5], "X": [6]}) == pytest.approx(exact, abs=1e-4)


def test_huge_counts_get_no_histogram():
    system = build({"make": "-> X; k"}, values={"X": 1e10, "k": 1})
    best = fit(system, {"time": [1, 2], "X": [1e10 + 4, 1e10 + 11]}, {"k": (1, 100)}, starts=1)
    assert best.values["k"] == pytest.approx(5, rel=1e-3)


def test_running_out_of_memory_is_an_error_of_ours(monkeypatch):
    def fail(*_):
        raise MemoryError

    monkeypatch.setattr("sbmlssa.tasks.fitting.cells.Projections.chances", fail)
    with pytest.raises(sbmlssa.LimitError, match="more memory"):
        fit(births(), {"time": [1], "X": [5]}, {"b": (1, 100)})
