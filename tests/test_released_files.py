"""Every kind of file that release 0.2.0 wrote opens whole."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest
import released_files as released
from helpers import same_numbers

import sbmlssa
from sbmlssa import ModelWarning, load_result, simulate

FOLDER = released.STORED / "v2"
MEMBERS = json.loads((FOLDER / "members.json").read_text())


def assert_holds(found, stored, where):
    """A later release may add members and columns, and another platform may round otherwise."""
    if isinstance(stored, dict):
        for key, value in stored.items():
            assert_holds(found[key], value, f"{where} {key}")
    elif isinstance(stored, list):
        for own, value in zip(found, stored, strict=True):
            assert_holds(own, value, where)
    elif isinstance(stored, float):
        assert found == pytest.approx(stored, rel=1e-12, abs=0, nan_ok=True), where
    else:
        assert found == stored, where


@pytest.mark.parametrize("name", MEMBERS)
def test_it_has_all_that_it_had_and_can_be_saved_again(name):
    opened = load_result(FOLDER / name)
    assert_holds(released.members(opened), MEMBERS[name], name)
    opened.save("again.csv")
    assert repr(load_result("again.csv")) == repr(opened)


def test_every_kind_of_result_is_among_them():
    kinds = {type(load_result(FOLDER / name)).__name__ for name in MEMBERS}
    public = (getattr(sbmlssa, name) for name in sbmlssa.__all__)
    assert kinds == {each.__name__ for each in public if hasattr(each, "to_xarray")}


@pytest.mark.parametrize("suffix", ["csv", "gdat", "nc", "parquet"])
def test_its_runs_go_on_with_what_their_delays_had_under_way(suffix):
    model, stored = released.edited(), load_result(FOLDER / f"result.{suffix}")
    fresh = released.RESULTS["result"]()
    assert same_numbers(*(simulate(model.starting_from(r), 1, seed=2) for r in (stored, fresh)))


@pytest.mark.parametrize("name", [*released.ENSEMBLES, "precise"])
def test_a_checkpoint_resumes_to_the_unbroken_numbers(name):
    job = released.ENSEMBLES.get(name, released.precise)
    for path in FOLDER.glob(f"{name}.checkpoint*"):
        shutil.copy(path, path.name)
    with pytest.warns(ModelWarning, match="from sbmlssa 0.2.0. Its runs are kept"):
        resumed = job(checkpoint=f"{name}.checkpoint")
    assert resumed.to_dataframe().equals(job().to_dataframe())


def test_a_run_that_was_under_way_starts_again():
    shutil.copy(FOLDER / "long.state", "job")
    with pytest.warns(ModelWarning) as told:
        resumed = released.long_run(checkpoint="job")
    assert "Those start again" in str(told[-1].message)
    assert same_numbers(resumed, released.long_run())


@pytest.mark.parametrize("name", released.IN_PIECES)
def test_steps_are_kept_beside_the_job_that_starts_again(name):
    shutil.copy(FOLDER / f"{name}.steps", "job")
    Path("job.old").write_text("another file")
    with pytest.warns(ModelWarning, match="0.2.0 left the steps.*go on from job.old1"):
        again = released.IN_PIECES[name](checkpoint="job")
    assert again.to_dataframe().equals(released.IN_PIECES[name]().to_dataframe())
    assert Path("job.old1").read_bytes() == (FOLDER / f"{name}.steps").read_bytes()
    assert Path("job.old").read_text() == "another file"


@pytest.mark.parametrize("made", [released.edited, released.with_choices])
def test_a_saved_model_is_the_same_process(made):
    opened = sbmlssa.load(FOLDER / f"{made.__name__}.xml")
    runs = [simulate(each, 2, runs=20, seed=1, method="direct") for each in (opened, made())]
    assert runs[0].system_size == runs[1].system_size
    assert all(np.allclose(runs[0][name], runs[1][name], rtol=1e-9) for name in runs[1].names)


def test_an_experiments_index_keeps_its_entries():
    released.experiment().save("out")
    stored, fresh = (json.loads((f / "experiment.json").read_text()) for f in (FOLDER, Path("out")))
    assert_holds(fresh, stored | {"version": sbmlssa.__version__}, "experiment.json")
