"""Runs that go wrong say so, and lose nothing."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from helpers import EXACT_METHODS, PROGRAM, birth_death, cli, event, model, same_numbers, write

import sbmlssa
from sbmlssa import FileError, LimitError, SimulationError, simulate, storage

SOME = pytest.mark.parametrize("method", ["direct", "rssa-cr", "rssa-factored", "vector"])
WHERE = r".* at time [0-9.e+-]+ of run \d+ with seed 7\."


@pytest.mark.parametrize("method", EXACT_METHODS)
@pytest.mark.parametrize(
    ("law", "what"),
    [("1e-9*sqrt(40 - X)", "NaN where X = 41"), ("1e-9/abs(40 - X)", "infinite where X = 40")],
)
def test_a_propensity_that_is_no_number(method, law, what):
    system = model("-> X; 10", f"-> Y; {law}", species={"X": 0, "Y": 0})
    with pytest.raises(SimulationError, match=f"reaction 'R2' is {what}{WHERE}"):
        simulate(system, 100, method=method, seed=7)


@pytest.mark.parametrize(
    ("parts", "kind", "message"),
    [
        ({"events": [event("time > 1", X="-3")]}, SimulationError, "'E1' sets 'X' to -3"),
        (
            {"events": [event("time > 1", y="normal(0, -1)")]},
            SimulationError,
            "'E1' sets 'y' to NaN",
        ),
        (
            {"events": [event("time > 1", delay="-1", X=1)]},
            SimulationError,
            "'E1' has a delay of -1",
        ),
        (
            {"events": [event("y == 1", initial=False, y=2), event("y == 2", y=1)]},
            LimitError,
            "endless cascade",
        ),
        (
            {
                "events": [
                    event("time >= y", y="(y + 2)/2"),
                    event("time >= 2", initial=False, priority=1, y="y"),
                ]
            },
            None,
            "",
        ),
        ({"events": [event("sin(1e6*time) > 0", delay=9, X=1)]}, LimitError, "pending executions"),
        ({"rates": {"y": "y^2"}}, sbmlssa.Error, "'y'"),
        ({"rules": {"y": "sqrt(1 - time)"}}, SimulationError, "'R1' is NaN"),
        ({"rules": {"y": "1/abs(1 - time)"}}, SimulationError, "'R1' is infinite"),
    ],
    ids=range(9),
)
def test_events_and_flows_that_go_wrong(parts, kind, message):
    system = model("-> X; y", species={"X": 0}, values={"y": 1}, **parts)
    if kind is None:  # ever more events before time 2, until floats run out: that is no error
        assert simulate(system, 5, seed=7, record="y")["y"][0, -1] == 2
        return
    with pytest.raises(kind, match=message + WHERE):
        simulate(system, 5, seed=7)


@SOME
def test_a_count_past_two_to_the_53(method):
    system = model("-> 1000 X; 1", species={"X": 0}).with_values({"X": 2**53 - 10**6})
    assert simulate(system, 100, method=method, seed=7)["X"][0, -1] % 1000 == (2**53 - 10**6) % 1000
    with pytest.raises(
        LimitError, match=rf"'X', changed by reaction 'R1', is about to pass 2\^53{WHERE}"
    ):
        simulate(system, 1e4, method=method, seed=7)


@pytest.mark.parametrize("law", ["X", "X*X"])
def test_an_explosion(law):
    with pytest.raises(LimitError, match=f"(?=.*explodes).*'X'.*'R1'{WHERE}"):
        simulate(model(f"X -> 2 X; {law}", species={"X": 1}), 1000, seed=7)


@SOME
def test_time_too_large_to_advance(method):
    system = model(
        "-> X; k", species={"X": 0}, values={"k": 0}, events=[event("time >= 1e18", k=1)]
    )
    with pytest.raises(LimitError, match=f"Time cannot advance.*'R1'{WHERE}"):
        simulate(system, 1e18 + 1e5, method=method, seed=7)


@SOME
def test_a_brief_burst_below_the_clocks_resolution_is_fine(method):
    system = model("A -> B; 1e18*A", species={"A": 0, "B": 0}, events=[event("time >= 1", A=10**5)])
    assert simulate(system, 2, method=method, seed=7)["B"][0, -1] == 10**5


@pytest.mark.parametrize("method", EXACT_METHODS)
def test_max_firings_is_exact(method):
    system = model("A -> ; A", species={"A": 5000})
    assert simulate(system, 99, max_firings=5000, method=method, seed=7).stats.firings == 5000
    with pytest.raises(LimitError, match=f"limit of 4,999 firings{WHERE}"):
        simulate(system, 99, max_firings=4999, method=method, seed=7)


@SOME
@pytest.mark.parametrize("run", [simulate, sbmlssa.summarize])
def test_an_error_carries_the_runs_that_finished(method, run):
    system = birth_death().with_values({"b": [10] * 150 + [1e7] + [10] * 9})
    with pytest.raises(LimitError, match="of run 150") as caught:
        run(system, 1, seed=7, method=method, max_firings=10**4, workers=1)
    partial, sound = (
        caught.value.partial,
        simulate(birth_death(), 1, runs=160, seed=7, method=method),
    )
    assert 150 <= partial.runs < 160
    if run is simulate:
        assert np.array_equal(partial["X"], sound["X"][partial.run_numbers])


def test_ctrl_c_in_python_carries_the_finished_runs():
    def interrupt(share):
        if share > 1e-4:
            raise KeyboardInterrupt

    with pytest.raises(sbmlssa.Interrupted) as caught:
        simulate(
            birth_death(1e5), 1, points=2, runs=10**6, seed=7, method="rssa", progress=interrupt
        )
    partial = caught.value.partial
    first = simulate(birth_death(1e5), 1, points=2, runs=50, seed=7, method="rssa")
    assert np.array_equal(partial["X"][:50], first["X"])


def test_an_audit_finds_a_wrong_bound(monkeypatch):
    from sbmlssa.codegen import evaluators
    from sbmlssa.model import expr

    right = evaluators.bounds_of

    def too_low(shape):
        span, proven = right(shape)
        return span._replace(low=expr.ZERO, high=expr.mul(span.high, expr.num(0.98))), proven

    monkeypatch.setattr(evaluators, "bounds_of", too_low)
    for method in ("rssa", "rssa-factored"):
        with pytest.raises(sbmlssa.BoundError, match=r"'R1'.*outside its bounds"):
            simulate(
                model("X -> ; X/(1 + X)", species={"X": 9}), 99, method=method, audit=True, seed=7
            )


def test_a_checkpoint_never_overwrites_another_file():
    with pytest.raises(FileError, match="not a checkpoint"):
        simulate("cycle", 1, checkpoint=write("thesis.tex", "years of work"))
    assert Path("thesis.tex").read_text() == "years of work"


def test_a_checkpoint_of_format_version_1_still_resumes(recwarn):
    shutil.copy(Path(__file__).parent / "stored/v1.checkpoint", "job")
    result = simulate("linear_chain:n=3", 1e-3, points=2, runs=6, checkpoint="job")
    assert result.seed == 1
    assert same_numbers(
        result, sbmlssa.load_result(Path(__file__).parent / "stored/checkpointed.csv")
    )


ONE_KERNEL = "simulate", "cycle", "--t-end", 9, "--runs", 40, "--seed", 1


def test_the_cache_survives_concurrent_first_runs_and_a_corrupt_entry(tmp_path):
    settings = os.environ | {"SBMLSSA_CACHE": str(tmp_path / "cache"), "TMPDIR": str(tmp_path)}
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    jobs = [
        subprocess.Popen([*PROGRAM, *map(str, ONE_KERNEL)], env=settings, **pipes) for _ in range(2)
    ]
    (first, said), (second, _) = (job.communicate() for job in jobs)
    assert "Compiling kernels for this machine, which happens once: vector\n" in said
    warm = cli(*ONE_KERNEL, env=settings)
    for entry in (tmp_path / "cache").iterdir():
        entry.write_bytes(entry.read_bytes()[:-9] + b"damaged..")
    mended = cli(*ONE_KERNEL, env=settings)
    assert first == second == warm.stdout == mended.stdout != ""
    assert ("Compiling" in warm.stderr, "Compiling" in mended.stderr) == (False, True)


@pytest.mark.skipif(sys.platform != "linux", reason="other systems have other folders")
def test_the_cache_is_where_linux_keeps_caches(monkeypatch, tmp_path):
    monkeypatch.delenv("SBMLSSA_CACHE", raising=False)
    monkeypatch.delenv("XDG_CACHE_HOME", raising=False)
    monkeypatch.setenv("HOME", str(tmp_path))
    storage.remember("first", b"code")
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "xdg"))
    storage.remember("second", b"code")
    assert Path(".cache/sbmlssa/first.entry").exists() and Path("xdg/sbmlssa/second.entry").exists()


@pytest.fixture
def read_only_home(monkeypatch, tmp_path):
    home = write("a file, so that even root can make nothing in it", "")
    monkeypatch.delenv("SBMLSSA_CACHE", raising=False)
    monkeypatch.setattr("platformdirs.user_cache_dir", lambda *_, **__: str(home / "sbmlssa"))
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))


def test_a_home_that_cannot_be_written_to(read_only_home):
    storage.remember("key", b"code")
    assert storage.recall("key") == b"code" and list(Path().glob("sbmlssa-*/key.entry"))


def test_a_user_without_a_home(read_only_home, monkeypatch):
    def homeless(*_, **__):
        raise RuntimeError("could not determine the home directory")

    monkeypatch.setattr("platformdirs.user_cache_dir", homeless)
    storage.remember("key", b"code")
    assert storage.recall("key") == b"code"


@pytest.mark.skipif(sys.platform == "win32", reason="TEMP is the user's own, and has no mode")
def test_a_temporary_cache_that_others_can_write_to_is_not_used(read_only_home):
    storage.remember("key", b"code")
    next(Path().glob("sbmlssa-*")).chmod(0o777)  # others could now plant machine code there
    assert storage.recall("key") is None
    assert simulate("gene_expression_hill", 1, seed=1).stats.firings > 0
