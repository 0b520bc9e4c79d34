"""The models of an experiment, and their changes, which are edits of XML."""

import copy
import math
from collections.abc import Callable
from typing import NamedTuple

from lxml import etree

from ...errors import ModelError, UnsupportedError, warn
from ..numbers import number_in
from .calculations import Calculation, read_calculation
from .document import Element
from .targets import (
    Target,
    matches,
    namespaces_for,
    single_match,
    split_attribute,
    target_of,
    value_attribute,
)
from .trees import Node, namespace_of, tag_of

_STARTS = ("initialAmount", "initialConcentration")
_VALUES = (*_STARTS, "value", "size", "stoichiometry")


class Change(NamedTuple):
    """`kind` is the element's name. It has whichever of the last three that needs."""

    kind: str
    target: Target
    text: str = ""
    calculation: Calculation | None = None
    new: tuple[Node, ...] = ()


class ModelEntry(NamedTuple):
    """`source` is a file, a BioModels id in any spelling, or another entry's id."""

    id: str
    where: str
    source: str
    changes: tuple[Change, ...]


def read_model(element: Element) -> ModelEntry:
    language = element.get("Language", "sbml")
    if "sbml" not in language.lower():
        name = language.removeprefix("urn:sedml:language:").partition(".")[0][:40]
        name = {"cellml": "CellML", "bngl": "BNGL", "vcml": "VCML"}.get(name.lower(), name)
        way = "Run the .bngl file itself." if name == "BNGL" else "Convert the model to SBML."
        raise UnsupportedError(f"{element.where} is in {name}, and SED-ML is run on SBML. {way}")
    changes = tuple(map(_change, element.children("Changes")))
    return ModelEntry(element.id, element.where, element.need("Source").strip(), changes)


def _change(element: Element) -> Change:
    target = target_of(element)
    if target is None or target.is_rate or target.form == "particles":
        raise UnsupportedError(
            f"{element.where} sets what a model's file does not hold. Set an amount, a "
            "concentration or a parameter."
        )
    if element.kind == "changeAttribute":
        return Change(element.kind, target, text=element.need("NewValue"))
    if element.kind == "computeChange":
        return Change(element.kind, target, calculation=read_calculation(element))
    new = tuple(node for each in element.xml if tag_of(each) == "newXML" for node in each)
    if element.kind != "removeXML" and not new:
        raise ModelError(f"{element.where} has no <newXML>. Give it the elements to put in.")
    return Change(element.kind, target, new=new)


def apply_change(change: Change, root: Node, compute: Callable[[Calculation], float]) -> None:
    """Edit the tree in place."""
    target, attribute = change.target, split_attribute(change.target.path)[1]
    if change.calculation or change.kind == "changeAttribute":
        text = repr(compute(change.calculation)) if change.calculation else change.text
        _set(change, single_match(target, root), attribute, text)
        return
    for node in matches(target, root):
        if attribute and change.kind == "removeXML":
            _remove_attribute(target, node, _qualified(target, node, attribute))
        elif attribute or (node is root and change.kind != "addXML"):
            raise ModelError(f"{target.where} must point at an element within the model. Mend it.")
        elif change.kind == "addXML":
            node.extend(_adopted(each, root) for each in change.new)
        else:
            at = node.getparent().index(node)
            node.getparent()[at : at + 1] = [_adopted(each, root) for each in change.new]


def _qualified(target: Target, node: Node, attribute: str) -> str:
    prefix, _, name = attribute.rpartition(":")
    namespace = namespaces_for(target, node.getroottree().getroot()).get(prefix, "")
    return name if namespace in ("", namespace_of(node)) else f"{{{namespace}}}{name}"


def _remove_attribute(target: Target, node: Node, attribute: str) -> None:
    if node.attrib.pop(attribute, None) is None:
        raise _lacks(target, node)


def _lacks(target: Target, node: Node) -> ModelError:
    return ModelError(
        f"{target.where} has the target {target.path:.200}, which matches nothing in the model: "
        f"that {tag_of(node)} has only {', '.join(node.keys())}. Name one of those."
    )


def _set(change: Change, node: Node, attribute: str, text: str) -> None:
    """An attribute is changed as text. A value that is set outright also ends its formula."""
    target = change.target
    is_outright = not attribute or bool(change.calculation)
    key = _qualified(target, node, attribute) if attribute else value_attribute(target, node)
    if key not in node.attrib and key not in _own_values(target, node):
        raise _lacks(target, node)
    if key in _VALUES and not math.isfinite(number_in(text)):
        raise ModelError(f"{target.where} sets {key} to {text!r:.60}. Give it a finite number.")
    before = node.get(key)
    for other in _STARTS if key in _STARTS else ():
        node.attrib.pop(other, None)
    try:
        node.set(key, text.strip())
    except ValueError:
        raise ModelError(f"{target.where} sets what XML cannot hold. Mend it.") from None
    for formula in _formulas_for(node) if key in _VALUES else ():
        if is_outright and tag_of(formula) == "initialAssignment":
            formula.getparent().remove(formula)
        elif number_in(before) != number_in(text):
            warn(
                f"{target.where} has no effect: an {tag_of(formula)} of the model gives "
                f"{node.get('id')!r} its value. To set it, remove that with removeXML."
            )


def _own_values(target: Target, node: Node) -> tuple[str, ...]:
    """The attributes that it may gain."""
    if tag_of(node) == "species":
        return _STARTS
    has_value = tag_of(node) in ("parameter", "localParameter", "compartment", "speciesReference")
    return (value_attribute(target, node),) if has_value else ()


def _formulas_for(node: Node) -> list[Node]:
    """The initial assignment or the rule that overrides its attribute."""
    model = next(node.iterancestors("{*}model", "{*}modelDefinition", "{*}kineticLaw"), None)
    if model is None or tag_of(model) == "kineticLaw":
        return []
    found = (*model.iterfind("*/{*}initialAssignment"), *model.iterfind("*/{*}assignmentRule"))
    return [each for each in found if node.get("id") == each.get("symbol", each.get("variable"))]


def _adopted(new: Node, root: Node) -> Node:
    """A copy in the model's namespace. Files leave it in SED-ML's, or give another level's."""
    new = copy.deepcopy(new)
    for node in new.iter():
        namespace = namespace_of(node)
        is_core = "sbml.org/sbml/level" in namespace and namespace.count("/version") < 2
        if is_core or not namespace or "sed-ml.org" in namespace:
            node.tag = etree.QName(namespace_of(root) or None, tag_of(node)).text
    etree.cleanup_namespaces(new)
    new.tail = None
    return new
