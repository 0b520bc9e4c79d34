"""A first pass over XML, which lets only well-formed, bounded SBML reach libsbml.

libsbml recurses without limit, and drops a value that it cannot read. Both are caught here.
"""

import re
from xml.parsers import expat

from .. import limits
from ..errors import LimitError, ModelError, UnsupportedError
from .files import Source

_DECLARATION = re.compile(r"\A(\s*)<\?xml\s[^>]*\?>")
_NUMBER = re.compile(r"[+-]?((\d+\.?\d*|\.\d+)([eE][+-]?\d+)?|INF|NaN)", re.ASCII)
_NUMERIC = {
    *("value", "size", "volume", "initialAmount", "initialConcentration", "stoichiometry"),
    *("denominator", "spatialDimensions", "exponent", "scale", "multiplier"),
}
_BOOLEAN = {
    *("boundaryCondition", "constant", "hasOnlySubstanceUnits", "reversible", "fast"),
    *("useValuesFromTriggerTime", "initialValue", "persistent"),
}
_CORE = re.compile(r"sbml/level\d(/version\d(/core)?)?$")
_REFERENCES = ("speciesReference", "specieReference")
_MEMBERS = {
    "listOfCompartments": ("compartment",),
    "listOfSpecies": ("species", "specie"),
    "listOfParameters": ("parameter",),
    "listOfLocalParameters": ("localParameter",),
    "listOfFunctionDefinitions": ("functionDefinition",),
    "listOfInitialAssignments": ("initialAssignment",),
    "listOfUnitDefinitions": ("unitDefinition",),
    "listOfUnits": ("unit",),
    "listOfReactions": ("reaction",),
    "listOfReactants": _REFERENCES,
    "listOfProducts": _REFERENCES,
    "listOfEvents": ("event",),
    "listOfEventAssignments": ("eventAssignment",),
    "listOfRules": (
        *("assignmentRule", "rateRule", "algebraicRule", "parameterRule", "compartmentVolumeRule"),
        *("speciesConcentrationRule", "specieConcentrationRule"),
    ),
}
# libsbml reads an integer into 32 bits, and a real into a double.
_INTEGER = re.compile(r"""(<(?:\w+:)?cn\b[^<>]{0,200}?\stype\s*=\s*["'])integer""")
_OTHER_ROOTS = {
    "html": "an HTML page, not a model. The download probably gave an error or login page: "
    "fetch the model's file again",
    "sedML": "a SED-ML file, which describes a simulation, not a model. Load the SBML file that "
    "its <model source=...> names",
    "omexManifest": "the manifest of a COMBINE archive. Load the archive, or the SBML file in it",
    "COPASI": "a COPASI file. Export it from COPASI as SBML",
    "model": "probably a CellML model. Convert it to SBML",
    "RDF": "RDF metadata, not a model. Load the SBML file that it describes",
}
_CUT_SHORT = {
    expat.errors.codes[message]
    for message in (
        expat.errors.XML_ERROR_NO_ELEMENTS,
        expat.errors.XML_ERROR_UNCLOSED_TOKEN,
        expat.errors.XML_ERROR_PARTIAL_CHAR,
        expat.errors.XML_ERROR_UNCLOSED_CDATA_SECTION,
    )
}


def without_declaration(text: str) -> str:
    """The text is already decoded, so a declared encoding no longer applies to it."""
    return _DECLARATION.sub(lambda found: "\n" * found[0].count("\n"), text, count=1)


def guarded_parser(label: str) -> "expat.XMLParserType":
    def refuse(name: str, *_: object) -> None:
        raise UnsupportedError(
            f"{label} declares the XML entity {name!r}. Entities can pull in other files, so none "
            "is read. Remove the DOCTYPE, and write the entity's text where it is used."
        )

    def doctype(_: str, system: str | None, *__: object) -> None:
        if system:
            refuse(system)

    parser = expat.ParserCreate("utf-8", " ")
    parser.EntityDeclHandler = refuse
    parser.StartDoctypeDeclHandler = doctype
    return parser


class _Scanner:
    def __init__(self, label: str) -> None:
        self._label, self.parser = label, guarded_parser(label)
        self.parser.StartElementHandler, self.parser.EndElementHandler = self._start, self._end
        self._open, self._widths = [""], [0]  # each open element, and its children so far
        self._seen = self._free_text = 0  # the latter: the depth at which notes began
        self._digits: list[str] = []

    def _where(self) -> str:
        return f"{self._label}, line {self.parser.CurrentLineNumber}"

    def _start(self, tag: str, attributes: dict[str, str]) -> None:
        space, _, name = tag.rpartition(" ")
        if not self._seen and name != "sbml":
            kind = _OTHER_ROOTS.get(name, f"XML, but its root is <{name}>, not <sbml>. Load SBML")
            raise ModelError(f"{self._label} is {kind}.")
        self._seen += 1
        self._widths[-1] += 1
        in_math, parent = space.endswith("MathML"), self._open[-1]
        too_wide = in_math and self._widths[-1] > limits.EXPRESSION_TERMS
        if too_wide or len(self._open) > limits.XML_DEPTH or self._seen > limits.XML_ELEMENTS:
            raise LimitError(
                f"{self._where()}: SBML is limited to {limits.XML_ELEMENTS:,} elements, nested "
                f"{limits.XML_DEPTH:,} deep, with {limits.EXPRESSION_TERMS:,} arguments to an "
                "operator. Simplify the model."
            )
        self._open.append(name)
        self._widths.append(0)
        if self._free_text:
            return
        if name in ("notes", "annotation", "message", "annotation-xml"):
            self._free_text = len(self._open)
        elif name == "cn":
            self.parser.CharacterDataHandler = self._digits.append
        elif name == "sep":
            self._digits.append("|")
        elif not in_math and _CORE.search(space):
            if name not in _MEMBERS.get(parent, (name,)):
                wanted = _MEMBERS[parent][0]
                raise ModelError(
                    f"{self._where()}: <{parent}> cannot hold <{name}>. Write <{wanted}>."
                )
            _check_attributes(self._where(), name, attributes)

    def _end(self, _: str) -> None:
        if self._open[-1] == "cn" and not self._free_text:
            parts, self.parser.CharacterDataHandler = "".join(self._digits).split("|"), None
            self._digits.clear()
            if not all(_NUMBER.fullmatch(part.strip()) for part in parts):
                raise ModelError(
                    f"{self._where()}: <cn> holds {' '.join(parts).strip()[:40]!r}. Write a "
                    "number, with a point for decimals."
                )
        self._free_text = 0 if self._free_text == len(self._open) else self._free_text
        self._open.pop()
        self._widths.pop()


def checked_sbml(source: Source) -> str:
    """Return the text for libsbml, with its line numbers kept."""
    label, text = source.label, without_declaration(source.text)
    if re.match(r"(?is)\s*(<!--.*?-->\s*)?<(!doctype\s+html|html|head|body)\b", text[:4000]):
        raise ModelError(f"{label} is {_OTHER_ROOTS['html']}.")
    try:
        _Scanner(label).parser.Parse(text.encode(errors="replace"), True)
    except expat.ExpatError as error:
        if error.code in _CUT_SHORT:
            raise ModelError(
                f"{label} is truncated: it stops at line {error.lineno}, before </sbml>. "
                "Download or copy it again."
            ) from None
        raise ModelError(
            f"{label}, line {error.lineno}, column {error.offset + 1}: the XML is broken "
            f"({expat.ErrorString(error.code)}). Mend that line, or export the model again."
        ) from None
    return '<?xml version="1.0" encoding="UTF-8"?>' + _INTEGER.sub(r"\1real", text)


def _check_attributes(where: str, element: str, attributes: dict[str, str]) -> None:
    for key, value in attributes.items():
        if key in _NUMERIC and not _NUMBER.fullmatch(value.strip()):
            wanted = "a number, with a point for decimals"
        elif key in _BOOLEAN and value.strip() not in ("true", "false", "0", "1"):
            wanted = "true or false"
        else:
            continue
        owner = attributes.get("id") or attributes.get("species") or attributes.get("name", "")
        raise ModelError(
            f"{where}: <{element}> {owner!r} has {key}={value[:40]!r}. Write {wanted}."
        )
