"""A SED-ML file as libsedml reads it, with each element tied to its XML."""

import dataclasses
import json
import math
import subprocess
import sys
import tempfile
from collections.abc import Mapping
from pathlib import Path
from typing import Any, TypeVar

from lxml import etree

from ... import limits
from ...errors import LimitError, ModelError, UnsupportedError, suggestion
from ..files import Source, decode
from .trees import Node, as_text, parse_tree, tag_of

T = TypeVar("T")

_READ_HERE = ("math", "newXML", "dimensionDescription", "value")  # libsedml gives none whole
_REMARKS = ("notes", "annotation")
_LATEST = 4
_OLDER_NAMES = {"sourceRef": "sourceReference"}  # the specification has both spellings


@dataclasses.dataclass(frozen=True, eq=False)
class Element:
    """Attributes and children go by libsedml's names, such as "OutputEndTime" or "SubTasks"."""

    label: str  # of its file
    _read: Mapping[str, Any]
    _nodes: list[Node]  # of the whole file; a metaid is a place among them

    @property
    def xml(self) -> Node:
        return self._nodes[int(self._read["MetaId"][1:])]

    @property
    def kind(self) -> str:
        return tag_of(self.xml)

    @property
    def id(self) -> str:
        return str(self.xml.get("id", ""))

    @property
    def where(self) -> str:
        """As the subject of a sentence."""
        named = f" {self.id!r:.60}" if self.id else ""
        return f"{self.label}, line {self.xml.sourceline}: the {self.kind}{named}"

    def get(self, name: str, default: Any = None) -> Any:
        """libsedml drops a value that it cannot read, and that must not pass for the default."""
        value, text = self._read.get(name), self.xml.get(_spelled(name), "").strip()
        if name == "Concatenate":  # libsedml 2.0.34 never reads it
            value = {"true": True, "1": True, "false": False, "0": False}.get(text)
        if value is None and text:
            raise ModelError(
                f"{self.where} has {_spelled(name)}={text!r:.60}, which is no value that SED-ML "
                "allows there. Mend it."
            )
        return default if value is None else value

    def need(self, name: str) -> Any:
        value = self.get(name)
        if value is None or (isinstance(value, float) and not math.isfinite(value)):
            raise ModelError(f"{self.where} has no usable {_spelled(name)}. Give it one.")
        return value

    def child(self, name: str) -> "Element | None":
        found = self._read.get(name)
        return Element(self.label, found, self._nodes) if isinstance(found, dict) else None

    def children(self, name: str) -> list["Element"]:
        return [Element(self.label, each, self._nodes) for each in self._read.get(name, ())]

    def by_id(self, name: str) -> dict[str, "Element"]:
        """JWS Online repeats some elements word for word."""
        found: dict[str, Element] = {}
        for each in self.children(name):
            first = found.setdefault(each.need("Id"), each)
            if first is not each and as_text(first.xml).split() != as_text(each.xml).split():
                raise ModelError(f"{each.where} has the id of an earlier one. Rename it.")
        return found

    def referred(self, name: str, among: Mapping[str, T]) -> T:
        """What the attribute `name` points at."""
        if (key := self.need(name)) not in among:
            raise ModelError(
                f"{self.where} refers to {key!r:.60}, which the file does not define. "
                + suggestion(key, among)
            )
        return among[key]


def _spelled(name: str) -> str:
    return name[0].lower() + name[1:]


def sedml_tree(source: Source) -> Node:
    if len(source.text) > limits.SEDML_BYTES:
        raise LimitError(
            f"{source.label} is over {limits.SEDML_BYTES // 2**20} MB, which is the limit for "
            "SED-ML. Check that it is the right file."
        )
    root = parse_tree(source)
    if tag_of(root) != "sedML":
        raise ModelError(f"{source.label} is not SED-ML, but <{tag_of(root)}>. Check the file.")
    return root


def read_document(source: Source) -> Element:
    root = sedml_tree(source)
    level, version = root.get("level", "1").strip(), root.get("version", "1").strip()
    if level != "1" or not version.isdecimal() or not 1 <= float(version) <= _LATEST + 1:
        raise UnsupportedError(
            f"{source.label} is SED-ML Level {level:.9} Version {version:.9}. Export it as Level "
            f"1, Version 1 to {_LATEST}."
        )
    nodes: list[Node] = []
    # Each version only adds to the one before, and files often use a later one's attributes.
    plain = _for_libsedml(root, f"http://sed-ml.org/sed-ml/level1/version{_LATEST}", nodes)
    plain.attrib.update({"level": "1", "version": str(_LATEST)})
    document = Element(source.label, _read_in_child(as_text(plain), source.label), nodes)
    _check_nothing_is_lost(document, nodes)
    return document


def _for_libsedml(root: Node, namespace: str, nodes: list[Node]) -> Node:
    """A copy with SED-ML's own elements alone. It adds each original to `nodes`."""
    top = etree.Element(f"{{{namespace}}}sedML", nsmap={None: namespace})
    stack = [(root, top)]
    while stack:
        node, twin = stack.pop()
        own = {_OLDER_NAMES.get(key, key): text for key, text in node.items() if key[0] != "{"}
        twin.attrib.update(own)
        if not tag_of(node).startswith("listOf"):
            twin.set("metaid", f"_{len(nodes)}")
            nodes.append(node)
        for child in (each for each in node if tag_of(each) not in _READ_HERE + _REMARKS):
            tag = tag_of(child).replace("dependentVariable", "variable")
            stack.append((child, etree.SubElement(twin, f"{{{namespace}}}{tag}")))
    return top


def _read_in_child(text: str, label: str) -> dict[str, Any]:
    with tempfile.TemporaryDirectory() as folder:
        answer = Path(folder, "read.json")
        command = [sys.executable, "-P", str(Path(__file__).with_name("child.py")), str(answer)]
        declared = '<?xml version="1.0" encoding="UTF-8"?>' + text
        done = subprocess.run(command, input=declared.encode(), capture_output=True)
        read = {} if done.returncode else json.loads(answer.read_text(encoding="ascii"))
    if not read or read["faults"]:
        said = read["faults"][0] if read else decode(done.stderr).strip().rpartition("\n")[2]
        raise ModelError(
            f"libsedml could not read {label}: {' '.join(said.split())[:300] or 'it crashed'}. "
            "Check the file, or export it again."
        )
    return dict(read["document"])


def _check_nothing_is_lost(document: Element, nodes: list[Node]) -> None:
    """libsedml passes over an element that it does not expect."""
    kept, stack = set(), [document._read]
    while stack:
        read = stack.pop()
        kept.add(read.get("MetaId"))
        members = (each for v in read.values() for each in (v if isinstance(v, list) else [v]))
        stack += (each for each in members if isinstance(each, dict))
    lost = [node for place, node in enumerate(nodes) if f"_{place}" not in kept]
    if lost:
        raise UnsupportedError(
            f"{document.label}, line {lost[0].sourceline}: <{tag_of(lost[0])}> is no part of "
            f"SED-ML in that place, up to Version {_LATEST}. Remove it, or export the file again."
        )
