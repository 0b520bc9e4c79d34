"""Rows on start-up and memory, each of which needs a fresh Python process."""

import contextlib
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

import psutil

import sbmlssa

from ..clock import best_in_turns, wall_seconds
from ..internals import mass_action
from ..report import ROOT
from .harness import available
from .net_files import net_text, tenfold
from .sbml_files import michaelis_menten

SMALL_SBML = ROOT / "model_library" / "gene_expression_hill.xml"


class LargeNetwork(NamedTuple):
    label: str
    path: str  # of a .net file
    reactions: int
    t_end: float  # of a short run


def large_network(bench, folder):
    """fceri_gamma2.net, or else a library model of its size, written into this folder."""
    if not bench.quick and (path := bench.networks.find("fceri_gamma2")):
        return LargeNetwork(f"`{path.name}`", str(path), len(sbmlssa.load(path).reactions), 20)
    model = sbmlssa.load(f"fully_connected:n={bench.size(240, 20)}")
    path = Path(folder, "large.net")
    path.write_text(net_text(*mass_action(model)), encoding="utf-8")
    return LargeNetwork(f"`{model.name}` as a .net file", str(path), len(model.reactions), 0.01)


def _python(*arguments, **options):
    command = [sys.executable, *map(str, arguments)]
    return subprocess.run(command, capture_output=True, check=True, **options).stdout


def _after_import(module, code, limit=None):
    """The seconds that this code takes in a new process."""
    lines = [f"import time, {module}", "began = time.perf_counter()", code]
    lines.append("print(time.perf_counter() - began)")
    return float(_python("-c", "\n".join(lines), timeout=limit).split()[-1])


def loading(bench, large):
    instant, repeats, limit = large.t_end / 2000, bench.size(3, 1), bench.options.limit
    code = f"sbmlssa.simulate(sbmlssa.load({large.path!r}), {instant})"
    ours = min(_after_import("sbmlssa", code) for _ in range(repeats))
    yield f"Loading {large.label} to the first firing", f"{ours:.2f} s"
    if not available(bench, "bngsim"):
        return
    read = f"bngsim.Model.from_net({large.path!r})"
    fire = f"bngsim.Simulator({read}, method='ssa').run(t_span=(0, {instant}), n_points=2, seed=1)"
    for what, code, tries in (("the same", fire, 1), ("only reading the file", read, repeats)):
        try:
            ratio = f"{ours / min(_after_import('bngsim', code, limit) for _ in range(tries)):.2f}×"
        except subprocess.TimeoutExpired:
            ratio = f"bngsim took over {limit:g} s"
        yield f"That time ÷ bngsim's for {what}", ratio


def command_line(bench):
    def simulate(**options):
        arguments = "-m", "sbmlssa", "simulate", SMALL_SBML, "--t-end", 1
        return wall_seconds(lambda: _python(*arguments, **options))

    def imports():
        return wall_seconds(lambda: _python("-c", "import numba, sympy, libsbml"))

    ours, floor = best_in_turns([simulate, imports], bench.size(5, 1))
    yield (
        "A small SBML file on the command line, warm ÷ importing numba, sympy and libsbml",
        f"{ours / floor:.2f}× ({ours:.2f} s)",
    )
    if not bench.quick:
        with tempfile.TemporaryDirectory() as empty:
            places = dict.fromkeys(("SBMLSSA_CACHE", "TMPDIR"), empty)
            cold = simulate(env=os.environ | places)
        yield "The same as the first run after installation", f"{cold:.1f} s"


def footprint(call):
    """(wall seconds, peak megabytes) of a new process that makes this call of sbmlssa.

    Its memory is sampled every 2 ms. It tells its own id, since on Windows the process that we
    start may be only a launcher.
    """
    code = f"import os; print(os.getpid(), flush=True); import sbmlssa; sbmlssa.{call}"
    began, peak = time.perf_counter(), 0
    child = subprocess.Popen([sys.executable, "-c", code], stdout=subprocess.PIPE)
    with child, contextlib.suppress(psutil.Error):  # it may end between two lines
        watched = psutil.Process(int(child.stdout.readline()))
        while child.poll() is None:
            peak = max(peak, watched.memory_info().rss)
            time.sleep(0.002)
    if child.returncode:
        raise subprocess.CalledProcessError(child.returncode, code)
    return time.perf_counter() - began, peak / 2**20


def memory(bench, large, folder):
    def simulate(path, t_end):
        return footprint(f"simulate({str(path)!r}, {t_end}, seed=1)")

    short, long = large.t_end, 200 * large.t_end
    (once, peak), (_, later) = simulate(large.path, short), simulate(large.path, long)
    yield (
        f"Peak memory for {large.label}, to t = {short:,g} and to t = {long:,g}",
        f"{peak:.0f} and {later:.0f} MB",
    )
    copies, reactions = Path(folder, "tenfold.net"), 10 * large.reactions
    copies.write_text(tenfold(Path(large.path).read_text(encoding="utf-8")), encoding="utf-8")
    seconds, megabytes = simulate(copies, short)
    yield (
        f"Ten times that network ({reactions:,} reactions) ÷ once, in time and in memory",
        f"{seconds / once:.1f}× and {megabytes / peak:.1f}× ({seconds:.1f} s, {megabytes:.0f} MB)",
    )
    runs = bench.size(10**6, 1000)
    seconds, megabytes = footprint(f"summarize('cycle', 10, runs={runs}, seed=1)")
    yield (
        f"A summary of {runs:,} runs of `cycle`, with histograms",
        f"{megabytes:.0f} MB, {seconds:.1f} s",
    )


def large_sbml(bench, folder):
    path, count = Path(folder, "large.xml"), bench.size(24_000, 200)
    path.write_text(michaelis_menten(count), encoding="utf-8")
    call = f"simulate({str(path)!r}, 1e-6, points=2, seed=1)"
    seconds, megabytes = min(footprint(call) for _ in range(bench.size(3, 1)))
    yield (
        f"A whole process that loads SBML with {count:,} Michaelis–Menten reactions, and fires",
        f"{seconds:.1f} s, {megabytes:.0f} MB",
    )
