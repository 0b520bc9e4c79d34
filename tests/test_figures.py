"""Figures that share an Axes, and the kinds that put one name against another."""

import functools

import matplotlib.pyplot as plt
import numpy as np
import pytest
from helpers import write
from matplotlib.colors import to_hex

from sbmlssa import OptionError, build, load, scan, simulate


@pytest.fixture(autouse=True)
def closing_figures():
    yield
    plt.close("all")


def chain():
    return build({"a": "-> A; k", "b": "A -> _B; A", "c": "_B -> ; _B"}, {"k": 5, "A": 0, "_B": 0})


@functools.cache
def runs(k=None):
    return simulate(chain().with_values({"k": k} if k else {}), 8, runs=40, seed=1)


def legend_of(ax):
    return [each.get_text() for each in ax.get_legend().get_texts()]


def test_wild_type_and_mutant_share_an_axes():
    ax = plt.subplots()[1]
    ax.plot([0, 1], [1, 2], "o", label="measured")
    runs().plot("A", ax=ax, label="wild type", color="black", lw=3)
    runs(9).summary().plot("A", ax=ax, label="mutant", linestyle=":")
    assert legend_of(ax) == ["measured", "wild type", "mutant"]
    _, wild, mutant = ax.lines
    assert (wild.get_color(), wild.get_linewidth(), mutant.get_linestyle()) == ("black", 3, ":")
    assert len({to_hex(each.get_color()) for each in ax.lines}) == 3
    ax.figure.canvas.draw()
    box = ax.get_legend().get_window_extent()
    assert ax.bbox.contains(*box.min) and ax.bbox.contains(*box.max)


def test_a_second_result_gets_new_colours_and_each_rate_equation_its_own():
    ax = runs(9).plot(ax=runs().plot(ode=True), ode=True)
    assert legend_of(ax) == ["A", "_B", "A, k = 9", "_B, k = 9", "rate equations"]
    solid, dashed = (
        [e.get_color() for e in ax.lines if e.get_linestyle() == s] for s in ("-", "--")
    )
    assert solid == dashed and len(set(solid)) == 4


def test_titles_and_labels_keep_what_both_share():
    ax = simulate(chain(), 8).plot("_B", ax=runs().plot("A"))
    assert (ax.get_title(), ax.get_ylabel()) == ("model", "count")
    ax.set(title="mine", ylabel="cells")
    runs().plot(ax=ax, color={"A": "red"}, legend=False)
    assert (ax.get_title(), ax.get_ylabel(), ax.lines[2].get_color()) == ("mine", "cells", "red")
    assert runs().plot(title="$k_1$").get_title() == "$k_1$"


@pytest.mark.parametrize(
    "style", [{"colour": "red"}, {"color": "reddish"}, {"color": []}, {"ax": 3}]
)
def test_a_style_that_cannot_be_used_is_an_error_of_ours(style):
    with pytest.raises(OptionError):
        runs().plot(**style)


def test_a_phase_plane_and_a_joint_histogram():
    result = runs()
    ax = result.plot(kind="phase", burn_in=4)
    assert np.array_equal(ax.lines[3].get_xydata().T, [result[n][3, 50:] for n in result.names])
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("A (count)", "_B (count)")
    shares, xs, ys = result.joint_histogram("A", "_B")
    pairs = np.stack([result["A"][:, -1], result["_B"][:, -1]], axis=1)
    assert all(
        shares[int(a - xs[0]), int(b - ys[0])] == (pairs == [a, b]).all(1).mean() for a, b in pairs
    )
    pooled, xs, _ = result.joint_histogram("A", "_B", burn_in=4)
    assert pooled.sum(axis=1) @ xs[:-1] == pytest.approx(result["A"][:, 50:].mean())


def test_every_kind_takes_a_label_and_a_colour_in_a_grid():
    swept, pair = scan(chain(), {"k": [1, 2]}, 8, runs=12, seed=1), ["A", "_B"]
    measures = [
        getattr(runs(), each)("A") for each in ("autocorrelation", "spectrum", "periods", "fano")
    ]
    plots = [functools.partial(runs().plot, "A", kind=each) for each in ("steps", "histogram")]
    plots += (functools.partial(runs().plot, pair, kind=each) for each in ("phase", "joint"))
    plots += (each.plot for each in (*measures, runs().cross_correlation(), swept.fano("A")))
    plots.append(
        functools.partial(simulate(chain(), 8, runs=9, stop="A > 3").plot, kind="stop-time")
    )
    plots.append(functools.partial(swept.plot, "A"))
    figure, grid = plt.subplots(3, 4)
    for plot, ax in zip(plots, grid.flat, strict=True):
        assert plot(ax=ax, label="mine", color="#123456") is ax and legend_of(ax) == ["mine"]
        drawn = ax.patches[0].get_facecolor() if ax.patches else ax.lines[0].get_color()
        assert to_hex(drawn) == "#123456" and ax.get_xlabel() and ax.get_ylabel()
    figure.canvas.draw()


def test_a_typed_model_is_named_after_its_file():
    text = "S -> I; S; S = 9; I = 0"
    ax = simulate(load(write("measles.ant", text), system_size=1), 1).plot()
    assert (ax.get_title().split("\n")[0], ax.get_ylabel()) == ("measles", "count")
    assert load(write("x.ant", f"model flu\n{text}\nend"), system_size=1).name == "flu"
