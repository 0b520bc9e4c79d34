"""Results on disk and on the screen."""

import contextlib
import csv
import errno
import functools
import json
import os
import sys
import threading
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pytest
from helpers import NET, birth_death, model, net, same_numbers, write

import sbmlssa
from sbmlssa import FileError, ModelWarning, load, load_result, simulate, storage
from sbmlssa.cli.output import Destination

SUFFIXES = [".csv", ".gdat", ".nc", ".parquet"]
STORED = Path(__file__).parent / "stored"


@functools.cache
def outputs():
    growing = model(
        "-> X; b",
        "X -> ; X",
        species={"[X]": 0},
        values={"b": 9, "time_": 1},
        rates={"cell": "0.1"},
    )
    options = {"points": 4, "runs": 4, "seed": 1}
    return {
        "result": simulate(
            growing,
            1,
            stop="X >= 4",
            record=["X", "[X]", "time", "R2"],
            record_firings=True,
            **options,
        ),
        "single": simulate(load(NET), 1, points=3, record=["A(b,c)", "Total"], seed=1),
        "scan": sbmlssa.scan(growing, {"b": [1, 2], "[X]": [0, 1, 2]}, 1, **options),
        "summary": sbmlssa.summarize(birth_death(), 1, antithetic=True, **options),
        "stationary": sbmlssa.stationary(birth_death(), 50, runs=2, seed=1),
        "sensitivities": sbmlssa.sensitivities(birth_death(), ["b", "d"], 1, **options),
    }


@pytest.mark.parametrize("suffix", SUFFIXES)
@pytest.mark.parametrize(
    "kind", ["result", "single", "scan", "summary", "stationary", "sensitivities"]
)
def test_what_is_saved_opens_whole(kind, suffix):
    saved = outputs()[kind]
    saved.save(f"é out{suffix}")
    opened = load_result(f"é out{suffix}")
    assert type(opened) is type(saved)
    assert (opened.provenance, opened.stats, repr(opened)) == (
        saved.provenance,
        saved.stats,
        repr(saved),
    )
    assert opened.to_dataframe().equals(saved.to_dataframe())
    assert opened.to_xarray().equals(saved.to_xarray())
    assert "<table>" in opened._repr_html_()
    if kind == "result":
        assert np.array_equal(opened.stop_time, saved.stop_time, equal_nan=True)
        assert opened.firings.to_dataframe().equals(saved.firings.to_dataframe())
        assert np.array_equal(opened.final_state["cell"], saved.final_state["cell"])
    if kind == "scan":
        assert np.array_equal(opened["[X]"], saved["[X]"])
    if kind == "summary":
        assert np.array_equal(opened.histogram("X")[0], saved.histogram("X")[0])


@pytest.mark.parametrize(
    "name", sorted(p.name for p in STORED.glob("v1-*") if p.suffix in SUFFIXES)
)
def test_files_of_format_version_1_still_open(name):
    opened = load_result(STORED / name)
    assert (opened.seed, opened.provenance.version) == (1, "0.1.0")
    assert len(opened.to_dataframe()) > 1
    if "result" in name:
        assert same_numbers(opened, load_result(STORED / "v1-result.csv"))
        assert opened["X"].shape == (4, 4) and len(opened.firings) > 4


def test_a_saved_result_says_how_to_reproduce_it():
    simulate(birth_death().with_values({"b": 7}), 2, runs=5).save("out.csv")
    source = json.loads(Path("out.csv.json").read_text())["provenance"]
    again = simulate(
        birth_death().with_values(source["options"]["values"]),
        2,
        runs=5,
        seed=source["seed"],
        method=source["method"],
    )
    assert same_numbers(again, load_result("out.csv"))
    assert (
        again.provenance.model_hash
        == source["model_hash"]
        != simulate(birth_death(), 1).provenance.model_hash
    )
    assert (source["system_size"], source["version"]) == (1, sbmlssa.__version__)


def test_tables_stay_plain():
    for suffix in (".csv", ".gdat"):
        outputs()["single"].save(f"out{suffix}")
    assert Path("out.csv").read_text().splitlines()[:2] == ['run,time,"A(b,c)",Total', "0,0,30,30"]
    assert Path("out.gdat").read_text().splitlines()[:2] == ["# time A(b,c) Total", "0 30 30"]


def test_names_cannot_become_formulas():
    names = ["=1+1", "+A()", "-A()", "@EC::A()"]
    simulate(load(net("", ";".join(f"{i + 1} {n} 1" for i, n in enumerate(names)))), 1).save(
        "out.csv"
    )
    assert next(csv.reader(Path("out.csv").read_text().splitlines()))[2:] == [
        f"'{name}" for name in names
    ]
    assert load_result("out.csv").names == tuple(names)


def test_damaged_and_later_files_are_refused():
    outputs()["single"].save("out.csv")
    table, notes = Path("out.csv").read_text(), Path("out.csv.json").read_text()
    write("out.csv", table.replace("0,0,30", "0,0,31"))
    with pytest.warns(ModelWarning, match="has changed"):
        load_result("out.csv")
    write("out.csv.json", notes.replace('"format_version": 2', '"format_version": 99'))
    with pytest.raises(FileError, match="Upgrade"):
        load_result("out.csv")
    for path in (
        write("out.csv.json", notes[:50]).with_suffix(""),
        write("x.nc", b"\x89HDF"),
        write("x.parquet", b"PAR1"),
        "absent.csv",
    ):
        with pytest.raises(FileError):
            load_result(path)


@pytest.mark.parametrize("suffix", SUFFIXES)
def test_a_full_disk_leaves_the_older_file_whole(suffix, monkeypatch):
    outputs()["single"].save(f"out{suffix}")
    before = {path: path.read_bytes() for path in Path().iterdir()}

    def full(_):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr("os.fsync", full)
    with pytest.raises(FileError, match="No space left"):
        outputs()["scan"].save(f"out{suffix}")
    assert {path: path.read_bytes() for path in Path().iterdir()} == before


@pytest.mark.parametrize("folder", ["Müller", "模型"])
def test_files_go_into_a_folder_of_any_name(folder, monkeypatch, tmp_path):
    (tmp_path / folder).mkdir()
    monkeypatch.chdir(folder)
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path / folder))
    saved = simulate("cycle", 1, runs=3, seed=1, checkpoint="é.job")
    assert same_numbers(load_result("é.job"), saved)
    for suffix in SUFFIXES:
        saved.save(f"é{suffix}")
        assert same_numbers(load_result(f"é{suffix}"), saved)
    Destination(None, Path("é.png")).draw(saved.plot)
    assert Path("é.png").stat().st_size > 1000


def test_a_long_name_leaves_room_for_its_draft():
    outputs()["single"].save("型" * 80 + ".csv")  # 244 bytes, where most systems allow 255


@pytest.mark.parametrize("kind", ["result", "scan", "sensitivities"])
def test_netcdf_through_memory_holds_the_same(kind, monkeypatch):
    import xarray as xr

    outputs()[kind].save("direct.nc")
    monkeypatch.setattr("sbmlssa.results.netcdf._library_can_open", lambda _: False)
    outputs()[kind].save("memory.nc")
    assert xr.load_dataset("memory.nc").identical(xr.load_dataset("direct.nc"))
    for name in ("direct.nc", "memory.nc"):
        assert load_result(name).to_dataframe().equals(outputs()[kind].to_dataframe())
    with pytest.raises(FileError, match="damaged"):
        load_result(write("cut.nc", Path("direct.nc").read_bytes()[:2000]))


@contextlib.contextmanager
def held_open(name):
    """As by another program on Windows. Elsewhere, renames are made to fail as they do there."""

    def refusing(rename):
        def attempt(source, target):
            if Path(target).name != name:
                return rename(source, target)
            error = PermissionError(errno.EACCES, "Access is denied")
            error.winerror = 32 if source == target else 5
            raise error

        return attempt

    with open(name, "rb"), pytest.MonkeyPatch.context() as patch:
        if sys.platform != "win32":
            patch.setattr(storage, "_OPEN_FILES_ARE_LOCKED", True)
            patch.setattr(os, "rename", refusing(os.rename))
            patch.setattr(os, "replace", refusing(os.replace))
        yield


@pytest.mark.parametrize("name", ["out.csv", "out.csv.json", "out.png", "job"])
def test_a_file_that_another_program_has_open_is_refused_early(name, monkeypatch):
    monkeypatch.setattr(storage, "_PAUSES", (0.01,))
    write(name, "")
    with held_open(name), pytest.raises(FileError, match=f"{name}': another program has it open"):
        Destination(Path("out.csv"), Path("out.png"))
        simulate("cycle", 1, checkpoint="job")
    assert os.listdir() == [name]


@pytest.mark.parametrize("name", ["out.csv", "out.csv.json"])
def test_a_file_that_is_opened_during_the_write_stays_whole(name, monkeypatch):
    outputs()["single"].save("out.csv")
    before = {path: path.read_bytes() for path in Path().iterdir()}
    monkeypatch.setattr(storage, "_PAUSES", (0.01,))
    with contextlib.ExitStack() as other_program:
        monkeypatch.setattr(
            "sbmlssa.results.files.write_csv",
            lambda *_: other_program.enter_context(held_open(name)),
        )
        with pytest.raises(FileError, match=f"{name}': another program has it open"):
            outputs()["scan"].save("out.csv")
    assert {path: path.read_bytes() for path in Path().iterdir()} == before


def test_a_file_that_is_open_for_a_moment_is_replaced():
    with contextlib.ExitStack() as scanner, storage.replacing(write("out", "older")) as draft:
        draft.write_text("newer")
        scanner.enter_context(held_open("out"))
        threading.Timer(0.2, scanner.close).start()
    assert Path("out").read_text() == "newer"


def test_a_missing_extra_gives_the_command(monkeypatch):
    monkeypatch.setitem(sys.modules, "pyarrow.parquet", None)
    with pytest.raises(sbmlssa.Error, match="pip install pyarrow"):
        outputs()["single"].save("out.parquet")


@pytest.mark.parametrize(
    ("kind", "options", "x", "y"),
    [
        ("single", {"ode": True}, "time", "count"),
        ("result", {"names": "X", "kind": "band"}, "time", "X (count)"),
        (
            "result",
            {"names": "X", "kind": "histogram", "ode": True},
            "X (count)",
            "probability density",
        ),
        ("result", {"kind": "stop-time"}, "time", "share of runs stopped"),
        ("scan", {"ode": True}, "b", "X (count)"),
        ("summary", {}, "time", "X (count)"),
        ("summary", {"kind": "histogram"}, "X (count)", "probability density"),
        ("stationary", {}, "X (count)", "probability density"),
        ("sensitivities", {}, "time", "derivative of the mean"),
    ],
)
def test_plots_have_labelled_axes(kind, options, x, y):
    ax = outputs()[kind].plot(**options)
    ax.figure.canvas.draw()
    assert (ax.get_xlabel(), ax.get_ylabel()) == (x, y)
    assert ax.lines or ax.patches
    assert ("ode" in options) == any(line.get_linestyle() == "--" for line in ax.lines)
    plt.close(ax.figure)


def test_views_escape_what_a_model_says():
    system = load(net("", "1 <b>() 1"))
    for shown in (system, sbmlssa.check(system), simulate(system, 1)):
        assert "<b>()" in repr(shown) and "<b>()" not in shown._repr_html_()
