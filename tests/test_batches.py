"""Batches beside the other features, alone and from lanes.

Each statistical assertion has the false-alarm rate ALPHA = 1e-7.
"""

import functools
import math
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import seeded_jobs
from helpers import assert_distributed, cli, event, model, same_numbers, sbml, write
from scipy import stats

import sbmlssa
from sbmlssa import LimitError, OptionError, SimulationError, load_result, scan, simulate

BOTH = pytest.mark.parametrize("method", ["rssa-batch", "vector"])
population = functools.cache(seeded_jobs.population)


def decay(start=1e7, **parts):
    return model("X -> ; k*X", species={"X": start}, values={"k": 1}, **parts)


def mostly_batched(result):
    assert result.stats.batched > 0.9 * result.stats.firings
    return result


@BOTH
def test_a_seed_fixes_the_path_whatever_the_samples_and_the_workers(method):
    options = {"runs": 11, "method": method, "seed": 1}
    dense = mostly_batched(simulate(population(), 4, points=4001, workers=1, **options))
    assert dense.stats.replays > 0
    sparse = simulate(population(), 4, points=5, workers=3, max_firings=10**12, **options)
    assert all(np.array_equal(dense[name][:, ::1000], sparse[name]) for name in dense.names)
    assert dense.stats == sparse.stats
    with ThreadPoolExecutor(2) as pool:
        assert same_numbers(sparse, simulate(population(), 4, points=5, executor=pool, **options))


@BOTH
def test_a_run_does_not_depend_on_the_others(method):
    whole = mostly_batched(simulate(population(), 2, runs=9, method=method, seed=2))
    part = simulate(population(), 2, runs=2, first_run=5, total_runs=9, method=method, seed=2)
    assert np.array_equal(whole["X"][5:7], part["X"])


def test_nor_on_the_width_of_the_lanes():
    first, *others = (
        simulate(population(), 3, runs=11, method=f"vector:width={w}", seed=3) for w in (1, 4, 8)
    )
    assert all(same_numbers(mostly_batched(first), other) for other in others)


@BOTH
def test_each_run_has_its_own_values(method):
    starts, constants = np.tile([3, 10**7], 2000), np.tile([0.5, 2.0], 2000)
    system = decay().with_values({"X": starts, "k": constants})
    left = mostly_batched(simulate(system, times=[0.01], method=method, seed=4))["X"][:, 0]
    assert_distributed(left[::2], stats.binom(3, math.exp(-0.005)).cdf)
    assert_distributed(left[1::2], stats.binom(10**7, math.exp(-0.02)).cdf)


@BOTH
def test_a_scan(method):
    found = scan(decay(), {"k": [0.0, 1.0, 3.0]}, times=[0.01], runs=2000, method=method, seed=5)
    for k, left in zip([0, 1, 3], mostly_batched(found)["X"], strict=True):
        assert_distributed(left[:, 0], stats.binom(10**7, math.exp(-0.01 * k)).cdf)


@BOTH
def test_starting_from_earlier_runs_with_a_delayed_event(method):
    system = decay(events=[event("X <= 9.85e6", delay=0.01, k=0)])
    first = simulate(system, 0.01, runs=3000, method=method, seed=6)
    second = mostly_batched(simulate(system.starting_from(first), 1, method=method, seed=6))
    assert np.array_equal(second["X"][:, 0], first["X"][:, -1])
    assert_distributed(second["X"][:, -1], stats.binom(9_850_000, math.exp(-0.01)).cdf)


def test_a_summary():
    kept = simulate(decay(), 0.1, runs=40, seed=7)
    summary = mostly_batched(sbmlssa.summarize(decay(), 0.1, runs=40, seed=7))
    np.testing.assert_allclose(summary.mean["X"], kept["X"].mean(axis=0), rtol=1e-12)


@BOTH
def test_max_firings_counts_batched_ones(method):
    assert simulate(decay(), 50, method=method, seed=8, max_firings=10**7).stats.firings == 10**7
    with pytest.raises(LimitError, match="max_firings"):
        simulate(decay(), 50, method=method, seed=8, max_firings=10**7 - 1)


def test_the_firings_of_all_runs_may_pass_64_bits():
    result = simulate(model("-> X; 1e15", species={"X": 0}), 1, points=2, runs=20_000, seed=8)
    assert result.stats.firings == sum(map(int, result["X"][:, -1])) > 2**64


def test_those_of_one_run_may_not():
    system = model("-> X; 1e15", "X -> ; 1e15", species={"X": 1e15})
    with pytest.raises(LimitError, match=r"2\^61 exact firings"):
        simulate(system, 1e4, seed=8)


def test_a_count_cannot_pass_its_limit():
    with pytest.raises(sbmlssa.Error, match=r"2\^53"):
        simulate(model("X -> 2 X; X", species={"X": 9.0e15}), 0.001, seed=9)


def test_a_rate_that_fails_on_the_way_is_reported():
    system = model("X -> ; 1e6*sqrt(X - 5e5) + 1", species={"X": 1e6})
    with pytest.raises(SimulationError, match="R1"):
        simulate(system, 1e4, seed=10)


def test_an_audit_changes_nothing():
    plain, audited = (simulate(population(), 2, seed=11, audit=each) for each in (False, True))
    assert same_numbers(mostly_batched(plain), audited)


@pytest.mark.filterwarnings("ignore:The rate equations have a stable state")  # it only decays
def test_firings_that_are_recorded_come_one_by_one():
    result = simulate(decay(), 0.002, seed=12, record_firings=True)
    assert len(result.firings.to_dataframe()) - 1 == result.stats.firings > 15_000
    assert result.stats.batched == sbmlssa.stationary(decay(), 0.002, seed=12).stats.batched == 0


def test_a_fast_rare_switch_does_not_keep_the_others_from_batches():
    ring = [f"S{i} -> S{(i + 1) % 30}; S{i}" for i in range(30)]
    species = {f"S{i}": 1e9 for i in range(30)} | {"G": 1, "H": 0}
    system = model(*ring, "G -> H; 1e7*G", "H -> G; 1e7*H", species=species)
    result = simulate(system, 0.01, seed=13)
    assert result.stats.batched > 0.999 * result.stats.firings


def test_small_counts_are_never_batched():
    assert simulate("cycle", 1000, seed=14).stats.batched == 0
    assert simulate("gene_expression", 20, runs=16, seed=14).stats.batched == 0


def test_the_command_line_and_the_file_tell_of_batches():
    path = write("decay.xml", sbml("X -> ; X", species={"X": 1e9}))
    done = cli("simulate", path, "--t-end", 1, "--method", "rssa-batch:margin=2", "-o", "out.csv")
    assert done.returncode == 0, done.stderr
    assert mostly_batched(load_result("out.csv")).stats.exact


@pytest.mark.parametrize("option", ["margin=-1", "plenty=nan", "margin=inf"])
def test_bad_options_are_refused(option):
    with pytest.raises(OptionError, match=option.partition("=")[0]):
        simulate(decay(), 1, method=f"rssa-batch:{option}")
