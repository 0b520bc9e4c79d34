import math

import numpy as np
import pytest
from helpers import EXACT_METHODS, FORCED, assert_distributed, event, model
from scipy import stats

from sbmlssa import LimitError, load, simulate

BOTH = pytest.mark.parametrize("method", ["auto", "ode"])


def course(method, *events, times=(0, 1, 2, 3), **parts):
    values = {"x": 0, "y": 1} | parts.pop("values", {})
    system = model(values=values, events=events, **parts)
    return simulate(system, times=times, method=method, record="x", seed=1)["x"][0].tolist()


@BOTH
@pytest.mark.parametrize(
    ("events", "expected"),
    [
        ([event("time >= 1", x=5)], [0, 5, 5, 5]),
        ([event("time > 1", x=5)], [0, 0, 5, 5]),
        ([event("time == 1.5", x="time")], [0, 0, 1.5, 1.5]),
        ([event("3*time - 4 == 0.1", x=1)], [0, 0, 1, 1]),
        ([event("time >= 3", x=5)], [0, 0, 0, 5]),
        ([event("time > 1.2 && time < 1.2000001", x=5)], [0, 0, 5, 5]),
        ([event("sin(10*time) > 0.999", x="x + 1")], [0, 2, 3, 5]),
        ([event("time >= 0", x=5)], [0, 0, 0, 0]),
        ([event("time >= 0", initial=False, x=5)], [5, 5, 5, 5]),
        ([event("time > 0", x=5)], [0, 5, 5, 5]),
        ([event("time >= 0.5", delay=1, x="time")], [0, 0, 0.5, 0.5]),
        ([event("time >= 0.5", delay=1, early=False, x="time")], [0, 0, 1.5, 1.5]),
        ([event("time > 0.5 && time < 1", delay=1, x=5)], [0, 0, 5, 5]),
        ([event("time > 0.5 && time < 1", delay=1, persistent=False, x=5)], [0, 0, 0, 0]),
        ([event("time >= 1", x="y", y="x"), event("time >= 2", x="y")], [0, 1, 0, 0]),
        ([event("time >= 1", y=2), event("y > 1", x=3), event("x == 3", x=4)], [0, 4, 4, 4]),
        (
            [event("time >= 1", priority=p, early=False, x=f"10*x + {p}") for p in (1, 3, 2)],
            [0, 321, 321, 321],
        ),
    ],
)
def test_timing_and_order(method, events, expected):
    assert course(method, *events) == expected


@BOTH
def test_a_trigger_on_a_flow_is_located(method):
    brief = event("y > 2 && y < 2.000001", x="time")
    assert course(method, brief, rates={"y": "y"})[-1] == pytest.approx(math.log(2), rel=1e-7)


@BOTH
@pytest.mark.parametrize(
    "pulse",
    [
        "piecewise(1e6, time > 1.7 && time < 1.700001, 0)",
        "exp(-((time - 1.7)/1e-5)^2)/(1e-5*sqrt(pi))",
        "5e3*(tanh(1e6*(time - 1.7)) - tanh(1e6*(time - 1.7001)))",
    ],
)
def test_a_narrow_pulse_in_a_rate_rule_is_not_stepped_over(method, pulse):
    assert course(method, rates={"x": pulse})[-1] == pytest.approx(1, rel=1e-6)


@BOTH
def test_a_trigger_that_stays_in_doubt_does_not_hang(method):
    parts = {"values": {"z": 1}, "rates": {"y": "y", "z": "z"}}
    assert course(method, event("y > z", x=1), event("time >= 2", x="x + 2"), **parts) == [
        0,
        0,
        2,
        2,
    ]


@BOTH
def test_resizing_a_compartment_keeps_amounts(method):
    system = model(
        species={"[A]": 6, "[B]": 6}, rates={"B": "0"}, events=[event("time >= 1", cell=3)]
    )
    result = simulate(system, times=[2.0], method=method)
    assert [result[name][0, 0] for name in ("A", "[A]", "B", "[B]")] == pytest.approx([6, 2, 6, 2])


def test_equal_priorities_are_drawn_fairly():
    system = model(values={"x": 0}, events=[event("time >= 1", priority=1, x=i) for i in range(3)])
    assert_distributed(
        simulate(system, times=[1.0], runs=10_000, seed=2)["x"][:, 0], stats.randint(0, 3).cdf
    )


@pytest.mark.parametrize("method", EXACT_METHODS)
def test_a_trigger_on_a_count_fires_at_the_very_firing(method):
    events = [event("X >= 5", X=0, resets="resets + 1")]
    system = model("-> X; 20", species={"X": 0}, values={"resets": 0}, events=events)
    result = simulate(
        system, 1, points=11, runs=5000, method=method, seed=3, record=["X", "resets"]
    )
    assert result["X"].max() == 4
    assert_distributed((result["X"] + 5 * result["resets"])[:, -1], stats.poisson(20).cdf)


def test_many_delayed_executions_are_pending_at_once():
    events = [event("X >= 1", X=0), event("X >= 1", delay=2, early=False, Y="Y + 1")]
    result = simulate(
        model("-> X; 50", species={"X": 0, "Y": 0}, events=events), times=[3.0], runs=3000, seed=4
    )
    assert_distributed(result["Y"][:, 0], stats.poisson(50).cdf)


def test_what_an_event_assigns_to_a_count_is_rounded():
    system = model(
        "X -> ; 0*X",
        species={"X": 8, "Real": 8},
        events=[event("time >= 1", X="X/3", Real="Real/3")],
    )
    result = simulate(system, times=[1.0])
    assert (result["X"][0, 0], result["Real"][0, 0]) == (3, 8 / 3)


def test_a_flow_follows_the_firings():
    """y integrates a count that falls from 1 to 0 at an exponential time, so y is that time."""
    system = model("X -> ; X", species={"X": 1}, values={"y": 0}, rates={"y": "X"})
    assert_distributed(
        simulate(system, times=[60.0], runs=5000, seed=5, record="y")["y"][:, 0], stats.expon.cdf
    )


def test_stiff_rate_equations():
    """Robertson's problem, whose values at t = 40 are well known."""
    reactions = "A -> B; 0.04*A", "2 B -> B + C; 3e7*B^2", "B + C -> A + C; 1e4*B*C"
    result = simulate(
        model(*reactions, species={"A": 1, "B": 0, "C": 0}), times=[40.0], method="ode"
    )
    np.testing.assert_allclose(
        [result[n][0, 0] for n in "ABC"], [0.7158271, 9.185535e-6, 0.2841637], rtol=1e-6
    )


def test_rate_equations_of_a_large_network():
    system = load("linear_chain:n=3000")
    start = np.array(list(system.species.values()))
    expected = stats.poisson.pmf(np.arange(60), 2.0) @ start[-np.arange(60)]
    assert simulate(system, times=[2.0], method="ode", record="S1")["S1"][0, 0] == pytest.approx(
        expected, rel=1e-6
    )


def test_the_rate_equations_draw_by_the_seed_and_the_run():
    system = model(
        values={"x": 0, "y": 0},
        starts={"x": "uniform(0, 1)"},
        events=[event("time >= 1", y="uniform(0, 1)")],
    )

    def drawn(seed, **part):
        result = simulate(system, times=[2.0], method="ode", record=["x", "y"], seed=seed, **part)
        assert result.provenance.options["corrected"] == ["ode-draws"]
        return np.hstack([result["x"], result["y"]])

    whole = drawn(6, runs=400)
    assert_distributed(whole.ravel(), stats.uniform.cdf)
    assert np.array_equal(drawn(6, runs=3, first_run=7, total_runs=400), whole[7:10])
    assert not np.isin(drawn(7, runs=400), whole).any()


@BOTH
def test_executions_come_in_order_of_their_times_with_their_own_values(method):
    """Forty are scheduled with scattered delays, and every third is cancelled before it is due."""
    delays = [(7 * i) % 11 + 0.25 * (i % 2) + 1 for i in range(40)]
    events = [
        event(
            f"time >= {i / 100} && time < 0.9",
            delay,
            persistent=i % 3 > 0,
            early=False,
            x=f"rem(3*x + {i}, 1000003)",
        )
        for i, delay in enumerate(delays, 1)
    ]
    events += [event(f"time >= {i}", delay=9 - 2 * i, y=f"{i} + time") for i in (1, 2, 3)]
    expected = 0
    for _, i in sorted((i / 100 + delay, i) for i, delay in enumerate(delays, 1) if i % 3):
        expected = (3 * expected + i) % 1000003
    system = model(values={"x": 0, "y": 0}, events=events)
    result = simulate(system, times=[6.5, 7.5, 20], method=method, record=["x", "y"])
    assert result["x"][0, -1] == expected and result["y"][0].tolist() == [6, 4, 2]


IDLE = ["Z -> ; Z"] * 200


@pytest.mark.parametrize("method", EXACT_METHODS)
def test_an_event_renews_the_rates_that_it_touches_and_no_others(method):
    """Each X becomes a Y after a delay. W is made at the rate of a long sum that holds Y."""
    events = [event("X >= 1", X=0, n="n + 1"), event("X >= 1", delay=0.5, early=False, Y="Y + 1")]
    reactions = "-> X; 40", "Y -> ; 2*Y", "A + B + C -> ; 0*A", "-> W; 1e-3*(Y + A + B + C)"
    species = dict.fromkeys("XYZABCW", 0)
    system = model(*reactions, *IDLE, species=species, values={"n": 0}, events=events)
    result = simulate(system, times=[1.5], runs=3000, method=method, seed=8, audit=True)
    assert_distributed(result["Y"][:, 0], stats.poisson(20 * (1 - np.exp(-2))).cdf)
    assert result["W"].sum() > 0  # it fails to be with probability exp(−34)
    assert result.stats.updates < 40 * result.stats.firings


@pytest.mark.parametrize("method", EXACT_METHODS)
def test_an_event_that_sets_a_constant_of_one_rate_among_many(method):
    events = [event("time >= 1", k=30), event("time >= 1", Source=2)]
    species = {"X": 0, "Z": 0, "$Source": 1}
    system = model("-> X; sqrt(k*k)*Source", *IDLE, species=species, values={"k": 5}, events=events)
    result = simulate(system, times=[2.0], runs=2000, method=method, seed=9)
    assert_distributed(result["X"][:, 0], stats.poisson(65).cdf)


def test_a_count_that_an_event_sets_near_the_limit_is_still_watched():
    system = model(
        "-> X; 50", *IDLE, species={"X": 0, "Z": 0}, events=[event("time >= 1", X=2**53 - 9)]
    )
    with pytest.raises(LimitError, match=r"'X'.*about to pass 2\^53"):
        simulate(system, 3, seed=10)


@pytest.mark.parametrize("method", ["direct", "rssa-batch", "vector", "hybrid", "ode"])
def test_time_sets_off_a_trigger_whose_flow_stands_still(method):
    system = model(
        "-> X; 3",
        species={"X": 0},
        values={"y": 1, "seen": 0},
        rates={"y": 0},
        events=[event("time >= 0.7 && y > 0", seen="time")],
    )
    assert simulate(system, 2, method=method, seed=1, record="seen")["seen"][0, -1] == 0.7


@pytest.mark.parametrize("method", ["auto", "ode"])
def test_each_of_a_thousand_doses_comes_once_and_on_time(method):
    """They share their code, and come in no order."""
    times = (np.random.default_rng(1).permutation(1000) + 0.5).tolist()
    doses = [event(f"time >= {t} && time < {t + 0.25}", total=f"total + {t}*time") for t in times]
    system = model("-> X; 1", species={"X": 0}, values={"total": 0}, events=doses)
    result = simulate(system, 1000, points=1001, method=method, seed=2, record="total")
    assert np.array_equal(np.diff(result["total"][0]), np.sort(times) ** 2)
    assert set(result.stats.events.values()) == {1}


CROWDS = [
    "X >= {level}",
    "X + Y == {level}",
    "time >= {time} && X > {level}",
    "time >= {time} && time < {time} + 0.5 && X - Y < {level}",
    "X*(2 + sin(3*time)) > 2*{level} + bar",
    "X > {level}*y",
]


@pytest.mark.parametrize("method", ["direct", "vector", FORCED, "hybrid"])
@pytest.mark.parametrize("trigger", CROWDS)
@pytest.mark.filterwarnings("ignore::sbmlssa.ModelWarning")
def test_a_crowd_of_triggers_on_one_count_misses_no_crossing(trigger, method):
    """At each sample, the events that note a trigger's rise and its fall must agree with it."""
    triggers = [trigger.format(level=20 + 3 * i, time=i / 10) for i in range(24)]
    noted = [event(each, initial=False, **{f"on{i}": 1}) for i, each in enumerate(triggers)]
    noted += [event(f"!({each})", **{f"on{i}": 0}) for i, each in enumerate(triggers)]
    system = model(
        "-> X; 150*(1 + sin(2*time))",
        "X -> Y; 3*X",
        "Y -> ; 9*Y",
        species={"X": 0, "Y": 0},
        values={"bar": 0, "y": 1} | {f"{name}{i}": 0 for name in ("on", "is") for i in range(24)},
        rules={f"is{i}": f"piecewise(1, {each}, 0)" for i, each in enumerate(triggers)},
        rates={"y": "-0.1*y"},
        events=[*noted, event("time >= 2", bar=30, X="X + 25")],
    )
    record = [f"{name}{i}" for name in ("on", "is") for i in range(24)]
    result = simulate(system, 5, points=2001, runs=6, method=method, seed=3, record=record)
    assert sum(result.stats.events.values()) > 100
    assert all(np.array_equal(result[f"on{i}"], result[f"is{i}"]) for i in range(24))
