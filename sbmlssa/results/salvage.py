"""Opening the finished work in a checkpoint as a result. The file is only read."""

import hashlib
import itertools
from pathlib import Path
from typing import Any

import numpy as np

from ..errors import FileError, warn
from ..kernels.core.run import COUNTERS
from .accumulators import Array, Tally, merged_tallies
from .base import Output
from .checkpoint_file import read_header, records
from .provenance import Provenance, Stats
from .result import Result, Volume
from .sensitivities import Sensitivities
from .stationary import Stationary
from .summary import Summary

_NOT_OPTIONS = (
    "model",
    "seed",
    "method",
    "runs",
    "times",
    "record",
    "first",
    "end",
    "state",
    "streams",
)


def open_checkpoint(path: Path) -> Output:
    header = read_header(path)
    saved = [record for record, _ in itertools.islice(records(path), 1, None)]
    if header is None or not saved:
        raise FileError(f"The checkpoint {path} holds no finished run yet.")
    if header["job"]["task"] == "runs":
        return _runs(path, header, saved)
    return _sums(path, header, saved[-1])


def _about(path: Path, header: dict[str, Any], points: int) -> dict[str, Any]:
    """What labels the numbers. Format 1 holds only the job's identity."""
    if "about" in header:
        return dict(header["about"])
    job = header["job"]
    options = {key: value for key, value in job.items() if key not in _NOT_OPTIONS}
    known = {"model_hash": job["model"], "seed": job["seed"], "method": job["method"]}
    provenance = known | {"model": path.stem, "system_size": np.nan, "version": header["version"]}
    times = _times_with_digest(job["times"], points)
    if times is None:
        warn(f"{path} does not say when its samples were taken, so `time` only numbers them.")
    return {
        "provenance": provenance | {"options": options},
        "times": np.arange(points, dtype=float) if times is None else times,
        "events": [],
        "volumes": {},
        "state": [],
        "numbers": None,
    }


def _times_with_digest(wanted: str, points: int) -> Array | None:
    """Format 1 has only a digest of the times, so try even steps to each round end time."""
    steps = np.arange(points)
    most = min(10_000, 10_000_000 // points)  # which bounds the work
    for digits, exponent in itertools.product(range(1, most), range(-12, 10)):
        if digits % 10:
            t_end = float(f"{digits}e{exponent}")
            times = steps * t_end / max(points - 1, 1)
            times[-1] = t_end
            if hashlib.sha256(times.tobytes()).hexdigest() == wanted:
                return times
    return None


def _common(header: dict[str, Any], about: dict[str, Any], counters: Any) -> dict[str, Any]:
    return {
        "names": tuple(header["job"]["record"]),
        "stats": Stats._of(counters, header["job"]["method"], about["events"]),
        "provenance": Provenance(**about["provenance"]),
    }


def _runs(path: Path, header: dict[str, Any], saved: list[Any]) -> Result:
    job = header["job"]
    runs, samples, counters, stop_times, finals = (
        np.concatenate([record[field] for record in saved]) for field in range(5)
    )
    runs, rows = np.unique(runs, return_index=True)
    asked = (job["first"] <= runs) & (runs < job["end"])  # and not only fill for their batch
    runs, rows = runs[asked], rows[asked]
    if not len(runs):
        raise FileError(f"The checkpoint {path} holds no finished run yet.")
    about, totals = _about(path, header, samples.shape[1]), counters[rows].sum(axis=0)
    runs = runs if about["numbers"] is None else about["numbers"][runs]
    options = {
        "first_run": int(runs[0]),
        "runs": len(runs),
        "total_runs": about.get("total", job["runs"]),
    }
    about["provenance"]["options"] |= options
    return Result(
        time=about["times"],
        run_numbers=runs,
        _samples=samples[rows],
        _volumes={name: Volume(*volume) for name, volume in about["volumes"].items()},
        _stop_times=stop_times[rows] if "stop" in job else None,
        _final_state=dict(zip(about["state"], finals[rows].T, strict=False)) or None,
        _pending_events=int(totals[COUNTERS.index("pending")]),
        **_common(header, about, totals),
    )


def _sums(path: Path, header: dict[str, Any], record: dict[str, Any]) -> Output:
    job = header["job"]
    stored = [record["tally"], *(piece[1] for piece in record.get("early", ()))]
    stored += [piece[1] for piece in record.get("begun", ())]
    tally = merged_tallies(*(Tally.from_lists(each) for each in stored if each))
    if tally is None:
        raise FileError(f"The checkpoint {path} holds no finished run yet.")
    points = 2 if job["task"] == "stationary" else tally.moments.mean.shape[-2]
    about = _about(path, header, points)
    common, times = _common(header, about, tally.counters), about["times"]
    if job["task"] == "stationary":
        return Stationary._of(tally, job["burn_in"], float(times[-1]), **common)
    if job["task"] == "sensitivities":
        return Sensitivities._of(tally, times, job["steps"], **common)
    return Summary._of(tally, times, 0.95, **common)
