"""XML as lxml's trees, which XPath needs."""

from typing import Any
from xml.parsers import expat

from lxml import etree

from ... import limits
from ...errors import LimitError, ModelError
from ..files import Source
from ..sbml.xml_text import guarded_parser, without_declaration

Node = Any  # an element of lxml


def parse_tree(source: Source) -> Node:
    """expat goes first, to refuse entities and to count before anything is built."""
    content = without_declaration(source.text).encode(errors="replace")
    depth = seen = 0

    def start(*_: object) -> None:
        nonlocal depth, seen
        depth, seen = depth + 1, seen + 1
        if depth > limits.XML_DEPTH or seen > limits.XML_ELEMENTS:
            raise LimitError(
                f"{source.label} passes the limits for XML: {limits.XML_ELEMENTS:,} elements, "
                f"nested {limits.XML_DEPTH:,} deep. Check that it is the right file."
            )

    def end(_: str) -> None:
        nonlocal depth
        depth -= 1

    guard = guarded_parser(source.label)
    guard.StartElementHandler, guard.EndElementHandler = start, end
    parser = etree.XMLParser(resolve_entities=False, huge_tree=True, remove_pis=True)
    try:
        guard.Parse(content, True)
        root = etree.fromstring(content, parser)
    except (expat.ExpatError, etree.XMLSyntaxError) as error:
        raise ModelError(
            f"{source.label} is broken or truncated XML ({error}). Download or copy it again."
        ) from None
    etree.strip_tags(root, etree.Comment)
    return root


def tag_of(node: Node) -> str:
    """Without its namespace."""
    return str(node.tag).rpartition("}")[2]


def namespace_of(node: Node) -> str:
    return str(node.tag).rpartition("}")[0].removeprefix("{")


def as_text(node: Node) -> str:
    return str(etree.tostring(node, encoding="unicode", with_tail=False))
