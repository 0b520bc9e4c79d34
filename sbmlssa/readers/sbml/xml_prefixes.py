"""Giving the packages that we read their usual namespace prefixes.

In XML a prefix means nothing, but libsbml relies on it. If comp has another prefix, or two, or is
not declared on the root, libsbml crashes or drops the submodels. So such a file is respelled.
"""

import collections
import re
from typing import NamedTuple

from .xml_text import guarded_parser, tag_at

_USUAL = {  # the prefix of each namespace
    f"http://www.sbml.org/sbml/level3/version1/{package}/version1": package
    for package in ("comp", "distrib")
}
_ELEMENT_NAME = re.compile(r"</?([^\s/>]+)", re.ASCII)
_ATTRIBUTE = re.compile(r"""(?<=\s)([^\s=]+)(\s*=\s*(?:"[^"]*"|'[^']*'))""", re.ASCII)


class Binding(NamedTuple):
    """One xmlns attribute. The default namespace has the prefix ""."""

    prefix: str
    namespace: str
    on_root: bool


def with_usual_prefixes(label: str, content: bytes, bindings: set[Binding]) -> bytes:
    """The same XML on the same lines, with each package declared once, on the root, as usual."""
    on_root = {each.namespace for each in bindings if each.on_root}
    for prefix, namespace, _ in bindings:
        if namespace in _USUAL:
            is_usual = prefix == _USUAL[namespace] and namespace in on_root
        else:
            is_usual = prefix not in _USUAL.values()
        if not is_usual:
            return _Respeller(label, content, on_root).respelled()
    return content


class _Respeller:
    """Follows expat through one file, and rewrites the names in each tag."""

    def __init__(self, label: str, content: bytes, on_root: set[str]) -> None:
        self._content = content
        self._parser = guarded_parser(label)
        self._parser.StartNamespaceDeclHandler = self._bind
        self._parser.EndNamespaceDeclHandler = self._unbind
        self._parser.StartElementHandler = self._start
        self._parser.EndElementHandler = self._end
        self._bound = collections.defaultdict[str, list[str]](list)  # by prefix, innermost last
        self._needed = on_root & _USUAL.keys()  # the namespaces to declare on the root
        self._is_empty = False  # whether the latest start tag was also its element's end
        self._pieces: list[bytes] = []  # the text before a tag, that tag, and so on
        self._reached = 0

    def respelled(self) -> bytes:
        self._parser.Parse(self._content, True)
        prolog, root, *rest = self._pieces
        declarations = "".join(f' xmlns:{_USUAL[each]}="{each}"' for each in sorted(self._needed))
        end = len(root) - (2 if root.endswith(b"/>") else 1)
        root = root[:end] + declarations.encode() + root[end:]
        return b"".join([prolog, root, *rest, self._content[self._reached :]])

    def _bind(self, prefix: str | None, namespace: str | None) -> None:
        self._bound[prefix or ""].append(namespace or "")

    def _unbind(self, prefix: str | None) -> None:
        self._bound[prefix or ""].pop()

    def _start(self, *_: object) -> None:
        self._is_empty = self._rewrite_tag().endswith("/>")

    def _end(self, _: str) -> None:
        if not self._is_empty:
            self._rewrite_tag()
        self._is_empty = False

    def _rewrite_tag(self) -> str:
        """Replace the tag that expat has reached, and give its new text."""
        start = self._parser.CurrentByteIndex
        old = tag_at(self._content, start)
        new = _ELEMENT_NAME.sub(self._element, _ATTRIBUTE.sub(self._attribute, old), count=1)
        self._pieces += [self._content[self._reached : start], new.encode()]
        self._reached = start + len(old.encode())
        return new

    def _element(self, found: re.Match[str]) -> str:
        return found[0].removesuffix(found[1]) + self._renamed(found[1])

    def _attribute(self, found: re.Match[str]) -> str:
        name, value = found.groups()
        first, colon, prefix = name.partition(":")
        if first != "xmlns":
            return self._renamed(name) + value if colon else found[0]  # a bare one has no namespace
        if self._namespace_of(prefix) in _USUAL:
            return "\n" * value.count("\n")
        return f"xmlns{colon}{_out_of_the_way(prefix)}{value}"

    def _renamed(self, name: str) -> str:
        prefix, colon, local = name.rpartition(":")
        namespace = self._namespace_of(prefix)
        if namespace in _USUAL:
            self._needed.add(namespace)
            return f"{_USUAL[namespace]}:{local}"
        return f"{_out_of_the_way(prefix)}{colon}{local}"

    def _namespace_of(self, prefix: str) -> str:
        return self._bound[prefix][-1] if self._bound[prefix] else ""


def _out_of_the_way(prefix: str) -> str:
    """For another namespace: "comp" becomes "comp_", which in its turn becomes "comp__"."""
    return f"{prefix}_" if prefix.rstrip("_") in _USUAL.values() else prefix
