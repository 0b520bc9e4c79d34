"""A whole SED-ML file, as plain data."""

from typing import NamedTuple

from ... import limits
from ...errors import ModelError, suggestion
from ..displays import Display
from ..files import Source
from .calculations import Calculation, Variable, read_calculation
from .data import DataSources
from .document import Element, read_document
from .outputs import read_outputs
from .targets import last_id
from .tasks import RepeatedTask, Task, TaskReader, too_many


class Generator(NamedTuple):
    label: str  # for an axis or a legend
    word: str  # the model's own, if it is one plain variable
    calculation: Calculation


class Description(NamedTuple):
    """`tasks` are those that the generators read. A model is read when it is needed."""

    source: Source
    models: dict[str, Element]
    tasks: dict[str, Task | RepeatedTask]
    generators: dict[str, Generator]
    data: DataSources
    displays: list[Display]


def read_sedml(source: Source) -> Description:
    document = read_document(source)
    data = DataSources(document, source)
    generators = {name: _generator(each) for name, each in document.by_id("DataGenerators").items()}
    if not generators:
        raise ModelError(
            f"{source.label} has no data generator, so it asks for no numbers. Use simulate on its "
            "model."
        )
    reader, tasks = TaskReader(document, data), {}
    for variable in (v for each in generators.values() for v in each.calculation.variables):
        if variable.reference in data:
            continue
        if variable.task not in reader.elements:
            raise ModelError(
                f"{variable.where} refers to the task {variable.task!r:.60}, which the file does "
                f"not define. {suggestion(variable.task, reader.elements)}"
            )
        tasks[variable.task] = reader.task(reader.elements[variable.task])
    if (count := sum(each.count for each in tasks.values())) > limits.REPEATS:
        raise too_many(source.label, count)
    labels = {name: each.label for name, each in generators.items()}
    displays = read_outputs(
        document, labels, {name: each.word for name, each in generators.items()}
    )
    return Description(source, document.by_id("Models"), tasks, generators, data, displays)


def _generator(element: Element) -> Generator:
    """Where a name only repeats a long id, the model's own word is the better label."""
    calculation, name = read_calculation(element), element.get("Name", "")
    word = _word_for(calculation.variables[0]) if calculation.formula.op == "name" else ""
    return Generator(word or element.id if name in ("", element.id) else name, word, calculation)


def _word_for(variable: Variable) -> str:
    if variable.reduction or (variable.target and variable.target.is_rate):
        return ""
    return last_id(variable.target.path) if variable.target else variable.reference or "time"
