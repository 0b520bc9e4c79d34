"""SED-ML's models, simulations, tasks and data generators, against closed forms."""

import re

import numpy as np
import pytest
import sedml_files as sed
from helpers import event, sbml, write
from scipy import stats
from sedml_files import (
    STEADY,
    SUPPLY,
    T,
    algorithm,
    calculation,
    close,
    course,
    experiment,
    generator,
    path,
    repeated,
    setting,
    tag,
    variable,
    vector,
)

import sbmlssa
from sbmlssa import ModelWarning, run


@pytest.mark.parametrize("version", [1, 2, 3, 4])
def test_output_may_start_later_in_every_version(version):
    parts = course(3, 2, first=1), generator("t"), generator("X"), generator("R1")
    done = run(experiment(*parts, version=version))
    close(done.data["t"], [1, 2, 3])
    close(done.data["X"], 100 * np.exp(-done.data["t"]))
    close(done.data["R1"], done.data["X"])
    assert done.seed is None and done.notes == ("CVODE (KISAO:0000019) is run as 'ode'.",)


def test_the_model_sees_the_initial_time():
    timed = sbml("-> X; time", species={"X": 0, "Y": 0}, events=[event("time >= 11", Y=5)])
    data = run(experiment(course(12, 4, start=10), generator("X"), generator("Y"), on=timed)).data
    close(data["X"], (np.linspace(10, 12, 5) ** 2 - 100) / 2)
    close(data["Y"], [0, 0, 5, 5, 5])


def test_changes_build_on_each_other():
    parameter = tag("newXML", tag("parameter", id="g", value=3, constant=True))
    law = path("R1") + "/sbml:kineticLaw/math:math"
    models = (
        sed.model("a", tag("changeAttribute", target=path("k", "value"), newValue=2)),
        sed.model(
            "b",
            tag("addXML", parameter, target="/sbml:sbml/sbml:model/sbml:listOfParameters"),
            tag("changeXML", tag("newXML", sed.math("g*k*X")), target=law),
            calculation(
                "computeChange",
                "10*g + k",
                variable("g"),
                variable("k", modelReference="m"),
                target=path("X"),
            ),
            source="#a",
        ),
        sed.model("c", tag("removeXML", target=path("R1")), source="b"),
    )
    tasks = [part for m in "abc" for part in (sed.task(f"t{m}", m), generator(m, "X", f"t{m}"))]
    data = run(experiment(*models, *tasks)).data
    close(data["a"], 100 * np.exp(-2 * T))
    close(data["b"], 31 * np.exp(-6 * T))
    close(data["c"], 31 + 0 * T)


def test_a_value_outranks_an_initial_assignment_and_an_attribute_does_not():
    assigned = sbml("X -> ; k*X", species={"X": 1}, values={"k": 1}, starts={"X": "7*k"})

    def start(target):
        changed = sed.model("m", tag("changeAttribute", target=target, newValue=3))
        return run(experiment(changed, generator("X"), on=assigned)).data["X"][0]

    assert start(path("X")) == 3 and start(path("k", "value")) == 21
    with pytest.warns(ModelWarning, match="no effect: an initialAssignment"):
        assert start(path("X", "initialAmount")) == 7


def test_a_misspelt_path_is_followed_by_its_id_with_a_warning():
    target = path("k").replace("listOfParameters", "listOfParameter")
    changed = sed.model("m", tag("changeAttribute", target=target, newValue=2))
    with pytest.warns(ModelWarning, match="found by their ids"):
        data = run(experiment(changed, generator("X"), generator("X"))).data  # as JWS Online writes
    close(data["X"], 100 * np.exp(-2 * T))


def test_a_species_is_what_its_id_means_unless_a_symbol_says():
    both = sbml("X -> Y; 4*X", species={"[X]": 3, "Y": 0}, size=4, units="mole")
    symbols = {"amount": 836, "particles": 837, "amount_rate": 654, "rate": 655}
    asked = [generator(name, "X", symbol=f"KISAO:{n:07}") for name, n in symbols.items()]
    slope = generator("slope", "Y", term="KISAO:0000834", symbol2="KISAO:0000832")
    done = run(experiment(generator("X"), generator("Y"), *asked, slope, on=both))
    x = 3 * np.exp(-T)
    wanted = {"X": x, "Y": 12 - 4 * x, "amount": 4 * x, "particles": 4 * x * 6.02214076e23}
    for name, values in (wanted | {"amount_rate": -4 * x, "rate": -x, "slope": 4 * x}).items():
        close(done.data[name], values)
    assert "given as amounts" in done.notes[-1]


def test_nested_scans_with_every_kind_of_range():
    write("doses.csv", "# in molecules\ndose, other\n10, low\n\n20, high\n")
    column = tag(
        "dataSource",
        sed.listed("Slices", [tag("slice", reference="ColumnIds", value="dose")]),
        id="dose",
    )
    data = tag("dataDescription", sed.listed("DataSources", [column]), id="d", source="doses.csv")
    rates = tag("uniformRange", id="u", start=0.1, end=10, numberOfSteps=2, type="log")
    doubled = calculation(
        "functionalRange", "2*u*k*w", variable("k", modelReference="m"), id="f", range="u"
    )
    inner = repeated("inner", [doubled, rates, vector("w", 1, 1, 0.5, 9)], setting("k", "f"))
    ranges = tag("dataRange", id="r", sourceReference="dose")
    outer = repeated("outer", ranges, setting("X", "x", variable("x", "#r")), subtasks=["inner"])
    asked = generator("X", task="outer"), generator("f", "#f", "outer"), generator("dose", "#dose")
    found = run(experiment(data, inner, outer, *asked)).data
    k = np.array([0.2, 2, 10])[:, None]
    close(found["X"], np.array([10, 20])[:, None, None] * np.exp(-k * T))
    close(found["f"], np.broadcast_to(k, (2, 3, 5)))
    close(found["dose"], [10, 20])


def test_steps_go_on_from_each_other_with_the_clock():
    timed = sbml("-> X; b*time", species={"X": 0}, values={"b": 0})
    steps = repeated("steps", vector("r", 2, 0, 4), setting("b", "r"), reset=False)
    one = tag("oneStep", algorithm(), id="sim", step=1)
    data = run(
        experiment(one, steps, generator("X", task="steps"), generator("t", task="steps"), on=timed)
    ).data
    close(data["t"], [0, 1, 1, 2, 2, 3])
    close(data["X"], [0, 1, 1, 1, 1, 11])


@pytest.mark.parametrize("concatenate", [None, True, False])
def test_repeats_that_do_not_reset(concatenate):
    doubling = setting("X", "2*X", variable("X", modelReference="m"))
    again = repeated("again", vector("r", 0, 0), doubling, reset=False, concatenate=concatenate)
    data = run(experiment(again, generator("X", task="again"), generator("t", task="again"))).data
    x = np.array([[200], [400 / np.e]]) * np.exp(-T)
    close(data["X"], x if concatenate is False else x.ravel())
    close(data["t"].ravel(), [*T, *(T + (concatenate is None))])


def test_subtasks_run_in_order_and_a_short_one_is_filled_up():
    washed = tag("subTask", sed.listed("Changes", [setting("b", 0)]), task="task", order=2)
    first = tag("subTask", task="settle", order=1)
    protocol = repeated("p", vector("r", 3, 5), setting("b", "r"), subtasks=[washed, first])
    settle = STEADY.replace('"sim"', '"rest"'), sed.task("settle", simulation="rest")
    x = run(experiment(*settle, protocol, generator("X", task="p"), on=SUPPLY)).data["X"]
    close(x[:, 0], [[3, *[np.nan] * 4], [5, *[np.nan] * 4]])
    close(x[:, 1], np.array([[3], [5]]) * np.exp(-T))


def test_a_task_goes_on_from_the_last_repeat_of_a_scan_before_it():
    scan = repeated("scan", vector("r", 1, 2), setting("k", "r"))
    both = repeated("both", vector("x", 10, 20), setting("X", "x"), subtasks=["scan", "task"])
    x = run(experiment(scan, both, generator("X", task="both"))).data["X"]
    close(x[:, 1, 0], np.array([[10], [20]]) * np.exp(-2 - 2 * T))


def test_what_delays_have_under_way_is_carried_between_steps():
    sbmlssa.build({"make": "-> X; 3"}, {"X": 0}).with_delay("make", 1.5).save("late.xml")
    steps = repeated("steps", vector("r", 0, 0, 0), reset=False)
    parts = sed.model(source="late.xml"), tag("oneStep", algorithm(), id="sim", step=1), steps
    close(run(experiment(*parts, generator("X", task="steps"))).data["X"], [0, 0, 0, 1.5, 1.5, 4.5])


def test_reductions_and_aggregates():
    scan = repeated("scan", vector("r", 1, 2, 4), setting("k", "r"))
    x, of_scan = 100 * np.exp(-np.array([[1], [2], [4]]) * T), variable("X", taskReference="scan")
    reductions = {
        "mean": (825, ["scan"], x.mean(0)),
        "sd": (826, ["scan"], x.std(0, ddof=1)),
        "sem": (843, ["scan"], stats.sem(x)),
        "least": (840, ["task"], x.min(1)),
        "median": (857, ["scan", "task"], np.median(x)),
        "sum": (845, [], x.sum()),
        "running": (849, ["task"], x.cumsum(1)),
        "length": (855, ["scan"], np.full(5, 3)),
    }
    asked = [
        generator(name, "X", "scan", dimensionTerm=f"KISAO:{number:07}", over=over)
        for name, (number, over, _) in reductions.items()
    ]
    mean = variable("m", "X", ["scan"], taskReference="scan", dimensionTerm="KISAO:0000825")
    formulas = {"X/sed_max(X)": x / 100, "max(X) - sed_min(X)": np.ptp(x), "X - m": x - x.mean(0)}
    formulas["piecewise(10000000000, X > 50, max(X, 20))"] = np.where(x > 50, 1e10, x.clip(20))
    asked += (
        calculation("dataGenerator", f, of_scan, mean, id=f"f{i}") for i, f in enumerate(formulas)
    )
    data = run(experiment(scan, *asked)).data
    for name, wanted in zip(
        data, [*(each[2] for each in reductions.values()), *formulas.values()], strict=True
    ):
        close(data[name], wanted)


@pytest.mark.parametrize("text", ["a,b\n#DIV/0!,1\n2,3", "a;b\n1;2", "a,b\n1,5,2"])
def test_data_that_are_no_plain_numbers_are_refused(text):
    write("d.csv", text)
    with pytest.raises(sbmlssa.ModelError, match=r"d\.csv.*point"):
        run(experiment(tag("dataDescription", id="d", source="d.csv"), generator("all", "#d")))


def test_numl_data():
    rows = (
        tag(
            "compositeValue",
            tag("compositeValue", tag("atomicValue", x), indexValue="X"),
            indexValue=t,
        )
        for t, x in (("0", "90"), ("0.5", "60"))
    )
    shape = tag("compositeDescription", tag("compositeDescription", id="of"), id="when")
    shape = tag("dimensionDescription", shape)
    write("d.numl", tag("numl", tag("resultComponent", shape, tag("dimension", *rows))))
    cut = sed.listed("Slices", [tag("slice", reference="of", value="X")])
    sources = tag("dataSource", id="when_", indexSet="when"), tag("dataSource", cut, id="seen_")
    described = tag(
        "dataDescription", shape, sed.listed("DataSources", sources), id="d", source="d.numl"
    )
    data = run(experiment(described, generator("when", "#when_"), generator("seen", "#seen_"))).data
    assert (data["when"].tolist(), data["seen"].tolist()) == ([0, 0.5], [90, 60])


@pytest.mark.parametrize(
    ("named", "note"),
    [
        (algorithm(88, k209="1e-11", k467=1), r"'ode:rtol=1e-11'. .*not used: 'longest step"),
        (algorithm(30, k209="1e-3"), r"forward Euler \(KISAO:0000030\) is run as 'ode'.$"),
    ],
)
def test_it_says_what_was_substituted(named, note):
    assert re.search(note, run(experiment(course(by=named), generator("X"))).notes[0])


def test_simulate_takes_the_end_time_and_says_what_it_leaves_out(caplog):
    changed = sed.model("m", tag("changeAttribute", target=path("k", "value"), newValue=2))
    file = experiment(changed, course(7), sed.task("other"), generator("X"))
    archive = sed.omex({"model.xml": sed.DECAY, "paper.sedml": file.read_text()})
    for source in (file, archive):
        with pytest.warns(ModelWarning, match=r"end time 7 .*1 change.*'other'.*CVODE.*use run"):
            assert sbmlssa.simulate(sbmlssa.load(source)).time[-1] == 7
        with caplog.at_level("INFO", "sbmlssa"):
            assert sbmlssa.simulate(source, 2).time[-1] == 2
    assert caplog.text.count("is left out: 1 change") == 2
