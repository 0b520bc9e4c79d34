"""SED-ML's stochastic tasks, and experiments redone with noise, against exact distributions."""

import concurrent.futures

import numpy as np
import pytest
import sedml_files as sed
from helpers import assert_distributed, sbml
from scipy import stats
from sedml_files import (
    SUPPLY,
    T,
    algorithm,
    calculation,
    close,
    course,
    experiment,
    generator,
    repeated,
    setting,
    tag,
    variable,
    vector,
)

import sbmlssa
from sbmlssa import run

GILLESPIE = algorithm(29)


def repeats(count, **options):
    many = tag("uniformRange", id="i", start=1, end=count, numberOfSteps=count - 1, type="linear")
    return repeated("many", many, **options), generator("X", task="many")


def test_stochastic_repeats_are_one_ensemble():
    calls = []
    done = run(experiment(course(by=algorithm(27, k488=5)), *repeats(4000)), progress=calls.append)
    assert_distributed(done.data["X"][:, -1], stats.binom(100, np.exp(-1)).cdf)
    assert calls.count(1.0) == 1 and done.seed == 5
    assert done.notes == ("next reaction (KISAO:0000027) is run as 'auto'.",)


def test_tasks_and_steps_draw_numbers_of_their_own():
    """If steps shared theirs, these counts would be multiples of 3, and the two tasks alike."""
    birth = sbml("-> X; 2", species={"X": 0})
    steps = repeated("steps", vector("r", 0, 0, 0), reset=False)
    many, asked = repeats(4000, subtasks=["steps"])
    twin = many.replace('"many"', '"twin"'), generator("Y", "X", "twin")
    data = run(experiment(course(by=GILLESPIE), steps, many, asked, *twin, on=birth), seed=1).data
    assert_distributed(data["X"][:, -1], stats.poisson(6).cdf)
    assert_distributed(data["X"][:, -1] - data["Y"][:, -1], stats.skellam(6, 6).cdf)


def test_a_formula_draws_anew_for_each_repeat():
    many, asked = repeats(3000)
    many = many.replace(
        "<listOfSubTasks>",
        sed.listed("Changes", [setting("X", "sed_uniform(2, 5)")]) + "<listOfSubTasks>",
    )
    assert_distributed(
        run(experiment(many, asked), seed=1).data["X"][:, 0], stats.uniform(2, 3).cdf
    )


def test_any_experiment_with_noise():
    concentrations = sbml("X -> ; k*X", species={"[X]": 0.5}, values={"k": 1}, units="mole")
    scan = repeated("scan", vector("r", 1, 2), setting("k", "r"))
    peak = calculation("dataGenerator", "sed_min(X)", variable("X", taskReference="scan"), id="low")
    file = experiment(scan, generator("X", task="scan"), peak, on=concentrations)
    done = run(file, runs=3000, system_size=40, seed=2)
    assert done.data["X"].shape == (3000, 2, 5) and done.method == "auto"
    for i, k in enumerate([1, 2]):
        assert_distributed(np.round(40 * done.data["X"][:, i, -1]), stats.binom(20, np.exp(-k)).cdf)
    close(done.data["low"], done.data["X"].min(axis=(1, 2)))
    close(done.original.data["X"], 0.5 * np.exp(-np.array([[1], [2]]) * T))
    assert run(file, system_size=40).runs == 20
    with pytest.raises(sbmlssa.UnsupportedError, match="--system-size"):
        run(file, runs=2)


def test_checkpoints_and_executors_change_no_number():
    steps = repeated("steps", vector("r", 5, 20), setting("b", "r"), reset=False)
    file = experiment(steps, generator("X", task="steps"), on=SUPPLY)
    first = run(file, runs=50, checkpoint="saved")
    with concurrent.futures.ThreadPoolExecutor(2) as pool:
        others = (
            run(file, runs=50, checkpoint="saved"),
            run(file, runs=50, seed=first.seed, executor=pool),
        )
    assert all(np.array_equal(each.data["X"], first.data["X"]) for each in others)
    with pytest.raises(sbmlssa.FileError, match="of the seed"):
        run(file, runs=50, seed=first.seed + 1, checkpoint="saved")


def test_leaping_is_run_by_the_hybrid_method_and_says_so():
    plenty = sbml("-> X; 1e9", species={"X": 0})
    done = run(experiment(course(by=algorithm(39)), generator("X"), on=plenty), seed=1)
    assert abs(done.data["X"][-1] - 1e9) < 6 * 1e9**0.5  # false alarms: 2e-9
    assert done.notes[-1] == "The runs of 'hybrid' are approximate."
