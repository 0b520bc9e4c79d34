"""Runs that go on from where others ended."""

import math
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from helpers import (
    EXACT_METHODS,
    assert_distributed,
    birth_death,
    cli,
    event,
    model,
    same_numbers,
    sbml,
    write,
)
from scipy import stats

import sbmlssa
from sbmlssa import ModelWarning, OptionError, load_result, merge, scan, sensitivities, simulate

CUTS = (0, 10), (10, 30), (30, 44)


def in_parts(system, cuts=CUTS, total=44, **options):
    return [
        simulate(system, 1, first_run=a, runs=b - a, total_runs=total, **options) for a, b in cuts
    ]


@pytest.mark.parametrize(
    "options",
    [
        *({"method": method} for method in ["auto", *EXACT_METHODS]),
        *({"method": method, "antithetic": True} for method in ("direct", "rssa")),
    ],
    ids=str,
)
def test_continued_parts_are_the_runs_of_the_continued_whole(options):
    events = [event("X > 8", X="poisson(2, 0, 8)")]
    system = model("-> X; 20", "X -> ; X", species={"X": 0}, events=events)
    options = options | {"seed": 1, "points": 3}
    whole, parts = simulate(system, 1, runs=44, **options), in_parts(system, **options)
    for _ in range(2):
        whole = simulate(system.starting_from(whole), 1, **options)
        parts = [simulate(system.starting_from(part), 1, **options) for part in parts]
        assert parts[1].run_numbers.tolist() == list(range(10, 30))
        assert same_numbers(merge(parts), whole) and merge(parts).stats == whole.stats
    assert len({each.provenance.model_hash for each in (whole, *parts)}) == 4
    after_merging = simulate(system.starting_from(merge(parts)), 1, **options)
    assert same_numbers(after_merging, simulate(system.starting_from(whole), 1, **options))


def test_parts_of_one_run_and_values_for_the_whole():
    rates = np.linspace(5, 50, 6)
    cells = birth_death().with_values({"b": rates})

    def second(first, **options):
        later = cells.starting_from(first).with_values({"d": rates / 9})
        return simulate(later, 1, seed=2, record_firings=True, **options)

    whole = second(simulate(cells, 1, seed=2))
    firsts = in_parts(cells, [(0, 1), (1, 2), (2, 6)], 6, seed=2)
    firsts[2].save("part.csv")
    parts = [
        second(firsts[0]),
        second(firsts[1], first_run=1, runs=1, total_runs=6),
        second(load_result("part.csv"), first_run=2, runs=1, total_runs=6),
        second(firsts[2], first_run=1, runs=3, total_runs=4),
    ]
    assert same_numbers(merge(parts), whole)
    assert merge(parts).firings.to_dataframe().equals(whole.firings.to_dataframe())
    with pytest.raises(OptionError, match="continues runs 2 to 5"):
        second(firsts[2], first_run=0, runs=4, total_runs=6)


def test_every_task_continues_a_part_as_it_would_the_whole():
    system, options = birth_death(), {"t_end": 1, "points": 2, "seed": 3}
    whole = system.starting_from(simulate(system, 1, runs=44, seed=3))
    parts = [system.starting_from(each) for each in in_parts(system, seed=3)]
    for common in (False, True):
        every, some = (
            scan(m, {"b": [1, 9]}, common_numbers=common, **options) for m in (whole, parts[1])
        )
        assert np.array_equal(every["X"][:, 10:30], some["X"])
        every, some = (system.starting_from(s.at(b=9), keep_values=True) for s in (every, some))
        assert np.array_equal(
            simulate(every, **options)["X"][10:30], simulate(some, **options)["X"]
        )
    with ThreadPoolExecutor(2) as pool:
        tasks = (
            lambda m: sbmlssa.summarize(m, executor=pool, **options).mean["X"][-1],
            lambda m: sensitivities(m, "b", **options).derivative["X"]["b"][-1],
            lambda m: sbmlssa.stationary(m, 1, seed=3).mean["X"],
        )
        for task in tasks:
            assert np.average(list(map(task, parts)), weights=[10, 20, 14]) == pytest.approx(
                task(whole)
            )


def test_a_part_that_cuts_a_batch_says_that_it_differs():
    (part,) = in_parts(birth_death(), [(3, 20)], method="srssa", seed=4)
    with pytest.warns(ModelWarning, match="cuts through such a batch"):
        simulate(birth_death().starting_from(part), 1, method="srssa")


def test_parts_of_different_first_phases_do_not_merge():
    system = birth_death()
    firsts = (
        simulate(system, t, first_run=k, runs=2, total_runs=4, seed=5) for t, k in ((1, 0), (2, 2))
    )
    with pytest.raises(OptionError, match="differs in model"):
        merge([simulate(system.starting_from(each), 1, seed=5) for each in firsts])


def gains(system, first, **options):
    later = system.starting_from(first, keep_values=False)
    return np.diff(simulate(later, 1, points=2, seed=6, **options)["X"])[:, 0]


def test_a_scan_of_a_first_part_is_kept_apart_from_released_runs():
    system = birth_death()
    later = system.starting_from(simulate(system, 1, runs=4, total_runs=8, seed=1))
    assert "corrected" not in simulate(later, 1, seed=1).provenance.options
    found = scan(later, {"b": [1, 9]}, 1, seed=1)
    assert list(found.provenance.options["corrected"]) == ["shared-noise"]


def test_points_of_a_scan_go_on_with_numbers_of_their_own_unless_they_shared_them():
    """Two Poisson counts of mean 10 agree 9% of the time; 15% of 2,000 is 9 deviations away."""
    system = birth_death(10, 0)
    for common in (False, True):
        scan(system, {"X": [0, 5]}, 1, runs=2000, seed=6, common_numbers=common).save("scan.csv")
        a, b = (gains(system, load_result("scan.csv").at(X=x)) for x in (0, 5))
        assert np.mean(a == b) == 1 if common else np.mean(a == b) < 0.15
        assert_distributed(b, stats.poisson(10).cdf)


def test_many_runs_from_each_of_two_single_runs_are_independent():
    system = birth_death(10, 0)
    a, b = (gains(system, one, runs=2000) for one in in_parts(system, [(0, 1), (1, 2)], 2, seed=6))
    assert np.mean(a == b) < 0.15 and np.mean(a[1:] == b[:-1]) < 0.15


def test_many_runs_from_one_are_an_ensemble_of_their_own():
    system, options = birth_death(), {"t_end": 1, "runs": 5, "seed": 6, "method": "direct"}
    a, b = map(system.starting_from, in_parts(system, [(0, 1), (1, 2)], 2, seed=6))
    halves = [simulate(b, first_run=k, **options) for k in (0, 5)]
    assert same_numbers(merge(halves), simulate(b, **options | {"runs": 10}))
    with pytest.raises(OptionError, match="differs in model"):
        merge([simulate(a, **options), halves[1]])


def test_runs_that_continue_mirrored_pairs_are_still_pairs():
    system = birth_death(100, 0)
    later = system.starting_from(simulate(system, 1, runs=400, antithetic=True, seed=7))
    result = simulate(later, 0.01, seed=7)
    exact = stats.sem(result["X"][:, -1].reshape(-1, 2).mean(axis=1))
    for summary in (result.summary(), sbmlssa.summarize(later, 0.01, seed=7)):
        assert summary.sem["X"][-1] == pytest.approx(exact)


GROWING = {
    "by an event": {"events": [event("time > 1", cell=4)]},
    "by a rate rule": {"rates": {"cell": "piecewise(3, time < 1, 0)"}},
    "by a rule": {"rules": {"cell": "mass"}, "events": [event("time > 1", mass=4)]},
}


def growing(how, rates=None):
    parts = GROWING[how] | {"rates": GROWING[how].get("rates", {}) | (rates or {})}
    return model("X -> ; 0*X", species={"[X]": 100, "$[B]": 2}, values={"mass": 1}, **parts)


@pytest.mark.parametrize("how", GROWING)
def test_a_concentration_is_set_in_the_compartment_as_it_now_is(how):
    system = growing(how)
    later = system.starting_from(simulate(system, 2))
    changed = later.with_values({"[X]": 10, "[B]": 3})
    result = simulate(changed, 0.5)
    assert [result[name][0, 0] for name in ("X", "[X]", "B")] == pytest.approx([40, 10, 12])
    assert dict(changed.species) == pytest.approx({"X": 40, "B": 12})
    assert scan(later, {"[X]": [1, 2]}, 0.5)["X"][:, 0, 0].tolist() == [4, 8]
    slope = sensitivities(later, {"[X]": 1}, 0.5, runs=4).derivative["X"]["[X]"][0]
    assert slope == pytest.approx(4)
    for third in (changed.starting_from(result), system.starting_from(result, keep_values=True)):
        again = simulate(third, 0.1)
        assert again["B"][0, 0] == pytest.approx(12)
        assert system.starting_from(again, keep_values=True).species["B"] == pytest.approx(12)


def test_a_count_under_a_rate_rule_is_set_in_the_compartment_as_it_now_is():
    system = growing("by an event", {"B": "0"})
    later = system.starting_from(simulate(system, 2)).with_values({"B": 20})
    assert simulate(later, 0.5)["[B]"][0, 0] == pytest.approx(5)


def test_a_size_that_follows_the_clock_is_known_to_start_again():
    system = model("X -> ; X", species={"[X]": 9}, rules={"cell": "1 + time"})
    with pytest.warns(ModelWarning, match="size of 'cell' is a function of time"):
        simulate(system.starting_from(simulate(system, 2)), 1)


def test_what_was_set_before_keeps_its_meaning():
    system = growing("by an event").with_values({"[B]": 3})
    before = system.starting_from(simulate(system, 2, seed=8))
    after = before.with_values({"[B]": 3})
    assert (before.species["B"], after.species["B"]) == (3, 12)
    assert len({simulate(each, 1).provenance.model_hash for each in (before, after)}) == 2


def test_a_species_under_a_rule_follows_what_was_carried():
    system = model("-> X; 9", species={"X": 0, "twice": 0}, rules={"twice": "2*X"})
    first = simulate(system, 5, seed=9)
    assert system.starting_from(first).species["twice"] == first["twice"][0, -1] > 0


def mean_at_end(system):
    return simulate(system, 1, method="ode")["X"][:, -1].mean()


@pytest.mark.parametrize(
    "first",
    [
        lambda m: simulate(m.with_values({"b": 50}), 1, method="ode"),
        lambda m: simulate(m.with_values({"b": [40, 60]}), 1, method="ode"),
        lambda m: scan(m, {"b": [5, 50]}, 1, method="ode").at(b=50),
    ],
    ids=["set", "by run", "scanned"],
)
def test_the_values_of_the_first_phase_are_dropped_aloud_or_kept(first):
    system = birth_death(1, 0)
    earlier = first(system)
    with pytest.warns(ModelWarning, match="had 'b.*keep_values=True"):
        assert mean_at_end(system.starting_from(earlier)) == pytest.approx(51)
    with pytest.warns(ModelWarning, match="had 'b"):
        sensitivities(system.starting_from(earlier), {"b": 50}, 1, seed=1)
    assert mean_at_end(system.starting_from(earlier, keep_values=False)) == pytest.approx(51)
    assert mean_at_end(system.starting_from(earlier, keep_values=True)) == pytest.approx(100)
    assert mean_at_end(system.starting_from(earlier).with_values({"b": 7})) == pytest.approx(57)


def test_values_that_have_done_their_work_are_not_missed():
    system = model("X -> ; X", species={"X": 0}, values={"n": 5}, starts={"X": "n"})
    for values in ({"n": 30}, {"X": 30}, {"X": 30, "cell": 1}):
        later = system.starting_from(simulate(system.with_values(values), 1, method="ode"))
        assert mean_at_end(later) == pytest.approx(30 / math.e**2)
    with pytest.warns(ModelWarning, match="Setting 'n' changes nothing"):
        mean_at_end(later.with_values({"n": 99}))


def test_a_job_array_on_the_command_line():
    path = write("m.xml", sbml("-> X; b", species={"X": 0}, values={"b": 1}))
    write("cells.csv", "b\n10\n20\n30\n40\n")
    common = "simulate", path, "--t-end", 1, "--seed", 1
    for name, part in (("a", (0, 3)), ("b", (3, 1)), ("all", (0, 4))):
        share = "--first-run", part[0], "--runs", part[1], "--total-runs", 4
        cli(*common, *share, "--per-run", "cells.csv", "-o", f"{name}1.csv")
        done = cli(*common, *share, "--start-from", f"{name}1.csv", "-o", f"{name}2.csv")
        assert done.returncode == 0 and "warning" not in done.stderr, done.stderr
    assert same_numbers(merge(["a2.csv", "b2.csv"]), load_result("all2.csv"))


def test_a_wash_out_on_the_command_line():
    path = write("m.xml", sbml("-> X; b", species={"X": 0}, values={"b": 1}))
    common = "simulate", path, "--t-end", 1, "--method", "ode"
    cli(*common, "--set", "b=50", "-o", "first.csv")
    for flags, expected in (((), 100), (("--drop-values",), 51)):
        done = cli(*common, "--start-from", "first.csv", *flags, "-o", f"{expected}.csv")
        assert done.returncode == 0 and "warning" not in done.stderr, done.stderr
        assert load_result(f"{expected}.csv")["X"][0, -1] == pytest.approx(expected)
    assert "needs --start-from" in cli(*common, "--drop-values").stderr
