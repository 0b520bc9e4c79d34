"""The hybrid method's means and deviations, against exact ones.

It is approximate, so each has a slack that is fixed here, on top of its sampling error. A result
within that slack fails one comparison with probability under ALPHA, by the normal approximation.
"""

import functools

import numpy as np
import pytest
import stiff_networks
from helpers import ALPHA, assert_distributed, event, model
from scipy import linalg, stats
from stiff_networks import NAMES, TIMES, exact_moments, implicit_euler_leaps

from sbmlssa import compare, simulate

ERRORS = stats.norm.isf(ALPHA / 2)
OF_THE_DEVIATION, OF_THE_MEAN = 0.1, 1e-4  # the slack of a mean
SPREAD = 0.05  # that of a deviation


@pytest.fixture(autouse=True)
def without_batches(monkeypatch):
    """They would make the simplest of these exactly, and leave the leaps untested."""
    monkeypatch.setattr("sbmlssa.kernels.batching.state._FIRST_REVIEW", 2**50)


def faults(sample, mean, sd, reference_runs=np.inf):
    """Which of "mean" and "deviation" are off anywhere, in a sample whose first axis is runs."""
    share = np.sqrt(1 / len(sample) + 1 / reference_runs)
    slack = OF_THE_DEVIATION * sd + OF_THE_MEAN * np.abs(mean)
    tails = np.maximum(((sample - sample.mean(0)) ** 2).std(0), np.sqrt(2) * sd**2)
    sd_error = share * tails / (sd + sample.std(0) + 1e-300)
    off = {
        "mean": np.abs(sample.mean(0) - mean) > ERRORS * share * sd + slack,
        "deviation": np.abs(sample.std(0) - sd) > ERRORS * sd_error + SPREAD * sd,
    }
    return {kind for kind, where in off.items() if where.any()}


def leapt(system, times, names, runs=2000, least=0.5, **options):
    """Samples (run, time, name), of which most firings must not have been made one by one."""
    result = simulate(system, times=times, runs=runs, method="hybrid", seed=1, **options)
    assert result.stats.approximated > least
    sample = np.stack([result[name] for name in names], axis=-1)
    assert (sample >= 0).all() and (sample == np.rint(sample)).all()
    return sample


def exactly(system, times, names, runs):
    result = simulate(system, times=times, runs=runs, seed=2)
    sample = np.stack([result[name] for name in names], axis=-1)
    return sample.mean(0), sample.std(0), runs


@functools.cache
def reference(kind, seed):
    network = getattr(stiff_networks, kind)(seed)
    if kind == "linear":
        return network, exact_moments(network)
    return network, exactly(network.loaded(), TIMES, NAMES, 600)


NETWORKS = [*(("linear", seed) for seed in range(12)), *(("nonlinear", seed) for seed in range(4))]


@pytest.mark.parametrize(("kind", "seed"), NETWORKS)
def test_random_stiff_networks_keep_their_noise_and_an_implicit_euler_leap_does_not(kind, seed):
    network, moments = reference(kind, seed)
    assert not faults(leapt(network.loaded(), TIMES, NAMES), *moments)
    assert "deviation" in faults(implicit_euler_leaps(network, 2000), *moments)


def test_the_exact_moments_are_those_of_exact_runs():
    reactions = [("", "A", "30"), ("A", "B", "9*A"), ("B", "BC", "2*B"), ("B", "D", "B")]
    network = stiff_networks.Network(reactions, [40, 0, 0, 0])
    result = simulate(network.loaded(), times=TIMES, runs=4000, seed=1)
    assert not faults(np.stack([result[n] for n in NAMES], axis=-1), *exact_moments(network))


def test_a_fast_rare_species_has_its_whole_distribution():
    system = model("-> X; 3e7", "X -> Y; 1e7*X", species={"X": 0, "Y": 0})
    sample = leapt(system, [10], "XY", 4000)[:, 0]
    assert_distributed(sample[:, 0], stats.poisson(3).cdf)
    assert not faults(sample[:, 1], 3e8 - 3, np.sqrt(3e8))


def test_a_few_enzymes_make_less_noise_than_a_poisson_source():
    """Each cycle is two equal waits, so the Fano factor is a half."""
    system = model("E -> C; 1e6*E", "C -> E + P; 1e6*C", species={"E": 6, "C": 0, "P": 0})
    e, c, p = leapt(system, [10], "ECP", 4000)[:, 0].T
    assert (e + c == 6).all()
    assert_distributed(c, stats.binom(6, 0.5).cdf)
    assert not faults(p, 3e7, np.sqrt(1.5e7))


def test_a_slow_gene_switches_exactly_while_its_product_leaps():
    reactions = "G -> ; G", "G -> G + P; 1e8*G"
    g, p = leapt(model(*reactions, species={"G": 1, "P": 0}), [50], "GP", 4000)[:, 0].T
    assert not g.any()
    assert_distributed(p / 1e8, stats.expon.cdf)


def test_growth_from_one_cell_keeps_the_noise_of_its_first_divisions():
    sample = leapt(model("X -> 2 X; X", species={"X": 1}), [22], "X", 4000).ravel()
    assert_distributed(sample, stats.geom(np.exp(-22)).cdf)


def test_a_decay_ends_with_its_last_molecules():
    sample = leapt(model("X -> ; X", species={"X": 1e12}), [26.5], "X", 4000).ravel()
    assert_distributed(sample, stats.poisson(1e12 * np.exp(-26.5)).cdf)


def test_noise_rings_around_a_focus():
    """A long implicit step would damp it. The reference is the linear noise, exact to 10⁻³ here."""
    reactions = "-> X; 1e6", "X + Y -> 2 Y; 1e-7*X*Y", "Y -> ; 20*Y"
    x, y = 2e8, 5e4
    drift = np.array([[-1e-7 * y, -20], [1e-7 * y, 0]])
    covariance = linalg.solve_continuous_lyapunov(drift, -1e6 * np.array([[2, -1], [-1, 2]]))
    fading = linalg.expm(drift * 200)
    sd = np.sqrt(np.diag(covariance - fading @ covariance @ fading.T))
    sample = leapt(model(*reactions, species={"X": x, "Y": y}), [200], "XY", 1000)[:, 0]
    assert not faults(sample, np.array([x, y]), sd)


def test_noise_grows_from_an_unstable_balance():
    """The drift is zero, so no estimate of error would shorten a step."""
    system = model("X -> 2 X; X", "X -> ; 1e10", species={"X": 1e10})
    assert not faults(leapt(system, [8], "X").ravel(), 1e10, np.sqrt(1e10 * np.expm1(16)))


def test_time_and_a_rate_rule_drive_leaps():
    system = model(
        "-> X; 1e6*y*(1 + sin(time))", species={"X": 0}, values={"y": 1}, rates={"y": "-y"}
    )
    t = np.array([1.0, 5.0])
    mean = 1e6 * (1.5 - np.exp(-t) * (1 + (np.sin(t) + np.cos(t)) / 2))
    assert not faults(leapt(system, t, "X")[..., 0], mean, np.sqrt(mean))


def test_a_stop_time_keeps_its_noise():
    system = model("-> X; 1e6", species={"X": 0})
    result = simulate(system, 20, runs=2000, method="hybrid", stop="X >= 1e7", seed=1)
    assert result.stats.approximated > 0.9
    assert not faults(result.stop_time, 10, np.sqrt(1e7) / 1e6)


def test_events_on_time_and_on_a_count_act_on_whole_counts():
    events = (
        event("time >= 1", k=0, Y="X"),
        event("X <= 1e6 && time > 1", delay=0.5, early=False, Z="X"),
    )
    system = model(
        "-> X; k", "X -> ; X", species=dict.fromkeys("XYZ", 0), values={"k": 1e8}, events=events
    )
    y, z = leapt(system, [9], "YZ")[:, 0].T
    assert not faults(y, -1e8 * np.expm1(-1), np.sqrt(-1e8 * np.expm1(-1)))
    kept = np.exp(-0.5)
    assert not faults(z, 1e6 * kept, np.sqrt(1e6 * kept * (1 - kept)))


def test_a_bistable_switch_falls_either_way_as_often_as_exact_runs():
    reactions = (
        "2 X -> 3 X; 0.0015*X*(X - 1)",
        "3 X -> 2 X; 1e-6*X*(X - 1)*(X - 2)/6",
        "-> X; 2000",
        "X -> ; 3.5*X",
    )
    system = model(*reactions, species={"X": 2490})
    high = [
        int((simulate(system, times=[4], runs=2000, method=m, seed=1)["X"] > 2490).sum())
        for m in ("hybrid", "auto")
    ]
    assert 200 < high[1] < 1800
    assert stats.fisher_exact([high, [2000 - each for each in high]]).pvalue > ALPHA


def test_compare_holds_it_against_a_tighter_tolerance():
    system = stiff_networks.nonlinear(0).loaded().with_values({"A": 1e6})
    usual, tight = (
        simulate(system, 3, points=2, runs=500, method=method, seed=seed)
        for seed, method in enumerate(("hybrid", "hybrid:tolerance=0.003"))
    )
    assert usual.stats.approximated > tight.stats.approximated > 0.5
    assert min(each.p_value for each in compare(usual, tight).values()) > ALPHA


def test_a_law_that_bends_within_slow_noise_is_followed():
    reactions = "-> X; 300", "X -> ; 100*X", "-> Y; 1e3/(1 + X^4)", "-> Z; 1e8"
    system = model(*reactions, species=dict.fromkeys("XYZ", 0))
    slow = model(*reactions[:3], species=dict.fromkeys("XY", 0))
    assert not faults(leapt(system, [5], "Y", 600), *exactly(slow, [5], "Y", 4000))


def test_the_mean_of_a_huge_count_stays_within_its_noise():
    left = np.exp(-2)
    sample = leapt(model("X -> ; X", species={"X": 8e15}), [2], "X", 400).ravel()
    assert_distributed(sample, stats.norm(8e15 * left, np.sqrt(8e15 * left * (1 - left))).cdf)


def test_a_molecule_that_flickers_fast_still_decays_once_and_on_time():
    """Each of 20 spends an exponential time as H, and makes P for that long."""
    reactions = "W -> G; 0.01*W", "G <-> H; 1e5*G - 1e5*H", "H -> Z; 5*H", "H -> H + P; 1e4*H"
    start = {"W": 20, "G": 0, "H": 0, "Z": 0, "P": 100, "X": 0}
    z, p = leapt(model(*reactions, "-> X; 1e7", species=start), [3000], "ZP", 1000)[:, 0].T
    assert (z == 20).all()
    assert not faults(p - 100, 20 * 2000, np.sqrt(20 * 2000 * 2001))


@pytest.mark.filterwarnings("ignore::sbmlssa.ModelWarning")
def test_a_pool_that_noise_overdraws_ends_there():
    """A and B make and lose each other apart, so their total wanders until it dies out."""
    wandering = "A -> ; 1e3*A", "A -> A + B; 1e3*A", "B -> ; 100*B", "B -> B + A; 100*B"
    reactions = *wandering, "B + R -> C; 30*B*R", "C -> B + R; 1e3*C", "C -> C + P; 100*C"
    start = {"A": 8, "B": 80, "R": 20, "C": 0, "P": 100, "X": 0}
    sample = leapt(model(*reactions, "-> X; 1e8", species=start), [1, 10], "BP", 1000)
    assert not faults(sample[:, :1], *exactly(model(*reactions, species=start), [1], "BP", 1000))
