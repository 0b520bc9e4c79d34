"""Batches against the master equation and closed forms, at counts large enough for them to form.

Each comparison has the false-alarm rate ALPHA = 1e-7, and there are under 100 of them.
"""

import math

import numpy as np
import pytest
from helpers import assert_distributed, event, model
from scipy import sparse, stats
from scipy.sparse.linalg import expm_multiply

from sbmlssa import simulate

# With no margin, about half of all steps are replayed.
WAYS = pytest.mark.parametrize("method", ["rssa-batch:plenty=30", "rssa-batch:plenty=30,margin=0"])


def batched(system, method, times, runs=20_000, **options):
    result = simulate(system, times=times, runs=runs, seed=1, method=method, **options)
    assert result.stats.batched > 0.6 * result.stats.firings
    assert result.stats.replays > runs or "margin=0" not in method
    return result


def master_equation(size, start, jumps, t):
    """The distribution function at time t, on states below `size`. A jump is (rates, targets)."""
    states, generator = np.arange(size), 0
    for rates, targets in jumps:
        into = sparse.csr_array((rates, (np.clip(targets, 0, size - 1), states)), (size, size))
        generator = generator + into - sparse.diags_array(rates)
    upto = np.cumsum(expm_multiply(generator * t, (states == start).astype(float)))
    return lambda state: np.where(state < 0, 0, upto[np.floor(state).astype(int).clip(0)])


@WAYS
def test_a_dimerisation(method):
    system = model("2 A -> B; 0.001*A*(A - 1)", "B -> 2 A; B", species={"A": 2000, "B": 0})
    result = batched(system, method, [0.13, 0.6])
    b = np.arange(1001)
    jumps = (0.001 * (2000 - 2 * b) * (1999 - 2 * b), b + 1), (1.0 * b, b - 1)
    assert np.all(result["A"] + 2 * result["B"] == 2000)
    for i, t in enumerate(result.time):
        assert_distributed(result["B"][:, i], master_equation(1001, 0, jumps, t))


@WAYS
@pytest.mark.filterwarnings("ignore:The law of 'R3' turned negative")
def test_laws_that_fall_saturate_and_change_sign(method):
    reactions = "-> X; 3000/(1 + (X/500)^2.5)", "X -> ; 900*X/(300 + X)", "-> X; 2*(520 - X)"
    result = batched(model(*reactions, species={"X": 200}), method, [0.1, 0.5])
    x = np.arange(1000)
    up = 3000 / (1 + (x / 500) ** 2.5) + np.maximum(2 * (520 - x), 0)
    jumps = (up, x + 1), (900 * x / (300 + x) + np.maximum(2 * (x - 520), 0), x - 1)
    assert result.stats.reversed == ("R3",)
    for i, t in enumerate(result.time):
        assert_distributed(result["X"][:, i], master_equation(1000, 200, jumps, t))


@WAYS
def test_a_rare_gene_that_drives_a_plentiful_protein_and_is_bound_by_it(method):
    reactions = "G + P -> H; 0.02*G*P", "H -> G + P; 12*H", "-> P; 200 + 1500*G", "P -> ; P"
    result = batched(model(*reactions, species={"G": 1, "H": 0, "P": 500}), method, [0.37, 1])
    state = np.arange(2 * 1600)
    p, g = state // 2, state % 2
    jumps = (0.02 * g * p, state - 3), (12.0 * (1 - g), state + 3), (200.0 + 1500 * g, state + 2)
    for i, t in enumerate(result.time):
        cdf = master_equation(len(state), 1001, (*jumps, (1.0 * p, state - 2)), t)
        assert_distributed(2 * result["P"][:, i] + result["G"][:, i], cdf)
        assert_distributed(
            result["G"][:, i],
            stats.bernoulli(np.diff(cdf(np.arange(-1, len(state))))[1::2].sum()).cdf,
        )


@WAYS
def test_an_event_that_a_plentiful_count_sets_off(method):
    system = model("X -> 2 X; X", species={"X": 1000}, events=[event("X >= 1500", X="X - 400")])
    result = batched(system, method, [0.41, 0.75])
    x = np.arange(1500)
    jumps = [(1.0 * x, np.where(x == 1499, 1100, x + 1))]
    for i, t in enumerate(result.time):
        assert_distributed(result["X"][:, i], master_equation(1500, 1000, jumps, t))


@WAYS
def test_a_stop_condition_is_met_at_the_very_firing(method):
    system = model("X -> 2 X; X", species={"X": 10_000})
    result = batched(system, method, [9], runs=5000, stop="X >= 30000")
    assert np.all(result["X"] == 30_000)
    assert_distributed(result.stop_time, lambda t: stats.nbinom.sf(19_999, 10_000, np.exp(-t)))


@WAYS
def test_a_trigger_that_reads_both_time_and_a_count(method):
    """A falling line and a rising count cross once, so either may make the last move."""
    system = model("-> X; 1e4", species={"X": 0})
    result = batched(system, method, [9], stop="X >= 20000 - 1e4*time")
    assert_distributed(
        result.stop_time, lambda t: stats.poisson.sf(np.ceil(2e4 - 1e4 * t) - 1, 1e4 * t)
    )


@WAYS
def test_time_and_a_rate_rule_in_rates_and_a_dose(method):
    system = model(
        "-> X; 3e4*(1 + sin(5*time))",
        "-> Y; y",
        "Y -> ; Y",
        species={"X": 0, "Y": 0},
        values={"y": 2e4},
        rates={"y": "-y"},
        events=[event("time >= 0.5", X="X + 1000")],
    )
    result = batched(system, method, [0.3, 1], runs=5000)
    for i, t in enumerate(result.time):
        made = stats.poisson(3e4 * (t + (1 - math.cos(5 * t)) / 5), loc=1000 * (t > 0.5))
        assert_distributed(result["X"][:, i], made.cdf)
        assert_distributed(result["Y"][:, i], stats.poisson(2e4 * t * math.exp(-t)).cdf)


@WAYS
def test_samples_within_one_step_have_the_right_differences(method):
    """Here a step is far longer than the time between samples."""
    times = 0.01 + np.array([0, 1e-9, 1e-7, 2e-7, 1e-5])
    result = batched(model("X -> ; X", species={"X": 1e8}), method, times, runs=8000)
    for lost, early, late in zip(-np.diff(result["X"]).T, times, times[1:], strict=False):
        assert_distributed(lost, stats.binom(10**8, math.exp(-early) - math.exp(-late)).cdf)


@pytest.mark.parametrize("start", [1e6, 1e12, 8e15])
def test_auto_decays_binomially_at_any_size(start):
    t = 30 / start**0.5
    result = batched(model("X -> ; X", species={"X": start}), "auto", [t], runs=10_000)
    lost = stats.binom(start, -math.expm1(-t))
    assert_distributed(start - result["X"][:, 0], lost.cdf)


def test_auto_follows_a_population_from_one_individual_up_and_down_to_none():
    system = model(
        "X -> 2 X; b*X",
        "X -> ; (1 - b)*X",
        species={"X": 1},
        values={"b": 1},
        events=[event("time >= 11", b=0)],
    )
    result = batched(system, "auto", [11, 22], runs=4000)
    assert_distributed(result["X"][:, 0], stats.geom(math.exp(-11)).cdf)
    # A geometric number, thinned: none are left with probability (1 − s)p/(p + s − ps), for p = s.
    s = math.exp(-11)
    ratio = (1 - s) / (2 - s)
    assert_distributed(
        result["X"][:, 1], lambda k: np.where(k < 0, 0, 1 - (1 - ratio) * ratio ** np.floor(k))
    )


@WAYS
def test_a_hundred_members_that_a_gene_switches(method):
    """Until the gene goes off, each species decays at a rate of its own."""
    reactions = [f"S{i} -> ; {1 + i % 7}*S{i}*G" for i in range(100)]
    system = model(*reactions, "G -> ; G", species={f"S{i}": 300 for i in range(100)} | {"G": 1})
    result = batched(system, method, [0.15], runs=3000)
    ends = (np.arange(2000) + 0.5) * 0.15 / 2000
    weights = np.append(np.exp(-ends) * 0.15 / 2000, math.exp(-0.15))
    for rate in (1, 4, 7):
        names = [f"S{i}" for i in range(rate - 1, 100, 7)]
        law = stats.binom(300 * len(names), np.exp(-rate * np.append(ends, 0.15))[:, None])
        total = sum(result[name][:, 0] for name in names)
        assert_distributed(total, lambda k, law=law: weights @ law.cdf(k))
