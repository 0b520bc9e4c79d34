import errno
import json
import os
import shutil
import signal
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest
from click.testing import CliRunner
from helpers import NET, PROGRAM, cli, same_numbers, sbml, write

from sbmlssa import load, load_result, simulate
from sbmlssa.cli import simulating, streams
from sbmlssa.cli.program import program

LONG = sbml("-> X; 1e6", "X -> ; X", species={"X": 0})
STORED = Path(__file__).parent / "stored/v1-result.csv"
WINDOWS = sys.platform == "win32"

# Windows sends Ctrl-C to a whole console, the tests' own too. So there, a thread of the program
# raises the same signal once it finds this file.
INTERRUPTIBLE = """
import os, signal, threading, time
from sbmlssa.cli import main

def watch():
    while not os.path.exists("ctrl-c"):
        time.sleep(0.05)
    signal.raise_signal(signal.SIGINT)

threading.Thread(target=watch, daemon=True).start()
main()
"""


def test_standard_output_is_the_table_and_nothing_else():
    done = cli(
        "simulate",
        "cycle",
        "--t-end",
        10,
        "--points",
        3,
        "--runs",
        2,
        "--set",
        "A=50",
        "--record",
        "B,A",
    )
    header, *rows = done.stdout.splitlines()
    seed = int(done.stderr.split("seed: ")[1].split()[0])
    expected = simulate(load("cycle").with_values({"A": 50}), 10, points=3, runs=2, seed=seed)
    assert (done.returncode, header) == (0, "run,time,B,A")
    assert np.loadtxt(rows, delimiter=",")[:, 3].tolist() == expected["A"].ravel().tolist()


@pytest.mark.parametrize(
    ("content", "arguments", "message"),
    [
        (None, [], "There is no file"),
        ("<sbml>\n<model></sbml>", [], "line 2"),
        (NET.replace("1 1 2 kf", "1 1 2"), [], "line 13"),
        (NET, ["--record", "Totl"], "Did you mean 'Total'"),
        (NET, ["--set", "k=1"], "'k'"),
        (NET, ["--t-end", "-1"], "end time"),
        (LONG, ["--t-end", "1e9", "-o", "nowhere/out.csv"], "folder does not exist"),
        (LONG, ["--t-end", "1e9", "-o", "out.xls"], ".csv"),
        (LONG, ["--t-end", "1e9", "--plot", "nowhere/a.png"], "folder does not exist"),
    ],
    ids=range(9),
)
def test_an_error_is_one_message(content, arguments, message):
    if content:
        write("m.txt", content)
    done = cli("simulate", "m.txt", "--t-end", 1, *arguments)
    assert (done.returncode, done.stdout) == (1, "")
    assert message in done.stderr and len(done.stderr.splitlines()) == 1


@pytest.mark.parametrize(
    "arguments", [[], ["--t-end", "x"], ["--t-end", "1", "--set", "k"], ["--t-end", "1", "--what"]]
)
def test_bad_usage(arguments):
    assert cli("simulate", "cycle", *arguments).returncode == 2


def test_check_and_models():
    assert "gemcitabine" in cli("models").stdout
    assert json.loads(cli("check", "cycle", "--json").stdout)["starting_counts"]["A"] == 100
    refused = cli("check", write("m.xml", sbml("X -> ; X", species={"X": 0.01}, units="mole")))
    assert refused.returncode == 1 and "--system-size" in refused.stdout


def test_each_workflow_is_one_command():
    write("cells.csv", "k1\n0.1\n0.2\n0.3\n")
    common = "cycle", "--t-end", 20, "--seed", 1
    commands = {
        "a.csv": [
            "simulate",
            *common,
            "--runs",
            "1e2",
            "--stop",
            "B >= 5",
            "--firings",
            "log.csv",
            "--plot",
            "a.png",
            "--plot-ode",
        ],
        "b.nc": ["simulate", *common, "--start-from", "a.csv", "--set", "k1=0"],
        "c.csv": ["simulate", *common, "--summary", "--precision", 0.05, "--quantiles", "0.5"],
        "d.gdat": [
            "simulate",
            *common,
            "--per-run",
            "cells.csv",
            "--method",
            "rssa",
            "--interval",
            "phases:0.3,50,0.1",
        ],
        "e.parquet": [
            "scan",
            *common,
            "--over",
            "k1=0.01:1:3:log",
            "--runs",
            5,
            "--summary",
            "--plot",
            "e.pdf",
        ],
        "f.csv": [
            "sensitivities",
            *common,
            "--parameters",
            "k1,k2=0.001",
            "--runs",
            50,
            "--plot",
            "f.svg",
        ],
        "g.csv": ["stationary", *common, "--burn-in", 1],
        "h.csv": ["simulate", *common, "--runs", 60, "--first-run", 40, "--total-runs", 100],
        "i.csv": ["simulate", *common, "--runs", 40, "--total-runs", 100],
        "j.csv": ["merge", "h.csv", "i.csv"],
        "k.nc": ["show", "j.csv", "--plot", "k.png", "--plot-kind", "histogram", "--record", "B"],
    }
    for output, command in commands.items():
        done = cli(*command, "-o", output)
        assert done.returncode == 0, done.stderr
    assert np.array_equal(load_result("b.nc")["B"][:, 0], load_result("a.csv")["B"][:, -1])
    assert load_result("c.csv").runs > 100 and load_result("d.gdat").runs == 3
    assert load_result("e.parquet").mean["A"].shape == (3, 101)
    assert load_result("f.csv").steps == pytest.approx((0.001, 0.002))
    assert same_numbers(load_result("k.nc"), simulate("cycle", 20, runs=100, seed=1))
    assert Path("log.csv").read_text().startswith("run,time,reaction,A,B,C\n0,0,,100,0,0\n")
    assert all(Path(name).stat().st_size > 1000 for name in ("a.png", "e.pdf", "f.svg", "k.png"))
    assert json.loads(cli("compare", "j.csv", "k.nc", "--json").stdout)[0]["distance"] == 0


def started(*arguments, **options):
    command = [sys.executable, "-c", INTERRUPTIBLE] if WINDOWS else PROGRAM
    return subprocess.Popen([*command, *map(str, arguments)], text=True, **options)


def interrupt(job):
    if WINDOWS:
        write("ctrl-c", "")
    else:
        job.send_signal(signal.SIGINT)


def wait_for(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.05)


def saved_some():
    return Path("job").exists() and Path("job").stat().st_size > 900


def test_ctrl_c_keeps_the_finished_runs_and_the_older_output():
    write("m.xml", LONG), write("out.csv", "older")
    job = started(
        "simulate",
        "m.xml",
        "--t-end",
        1,
        "--points",
        2,
        "--runs",
        "1e5",
        "--seed",
        2,
        "--checkpoint",
        "job",
        "-o",
        "out.csv",
    )
    wait_for(saved_some)
    interrupt(job)
    assert job.wait(30) == 130  # the whole job takes minutes
    partial = load_result("out.partial.csv")
    first = simulate(
        "m.xml", 1, points=2, runs=1, first_run=partial.run_numbers[0], total_runs=10**5, seed=2
    )
    assert np.array_equal(partial["X"][0], first["X"][0])
    assert Path("out.csv").read_text() == "older"


@pytest.mark.parametrize(
    "more", [[], ["--summary"], ["--method", "srssa:batch=3"]], ids=["runs", "summary", "batches"]
)
def test_a_killed_job_resumes_to_the_same_numbers(more):
    write("m.xml", LONG)
    command = [
        "simulate",
        "m.xml",
        "--t-end",
        0.2,
        "--points",
        9,
        "--runs",
        400,
        "--workers",
        1,
        "--method",
        "rssa",
        *more,
    ]
    job = started(*command, "--checkpoint", "job", stdout=subprocess.DEVNULL)
    wait_for(saved_some)
    job.kill()
    assert job.wait() == (1 if WINDOWS else -signal.SIGKILL)
    with Path("job").open("ab") as file:
        file.write(b"\x40" * 50)  # as if killed within a write
    resumed = cli(*command, "--checkpoint", "job", "--workers", 2)
    seed = resumed.stderr.split("seed: ")[1].split()[0]
    assert resumed.stdout == cli(*command, "--seed", seed, "--workers", 2).stdout != ""
    other = cli(*command, "--checkpoint", "job", "--set", "X=1")
    assert other.returncode == 1 and "belongs to another job: it differs in model" in other.stderr


def test_a_closed_pipe_is_no_traceback():
    job = started(
        "simulate",
        "cycle",
        "--t-end",
        1,
        "--runs",
        5000,
        "--plot",
        "a.svg",
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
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


SHORT = "simulate", "cycle", "--t-end", "1", "--seed", "1"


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


@pytest.mark.skipif(WINDOWS, reason="Python has no pseudo-terminals on Windows")
def test_a_terminal_shows_progress_within_one_run():
    reader, terminal = os.openpty()
    job = started(
        "simulate",
        write("m.xml", LONG),
        "--t-end",
        1e5,
        stderr=terminal,
        env=os.environ | {"TERM": "xterm"},
    )
    os.set_blocking(reader, False)
    with open(reader, "rb", buffering=0) as screen:
        wait_for(lambda: b"remaining" in (screen.read(10_000) or b""))
        interrupt(job)
        assert job.wait(30) == 130
    os.close(terminal)
