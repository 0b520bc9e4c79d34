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


def checked_sbml(source: Source) -> str:
    """Return the text for libsbml, with its line numbers kept."""
    label, text = source.label, without_declaration(source.text)
    if re.match(
        r"\s*(<!--.*?-->\s*)?<(!doctype\s+html|html|head|body)\b", text[:4000], re.I | re.S
    ):
        raise ModelError(f"{label} is {_OTHER_ROOTS['html']}.")
    parser = guarded_parser(label)
    widths = [0]  # the children seen so far, of each open element
    seen = free_text = 0  # free_text: the depth at which notes or an annotation began

    def start(tag: str, attributes: dict[str, str]) -> None:
        nonlocal seen, free_text
        space, _, name = tag.rpartition(" ")
        if not seen and name != "sbml":
            kind = _OTHER_ROOTS.get(name, f"XML, but its root is <{name}>, not <sbml>. Load SBML")
            raise ModelError(f"{label} is {kind}.")
        seen += 1
        widths[-1] += 1
        too_wide = space.endswith("MathML") and widths[-1] > limits.EXPRESSION_TERMS
        if too_wide or len(widths) > limits.XML_DEPTH or seen > limits.XML_ELEMENTS:
            raise LimitError(
                f"{label}, line {parser.CurrentLineNumber}: SBML is limited to "
                f"{limits.XML_ELEMENTS:,} elements, nested {limits.XML_DEPTH:,} deep, with "
                f"{limits.EXPRESSION_TERMS:,} arguments to an operator. Simplify the model."
            )
        widths.append(0)
        if not free_text and name in ("notes", "annotation", "message"):
            free_text = len(widths)
        if attributes and not free_text and re.search(r"sbml/level\d(/version\d(/core)?)?$", space):
            _check_attributes(f"{label}, line {parser.CurrentLineNumber}", name, attributes)

    def end(_: str) -> None:
        nonlocal free_text
        free_text = 0 if free_text == len(widths) else free_text
        widths.pop()

    parser.StartElementHandler, parser.EndElementHandler = start, end
    try:
        parser.Parse(text.encode(errors="replace"), True)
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
    return '<?xml version="1.0" encoding="UTF-8"?>' + text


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
