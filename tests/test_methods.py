"""Every method against closed forms. Each statistical assertion has the false-alarm rate ALPHA."""

import numpy as np
import pytest
from helpers import (
    EXACT_METHODS,
    assert_distributed,
    birth_death,
    event,
    model,
    same_numbers,
)
from scipy import stats

import sbmlssa
from sbmlssa import AdaptiveInterval, MultiPhaseInterval, load, simulate

WITH_OPTIONS = [
    "ssa-cr:base=1.3",
    "ssa-cr:groups=4,reuse=false",
    "rssa-cr:base=4,groups=8",
    "srssa:batch=3",
]
RUNS = 20_000


@pytest.mark.parametrize("method", EXACT_METHODS + WITH_OPTIONS)
def test_birth_and_death_is_poisson(method):
    result = simulate(
        birth_death(300), times=[0.1, 1.0], runs=RUNS, method=method, seed=1, audit=True
    )
    for column, t in enumerate(result.time):
        assert_distributed(result["X"][:, column], stats.poisson(300 * (1 - np.exp(-t))).cdf)


@pytest.mark.parametrize("method", EXACT_METHODS + WITH_OPTIONS)
def test_rates_of_very_different_sizes(method):
    """A huge term vanishes at once, and the small one that remains must still be right."""
    system = model("A -> ; 1e18*A", "B -> ; 1e-9*B", species={"A": 3, "B": 40})
    result = simulate(system, times=[1e9], runs=RUNS, method=method, seed=2)
    assert_distributed(result["B"][:, 0], stats.binom(40, np.exp(-1)).cdf)


@pytest.mark.parametrize(
    "method", ["rssa-factored", "pdm", "rssa-cr", "rssa-huffman", "next-reaction"]
)
@pytest.mark.parametrize("each", [1, 100])
def test_a_network_with_many_rows_and_levels(method, each):
    """All molecules move alone, so S1 is a sum of two binomials."""
    n, t = 20, 0.03
    system = load(f"fully_connected:n={n}").with_values(
        {f"S{i + 1}": each for i in range(n)} | {"S1": 3 * each}
    )
    stay = 1 / n + (1 - 1 / n) * np.exp(-n * t)
    own, others = stats.binom(3 * each, stay), stats.binom((n - 1) * each, (1 - stay) / (n - 1))
    counts = np.arange(400)
    cdf = np.cumsum(np.convolve(own.pmf(counts), others.pmf(counts)))
    result = simulate(system, times=[t], runs=5000, method=method, seed=3, record="S1", audit=True)
    assert_distributed(result["S1"][:, 0], lambda x: np.append(cdf, 0)[np.floor(x).astype(int)])


@pytest.mark.parametrize("method", EXACT_METHODS)
def test_time_in_a_rate_is_followed_exactly(method):
    pulse = "piecewise(4000, time > 2.31 && time < 2.311, 0)"
    system = model(
        f"-> P; {pulse}",
        "-> W; 3*(1 + sin(5*time))",
        "-> L; 2*time",
        species=dict.fromkeys("PWL", 0),
    )
    result = simulate(system, times=[3.0], runs=RUNS // 2, method=method, seed=4, audit=True)
    for name, mean in {"P": 4.0, "W": 9 + 0.6 * (1 - np.cos(15)), "L": 9.0}.items():
        assert_distributed(result[name][:, 0], stats.poisson(mean).cdf)


@pytest.mark.parametrize("method", EXACT_METHODS)
def test_a_rate_rule_drives_a_reaction(method):
    system = model("-> X; y", species={"X": 0}, values={"y": 20}, rates={"y": "-2*y"})
    result = simulate(system, times=[1.5], runs=RUNS // 4, method=method, seed=5, record=["X", "y"])
    assert_distributed(result["X"][:, 0], stats.poisson(10 * (1 - np.exp(-3))).cdf)
    np.testing.assert_allclose(result["y"], 20 * np.exp(-3), rtol=1e-6)


@pytest.mark.parametrize("method", ["direct", "rssa"])
def test_each_antithetic_run_is_exact_and_pairs_pull_apart(method):
    result = simulate(
        birth_death(20, 0.1), times=[1.0], runs=RUNS, method=method, antithetic=True, seed=6
    )
    for half in (result["X"][::2, 0], result["X"][1::2, 0]):
        assert_distributed(half, stats.poisson(200 * (1 - np.exp(-0.1))).cdf)
    summary, pairs = result.summary(), result["X"][:, 0].reshape(-1, 2).mean(axis=1)
    assert summary.sem["X"][0] == pytest.approx(pairs.std(ddof=1) / len(pairs) ** 0.5)
    assert summary.variance_ratio["X"][0] == pytest.approx(
        2 * pairs.var(ddof=1) / result["X"].var(ddof=1)
    )
    assert summary.variance_ratio["X"][0] < 0.7


@pytest.mark.parametrize(
    "interval",
    [
        0.0,
        0.5,
        {"X": 0.3},
        AdaptiveInterval(),
        {"X": MultiPhaseInterval(thresholds=[20, 40], deltas=[0.5, 0.0, 0.2])},
    ],
)
@pytest.mark.parametrize("method", ["rssa", "rssa-factored", "srssa"])
def test_no_interval_changes_the_distribution(method, interval):
    result = simulate(
        birth_death(80), times=[1.0], runs=RUNS, method=method, interval=interval, seed=7
    )
    assert_distributed(result["X"][:, 0], stats.poisson(80 * (1 - np.exp(-1))).cdf)
    assert (result.stats.acceptance == 1) == (interval == 0.0 and method != "srssa")


@pytest.mark.parametrize(("delta", "published"), [(0.1, 91.3), (0.2, 83.6), (0.3, 77.2)])
def test_acceptance_is_as_published(delta, published):
    result = simulate("fully_connected:n=50", 2, method="rssa", interval=delta, seed=8, record="S1")
    assert 100 * result.stats.acceptance == pytest.approx(published, abs=0.5)


def test_intervals_tune_themselves():
    """A hub with few molecules gets room, and rare species do not."""
    reactions = [f"Hub + A{i} -> B{i}; 0.01*Hub*A{i}" for i in range(150)] + [
        f"B{i} -> Hub + A{i}; B{i}" for i in range(150)
    ]
    system = model(
        *reactions, species={"Hub": 12} | {f"{x}{i}": x == "A" for x in "AB" for i in range(150)}
    )
    tuned, fixed = (
        simulate(system, 5000, method="rssa-factored", interval=each, seed=9, record="Hub").stats
        for each in ("auto", 0.1)
    )
    assert tuned.updates < fixed.updates / 10
    assert tuned.acceptance > 0.4


@pytest.mark.parametrize("method", EXACT_METHODS)
def test_a_seed_fixes_the_path_whatever_the_workers_and_the_sampling(method):
    reset = event("X > 60", X="5"), event("time >= 1.3", b="90")
    system = model(
        "-> X; b", "X -> ; X^2/(30 + X)", species={"X": 0}, values={"b": 70}, events=reset
    )
    options = {"runs": 300, "method": method, "seed": 10}
    dense = simulate(system, 4, points=401, workers=1, **options)
    assert same_numbers(
        dense, simulate(system, 4, points=401, workers=3, max_firings=10**4, **options)
    )
    assert np.array_equal(
        dense["X"][:, ::100], simulate(system, 4, points=5, workers=2, **options)["X"]
    )
    assert not same_numbers(dense, simulate(system, 4, points=401, **options | {"seed": 11}))


@pytest.mark.parametrize("name", ["gene_expression", "gene_expression_hill"])
def test_lanes_give_the_same_numbers_at_any_width(name):
    first, *others = (
        simulate(name, 3, runs=21, method=f"vector:width={w}", seed=12) for w in (1, 2, 4, 8, 16)
    )
    assert first.stats.firings > 10_000
    assert all(same_numbers(first, other) for other in others)


@pytest.mark.parametrize("method", EXACT_METHODS)
def test_a_model_that_can_no_longer_fire_ends_at_once(method):
    system = model("2 A -> B; A*(A - 1)", species={"A": 101, "B": 0})
    interval = 0.9 if "rssa" in method else "auto"
    result = simulate(system, 1e15, runs=20, method=method, interval=interval, seed=13)
    assert (result["A"][:, 1:] == 1).all()
    assert result.stats.trials < 500_000


def test_auto_follows_the_model_and_the_runs():
    def chosen(source, runs, **options):
        return simulate(source, 1e-3, runs=runs, **options).stats.method

    assert chosen("gemcitabine", 100) == "vector"
    assert chosen("gemcitabine", 1) == "rssa-batch"
    assert chosen("colloidal:n=50", 100, record="S1") == "rssa-batch"
    assert chosen(model("-> X; time", species={"X": 0}), 100) == "vector"


def test_a_method_says_why_it_cannot_serve():
    with pytest.raises(sbmlssa.UnsupportedError, match="up to 600 one-way reactions"):
        simulate("colloidal:n=50", 1, method="vector")
    with pytest.raises(sbmlssa.UnsupportedError, match="cannot mirror"):
        simulate("cycle", 1, runs=2, method="rssa-cr", antithetic=True)


def test_counters():
    system = model("A -> B; A", species={"A": 500, "B": 0})
    direct, rssa = (
        simulate(system, 100, runs=4, method=m, seed=14).stats for m in ("direct", "rssa")
    )
    assert direct.firings == direct.trials == rssa.firings == 2000
    assert direct.evaluations == direct.updates == 2004
    assert rssa.trials > rssa.firings > rssa.updates > 0
    assert rssa.evaluations < direct.evaluations


@pytest.mark.parametrize(
    ("method", "antithetic"),
    [
        ("auto", False),
        ("direct", False),
        ("rssa", False),
        ("srssa", False),
        ("direct", True),
        ("rssa", True),
    ],
)
def test_gene_expression_is_as_published(method, antithetic):
    """Six standard errors, taken with the published deviations, and as for perfectly tied pairs."""
    result = simulate(
        "gene_expression", 200, points=2, runs=10, method=method, antithetic=antithetic, seed=15
    )
    for name, mean, sd in (("G", 17.83, 4.22), ("P", 11276, 98), ("P2", 100760, 573)):
        assert abs(result[name][:, -1].mean() - mean) < 6 * sd / np.sqrt(5 if antithetic else 10)


@pytest.mark.parametrize(
    ("name", "species", "reactions"),
    [
        ("cycle", 3, 3),
        ("oscillator", 3, 3),
        ("gemcitabine", 22, 29),
        ("gene_expression_hill", 5, 8),
        ("fully_connected:n=100", 100, 9900),
        ("multiscale:m=1000", 1005, 1020),
        ("linear_chain:n=5000", 5000, 5000),
        ("colloidal:n=101", 101, 5100),
    ],
)
def test_library(name, species, reactions):
    system = load(name)
    assert (len(system.species), len(system.reactions)) == (species, reactions)
    assert "Source:" in system.description
    assert (
        simulate(system, 1e-4 if reactions > 8 else 1, points=2, runs=20, seed=16).stats.firings > 0
    )


def test_colloids_keep_their_mass():
    result = simulate("colloidal:n=12", 1e-3, seed=17)
    mass = sum((i + 1) * result[f"S{i + 1}"] for i in range(12))
    assert result.stats.firings > 1000
    assert (mass == 78_000).all()


@pytest.mark.parametrize("method", EXACT_METHODS)
def test_a_model_without_reactions(method):
    system = model(species={"X": 3}, events=[event("time >= 1", X=4)])
    assert simulate(system, 2, points=3, runs=2, method=method)["X"].tolist() == [[3, 4, 4]] * 2


def test_a_pairs_box_lets_go_of_a_species_that_is_used_up():
    system = model("-> A; 1", "A -> ; 1e5*A", "-> X; 100", species={"A": 0, "X": 0})
    result = simulate(system, 20, runs=10, seed=18, method="rssa", antithetic=True)
    assert result.stats.acceptance > 0.5


@pytest.mark.parametrize("fma", [True, False])
def test_lanes_compute_logarithms_powers_and_exponentials(fma, monkeypatch):
    """Each law is constant, since nothing makes Y, so each count is Poisson."""
    monkeypatch.setattr("sbmlssa.native.jit.Target.has_fma", fma)
    laws = {"ln(Y)": np.log(700), "log10(Y)": np.log10(700), "log(2, Y)": np.log2(700)}
    laws |= {"Y^0.3": 700**0.3, "exp(Y/300)": np.exp(7 / 3)}
    laws["-ln(1e-300/Y)/100"] = -np.log(1e-300 / 700) / 100
    reactions = [f"-> X{i}; {law}" for i, law in enumerate(laws)]
    species = {f"X{i}": 0 for i in range(len(laws))} | {"Y": 700}
    system = model(*reactions, "Y -> ; 0*Y", species=species)
    result = simulate(system, times=[20.0], runs=RUNS, method="vector", seed=19)
    for i, rate in enumerate(laws.values()):
        assert_distributed(result[f"X{i}"][:, 0], stats.poisson(20 * rate).cdf)
