"""The finite state projection, against closed forms and a plain solution of the master equation."""

import json
import math
import warnings

import numpy as np
import pytest
from helpers import ROOT, assert_distributed, event, model
from master_equation import STATES, T_END, Network
from scipy import stats
from small_chains import (
    RATES,
    assert_law,
    assert_poisson,
    births,
    ladder_at_rest,
    padded,
    schloegl,
    schloegl_rates,
    telegraph,
    telegraph_at,
    telegraph_at_rest,
)

import sbmlssa
from sbmlssa import build, distribution, simulate
from sbmlssa.projection import limit, linear

CASES = ROOT.parent / "shared/corpus/cases"


@pytest.mark.parametrize("rates", [RATES, {"kon": 2e-6, "koff": 1e-6, "k": 90.0, "g": 0.5}])
def test_the_telegraph_model_at_rest_has_its_closed_form(rates):
    found = distribution(telegraph(**rates), math.inf)
    (p,) = found.probabilities("M")
    assert np.abs(p - telegraph_at_rest(np.arange(len(p)), **rates)).sum() < 1e-10
    assert found.time.tolist() == [math.inf] and found.error < 1e-9


def test_joint_distributions_and_moments_follow_the_master_equation():
    found, counts = distribution(telegraph(), 4, points=3), np.arange(150)
    for point, time in enumerate(found.time):
        exact = telegraph_at(time, **RATES)
        joint = found.joint("On", "M", time=time)
        assert np.abs(joint - exact[: len(joint), : joint.shape[1]]).sum() < 2e-9
        mean = exact.sum(axis=0) @ counts
        covariance = exact[1] @ counts - exact[1].sum() * mean
        third = exact.sum(axis=0) @ (counts - mean) ** 3
        assert found.mean["M"][point] == pytest.approx(mean, rel=1e-8)
        assert found.covariance("On", "M")[point] == pytest.approx(covariance, rel=1e-7, abs=1e-12)
        assert found.moment("M", 3, central=True)[point] == pytest.approx(third, rel=1e-6)


@pytest.mark.parametrize("seed", range(12))
def test_random_networks_with_events_and_time_in_their_rates(seed):
    network = Network.drawn(seed)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "A missing reactant")
        joint = distribution(network.loaded(), T_END, points=2).joint("A", "B", "C")
    joint = np.pad(joint, [(0, 9 - size) for size in joint.shape])
    assert np.abs(joint[tuple(np.transpose(STATES))] - network.distribution()).sum() < 1e-7


@pytest.mark.parametrize("tolerance", [1e-2, 1e-5, 1e-12])
def test_the_error_bounds_what_is_lost(tolerance):
    found = distribution(births(2000), 2, points=3, tolerance=tolerance)
    p = found.probabilities("X")[-1]
    exact = stats.poisson(2000 * (1 - np.exp(-2))).pmf(np.arange(len(p)))
    assert 1 - p.sum() <= found.error and found.error <= tolerance
    assert np.abs(p - exact).sum() <= found.error + 1e-11


def test_states_follow_a_distribution_that_travels():
    found = distribution(build({"make": "-> X; 3e4"}, values={"X": 0}), 1, points=2)
    assert_poisson(found, 3e4)
    assert found.states < 20_000


def stiff(speed, law="20"):
    reactions = {"make": f"-> A; {law}", "on": f"A -> C; {speed}*A", "back": f"C -> A; {speed}*C"}
    return build(reactions | {"lose": "A -> ; A", "fade": "C -> ; C"}, values={"A": 0, "C": 0})


@pytest.mark.parametrize("speed", [1e5, 1e11])
def test_a_stiff_model(speed):
    found = distribution(stiff(speed), 3, points=2, record=["A + C", "C"])
    assert_law(found, "A + C", stats.poisson(20 * (1 - np.exp(-3))))
    assert found.mean["C"][-1] == pytest.approx(10 * (1 - np.exp(-3)), rel=1e-5)


def test_a_stiff_model_with_time_in_a_rate():
    found = distribution(stiff(1e7, "2*time"), 1, points=2, record="A + C")
    assert_law(found, "A + C", stats.poisson(2 * np.exp(-1)), within=1e-8)


@pytest.mark.parametrize("widest", [0, 2000])
def test_systems_too_wide_for_a_band_are_iterated_or_factored(widest, monkeypatch):
    monkeypatch.setattr(linear, "_BAND_CELLS", 0)
    monkeypatch.setattr(linear, "_WIDEST", widest)
    found = distribution(stiff(1e8, "4"), 1, points=2, record="A + C")
    assert_law(found, "A + C", stats.poisson(4 * (1 - np.exp(-1))))
    assert_law(distribution(stiff(3), math.inf, record="A + C"), "A + C", stats.poisson(20))


def test_weights_of_basins_that_are_in_doubt_are_found_again_or_refused(monkeypatch):
    monkeypatch.setattr(limit, "_ELIMINATING", (0, 1e9))
    system, exact = schloegl(2).with_values({"X": 500}), ladder_at_rest(*schloegl_rates(2))
    assert distribution(system, math.inf).mean["X"][0] == pytest.approx(exact @ range(2000))
    monkeypatch.setattr(linear, "_BAND_CELLS", 0)
    with pytest.raises(sbmlssa.LimitError, match="too slow to converge"):
        distribution(system, math.inf)


@pytest.mark.parametrize("scale", [1, 5])
def test_both_modes_of_a_switch_have_their_weights_however_deep_the_valley(scale):
    exact = ladder_at_rest(*schloegl_rates(scale))
    (p,) = distribution(schloegl(scale), math.inf).probabilities("X")
    assert np.abs(padded(p, len(exact)) - exact).sum() < 1e-10


def test_mass_ends_in_each_closed_class_with_its_own_share():
    fates = {"left": "S -> L; S", "right": "S -> R; 3*S", "make": "-> X; 5*L + 50*R"}
    system = build(fates | {"lose": "X -> ; X"}, values={"S": 1, "L": 0, "R": 0, "X": 0})
    (p,) = distribution(system, math.inf).probabilities("X")
    exact = (stats.poisson([[5], [50]]).pmf(np.arange(len(p))) * [[0.25], [0.75]]).sum(axis=0)
    assert np.abs(p - exact).sum() < 1e-10
    logistic = build({"b": "X -> 2 X; 2*X", "d": "X -> ; X + X*X/100"}, values={"X": 100})
    assert distribution(logistic, math.inf).probabilities("X")[0, 0] == pytest.approx(1)


def test_the_states_on_the_way_to_a_distant_stationary_distribution_are_left_behind():
    found = distribution(births(3e4), math.inf)
    assert_poisson(found, 3e4)
    assert found.states < 25_000


def test_a_cycle_that_never_turns_back_has_a_stationary_distribution():
    chain = {"make": "-> A; 6", "move": "A -> X; 2*A", "lose": "X -> ; X/2"}
    assert_poisson(distribution(build(chain, values={"A": 0, "X": 0}), math.inf), 12)


@pytest.mark.parametrize(
    ("law", "total"),
    [
        ("if(time > 3.3 && time < 3.3001, 2e4, 0)", 2.0),
        ("400*exp(-((time - 3.3)/0.001)^2)", 0.4 * np.sqrt(np.pi)),
        ("3000*max(0, 1 - abs(time - 3.3)/0.001)", 3.0),
        ("sqrt(time)", 10**1.5 / 1.5),
        ("if(time - floor(time) < 0.25, 2, 0)", 5.0),
        ("1 + sin(5*time)", 10 + (1 - np.cos(50)) / 5),
    ],
)
def test_no_shape_of_a_rate_in_time_is_stepped_over(law, total):
    found = distribution(build({"make": f"-> X; {law}"}, values={"X": 0}), 10, points=2)
    assert_poisson(found, total, within=1e-8)


def test_a_rate_rule_that_doses_reset_is_followed():
    dosing = [event("time >= 1", 0.5, early=False, u="u + 4"), event("u < 1", X="X + 100")]
    system = model("-> X; u", species={"X": 0}, values={"u": 2}, rates={"u": "-u"}, events=dosing)
    found = distribution(system, 2, points=5, record=["X", "u"])
    assert_poisson(found, 2 * (1 - np.exp(-0.5)), point=1)
    made = 2 * (1 - np.exp(-2)) + 4 * (1 - np.exp(-0.5))
    assert_law(found, "X", stats.poisson(made, loc=100))
    assert found.mean["u"][-1] == pytest.approx(2 * np.exp(-2) + 4 * np.exp(-0.5))


def test_repeated_doses_and_division():
    system = births(death=0).with_event("divide", set={"X": "binomial(X, 0.5)"}, at=1, every=1)
    assert_poisson(distribution(system, 3, points=2), 10 / 2 + 10 / 4 + 10 / 8)


@pytest.mark.parametrize("burst", ["geometric(4)", "floor(exponential(ln(1.25)))"])
def test_bursts_give_a_negative_binomial(burst):
    reactions = {"burst": f"-> {burst} X; 3", "lose": "X -> ; X"}
    found = distribution(build(reactions, values={"X": 0}), math.inf)
    assert_law(found, "X", stats.nbinom(3, 0.2))


@pytest.mark.parametrize("t_end", [1e10, math.inf])
def test_the_tails_that_are_cut_from_many_bursts_do_not_add_up(t_end):
    reactions = {"burst": "-> geometric(4) X; 3", "lose": "X -> ; X"}
    reactions |= {"on": "A -> B; 1e-10*A", "off": "B -> A; 1e-10*B"}
    found = distribution(build(reactions, values={"X": 0, "A": 1, "B": 0}), t_end)
    assert found.error < 1e-9
    assert_law(found, "X", stats.nbinom(3, 0.2))


def test_a_random_start_with_limits():
    system = model("X -> ; 0*X", species={"X": 0}, starts={"X": "poisson(6, 2, 9)"})
    (p, _) = distribution(system, 1, points=2).probabilities("X")
    weights = stats.poisson(6).pmf(np.arange(10)) * (np.arange(10) >= 2)
    assert p == pytest.approx(weights / weights.sum(), abs=1e-12)


def test_cascades_priorities_and_ties_are_those_of_runs():
    events = [
        event("X >= 4", priority="1", early=False, Y="2*Y + 1", X="X - 1"),
        event("X >= 4", priority="1", early=False, persistent=False, Y="Y + poisson(1)"),
        event("X >= 4", priority="Y", Y="Y + 2"),
        event("Y >= 9", Y="0", X="binomial(X, 0.5)"),
        event("X > 3 - time", Y="Y + 1"),
    ]
    system = model("-> X; 4", "X -> ; X", species={"X": 0}, values={"Y": 0}, events=events)
    found = distribution(system, 2, points=2, record=["X", "Y", "X + 100*Y"])
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "The trigger of")
        runs = simulate(system, 2, points=2, runs=100_000, seed=1, record="X + 100*Y")
    values, p = found.marginal("X + 100*Y")
    upto = np.append(0, p[-1].cumsum())
    assert_distributed(runs["X + 100*Y"][:, -1], lambda x: upto[values.searchsorted(x, "right")])


def test_a_stop_condition_holds_its_states():
    found = distribution(births(3, 0), 2, points=2, stop="X >= 5")
    law = stats.poisson(6)
    assert found.probabilities("X")[-1] == pytest.approx([*law.pmf(range(5)), law.sf(4)])


def test_what_nothing_recorded_reads_is_left_out():
    reporter = {"report": "M -> M + P; 1e6*M", "late": "P -> Q; P"}
    system = telegraph().with_reactions(reporter, {"P": 0, "Q": 0}).with_delay("late", 1)
    p = distribution(system, 2, record="M").probabilities("M")[-1]
    assert np.abs(padded(p, 150) - telegraph_at(2, **RATES).sum(axis=0)).sum() < 2e-9


def test_huge_counts_and_concentrations():
    system = model("X -> ; 1e-9*X", species={"X": 4e9}, size=2)
    found = distribution(system, 1, points=2, record=["X", "[X]"])
    assert found.variance["X"][-1] == pytest.approx(4, rel=1e-6)
    assert found.sd["[X]"][-1] == pytest.approx(1, rel=1e-6)
    with pytest.raises(sbmlssa.LimitError, match="marginal"):
        found.probabilities("X")
    with pytest.raises(sbmlssa.OptionError, match="not a count"):
        found.probabilities("[X]")


@pytest.mark.skipif(not CASES.is_dir(), reason="needs the reference corpus beside the clone")
@pytest.mark.filterwarnings("ignore:A missing reactant")
def test_the_reference_cases_have_their_moments():
    refused = set()
    for case in sorted(CASES.iterdir()):
        known = json.loads((case / "expected.json").read_text())
        names = list(known["mean"])
        # Its two halves are independent, and together have over 5 million states.
        for record in (["X", "Y"], ["U", "Z"]) if case.name == "non-monotone-rate" else [names]:
            try:
                path = next(case.glob("model.*"))
                found = distribution(path, known["t_end"], known["points"], record=record)
            except sbmlssa.UnsupportedError:
                refused.add(case.name)
                continue
            for name in record:  # the references have eight decimals
                assert found.mean[name] == pytest.approx(known["mean"][name], 1e-6, 1e-8), case
                assert found.sd[name] == pytest.approx(known["sd"][name], 1e-6, 1e-8), case
    assert refused == {"event-delayed", "rate-rule-coupled"}
