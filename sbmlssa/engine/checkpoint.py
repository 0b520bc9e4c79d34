"""The file from which a killed job resumes: whose it is, and when it is written."""

import contextlib
import dataclasses
import hashlib
import time
from collections.abc import Iterator, Mapping
from pathlib import Path

import numpy as np

from ..errors import FileError, warn
from ..results import files
from ..results.checkpoint_file import (
    FORMAT_VERSION,
    Header,
    Journal,
    Record,
    read_header,
    subject_of_batch,
)
from ..results.provenance import Provenance
from ..version import __version__
from .corrections import CAUSES
from .ensemble import Ensemble

_PERIOD = 1.0  # seconds between saves, unless saving is slow
_IN_THE_HASH = ("values", "ensemble", "paired")  # options that add nothing to a job's identity


def _job(ensemble: Ensemble, source: Provenance, identity: Mapping[str, object]) -> Header:
    """As it reads back from the file."""
    plan = ensemble.plan
    job = {
        "model": source.model_hash,
        "seed": plan.seed,
        "method": source.method,
        "runs": plan.total,
        "times": hashlib.sha256(plan.times.tobytes()).hexdigest(),
        "record": plan.record,
        **{key: value for key, value in source.options.items() if key not in _IN_THE_HASH},
        **identity,
    }
    return dict(files.from_json(files.to_json(job)))


def _about(ensemble: Ensemble, source: Provenance) -> Header:
    """What `load_result` needs to label the numbers."""
    plan, origin = ensemble.plan, ensemble.plan.origin
    is_part = origin is not None and origin.is_part
    return {
        "provenance": dataclasses.asdict(source),
        "times": plan.times,
        "events": ensemble.events,
        "volumes": ensemble.recording.volumes,
        "state": ensemble.recording.state,
        "numbers": plan.numbers(np.arange(plan.total)) if is_part else None,
        "total": plan.total * origin.total // len(origin.numbers) if origin else plan.total,
    }


def _check_job(path: Path, found: Header, ours: Header) -> None:
    """Refuse a file whose runs are not this job's."""
    theirs = found["job"]
    differing = [key for key in ours | theirs if ours.get(key) != theirs.get(key)]
    if not differing:
        return
    kept = f"It is left as it is, and load_result({str(path)!r}) opens its runs."
    corrected = sorted(set(ours.get("corrected", ())) - set(theirs.get("corrected", ())))
    if (found["format_version"] == 1 or found.get("upgraded")) and corrected:
        causes = "; ".join(CAUSES[code] for code in corrected)
        raise FileError(
            f"The checkpoint {path} is from sbmlssa {found['version']}, whose runs cannot be "
            f"mixed with this job's: {causes}. {kept} Choose another path."
        )
    message = f"The checkpoint {path} belongs to another job: it differs in {', '.join(differing)}."
    if found["version"] != __version__:
        message += f" Or sbmlssa {found['version']}, which wrote it, did this job in another way."
    raise FileError(f"{message} {kept} Repeat that job's options, or choose another path.")


def _warn_of_older_runs(path: Path, header: Header, ensemble: Ensemble) -> None:
    if header["version"] == __version__:
        return
    message = (
        f"{path} is from sbmlssa {header['version']}. Its runs are kept; the rest may differ from "
        "that version's."
    )
    lacking = ["executions of events"] if ensemble.events else []
    if ensemble.plan.stop and header["job"]["task"] == "summary":
        lacking.append("stop times")
    if lacking and header["upgraded"]:
        message += f" It did not keep their {' or '.join(lacking)}: for those, start afresh."
    warn(message)


def _upgraded(record: Record, counter_count: int) -> Record:
    """A record of format 1, which has no counters for events."""
    holder, place = (record["tally"], 3) if isinstance(record, dict) else (record, 2)
    counters = holder[place]
    more = np.zeros((*counters.shape[:-1], counter_count - counters.shape[-1]), np.int64)
    holder[place] = np.concatenate([counters, more], axis=-1)
    return record


class Checkpoint:
    """`identity` holds whatever tells this job from another, besides its plan."""

    def __init__(self, path: Path, ensemble: Ensemble, identity: Mapping[str, object]) -> None:
        own = {"values": identity["values"]} if "values" in identity else {}
        source = ensemble.plan.provenance(**own)
        header: Header = {"format_version": FORMAT_VERSION, "version": __version__}
        header["job"] = _job(ensemble, source, identity)
        files.check_writable(path)
        found = read_header(path)
        if found is not None:
            _check_job(path, found, header["job"])
            header["version"] = found["version"]
            # Format 1 lacks some counts, so a file that once had it goes on saying so.
            header["upgraded"] = found["format_version"] == 1 or found.get("upgraded", False)
            _warn_of_older_runs(path, header, ensemble)
        header["about"] = _about(ensemble, source)
        self.path = path
        self._journal = Journal(path)
        if found is None:
            self._journal.start(header, [])
        elif found["format_version"] == 1:
            older = self._journal.read()
            self._journal.start(header, (_upgraded(r, ensemble.counter_count) for r in older))
        self._due = time.monotonic() + _PERIOD

    def saved(self) -> Iterator[Record]:
        return self._journal.read()

    def is_due(self) -> bool:
        return time.monotonic() > self._due

    def write(self, record: Record) -> None:
        self._journal.append(record)

    def forget_batch(self, first: int) -> None:
        """Its state is void, now that its runs have been written as finished."""
        self._journal.forget(subject_of_batch(first))

    @contextlib.contextmanager
    def saving(self, last: bool) -> Iterator[None]:
        """Around the writes of one save. A slow one puts the next off for ten times as long."""
        began = time.monotonic()
        yield
        self._journal.flush(tidy=last)
        self._due = time.monotonic() + max(_PERIOD, 10 * (time.monotonic() - began))
