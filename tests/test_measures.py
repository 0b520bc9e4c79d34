"""Measures of noisy time courses, against closed forms.

A comparison allows 8 standard errors. With errors from 100 blocks, that is a false-alarm rate of
under 1e-11 for each number, and under 1e-7 for each test.
"""

import dataclasses
import functools

import numpy as np
import pandas as pd
import pytest
from helpers import birth_death, cli, model
from scipy import stats

import sbmlssa
from sbmlssa import OptionError, build, load_result, scan, simulate

TWO_STAGES = {"m": "-> M; 5", "dm": "M -> ; M", "p": "M -> M + P; 3*M", "dp": "P -> ; 0.5*P"}


def agrees(value, sem, wanted, precision):
    assert np.all(np.abs(value - wanted) <= 8 * np.asarray(sem) + 1e-9)
    assert np.all(np.asarray(sem) < precision)


@functools.cache
def expression():
    gene = build(TWO_STAGES, {"M": 5, "P": 30})
    return simulate(gene, 140, points=1401, runs=300, seed=1)


def test_autocorrelation_of_birth_and_death():
    found = expression().autocorrelation("M", burn_in=20, max_lag=4)
    agrees(found.value["M"], found.sem["M"], np.exp(-found.x["M"]), 0.01)
    agrees(*found.statistics["M"]["time to 1/e"], 1.0, 0.02)
    assert found.x["M"][-1] == pytest.approx(4)


def test_its_spectrum_with_what_sampling_folds_back():
    found, kept = expression().spectrum("M", burn_in=20), np.exp(-0.1)
    wanted = (
        2 * 0.1 * 5 * (1 - kept**2) / (1 + kept**2 - 2 * kept * np.cos(0.2 * np.pi * found.x["M"]))
    )
    agrees(found.value["M"] / wanted, found.sem["M"] / wanted, 1.0, 0.1)
    assert np.mean(found.value["M"] / wanted) == pytest.approx(1, abs=0.03)  # 9 standard errors


def test_fano_factors_and_correlations_of_two_stages():
    runs, covariance, variance = expression(), 3 * 5 / 1.5, 30 * (1 + 3 / 1.5)
    fano, pearson = runs.fano(burn_in=20), covariance / np.sqrt(5 * variance)
    agrees(*fano.statistics["M"]["Fano factor"], 1.0, 0.02)
    agrees(*fano.statistics["P"]["Fano factor"], 3.0, 0.06)
    assert np.allclose(fano.value["P"][1:], runs["P"].var(0, ddof=1)[1:] / runs["P"].mean(0)[1:])
    both = runs.correlation(burn_in=20)
    agrees(*both.statistics["M, P"]["correlation"], pearson, 0.01)
    assert both.value["M, P"][-1] == pytest.approx(
        stats.pearsonr(runs["M"][:, -1], runs["P"][:, -1])[0]
    )
    lagged = runs.cross_correlation(burn_in=20, max_lag=5)
    lag = lagged.x["M, P"]
    later = covariance * np.exp(-lag / 2) + 30 * (np.exp(-lag / 2) - np.exp(-lag))
    wanted = np.where(lag > 0, later, covariance * np.exp(lag)) / np.sqrt(5 * variance)
    agrees(lagged.value["M, P"], lagged.sem["M, P"], wanted, 0.01)
    assert 0.5 < lagged.statistics["M, P"]["its lag"].value < 1.1  # it is 0.81


@pytest.mark.parametrize("runs", [1, 3, 20])
def test_errors_are_as_large_as_the_scatter(runs):
    """Over 200 repeats, a true ratio of 1 leaves 0.7 to 1.4 with a probability under 1e-7."""
    every = scan(
        birth_death(start=10), {"b": [10] * 200}, 400 / runs, points=801, runs=runs, seed=2
    )
    for found, key in [(every.fano(), "Fano factor"), (every.autocorrelation(), "time to 1/e")]:
        value, sem = found.statistics["X"][key]
        assert np.isnan(value).sum() <= 10
        assert 0.7 < np.sqrt(np.nanmean(sem**2)) / np.nanstd(value, ddof=1) < 1.4


def test_antithetic_pairs_count_as_one():
    runs = simulate(birth_death(1e3, start=1000), 20, runs=200, antithetic=True, seed=3)
    unpaired = dataclasses.replace(
        runs, provenance=dataclasses.replace(runs.provenance, options={})
    )
    shuffled = dataclasses.replace(
        unpaired, run_numbers=np.arange(200) % 2 * 100 + np.arange(200) // 2
    )
    paired, apart = (each.fano().statistics["X"]["mean"].sem for each in (runs, shuffled))
    assert paired < 0.8 * apart


def noisy_clock(period=7.0):
    """Poisson counts about a mean that goes from 0 to 400 and back."""
    return model(
        "-> X; 4000*(1 - cos(2*pi*time/p))", "X -> ; 20*X", species={"X": 0}, values={"p": period}
    )


def test_periods_and_peaks_see_through_noise():
    runs = simulate(noisy_clock(), 70, points=701, runs=10, seed=4)
    periods, peaks = runs.periods(burn_in=0), runs.peaks(burn_in=0)
    assert len(periods.samples["X"]) == 90 and len(peaks.samples["X"]) == 100
    assert (
        np.abs(periods.samples["X"] - 7).max() < 1 and np.abs(peaks.samples["X"] - 430).max() < 100
    )
    for found in (periods, peaks):
        assert np.sum(found.value["X"]) * np.diff(found.x["X"])[0] == pytest.approx(1)
    assert peaks.statistics["X"]["sd"].value == pytest.approx(peaks.samples["X"].std(ddof=1))
    agrees(*periods.statistics["X"]["mean"], 7, 0.02)
    assert abs(runs.spectrum().statistics["X"]["peak frequency"].value - 1 / 7) < 1 / 63


def test_a_period_is_finer_than_the_samples():
    found = scan(noisy_clock(), {"p": [5.13, 9.71]}, 200, points=401, method="ode").periods()
    assert np.allclose(found.statistics["X"]["mean"].value, [5.13, 9.71], atol=2e-3)
    assert np.all(found.statistics["X"]["cv"].value < 2e-3)


@pytest.mark.parametrize(
    ("options", "measure", "message"),
    [
        ({"times": np.geomspace(1, 9, 30)}, lambda r: r.spectrum(), "at even steps"),
        ({"t_end": 5, "stop": "X > 3"}, lambda r: r.fano(), "met the stop condition"),
        ({"t_end": 5}, lambda r: r.correlation(), "two names"),
        ({"t_end": 5}, lambda r: r.autocorrelation(max_lag=9), "between 0.05 and 5"),
        ({"t_end": 5}, lambda r: r.fano(burn_in=6), "end at 5"),
        ({"t_end": 5}, lambda r: r.fano().samples, "Only periods and peaks"),
    ],
)
def test_refusals(options, measure, message):
    with pytest.raises(OptionError, match=message):
        measure(simulate(birth_death(), seed=1, **options))


@pytest.mark.parametrize("suffix", ["csv", "nc", "parquet"])
def test_a_measure_is_saved_whole(suffix):
    options = {"points": 401, "record": ["X", "2*X"], "method": "ode"}
    single, swept = (
        simulate(noisy_clock(), 90, **options),
        scan(noisy_clock(), {"p": [5, 6]}, 90, **options),
    )
    for found in (single.peaks(), swept.periods(), swept.cross_correlation()):
        found.save(f"m.{suffix}")
        opened = load_result(f"m.{suffix}")
        assert isinstance(opened, sbmlssa.Measure) and repr(opened) == repr(found)
        pd.testing.assert_frame_equal(opened.to_dataframe(), found.to_dataframe())


def test_the_commands_measure():
    noisy_clock().save("m.xml")
    common = "m.xml", "--t-end", 70, "--method", "ode"
    done = cli("simulate", *common, "--measure", "periods", "--plot", "p.png")
    assert done.stdout.startswith("period,X,X sem\n") and "X  7 ± " in done.stderr
    assert (
        cli("scan", *common, "--over", "p=5,6", "--points", 701, "-o", "runs.csv").returncode == 0
    )
    shown = cli("show", "runs.csv", "--measure", "periods", "--statistic", "cv", "--plot", "s.png")
    rows = [line.split() for line in shown.stdout.splitlines()[-2:]]
    assert [float(row[2]) for row in rows] == pytest.approx([5, 6], abs=0.01)
    failed = cli("simulate", *common, "--measure", "correlation", "-o", "c.csv")
    assert failed.returncode == 1 and load_result("c.partial.csv")["X"].shape == (1, 2001)
