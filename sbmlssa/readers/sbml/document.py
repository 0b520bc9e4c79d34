"""Parsing SBML with libsbml, and flattening the comp package."""

import re
import tempfile
import threading
from pathlib import Path
from typing import Any, NamedTuple

import libsbml

from ... import limits
from ...errors import LimitError, ModelError, UnsupportedError
from ..files import Source
from ..memory import check_room
from .xml_scan import Scanned, scan_sbml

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


_COPIED_TAG_BYTES = 3000  # that flattening takes for each tag of a submodel, as measured


class Document(NamedTuple):
    sbml: Any  # libsbml's, with no submodels left
    scans: list[Scanned]  # of each file that went into it, the main one first
    sources: list[Source]


class _Size(NamedTuple):
    """Of a model, were its submodels instantiated."""

    elements: int = 0
    nesting: int = 1
    tags: int = 0


def read_document(source: Source) -> Document:
    scanned = scan_sbml(source)
    document = Document(_parse(source, scanned), [scanned], [source])
    if document.sbml.getPlugin("comp") is not None:
        with tempfile.TemporaryDirectory() as folder:
            _Flattener(Path(folder), document).flatten()
    return document


def _errors(document: Any) -> list[Any]:
    logged = map(document.getError, range(document.getNumErrors()))
    return [error for error in logged if error.isError() or error.isFatal()]


def _gist(error: Any) -> str:
    detail = re.split(r"Reference: [^\n]*\n", error.getMessage())[-1]
    return " ".join((detail.strip() or error.getShortMessage()).split())[:400].rstrip(".")


def _parse(source: Source, scanned: Scanned) -> Any:
    check_room(scanned.memory, source.label)
    document = libsbml.readSBMLFromString(scanned.text)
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

    def __init__(self, folder: Path, main: Document) -> None:
        self._folder, self._main = folder, main
        self._documents: dict[str, tuple[Source, Any]] = {}  # by label
        self._copies: dict[str, str] = {}  # label -> the copy's file name
        self._sizes: dict[tuple[str, str], _Size] = {}

    def flatten(self) -> None:
        source, document = self._main.sources[0], self._main.sbml
        self._documents[source.label] = source, document
        self._copies[source.label] = "0.xml"
        copied = self._measure(source.label, "", ()).tags
        check_room(copied * _COPIED_TAG_BYTES + 2 * self._main.scans[0].memory, source.label)
        for (label, (_, each)), scan in zip(self._documents.items(), self._main.scans, strict=True):
            # libsbml writes only 15 digits, so it writes only what it must.
            text = libsbml.writeSBMLToString(each) if self._redirect(label, each) else scan.text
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

    def _redirect(self, label: str, document: Any) -> bool:
        """Point the document at our copies of other files. False if it names none."""
        plugin = document.getPlugin("comp")
        externals = list(plugin.getListOfExternalModelDefinitions()) if plugin else []
        for external in externals:
            used = (label, external.getId()) in self._sizes
            other = self._documents[label][0].neighbour(external.getSource()).label if used else ""
            external.setSource(self._copies.get(other, "unused.xml"))
            external.unsetMd5()
        return bool(externals)

    def _measure(self, label: str, model_id: str, path: tuple[Any, ...]) -> _Size:
        """Also loads the files that the model needs."""
        key = label, model_id
        if key in path:
            raise ModelError(
                f"{label}: the submodel {model_id!r} contains itself. Remove the loop."
            )
        if key not in self._sizes and len(path) <= limits.COMP_DEPTH:
            self._sizes[key] = self._measure_anew(label, model_id, (*path, key))
        size = self._sizes.get(key, _Size())
        too_many = path and size.elements > limits.COMP_ELEMENTS
        if len(path) + size.nesting > limits.COMP_DEPTH or too_many:
            raise _too_large(label)
        return size

    def _measure_anew(self, label: str, model_id: str, path: tuple[Any, ...]) -> _Size:
        source, document = self._documents[label]
        plugin, model = document.getPlugin("comp"), document.getModel()
        if model_id and model_id != model.getId():
            if plugin and (external := plugin.getExternalModelDefinition(model_id)) is not None:
                other = _beside(source, external.getSource())
                if other.label not in self._documents:
                    self._main.sources.append(other)
                    self._main.scans.append(scan_sbml(other))
                    self._copies[other.label] = f"{len(self._copies)}.xml"
                    self._documents[other.label] = other, _parse(other, self._main.scans[-1])
                return self._measure(other.label, external.getModelRef(), path)
            model = plugin.getModelDefinition(model_id) if plugin else None
            if model is None:
                raise ModelError(f"{label} has no model {model_id!r} for a submodel. Define it.")
        parts = model.getPlugin("comp")
        submodels = parts.getListOfSubmodels() if parts else ()
        inner = [self._measure(label, each.getModelRef(), path) for each in submodels]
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
