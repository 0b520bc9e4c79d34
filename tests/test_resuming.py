"""A run that is under way is saved, and goes on to the numbers of an unbroken one."""

import contextlib
import functools
import multiprocessing
import shutil
import subprocess
import time
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest
import seeded_jobs
from helpers import EXACT_METHODS, FORCED, GENERAL_METHODS, PROGRAM, cli, same_numbers
from small_chains import telegraph

import sbmlssa
from sbmlssa import FileError, ModelWarning, load_result, simulate
from sbmlssa.engine import checkpoint, scheduler
from sbmlssa.kernels.core import stepping
from sbmlssa.kernels.workspace import Workspace
from sbmlssa.results import checkpoint_file

pytestmark = pytest.mark.filterwarnings("ignore::sbmlssa.ModelWarning")
METHODS = [*EXACT_METHODS, "ode"]
crowded, dosed, enzyme, plentiful, population, queued, timed, wide = (
    functools.cache(getattr(seeded_jobs, name))
    for name in ("crowded", "dosed", "enzyme", "plentiful", "population", "queued", "timed", "wide")
)


class Killed(BaseException):
    pass


@pytest.fixture
def often(monkeypatch):
    """Steps of a few hundred trials, each followed by a save."""
    monkeypatch.setattr(stepping, "SLICE", 0)
    monkeypatch.setattr(stepping, "_FIRST_WORK", 300)
    monkeypatch.setattr(stepping, "_LEAST_WORK", 300)
    monkeypatch.setattr(checkpoint.Checkpoint, "is_due", lambda _: True)
    monkeypatch.setattr("os.fsync", lambda _: None)


def under_way(path="job"):
    """By the first run of each batch that the file holds: the times of its runs, summed."""
    records = [record for record, _ in checkpoint_file.records(Path(path))]
    return {
        record["under_way"]: sum(run["t"] for run in record["state"][0])
        for record in records[1:]
        if checkpoint_file.is_under_way(record)
    }


def in_several_lives(job, monkeypatch, saves=2, lives=lambda life: {}):
    """Kill it after so many saves, four times, and then let it finish.

    Return its result, and what was under way at each kill.
    """
    save, count, states = scheduler._Scheduler.save, 0, []

    def dying(self, block=None, last=False):
        nonlocal count
        if self._checkpoint is None:  # a pilot
            return
        if count < saves:
            save(self, block, last)
        count += 1
        if count == saves and not last:
            raise Killed

    with monkeypatch.context() as patch:
        patch.setattr(scheduler._Scheduler, "save", dying)
        for life in range(4):
            count = 0
            with contextlib.suppress(Killed):
                job(checkpoint="job", **lives(life))
            states.append(under_way())
    assert any(states), "It was never killed with a run under way."
    monkeypatch.setattr(checkpoint.Checkpoint, "is_due", lambda _: False)
    return job(checkpoint="job", **lives(4)), states


def assert_same(resumed, unbroken):
    assert resumed.to_dataframe().equals(unbroken.to_dataframe())
    assert resumed.stats == unbroken.stats


@pytest.mark.parametrize("system", [enzyme, dosed, queued, wide, timed, crowded])
@pytest.mark.parametrize("method", METHODS)
def test_one_run_survives_any_number_of_kills(method, system, often, monkeypatch):
    t_end = 2 if system is crowded else 20 if method == "ode" else 150

    def job(**more):
        return simulate(system(), t_end, points=301, method=method, seed=1, **more)

    resumed, states = in_several_lives(job, monkeypatch)
    unbroken, reached = job(), [each[0] for each in states if each and each[0] != t_end]
    if method == FORCED:  # a life may go by in steps for which no box is small enough
        reached = list(dict.fromkeys(reached))
    assert len(reached) >= 2 and reached == sorted(set(reached)), "It starts from 0 each time."
    assert_same(resumed, unbroken)
    assert resumed.final_state.keys() == unbroken.final_state.keys()
    assert all(np.array_equal(resumed.final_state[n], v) for n, v in unbroken.final_state.items())


@pytest.mark.parametrize("method", [*GENERAL_METHODS, "hybrid", "ode"])
def test_a_run_keeps_what_its_delays_have_under_way(method, often, monkeypatch):
    """Both its past and its pending completions outgrow their first room on the way."""
    reactions = {"make": "-> geometric(3) M; 900/(1 + delay(M, 1)/2000)", "lose": "M -> ; M"}
    built = sbmlssa.build(reactions, {"M": 0}).with_delay("make", 3)

    def job(**more):
        return simulate(built, 40 if method == "ode" else 6, method=method, seed=1, **more)

    resumed, _ = in_several_lives(job, monkeypatch, saves=2 if method == "ode" else 60)
    unbroken = job()
    assert_same(resumed, unbroken)
    later = (
        simulate(built.starting_from(each), 4, method=method, seed=1)
        for each in (resumed, unbroken)
    )
    assert same_numbers(*later)


@functools.cache
def continued():
    first = simulate(dosed().with_values({"d": np.linspace(0.5, 2, 6)}), 2, seed=1)
    return dosed().starting_from(first, keep_values=True)


TASKS = {
    "per-run values": lambda **o: simulate(enzyme().with_values({"k": range(9, 16)}), 9, **o),
    "continued": lambda **o: simulate(continued(), 12, **o),
    "stop": lambda **o: simulate(dosed(), 12, runs=7, stop="X > 75", **o),
    "scan": lambda **o: sbmlssa.scan(queued(), {"Y": [0, 5]}, 9, runs=3, **o),
    "part": lambda **o: simulate(enzyme(), 9, runs=3, first_run=3, total_runs=8, **o),
    "summary": lambda **o: sbmlssa.summarize(queued(), 9, runs=7, stop="Z > 25", **o),
}


@pytest.mark.parametrize("task", TASKS)
@pytest.mark.parametrize("method", ["vector", "rssa-factored", "srssa:batch=4", "ode"])
def test_so_do_ensembles_with_other_workers_each_time(method, task, often, monkeypatch):
    def job(**more):
        return TASKS[task](method=method, seed=2, **more)

    resumed, _ = in_several_lives(job, monkeypatch, 2, lambda life: {"workers": 1 + life % 3})
    assert_same(resumed, job())


OTHERS = {
    "pairs": lambda **o: simulate(dosed(), 12, runs=4, method="rssa", antithetic=True, **o),
    "direct pairs": lambda **o: simulate(timed(), 20, runs=4, antithetic=True, **o),
    "sensitivities": lambda **o: sbmlssa.sensitivities(dosed(), "d", 9, runs=3, **o),
    "leaps": lambda **o: simulate(plentiful(), 2, points=5, method="hybrid", **o),
    "leaps with averages": lambda **o: simulate(
        seeded_jobs.activated(), 30, points=9, method="hybrid", **o
    ),
    "leaps from lanes": lambda **o: sbmlssa.summarize(
        dosed().with_values({"b": 1e6}), 1, points=3, runs=9, method="hybrid", **o
    ),
    "batches": lambda **o: simulate(population(), 0.4, runs=2, **o),
    "batches from lanes": lambda **o: simulate(population(), 0.4, runs=9, method="vector", **o),
    "precision": lambda **o: simulate(dosed(), 1, precision=0.02, method="rssa", points=2, **o),
    **{
        f"stationary {method}": lambda method=method, **o: sbmlssa.stationary(
            telegraph(kon=3, koff=3), 60, runs=2, method=method, **o
        )
        for method in [*GENERAL_METHODS[:2], "rssa-factored", "srssa:batch=3"]
    },
}


@pytest.mark.parametrize("task", OTHERS)
def test_and_every_other_task(task, often, monkeypatch):
    monkeypatch.setattr("sbmlssa.tasks.occupancy._CELLS", 400)
    resumed, _ = in_several_lives(lambda **o: OTHERS[task](seed=3, **o), monkeypatch)
    assert_same(resumed, OTHERS[task](seed=3))


def test_lanes_resume_on_a_cpu_of_another_width(often, monkeypatch):
    def job(**more):
        return simulate(enzyme(), 9, runs=21, method="vector", seed=4, workers=1, **more)

    def on_another_cpu(life):
        monkeypatch.setattr("sbmlssa.native.jit.Target.vector_width", (8, 1, 4, 2)[life % 4])
        return {}

    resumed, _ = in_several_lives(job, monkeypatch, 4, on_another_cpu)
    assert_same(resumed, job())


@pytest.mark.parametrize("task", ["scan", "summary", "continued"])
@pytest.mark.parametrize("method", ["vector", "rssa-factored", "srssa:batch=4", "ode"])
def test_an_executor_hands_back_runs_that_are_under_way(method, task, often, monkeypatch):
    monkeypatch.setattr(scheduler, "_TURN", 0)
    restored, restore = [], Workspace.restore
    monkeypatch.setattr(Workspace, "restore", lambda *args: restored.append(restore(*args)))

    def job(**more):
        return TASKS[task](method=method, seed=5, **more)

    with ThreadPoolExecutor(2) as pool:
        resumed, _ = in_several_lives(
            job, monkeypatch, 3, lambda life: {} if life % 3 == 2 else {"executor": pool}
        )
    assert restored
    assert_same(resumed, job())


def test_so_do_processes_for_a_stationary_run(monkeypatch):
    monkeypatch.setattr(scheduler, "_TURN", 0.01)
    monkeypatch.setattr(checkpoint.Checkpoint, "is_due", lambda _: True)
    monkeypatch.setattr(checkpoint_file.Journal, "flush", lambda *_, **__: None)
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        there = sbmlssa.stationary(enzyme(), 3000, seed=6, checkpoint="job", executor=pool)
    assert 0 < under_way()[0] <= 3000
    assert_same(there, sbmlssa.stationary(enzyme(), 3000, seed=6))


def test_a_process_that_is_killed_loses_only_seconds():
    """The run takes some seconds. Its second life must start from where the first was saved."""
    job = ["simulate", "gene_expression", "--t-end", "6000", "--seed", "7", "--method", "direct"]
    process = subprocess.Popen([*PROGRAM, *job, "--checkpoint", "job"], stdout=subprocess.PIPE)
    while not (Path("job").exists() and under_way()):
        assert process.poll() is None, "The run was too short to be killed."
        time.sleep(0.05)
    process.kill()
    process.communicate()
    shares = []
    options = {"t_end": 6000, "method": "direct"}
    reached = under_way()[0] / 6000
    resumed = simulate("gene_expression", checkpoint="job", progress=shares.append, **options)
    assert 0 < reached <= shares[0]
    assert same_numbers(resumed, simulate("gene_expression", seed=7, **options))
    assert cli("show", "job").returncode == 0


def long_run(**more):
    return simulate(enzyme(), 300, method="rssa", seed=8, **more)


@pytest.fixture
def begun(often, monkeypatch):
    def interrupt(share):
        if share > 0.3:
            raise KeyboardInterrupt

    monkeypatch.setattr("sbmlssa.engine.progress._PERIOD", 0)
    with pytest.raises(sbmlssa.Interrupted):
        long_run(checkpoint="job", progress=interrupt)
    monkeypatch.setattr(checkpoint.Checkpoint, "is_due", lambda _: False)


def test_the_file_does_not_grow_with_the_saves(often, monkeypatch):
    monkeypatch.setattr(checkpoint_file, "_SLACK", 0)
    monkeypatch.setattr("sbmlssa.engine.progress._PERIOD", 0)
    sizes = []
    long_run(checkpoint="job", progress=lambda _: sizes.append(Path("job").stat().st_size))
    assert len(sizes) > 100 and max(sizes) < 30_000 and not under_way()


def test_a_torn_save_leaves_the_one_before(begun):
    whole = Path("job").read_bytes()
    Path("job").write_bytes(whole + whole[-2000:-100])
    assert 80 < under_way()[0] < 100
    with pytest.raises(FileError, match="no finished run yet"):
        load_result("job")
    assert_same(long_run(checkpoint="job"), long_run())
    assert same_numbers(load_result("job"), long_run())


@pytest.mark.filterwarnings("error::sbmlssa.ModelWarning")
@pytest.mark.filterwarnings("ignore:A missing reactant", "ignore:The law of")
def test_other_kernels_start_an_unfinished_run_again(begun, monkeypatch):
    monkeypatch.setattr(scheduler, "kernels_mark", lambda: "9.9.9")
    with pytest.warns(ModelWarning, match="Another version.*start again"):
        assert_same(long_run(checkpoint="job"), long_run())


def test_a_state_that_does_not_fit_is_refused(begun):
    header, *_, state = (record for record, _ in checkpoint_file.records(Path("job")))
    state["state"][0][0]["x"] = np.zeros(3)
    checkpoint_file.Journal(Path("job")).start(header, [state])
    shutil.copy("job", "before")
    with pytest.raises(FileError, match="state of run 0 is damaged: x has another size"):
        long_run(checkpoint="job")
    assert Path("job").read_bytes() == Path("before").read_bytes()
