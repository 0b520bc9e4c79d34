"""A unique SBML name works wherever an id does."""

import math
import pickle

import numpy as np
import pytest
from helpers import as_text, cli, document, write

import sbmlssa
from sbmlssa import OptionError, UnknownNameError, load, simulate

NAMES = {"s1": "GFP", "s2": "free protein", "p1": "kdeg", "p2": "twin", "p3": "twin", "R1": "decay"}
EXACT = 30 * math.exp(-2)


def text():
    values = {"p1": 1, "p2": 0, "p3": 0, "p4": 7}
    built = document("s1 -> s2; cell*p1*k*s1", species={"[s1]": 15, "s2": 0}, values=values, size=2)
    local = built.getModel().getReaction(0).getKineticLaw().createLocalParameter()
    local.setId("k"), local.setName("gain"), local.setValue(1)
    for identifier, name in (NAMES | {"p4": "p1"}).items():
        built.getElementBySId(identifier).setName(name)
    return as_text(built)


@pytest.mark.parametrize("name", ["kdeg", "gain", "decay.k", "R1.gain", "decay.gain"])
def test_values_are_set_by_name(name):
    result = simulate(load(text()).with_values({name: 2}), 1, method="ode")
    assert result["s1"][0, -1] == pytest.approx(EXACT)


@pytest.mark.parametrize("record", [None, ["GFP"], ["[GFP]"], ["s1"], ["[s1]"]])
def test_a_result_answers_to_both_whichever_was_recorded(record):
    system = load(text()).with_values({"[GFP]": 4})
    simulate(system, 1, record=record, record_firings=True, seed=1).save("out.csv")
    result = pickle.loads(pickle.dumps(sbmlssa.load_result("out.csv")))
    assert [result[name][0, 0] for name in ("GFP", "s1", "[GFP]", "[s1]")] == [8, 8, 4, 4]
    assert result.final_state["GFP"] == result["GFP"][0, -1]
    other = "[s1]" if "[" in result.names[0] else "GFP"
    assert result.firings[other][0] == result.summary().mean[other][0] == result[other][0, 0]


def test_a_model_answers_to_names():
    system = load(text())
    assert (system.species["GFP"], system.parameters["kdeg"]) == (30, 1)
    assert "GFP" in system.species and system.species.get("GFP") == 30
    assert "twin" not in system.parameters and system.species.get("kdeg") is None
    assert dict(system.species) == {"s1": 30, "s2": 0}
    assert system.species | {"s2": 1} == {"s1": 30, "s2": 1}


def test_every_task_takes_names():
    system = load(text(), split={"decay": False})
    stopped = simulate(system, 99, stop='"free protein" >= 7 && GFP > 0', interval={"GFP": 0.2})
    assert stopped["free protein"][0, -1] == 7
    assert simulate(system, 1, record="decay")["decay"][0, 0] == 30
    for over in ({"kdeg": [1, 2]}, write("sets.csv", "kdeg,[GFP]\n1,15\n2,15\n")):
        found = sbmlssa.scan(system, over, 1, method="ode")
        assert found.at(p1=2)["GFP"][0, -1] == pytest.approx(EXACT)
    slope = sbmlssa.sensitivities(system, ["GFP", "kdeg"], 1, runs=50, seed=1)
    assert slope.derivative["GFP"]["s1"][0] == pytest.approx(1)
    steady = sbmlssa.stationary(system, 999, burn_in=99, seed=1)
    assert steady.mean["free protein"] == steady.histogram("free protein")[1][0] == 30
    options = "--t-end", 1, "--method", "ode", "--set", "kdeg=2", "--record", "GFP"
    lines = cli("simulate", write("m.xml", text()), *options).stdout.splitlines()
    assert lines[0] == "run,time,GFP" and float(lines[-1].split(",")[2]) == pytest.approx(EXACT)


def test_an_id_outranks_a_name_and_a_shared_name_is_refused():
    system = load(text())
    assert system.with_values({"p1": 3}).parameters["p4"] == 7
    with pytest.raises(UnknownNameError, match="not unique: it is that of 'p2', 'p3'"):
        system.with_values({"twin": 1})
    with pytest.raises(UnknownNameError, match="not unique: it is that of 'p2', 'p3'"):
        system.parameters["twin"]
    with pytest.raises(OptionError, match="set the same thing"):
        sbmlssa.scan(system, {"GFP": [1, 2], "[s1]": [3, 4]}, 1)


def test_looking_a_name_up_does_not_go_through_the_others():
    result = simulate("linear_chain:n=300", 1e-3, points=2, runs=2, seed=1)
    summary = result.summary()
    assert summary.mean is summary.mean and result.final_state is result.final_state
    assert np.array_equal(summary.mean["S300"], result["S300"].mean(axis=0))
    assert [len(columns[0]) for columns in summary._grid().chunks(cells=10)] == [2]
