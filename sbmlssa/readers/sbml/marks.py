"""What a saved model says beyond SBML, in annotations of its own. docs/editing.md lists them."""

import dataclasses
import math

from ...errors import Error, ModelError, listing
from ...model import expr as ex
from ...model.expr import Expr
from ...model.network import Completion, Network, Reaction, Reading, Side
from ..numbers import number_in
from ..typed import parse_equation, parse_formula
from .annotations import OWN
from .context import Context
from .document import Document, is_composed

NAMESPACE = "urn:sbmlssa:annotation"
VERSION = "1"
CLOCK = "time()"  # the name of the time in a mark's formulas, since a parameter may be called time

Mark = dict[str, str]


def marks_in(context: Context, document: Document) -> dict[str, Mark]:
    """By reaction. That of the model is under ""."""
    found = {}
    for each in (each for scan in document.scans for each in scan.annotations if each.tag == OWN):
        if each.attributes.get("version") != VERSION:
            message = "A later sbmlssa saved this model, with more than this one reads. Upgrade."
            context.refuse("annotation", each.owner, message)
        elif not is_composed(document):
            found[each.owner if each.owner_tag == "reaction" else ""] = each.attributes
        elif each.attributes.keys() - {"version", "systemSize"}:
            message = "A model that sbmlssa edited and saved cannot be a submodel. Edit the whole."
            context.refuse("annotation", each.owner, message)
    return found


def marked_reaction(context: Context, reaction: Reaction, mark: Mark) -> Reaction:
    """With its bursts, and a delay that bioscrape has no words for. Its math still holds names."""
    where = f"The {OWN} annotation of reaction {reaction.id!r}"
    try:
        bursts = dict(_sides(context, mark.get("bursts", "->"), where)[1])
        if strange := bursts.keys() - dict(reaction.products).keys():
            raise ModelError(f"{where} has a burst of {listing(strange)}, no product. Remove it.")
        steady = (each for each in reaction.products if each[0] not in bursts)
        reaction = reaction._replace(products=(*steady, *bursts.items()))
        if "wait" not in mark:
            return reaction
        wait, per = _timed(parse_formula(mark["wait"], where)), mark.get("per", "")
        if per and (per not in dict(reaction.products) or context.symbols.species[per].fixed):
            raise ModelError(
                f"{where} completes for each {per!r}, which it does not make. Mend it."
            )
        taken, given = _sides(context, mark.get("then", "->"), where)
        return reaction._replace(completion=Completion(wait, taken, given, per))
    except Error as error:
        context.invalid(reaction.id, str(error))
        return reaction


def _timed(formula: Expr) -> Expr:
    return ex.substitute(formula, {ex.name(CLOCK): ex.TIME})


def _sides(context: Context, text: str, where: str) -> tuple[Side, Side]:
    taken, given, _ = parse_equation(text, where, has_law=False)
    if strange := dict(taken + given).keys() - context.symbols.species.keys():
        raise ModelError(f"{where} names {listing(strange)}, which is no species. Mend it.")
    return tuple((n, _timed(each)) for n, each in taken), tuple(
        (n, _timed(each)) for n, each in given
    )


def marked_network(network: Network, mark: Mark) -> Network:
    """Ids that the file no longer has are passed over."""
    if not mark:
        return network
    ids = {key: dict.fromkeys(text.split()) for key, text in mark.items()}
    typed, counters = ids.get("propensities", {}), ids.get("counters", {})
    groups = {n: network.derived[n] for n in ids.get("groups", ()) if n in network.derived}
    known = {*network.reaction_ids, *(each.id for each in network.species)}
    choices = (("split", True), ("noSplit", False))
    return dataclasses.replace(
        network,
        reactions=tuple(r._replace(is_propensity=r.id in typed) for r in network.reactions),
        variables=tuple(
            v._replace(kind="counter") if v.id in counters else v for v in network.variables
        ),
        groups=groups,
        derived={name: each for name, each in network.derived.items() if name not in groups},
        reading=Reading(
            system_size=_size(mark["systemSize"]) if "systemSize" in mark else None,
            falling_factorials=mark.get("fallingFactorials") == "true",
            split=tuple(
                (n, is_split) for key, is_split in choices for n in ids.get(key, ()) if n in known
            ),
            continuous=tuple(name for name in ids.get("continuous", ()) if name in known),
        ),
    )


def _size(text: str) -> float:
    if 0 < (size := number_in(text)) < math.inf:
        return size
    raise ModelError(
        f"The {OWN} annotation has the systemSize {text[:40]!r}. Make it a number above 0."
    )
