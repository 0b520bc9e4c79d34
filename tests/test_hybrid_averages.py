"""The hybrid method's mean of a curved law, alone and with every other feature.

The activator is Poisson with a mean of 2, so the law's true mean is 3.4 times the law at the mean.
Each product is so plentiful that its noise is under a tenth of the slack of 1%.
"""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from helpers import ALPHA, assert_distributed, event, model, same_numbers
from scipy import stats
from seeded_jobs import activated

import sbmlssa
from sbmlssa import simulate

COUNTS = np.arange(200.0)


def true_mean(activator):
    return 1e8 * stats.poisson.pmf(COUNTS, activator) @ (COUNTS**4 / (5**4 + COUNTS**4))


def hybrid(system, t_end, **options):
    return simulate(system, t_end, method="hybrid", **{"seed": 1, "points": 3, "runs": 2} | options)


@pytest.mark.parametrize("t_end", [40, 1e4, 1e7])
def test_no_end_time_makes_it_coarser(t_end):
    result = hybrid(activated(), t_end)
    np.testing.assert_allclose(result["P"][:, 1:], true_mean(2), rtol=0.01)
    assert not result.stats.curved


def test_its_cost_does_not_grow_with_the_speed():
    slow, fast = (hybrid(activated().with_values({"pace": p}), 100).stats for p in (1e7, 1e11))
    assert fast.firings > 5000 * slow.firings and fast.trials < 2 * slow.trials


def test_samples_have_the_activator_with_its_whole_distribution():
    assert_distributed(hybrid(activated(), 20, runs=1500)["A"][:, -1], stats.poisson(2).cdf)


def test_the_product_has_the_noise_of_the_law():
    """The reference sums the law's variance over the activator's modes."""
    counts, pace = np.arange(40), 1e4
    roots = np.sqrt(stats.poisson.pmf(counts, 2))
    ways = np.diag(np.sqrt(2 * counts[1:]), 1)
    rates, modes = np.linalg.eigh(np.diag(2.0 + counts) - ways - ways.T)
    parts = modes.T @ (roots * 1e8 * counts**4 / (5**4 + counts**4))
    variance = true_mean(2) + (parts[1:] ** 2 / (1 + pace * rates[1:])).sum()
    made = hybrid(activated().with_values({"pace": pace}), 1000, runs=1500)["P"][:, -1]
    low, high = stats.chi2.ppf([ALPHA / 2, 1 - ALPHA / 2], 1499) / 1499
    assert 0.95 * low < made.var(ddof=1) / variance < 1.05 * high


def test_an_event_a_scan_and_per_run_values_each_get_their_own_mean():
    levels = np.array([0.5, 6, 70])
    truths = [true_mean(each) for each in levels]
    dosed = activated().with_event("dose", at=50, set={"level": 6})
    np.testing.assert_allclose(hybrid(dosed, 100)["P"][0, 1:], [true_mean(2), truths[1]], rtol=0.01)
    scanned = sbmlssa.scan(activated(), {"level": levels}, 40, method="hybrid", seed=1)
    each = hybrid(activated().with_values({"level": levels}), 40, runs=3)
    for ends in (scanned["P"][:, 0, -1], each["P"][:, -1]):
        np.testing.assert_allclose(ends, truths, rtol=0.01)


def test_a_slow_gene_gates_it():
    reactions = "-> A; 2e7", "A -> ; 1e7*A", "Off -> On; Off", "-> P; 1e8*On*A^4/(5^4 + A^4)"
    system = model(*reactions, species={"A": 0, "Off": 1, "On": 0, "P": 0})
    made = hybrid(system, 30, runs=1500)["P"][:, -1]
    assert_distributed(30 - made / true_mean(2), stats.expon.cdf)


def test_its_product_may_come_late():
    late = activated().with_reactions({"late": "-> Q; delay(P, 20)"}, values={"Q": 0})
    made = hybrid(late, 200)["Q"]
    np.testing.assert_allclose(np.diff(made)[:, 1], 100 * true_mean(2), rtol=0.01)


def test_workers_and_executors_change_no_number():
    alone = hybrid(activated(), 40, runs=12, workers=1)
    assert same_numbers(alone, hybrid(activated(), 40, runs=12, workers=3))
    with ThreadPoolExecutor(2) as pool:
        assert same_numbers(alone, hybrid(activated(), 40, runs=12, executor=pool))


def test_a_rate_rule_gets_the_mean_too():
    rule = {"y": "1e8*A^4/(5^4 + A^4) - y"}
    system = model("-> A; 2e9", "A -> ; 1e9*A", species={"A": 0}, values={"y": 0}, rates=rule)
    np.testing.assert_allclose(hybrid(system, 40, record="y")["y"][:, -1], true_mean(2), rtol=0.01)


def test_short_visits_of_a_catalyst_bunch_what_it_makes():
    """Each visit makes a geometric number with a mean of 0.3, so the Fano factor is 1.6."""
    reactions = "-> C; 40", "C -> ; 1e4*C", "C -> C + M; 3e3*C", "M -> ; M", "-> Z; 1e12"
    system = model(*reactions, species=dict.fromkeys("CMZ", 0))
    made = hybrid(system, 300, runs=300, points=31)["M"][:, 1:].ravel()
    assert_distributed(made, stats.nbinom(40, 1 / 1.3).cdf)


@pytest.mark.parametrize(("total", "half"), [(1000, 10), (1e5, 10), (1e8, 1e3)])
def test_no_leap_passes_the_pole_of_a_saturated_law(total, half):
    """What is left below the total is a queue, whose mean is about `half`."""
    on = f"-> X; {2e3 * total}*({total} - X)/({half} + {total} - X)"
    system = model(on, f"X -> ; {1e3 * total}", "-> Z; 1e13", species={"X": 100, "Z": 0})
    left = total - hybrid(system, 10, runs=1000)["X"][:, -1]
    assert_distributed(left, stats.nbinom(half + 1, 0.5).cdf)


def test_an_event_waits_for_a_count_that_bursts_take_far():
    reactions = "-> M; 100", "M -> ; 50*M", "M -> M + X; 250*M", "X -> ; X"
    parts = {"events": [event("X > 700", rung=1)], "values": {"rung": 0}}
    crowded = model(*reactions, "-> Z; 1e12", species={"M": 0, "X": 500, "Z": 0}, **parts)
    ours = hybrid(crowded, 300, runs=400, record="rung")
    alone = model(*reactions, species={"M": 0, "X": 500}, **parts)
    theirs = simulate(alone, 300, points=2, runs=400, seed=2, record="rung")
    rung = [int(each["rung"][:, -1].sum()) for each in (ours, theirs)]
    assert 50 < rung[1] < 350
    assert stats.fisher_exact([rung, [400 - each for each in rung]]).pvalue > ALPHA
