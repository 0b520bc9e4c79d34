"""Parsing SBML with libsbml, and flattening the comp package."""

import hashlib
import re
import tempfile
import threading
from pathlib import Path
from typing import Any

import libsbml

from .. import limits
from ..errors import LimitError, ModelError, UnsupportedError
from .files import Source
from .xml_scan import checked_sbml

# libsbml keeps global registries, and switches the process's locale while it reads numbers.
LIBSBML = threading.RLock()

# A stray attribute changes no equation. A skipped element or piece of math does.
_LOST_ELEMENT = re.compile(r"Element '(\w+)' is not part of the definition")
_HARMLESS_ELEMENTS = {"notes", "annotation", "listOfCompartmentTypes", "listOfSpeciesTypes"}
_LOST_MATH = {
    libsbml.InvalidMathElement,
    libsbml.DisallowedMathMLSymbol,
    libsbml.BadCsymbolDefinitionURLValue,
    libsbml.DisallowedMathTypeAttributeValue,
    libsbml.FailedMathMLReadOfDouble,
    libsbml.FailedMathMLReadOfInteger,
    libsbml.FailedMathMLReadOfExponential,
    libsbml.FailedMathMLReadOfRational,
    libsbml.BadMathMLNodeType,
    libsbml.BadMathML,
}


def read_document(source: Source) -> tuple[Any, str]:
    """Return the flat document and a digest of all the text that went into it."""
    digest = hashlib.sha256(source.text.encode(errors="replace"))
    document = _parse(source)
    if document.getPlugin("comp") is not None:
        with tempfile.TemporaryDirectory() as folder:
            _Flattener(Path(folder), digest).flatten(source, document)
    return document, digest.hexdigest()


def _errors(document: Any) -> list[Any]:
    logged = map(document.getError, range(document.getNumErrors()))
    return [error for error in logged if error.isError() or error.isFatal()]


def _gist(error: Any) -> str:
    detail = re.split(r"Reference: [^\n]*\n", error.getMessage())[-1]
    return " ".join((detail.strip() or error.getShortMessage()).split())[:400].rstrip(".")


def _parse(source: Source) -> Any:
    document = libsbml.readSBMLFromString(checked_sbml(source))
    errors = _errors(document)
    for error in errors:
        lost = _LOST_ELEMENT.search(error.getMessage())
        cosmetic = (
            error.getPackage() in ("layout", "render") or "Package render" in error.getMessage()
        )
        harmful = lost and lost[1] not in _HARMLESS_ELEMENTS and not cosmetic
        if error.isFatal() or error.getErrorId() in _LOST_MATH or harmful:
            raise ModelError(
                f"{source.label}, line {error.getLine()}: {_gist(error)}. That part of the model "
                "cannot be read: mend it, or export the model again."
            )
    if document.getModel() is None:
        cause = f" ({_gist(errors[0])})" if errors else ""
        raise ModelError(
            f"{source.label} holds no <model> that can be read{cause}. Export it again."
        )
    return document


class _Flattener:
    """libsbml would follow any path or address, so it sees only our checked copies of files."""

    def __init__(self, folder: Path, digest: Any) -> None:
        self._folder, self._digest = folder, digest
        self._documents: dict[str, tuple[Source, Any]] = {}  # by label
        self._copies: dict[str, str] = {}  # label -> the copy's file name
        self._sizes: dict[tuple[str, str], tuple[int, int]] = {}

    def flatten(self, source: Source, document: Any) -> None:
        self._documents[source.label] = source, document
        self._copies[source.label] = "0.xml"
        self._measure(source.label, "", ())
        for label, (_, each) in self._documents.items():
            self._redirect(label, each)
            text = libsbml.writeSBMLToString(each)
            (self._folder / self._copies[label]).write_text(
                text, encoding="utf-8", errors="replace"
            )
        document.setLocationURI(f"file:{(self._folder / '0.xml').as_posix()}")
        options = libsbml.ConversionProperties()
        options.addOption("flatten comp", True)
        options.addOption("performValidation", False)
        options.addOption("abortIfUnflattenable", "none")
        options.addOption("stripUnflattenablePackages", False)
        document.getErrorLog().clearLog()
        if document.convert(options) != libsbml.LIBSBML_OPERATION_SUCCESS:
            causes = "; ".join(_gist(error) for error in _errors(document)[:2])
            raise ModelError(f"{source.label}: its submodels cannot be put together: {causes}.")

    def _redirect(self, label: str, document: Any) -> None:
        plugin = document.getPlugin("comp")
        for external in plugin.getListOfExternalModelDefinitions() if plugin else ():
            used = (label, external.getId()) in self._sizes
            other = self._documents[label][0].neighbour(external.getSource()).label if used else ""
            external.setSource(self._copies.get(other, "unused.xml"))
            external.unsetMd5()

    def _measure(self, label: str, model_id: str, path: tuple[Any, ...]) -> tuple[int, int]:
        """The (elements, nesting) of a model, were it instantiated. Loads the files it needs."""
        key = label, model_id
        if key in path:
            raise ModelError(
                f"{label}: the submodel {model_id!r} contains itself. Remove the loop."
            )
        if key not in self._sizes and len(path) <= limits.COMP_DEPTH:
            self._sizes[key] = self._measure_anew(label, model_id, (*path, key))
        size, depth = self._sizes.get(key, (0, 1))
        if len(path) + depth > limits.COMP_DEPTH or (path and size > limits.COMP_ELEMENTS):
            raise _too_large(label)
        return size, depth

    def _measure_anew(self, label: str, model_id: str, path: tuple[Any, ...]) -> tuple[int, int]:
        source, document = self._documents[label]
        plugin, model = document.getPlugin("comp"), document.getModel()
        if model_id and model_id != model.getId():
            if plugin and (external := plugin.getExternalModelDefinition(model_id)) is not None:
                other = _beside(source, external.getSource())
                if other.label not in self._documents:
                    self._digest.update(other.text.encode(errors="replace"))
                    self._copies[other.label] = f"{len(self._copies)}.xml"
                    self._documents[other.label] = other, _parse(other)
                return self._measure(other.label, external.getModelRef(), path)
            model = plugin.getModelDefinition(model_id) if plugin else None
            if model is None:
                raise ModelError(f"{label} has no model {model_id!r} for a submodel. Define it.")
        parts = model.getPlugin("comp")
        submodels = parts.getListOfSubmodels() if parts else ()
        inner = [self._measure(label, each.getModelRef(), path) for each in submodels]
        added = sum(size for size, _ in inner)
        if added > limits.COMP_ELEMENTS:
            raise _too_large(label)
        own = model.getNumSpecies() + model.getNumReactions() + model.getNumParameters()
        own += model.getNumRules() + model.getNumEvents() + model.getNumCompartments()
        return 1 + own + added, 1 + max((depth for _, depth in inner), default=0)


def _beside(source: Source, reference: str) -> Source:
    """SBML lets a submodel lie anywhere, even on the web. Only a file at hand is supported."""
    try:
        return source.neighbour(reference)
    except ModelError as error:
        raise UnsupportedError(f"An external submodel is out of reach. {error}") from None


def _too_large(label: str) -> LimitError:
    return LimitError(
        f"{label}: submodels may nest {limits.COMP_DEPTH} deep and add up to "
        f"{limits.COMP_ELEMENTS:,} elements, and these pass that. Flatten or simplify the model."
    )
