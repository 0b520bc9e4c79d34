"""What the hybrid method promises besides its moments, alone and with every other feature."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import seeded_jobs
from helpers import cli, event, model, same_numbers, sbml, write
from hypothesis import given, settings
from hypothesis import strategies as st
from seeded_jobs import plentiful

import sbmlssa
from sbmlssa import LimitError, ModelWarning, OptionError, UnsupportedError, simulate

quiet = pytest.mark.filterwarnings("ignore::sbmlssa.ModelWarning")


def hybrid(system, t_end, **options):
    return simulate(system, t_end, method="hybrid", **{"seed": 1} | options)


@quiet
@pytest.mark.parametrize("runs", [1, 40])
@pytest.mark.parametrize("name", ["enzyme", "queued", "timed"])
def test_where_nothing_can_leap_it_is_the_exact_method(name, runs):
    system = getattr(seeded_jobs, name)()
    result = hybrid(system, 60, runs=runs)
    assert result.stats.leaps == result.stats.approximated == 0
    assert same_numbers(result, simulate(system, 60, runs=runs, seed=1))


ENZYME = model(
    "E + S -> C; on*E*S",
    "C -> E + S; off*C",
    "C -> E + P; 100*C",
    "2 P -> D; 1e-3*P*(P - 1)",
    "D -> 2 P; off*D",
    species={"E": 1, "S": 1, "C": 0, "P": 0, "D": 0},
    values={"on": 1, "off": 1},
)


@quiet
@settings(max_examples=40)
@given(st.floats(0, 7), st.floats(2, 13), st.floats(-6, 1), st.floats(0, 6))
def test_counts_are_whole_never_negative_and_conserved(enzymes, substrate, on, off):
    enzymes, substrate = round(10**enzymes), round(10**substrate)
    values = {"E": enzymes, "S": substrate, "on": 10**on, "off": 10**off}
    result = hybrid(ENZYME.with_values(values), 10, points=8, runs=2)
    e, s, c, p, d = counts = np.array([result[name] for name in "ESCPD"])
    assert (counts >= 0).all() and (counts == np.rint(counts)).all()
    assert (e + c == enzymes).all() and (s + c + p + 2 * d == substrate).all()


def test_a_result_says_that_it_is_approximate_wherever_it_goes():
    result = hybrid(plentiful(), 5, runs=6)
    found = result.stats
    assert not found.exact and simulate(seeded_jobs.dosed(), 1).stats.exact
    assert found.leapt > 0 and found.averaged > 0 and 0.99 < found.approximated < 1
    assert "approximate" in repr(result) and "approximate" in repr(result.summary())
    result.save("runs.nc")
    assert sbmlssa.load_result("runs.nc").stats == found
    parts = [hybrid(plentiful(), 5, runs=3, first_run=k, total_runs=6) for k in (0, 3)]
    assert same_numbers(sbmlssa.merge(parts), result) and sbmlssa.merge(parts).stats == found


def test_firings_are_counted_beyond_64_bits():
    system = model("A -> B; 1e9*A", "B -> A; 1e9*B", species={"A": 1e12, "B": 0})
    assert hybrid(system, 10, runs=3).stats.firings == pytest.approx(3e22, rel=1e-6)


@quiet
def test_workers_and_executors_change_no_number():
    alone = hybrid(plentiful(), 5, runs=24, workers=1)
    assert same_numbers(alone, hybrid(plentiful(), 5, runs=24, workers=3))
    with ThreadPoolExecutor(2) as pool:
        assert same_numbers(alone, hybrid(plentiful(), 5, runs=24, executor=pool))
    summary = sbmlssa.summarize(plentiful(), 5, runs=24, method="hybrid", seed=1)
    assert summary.stats == alone.stats
    assert summary.mean["P"] == pytest.approx(alone["P"].mean(axis=0))


def test_scans_per_run_values_and_continued_runs_each_get_their_own_partition():
    system = model("-> X; k", "X -> ; X", species={"X": 0}, values={"k": 1})
    rates = np.array([0, 1e5, 1e8, 1e12])
    mean, margin = -rates * np.expm1(-2), 6 * np.sqrt(rates) + 1e-4 * rates
    scanned = sbmlssa.scan(system, {"k": rates}, 2, method="hybrid", seed=1)
    first = hybrid(system.with_values({"k": rates}), 1)
    second = hybrid(system.starting_from(first, keep_values=True), 1)
    assert np.array_equal(second["X"][:, 0], first["X"][:, -1])
    for ends in (scanned["X"][:, 0, -1], second["X"][:, -1]):
        assert (np.abs(ends - mean) <= margin).all()  # each fails with probability 2e-9


def test_precision_adds_runs():
    result = hybrid(plentiful(), 5, precision=0.05, record="P", points=2)
    assert result.provenance.options["precision_reached"] == "yes" and result.stats.leaps


def test_a_rate_that_switches_at_a_threshold_holds_the_count_there():
    system = model("-> X; piecewise(2e8, X < 1e7, 0)", "X -> ; X", species={"X": 0})
    assert hybrid(system, 10, runs=4)["X"][:, 1:] == pytest.approx(1e7, rel=1e-3)


def test_limits_hold_while_it_leaps():
    growing = model("X -> 2 X; X", species={"X": 100})
    with pytest.raises(LimitError, match="limit of 1,000,000,000 firings"):
        hybrid(growing, 25, max_firings=10**9)
    with pytest.raises(LimitError, match=r"'X'.*2\^53"):
        hybrid(growing, 50)


def test_what_needs_single_firings_is_refused():
    for option in ("record_firings", "antithetic"):
        with pytest.raises(UnsupportedError, match="'hybrid'"):
            hybrid(plentiful(), 1, runs=2, **{option: True})
    with pytest.raises(OptionError, match=r"between 1e-4 and 0\.1"):
        simulate(plentiful(), 1, method="hybrid:tolerance=0.5")


def test_a_divisor_stays_whole_until_the_run_would_fail():
    system = model("-> Y; 1/R", "R -> ; R", species={"R": 30, "Y": 0})
    early = hybrid(system, 0.5, runs=20)
    assert not early.stats.continuous and (early["R"] == np.rint(early["R"])).all()
    with pytest.warns(ModelWarning, match=r"'R'.*would have failed.*continuous=\['R'\]"):
        late = hybrid(system, 12, runs=20)
    assert late.stats.continuous == ("R",) and (late["Y"] == np.rint(late["Y"])).all()
    assert ((late["R"][:, -1] > 0) & (late["R"][:, -1] < 1)).all()


def test_so_does_a_count_that_an_event_makes_negative():
    system = model("V -> ; V", species={"V": 5}, events=[event("time >= 1", V=-70)])
    with pytest.warns(ModelWarning, match="'V'.*would have failed"):
        assert hybrid(system, 2)["V"][0, -1] == pytest.approx(-70 / np.e, rel=1e-3)


@pytest.mark.parametrize(
    ("reaction", "start", "end"),
    [("V -> ; V + 60", -80, -60 - 20 / np.e), ("0.123457 V -> ; V", 50, 50 * np.exp(-0.123457))],
)
def test_what_no_run_could_start_with_is_continuous_from_the_start(reaction, start, end):
    with pytest.warns(ModelWarning, match="No run could start with whole counts of 'V'"):
        result = hybrid(sbml(reaction, species={"V": start}), 1)
    assert result["V"][0, -1] == pytest.approx(end, rel=1e-3)


def test_the_command_line_names_the_approximation():
    path = write("big.xml", sbml("-> X; 1e12", "X -> ; X", species={"X": 0}))
    done = cli("simulate", path, "--t-end", 9, "--method", "hybrid", "-o", "out.csv")
    assert done.returncode == 0 and "approximate" in done.stderr
    assert not sbmlssa.load_result("out.csv").stats.exact


@quiet
def test_only_a_species_that_can_fade_is_kept_continuous():
    """One more X would also give the law a value, as 0/0, but only until X fell again."""
    reactions = "X -> C; 0*X", "C -> ; 5*C", "-> P; (1 - X)/C"
    result = hybrid(model(*reactions, species={"X": 0, "C": 1, "P": 0}), 1, runs=8)
    assert result.stats.continuous == ("C",)
