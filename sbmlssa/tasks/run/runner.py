"""What the user asked of an experiment, and the one place where it simulates."""

import dataclasses
import secrets
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ...engine import methods
from ...engine.ensemble import Ensemble
from ...engine.keeping import as_result, keep_runs
from ...engine.options import Options
from ...engine.outcome import warn_of
from ...engine.planning import Arrangement, make_plan
from ...errors import Error, FileError
from ...kernels.methods import ode
from ...loaded.load import read_scenario, report_reading
from ...loaded.origin import seed_from
from ...loaded.scenario import Scenario
from ...model.network import Network
from ...results.accumulators import Array
from ...results.paths import writing
from ...results.provenance import approximation_note
from ...results.result import Result
from ...storage import replacing

_RTOL = ode.METHOD.options().rtol
_TIGHTEST = 1e-13
_ATOL_PER_RTOL = 1e-3  # the most that the solver takes by itself


class Request(NamedTuple):
    """With a `method`, that replaces the file's. With `runs`, all is done so many times."""

    method: str | None
    runs: int | None
    reading: Mapping[str, Any]  # as `load` takes it
    options: Mapping[str, Any]  # for the engine
    checkpoint: Path | None


class Job(NamedTuple):
    """One call of the engine."""

    where: str
    method: str
    times: Array  # from 0, in order, and perhaps with repeats
    record: Sequence[str]
    keeps_state: bool
    stop: str | None = None
    max_firings: int | None = None


class Ran(NamedTuple):
    result: Result
    samples: dict[str, Array]  # (row, time), with amounts in the model's own unit


def is_noisy(method: str) -> bool:
    return methods.regime_of(method).has_firings


def with_tolerances(rtol: float | None, atol: float | None) -> str:
    """The rate equations, at least as accurately as a file asks."""
    tightest = max(min(_RTOL, rtol or 1.0, (atol or 1.0) / _ATOL_PER_RTOL), _TIGHTEST)
    return ode.METHOD.name + (f":rtol={tightest:.3g}" if tightest < 0.99 * _RTOL else "")


def seed_in(folder: Path | None, given: int | None) -> int:
    """A job that resumes takes the seed that it began with."""
    seed = secrets.randbits(53) if given is None else given
    if folder is None:
        return seed
    path = folder / "seed"
    with writing(path):
        folder.mkdir(exist_ok=True)
        if not path.exists():
            with replacing(path) as draft:
                draft.write_text(f"{seed}\n", encoding="ascii")
        stored = path.read_text(encoding="ascii", errors="replace").strip()
    if not stored.isdecimal() or (given is not None and int(stored) != given):
        raise FileError(
            f"The checkpoints in {folder} are of the seed {stored:.80}. Use it, or another folder."
        )
    return int(stored)


@dataclasses.dataclass(eq=False)
class Runner:
    """Each job's seed follows from the experiment's, the job's name, and its count under that."""

    request: Request
    seed: int
    notes: dict[str, None] = dataclasses.field(default_factory=dict)
    has_drawn: bool = False
    _counts: dict[str, int] = dataclasses.field(default_factory=dict)

    @property
    def rows(self) -> int:
        return self.request.runs or 1

    def note(self, text: str) -> None:
        self.notes[text] = None

    def loaded(self, definition: Network, has_firings: bool) -> Scenario:
        """The rate equations need no system size, and so are spared the warnings of one."""
        reading = dict(self.request.reading)
        if not has_firings and reading.get("volume") is None:
            reading["system_size"] = reading.get("system_size") or 1.0
        scenario = read_scenario(definition, **reading)
        report_reading(scenario.compiled, needs_size=has_firings)
        return scenario

    def _next_seed(self, name: str) -> int:
        self._counts[name] = count = self._counts.get(name, 0) + 1
        return seed_from(self.seed, name, count)

    def generator(self, name: str) -> np.random.Generator:
        self.has_drawn = True
        return np.random.default_rng(self._next_seed(name))

    def simulate(self, name: str, scenario: Scenario, rows: int, job: Job) -> Ran:
        """An error says which part of the experiment it came from."""
        try:
            return self._simulate(self._next_seed(name), scenario, rows, job)
        except Error as error:
            error.args = (f"{job.where} cannot be run. {error}",)
            error.partial = None
            raise

    def _simulate(self, seed: int, scenario: Scenario, rows: int, job: Job) -> Ran:
        times, places = np.unique(job.times, return_inverse=True)
        given = {"max_firings": job.max_firings, **self.request.options}
        given |= {"times": times, "record": [*job.record, "time"], "method": job.method}
        given |= {"seed": seed, "stop": job.stop}
        if self.request.checkpoint and is_noisy(job.method):
            given["checkpoint"] = self.request.checkpoint / f"{seed:015x}.checkpoint"
        options = Options.of(given, None)
        wanted = Arrangement(rows, keep_state=job.keeps_state, tells_seed=False)
        ensemble = Ensemble(make_plan(scenario, options, wanted))
        result = as_result(ensemble, keep_runs(ensemble, range(rows), options, {}), {})
        warn_of(result.stats)
        if approximation_note(result.stats):
            self.note(f"The runs of {job.method!r} are approximate.")
        self.has_drawn |= is_noisy(job.method) or ensemble.process.has_draws
        is_count, size = scenario.compiled.names.is_count, scenario.system_size
        samples = {n: result[n][:, places] / (size if is_count(n) else 1.0) for n in job.record}
        return Ran(result, samples)
