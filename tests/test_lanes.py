"""Lanes with time, rate rules and any trigger, against closed forms.

Each statistical assertion has the false-alarm rate ALPHA = 1e-7.
"""

import math

import numpy as np
import pytest
import seeded_jobs
from helpers import assert_distributed, event, model, same_numbers
from scipy import special, stats

from sbmlssa import SimulationError, scan, simulate

RUNS = 20_000


def in_lanes(system, t_end, runs=RUNS, **options):
    return simulate(system, times=[t_end], runs=runs, method="vector", seed=1, **options)


def test_a_rate_that_reads_both_time_and_a_count():
    system = model("X -> ; X*(1 + sin(4*time))", species={"X": 60})
    kept = math.exp(-1 - (1 - math.cos(4)) / 4)
    assert_distributed(in_lanes(system, 1)["X"][:, 0], stats.binom(60, kept).cdf)


@pytest.mark.filterwarnings("ignore:The law of", "ignore:A missing reactant")
def test_a_timed_law_that_turns_negative_and_one_that_lacks_its_reactant():
    system = model("-> X; 20*(1 - time)", "Y -> ; 4*time", species={"X": 1000, "Y": 6})
    result = in_lanes(system, 2)
    assert_distributed(result["X"][:, 0], stats.skellam(10, 10, loc=1000).cdf)
    assert_distributed(result["Y"][:, 0], lambda y: (y >= 0) * stats.poisson.sf(5 - np.floor(y), 8))
    assert result.stats.reversed == ("R1",)


def test_a_rate_rule_that_firings_steer():
    """y is the time for which X lasted, up to the end."""
    system = model(
        "X -> ; X", "-> Z; 50", species={"X": 1, "Z": 0}, values={"y": 0}, rates={"y": "X"}
    )
    result = in_lanes(system, 40, runs=5000, record=["y", "Z"])
    assert_distributed(result["y"][:, 0], stats.expon.cdf)
    assert_distributed(result["Z"][:, 0], stats.poisson(2000).cdf)


def test_a_trigger_that_reads_both_time_and_a_count():
    result = in_lanes(model("-> X; 10", species={"X": 0}), 9, stop="X >= 20 - 10*time")
    # A crossing by time alone comes at a tenth, give or take an ulp.
    assert_distributed(
        result.stop_time.round(9),
        lambda t: stats.poisson.sf(19 - np.searchsorted(np.arange(1, 21) / 10, t, "right"), 10 * t),
    )


def test_a_trigger_on_a_rate_rule_and_one_through_a_library_function():
    system = model(
        "-> X; b",
        "-> Y; 8",
        species={"X": 0, "Y": 0},
        values={"b": 30, "y": 1},
        rates={"y": "-y"},
        events=[event("y < 0.5", b=0)],
    )
    result = in_lanes(system, 50, runs=8000, stop="atan(Y/40) > 0.78")
    assert_distributed(result["X"][:, 0], stats.poisson(30 * math.log(2)).cdf)
    assert_distributed(result.stop_time, lambda t: special.gammainc(40, 8 * t))


def test_a_threshold_on_a_power_falls_where_it_does_for_one_run():
    system = model("-> X; piecewise(100, 2^(X/3) < 8, 0)", species={"X": 0})
    assert np.all(in_lanes(system, 10, runs=64)["X"] == 9)


def test_each_lane_has_its_own_values_in_a_timed_rate():
    system = model("-> X; a*exp(-time/b)", species={"X": 0}, values={"a": 30, "b": 1})
    found = scan(system, {"b": [0.2, 5.0]}, times=[2], runs=5001, method="vector", seed=2)
    for b, made in zip([0.2, 5.0], found["X"], strict=True):
        assert_distributed(made[:, 0], stats.poisson(-30 * b * math.expm1(-2 / b)).cdf)


def test_a_second_phase_goes_on_from_the_first():
    system = model("-> X; y", species={"X": 0}, values={"y": 20}, rates={"y": "-y"})
    second = simulate(
        system.starting_from(in_lanes(system, 1, 5000)), times=[1], method="vector", seed=3
    )
    assert_distributed(second["X"][:, 0], stats.poisson(-20 * math.expm1(-2)).cdf)


@pytest.mark.parametrize("system", ["timed", "wide"])
def test_neither_the_width_nor_the_samples_move_a_path(system):
    loaded, options = getattr(seeded_jobs, system)(), {"runs": 21, "seed": 4}
    first, *others = (
        simulate(loaded, 4, points=5, method=f"vector:width={w}", **options) for w in (1, 4, 8)
    )
    assert all(same_numbers(first, other) for other in others)
    dense = simulate(loaded, 4, points=401, method="vector", **options)
    assert all(np.array_equal(dense[name][:, ::100], first[name]) for name in first.names)


def test_a_timed_rate_that_fails_is_reported():
    with pytest.raises(SimulationError, match="R1"):
        in_lanes(model("-> X; sqrt(1 - time)", species={"X": 0}), 2, runs=16)
