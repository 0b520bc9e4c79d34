"""SED-ML's models, simulations, tasks and data generators, against closed forms."""

import concurrent.futures
import re
import tracemalloc

import numpy as np
import pytest
import sedml_files as sed
from helpers import assert_distributed, event, sbml, write
from numpy.testing import assert_allclose
from scipy import stats
from sedml_files import (
    STEADY,
    SUPPLY,
    algorithm,
    calculation,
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

T = np.linspace(0, 1, 5)
GILLESPIE = algorithm(29)


def close(got, wanted):
    assert np.shape(got) == np.shape(wanted)
    assert_allclose(got, wanted, rtol=1e-6, atol=1e-8)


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


STEADY_STATES = {
    "a total is kept": (["X -> Y; k*X", "Y -> X; Y"], {"X": 6, "Y": 0}, lambda k: 6 / (1 + k)),
    "very stiff": (
        ["-> X; 1e-5*k", "X -> Y; 1e4*X", "Y -> X; 1e4*Y", "Y -> ; 1e-5*Y"],
        {"X": 0, "Y": 0},
        lambda k: k,
    ),
    "its own basin": (["-> X; (k + 1)*X^2", "X -> ; k*X + X^3"], {"X": 1.01}, lambda k: k),
    "all used up": (["2 X -> Y; k*X^2"], {"X": 5, "Y": 0}, lambda k: 0 * k),
    "unstable": (
        ["-> X; 1", "2 X + Y -> 3 X; X^2*Y", "X -> Y; k*X", "X -> ; X"],
        {"X": 3, "Y": 0},
        lambda k: k**0,
    ),
}


@pytest.mark.parametrize("case", STEADY_STATES)
def test_steady_states(case):
    reactions, species, wanted = STEADY_STATES[case]
    scan = repeated("scan", vector("r", 1.5, 3, 4), setting("k", "r"))
    model = sbml(*reactions, species=species, values={"k": 1})
    done = run(experiment(STEADY, scan, generator("X", task="scan"), on=model))
    assert_allclose(done.data["X"], wanted(np.array([1.5, 3, 4])), rtol=1e-6, atol=1e-7)
    assert ("unstable at 2 of 3" in done.notes[-1]) == (case == "unstable")


def test_a_scan_of_steady_states_needs_little_memory(monkeypatch):
    """Side by side, the Jacobians of these 150 points would take 50 MB."""
    monkeypatch.setattr("sbmlssa.tasks.run.steady._GROUP_BYTES", 2**23)
    chain = [f"X{i} -> X{i + 1}; k*X{i}" for i in range(39)]
    species = {f"X{i}": 0 for i in range(40)}
    model = sbml("-> X0; 1", *chain, "X39 -> ; X39", species=species, values={"k": 1})
    rates = np.linspace(2, 1, 150)
    scan = repeated("scan", vector("r", *rates), setting("k", "r"))
    file = experiment(STEADY, scan, generator("X5", task="scan"), on=model)
    tracemalloc.start()
    try:
        done, peak = run(file), tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert_allclose(done.data["X5"], 1 / rates, rtol=1e-6)
    assert peak < 2**25


def test_noisy_runs_share_the_steady_state_of_their_point():
    scan = repeated("scan", vector("r", 40, 0, 40, 10), setting("b", "r"))
    done = run(experiment(STEADY, scan, generator("X", task="scan"), on=SUPPLY), runs=2000, seed=4)
    assert not done.data["X"][:, 1].any()
    for point, mean in ((0, 40), (2, 40), (3, 10)):
        assert_distributed(done.data["X"][:, point], stats.poisson(mean).cdf)


def test_steady_states_that_are_refused(monkeypatch):
    drawn = sbml(
        "-> X; b", "X -> ; X", species={"X": 0}, values={"b": 1}, starts={"b": "uniform(1, 2)"}
    )
    with pytest.raises(sbmlssa.UnsupportedError, match=r"steadyState 'sim'.*draws 'b'.*Set its"):
        run(experiment(STEADY, generator("X"), on=drawn))
    monkeypatch.setattr(sbmlssa.limits, "STEADY_VARIABLES", 0)
    with pytest.raises(sbmlssa.LimitError, match=r"steadyState 'sim'.*limit is 0"):
        run(experiment(STEADY, generator("X"), on=SUPPLY))


@pytest.mark.parametrize("exchange", [0, 1e3])
def test_growth_has_no_steady_state(exchange):
    growth = sbml("-> X; 1", f"X <-> Y; {exchange}*(X - Y)", species={"X": 0, "Y": 0})
    with pytest.raises(sbmlssa.SimulationError, match=r"steadyState 'sim'.*no rest"):
        run(experiment(STEADY, generator("X"), on=growth))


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


def repeats(count, **options):
    many = tag("uniformRange", id="i", start=1, end=count, numberOfSteps=count - 1, type="linear")
    return repeated("many", many, **options), generator("X", task="many")


def test_stochastic_repeats_are_one_ensemble():
    calls = []
    done = run(experiment(course(by=algorithm(27, k488=5)), *repeats(4000)), progress=calls.append)
    assert_distributed(done.data["X"][:, -1], stats.binom(100, np.exp(-1)).cdf)
    assert calls.count(1.0) == 1 and done.seed == 5
    assert done.notes == ("next reaction (KISAO:0000027) is run as 'auto'.",)


def test_tasks_and_steps_draw_numbers_of_their_own():
    """If steps shared theirs, these counts would be multiples of 3, and the two tasks alike."""
    birth = sbml("-> X; 2", species={"X": 0})
    steps = repeated("steps", vector("r", 0, 0, 0), reset=False)
    many, asked = repeats(4000, subtasks=["steps"])
    twin = many.replace('"many"', '"twin"'), generator("Y", "X", "twin")
    data = run(experiment(course(by=GILLESPIE), steps, many, asked, *twin, on=birth), seed=1).data
    assert_distributed(data["X"][:, -1], stats.poisson(6).cdf)
    assert_distributed(data["X"][:, -1] - data["Y"][:, -1], stats.skellam(6, 6).cdf)


def test_a_formula_draws_anew_for_each_repeat():
    many, asked = repeats(3000)
    many = many.replace(
        "<listOfSubTasks>",
        sed.listed("Changes", [setting("X", "sed_uniform(2, 5)")]) + "<listOfSubTasks>",
    )
    assert_distributed(
        run(experiment(many, asked), seed=1).data["X"][:, 0], stats.uniform(2, 3).cdf
    )


def test_any_experiment_with_noise():
    concentrations = sbml("X -> ; k*X", species={"[X]": 0.5}, values={"k": 1}, units="mole")
    scan = repeated("scan", vector("r", 1, 2), setting("k", "r"))
    peak = calculation("dataGenerator", "sed_min(X)", variable("X", taskReference="scan"), id="low")
    file = experiment(scan, generator("X", task="scan"), peak, on=concentrations)
    done = run(file, runs=3000, system_size=40, seed=2)
    assert done.data["X"].shape == (3000, 2, 5) and done.method == "auto"
    for i, k in enumerate([1, 2]):
        assert_distributed(np.round(40 * done.data["X"][:, i, -1]), stats.binom(20, np.exp(-k)).cdf)
    close(done.data["low"], done.data["X"].min(axis=(1, 2)))
    close(done.original.data["X"], 0.5 * np.exp(-np.array([[1], [2]]) * T))
    assert run(file, system_size=40).runs == 20
    with pytest.raises(sbmlssa.UnsupportedError, match="--system-size"):
        run(file, runs=2)


def test_a_steady_state_with_noise_is_the_stationary_distribution():
    done = run(experiment(STEADY, generator("X"), on=SUPPLY), runs=4000, seed=3)
    assert_distributed(done.data["X"], stats.poisson(10).cdf)


def test_checkpoints_and_executors_change_no_number():
    steps = repeated("steps", vector("r", 5, 20), setting("b", "r"), reset=False)
    file = experiment(steps, generator("X", task="steps"), on=SUPPLY)
    first = run(file, runs=50, checkpoint="saved")
    with concurrent.futures.ThreadPoolExecutor(2) as pool:
        others = (
            run(file, runs=50, checkpoint="saved"),
            run(file, runs=50, seed=first.seed, executor=pool),
        )
    assert all(np.array_equal(each.data["X"], first.data["X"]) for each in others)
    with pytest.raises(sbmlssa.FileError, match="of the seed"):
        run(file, runs=50, seed=first.seed + 1, checkpoint="saved")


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


def test_leaping_is_run_by_the_hybrid_method_and_says_so():
    plenty = sbml("-> X; 1e9", species={"X": 0})
    done = run(experiment(course(by=algorithm(39)), generator("X"), on=plenty), seed=1)
    assert abs(done.data["X"][-1] - 1e9) < 6 * 1e9**0.5  # false alarms: 2e-9
    assert done.notes[-1] == "The runs of 'hybrid' are approximate."
