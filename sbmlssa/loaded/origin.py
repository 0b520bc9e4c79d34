"""The runs that a model continues, and their place in their ensemble."""

import dataclasses
import hashlib
from collections.abc import Mapping
from typing import Self

import numpy as np
from numpy.typing import NDArray

from ..model.functions import Value
from ..results.leftovers import Leftovers
from ..results.parts import ending_of
from ..results.result import Result

# Before an id, in a final state: a fixed species whose concentration was set in a continued run.
COUNT_OF = "count of "


def digest(*parts: object) -> str:
    """Of arrays by their bytes, and of all else by its repr."""
    found = hashlib.sha256()
    for part in parts:
        found.update(part.tobytes() if isinstance(part, np.ndarray) else repr(part).encode())
    return found.hexdigest()


def seed_from(*parts: object) -> int:
    """For one job among several that share a seed."""
    return int(digest(*parts)[:15], 16)


@dataclasses.dataclass(frozen=True, eq=False, kw_only=True)
class Origin:
    """The three digests differ in what they tell apart."""

    history: str  # these very runs' model and seed
    key: str  # for random numbers: the same for all parts of an ensemble
    job: str  # like `key`, but also with the method, the end time and the options
    numbers: NDArray[np.int64]  # of the runs, in the whole ensemble
    total: int  # the runs of that ensemble
    declared: bool  # whether `total` was given as total_runs
    is_point: bool  # of a scan, with random numbers of its own
    paired: bool
    moved: frozenset[str]  # the variables of the final state
    dropped: Mapping[
        str, float | list[float]
    ]  # the values that were set in those runs, and are not kept
    leftovers: Leftovers | None  # if they had delays
    set_since: frozenset[str] = frozenset()  # the variables that have been set since

    @classmethod
    def of(cls, result: Result) -> Self:
        """For a result that has its final states."""
        source, options = result.provenance, result.provenance.options
        ending = ending_of(result)
        history = digest(source.model_hash, result.seed)
        key = digest(options.get("ensemble", source.model_hash), result.seed)
        is_point = "runs" in options and not options.keys() & {"first_run", "common_numbers"}
        if is_point and "point" not in options:
            # A point of a scan in result format 1 does not say which point it is.
            history = key = digest(history, ending.samples, *result.final_state.values())
        if options.get("common_numbers"):  # its points are to share their random numbers
            history = key
        # A precision's total_runs is only its cap.
        declared = None if "precision" in options else options.get("total_runs")
        planned = options.get("first_run", 0) + options.get("runs", 0)
        settings = (options.get(name) for name in ("stop", "antithetic", "interval", "point"))
        return cls(
            history=history,
            key=key,
            job=digest(key, source.method, float(result.time[-1]), *settings),
            numbers=result.run_numbers,
            total=declared or max(planned, int(result.run_numbers[-1]) + 1),
            declared=bool(declared),
            is_point=is_point,
            paired=ending.paired,
            moved=frozenset(result.final_state),
            dropped=options.get("values", {}),
            leftovers=ending.leftovers,
        )

    @property
    def is_part(self) -> bool:
        return len(self.numbers) != self.total

    @property
    def is_renumbered(self) -> bool:
        """Whether its run i is some other run than run i of the whole."""
        return int(self.numbers[-1]) + 1 != len(self.numbers)

    def own_share(self, value: Value, before: "Origin | None" = None) -> Value:
        """These runs' share of per-run values for the whole ensemble, or for the runs `before`."""
        if not isinstance(value, np.ndarray) or not value.ndim or len(value) == len(self.numbers):
            return value
        if (
            before
            and len(value) == len(before.numbers)
            and np.isin(self.numbers, before.numbers).all()
        ):
            share = value[np.searchsorted(before.numbers, self.numbers)]
        elif len(value) == self.total:
            share = value[self.numbers]
        else:
            return value
        return share if len(share) > 1 else float(share[0])
