"""Flattening the comp package: each submodel is replaced by a copy of its elements.

libsbml would follow any path or address to an external model, and on Windows it cannot open a
path that is not ASCII. So it opens no file: we read and check the others, and copy their models
into the main document first. A resolver of our own would be global, and Ctrl-C could raise an
exception in it while libsbml is at work.
"""

from typing import NamedTuple

import libsbml

from ... import limits
from ...errors import LimitError, ModelError, UnsupportedError
from ..files import Source
from ..memory import check_room
from .document import Document, errors_of, gist, namespaces_of, parse
from .xml_scan import scan_sbml

_COPIED_TAG_BYTES = 3000  # that flattening takes for each tag of a submodel, as measured


class _Reference(NamedTuple):
    """A model, as one file names it. The id "" stands for that file's main model."""

    label: str  # of the file
    model_id: str


class _Size(NamedTuple):
    """Of a model, were its submodels instantiated."""

    elements: int = 0
    nesting: int = 1
    tags: int = 0


def flatten(document: Document) -> None:
    """Leave `document` with no submodels, and add to it the other files that this read."""
    if document.sbml.getPlugin("comp") is None:
        return
    _Gatherer(document).gather()
    options = libsbml.ConversionProperties()
    options.addOption("flatten comp", True)
    options.addOption("performValidation", False)
    options.addOption("abortIfUnflattenable", "none")
    options.addOption("stripUnflattenablePackages", False)
    document.sbml.getErrorLog().clearLog()
    if document.sbml.convert(options) != libsbml.LIBSBML_OPERATION_SUCCESS:
        causes = "; ".join(gist(error) for error in errors_of(document.sbml)[:2])
        raise _cannot_flatten(document.sources[0].label, causes)


class _Gatherer:
    """Brings every model that the main one uses into its document, within the limits."""

    def __init__(self, main: Document) -> None:
        self._main = main
        self._label = main.sources[0].label
        self._files = {self._label: (main.sources[0], main.sbml)}  # by label
        self._sizes: dict[_Reference, _Size] = {}
        # A reference may lead through other files. Its target is where the model is written out.
        self._targets: dict[_Reference, _Reference] = {}
        self._models: dict[_Reference, libsbml.Model] = {}  # by target

    def gather(self) -> None:
        copied = self._measure(_Reference(self._label, ""), ()).tags
        check_room(copied * _COPIED_TAG_BYTES + 2 * self._main.scans[0].memory, self._label)
        self._check_versions()
        self._copy_in()

    def _copy_in(self) -> None:
        """Define the other files' models in the main document, and point each submodel there."""
        plugin = self._main.sbml.getPlugin("comp")
        definitions = plugin.getListOfModelDefinitions()
        taken = {each.getId() for each in (self._main.sbml.getModel(), *definitions)}
        for target, model in self._models.items():
            if target.label != self._label:
                self._main.namespaces.extend(namespaces_of(model.getSBMLDocument()))
                copy = self._models[target] = libsbml.ModelDefinition(model)
                copy.setId(_free_id(model.getId(), taken))
                taken.add(copy.getId())
                definitions.appendAndOwn(copy)
        for target, model in self._models.items():
            for submodel in _submodels(model):
                if submodel.isSetModelRef():  # or else libsbml reports that it is missing
                    used = self._targets[_Reference(target.label, submodel.getModelRef())]
                    submodel.setModelRef(self._models[used].getId())
        plugin.getListOfExternalModelDefinitions().clear()

    def _check_versions(self) -> None:
        wanted = _version(self._main.sbml)
        for label, (_, document) in self._files.items():
            if _version(document) != wanted:
                cause = f"{label} is SBML {_version(document)}. Convert it to {wanted}"
                raise _cannot_flatten(self._label, cause)

    def _measure(self, reference: _Reference, path: tuple[_Reference, ...]) -> _Size:
        """Find a model and all that it uses. `path` holds the references that led to it."""
        if reference in path:
            raise ModelError(
                f"{reference.label}: the submodel {reference.model_id!r} contains itself. Remove "
                "the loop."
            )
        if reference not in self._sizes and len(path) <= limits.COMP_DEPTH:
            self._sizes[reference] = self._measure_anew(reference, (*path, reference))
        size = self._sizes.get(reference, _Size())
        too_many = path and size.elements > limits.COMP_ELEMENTS
        if len(path) + size.nesting > limits.COMP_DEPTH or too_many:
            raise _too_large(reference.label)
        return size

    def _measure_anew(self, reference: _Reference, path: tuple[_Reference, ...]) -> _Size:
        label, model_id = reference
        source, document = self._files[label]
        plugin = document.getPlugin("comp")
        model = document.getModel()
        if model_id and model_id != model.getId():
            if plugin and (external := plugin.getExternalModelDefinition(model_id)) is not None:
                other = self._load(source, external.getSource())
                onward = _Reference(other.label, external.getModelRef())
                size = self._measure(onward, path)
                self._targets[reference] = self._targets[onward]
                return size
            model = plugin.getModelDefinition(model_id) if plugin else None
            if model is None:
                raise ModelError(f"{label} has no model {model_id!r} for a submodel. Define it.")
        self._targets[reference] = _Reference(label, model.getId())
        self._models[self._targets[reference]] = model
        inner = [
            self._measure(_Reference(label, each.getModelRef()), path) for each in _submodels(model)
        ]
        added = sum(size.elements for size in inner)
        if added > limits.COMP_ELEMENTS:
            raise _too_large(label)
        own = model.getNumSpecies() + model.getNumReactions() + model.getNumParameters()
        own += model.getNumRules() + model.getNumEvents() + model.getNumCompartments()
        tags = model.toSBML().count("<") if len(path) > 1 else 0  # the main model is not copied
        return _Size(
            elements=1 + own + added,
            nesting=1 + max((size.nesting for size in inner), default=0),
            tags=tags + sum(size.tags for size in inner),
        )

    def _load(self, source: Source, location: str) -> Source:
        """SBML lets a submodel lie anywhere, even on the web. Only a file at hand is supported."""
        try:
            other = source.neighbour(location)
        except ModelError as error:
            raise UnsupportedError(f"An external submodel is out of reach. {error}") from None
        if other.label not in self._files:
            scanned = scan_sbml(other)
            self._main.sources.append(other)
            self._main.scans.append(scanned)
            self._files[other.label] = other, parse(other, scanned)
        return other


def _submodels(model: libsbml.Model) -> list[libsbml.Submodel]:
    plugin = model.getPlugin("comp")
    return list(plugin.getListOfSubmodels()) if plugin else []


def _free_id(wanted: str, taken: set[str]) -> str:
    """libsbml's messages name a model by its id, so a copy keeps its own if it can."""
    name = wanted
    number = len(taken)
    while not name or name in taken or not libsbml.SyntaxChecker.isValidSBMLSId(name):
        name = f"external_model_{number}"
        number += 1
    return name


def _version(document: libsbml.SBMLDocument) -> str:
    return f"Level {document.getLevel()} Version {document.getVersion()}"


def _cannot_flatten(label: str, cause: str) -> ModelError:
    return ModelError(f"{label}: its submodels cannot be put together: {cause}.")


def _too_large(label: str) -> LimitError:
    return LimitError(
        f"{label}: submodels may nest {limits.COMP_DEPTH} deep and add up to "
        f"{limits.COMP_ELEMENTS:,} elements, and these pass that. Flatten or simplify the model."
    )
