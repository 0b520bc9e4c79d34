"""A projection as a job: its starts, executors and checkpoints, and its files and figures."""

import math
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from multiprocessing import get_context

import numpy as np
import pytest
from helpers import event, model
from scipy import stats
from small_chains import assert_poisson, births, telegraph

import sbmlssa
from sbmlssa import distribution, load_result, simulate
from sbmlssa.engine import pieces, progress


def test_per_run_values_give_their_mixture_on_any_executor():
    system = births().with_values({"b": [2, 2, 20], "X": [0, 0, 0]})
    found = distribution(system, math.inf, workers=1)
    (p,) = found.probabilities("X")
    exact = stats.poisson([[2], [2], [20]]).pmf(np.arange(len(p))).mean(axis=0)
    assert np.abs(p - exact).sum() < 1e-9
    for pool in (ThreadPoolExecutor(2), ProcessPoolExecutor(1, get_context("spawn"))):
        with pool:
            other = distribution(system, math.inf, executor=pool)
        assert np.array_equal(other.probabilities("X")[0], p)


def test_it_starts_from_where_runs_ended():
    earlier = simulate(births(), 1, runs=50, seed=1)
    found = distribution(births().starting_from(earlier).with_values({"b": 0}), 1, points=2)
    p = found.probabilities("X")[-1]
    exact = stats.binom(earlier["X"][:, -1:].astype(int), np.exp(-1)).pmf(np.arange(len(p)))
    assert np.abs(p - exact.mean(axis=0)).sum() < 1e-9


def test_it_starts_at_rest_if_asked():
    stepped = births(law="if(time >= 0, 10, 4)")
    for found in (
        distribution(stepped, 1, points=2, equilibrate=True),
        distribution(births(), 1, points=2, equilibrate={"b": 4}),
    ):
        assert_poisson(found, 4, point=0)
        assert_poisson(found, 10 - 6 * np.exp(-1))
    with pytest.raises(sbmlssa.OptionError, match="equilibrate cannot set 'X'"):
        distribution(births(), 1, equilibrate={"X": 4})


def test_a_checkpoint_resumes_within_a_projection(monkeypatch):
    dose = event("time >= 0.1", 3, early=False, X="X + 5")
    system = model("-> X; 10", "X -> ; X", species={"X": 0}, events=[dose])
    whole, shares = distribution(system, 4), []

    def interrupt(share):
        if share > 0.3:
            raise KeyboardInterrupt

    monkeypatch.setattr(pieces, "_PERIOD", -1.0)
    monkeypatch.setattr(progress, "_PERIOD", -1.0)
    monkeypatch.setattr(pieces, "_SPARING", 0)
    with pytest.raises(sbmlssa.Interrupted):
        distribution(system, 4, checkpoint="job", progress=interrupt)
    with pytest.raises(sbmlssa.FileError, match="repeat the call"):
        load_result("job")
    with pytest.raises(sbmlssa.FileError, match="differs in times"):
        distribution(system, 5, checkpoint="job")
    resumed = distribution(system, 4, checkpoint="job", progress=shares.append)
    assert min(each for each in shares if each) > 0.2
    assert resumed.mean["X"] == pytest.approx(whole.mean["X"], rel=1e-8)
    assert np.array_equal(distribution(system, 4, checkpoint="job").mean["X"], resumed.mean["X"])


@pytest.mark.parametrize("suffix", ["csv", "nc", "parquet"])
def test_it_is_saved_whole(suffix):
    found = distribution(telegraph(), 2, points=3)
    found.save(f"found.{suffix}")
    again = load_result(f"found.{suffix}")
    assert repr(again) == repr(found) and again.error == found.error
    assert np.array_equal(again.joint("On", "M"), found.joint("On", "M"))


def test_its_tables_and_figures():
    found = distribution(telegraph(), 2, points=3, record=["On", "M"])
    marginals, joint = found.to_dataframe(), found.to_dataframe("joint")
    assert marginals[marginals.time == 2].M.tolist() == found.probabilities("M")[-1].tolist()
    assert (joint.M * joint.probability)[joint.time == 2].sum() == pytest.approx(
        found.mean["M"][-1]
    )
    assert found.to_dataframe("moments").M_sd.tolist() == found.sd["M"].tolist()
    (bars,) = found.plot("M", time=1).patches
    assert bars.get_data().values[0] == found.probabilities("M")[1, 0]
    assert found.plot("M", kind="band").lines[0].get_ydata().tolist() == found.mean["M"].tolist()
    assert found.plot(kind="joint").collections[0].get_array().sum() == pytest.approx(1, abs=1e-3)
