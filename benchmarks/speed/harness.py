"""Timing a peer in a process of its own, and checking that it ran the same model."""

import contextlib
import functools
import importlib.util
import multiprocessing
import statistics
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

import numpy as np
import psutil

import sbmlssa

from ..internals import mass_action
from ..measuring import timed
from .net_files import net_text
from .simulators import Task, serve
from .workloads import POINTS

_REFERENCE_RUNS = 64  # at least; they give our means and variances
_MOST_PEER_RUNS = 4
_TOLERANCE = 6  # standard errors


def available(bench, peer):
    """Whether it is wanted and installed."""
    if peer not in bench.options.peers:
        return False
    if importlib.util.find_spec(peer) is None:
        bench.report.remark(f'Left out: {peer}. Install it with pip install -e ".[benchmarks]".')
        return False
    return True


class Heat(NamedTuple):
    method: str  # that "auto" chose
    cells: list[str]  # our time, and then each peer's
    ratio: float | None  # the fastest peer's time over ours, if one finished


def compete(bench, work, peers, peer_runs, checked=True):
    """A peer makes so many of the runs, and its time is scaled."""
    ours, result = timed(work.model, work.t_end, 3, runs=work.runs, points=POINTS)
    few = work._replace(runs=peer_runs)
    theirs = [peer_seconds(bench, peer, few, checked) for peer in peers]
    theirs = [each if isinstance(each, str) else each * work.runs / peer_runs for each in theirs]
    cells = [each if isinstance(each, str) else f"{each:.3f}" for each in (ours, *theirs)]
    finished = [each for each in theirs if not isinstance(each, str)]
    return Heat(result.stats.method, cells, min(finished) / ours if finished else None)


def beside_peers(bench, works, peers, checked=True):
    """The header and rows of a table, for which a peer makes only a few runs."""
    peers = [peer for peer in peers if available(bench, peer)]
    rows, ratios = [], []
    for work in works:
        heat = compete(bench, work, peers, min(work.runs, _MOST_PEER_RUNS), checked)
        if heat.ratio:
            ratios.append(heat.ratio)
        about = f"`{work.name}`", f"{len(work.model.reactions):,}", heat.method
        rows.append([*about, *heat.cells, f"**{heat.ratio:.1f}×**" if heat.ratio else "–"])
    if ratios:
        mean = statistics.geometric_mean(ratios)
        rows.append(["geometric mean", *[""] * (3 + len(peers)), f"**{mean:.1f}×**"])
    times = [f"{name} (s)" for name in ("sbmlssa", *peers)]
    return ["Model", "Reactions", "Chosen", *times, "Fastest peer ÷ sbmlssa"], rows


def peer_seconds(bench, peer, work, checked=True):
    """A peer's CPU seconds for a workload or, if there are none to trust, a table cell's text."""
    network, limit = mass_action(work.model), bench.options.limit
    if network is None and peer == "rebop":
        bench.report.remark(f"Left out: rebop on {work.name}, which is not plain mass action.")
        return "–"
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        path = work.path or Path(folder, "model.net")
        if not work.path:
            path.write_text(net_text(*network), encoding="utf-8")
        answer = _ask(peer, Task(str(path), network, work.t_end, work.runs, POINTS), limit)
    if answer is None:
        return f">{limit:g}"
    if isinstance(answer, str):
        bench.report.remark(f"{peer} failed on {work.name}. {answer}")
        return "failed"
    seconds, finals = answer
    if checked and (difference := disagreement(work, finals)):
        bench.report.fault(f"{peer} and sbmlssa disagree on {work.name}: {difference}.")
        return "disagrees"
    return seconds


def _ask(peer, task, limit):
    """The last answer of `simulators.serve` within the limit, or None if there was none."""
    context = multiprocessing.get_context("spawn")
    receiver, sender = context.Pipe(duplex=False)
    process = context.Process(target=serve, args=(peer, task, sender))
    process.start()
    sender.close()  # so that the pipe ends with the process
    deadline, answer = time.monotonic() + limit, None
    try:
        while receiver.poll(max(deadline - time.monotonic(), 0)):
            answer = receiver.recv()
    except (EOFError, BrokenPipeError):
        answer = answer or "Its process ended without an answer."
    finally:
        _end(process)
        receiver.close()
    return answer


def _end(process):
    """Along with any program that it started, which would disturb the next timing."""
    started = []
    with contextlib.suppress(psutil.NoSuchProcess):
        started = psutil.Process(process.pid).children(recursive=True)
    process.kill()
    for each in started:
        with contextlib.suppress(psutil.NoSuchProcess):
            each.kill()
    process.join()


@functools.lru_cache(maxsize=1)
def _reference(work):
    """Our final counts, as (runs, species)."""
    names, runs = list(work.model.species), max(work.runs, _REFERENCE_RUNS)
    result = sbmlssa.simulate(work.model, work.t_end, points=2, runs=runs, seed=2, record=names)
    return np.array([result[name][:, -1] for name in names]).T


def disagreement(work, finals):
    """What is wrong with a peer's final counts, given as (runs, species), or None.

    The peer may have made a single run, so the variance is ours. It is raised by 1, for the
    species that are too rare to have varied in our runs.
    """
    ours, theirs = _reference(work), np.array(finals, float)
    if theirs.shape[1] != ours.shape[1]:
        return f"it has {theirs.shape[1]:,} species, and we have {ours.shape[1]:,}"
    error = np.sqrt((ours.var(axis=0, ddof=1) + 1) * (1 / len(ours) + 1 / len(theirs)))
    distances = np.abs(theirs.mean(axis=0) - ours.mean(axis=0)) / error
    worst = distances.argmax()
    if distances[worst] <= _TOLERANCE:
        return None
    return (
        f"its mean of {list(work.model.species)[worst]} at the end is "
        f"{theirs[:, worst].mean():.6g}, and ours is {ours[:, worst].mean():.6g}"
    )
