"""What an SBML file holds besides its core: packages, annotations, and names beside ids."""

import collections
import re
from collections.abc import Iterator

import libsbml

from ...errors import listing
from ...model.network import Finding
from .annotations import findings_of, mass_action_reactions
from .document import Document
from .entries import Entries

_UNDERSTOOD = {"comp", "distrib", "layout", "render", "groups", "req"}
REFUSED = {
    "fbc": "It describes fluxes for constraint-based analysis, and needs a tool for that.",
    "qual": "It describes a logical model, and needs a tool for those.",
}


def extension_findings(document: Document, entries: Entries) -> Iterator[Finding]:
    """What to tell the user of packages, annotations and attributes that are not simulated."""
    yield from _packages(document, entries)
    annotations = [each for scan in document.scans for each in scan.annotations]
    yield from findings_of(annotations)
    marked = map(document.sbml.getModel().getReaction, sorted(mass_action_reactions(annotations)))
    if powers := [each.getId() for each in marked if each is not None and _is_plain_power(each)]:
        message = (
            f"By its annotation, bioscrape would fire {listing(powers)} at a rate of X*(X-1), "
            "but the law says X*X. For bioscrape's reading, load with falling_factorials=True."
        )
        yield Finding("assumption", "annotated-power", powers[0], message)
    if stray := [each for scan in document.scans for each in scan.stray_units]:
        message = (
            f"This version of SBML has no such attribute, so it is ignored: {listing(stray)}. "
            "If that unit differs from the model's, put the factor into the formula."
        )
        yield Finding("assumption", "stray-units", "", message)


def _packages(document: Document, entries: Entries) -> Iterator[Finding]:
    """An obstacle for each package that the model needs, and that is not supported."""
    required = [uri for scan in document.scans for uri in scan.required]
    for uri in dict.fromkeys([*document.namespaces, *required]):
        found = re.search(r"sbml/level3/version\d+/(\w+)/version", uri)
        package = found[1] if found else uri
        if package in _UNDERSTOOD:
            continue
        # Many kinetic models carry fbc only for the charges and formulas of their species.
        unusable = package == "fbc" and not _has_all_laws(entries)
        if unusable or package == "qual" or uri in required:
            way = REFUSED.get(package, "Export the model as core SBML, without it.")
            message = f"The model uses the {package!r} package, which is not supported. {way}"
            yield Finding("obstacle", "package", package, message)


def _has_all_laws(entries: Entries) -> bool:
    reactions = [each.element for each in entries.reactions]
    return bool(reactions) and all(each is None or each.isSetKineticLaw() for each in reactions)


def _is_plain_power(reaction: libsbml.Reaction) -> bool:
    """Whether it takes two of a species, by a law that subtracts nothing."""
    taken = collections.defaultdict[str, float](float)
    for each in reaction.getListOfReactants():
        taken[each.getSpecies()] += each.getStoichiometry()
    law = reaction.getKineticLaw()
    return max(taken.values(), default=0) > 1 and law is not None and " - " not in law.getFormula()


def read_aliases(model: libsbml.Model, entries: Entries) -> dict[str, tuple[str, ...]]:
    """The ids that have each SBML name. A local parameter's has its reaction's in front."""
    named = [(each.getName(), each.getId()) for each in model.getListOfCompartments()]
    named += [(each.name, each.id) for members in entries for each in members if each.name]
    for reaction in entries.reactions:
        for local in reaction.parameters:
            full_id = f"{reaction.id}.{local.id}"
            for owner in filter(None, (reaction.id, reaction.name.strip())):
                for own in filter(None, (local.id, local.name.strip())):
                    named.append((f"{owner}.{own}", full_id))
            if local.name != local.id:
                named.append((local.name, full_id))
    found = collections.defaultdict[str, dict[str, None]](dict)
    for name, identifier in named:
        found[name.strip()][identifier] = None
    return {name: tuple(ids) for name, ids in found.items() if name and name not in ids}
