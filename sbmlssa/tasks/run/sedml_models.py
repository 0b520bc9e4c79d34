"""From the models that a SED-ML file lists to scenarios."""

import copy
import functools
from collections.abc import Collection, Iterable

import numpy as np

from ...analysis.laws.slopes import has_plain_slopes, rate_of
from ...analysis.values.roles import Regime
from ...errors import ModelError, UnsupportedError, suggestion
from ...loaded.clock import with_clock, with_formulas
from ...loaded.scenario import Scenario
from ...model.network import AVOGADRO, Network
from ...readers.files import Source
from ...readers.sbml.reader import read_sbml
from ...readers.sedml.calculations import Calculation, Variable
from ...readers.sedml.models import apply_change, read_model
from ...readers.sedml.reader import Description
from ...readers.sedml.targets import Quantity, Target, quantity_of
from ...readers.sedml.trees import Node, as_text, parse_tree, tag_of
from ...readers.sources.dispatch import model_named_by
from ...results.experiment.cubes import Cube
from .bench import Bench
from .formulas import evaluated
from .runner import Runner

_MOST_ANCESTORS = 100


def recorded_name(quantity: Quantity) -> str:
    return f"rate of {quantity.name}" if quantity.is_rate else quantity.name


class Models:
    """Each is read, changed and compiled once, when it is first needed."""

    def __init__(self, description: Description, runner: Runner) -> None:
        self._description = description
        self._runner = runner
        self._changed: dict[str, tuple[Source, Node]] = {}
        self._open: list[str] = []
        self._definitions: dict[str, Network] = {}
        self._scenarios: dict[object, Scenario] = {}
        self.quantity = functools.cache(self._quantity)

    def _quantity(self, model: str, target: Target) -> Quantity:
        return quantity_of(target, self._model(model, target.where)[1])

    def scenario(
        self, model: str, has_firings: bool, has_clock: bool, read: Collection[Quantity]
    ) -> Scenario:
        """All that is `read` can be recorded in it."""
        source = self._model(model, self._description.source.label)[0]
        rates = tuple(sorted({each for each in read if each.is_rate}))
        if (key := (source.text, has_firings, has_clock, rates)) not in self._scenarios:
            definition = self._definition(source)
            definition = with_clock(definition) if has_clock else definition
            self._scenarios[key] = _with_rates(self._runner.loaded(definition, has_firings), rates)
        self._note_amounts(self._scenarios[key], read)
        return self._scenarios[key]

    def _note_amounts(self, scenario: Scenario, read: Iterable[Quantity]) -> None:
        """Tools differ on this, wherever a compartment's size is not 1."""
        species, evaluate = scenario.compiled.names.species, scenario.values.evaluate
        implied = (each.name for each in read if each.form == "implied" and each.name in species)
        if any(evaluate(species[name].size) != 1 for name in implied):
            self._runner.note(
                "Species that have only substance units are given as amounts. Tellurium divides "
                "them by their volume: for that, give a variable the symbol KISAO:0000838."
            )

    def particles_per_unit(self, scenario: Scenario) -> float:
        """As the user says; or else the file's units; or else as they were simulated."""
        reading, units = self._runner.request.reading, scenario.compiled.network.units
        if reading.get("system_size") or reading.get("volume") or not units.base:
            return scenario.system_size
        return units.multiple * (AVOGADRO if units.base == "mole" else 1.0)

    def value_in(self, bench: Bench, quantity: Quantity) -> Cube:
        scale = self.particles_per_unit(bench.scenario) if quantity.form == "particles" else 1.0
        return Cube(np.asarray(bench.value_of(recorded_name(quantity)) * scale))

    def _definition(self, source: Source) -> Network:
        if source.text not in self._definitions:
            self._definitions[source.text] = read_sbml(source)
        return self._definitions[source.text]

    def _model(self, name: str, where: str) -> tuple[Source, Node]:
        """With its changes made."""
        if name not in self._changed:
            elements = self._description.models
            if name not in elements:
                raise ModelError(
                    f"{where} refers to the model {name!r:.60}, which the file does not define. "
                    + suggestion(name, elements)
                )
            if name in self._open or len(self._open) > _MOST_ANCESTORS:
                raise ModelError(
                    f"{elements[name].where} is derived from itself, or through over "
                    f"{_MOST_ANCESTORS} others. Give it a file as its source."
                )
            self._open.append(name)
            self._changed[name] = self._with_changes(name)
            self._open.pop()
        return self._changed[name]

    def _with_changes(self, name: str) -> tuple[Source, Node]:
        entry = read_model(self._description.models[name])
        parent = entry.source.removeprefix("#")
        if parent in self._description.models and (parent != name or entry.source[0] == "#"):
            source, root = self._model(parent, entry.where)
        else:
            source = model_named_by(self._description.source, entry.source)
            root = _sbml_tree(source, entry.where)
        if not entry.changes:
            return source, root
        root = copy.deepcopy(root)
        for change in entry.changes:
            apply_change(change, root, functools.partial(self._computed, name, source, root))
        label = f"{source.label} (as changed in {name!r})"
        return source._replace(label=label, text=as_text(root)), root

    def _computed(self, name: str, source: Source, root: Node, calculation: Calculation) -> float:
        """A variable of the model that is being changed sees the changes so far."""

        def value(variable: Variable) -> Cube:
            if not variable.target:
                data = self._description.data
                return Cube(np.asarray(0.0 if variable.is_time else data.one(variable)))
            own, tree = source._replace(text=as_text(root)), root
            if variable.model not in ("", name):
                own, tree = self._model(variable.model, variable.where)
            quantity = quantity_of(variable.target, tree)
            scenario = self._runner.loaded(self._definition(own), has_firings=False)
            return self.value_in(Bench(_with_rates(scenario, [quantity])), quantity)

        values = {each.id: value(each) for each in calculation.variables}
        return float(evaluated(calculation, values, self._runner).values)


def _sbml_tree(source: Source, where: str) -> Node:
    root = parse_tree(source) if source.text.lstrip().startswith("<") else None
    if root is None or tag_of(root) != "sbml":
        what = "CellML" if root is not None and "cellml" in root.tag else "no SBML"
        raise UnsupportedError(
            f"{where} has the source {source.label}, which is {what}, and SED-ML is run on SBML. "
            "Convert the model to that."
        )
    return root


def _with_rates(scenario: Scenario, quantities: Iterable[Quantity]) -> Scenario:
    rates, compiled = [each for each in quantities if each.is_rate], scenario.compiled
    if rates and not has_plain_slopes(compiled.network):
        raise UnsupportedError(
            f"The rate of change of {rates[0].name!r} is not computed in a model with delays or "
            "fast reactions. Ask for its value."
        )
    formulas = {
        recorded_name(q): rate_of(
            compiled.names.in_model_units(q.name, Regime.RATE_EQUATIONS), compiled.slopes
        )
        for q in rates
    }
    return with_formulas(scenario, formulas)
