"""Fast reactions, against the equilibria that they stand for."""

import numpy as np
import pytest
from helpers import assert_distributed, event, sbml
from scipy import stats

from sbmlssa import LimitError, UnsupportedError, check, load, scan, simulate


def with_fast_first(*reactions, **parts):
    text = sbml(*reactions, **parts).replace("version2", "version1")
    text = text.replace('version="2"', 'version="1"')
    return load(text.replace('id="R1"', 'id="R1" fast="true"'))


def isomers(count, **parts):
    """A quarter is B, so the total decays at the rate 0.25."""
    reactions = "A <-> B; k*A - 3*k*B", "B -> ; B"
    return with_fast_first(*reactions, species={"A": count, "B": 0}, values={"k": 1}, **parts)


@pytest.mark.parametrize("k", [1e-9, 1, 1e9])
def test_the_rate_equations_keep_the_equilibrium_from_the_start(k):
    result = simulate(isomers(100).with_values({"k": k}), 4, points=5, method="ode")
    np.testing.assert_allclose(result["B"][0], 25 * np.exp(-result.time / 4), rtol=1e-6)


def test_the_equilibrium_is_back_at_once_after_an_event():
    built = isomers(100, events=[event("time >= 2", A=40, B=0)])
    assert simulate(built, 2, method="ode")["B"][0, -1] == pytest.approx(10)


def test_each_point_of_a_scan_has_its_own_equilibrium():
    built = with_fast_first("A <-> B; k*A - B", species={"A": 12, "B": 0}, values={"k": 1})
    result = scan(built, {"k": [0.5, 1, 3]}, 1, method="ode")
    np.testing.assert_allclose(result["B"][:, 0, 0], [4, 6, 9])


@pytest.mark.parametrize("count", [12, 100_000])
def test_hybrid_keeps_the_noise_of_the_equilibrium(count):
    result = simulate(isomers(count), 2, points=3, runs=2000, seed=1, method="hybrid")
    for point, time in enumerate(result.time):
        assert_distributed(result["B"][:, point], stats.binom(count, np.exp(-time / 4) / 4).cdf)


@pytest.mark.parametrize("method", ["ode", "hybrid"])
@pytest.mark.parametrize("times", [[0, 1, 10, 1e5], [0, 1e6], [0, 1e-3, 1, 1e6]])
def test_each_sample_is_of_its_own_time_however_far_off_the_last_is(method, times):
    """The slack is 10 deviations, or more."""
    result = simulate(isomers(1e12), times=times, seed=1, method=method)
    np.testing.assert_allclose(result["B"][0], 2.5e11 * np.exp(-result.time / 4), atol=5e6)


def test_times_that_no_clock_could_keep_apart_are_refused():
    with pytest.raises(LimitError, match=r"fast reaction 'R1'.*1e\+12 times as long.*shorten"):
        simulate(isomers(10), times=[1e-3, 1e9], method="ode")


def test_exact_methods_refuse_by_name():
    with pytest.raises(UnsupportedError, match=r"fast reaction.*'R1'.*'hybrid' or 'ode'"):
        simulate(isomers(10), 1)
    assert [each.code for each in check(isomers(10), t_end=1).obstacles] == ["fast-reaction"]
    assert list(isomers(10).parameters) == ["cell", "k"]
