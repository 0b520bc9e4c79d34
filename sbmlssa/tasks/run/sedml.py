"""From SED-ML files to the values of their data generators."""

import collections
import functools
from collections.abc import Callable, Iterator, Mapping

from ...errors import ModelError
from ...readers.displays import Display
from ...readers.files import Source
from ...readers.sedml.calculations import Variable
from ...readers.sedml.reader import Description, read_sedml
from ...readers.sedml.tasks import RepeatedTask, Task
from ...results.experiment import cubes
from ...results.experiment.cubes import POINT, Cube, Dimension
from ...results.experiment.experiment import Outcome
from .formulas import evaluated, reduced
from .runner import Runner
from .sedml_models import Models
from .sedml_tasks import TaskRun


class SedmlFiles:
    """Those of one archive. An id that two of them share gets each one's location before it."""

    def __init__(self, sources: Mapping[str, Source]) -> None:
        self._files = {location: read_sedml(source) for location, source in sources.items()}
        tasks = (task for each in self._files.values() for task in each.tasks.values())
        algorithms = [each.simulation.algorithm for task in tasks for each in task.plain_tasks()]
        self.methods = [each.method for each in algorithms]
        self.seeds = [each.seed for each in algorithms if each.seed is not None]

    def prepared(self, runner: Runner) -> Callable[[], Outcome]:
        runs = {place: _FileRun(each, runner, place) for place, each in self._files.items()}
        return functools.partial(self._outcome, runs)

    def _outcome(self, runs: Mapping[str, "_FileRun"]) -> Outcome:
        files = self._files.values()
        generators = collections.Counter(name for each in files for name in each.generators)
        outputs = collections.Counter(each.id for file in files for each in file.displays)
        data: dict[str, Cube] = {}
        displays: list[Display] = []
        for location, each in self._files.items():
            keys = {n: f"{location}/{n}" if generators[n] > 1 else n for n in each.generators}
            data |= {keys[name]: cube for name, cube in runs[location].data().items()}
            displays += (d.placed(location, keys, outputs[d.id] > 1) for d in each.displays)
        return Outcome(data, displays)


class _FileRun:
    """Making one loads every model and checks every target. `data` then simulates."""

    def __init__(self, description: Description, runner: Runner, location: str) -> None:
        self._description, self._runner = description, runner
        every = [v for each in description.generators.values() for v in each.calculation.variables]
        self._measured = {v: self._from_data(v) for v in every if v.reference in description.data}
        self._variables = [each for each in every if each not in self._measured]
        self._reduced_over = {each: self._dimensions(each) for each in self._variables}
        models = Models(description, runner)
        self._runs = [
            TaskRun(
                task,
                [each for each in self._variables if each.task == name],
                models,
                description.data,
                runner,
                f"{location} {name}",
            )
            for name, task in description.tasks.items()
        ]

    def _from_data(self, variable: Variable) -> Cube:
        values = self._description.data.values(variable.reference, variable.where)
        outer = map(cubes.repeats_at, range(values.ndim - 1, 0, -1))
        cube = Cube(values, (*outer, POINT) if values.ndim else ())
        if variable.reduced_over and values.ndim > 1:
            raise ModelError(f"{variable.where} reduces one dimension of data. Slice it instead.")
        return reduced(cube, variable.reduction) if variable.reduction else cube

    def _dimensions(self, variable: Variable) -> list[Dimension] | None:
        """Those that it is reduced over. None stands for all."""
        named = list(_named_dimensions(self._description.tasks[variable.task]))
        if strange := [each for each in variable.reduced_over if each not in dict(named)]:
            raise ModelError(
                f"{variable.where} is reduced over {strange[0]!r:.60}, which is neither its task "
                "nor within that. Name one that is."
            )
        return [each for name, each in named if name in variable.reduced_over] or None

    def data(self) -> dict[str, Cube]:
        found = {variable: cube for each in self._runs for variable, cube in each.found().items()}
        for variable in (each for each in dict.fromkeys(self._variables) if each.reduction):
            over = self._reduced_over[variable]
            found[variable] = reduced(found[variable], variable.reduction, over)
        found |= self._measured
        data = {}
        for name, (_, _, calculation) in self._description.generators.items():
            values = {each.id: found[each] for each in calculation.variables}
            cube = evaluated(calculation, values, self._runner)
            data[name] = cube if self._runner.request.runs else cube.without_lone("run")
        return data


def _named_dimensions(task: Task | RepeatedTask) -> Iterator[tuple[str, Dimension]]:
    """(the id of a task or a subtask, a dimension that it stands for)."""
    if isinstance(task, Task) or task.concatenates:
        yield task.id, POINT
    if isinstance(task, RepeatedTask):
        yield task.id, cubes.repeats_at(task.height)
        yield from [(task.id, cubes.subtasks_at(task.height))] * (len(task.subtasks) == 1)
        yield from ((each.id, cubes.subtasks_at(task.height)) for each in task.subtasks if each.id)
        for each in dict.fromkeys(sub.task for sub in task.subtasks):
            yield from _named_dimensions(each)
