"""The command line when its output fails: closed pipes, and the rescue of a finished result."""

import errno
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from click.testing import CliRunner
from helpers import PROGRAM, WINDOWS, cli, same_numbers, sbml, write

from sbmlssa import load_result, simulate
from sbmlssa.cli import simulating, streams
from sbmlssa.cli.program import program

STORED = Path(__file__).parent / "stored/v1-result.csv"
SHORT = "simulate", "cycle", "--t-end", "1", "--seed", "1"


def test_a_closed_pipe_is_no_traceback():
    command = "simulate", "cycle", "--t-end", "1", "--runs", "5000", "--plot", "a.svg"
    job = subprocess.Popen(
        [*PROGRAM, *command], stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True
    )
    job.stdout.readline(), job.stdout.close()
    said = job.stderr.read()
    assert "Traceback" not in said and "error" not in said.lower() and job.wait() == 1
    assert os.listdir() == ["a.svg"]


@pytest.mark.parametrize("arguments", [["--help"], ["models"], ["show", STORED, "-o", "-"]])
def test_any_command_is_quiet_about_a_closed_pipe(arguments):
    reader, writer = os.pipe()
    os.close(reader)
    done = subprocess.run([*PROGRAM, *arguments], stdout=writer, stderr=subprocess.PIPE)
    os.close(writer)
    assert (done.returncode, done.stderr) == (1, b"")


@pytest.mark.parametrize("platform", ["win32", "linux"])
def test_an_invalid_argument_is_a_closed_pipe_only_on_windows(platform, monkeypatch):
    monkeypatch.setattr(sys, "platform", platform)
    assert streams.is_closed_pipe(OSError(errno.EINVAL, "")) == (platform == "win32")


def test_standard_output_has_the_bytes_of_a_file():
    load_result(STORED).save("out.csv")
    table = subprocess.run([*PROGRAM, "show", STORED, "-o", "-"], capture_output=True).stdout
    assert table == Path("out.csv").read_bytes()
    listed = subprocess.run([*PROGRAM, "models"], capture_output=True).stdout
    assert b"\r" not in table + listed + Path("out.csv.json").read_bytes()


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux has a device that is always full")
def test_a_full_standard_output_is_reported():
    with open("/dev/full", "w") as full:
        done = subprocess.run([*PROGRAM, *SHORT], stdout=full, stderr=subprocess.PIPE, text=True)
    assert done.returncode == 1 and "output: No space left on device.\n" in done.stderr


def test_a_result_that_standard_output_refuses_is_saved():
    with open(write("read only", "")) as refusing:
        done = subprocess.run(
            [*PROGRAM, *SHORT], stdout=refusing, stderr=subprocess.PIPE, text=True
        )
    assert done.returncode == 1 and "error: cannot write the output" in done.stderr
    assert done.stderr.endswith("The result is in sbmlssa-1.rescued.csv instead.\n")
    assert same_numbers(load_result("sbmlssa-1.rescued.csv"), simulate("cycle", 1, seed=1))


@pytest.fixture
def simulating_while(monkeypatch):
    """Runs the command in this process, with a mishap between its checks and its writing."""

    def run(mishap, *arguments):
        def eventful(*args, **options):
            mishap()
            return simulate(*args, **options)

        monkeypatch.setattr(simulating, "simulate", eventful)
        return CliRunner().invoke(program, [*SHORT, *arguments], catch_exceptions=False)

    return run


def test_a_result_whose_file_becomes_locked_is_saved_beside_it(simulating_while):
    write("out.csv", "older"), write("out.rescued.csv", "rescued before")
    excel = []

    def lock():  # only Windows has such locks, but a folder is in the way as well
        if WINDOWS:
            excel.append(Path("out.csv").open())  # noqa: SIM115
        else:
            os.mkdir("out.csv.json")

    done = simulating_while(lock, "-o", "out.csv", "--plot", "out.png")
    for file in excel:
        file.close()
    assert done.exit_code == 1 and "The result is in out.rescued-2.csv instead." in done.stderr
    assert ("another program has it open" if WINDOWS else "it is a folder") in done.stderr
    assert same_numbers(load_result("out.rescued-2.csv"), simulate("cycle", 1, seed=1))
    assert Path("out.csv").read_text() == "older" and Path("out.png").exists()
    assert Path("out.rescued.csv").read_text() == "rescued before"


def test_every_output_outlives_its_folder(simulating_while):
    os.mkdir("usb")
    outputs = "-o", "usb/out.nc", "--firings", "usb/log.csv", "--plot", "usb/out.svg"
    done = simulating_while(lambda: shutil.rmtree("usb"), *outputs)
    assert done.exit_code == 1 and done.stderr.count("instead.") == 3
    assert sorted(os.listdir()) == ["log.rescued.csv", "out.rescued.nc", "out.rescued.svg"]


@pytest.mark.parametrize("usable", ["spare", "nothing"])
def test_the_last_resort_is_a_temporary_folder(usable, simulating_while, monkeypatch, tmp_path):
    os.mkdir("spare")
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path / "spare"))
    replace = os.replace

    def mostly_full(draft, path):
        if usable not in path.parts:
            raise OSError(errno.ENOSPC, "No space left on device")
        replace(draft, path)

    done = simulating_while(lambda: monkeypatch.setattr(os, "replace", mostly_full), "-o", "a.csv")
    assert done.exit_code == 1
    if usable == "spare":
        assert str(next(tmp_path.glob("spare/*/a.rescued.csv"))) in done.stderr
    else:
        assert "The result is lost" in done.stderr and os.listdir("spare") == []


def test_a_format_that_fails_gives_way_to_csv(simulating_while, monkeypatch):
    def failing(*_):
        raise RuntimeError("NetCDF: HDF error")

    monkeypatch.setattr("sbmlssa.results.files.write_netcdf", failing)
    done = simulating_while(lambda: None, "-o", "out.nc")
    assert done.exit_code == 1 and load_result("out.rescued.csv").runs == 1


def test_finished_runs_whose_file_is_taken_are_saved_beside_it():
    os.mkdir("out.partial.csv")
    write("m.xml", sbml("-> X; b", species={"X": 0}, values={"b": 1})), write("b.csv", "b\n1\n1e9")
    limited = "--per-run", "b.csv", "--max-firings", 1000, "--workers", 1, "-o", "out.csv"
    done = cli("simulate", "m.xml", "--t-end", 1, *limited)
    assert done.returncode == 1 and load_result("out.partial.rescued.csv").runs == 1
