"""Laws that have no value where a count is zero, and species that are no counts."""

import numpy as np
import pytest
from helpers import assert_distributed, cli, event, model, net, sbml, write
from scipy import stats

import sbmlssa
from sbmlssa import ModelError, SimulationError, UnsupportedError, load, simulate

METHODS = pytest.mark.parametrize("method", ["vector", "rssa-factored", "direct", "rssa-cr"])
pytestmark = pytest.mark.filterwarnings("ignore::sbmlssa.ModelWarning")


@METHODS
@pytest.mark.parametrize(
    ("law", "limit"),
    [
        ("2 + S*R/(S + R)", 2),
        ("1e-3 + S*ln(50/S)", 1e-3),
        ("3*(1 - exp(-S/7))/S", 3 / 7),
        ("4*S^2/(0*R + S^2)", 4),
        ("(S/R)^2/(1 + (S/R)^2)*S", 0),
    ],
)
def test_a_law_takes_its_limit(law, limit, method):
    system = model(f"-> Y; {law}", "S -> R; S", species={"S": 0, "R": 0, "Y": 0})
    result = simulate(system, times=[3 / (limit or 1)], runs=2000, method=method, seed=1)
    assert_distributed(result["Y"][:, 0], stats.poisson(3 if limit else 0).cdf)


def test_so_it_does_with_time_in_it_and_in_the_rate_equations():
    reactions = "-> Y; time*(1 - exp(-S))/S", "S -> ; S"
    system = model(*reactions, species={"S": 0, "Y": 0})
    result = simulate(system, times=[3], runs=3000, seed=1, audit=True)
    assert_distributed(result["Y"][:, 0], stats.poisson(4.5).cdf)
    assert simulate(system, times=[3], method="ode")["Y"][0, 0] == pytest.approx(4.5)


def test_so_does_a_rate_rule():
    system = model("S -> ; S", species={"S": 0}, values={"y": 0}, rates={"y": "sin(S)/S"})
    assert simulate(system, 2, record="y")["y"][0, -1] == pytest.approx(2)


@METHODS
def test_a_gompertz_tumour_can_die_out(method):
    system = model("-> X; X*ln(3/X)", "X -> ; 2*X", species={"X": 1})
    assert not simulate(system, 100, runs=64, method=method, seed=1)["X"][:, -1].any()


@METHODS
def test_a_reaction_without_its_reactant_has_the_rate_zero(method):
    """Its law is −∞ there, which would otherwise run it backwards."""
    system = model("X -> ; 1 + ln(X)", species={"X": 5})
    assert not simulate(system, 200, runs=16, method=method, seed=1)["X"][:, -1].any()


@METHODS
@pytest.mark.parametrize("law", ["1/R", "S/(S + R)"])
def test_a_law_with_no_limit_names_the_way_out(law, method):
    system = model(f"-> Y; {law}", "R -> S; R", "S -> ; S", species={"R": 2, "S": 0, "Y": 0})
    with pytest.raises(SimulationError, match=r"'R1'.*continuous=\[.*'R'.*--continuous"):
        simulate(system, 100, runs=8, method=method, seed=1)


DIVIDED = sbml("-> Y; 1/R", "R -> Z; R", species={"R": 2, "Y": 0, "Z": 0})


def test_a_divisor_that_is_kept_continuous_drives_exact_firings():
    """R is 2·exp(−t), so Y is made at exp(t)/2, and Z at R."""
    result = simulate(load(DIVIDED, continuous=["R"]), times=[2], runs=3000, seed=1)
    assert result["R"] == pytest.approx(2 * np.exp(-2))
    assert_distributed(result["Y"][:, 0], stats.poisson(np.expm1(2) / 2).cdf)
    assert_distributed(result["Z"][:, 0], stats.poisson(-2 * np.expm1(-2)).cdf)
    assert result.provenance.options["continuous"] == ["R"]
    assert result.provenance.model_hash != simulate(DIVIDED, 1e-9, seed=1).provenance.model_hash


VOLTAGE = sbml(
    "V -> ; V + 60", "-> X; -V", species={"V": -80, "X": 0}, events=[event("time > 1", V=-70.5)]
)


def test_a_voltage_is_refused_by_name_and_then_flows():
    with pytest.raises(ModelError, match=r"continuous=\['V'\]"):
        simulate(VOLTAGE, 2)
    system = load(VOLTAGE, continuous="V")
    first = sbmlssa.scan(system.with_values({"X": 3}), {"V": [-80, -50]}, 0.5, seed=1)
    assert first["V"][:, 0, -1] == pytest.approx(-60 + np.array([-20, 10]) * np.exp(-0.5))
    later = simulate(system.starting_from(simulate(system, 2, seed=1)), 1, seed=1)
    assert later["V"][0, -1] == pytest.approx(-60 - 10.5 * np.exp(-2))


def test_a_biomass_reaction_keeps_its_whole_species_whole():
    text = sbml("0.123457 A + B -> C; 0.1*B", species={"A": 50, "B": 40, "C": 0})
    with pytest.raises(UnsupportedError, match=r"continuous=\['R1'\]"):
        simulate(text, 1)
    result = simulate(load(text, continuous=["R1"]), times=[5], runs=2000, seed=1)
    assert_distributed(result["B"][:, 0], stats.binom(40, np.exp(-0.5)).cdf)
    assert result["A"].mean() == pytest.approx(50 + 0.123457 * 40 * np.expm1(-0.5), abs=0.02)


def test_a_species_of_a_net_file_can_be_continuous():
    text = net("1 1,1 2 0.01;2 2 3 1", "1 A() 10;2 B() 0;3 C() 0")
    result = simulate(load(text, continuous=["A()"]), times=[5], runs=2000, seed=1)
    assert result["A()"] == pytest.approx(5)
    assert_distributed((result["B()"] + result["C()"])[:, 0], stats.poisson(2.5).cdf)


def test_the_command_line_keeps_species_continuous():
    done = cli("simulate", write("v.xml", VOLTAGE), "--t-end", 1, "--continuous", "V")
    assert done.returncode == 0 and "-80" in done.stdout


@pytest.mark.parametrize(
    ("names", "message"),
    [(["W"], "'W', which is no species"), ([1], "by name"), (["K"], "No firing changes")],
)
def test_a_bad_name_is_refused(names, message):
    with pytest.raises(sbmlssa.Error, match=message):
        load(sbml("K -> V; 1", species={"$K": 1, "V": 0}), continuous=names)
