"""Statistics that must not claim more than the runs show. Z has the false-alarm rate ALPHA."""

import math

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from helpers import (
    ALPHA,
    EXACT_METHODS,
    assert_distributed,
    birth_death,
    cli,
    event,
    model,
    sbml,
    write,
)
from scipy import stats

import sbmlssa
from sbmlssa import ModelWarning, Precision, sensitivities, simulate, summarize

Z = stats.norm.isf(ALPHA / 2)


def assert_slope(system, name, exact, of="X", **options):
    found = sensitivities(system, name, 1, points=2, runs=20_000, seed=1, **options)
    parameter = found.parameters[0]
    error = Z * found.sem[of][parameter][-1]
    assert abs(found.derivative[of][parameter][-1] - exact) <= error + 1e-9 < 0.15 * abs(exact)
    return found


@pytest.mark.parametrize("n", [8, 12, 51, 69.3])
@pytest.mark.filterwarnings("ignore:Rounding")
def test_a_parameter_that_sets_a_count(n):
    parts = {"species": {"X": 0, "Y": 0}, "values": {"n": n, "k": 1}}
    system = model("X -> ; k*X", "Y -> ; Y", starts={"X": "n", "Y": "0.7*n"}, **parts)
    found = assert_slope(system, ["n", "k"], math.exp(-1))
    assert found.mean["X"][0] == round(n)
    assert_slope(system, "n", 0.7 * math.exp(-1), of="Y")


def test_a_compartment_that_sets_a_count_by_run():
    system = model("X -> ; k*X*cell", species={"[X]": 4}, values={"k": 1}, size=3)
    rates = np.tile([0.0, 2.0], 10_000)
    assert_slope(system.with_values({"k": rates}), "cell", 4 * np.exp(-rates).mean())


@pytest.mark.parametrize("through", [{"X": "X + dose"}, {"X": "X + next"}])
def test_a_parameter_from_which_an_event_computes_a_count(through):
    events = [event("time >= 0.25", next="dose"), event("time >= 0.5", **through)]
    system = model("X -> ; X", species={"X": 3}, values={"dose": 12, "next": 0}, events=events)
    assert_slope(system, "dose", math.exp(-0.5))


def test_a_parameter_that_the_model_rounds_or_compares_moves_by_whole_steps():
    floored = model("X -> ; X", species={"X": 0}, values={"n": 8}, starts={"X": "floor(n)"})
    assert assert_slope(floored, "n", math.exp(-1)).steps == (2,)
    capped = model("-> X; 99*(X < n)", species={"X": 0}, values={"n": 8})
    assert_slope(capped, "n", 1)
    assert_slope(capped.with_values({"n": 8.9}), "n", 1)


def test_a_step_that_changes_no_run_is_not_a_certain_zero():
    assert_slope(birth_death(1e-9), "b", 1 - math.exp(-1))


@pytest.mark.parametrize("name", ["X", "[X]", "seen"])
def test_zeros_reach_no_relative_precision(name):
    parts = {"species": {"X": 0}, "values": {"seen": 0}, "events": [event("X > 0", seen=1)]}
    goal = Precision(relative=0.01, max_runs=3000)
    with pytest.warns(ModelWarning, match="not reached within the cap of 3,000 runs"):
        result = simulate(model("-> X; 1e-9", **parts), 1, record=name, precision=goal, seed=1)
    assert result.provenance.options["precision_reached"] == "no"


def test_zeros_reach_an_absolute_precision_by_the_rule_of_three():
    goal = Precision(absolute=1e-3)
    assert 2996 <= simulate(birth_death(1e-9), 1, precision=goal, seed=1).runs < 10_000


def test_what_cannot_vary_takes_no_more_runs():
    system = model("-> X; 1e4", species={"X": 0, "$none": 0})
    alone = simulate(system, 1, record="X", precision=0.01, seed=1).runs
    assert simulate(system, 1, record=["X", "none", "time"], precision=0.01, seed=1).runs == alone


@pytest.mark.parametrize("method", EXACT_METHODS)
@pytest.mark.parametrize(("slow", "fast"), [(1e-4, 1e10), (1e-9, 1e9), (1e-20, 1e20)])
def test_rivals_below_the_clocks_resolution_share_fairly(method, slow, fast):
    """Two molecules come at once, so that one's wait must survive the other's firings."""
    reactions = f"G -> A + B; {slow}*G", f"A -> X; {fast}*A", f"A -> ; {3 * fast}*A"
    race = f"B -> C; {fast}*B", f"C + A -> A + Y; {4 * fast}*C*A", f"C -> ; {1e-9 * fast}*C"
    system = model(*reactions, *race, species={"G": 1} | dict.fromkeys("ABCXY", 0))
    result = simulate(system, 50 / slow, points=2, runs=20_000, method=method, seed=1)
    assert_distributed(result["X"][:, -1], stats.bernoulli(1 / 4).cdf)
    assert_distributed(result["Y"][:, -1], stats.bernoulli(1 / 5 * 1 / 2).cdf)


def test_a_run_of_srssa_does_not_depend_on_how_many_follow():
    system = model("-> X; 10*(1 + sin(3*time))", "X -> ; X", species={"X": 0})
    options = {"t_end": 6, "method": "srssa", "seed": 5}
    few, many = (simulate(system, runs=runs, **options) for runs in (14, 46))
    assert np.array_equal(few["X"], many["X"][:14])
    assert summarize(system, runs=14, **options).stats == few.stats


def test_a_summary_keeps_who_stopped_and_when():
    options = {"t_end": 3, "points": 4, "runs": 3000, "stop": "X >= 10", "seed": 2}
    result = simulate(birth_death(4, 0), **options)
    for summary in (summarize(birth_death(4, 0), **options), result.summary()):
        summary.save("out.csv")
        opened, table = sbmlssa.load_result("out.csv"), pd.read_csv("out.csv")
        assert np.array_equal(opened.stop_time, result.stop_time, equal_nan=True)
        assert np.array_equal(opened.sd["X"], summary.sd["X"])
        assert table["stopped_share"].tolist() == pytest.approx(
            [np.mean(result.stop_time <= t) for t in range(4)]
        )
        assert table["stop_time_mean"].iloc[-1] == pytest.approx(np.nanmean(result.stop_time))
        assert f"{result.stopped.sum():,} stopped" in repr(opened)
        plt.close(opened.plot(kind="stop-time").figure)


@pytest.mark.parametrize("command", [["simulate"], ["scan", "--over", "cell=1,2"]])
def test_stop_with_summary_on_the_command_line(command):
    path = write("m.xml", sbml("-> X; 4", species={"X": 0}))
    options = "--t-end", 3, "--runs", 10_000, "--stop", "X >= 10", "--summary", "--seed", 3
    done = cli(command[0], path, *command[1:], *options, "-o", "out.csv")
    assert done.returncode == 0, done.stderr
    share = pd.read_csv("out.csv")["stopped_share"].iloc[-1]
    assert share == pytest.approx(stats.gamma(10, scale=0.25).cdf(3), abs=Z * 0.005)
