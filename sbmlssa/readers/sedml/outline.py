"""A glance at a SED-ML file, for those who only load its model. This needs no libsedml."""

import math
from collections.abc import Callable

from ...errors import ModelError, listing, warn
from ...model.network import Outline
from ..files import Source
from ..numbers import number_in
from . import kisao
from .document import sedml_tree
from .trees import Node, tag_of


class Glance:
    """It passes over what it cannot make sense of. Running the experiment reports that."""

    def __init__(self, source: Source) -> None:
        self._label = source.label
        self._root = sedml_tree(source)
        models = enumerate(self._root.iterfind(".//{*}model[@source]"))
        self._models = {each.get("id", str(place)): each for place, each in models}
        self._tasks = self._listed("listOfTasks")

    def _listed(self, name: str) -> dict[str, Node]:
        return {each.get("id", ""): each for each in self._root.iterfind(f"{{*}}{name}/*")}

    def _ancestry(self, model: str) -> list[Node]:
        """The model, and those that it is derived from."""
        chain: list[Node] = []
        while (found := self._models.get(model.removeprefix("#"))) is not None:
            if found in chain:
                break
            chain.append(found)
            model = found.get("source", "")
        return chain

    def _file_of(self, model: str) -> str:
        return next((each.get("source", "") for each in self._ancestry(model)[-1:]), "")

    def model_files(self) -> list[str]:
        """As it names them, with those of its first tasks first."""
        used = (each.get("modelReference", "") for each in self._tasks.values())
        return [each for each in dict.fromkeys(map(self._file_of, (*used, *self._models))) if each]

    def outline(self, is_meant: Callable[[str], bool]) -> Outline | None:
        """For the model whose file `is_meant`. None if no task simulates that."""
        simulations = self._listed("listOfSimulations")
        own = [
            (task, simulations[task.get("simulationReference")])
            for task in self._tasks.values()
            if task.get("simulationReference") in simulations
            and is_meant(self._file_of(task.get("modelReference", "")))
        ]
        if not own:
            return None
        task, simulation = next((each for each in own if _span(each[1]) > 0), own[0])
        ancestry = self._ancestry(task.get("modelReference"))
        changes = sum(len(each.findall("{*}listOfChanges/*")) for each in ancestry)
        others = [name for name, each in self._tasks.items() if each is not task]
        term = next((each.get("kisaoID", "") for each in simulation.iterfind("{*}algorithm")), "")
        left_out = [
            f"{changes:,} change(s) to the model" if changes else "",
            f"the task(s) {listing(others)}" if others else "",
            f"its algorithm, {kisao.title_of(term)}" if term else "",
            "its choice of sample times, its reports and its plots",
        ]
        return Outline(self._label, _span(simulation), tuple(filter(None, left_out)))


def first_of(files: list[str], label: str) -> str:
    """The model to load, of those that an experiment simulates."""
    if not files:
        raise ModelError(f"{label} is a SED-ML file that names no model. Load the model's file.")
    if files[1:]:
        warn(
            f"{label} simulates several models. The first, {files[0]!r}, is loaded, and not "
            f"{listing(files[1:])}. Name the file of another, or use run for them all."
        )
    return files[0]


def _span(simulation: Node) -> float:
    span = number_in(simulation.get("outputEndTime")) - number_in(simulation.get("initialTime"))
    return span if tag_of(simulation) == "uniformTimeCourse" and 0 < span < math.inf else math.nan
