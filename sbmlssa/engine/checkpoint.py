"""A file of finished work, from which a killed job resumes."""

import dataclasses
import hashlib
import itertools
import os
import time
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

import numpy as np

from ..errors import FileError, warn
from ..results import files
from ..results.checkpoint_file import FORMAT_VERSION, MAGIC, framed, read_header, records
from ..storage import replacing
from ..version import __version__
from .corrections import CAUSES
from .ensemble import Ensemble

_PERIOD = 1.0  # seconds between saves, unless saving is slow
_IN_THE_HASH = ("values", "ensemble", "paired")  # options that add nothing to a job's identity


def _identity(ensemble: Ensemble, task: dict[str, Any]) -> Any:
    plan, source = ensemble.plan, ensemble.plan.provenance()
    job = {"model": source.model_hash, "seed": plan.seed, "method": source.method}
    job |= {"runs": plan.total, "times": hashlib.sha256(plan.times.tobytes()).hexdigest()}
    job |= {"record": plan.record}
    job |= {key: value for key, value in source.options.items() if key not in _IN_THE_HASH}
    return files.from_json(files.to_json(job | task))


def _about(ensemble: Ensemble, task: dict[str, Any]) -> dict[str, Any]:
    """What `load_result` needs to label the numbers."""
    plan, origin = ensemble.plan, ensemble.plan.origin
    is_part = origin is not None and origin.is_part
    own = {"values": task["values"]} if "values" in task else {}
    return {
        "provenance": dataclasses.asdict(plan.provenance(**own)),
        "times": plan.times,
        "events": ensemble.events,
        "volumes": ensemble.volumes,
        "state": ensemble.state_names,
        "numbers": plan.numbers(np.arange(plan.total)) if is_part else None,
        "total": plan.total * origin.total // len(origin.numbers) if origin else plan.total,
    }


def _warn_of_older_runs(path: Path, header: dict[str, Any], ensemble: Ensemble) -> None:
    if header["version"] == __version__:
        return
    message = (
        f"{path} is from sbmlssa {header['version']}. Its runs are kept; the rest may differ from "
        "that version's."
    )
    lacking = ["executions of events"] if ensemble.events else []
    lacking += ["stop times"] if ensemble.plan.stop and header["job"]["task"] == "summary" else []
    if lacking and header["upgraded"]:
        message += f" It did not keep their {' or '.join(lacking)}: for those, start afresh."
    warn(message)


class Checkpoint:
    """`task` holds whatever tells this job from another, besides its plan."""

    def __init__(self, path: Path, ensemble: Ensemble, task: dict[str, Any]) -> None:
        self._path, self._due = path, time.monotonic() + _PERIOD
        self._counter_count, job = ensemble.counter_count, _identity(ensemble, task)
        header = {"format_version": FORMAT_VERSION, "version": __version__, "job": job}
        files.check_writable(path)
        found = read_header(path)
        if found is not None:
            self._check_job(found, job)
            # Format 1 lacks some counts, so a file that once had it goes on saying so.
            upgraded = found["format_version"] == 1 or found.get("upgraded", False)
            header |= {"version": found["version"], "upgraded": upgraded}
            _warn_of_older_runs(path, header, ensemble)
        self._header = framed(header | {"about": _about(ensemble, task)})
        if found is None:
            self.replace([])
        elif found["format_version"] == 1:
            self.replace(map(self._upgraded, self.saved()))

    def _check_job(self, found: dict[str, Any], ours: dict[str, Any]) -> None:
        theirs = found["job"]
        differing = [key for key in ours | theirs if ours.get(key) != theirs.get(key)]
        if not differing:
            return
        kept = f"It is left as it is, and load_result({str(self._path)!r}) opens its runs."
        corrected = sorted(set(ours.get("corrected", ())) - set(theirs.get("corrected", ())))
        if (found["format_version"] == 1 or found.get("upgraded")) and corrected:
            causes = "; ".join(CAUSES[code] for code in corrected)
            raise FileError(
                f"The checkpoint {self._path} is from sbmlssa {found['version']}, whose runs "
                f"cannot be mixed with this job's: {causes}. "
                f"{kept} Choose another path."
            )
        reread = found["version"] != __version__ and "model" in differing
        raise FileError(
            f"The checkpoint {self._path} belongs to another job: it differs in "
            f"{', '.join(differing)}. "
            + (
                f"Or sbmlssa {found['version']}, which wrote it, read this model otherwise. "
                if reread
                else ""
            )
            + f"{kept} Repeat that job's options, or choose another path."
        )

    def _upgraded(self, record: Any) -> Any:
        """A record of format 1, which has no counters for events."""
        holder, place = (record["tally"], 3) if isinstance(record, dict) else (record, 2)
        counters = holder[place]
        more = np.zeros((*counters.shape[:-1], self._counter_count - counters.shape[-1]), np.int64)
        holder[place] = np.concatenate([counters, more], axis=-1)
        return record

    def saved(self) -> Iterator[Any]:
        end = 0
        for index, (record, end) in enumerate(records(self._path)):  # noqa: B007
            if index:
                yield record
        with files.writing(self._path):
            os.truncate(self._path, end)

    def is_due(self) -> bool:
        return time.monotonic() > self._due

    def _rest(self, began: float) -> None:
        self._due = time.monotonic() + max(_PERIOD, 10 * (time.monotonic() - began))

    def append(self, record: Any) -> None:
        began = time.monotonic()
        with files.writing(self._path), self._path.open("ab") as file:
            file.write(framed(record))
            file.flush()
            os.fsync(file.fileno())
        self._rest(began)

    def replace(self, content: Iterable[Any], began: float | None = None) -> None:
        """`began` is when the work on this save did, if that was earlier."""
        began = began or time.monotonic()
        with files.writing(self._path), replacing(self._path) as draft, draft.open("wb") as file:
            file.writelines(itertools.chain([MAGIC, self._header], map(framed, content)))
        self._rest(began)
