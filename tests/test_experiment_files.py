"""What an experiment reads, what it writes and draws, and what it refuses."""

import json
import os
import re
from pathlib import Path

import h5py
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
import sedml_files as sed
from helpers import WINDOWS, cli, write
from sedml_files import (
    DECAY,
    algorithm,
    course,
    curve,
    experiment,
    generator,
    path,
    plot,
    repeated,
    report,
    sedml,
    setting,
    tag,
    vector,
)

import sbmlssa
from sbmlssa import LimitError, ModelError, UnsupportedError, run

SHOWN = generator("t"), generator("X"), report("table", "t", "X"), plot("figure", curve("t", "X"))
SCAN = (
    repeated("scan", vector("r", 1, 2, 3), setting("k", "r")),
    *(generator(name, task="scan") for name in ("t", "X", "k")),
)


def files_in(folder):
    return sorted(each.relative_to(folder).as_posix() for each in Path(folder).rglob("*"))


def test_the_command_writes_tables_and_figures():
    done = cli("run", experiment(*SHOWN), "-o", "a/out", "--figures", "svg")
    assert done.returncode == 0 and "note: CVODE" in done.stderr
    names = ["experiment.json", "figure.csv", "figure.svg", "table.csv"]
    assert files_in("a/out") == names == sorted(Path(n).name for n in done.stdout.split())
    table = pd.read_csv("a/out/table.csv")
    assert list(table) == ["t", "X"] and np.allclose(table["X"], 100 * np.exp(-table["t"]))
    assert json.loads(Path("a/out/experiment.json").read_text())["format_version"] == 1


def test_biosimulators_call_and_format():
    text = sedml(sed.model(source="../model.xml"), *SCAN, report("table", "t", "X"))
    archive = sed.omex({"model.xml": DECAY, "sed/one.sedml": text})
    assert cli("-i", archive, "-o", "out").returncode == 0
    with h5py.File("out/reports.h5") as file:
        table = file["sed/one.sedml/table"]
        assert table.shape == (2, 3, 1, 5) and np.isclose(table[1, 2, 0, 4], 100 * np.exp(-3))
        assert list(table.attrs["sedmlDataSetIds"]) == ["set_t", "set_X"]
        assert list(table.attrs["sedmlDataSetShapes"]) == ["3,1,5"] * 2
        assert table.attrs["_type"] == "SedReport" and table.attrs["uri"] == "sed/one.sedml/table"
        assert file["sed"].attrs["combineArchiveLocation"] == "sed"


def test_an_archive_runs_its_masters_or_else_all():
    files = {"model.xml": DECAY, "a.sedml": sedml(*SHOWN), "b.sedml": sedml(course(2), *SHOWN)}
    assert run(sed.omex(files, masters=["b.sedml"])).data["t"][-1] == 2
    assert run("paper.omex#a.sedml").data["t"][-1] == 1
    for name, text in files.items():
        write(f"unpacked/{name}", text)
    for done in (run(sed.omex(files)), run("unpacked")):
        assert (done.data["a.sedml/t"][-1], done.data["b.sedml/t"][-1]) == (1, 2)
        assert done.to_dataframe("b.sedml/table")["t"].max() == 2


def test_a_table_numbers_runs_and_repeats():
    table = run(experiment(*SCAN, report("table", "t", "k")), runs=2).to_dataframe()
    assert list(table) == ["run", "repeat", "t", "k"] and len(table) == 30
    assert (table["k"] == table["repeat"] + 1).all()


def test_nothing_is_written_outside_the_folder_whatever_the_ids():
    ids = ["../../up", "/etc/abs", "..", "CON", "Case", "case", "experiment", "a\\b:c", "é" * 300]
    done = run(experiment(*SHOWN[:2], *(report(each, "t", "X") for each in ids)))
    kept = write("kept", "as it was")
    Path("deep/out").mkdir(parents=True)
    if not WINDOWS:
        os.symlink(kept, "deep/out/Case.csv")
    paths = done.save("deep/out", figures=None, hdf5=True)
    assert os.listdir("deep") == ["out"] and kept.read_text() == "as it was"
    assert len({each.name.lower() for each in paths}) == len(os.listdir("deep/out")) == 11


def test_a_failure_to_write_leaves_the_folder_as_it_was(monkeypatch):
    done = run(experiment(*SHOWN))
    write("old/table.csv", "old")
    Path("old/figure.png").mkdir()
    with pytest.raises(sbmlssa.FileError, match=r"figure\.png"):
        done.save("old")
    assert (
        files_in("old") == ["figure.png", "table.csv"] and Path("old/table.csv").stat().st_size == 3
    )

    def fail(*_, **__):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(plt.Figure, "savefig", fail)
    with pytest.raises(sbmlssa.FileError, match="No space"):
        done.save("new/out")
    assert not Path("new").exists()


def broken_archive():
    whole = Path(sed.omex({"model.xml": DECAY, "a.sedml": sedml(*SHOWN)})).read_bytes()
    return write("paper.omex", whole[: len(whole) // 2])


def changing(target, value=1):
    return sed.model("m", tag("changeAttribute", target=target, newValue=value))


LATE_FAULT = sed.task("late", simulation="odd"), generator("Y", "X", "late")
CELLML = '<model xmlns="http://www.cellml.org/cellml/1.0#" name="m"/>'


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (broken_archive, "truncated or damaged archive"),
        (lambda: experiment(changing(path("kk", "value")), *SHOWN), "matches nothing.*'k'"),
        (
            lambda: experiment(course(name="odd", by=algorithm(9999)), *SHOWN, *LATE_FAULT),
            "algorithm KISAO:0009999.*--method",
        ),
        (
            lambda: experiment(sed.model(language="urn:sedml:language:cellml.1_0"), *SHOWN),
            "is in CellML.*Convert",
        ),
    ],
)
def test_a_fault_gives_one_message_and_no_output(make, message):

    done = cli("run", make(), "-o", "out")
    assert done.returncode == 1 and not done.stdout and not Path("out").exists()
    assert re.fullmatch(f"error: [^\n]*{message}[^\n]*\n", done.stderr)


def nested(depth, count=1):
    ranges = [
        tag("uniformRange", id=f"u{i}", start=0, end=1, numberOfSteps=count - 1)
        for i in range(depth)
    ]
    below = ["task", *(f"n{i}" for i in range(depth))]
    tasks = (repeated(f"n{i}", ranges[i], subtasks=[below[i]]) for i in range(depth))
    return *tasks, generator("Y", "X", below[-1])


def scanning(ranges, *changes, **options):
    return repeated("scan", ranges, *changes, **options), generator("Y", "X", "scan")


def formula(text):
    return [sed.calculation("dataGenerator", text, sed.variable("X", taskReference="task"), id="Y")]


REFUSALS = [
    ([sed.model(source="../outside.xml")], ModelError, "outside the model's own folder"),
    ([sed.model(source="http://127.0.0.1:9/m.xml")], ModelError, "outside the model's own"),
    ([sed.model(source="cell.xml", language=None)], UnsupportedError, "which is CellML"),
    ([sed.model(source="#m")], ModelError, "derived from itself"),
    ([changing(path("k", "vale"))], ModelError, "matches nothing.*has only id, value"),
    ([changing(path("k", "value"), "1,5")], ModelError, "finite number"),
    ([changing("//*[@id]/@name")], ModelError, "matches 5 elements"),
    ([changing("//*[count(//*[count(//*)])]")], LimitError, "XPath beyond the limits"),
    ([changing("/sbml:sbml/)")], ModelError, "no XPath"),
    ([course(end="1,5")], ModelError, "outputEndTime='1,5'"),
    ([course(first=2)], ModelError, "in order"),
    ([course(steps=2 * 10**9)], LimitError, "steps"),
    ([course(by=algorithm(437))], UnsupportedError, "flux balance analysis"),
    ([tag("analysis", algorithm(), id="sim")], UnsupportedError, "analysis 'sim' is not run"),
    ([sed.task(of="none")], ModelError, "refers to 'none'"),
    ([generator("Y", "X", "tsk")], ModelError, "Did you mean 'task'"),
    ([generator("Y", "X", symbol="KISAO:0000813")], UnsupportedError, "is not computed"),
    ([generator("X", "k")], ModelError, "id of an earlier one"),
    ([generator("Y", "X", dimensionTerm="KISAO:0000825", over=["z"])], ModelError, "over 'z'"),
    ([plot("p", tag("spline", id="s"))], UnsupportedError, "<spline> is no part of SED-ML"),
    (formula("X + __import__(X)"), ModelError, "calls '__import__'"),
    (formula("X + Z"), ModelError, "uses 'Z'"),
    (scanning(vector("r", 1, "2,5")), ModelError, "all finite numbers"),
    (scanning([vector("r", 1, 2), vector("s", 1)]), ModelError, "1 values, for 2 repeats"),
    (scanning(vector("r", 1), subtasks=["scan"]), ModelError, "subtask of itself"),
    (scanning(vector("r", 0), setting("k", "1/r")), ModelError, "setValue cannot be made"),
    (nested(3, 101), LimitError, "1,030,301 simulations"),
    (nested(13), LimitError, "nested over 12"),
]


@pytest.mark.parametrize(("elements", "kind", "message"), REFUSALS, ids=[e[2] for e in REFUSALS])
def test_refusals(elements, kind, message):
    write("outside.xml", DECAY), write("in/model.xml", DECAY), write("in/cell.xml", CELLML)
    with pytest.raises(kind, match=message):
        run(write("in/paper.sedml", sedml(generator("X"), *elements)))


def test_entities_and_plain_models_are_refused():
    declared = '<!DOCTYPE sedML [<!ENTITY e SYSTEM "secret">]>'
    with pytest.raises(sbmlssa.Error, match=r"entity|no experiment"):
        run(write("a.sedml", declared + sedml(*SHOWN)))
    with pytest.raises(ModelError, match=r"no experiment.*use simulate"):
        run(write("model.xml", DECAY))


def test_a_method_stands_in_for_an_unknown_algorithm():
    done = run(experiment(course(by=algorithm(9999)), *SHOWN), method="ode")
    assert done.original is None and np.isclose(done.data["X"][-1], 100 / np.e)


def test_noise_is_drawn_as_a_band_over_the_original():
    done = run(experiment(*SHOWN), runs=30, seed=1)
    ax = done.plot()
    mean, original = ax.lines
    assert np.allclose(mean.get_ydata(), done.data["X"].mean(0)) and len(ax.collections) == 1
    assert np.allclose(original.get_ydata(), done.original.data["X"])
    assert original.get_linestyle() == "--" and original.get_color() == mean.get_color()
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("time", "X")
    plt.close(ax.figure)


def test_axes_and_styles():
    styles = (
        tag("style", tag("line", type="dot", color="FF0000", thickness=3), id="base"),
        tag(
            "style",
            tag("line", color="00FF0080"),
            tag("marker", type="square"),
            id="own",
            baseStyle="base",
        ),
    )
    axes = tag("xAxis", name="hours", type="linear", min=-1, max=2) + tag("yAxis", type="log10")
    axes += tag("rightYAxis", name="rate", type="linear", reverse=True)
    curves = (
        curve("t", "X", style="own", name="Protein"),
        curve("t", "R1", yAxis="right", name="curve_1"),
    )
    ax = run(experiment(*SHOWN[:2], generator("R1"), *styles, plot("p", *curves, axes=axes))).plot()
    (line,), right = ax.lines, ax.figure.axes[1]
    look = line.get_linestyle(), line.get_color(), line.get_linewidth(), line.get_marker()
    assert look == (":", "#00FF0080", 3, "s") and ax.get_xlim() == (-1, 2)
    assert (ax.get_xlabel(), ax.get_yscale(), right.get_ylabel()) == ("hours", "log", "rate")
    assert right.yaxis_inverted() and len(right.lines) == 1
    assert [each.get_text() for each in ax.get_legend().get_texts()] == ["Protein", "R1"]
    plt.close(ax.figure)


SURFACES = (
    "parametricCurve",
    "surfaceMesh",
    "surfaceContour",
    "contour",
    "heatMap",
    "stackedCurves",
    "bar",
)
BARS = "bar", "barStacked", "horizontalBar", "horizontalBarStacked"


def every_plot():
    sheet = {"id": "s", "xDataReference": "t", "yDataReference": "k", "zDataReference": "X"}
    plots = [
        tag("plot3D", sed.listed("Surfaces", [tag("surface", type=e, **sheet)]), id=e)
        for e in SURFACES
    ]
    plots += (plot(f"of_{e}", curve("t1", "X1", type=e), curve("t1", "half", type=e)) for e in BARS)
    area = tag("shadedArea", xDataReference="t1", yDataReferenceFrom="half", yDataReferenceTo="X1")
    plots += plot("area", area), plot("errors", curve("t1", "X1", yErrorUpper="half"))
    plots += plot("family", curve("t", "X")), plot("phase", curve("X1", "half"))
    places = (
        tag(
            "subPlot",
            plot=each.partition(">")[0].split('id="')[1][:-1],
            row=1 + i // 4,
            col=1 + i % 4,
        )
        for i, each in enumerate(plots)
    )
    half = sed.calculation(
        "dataGenerator", "X/2", sed.variable("X", taskReference="task"), id="half"
    )
    figure = tag("figure", sed.listed("SubPlots", list(places)), id="all", numRows=4, numCols=4)
    return experiment(*SCAN, generator("t1", "t"), generator("X1", "X"), half, *plots, figure)


def test_every_kind_of_plot_in_one_figure():
    figure = run(every_plot(), runs=3, seed=1).plot("all").figure
    figure.canvas.draw()
    panels = {ax.get_title().partition("\n")[0]: ax for ax in figure.axes if ax.get_title()}
    assert len(panels) == 15 and all(
        ax.lines or ax.collections or ax.patches for ax in panels.values()
    )
    assert (panels["surfaceMesh"].name, panels["heatMap"].name) == ("3d", "rectilinear")
    first, stacked = panels["of_barStacked"].containers
    assert (stacked[0].get_y(), stacked[0].get_x()) == (100, first[0].get_x())
    plt.close(figure)
