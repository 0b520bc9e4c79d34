"""The command line under Ctrl-C and a kill, and what it shows meanwhile."""

import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest
from helpers import BUSY, PROGRAM, WINDOWS, cli, write

from sbmlssa import load_result, simulate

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
    write("m.xml", BUSY), write("out.csv", "older")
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
    write("m.xml", BUSY)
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


@pytest.mark.skipif(WINDOWS, reason="Python has no pseudo-terminals on Windows")
def test_a_terminal_shows_progress_within_one_run():
    reader, terminal = os.openpty()
    job = started(
        "simulate",
        write("m.xml", BUSY),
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
