"""What the XPath of a target points at, in an SBML file."""

import re
from collections.abc import Mapping
from typing import NamedTuple

from lxml import etree

from ... import limits
from ...errors import LimitError, ModelError, UnsupportedError, suggestion, warn
from . import kisao
from .document import Element
from .trees import Node, namespace_of, tag_of

_QUOTED = r"""(?:'[^']*'|"[^"]*")"""
_SBML_CORE = re.compile(r"sbml\.org/sbml/level\d(/version\d(/core)?)?$")
_SEARCH = re.compile(r"//|(?:descendant|following|preceding|ancestor)[\w-]*\s*::")
_OLD_SYMBOL = "urn:sedml:symbol:"
_VALUED = {  # by tag: the attribute that holds its value
    **dict.fromkeys(("parameter", "localParameter"), "value"),
    **{"compartment": "size", "speciesReference": "stoichiometry", "species": "", "reaction": ""},
}
_FORMS = {"initialAmount": "amount", "initialConcentration": "concentration"}


class Target(NamedTuple):
    """`form` is "amount", "particles" or "concentration", if it says which of a species."""

    where: str
    path: str
    prefixes: tuple[tuple[str, str], ...]
    form: str = ""
    is_rate: bool = False


class Quantity(NamedTuple):
    """`name` is as `record` and `with_values` take it. Only a species' amount has a `form`.

    That is "amount", "particles", or "implied" where it is the model that makes it an amount.
    """

    name: str
    form: str = ""
    is_rate: bool = False


def target_of(element: Element) -> Target | None:
    """Of a variable or a change. None stands for the time."""
    path, symbol = element.get("Target", "").strip(), element.get("Symbol", "").strip()
    if symbol == f"{_OLD_SYMBOL}time" or kisao.number_of(symbol) == kisao.TIME:
        return None
    if symbol.startswith(_OLD_SYMBOL) and not path:  # JWS Online writes some ids so
        path, symbol = symbol.removeprefix(_OLD_SYMBOL), ""
    terms = (each for each in (symbol, element.get("Term", "")) if each)
    terms = (each for each in terms if kisao.number_of(each) not in kisao.REDUCTIONS)
    form, is_rate = "", False
    for term in (*terms, *filter(None, [element.get("Target2")])):
        if (number := kisao.number_of(term)) not in kisao.FORMS:
            raise UnsupportedError(
                f"{element.where} asks for {term!r:.60}, which is not computed. A variable can be "
                "the time, or a model's value or its rate of change by time. Remove this one."
            )
        form, is_rate = kisao.FORMS[number][0] or form, kisao.FORMS[number][1] or is_rate
    if not path:
        raise ModelError(f"{element.where} has no target. Give it one.")
    prefixes = tuple((key, uri) for key, uri in element.xml.nsmap.items() if key)
    return Target(element.where, path, prefixes, form, is_rate)


def split_attribute(path: str) -> tuple[str, str]:
    """(the path of an element, the attribute of it that is meant, or "")."""
    found = re.fullmatch(r"(?s)(.+)/@([\w.:-]+)", path)
    return (found[1], found[2]) if found else (path, "")


def last_id(path: str) -> str:
    """The id of the element that a path ends at; or "" if it names none."""
    ids = _ids_in(path) or re.findall(r"^[A-Za-z_]\w*$", path)
    return ids[-1] if ids else ""


def _ids_in(path: str) -> list[str]:
    return [each[1:-1] for each in re.findall(rf"\[\s*@id\s*=\s*({_QUOTED})\s*\]", path)]


def namespaces_for(target: Target, root: Node) -> dict[str, str]:
    """Files seldom declare SBML's prefix, or declare it for another level than the model's."""
    declared = {key: uri for key, uri in target.prefixes if not _SBML_CORE.search(uri)}
    usual = {"math": "http://www.w3.org/1998/Math/MathML"}
    known: Mapping[str, str] = usual | declared | {k: u for k, u in root.nsmap.items() if k}
    used = re.findall(r"([A-Za-z_][\w.-]*):(?!:)", re.sub(_QUOTED, "", target.path))
    return {prefix: known.get(prefix, namespace_of(root)) for prefix in used}


def matches(target: Target, root: Node) -> list[Node]:
    """The elements on its path. There is at least one."""
    path = split_attribute(target.path)[0]
    if path == last_id(path):
        found = _by_ids(root, [path])
    else:
        found = _by_xpath(target, path, root) or _despite_its_path(target, path, root)
    if not found:
        known = (each.get("id") for each in root.iter() if each.get("id"))
        raise ModelError(
            f"{target.where} has the target {target.path:.200}, which matches nothing in the "
            f"model. Mend it. {suggestion(last_id(path), known) if last_id(path) else ''}".strip()
        )
    return found


def single_match(target: Target, root: Node) -> Node:
    first, *others = matches(target, root)
    if others:
        raise ModelError(
            f"{target.where} has the target {target.path:.200}, which matches {len(others) + 1} "
            "elements. Name one, as in [@id='k']."
        )
    return first


def _by_xpath(target: Target, path: str, root: Node) -> list[Node]:
    _check_cost(target, re.sub(_QUOTED, "", path))
    try:
        found = root.getroottree().xpath(path, namespaces=namespaces_for(target, root))
    except (etree.XPathError, ValueError) as error:
        raise ModelError(
            f"{target.where} has the target {path:.200}, which is no XPath ({error}). Mend it."
        ) from None
    return [each for each in found if hasattr(each, "tag")] if isinstance(found, list) else []


def _check_cost(target: Target, bare: str) -> None:
    """A path within brackets is followed once for each element, and each search multiplies that."""
    inside = "".join(re.findall(r"\[([^\]]*)\]?", bare))
    is_nested = "[" in inside or bool(_SEARCH.search(inside) or re.search(r"\.\.|/\s*\*", inside))
    is_long = len(target.path) > limits.XPATH_CHARACTERS
    if is_long or is_nested or len(_SEARCH.findall(bare)) > 2:
        raise LimitError(
            f"{target.where} has an XPath beyond the limits: {limits.XPATH_CHARACTERS:,} "
            "characters, two searches such as //, and none within brackets. Write the plain path."
        )


def _despite_its_path(target: Target, path: str, root: Node) -> list[Node]:
    """Some tools misspell the way to an element, and most simulators look only at its id."""
    ends_in_id = re.search(rf"\[\s*@id\s*=\s*{_QUOTED}\s*\]$", path)
    found = _by_ids(root, _ids_in(path)) if ends_in_id else []
    if found:
        spelled = re.sub(_QUOTED, "…", path)
        warn(
            f"{target.where.partition(', line')[0]} has targets {spelled:.200}, which is not the "
            "way to them in the model. They were found by their ids."
        )
    return found


def _by_ids(root: Node, ids: list[str]) -> list[Node]:
    """Each id lies within the one before. A reaction's own parameter needs that reaction's."""
    found = root
    for name in ids:
        inside = (each for each in found.iter() if each.get("id") == name)
        named = [each for each in inside if tag_of(each) in (*_VALUED, "model")]
        named = [each for each in named if _reaction_of(each) in (None, found)]
        named = [each for each in named if tag_of(each) != "model"] or named
        if len(named) != 1:
            return []
        found = named[0]
    return [found]


def _reaction_of(node: Node) -> Node | None:
    """If it is a local parameter."""
    law = next(node.iterancestors("{*}kineticLaw"), None)
    return None if law is None else law.getparent()


def _valued(target: Target, node: Node) -> str:
    if (
        tag_of(node) not in _VALUED
        or next(node.iterancestors("{*}modelDefinition"), None) is not None
    ):
        raise UnsupportedError(
            f"{target.where} points at <{tag_of(node)}>, which has no value in the simulated "
            "model. Point at one of its species, parameters, compartments or reactions."
        )
    return _VALUED[tag_of(node)]


def _form_of(target: Target, species: Node) -> str:
    """Unless the target says, it is what the species' id means in SBML's math."""
    usual = "amount" if species.get("hasOnlySubstanceUnits") in ("true", "1") else "concentration"
    return target.form or _FORMS.get(split_attribute(target.path)[1], usual)


def value_attribute(target: Target, node: Node) -> str:
    """The attribute in which the element's value is set."""
    if tag_of(node) == "species":
        return "initialAmount" if _form_of(target, node) == "amount" else "initialConcentration"
    if not (attribute := _valued(target, node)):
        raise ModelError(f"{target.where} sets a reaction, which has no value. Set a parameter.")
    return attribute


def quantity_of(target: Target, root: Node) -> Quantity:
    node = single_match(target, root)
    own, attribute = _valued(target, node), split_attribute(target.path)[1]
    if attribute not in ("", "id", own, *(_FORMS if tag_of(node) == "species" else ())):
        raise UnsupportedError(
            f"{target.where} points at the attribute {attribute!r}, which is no value of a "
            "simulation. Point at the element itself."
        )
    name = str(node.get("id") or node.get("name"))
    if (reaction := _reaction_of(node)) is not None:
        name = f"{reaction.get('id') or reaction.get('name')}.{name}"
    if tag_of(node) != "species":
        return Quantity(name, "", target.is_rate)
    form = _form_of(target, node)
    if form == "concentration":
        return Quantity(f"[{name}]", "", target.is_rate)
    return Quantity(name, form if target.form or attribute in _FORMS else "implied", target.is_rate)
