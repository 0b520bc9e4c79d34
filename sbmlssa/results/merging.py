"""Putting the parts of one ensemble back together."""

import dataclasses
import hashlib
import os
from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray

from ..errors import OptionError, warn
from .accumulators import Array
from .firings import Firings
from .leftovers import all_of
from .loading import load_result
from .provenance import summed
from .result import Result

# The options in which the parts of one ensemble may differ.
_OF_THE_PART = ("first_run", "runs", "continues", "ensemble", "corrected")


def merge(parts: "Iterable[Result | str | os.PathLike[str]]") -> Result:
    """Join results, or saved results, that `first_run` made of disjoint runs of one ensemble."""
    if isinstance(parts, (str, Result)) or not isinstance(parts, Iterable):
        raise OptionError("merge takes a list of results, or of their paths.")
    results = [each if isinstance(each, Result) else load_result(each) for each in parts]
    if not results or any(type(each) is not Result for each in results):
        raise OptionError("merge takes one or more results of simulate: no scans or summaries.")
    _check_one_ensemble(results)
    first = results[0]
    numbers = np.concatenate([each.run_numbers for each in results])
    order = np.argsort(numbers, kind="stable")
    numbers = numbers[order]
    _check_run_numbers(numbers, first.provenance.options.get("total_runs"))

    def joined(arrays: list[Array]) -> Array:
        return np.concatenate(arrays)[order]

    # What only some of the parts have is dropped.
    stop_times = [each._stop_times for each in results if each._stop_times is not None]
    states = [each._final_state for each in results if each._final_state is not None]
    final_state = None
    if len(states) == len(results):
        final_state = {name: joined([state[name] for state in states]) for name in states[0]}
    leftovers = all_of([each._leftovers for each in results])
    options = first.provenance.options | {"first_run": int(numbers[0]), "runs": len(numbers)}
    hashes = sorted({each.provenance.model_hash for each in results})
    model_hash = hashlib.sha256("".join(hashes).encode()).hexdigest() if hashes[1:] else hashes[0]
    return dataclasses.replace(
        first,
        run_numbers=numbers,
        stats=summed([each.stats for each in results]),
        provenance=dataclasses.replace(first.provenance, model_hash=model_hash, options=options),
        _samples=joined([each._samples for each in results]),
        _stop_times=joined(stop_times) if len(stop_times) == len(results) else None,
        _final_state=final_state,
        _pending_events=sum(each._pending_events for each in results),
        _leftovers=leftovers and leftovers.rows(order),
        _firings=first._firings and _all_firings([each.firings for each in results]),
    )


def _check_one_ensemble(results: list[Result]) -> None:
    # Continued parts start from states of their own, so only "ensemble" is the same for them all.
    continued = all("ensemble" in each.provenance.options for each in results)
    wanted = _identity(results[0], continued)
    for number, other in enumerate(results[1:], 2):
        found = _identity(other, continued)
        if differing := [key for key in wanted | found if wanted.get(key) != found.get(key)]:
            raise OptionError(
                f"Part {number} is from another ensemble: it differs in {', '.join(differing)}. "
                "Give every part the same model, seed, total_runs, version and other options."
            )


def _check_run_numbers(numbers: NDArray[np.int64], total_runs: int | None) -> None:
    """Refuse a run that is there twice, and warn of missing ones. `numbers` is sorted."""
    twice = numbers[1:][np.diff(numbers) == 0]
    if len(twice):
        raise OptionError(f"Run {twice[0]} is in two parts. Give each part its own first_run.")
    total = total_runs or numbers[-1] + 1
    if len(numbers) < total:
        absent = np.flatnonzero(np.append(numbers, -1) != np.arange(len(numbers) + 1))[0]
        warn(
            f"The parts hold {len(numbers):,} of {total:,} runs. The first one missing is {absent}."
        )


def _identity(result: Result, continued: bool) -> dict[str, object]:
    """All that the parts of one ensemble have in common."""
    source = result.provenance
    options = {key: value for key, value in source.options.items() if key not in _OF_THE_PART}
    # Two versions may simulate one file differently. "shared-noise" only marks a later part.
    options["corrected"] = set(source.options.get("corrected", ())) - {"shared-noise"}
    model = source.options["ensemble"] if continued else source.model_hash
    shared = {"model": model, "seed": source.seed, "method": source.method}
    return options | shared | {"record": result.names, "times": result.time.tolist()}


def _all_firings(parts: list[Firings]) -> Firings:
    rows = np.concatenate([each._rows for each in parts])
    named = max(parts, key=lambda each: len(each._events))  # a part in format 1 names no events
    return dataclasses.replace(named, _rows=rows[np.argsort(rows[:, 0], kind="stable")])
