"""Counting and naming executions of events, and noticing when noise repeats them."""

import warnings
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from helpers import EXACT_METHODS, event, model, same_numbers, sbml

import sbmlssa
from sbmlssa import ModelWarning, simulate

SOME = pytest.mark.parametrize("method", ["direct", "rssa-factored", "vector"])


def hovering(*events, level=100, more=()):
    """X rises to `level`, and stays around it."""
    reactions = f"-> X; {level}", "X -> ; X", *more
    return model(*reactions, species={"X": 0, "Y": 0}, values={"n": 0, "on": 1}, events=events)


@pytest.mark.parametrize("method", EXACT_METHODS)
def test_every_execution_is_counted_and_chatter_warns(method):
    system = hovering(event("X > 100", n="n + 1"), event("time >= 1", Y=1))
    with pytest.warns(ModelWarning, match="trigger of 'E1' chatters"):
        result = simulate(system, 12, runs=13, record="n", method=method, seed=1)
    assert result.stats.events == {"E1": result["n"][:, -1].sum(), "E2": 13}
    assert list(result.stats.chatter) == ["E1"]
    assert result.stats.chatter["E1"] > result.stats.events["E1"] / 2


@SOME
@pytest.mark.parametrize(
    "system",
    [
        lambda: hovering(event("X > 5", n="n + 1"), level=5),
        lambda: hovering(event("X > 100", n="n + 1"), more=["-> Y; 1e5"]),
        lambda: hovering(event("X > 100", delay=0.5, n="n + 1")),
    ],
    ids=["few molecules", "among many other firings", "delayed"],
)
def test_chatter_is_found(system, method):
    with pytest.warns(ModelWarning, match="chatters"):
        simulate(system(), 12, runs=8, method=method, seed=2)


@SOME
@pytest.mark.parametrize(
    "events",
    [
        [event("X > 3", X=0, n="n + 1")],
        [event("sin(9*time) > 0", n="n + 1")],
        [event("X > 100", n=1)],
        [event("X > 95 && on > 0", n="n + 1", on=0), event("X < 20", on=1)],
    ],
    ids=["reset", "periodic", "changes nothing again", "the way out"],
)
def test_events_that_are_meant_to_repeat_do_not_warn(events, method):
    stats = simulate(hovering(*events), 12, runs=8, method=method, seed=3).stats
    assert stats.events["E1"] >= 8 and not stats.chatter


def test_a_gene_that_switches_on_is_no_chatter():
    parts = {"species": {"G": 0}, "values": {"n": 0}, "events": [event("G > 0", n="n + 1")]}
    stats = simulate(model("-> G; G < 1", "G -> ; G", **parts), 500, seed=4).stats
    assert stats.events["E1"] > 100 and not stats.chatter


def test_counts_survive_every_way_of_running():
    system = hovering(event("X > 100", n="n + 1"))
    options = {"t_end": 9, "seed": 5, "method": "rssa-cr", "stop": "X > 118"}
    with warnings.catch_warnings(), ThreadPoolExecutor(2) as pool:
        warnings.filterwarnings("ignore", ".*chatters")
        whole = simulate(system, runs=40, **options)
        parts = [simulate(system, runs=20, first_run=k, total_runs=40, **options) for k in (0, 20)]
        whole.save("out.csv")
        others = [
            sbmlssa.merge(parts),
            sbmlssa.load_result("out.csv"),
            sbmlssa.summarize(system, runs=40, **options),
            simulate(system, runs=40, executor=pool, **options),
            *(simulate(system, runs=40, checkpoint="job", **options) for _ in range(2)),
        ]
    assert list(whole.stats.events) == ["E1"] and whole.stats.chatter["E1"] > 0
    assert all(each.stats == whole.stats for each in others)


def test_the_rate_equations_count_events_too():
    system = hovering(event("X > 50", X=0))
    assert simulate(system, 7, method="ode").stats.events == {"E1": 10}  # one each ln 2


def test_the_firing_log_names_events():
    system = hovering(event("X > 50", X=0, on=0), event("on == 0", on=1))
    options = {"runs": 3, "seed": 6, "method": "rssa-factored"}
    result = simulate(system, 9, record_firings=True, **options)
    assert same_numbers(result, simulate(system, 9, **options))
    result.save("out.csv")
    log = sbmlssa.load_result("out.csv").firings
    resets = np.flatnonzero(log.event == "E1")
    assert len(resets) == result.stats.events["E1"] > 30
    assert (log["X"][resets - 1] == 51).all() and (log["X"][resets] == 0).all()
    assert (log.event[resets + 1] == "E2").all() and (
        log.time[resets + 1] == log.time[resets]
    ).all()
    assert (log.reaction != "").sum() == result.stats.firings
    assert list(log.to_dataframe()) == ["run", "time", "reaction", "event", "X", "Y"]


def test_a_long_cascade_fits_in_the_log():
    there = event("on > 0 && n < 45000", initial=False, on=0, n="n + 1")
    system = hovering(there, event("on == 0", on=1))
    log = simulate(system, 0.01, runs=4, record_firings=True, seed=7).firings
    assert [(log.event == name).sum() for name in ("E1", "E2")] == [180_000] * 2


def test_events_with_one_name_are_told_apart():
    text = sbml(species={"X": 0}, events=[event("time > 1", X=1), event("time > 9", X=2)])
    system = sbmlssa.load(text.replace('id="E1"', 'name="dose"').replace('id="E2"', 'name="dose"'))
    assert simulate(system, 2).stats.events == {"dose": 1, "dose (event 2)": 0}
