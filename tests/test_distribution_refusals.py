"""What a projection refuses, and what it says then."""

import math

import pytest
from helpers import event, model
from small_chains import births

import sbmlssa
from sbmlssa import build, distribution


def with_event(*parts, **sets):
    return model("-> X; 1", species={"X": 0}, events=[event(*parts, **sets)])


@pytest.mark.parametrize(
    ("system", "cause"),
    [
        (births().with_delay("make", 1), "reaction 'make' has a delay"),
        (births(law="delay(X, 1) + 1"), "reaction 'make' has a delay"),
        (with_event("X > 3", 1, X="0"), "event 'E1' has a delay"),
        (with_event("X > 3", X="time"), "sets a value from that time"),
        (with_event("X > 3", X="normal(2, 1)"), "draws a real number"),
        (model("-> X; u", species={"X": 0}, values={"u": 1}, rates={"u": "-X"}), "rule for 'u'"),
    ],
)
def test_what_has_no_finite_states_is_refused(system, cause):
    with pytest.raises(sbmlssa.UnsupportedError, match=f"{cause}.*Sample the model"):
        distribution(system, 1)


def test_too_many_states_are_refused_before_they_are_made():
    reactions = {f"make{i}": f"-> X{i}; 1000" for i in range(6)}
    crowded = build(reactions, values={f"X{i}": 0 for i in range(6)})
    with pytest.raises(sbmlssa.LimitError, match=r"about \de\+\d+ states.*Record only.*sample"):
        distribution(crowded, 1)
    with pytest.raises(sbmlssa.LimitError, match=r"over 5,000 states.*'X' from 0 to"):
        distribution(births(death=0), math.inf, max_states=5000)


def test_a_rate_fails_only_where_it_is_likely_to_be_met():
    system = births(law="sqrt(60 - X)", death=0)
    assert distribution(system, 1).error < 1e-9
    for t_end in (30, math.inf):
        with pytest.raises(sbmlssa.SimulationError, match=r"reaction 'make'.*where X = 61"):
            distribution(births(law="1 + sqrt(60 - X)", death=0), t_end)
    with pytest.raises(sbmlssa.SimulationError, match="negative count"):
        distribution(with_event("X > 3", X="-2"), 5)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"runs": 10}, "takes no runs"),
        ({"tolerance": 1}, "tolerance must lie"),
        ({"equilibrate": "yes"}, "equilibrate is True"),
        ({"t_end": math.inf, "model": births(law="time")}, "do not depend on time"),
        ({"stop": "X > 3", "record": "time"}, "a run that stops would hold it"),
    ],
)
def test_bad_options(options, message):
    with pytest.raises(sbmlssa.Error, match=message):
        distribution(**{"model": births(), "t_end": 1, **options})
