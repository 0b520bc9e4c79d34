"""Measures leave out transients, count no noise as cycles, and withhold what samples cannot show.

A comparison allows 6 errors. With errors from at least 20 blocks, that is a false-alarm rate of
under 1e-5 for each number. A check that something is withheld, or is not, fails for about 1 seed in
100, which is how often the tests for a transient and for a peak raise a false alarm.
"""

import json
import math
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pytest
from helpers import cli

from sbmlssa import build, load_result, scan, simulate

KINDS = "autocorrelation", "spectrum", "periods", "peaks", "fano"


def gene(law="k", start=0, k=30.0):
    return build({"make": f"-> X; {law}", "lose": "X -> ; g*X"}, {"X": start, "k": k, "g": 1})


def driven(k, period):
    return gene(f"k*(1 + 0.8*sin(2*pi*time/{period}))", k=k)


def agrees(measure, key, truth, precision, name="X"):
    value, sem = measure.statistics[name][key]
    assert np.all(abs(value - truth) <= 6 * sem) and np.all(sem < precision * abs(truth)), measure


def is_withheld(measure, reason, key=None, name="X"):
    own = measure.statistics[name]
    assert np.isnan([own[key]] if key else list(own.values())).all(), measure
    assert reason in measure.withheld[name] and reason in repr(measure)


@pytest.mark.parametrize(("runs", "t_end"), [(1, 1500), (4, 400), (300, 12)])
def test_the_rise_of_the_mean_is_left_out(runs, t_end):
    result = simulate(gene(k=1000), t_end, points=3001, runs=runs, seed=1)
    agrees(fano := result.fano(), "Fano factor", 1, 0.08)
    agrees(fano, "mean", 1000, 0.003)
    agrees(result.autocorrelation(), "time to 1/e", 1, 0.15)
    assert fano.burn_in == fano.burn_ins["X"] > 4 and f"from time {fano.burn_in:g}" in repr(fano)
    assert fano.withheld["X"] == "" and result.fano(burn_in=0).burn_in == 0


def test_so_is_the_rise_of_the_variance():
    result = simulate(gene(start=30), 6, runs=20_000, seed=2)
    agrees(result.fano(), "Fano factor", 1, 0.01)


def test_a_dose_that_changes_only_the_pace():
    model = gene(start=30).with_event("dose", at=50, set={"k": 90, "g": 3})
    found = simulate(model, 100, points=1001, runs=50, seed=3).autocorrelation()
    agrees(found, "time to 1/e", 1 / 3, 0.05)


def test_each_point_of_a_scan_has_its_own_transient():
    swept = scan(gene("100*g"), {"g": [2, 0.2, 1e-3]}, 100, points=501, runs=50, seed=4)
    fano = swept.fano()
    (value, sem), (quick, slow, never) = fano.statistics["X"]["Fano factor"], fano.burn_ins["X"]
    assert np.all(abs(value[:2] - 1) < 6 * sem[:2]) and quick < slow == fano.burn_in
    assert np.isnan([value[2], never]).all() and "'X' at 1 of 3 points" in repr(fano)
    assert [bool(each) for each in fano.withheld["X"]] == [False, False, True]
    density = swept.spectrum()
    areas = density.value["X"][:2].sum(axis=1) * density.x["X"][0]
    assert areas == pytest.approx(100, rel=0.25)  # 6 errors, and the share of frequency 0


def test_uneven_times_and_a_ratio_that_starts_undefined():
    result = simulate(gene(), times=[0, *np.geomspace(0.01, 60, 80)], runs=400, seed=5)
    agrees(result.fano(), "Fano factor", 1, 0.04)
    tail = simulate(gene(), times=[0, *np.arange(90, 120, 0.2)], runs=100, seed=5)
    agrees(tail.autocorrelation(), "time to 1/e", 1, 0.06)
    ratio = simulate(gene(), 30, runs=100, record=["X", "X*X/X"], seed=5).correlation()
    assert ratio.statistics["X, X*X/X"]["correlation"].value == pytest.approx(1)


@pytest.mark.parametrize("runs", [1, 3, 30, 300])
@pytest.mark.parametrize("loss", [0, 5], ids=["growth", "walk"])
def test_what_never_settles_keeps_only_its_curves_over_time(runs, loss):
    model = build({"make": "-> X; 5", "lose": f"X -> ; {loss}"}, {"X": 1000})
    result = simulate(model, 100, points=501, runs=runs, seed=6)
    for kind in KINDS:
        is_withheld(getattr(result, kind)(), "Simulate for longer")
    assert runs == 1 or np.isfinite(result.fano().value["X"]).all()


def test_short_single_runs_are_withheld():
    is_withheld(simulate(gene(start=30), 10, seed=7).fano(burn_in=0), "too short")


def test_a_correlation_time_is_right_or_withheld_at_any_spacing():
    coarse = simulate(gene(start=30), 300, runs=100, seed=8)
    is_withheld(coarse.autocorrelation(), "more points")
    is_withheld(coarse.spectrum(), "more points")
    fine = simulate(gene(start=5, k=5), 280, points=401, runs=3000, seed=8)
    agrees(fine.autocorrelation(max_lag=0.7), "time to 1/e", 1, 0.03)


def test_lags_that_the_samples_cannot_show():
    laws = {"x": "-> X; 5", "dx": "X -> ; X", "y": "-> Y; 9*X", "dy": "Y -> ; Y", "z": "-> Z; 5"}
    model = build(laws | {"dz": "Z -> ; Z"}, {"X": 5, "Y": 45, "Z": 5})
    found = simulate(model, 800, runs=200, seed=9).cross_correlation()
    is_withheld(found, "more points", "its lag", "X, Y")
    is_withheld(found, "within its error of 0", "strongest", "X, Z")
    agrees(found, "at lag 0", 22.5 / math.sqrt(5 * 247.5), 0.02, "X, Y")


@pytest.mark.parametrize("runs", [1, 20])
def test_noise_within_a_cycle_is_no_cycle(runs):
    result = simulate(driven(3, 20), 800, points=2001, runs=runs, seed=10)
    agrees(result.periods(), "mean", 20, 0.03)
    agrees(result.spectrum(), "peak frequency", 1 / 20, 0.03)


def test_a_shared_drive_is_no_transient_and_its_last_part_cycle_no_bias():
    result = simulate(driven(200, 24), 130, points=521, runs=200, seed=11)
    swing = 160**2 / 2 / (1 + (2 * math.pi / 24) ** 2)
    agrees(result.fano(), "mean", 200, 0.002)
    agrees(result.fano(), "Fano factor", 1 + swing / 200, 0.005)
    agrees(result.periods(), "mean", 24, 0.01)


def test_few_cycles_hold_their_share_of_long_periods():
    model = build({"tick": "-> N; 12", "lose": "X -> ; 10*X"}, {"N": 0, "X": 0})
    model = model.with_event("fire", when="N >= 12", set={"N": 0, "X": "X + 100"})
    found = simulate(model, 8, points=481, runs=4000, record=["X"], seed=12).periods()
    agrees(found, "mean", 1, 0.004)
    agrees(found, "cv", 12**-0.5, 0.03)


def test_a_period_that_changes_in_mid_run():
    model = gene("k*(1 + 0.8*sin(2*pi*time/(20 + 3*(time > 200))))", k=100)
    agrees(simulate(model, 800, points=2001, runs=10, seed=13).periods(), "mean", 23, 0.005)


def test_plain_noise_has_no_period_unless_its_peaks_are_asked_for():
    result = simulate(gene(start=30), 200, points=2001, runs=20, seed=14)
    is_withheld(result.periods(), "no oscillation")
    is_withheld(density := result.spectrum(), "no clear peak")
    assert np.isfinite(density.value["X"]).all() and not len(result.peaks().samples["X"])
    assert result.peaks(prominence=10).statistics["X"]["mean"].value > 30


@pytest.mark.parametrize(("t_end", "reason"), [(800, "too far apart"), (2200, "alias")])
def test_a_rhythm_that_the_samples_cannot_follow(t_end, reason):
    result = simulate(driven(30, 24), t_end, runs=20, seed=15)
    for measure in (result.periods(), result.peaks(), result.spectrum()):
        is_withheld(measure, reason)


def test_reasons_reach_files_figures_and_commands():
    model = build({"x": "-> X; 5", "y": "-> Y; 30", "dy": "Y -> ; Y"}, {"X": 0, "Y": 0})
    result = simulate(model, 40, runs=30, seed=16)
    for kind in KINDS:
        (found := getattr(result, kind)()).save("m.csv")
        assert repr(load_result("m.csv")) == repr(found) and found.withheld["X"]
        ax = found.plot("X")
        assert kind == "fano" or "settled" in ax.texts[0].get_text()
        plt.close(ax.figure)
    result.save("runs.csv")
    assert "Withheld for 'X': It has not" in cli("show", "runs.csv", "--measure", "fano").stdout


def test_a_file_without_reasons_or_burn_ins_opens():
    scan(gene(), {"k": [9, 20]}, 30, runs=20, seed=17).fano(burn_in=6).save("m.csv")
    saved = json.loads((beside := Path("m.csv.json")).read_text())
    del saved["details"]["burn_ins"], saved["details"]["withheld"]
    beside.write_text(json.dumps(saved))
    opened = load_result("m.csv")
    assert opened.burn_ins["X"].tolist() == [6, 6] and opened.withheld["X"].tolist() == ["", ""]
    assert "from time 6\n" in repr(opened)
