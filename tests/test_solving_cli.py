"""The commands distribution, probability, passage, likelihood and fit."""

import io
import math
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner
from helpers import write
from scipy import stats
from small_chains import births

import sbmlssa
from sbmlssa import load_result
from sbmlssa.cli.program import program


@pytest.fixture(autouse=True)
def model_file(in_scratch_folder):
    births().save("births.xml")


def command(text, *more, status=0):
    done = CliRunner().invoke(program, [*text.split(), *more], catch_exceptions=False)
    assert done.exit_code == status, done.stderr
    return done


def table(done):
    return pd.read_csv(io.StringIO(done.stdout))


def test_distribution():
    found = table(done := command("distribution births.xml --t-end inf --set b=3"))
    assert found.X.to_numpy() == pytest.approx(stats.poisson(3).pmf(found.value), abs=1e-12)
    assert "at stationarity" in done.stderr
    moments = table(command("distribution births.xml --times 0,1 --before b=4 --table moments"))
    assert moments.X_variance.tolist() == pytest.approx([4, 10 - 6 / math.e])
    command(
        "distribution births.xml --t-end 1 --table joint -o d.csv --plot d.png --plot-kind band"
    )
    assert load_result("d.csv").mean["X"][-1] == pytest.approx(10 - 10 / math.e)
    assert "11 times up to 1" in command("show d.csv --plot again.png --time 0.5").stdout
    assert Path("d.png").exists() and Path("again.png").exists()
    assert (
        "over 5 states"
        in command("distribution births.xml --t-end 1 --max-states 5", status=1).stderr
    )


def test_probability():
    line, exact = (
        "probability births.xml --set d=0 --t-end 1 --stop X>=30",
        stats.poisson(10).sf(29),
    )
    assert table(command(line, "--plot", "p.png")).probability.iloc[-1] == pytest.approx(exact)
    last = table(command(f"{line} --method sampling --seed 1 --precision 0.3")).iloc[-1]
    assert abs(last.probability - exact) < 5 * last["sem"]  # fails once in 10⁶


def test_passage():
    done = command("passage births.xml --set d=0 --stop X>=5 -o p.csv --plot p.png")
    assert load_result("p.csv").mean == pytest.approx(0.5) and "median" in done.stderr
    line = "births.xml --set d=0 --stop X>=1 --t-end 0.1 --runs 1000 --seed 1"
    command(f"passage {line} --method sampling -o runs.csv")
    assert abs((found := load_result("runs.csv")).mean - 0.1) < 5 * found.sem  # as above
    assert "`sbmlssa passage` allows" in command(f"simulate {line} --summary").stderr


def test_likelihood_and_fit():
    write("cells.csv", "Time (h);RNA;X\n0;4;x\n0;6;y\n2;8;z\n")
    line = "births.xml cells.csv --column RNA=X --column X= --equilibrate"
    found = float(command(f"likelihood {line} --detection X=0.5").stdout)
    assert found == pytest.approx(stats.poisson(5).logpmf([4, 6, 8]).sum())
    fitted = table(command(f"fit {line} --detection q --vary q=0.01:1 --plot fit.png"))
    assert fitted.value.tolist() == pytest.approx([0.6], rel=1e-3)
    command(f"fit {line} --vary b=1:50 -o fit.csv --save-model fitted.xml")
    assert sbmlssa.load("fitted.xml").parameters["b"] == pytest.approx(
        load_result("fit.csv").values["b"]
    )
    assert "95% interval" in command("show fit.csv --plot band.png --plot-kind band").stdout
    assert "NAME=LOW:HIGH" in command(f"fit {line} --vary b=1", status=2).stderr
    rows = (f"{time},{7 * -np.expm1(-time)},0.1" for time in (1, 2, 3))
    write("means.csv", "\n".join(["time,X,X_sem", *rows]))
    fitted = table(command("fit births.xml means.csv --means --vary b=1:50"))
    assert fitted.value.tolist() == pytest.approx([7], rel=1e-4)
