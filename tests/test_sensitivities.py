"""Derivatives for which a step of 5% will not do.

Each is held within 5 standard errors: a false alarm in about 10⁶.
"""

import io
import math
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest
from helpers import cli

from sbmlssa import build, load_result, sensitivities

GROWTH = build({"birth": "X -> 2 X; b*X", "death": "X -> ; 0.9*X"}, values={"X": 30, "b": 1})
STEEP = build({"make": "-> X; 3000*c/(1 + K^60)"}, values={"X": 0, "K": 1, "c": 1})
SLOPE = -3000 * 60 / 4


def last(found, name):
    return found.derivative["X"][name][-1], found.sem["X"][name][-1]


def assert_slope(system, name, t_end, exact, share=0.1, **options):
    found = sensitivities(system, name, t_end, points=3, seed=1, **options)
    value, sem = last(found, found.parameters[0])
    assert abs(value - exact) < 5 * sem and sem < share * abs(exact)
    return found


def test_growth_compounds_a_step():
    assert_slope(GROWTH, "b", 20, 20 * 30 * math.exp(2), runs=200)


def test_a_steep_law_shortens_the_step_and_a_given_step_states_its_bias():
    assert_slope(STEEP, "K", 1, SLOPE, 0.01)
    given = assert_slope(STEEP, "K", 1, SLOPE, 0.5, step=0.05)
    plain = 3000 * (1 / (1 + 1.05**60) - 1 / (1 + 0.95**60)) / 0.1
    assert given.steps == pytest.approx([0.1]) and last(given, "K")[0] == pytest.approx(plain, 0.01)


@pytest.mark.parametrize("start", [9.8, 10 / (1 + 0.05 * 2 / 3)])
def test_the_time_of_an_event_makes_a_kink(start):
    """At two thirds of the step, it looks just like a bend."""
    system = build({"make": "-> X; k"}, values={"X": 0, "k": 0, "start": start})
    assert_slope(system.with_event("dose", "time >= start", {"k": 100}), "start", 10, -100)


def test_with_a_delay_and_per_run_values():
    system = STEEP.with_delay("make", 0.25).with_values({"c": np.tile([0.5, 1.5], 200)})
    assert_slope(system, "K", 1, 0.75 * SLOPE, 0.05)


def test_a_rare_reaction_that_no_run_shows_is_in_the_error_of_another_parameter():
    laws = {"flip": "Off -> On; 1e-6*c*Off", "make": "On -> On + 100000 X; 100*On"}
    system = build(laws | {"leak": "-> X; 10*c"}, values={"Off": 1, "On": 0, "X": 0, "c": 1})
    assert_slope(system, "c", 1, 15, 1)


def test_its_stages_take_checkpoints_and_executors_and_are_saved():
    job = STEEP, ["K", "c"], 1
    found = sensitivities(*job, runs=100, seed=1, checkpoint="job", workers=1)
    with ThreadPoolExecutor(2) as pool:
        others = [sensitivities(*job, runs=100, seed=1, executor=pool)]
    found.save("slopes.csv")
    others += [sensitivities(*job, runs=100, checkpoint="job"), load_result("slopes.csv")]
    assert all(each.to_dataframe().equals(found.to_dataframe()) for each in others)
    assert load_result("job.1").parameters == ("K",)


def test_the_command_chooses_its_step_too():
    STEEP.save("steep.xml")
    done = cli("sensitivities", "steep.xml", "--parameters", "K", "--t-end", 1, "--seed", 1)
    assert done.returncode == 0, done.stderr
    row = pd.read_csv(io.StringIO(done.stdout)).iloc[-1]
    assert abs(row["X_derivative"] - SLOPE) < 5 * row["X_sem"] < 0.05 * -SLOPE
