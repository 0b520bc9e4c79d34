"""The public function."""

import logging
import os
from collections.abc import Callable, Iterable, Mapping
from pathlib import PurePath
from typing import TYPE_CHECKING, Literal, Protocol

from ...engine import methods
from ...engine.executors import Executor
from ...engine.options import Options
from ...engine.progress import ProgressOption
from ...errors import Error, warn
from ...readers.files import is_sedml
from ...results.experiment.experiment import Experiment, Outcome, experiment_of
from .runner import Request, Runner, is_noisy, seed_in

if TYPE_CHECKING:
    import numpy as np

_log = logging.getLogger("sbmlssa")
_USUAL_RUNS = 20


class _Described(Protocol):
    """An experiment of either format."""

    methods: list[str]  # ours, for the algorithms that it names
    seeds: list[int]

    def prepared(self, runner: Runner) -> Callable[[], Outcome]:
        """Check all of it, and give what then runs it."""


def run(
    source: "str | os.PathLike[str]",
    *,
    method: str | None = None,
    runs: int | None = None,
    seed: "int | np.random.SeedSequence | np.random.Generator | None" = None,
    system_size: float | Literal["auto"] | None = None,
    volume: str | float | None = None,
    falling_factorials: bool = False,
    split: Mapping[str, bool] | None = None,
    continuous: str | Iterable[str] | None = None,
    max_firings: int | None = None,
    workers: int | None = None,
    executor: Executor | None = None,
    checkpoint: "str | os.PathLike[str] | None" = None,
    progress: ProgressOption = False,
) -> Experiment:
    """Run the experiment that a file describes. `Experiment.save` writes its tables and figures.

    `method`, `runs`, `system_size` or `volume` redoes it with noise, over its own curves. If it
    has stochastic tasks itself, a size alone only serves those.

    Args:
        source: A COMBINE archive or its unpacked folder, a SED-ML file, a .bngl file with
            actions, or the BioModels id of an entry with SED-ML.
        method: In place of the file's algorithms. With noise, it is "auto" by default.
        runs: Do it all so many times. Each array gains the runs as its first axis. With noise,
            there are 20 by default.
        seed: By default the file's, or else a fresh one.
        checkpoint: A folder in which the work is saved, and from which the same job resumes.
        system_size, volume, falling_factorials, split, continuous: As for `load`.
        max_firings, workers, executor, progress: As for `simulate`.
    """
    given = {"max_firings": max_firings, "workers": workers, "executor": executor}
    options = {key: each for key, each in given.items() if each is not None} | {
        "progress": progress
    }
    own = {"runs": runs, "seed": seed, "checkpoint": checkpoint, "method": method or methods.AUTO}
    checked, described = Options.of(options | own, t_end=1.0), _read(source)
    has_own_noise = any(each and is_noisy(each) for each in described.methods)
    is_sized = system_size is not None or volume is not None
    if method is None and (checked.runs or (is_sized and not has_own_noise)):
        method = methods.AUTO
    is_redone = method is not None and is_noisy(method)
    reading = {"falling_factorials": falling_factorials, "split": split, "continuous": continuous}
    request = Request(
        method=method,
        runs=checked.runs or (_USUAL_RUNS if is_redone else None),
        reading={**reading, "system_size": system_size, "volume": volume},
        options=options,
        checkpoint=checked.checkpoint,
    )
    seed = next(iter(described.seeds), None) if checked.seed is None else checked.seed
    runner = Runner(request, seed_in(checked.checkpoint, seed))
    start, name = described.prepared(runner), PurePath(os.fspath(source)).name
    if is_redone or (has_own_noise and method is None):
        _log.info("seed: %d", runner.seed)
    original = _original(name, described, runner) if is_redone else None
    return _experiment(name, start(), runner, original)


def _experiment(
    name: str, outcome: Outcome, runner: Runner, original: Experiment | None = None
) -> Experiment:
    return experiment_of(
        outcome,
        name=name,
        method=runner.request.method,
        runs=runner.request.runs,
        seed=runner.seed if runner.has_drawn else None,
        notes=tuple(runner.notes),
        original=original,
    )


def _original(name: str, described: _Described, noisy: Runner) -> Experiment | None:
    """None if it fails: the noisy runs still deserve their figures."""
    runner = Runner(noisy.request._replace(method=None, runs=None, checkpoint=None), noisy.seed + 1)
    try:
        return _experiment(name, described.prepared(runner)(), runner)
    except Error as error:
        warn(f"The figures lack the file's own curves. {error}")
        return None


def _read(source: "str | os.PathLike[str]") -> _Described:
    """Only now are the readers imported, since libsbml and lxml are slow to load."""
    from ...readers.sources.experiments import open_experiments

    sources = open_experiments(source)
    if is_sedml((first := next(iter(sources.values()))).text):
        from .sedml import SedmlFiles

        return SedmlFiles(sources)
    from .bngl_file import BnglFile

    return BnglFile(first)
