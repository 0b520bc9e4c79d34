"""Checkpoints: whose they are, how often they are saved, and those of the last release."""

import os
import shutil
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest
from helpers import birth_death, cli, event, model, net, same_numbers, write
from released_jobs import AS_CHOSEN, CORRECTED, ESTIMATES, RESUMABLE, STORED, plain

import sbmlssa
from sbmlssa import FileError, LimitError, ModelWarning, OptionError, load, load_result, simulate
from sbmlssa.engine import checkpoint, ensemble


def released(name):
    shutil.copy(STORED / f"v1-{name}.checkpoint", "job")
    return Path("job").read_bytes()


@pytest.fixture
def simulated(monkeypatch):
    """The numbers of the runs that are really simulated, but for pilots."""
    runs, job = [], ensemble.Ensemble.job

    def counting(self, block):
        if self.plan.seed == 1:
            runs.extend(block.data.runs[block.finished == 0].tolist())
        return job(self, block)

    monkeypatch.setattr(ensemble.Ensemble, "job", counting)
    return runs


@pytest.mark.parametrize("name", RESUMABLE)
def test_a_released_checkpoint_resumes_to_the_unbroken_numbers(name, simulated):
    unbroken = RESUMABLE[name](**AS_CHOSEN.get(name, {})).to_dataframe()
    released(name)
    simulated.clear()
    with pytest.warns(ModelWarning, match="from sbmlssa 0.1.0.*did not keep their executions"):
        resumed = RESUMABLE[name](checkpoint="job").to_dataframe()
    assert (
        resumed.equals(unbroken[resumed.columns])
        and 0 not in simulated[8 * (name == "continued") :]
    )
    with pytest.warns(ModelWarning, match="did not keep"):
        assert RESUMABLE[name](checkpoint="job").to_dataframe().equals(resumed)


@pytest.mark.parametrize("name", ESTIMATES)
def test_released_sums_of_another_estimate_are_left_alone(name):
    before = released(name)
    with pytest.raises(FileError, match=r"0\.1\.0, which wrote it, did this job in another way"):
        ESTIMATES[name](checkpoint="job")
    assert Path("job").read_bytes() == before


@pytest.mark.parametrize("name", RESUMABLE | ESTIMATES)
def test_a_released_checkpoint_opens(name):
    before, whole = released(name), (RESUMABLE | ESTIMATES)[name](**AS_CHOSEN.get(name, {}))
    opened = load_result("job")
    assert type(opened) is type(whole) and 2 <= opened.runs <= 5 and opened.names == ("X",)
    assert opened.t_end == 2.5 if name == "stationary" else opened.time.tolist() == [0, 1.25, 2.5]
    if name in ("runs", "continued"):
        assert np.array_equal(opened["X"], whole["X"][:5])
    opened.save("out.csv")
    assert Path("job").read_bytes() == before


@pytest.mark.parametrize("name", CORRECTED)
@pytest.mark.filterwarnings("ignore:A difference")
def test_released_runs_of_another_process_are_never_mixed_in(name):
    before, (run, cause) = released(name), CORRECTED[name]
    with pytest.raises(FileError, match=f"cannot be mixed.*{cause}.*left as it is.*load_result"):
        run(checkpoint="job")
    assert Path("job").read_bytes() == before
    assert load_result("job")["X"].shape[1:] == (3,) and cli("show", "job").returncode == 0


@pytest.mark.filterwarnings("ignore:A difference")
def test_nor_are_they_merged():
    released("split")
    old = load_result("job")
    with pytest.raises(OptionError, match=r"differs in .*corrected"):
        sbmlssa.merge([old, CORRECTED["split"][0](first_run=7, runs=1, total_runs=8)])


def test_times_that_a_released_checkpoint_cannot_give_are_numbered(monkeypatch):
    monkeypatch.setattr("sbmlssa.results.salvage._times_with_digest", lambda *_: None)
    released("runs")
    with pytest.warns(ModelWarning, match="only numbers them"):
        assert load_result("job").time.tolist() == [0, 1, 2]


def with_tables(first, second):
    write("a.tfun", first), write("b.tfun", second)
    return load(write("m.net", net("1 0 1 f", functions="1 f() tfun('a.tfun')+2*tfun('b.tfun')")))


def test_different_models_never_share_a_hash_or_a_checkpoint():
    base = plain()
    first = simulate(base.with_values({"b": 0, "X": 0}), 1, runs=2, total_runs=4, seed=1)
    other = simulate(
        base.with_values({"b": 0, "X": 0}), 1, runs=2, first_run=2, total_runs=4, seed=1
    )
    models = [
        *(base.with_values({name: 5}) for name in ("B", "[B]", "X", "[X]")),
        *(base.starting_from(part, keep_values=False) for part in (first, other)),  # equal states
        with_tables("0 1\n1 2\n", "2 3\n"),
        with_tables("0 1\n", "1 2\n2 3\n"),
    ]
    hashes = {simulate(each, 1, runs=2).provenance.model_hash for each in models}
    points = sbmlssa.scan(base, {"b": [1, 2]}, 1)
    hashes |= {points.at(b=b).provenance.model_hash for b in (1, 2)}
    assert len(hashes) == len(models) + 2
    for number, (a, b) in enumerate(zip(models[::2], models[1::2], strict=True)):
        simulate(a, 1, runs=2, seed=1, checkpoint=f"job{number}")
        with pytest.raises(FileError, match="belongs to another job"):
            simulate(b, 1, runs=2, seed=1, checkpoint=f"job{number}")


def test_a_checkpoint_opens_as_the_runs_that_it_has():
    system = model(
        "-> X; b", species={"[X]": 0}, values={"b": 5}, size=2, events=[event("X > 1", X=0)]
    )
    part = simulate(system, 1, runs=6, first_run=3, total_runs=9, seed=1)
    options = {"times": [0.1, 0.77], "stop": "X > 9", "seed": 1}
    result = simulate(system.starting_from(part), checkpoint="job", **options)
    opened = load_result("job")
    assert same_numbers(opened, result) and opened.stats == result.stats
    assert opened.to_dataframe().equals(result.to_dataframe())
    assert np.array_equal(opened["[X]"], result["[X]"])
    assert same_numbers(*(simulate(system.starting_from(r), 1, seed=2) for r in (opened, result)))


TASKS = {
    "summarize": lambda system, **more: sbmlssa.summarize(
        system, 1, points=3, stop="X > 1e9", method="rssa", **more
    ),
    "srssa": lambda system, **more: sbmlssa.summarize(
        system, 1, points=3, method="srssa:batch=4", **more
    ),
    "stationary": lambda system, **more: sbmlssa.stationary(
        system, 1, bins=8, method="rssa", **more
    ),
    "sensitivities": lambda system, **more: sbmlssa.sensitivities(system, "d", 1, points=3, **more),
}


@pytest.mark.parametrize("workers", [1, 2])
@pytest.mark.parametrize("name", TASKS)
def test_sums_are_saved_run_by_run(name, workers, monkeypatch, simulated):
    """A copy of the checkpoint, taken while the job runs, is what a kill would leave."""
    write_record = checkpoint.Checkpoint.write

    def copying(self, record):
        write_record(self, record)
        if "tally" in record and not os.path.exists("killed") and load_result("job").runs > 20:
            shutil.copy("job", "killed")

    monkeypatch.setattr(checkpoint.Checkpoint, "write", copying)
    monkeypatch.setattr(checkpoint.Checkpoint, "is_due", lambda _: not os.path.exists("killed"))
    monkeypatch.setattr(ensemble.Ensemble, "piece_size", lambda *_: 120)  # all runs in one piece
    monkeypatch.setattr("sbmlssa.kernels.core.stepping.SLICE", 0)
    monkeypatch.setattr("sbmlssa.kernels.core.stepping._LEAST_WORK", 30)  # less than one run
    system, options = birth_death(30), {"runs": 118, "seed": 1, "workers": workers}
    whole = TASKS[name](system, checkpoint="job", **options)
    kept = load_result("killed").runs
    simulated.clear()
    resumed = TASKS[name](system, checkpoint="killed", **options)
    assert kept < 60 or workers == 2  # a second thread goes on while the first saves
    assert len(simulated) <= (120 - kept) * (5 if name == "sensitivities" else 1)
    assert resumed.to_dataframe().equals(whole.to_dataframe()) and resumed.stats == whole.stats


@pytest.mark.parametrize("name", ["summarize", "stationary"])
def test_a_failed_job_keeps_its_sums_and_an_executor_can_finish_it(name):
    system = birth_death().with_values({"b": [10] * 301 + [1e4] + [10] * 98})
    options = {"seed": 1}
    with pytest.raises(LimitError) as caught:
        TASKS[name](system, checkpoint="job", max_firings=9000, workers=1, **options)
    assert load_result("job").runs == caught.value.partial.runs == 301
    with ThreadPoolExecutor(2) as pool:
        resumed = TASKS[name](system, checkpoint="job", executor=pool, **options)
    assert resumed.to_dataframe().equals(TASKS[name](system, **options).to_dataframe())
