import multiprocessing
import os
import pickle
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import numpy as np
import psutil
import pytest
from distributed import Client, LocalCluster
from helpers import birth_death, cli, event, model, same_numbers

import sbmlssa
from sbmlssa import load_result, scan, simulate
from sbmlssa.engine import executors


@pytest.fixture(scope="module")
def client(tmp_path_factory):
    folder = tmp_path_factory.mktemp("dask")
    options = {
        "n_workers": 2,
        "threads_per_worker": 1,
        "dashboard_address": None,
        "host": "127.0.0.1",
    }
    with LocalCluster(local_directory=folder, **options) as cluster, Client(cluster) as connected:
        yield connected


def test_a_cluster_gives_the_local_numbers(client):
    system = model(
        "-> X; b/(1 + X)",
        species={"X": 0},
        values={"b": 50},
        events=[event("X > 9", X="poisson(2)")],
    )
    options = {"runs": 200, "seed": 1}
    assert same_numbers(
        simulate(system, 3, executor=client, **options), simulate(system, 3, **options)
    )
    there, here = (scan(system, {"b": [5, 50]}, 3, executor=e, **options) for e in (client, None))
    assert same_numbers(there, here)
    for reduce in (sbmlssa.summarize, sbmlssa.stationary):
        there, here = (reduce(system, 3, executor=e, **options) for e in (client, None))
        assert there.to_dataframe().equals(here.to_dataframe())
    there, here = (
        sbmlssa.sensitivities(system, "b", 3, executor=e, **options) for e in (client, None)
    )
    assert there.to_dataframe().equals(here.to_dataframe())


def test_the_command_line_reaches_a_scheduler(client):
    done = cli(
        "simulate",
        "cycle",
        "--t-end",
        9,
        "--runs",
        99,
        "--seed",
        2,
        "--scheduler",
        client.scheduler.address,
        "-o",
        "a.csv",
    )
    assert done.returncode == 0, done.stderr
    assert same_numbers(load_result("a.csv"), simulate("cycle", 9, runs=99, seed=2))


def test_a_worker_that_is_killed_midway_loses_nothing(client):
    victims = list(client.run(os.getpid).values())[:1]

    def kill_one(share):
        if 0 < share < 1 and victims:
            psutil.Process(victims.pop()).kill()

    options = {"runs": 128, "seed": 3, "method": "rssa"}
    spread = simulate(birth_death(2e5), 2, executor=client, progress=kill_one, **options)
    assert not victims
    assert same_numbers(spread, simulate(birth_death(2e5), 2, **options))


def test_a_worker_may_die_just_after_its_result_has_arrived(client, monkeypatch):
    gather = client._gather

    async def gather_and_lose(futures, **options):
        results = await gather(futures, **options)
        for future in futures:
            future._state.lose()  # what Dask does on the news that a result's worker is gone
        return results

    monkeypatch.setattr(client, "_gather", gather_and_lose)
    options = {"runs": 16, "seed": 3, "method": "rssa"}
    spread = simulate(birth_death(), 2, executor=client, **options)
    assert same_numbers(spread, simulate(birth_death(), 2, **options))


def test_an_error_on_a_worker_arrives_with_the_finished_runs(client):
    system = birth_death().with_values({"b": np.append(np.full(299, 1.0), 1e6)})
    with pytest.raises(sbmlssa.LimitError, match="of run 299 with seed 4") as caught:
        simulate(system, 1, seed=4, method="rssa", max_firings=1000, executor=client)
    assert caught.value.partial.runs >= 2


def _in_a_child(seed):
    return simulate("gene_expression_hill", 1, runs=8, seed=seed)


def test_threads_and_spawned_processes():
    expected = [_in_a_child(seed) for seed in range(4)]
    shared = sbmlssa.load("gene_expression_hill")
    with ThreadPoolExecutor(8) as pool:
        found = pool.map(lambda i: simulate(shared, 1, runs=8, seed=i % 4), range(32))
        assert all(map(same_numbers, found, expected * 8))
    with ProcessPoolExecutor(2, multiprocessing.get_context("spawn")) as pool:
        assert all(map(same_numbers, pool.map(_in_a_child, range(4)), expected))
        assert same_numbers(simulate(shared, 1, runs=8, seed=0, executor=pool), expected[0])


class Weighing:
    """An executor that adds up the bytes of all that it is asked to send."""

    def __init__(self, pool):
        self.pool, self.sizes = pool, []

    def submit(self, *call):
        self.sizes.append(len(pickle.dumps(call)))
        return self.pool.submit(*call)


def many_cells():
    return birth_death().with_values({"b": np.linspace(1, 900, 20_000)})


@pytest.mark.parametrize("task", [simulate, sbmlssa.summarize])
def test_a_worker_gets_the_job_once(task):
    options = {"t_end": 1, "points": 2, "seed": 5}
    with ProcessPoolExecutor(2, multiprocessing.get_context("spawn")) as pool:
        executor = Weighing(pool)
        there = task(many_cells(), executor=executor, **options)
    assert there.to_dataframe().equals(task(many_cells(), **options).to_dataframe())
    assert len(executor.sizes) > 128 and 1 <= sum(size > 2000 for size in executor.sizes) <= 12


def test_workers_that_forget_the_job_still_do_it():
    class Forgetful(ThreadPoolExecutor):
        def submit(self, function, *arguments):
            return super().submit(lambda: executors._jobs.clear() or function(*arguments))

    with Forgetful(1) as pool:
        there = simulate("cycle", 9, runs=20, seed=6, method="direct", executor=pool)
    assert same_numbers(there, simulate("cycle", 9, runs=20, seed=6, method="direct"))


def test_a_cluster_gets_the_job_once_and_shares_the_work(client, monkeypatch):
    sizes, submit = [], client.submit

    def weighing(function, *arguments, **options):
        sizes.extend(len(each) for each in arguments if isinstance(each, bytes))
        return submit(function, *arguments, **options)

    def jobs_held():
        from sbmlssa.engine import executors

        return set(executors._jobs)

    monkeypatch.setattr(client, "submit", weighing)
    client.wait_for_workers(2)
    before = client.run(jobs_held)
    simulate(many_cells(), 1, points=2, seed=7, executor=client)
    assert len(sizes) == 1
    assert all(held - before[worker] for worker, held in client.run(jobs_held).items())


def _become(place):
    (sbmlssa.version if place == "inside" else sbmlssa).__version__ = "0.0.9"


@pytest.mark.parametrize("place", ["when asked", "inside"])
def test_a_worker_of_another_version_is_refused(place):
    with (
        ProcessPoolExecutor(1, multiprocessing.get_context("spawn"), _become, (place,)) as pool,
        pytest.raises(sbmlssa.Error, match=r"has sbmlssa 0\.0\.9, and this job is from"),
    ):
        simulate("cycle", 1, runs=4, executor=pool)


def test_an_executor_that_was_shut_down_is_an_error_of_ours():
    with ThreadPoolExecutor(1) as pool:
        pass
    with pytest.raises(sbmlssa.Error, match="workers are alive"):
        simulate("cycle", 1, executor=pool)
