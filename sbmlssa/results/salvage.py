"""Opening the finished work in a checkpoint as a result. The file is only read."""

import hashlib
import itertools
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..errors import FileError, warn
from .accumulators import Array, Tally, merged_tallies
from .base import Common, Output
from .checkpoint_file import is_under_way, read_header, records
from .parts import Labels, Part, joined, result_of
from .provenance import Provenance, stats_of
from .result import Result, Volume
from .sensitivities import sensitivities_of
from .stationary import stationary_of
from .summary import summary_of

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
    every = (record for record, _ in itertools.islice(records(path), 1, None))
    saved = [record for record in every if not is_under_way(record)]
    if header is not None and header["job"].get("in_pieces"):
        raise FileError(
            f"The checkpoint {path} holds steps of {header['job']['task']}, and no result. To get "
            "that, repeat the call with this checkpoint."
        )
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


def _common(header: dict[str, Any], about: dict[str, Any], counters: NDArray[np.int64]) -> Common:
    return {
        "names": tuple(header["job"]["record"]),
        "stats": stats_of(counters, header["job"]["method"], about["events"]),
        "provenance": Provenance(**about["provenance"]),
    }


def _runs(path: Path, header: dict[str, Any], saved: list[Any]) -> Result:
    job = header["job"]
    part = joined([Part.from_record(record, len(job["record"])) for record in saved])
    runs, rows = np.unique(part.runs, return_index=True)
    part = part.rows(rows[(job["first"] <= runs) & (runs < job["end"])])  # not those that only fill
    if not len(part.runs):
        raise FileError(f"The checkpoint {path} holds no finished run yet.")
    about = _about(path, header, part.samples.shape[1])
    runs = part.runs if about["numbers"] is None else about["numbers"][part.runs]
    options = {
        "first_run": int(runs[0]),
        "runs": len(runs),
        "total_runs": about.get("total", job["runs"]),
    }
    about["provenance"]["options"] |= options
    labels = Labels(
        times=about["times"],
        volumes={name: Volume(*volume) for name, volume in about["volumes"].items()},
        state=about["state"] if about["state"] and part.finals.shape[1] else None,
        has_stop="stop" in job,
    )
    return result_of(part, labels, _common(header, about, part.counters.sum(axis=0)), runs)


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
        window = {"burn_in": job["burn_in"], "batches": job.get("batches", 1)}
        return stationary_of(tally, common, t_end=float(times[-1]), **window)
    if job["task"] == "sensitivities":
        return sensitivities_of(tally, common, time=times, steps=job["steps"])
    return summary_of(tally, common, time=times, confidence=0.95)
