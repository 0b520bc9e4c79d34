"""Messages, options and outputs at the edges."""

import shutil
import subprocess
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pytest
from helpers import EXACT_METHODS, PROGRAM, birth_death, cli, model, net, sbml, write

import sbmlssa
from sbmlssa import ModelWarning, OptionError, load, simulate


def test_a_suggestion_names_each_choice_once():
    system = model("PX -> ; PX", species={"PX": 1})
    with pytest.raises(OptionError, match=r"Did you mean 'PX'\?"):
        simulate(system, 1, record="px")


def test_gdat_names_are_as_bionetgen_writes_them():
    simulate(load(net("", "1 @EC::A() 1")), 1, points=2).save("out.gdat")
    assert Path("out.gdat").read_text().splitlines()[0] == "# time @EC::A()"
    assert sbmlssa.load_result("out.gdat").names == ("@EC::A()",)


@pytest.mark.parametrize("options", [{"points": 5}, {"times": [0, 9]}])
def test_stationary_takes_no_samples(options):
    with pytest.raises(OptionError, match=f"Drop {next(iter(options))}"):
        sbmlssa.stationary(birth_death(), 9, **options)


@pytest.mark.parametrize(
    "call",
    [
        lambda result: result.save(None),
        lambda result: result.summary(quantiles=0.5),
        lambda result: result.histogram("X", "end"),
        lambda result: result.histogram("X", bins=2.5),
        lambda result: result.plot(3),
        lambda result: sbmlssa.merge(result),
        lambda result: sbmlssa.compare(result, None),
        lambda _: sbmlssa.sensitivities(birth_death(), 5, 1),
        lambda _: sbmlssa.scan(birth_death(), {1: [1]}, 1),
        lambda _: sbmlssa.scan(birth_death(), {"b": [1]}, 1).at(b="one"),
        lambda _: sbmlssa.stationary(birth_death(), None),
    ],
)
def test_an_argument_of_the_wrong_type_is_an_error_of_ours(call):
    with pytest.raises(OptionError):
        call(simulate(birth_death(), 1, runs=2))


def test_the_rate_equations_are_known_with_options_too():
    with pytest.raises(OptionError, match="excludes"):
        simulate(birth_death(), 1, method="ode:rtol=1e-6", precision=0.1)
    ax = simulate(birth_death(), 1, method="ode:rtol=1e-6").plot()
    assert ax.get_title().endswith("rate equations") and ax.lines[0].get_drawstyle() == "default"
    plt.close(ax.figure)


def test_too_large_a_number_is_not_called_infinite():
    with pytest.raises(OptionError, match=r"must be below 1e\+300"):
        simulate(birth_death(), 1e300)


@pytest.mark.skipif(not shutil.which("sh"), reason="needs a shell that can close a stream")
def test_standard_output_may_be_closed():
    def closed(*more):
        command = [*PROGRAM, "simulate", "cycle", "--t-end", "1", *more]
        shell = ["sh", "-c", '"$@" >&-', "sh", *command]
        return subprocess.run(shell, stderr=subprocess.PIPE, text=True)

    assert closed("-o", "out.csv").returncode == 0 and Path("out.csv").exists()
    refused = closed()
    assert refused.returncode == 1 and "error: Standard output is closed" in refused.stderr


BLOWS_UP = sbml("X -> 2 X; X*X*X*(X != 1)", species={"X": 1.2})  # one molecule stays as it is


@pytest.mark.parametrize("command", [["simulate"], ["scan", "--over", "cell=1,2"]])
def test_a_failed_overlay_keeps_the_figure(command):
    options = "--t-end", 9, "--plot", "a.png", "--plot-ode"
    done = cli(command[0], write("m.xml", BLOWS_UP), *command[1:], *options)
    assert done.returncode == 0 and Path("a.png").stat().st_size > 5000
    assert "no overlay, because the rate equations (method 'ode') failed" in done.stderr


@pytest.mark.parametrize(
    ("stop", "count"), [("3 < X < 6", 4), ("6 >= X >= 5", 5), ("0 <= 2 < X <= X < 9", 3)]
)
def test_a_chain_of_comparisons_is_a_range(stop, count):
    assert (simulate(birth_death(9, 0), 99, runs=9, stop=stop, seed=1)["X"][:, -1] == count).all()


def test_a_chain_in_a_net_file_is_read_as_bionetgen_does():
    with pytest.warns(ModelWarning, match=r"line 5.*as \(a < b\) < c"):
        system = load(net("", functions="1 f() 3<G<6", groups="1 G 1"))
    assert simulate(system, 1, record="f")["f"][0, 0] == 1


@pytest.mark.parametrize("method", EXACT_METHODS)
def test_a_tiny_rate_over_a_vast_time(method):
    """The count is Poisson with mean 8; the mean of 2,000 strays 0.4 once in 10^9."""
    system = model("A -> B; A", "-> X; 1e-299", species={"A": 7, "B": 0, "X": 0})
    result = simulate(system, 8e299, points=2, runs=2000, method=method, seed=1)
    assert np.mean(result["X"][:, -1]) == pytest.approx(8, abs=0.4)
