"""The commands: what they print, what they write, and how they refuse."""

import json
from pathlib import Path

import numpy as np
import pytest
from helpers import BUSY, NET, cli, same_numbers, sbml, write

from sbmlssa import load, load_result, simulate


def test_standard_output_is_the_table_and_nothing_else():
    done = cli(
        "simulate",
        "cycle",
        "--t-end",
        10,
        "--points",
        3,
        "--runs",
        2,
        "--set",
        "A=50",
        "--record",
        "B,A",
    )
    header, *rows = done.stdout.splitlines()
    seed = int(done.stderr.split("seed: ")[1].split()[0])
    expected = simulate(load("cycle").with_values({"A": 50}), 10, points=3, runs=2, seed=seed)
    assert (done.returncode, header) == (0, "run,time,B,A")
    assert np.loadtxt(rows, delimiter=",")[:, 3].tolist() == expected["A"].ravel().tolist()


@pytest.mark.parametrize(
    ("content", "arguments", "message"),
    [
        (None, [], "There is no file"),
        ("<sbml>\n<model></sbml>", [], "line 2"),
        (NET.replace("1 1 2 kf", "1 1 2"), [], "line 13"),
        (NET, ["--record", "Totl"], "Did you mean 'Total'"),
        (NET, ["--set", "k=1"], "'k'"),
        (NET, ["--t-end", "-1"], "end time"),
        (BUSY, ["--t-end", "1e9", "-o", "nowhere/out.csv"], "folder does not exist"),
        (BUSY, ["--t-end", "1e9", "-o", "out.xls"], ".csv"),
        (BUSY, ["--t-end", "1e9", "--plot", "nowhere/a.png"], "folder does not exist"),
    ],
    ids=range(9),
)
def test_an_error_is_one_message(content, arguments, message):
    if content:
        write("m.txt", content)
    done = cli("simulate", "m.txt", "--t-end", 1, *arguments)
    assert (done.returncode, done.stdout) == (1, "")
    assert message in done.stderr and len(done.stderr.splitlines()) == 1


@pytest.mark.parametrize(
    "arguments", [[], ["--t-end", "x"], ["--t-end", "1", "--set", "k"], ["--t-end", "1", "--what"]]
)
def test_bad_usage(arguments):
    assert cli("simulate", "cycle", *arguments).returncode == 2


def test_check_and_models():
    assert "gemcitabine" in cli("models").stdout
    assert json.loads(cli("check", "cycle", "--json").stdout)["starting_counts"]["A"] == 100
    refused = cli("check", write("m.xml", sbml("X -> ; X", species={"X": 0.01}, units="mole")))
    assert refused.returncode == 1 and "--system-size" in refused.stdout


def test_each_workflow_is_one_command():
    write("cells.csv", "k1\n0.1\n0.2\n0.3\n")
    common = "cycle", "--t-end", 20, "--seed", 1
    commands = {
        "a.csv": [
            "simulate",
            *common,
            "--runs",
            "1e2",
            "--stop",
            "B >= 5",
            "--firings",
            "log.csv",
            "--plot",
            "a.png",
            "--plot-ode",
        ],
        "b.nc": ["simulate", *common, "--start-from", "a.csv", "--set", "k1=0"],
        "c.csv": ["simulate", *common, "--summary", "--precision", 0.05, "--quantiles", "0.5"],
        "d.gdat": [
            "simulate",
            *common,
            "--per-run",
            "cells.csv",
            "--method",
            "rssa",
            "--interval",
            "phases:0.3,50,0.1",
        ],
        "e.parquet": [
            "scan",
            *common,
            "--over",
            "k1=0.01:1:3:log",
            "--runs",
            5,
            "--summary",
            "--plot",
            "e.pdf",
        ],
        "f.csv": [
            "sensitivities",
            *common,
            "--parameters",
            "k1,k2=0.001",
            "--runs",
            50,
            "--plot",
            "f.svg",
        ],
        "g.csv": ["stationary", *common, "--burn-in", 1],
        "h.csv": ["simulate", *common, "--runs", 60, "--first-run", 40, "--total-runs", 100],
        "i.csv": ["simulate", *common, "--runs", 40, "--total-runs", 100],
        "j.csv": ["merge", "h.csv", "i.csv"],
        "k.nc": ["show", "j.csv", "--plot", "k.png", "--plot-kind", "histogram", "--record", "B"],
    }
    for output, command in commands.items():
        done = cli(*command, "-o", output)
        assert done.returncode == 0, done.stderr
    assert np.array_equal(load_result("b.nc")["B"][:, 0], load_result("a.csv")["B"][:, -1])
    assert load_result("c.csv").runs > 100 and load_result("d.gdat").runs == 3
    assert load_result("e.parquet").mean["A"].shape == (3, 101)
    assert load_result("f.csv").steps == pytest.approx((0.001, 0.002))
    assert same_numbers(load_result("k.nc"), simulate("cycle", 20, runs=100, seed=1))
    assert Path("log.csv").read_text().startswith("run,time,reaction,A,B,C\n0,0,,100,0,0\n")
    assert all(Path(name).stat().st_size > 1000 for name in ("a.png", "e.pdf", "f.svg", "k.png"))
    assert json.loads(cli("compare", "j.csv", "k.nc", "--json").stdout)[0]["distance"] == 0
