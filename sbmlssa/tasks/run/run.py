"""The public function."""

import collections
import logging
import os
from collections.abc import Callable, Iterable, Mapping
from pathlib import PurePath
from typing import TYPE_CHECKING, Literal, NamedTuple

from ...engine import methods
from ...engine.executors import Executor
from ...engine.options import Options
from ...engine.progress import ProgressOption
from ...errors import Error, warn
from ...readers.displays import Display
from ...readers.files import Source, is_sedml
from ...results.experiment.cubes import Cube
from ...results.experiment.experiment import Experiment
from .runner import Request, Runner, is_noisy, seed_in

if TYPE_CHECKING:
    import numpy as np

_log = logging.getLogger("sbmlssa")
_USUAL_RUNS = 20

Outcome = tuple[dict[str, Cube], list[Display]]


class _Read(NamedTuple):
    """An experiment of either format. `prepare` checks it, and gives what runs it."""

    methods: list[str]  # ours, for the algorithms that it names
    seed: int | None
    prepare: Callable[[Runner], Callable[[], Outcome]]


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
    from ...readers.sources.experiments import open_experiments

    options = {"max_firings": max_firings, "workers": workers, "executor": executor}
    options = {key: value for key, value in options.items() if value is not None}
    given = {"runs": runs, "seed": seed, "checkpoint": checkpoint, "progress": progress}
    checked = Options.of(options | given | ({} if method is None else {"method": method}), 1.0)
    sizes = {"system_size": system_size, "volume": volume}
    reading = {"falling_factorials": falling_factorials, "split": split, "continuous": continuous}
    sources = open_experiments(source)
    read = (
        _read_sedml(sources) if is_sedml(next(iter(sources.values())).text) else _read_bngl(sources)
    )
    has_own_noise = any(each and is_noisy(each) for each in read.methods)
    is_sized = system_size is not None or volume is not None
    if method is None and (checked.runs or (is_sized and not has_own_noise)):
        method = methods.AUTO
    is_redone = method is not None and is_noisy(method)
    runs = checked.runs or (_USUAL_RUNS if is_redone else None)
    request = Request(
        method, runs, reading | sizes, options | {"progress": progress}, checked.checkpoint
    )
    seed = read.seed if checked.seed is None else checked.seed
    runner = Runner(request, seed_in(checked.checkpoint, seed))
    start = read.prepare(runner)
    if is_redone or (has_own_noise and method is None):
        _log.info("seed: %d", runner.seed)
    name = PurePath(os.fspath(source)).name
    original = None
    if is_redone:
        own = request._replace(method=None, runs=None, checkpoint=None)
        original = _original(
            name, read, own if has_own_noise else own._replace(reading=reading), runner
        )
    return _experiment(name, start(), runner, original)


def _experiment(
    name: str, outcome: Outcome, runner: Runner, original: Experiment | None = None
) -> Experiment:
    data, displays = outcome
    return Experiment(
        name=name,
        method=runner.request.method,
        runs=runner.request.runs,
        seed=runner.seed if runner.has_drawn else None,
        notes=tuple(runner.notes),
        original=original,
        _cubes=data,
        _displays=tuple(displays),
    )


def _original(name: str, read: _Read, request: Request, noisy: Runner) -> Experiment | None:
    """None if it fails: the noisy runs still deserve their figures."""
    runner = Runner(request, noisy.seed + 1)
    try:
        return _experiment(name, read.prepare(runner)(), runner)
    except Error as error:
        warn(f"The figures lack the file's own curves. {error}")
        return None


def _read_sedml(sources: Mapping[str, Source]) -> _Read:
    from ...readers.sedml.reader import read_sedml
    from .sedml import SedmlRun

    files = {location: read_sedml(source) for location, source in sources.items()}
    tasks = (task for each in files.values() for task in each.tasks.values())
    algorithms = [each.simulation.algorithm for task in tasks for each in task.plain_tasks()]
    generators = collections.Counter(name for each in files.values() for name in each.generators)
    outputs = collections.Counter(each.id for file in files.values() for each in file.displays)

    def prepare(runner: Runner) -> Callable[[], Outcome]:
        runs = {location: SedmlRun(each, runner, location) for location, each in files.items()}

        def start() -> Outcome:
            data: dict[str, Cube] = {}
            displays: list[Display] = []
            for location, each in files.items():
                keys = {n: f"{location}/{n}" if generators[n] > 1 else n for n in each.generators}
                data |= {keys[name]: cube for name, cube in runs[location].data().items()}
                displays += (d.placed(location, keys, outputs[d.id] > 1) for d in each.displays)
            return data, displays

        return start

    seeds = (each.seed for each in algorithms if each.seed is not None)
    return _Read([each.method for each in algorithms], next(seeds, None), prepare)


def _read_bngl(sources: Mapping[str, Source]) -> _Read:
    from ...readers.bionetgen.bngl import expand_rules
    from ...readers.bionetgen.bngl_text import read_script
    from ...readers.bionetgen.net import read_net
    from ...readers.bionetgen.protocol import Simulate, read_steps, unmade_note
    from .bngl import BnglRun, plain_steps

    (source,) = sources.values()
    script = read_script(source)
    steps = read_steps(script, source)
    network = read_net(expand_rules(source, script))
    runs = [each for each in plain_steps(steps) if isinstance(each, Simulate)]

    def prepare(runner: Runner) -> Callable[[], Outcome]:
        prepared = BnglRun(steps, network, source.label, runner)
        if note := unmade_note(script):
            runner.note(note)

        def start() -> Outcome:
            tables = prepared.tables()
            return tables.data, tables.displays

        return start

    seeds = (each.seed for each in runs if each.seed is not None)
    return _Read([each.method for each in runs], next(seeds, None), prepare)
