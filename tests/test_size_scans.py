"""Scans over the system size."""

import concurrent.futures

import numpy as np
import pytest
from helpers import assert_distributed, event, model, same_numbers
from scipy import stats

from sbmlssa import OptionError, build, load_result, scan, simulate


def supply(size=1):
    return model(
        "-> X; 2*b", "X -> ; 2*X", species={"[X]": 0}, values={"b": 1}, size=2, system_size=size
    )


def test_each_size_has_its_own_counts_and_the_same_concentration():
    found = scan(
        supply(), {"b": [1, 3], "system_size": [1, 10, 40]}, 30, points=2, runs=3000, seed=1
    )
    for i, b in enumerate([1, 3]):
        for j, size in enumerate([1, 10, 40]):
            assert_distributed(found["X"][i, j, :, -1], stats.poisson(2 * b * size).cdf)
            assert np.allclose(found["[X]"][i, j], found["X"][i, j] / (2 * size))
    found.save("sizes.csv")
    point = load_result("sizes.csv").at(b=3, system_size=10)
    assert point.system_size == 10 and point.provenance.options["values"] == {"b": 3}
    assert np.array_equal(point["[X]"], found["[X]"][1, 1])
    later = simulate(supply(10).starting_from(point, keep_values=True), 1, seed=2)
    assert np.array_equal(later["X"][:, 0], point["X"][:, -1])


def test_counts_that_were_set_and_events_grow_with_the_size():
    still = model("X -> ; 0*X", species={"X": 1}, events=[event("time > 1", X="X + 2")])
    found = scan(still.with_values({"X": [3, 4]}), {"system_size": [10, 1]}, 2, points=2)
    assert found["X"].tolist() == [[[30, 50], [40, 60]], [[3, 5], [4, 6]]]
    assert found.at(system_size=1).provenance.options["values"] == {"X": [3, 4]}


def test_a_typed_pair_of_molecules_stays_a_pair():
    """At the size 2, the two molecules meet at the rate 2·1/2."""
    pairing = build({"meet": "2 A -> ; A*(A - 1)"}, {"A": 1})
    found = scan(pairing, {"system_size": [2]}, 50, points=2, runs=4000, stop="A == 0", seed=3)
    assert_distributed(found.stop_time[0], stats.expon().cdf)


def test_checkpoints_and_executors_change_no_number():
    job = supply(), {"system_size": [5, 5]}, 3
    first = scan(*job, runs=20, checkpoint="job")
    with concurrent.futures.ThreadPoolExecutor(2) as pool:
        assert same_numbers(scan(*job, runs=20, seed=first.seed, executor=pool), first)
    assert same_numbers(scan(*job, runs=20, checkpoint="job"), first)
    assert not np.array_equal(*first["X"])
    assert np.array_equal(*scan(*job, runs=20, common_numbers=True)["X"])


def test_a_parameter_of_that_name_goes_first():
    own = model("-> X; system_size", species={"X": 0}, values={"system_size": 1})
    found = scan(own, {"system_size": [2, 3]}, 1, method="ode")
    assert found.system_size == 1 and found.at(system_size=3)["X"][0, -1] == pytest.approx(3)


def test_a_continued_model_keeps_its_size():
    with pytest.raises(OptionError, match="continues earlier runs"):
        scan(supply().starting_from(simulate(supply(), 1)), {"system_size": [2]}, 1)


def test_the_text_of_a_scan_has_a_row_for_each_point():
    found = scan(supply(), {"system_size": [1, 10], "b": [1, 3]}, 30, method="ode")
    wanted = [
        ["1", "1", "X", "2"],
        ["1", "3", "X", "6"],
        ["10", "1", "X", "20"],
        ["10", "3", "X", "60"],
    ]
    for shown in (found, found.summary()):
        assert [line.split()[:4] for line in repr(shown).splitlines()[-4:]] == wanted
