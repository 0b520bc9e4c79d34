"""What an SBML element may hold. libsbml would drop anything else, and read on."""

import re

from ...errors import ModelError
from ..infix import NUMBER

SBML_NUMBER = re.compile(rf"[+-]?({NUMBER}|INF|NaN)")
_NUMERIC = {
    *("value", "size", "volume", "initialAmount", "initialConcentration", "stoichiometry"),
    *("denominator", "spatialDimensions", "exponent", "scale", "multiplier"),
}
_BOOLEAN = {
    *("boundaryCondition", "constant", "hasOnlySubstanceUnits", "reversible", "fast"),
    *("useValuesFromTriggerTime", "initialValue", "persistent"),
}
REFERENCES = ("speciesReference", "specieReference")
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
    "listOfReactants": REFERENCES,
    "listOfProducts": REFERENCES,
    "listOfEvents": ("event",),
    "listOfEventAssignments": ("eventAssignment",),
    "listOfRules": (
        *("assignmentRule", "rateRule", "algebraicRule", "parameterRule", "compartmentVolumeRule"),
        *("speciesConcentrationRule", "specieConcentrationRule"),
    ),
}
_OLD_UNITS = {  # the last version in which each attribute has a meaning
    "kineticLaw": {"timeUnits": (2, 1), "substanceUnits": (2, 1)},
    "species": {"spatialSizeUnits": (2, 2)},
    "event": {"timeUnits": (2, 2)},
}


def check_parent(where: str, element: str, parent: str) -> None:
    """Refuse an element that stands in the list for another kind."""
    if parent in _MEMBERS and element not in _MEMBERS[parent]:
        wanted = _MEMBERS[parent][0]
        raise ModelError(f"{where}: <{parent}> cannot hold <{element}>. Write <{wanted}>.")


def check_attributes(where: str, element: str, attributes: dict[str, str]) -> None:
    for key, value in attributes.items():
        if key in _NUMERIC and not SBML_NUMBER.fullmatch(value.strip()):
            wanted = "a number, with a point for decimals"
        elif key in _BOOLEAN and value.strip() not in ("true", "false", "0", "1"):
            wanted = "true or false"
        else:
            continue
        owner = attributes.get("id") or attributes.get("species") or attributes.get("name", "")
        raise ModelError(
            f"{where}: <{element}> {owner!r} has {key}={value[:40]!r}. Write {wanted}."
        )


def check_number(where: str, parts: list[str]) -> None:
    """`parts` is the text of a <cn>, split at each <sep/>."""
    if not all(SBML_NUMBER.fullmatch(part.strip()) for part in parts):
        raise ModelError(
            f"{where}: <cn> holds {' '.join(parts).strip()[:40]!r}. Write a number, with a point "
            "for decimals."
        )


def obsolete_units(element: str, attributes: dict[str, str], version: tuple[int, int]) -> list[str]:
    """Its attributes for units that have no meaning in this (level, version) of SBML."""
    last_versions = _OLD_UNITS.get(element, {})
    return [key for key, last in last_versions.items() if key in attributes and version > last]
