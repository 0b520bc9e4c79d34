"""Reading the usual members of the long lists straight from the XML, and cutting them from it.

They are nearly all of a large file, and libsbml takes several times as long over them. Anything
unusual or faulty stays in the text, for `xml_scan` and libsbml. So nothing is reported here.
"""

from collections.abc import Callable
from typing import Any
from xml.etree.ElementTree import Element, TreeBuilder
from xml.parsers import expat

from ... import limits
from ...errors import Error
from ..files import Source
from .entries import Lifted
from .plain_entries import PlainReader
from .plain_math import NotPlainError
from .xml_text import guarded_parser, without_declaration

# In earlier versions, one member's units can bear on how another is read.
_VERSIONS = {f"http://www.sbml.org/sbml/level2/version{n}": ("2", n) for n in "345"}
_VERSIONS |= {f"http://www.sbml.org/sbml/level3/version{n}/core": ("3", n) for n in "12"}

_List = tuple[str, Callable[[Element], Any], list[Any]]  # its members' tag, reader and entries


class _Lifter:
    """While it is inside a member, expat builds a tree with hardly any Python in between."""

    def __init__(self, label: str, content: bytes) -> None:
        self.lifted = Lifted([], [], [])
        self._content = content
        self._parser = guarded_parser(label)
        self._parser.buffer_text = True
        self._lists: dict[tuple[str, ...], _List] = {}  # by the tags that lead to each
        self._open: tuple[str, ...] = ()
        self._cuts: list[int] = []  # where each cut starts, and then where it ends
        self._follow_outline()

    def remainder(self) -> bytes:
        """Its line numbers are kept."""
        self._parser.Parse(self._content, True)
        edges = [0, *self._cuts, len(self._content)]
        pieces = (self._content[edges[i] : edges[i + 1]] for i in range(len(edges) - 1))
        return b"".join(b"\n" * p.count(b"\n") if i % 2 else p for i, p in enumerate(pieces))

    def _follow_outline(self) -> None:
        parser = self._parser
        parser.StartElementHandler, parser.EndElementHandler = self._start, self._end
        parser.CharacterDataHandler = None

    def _root(self, tag: str, attributes: dict[str, str]) -> None:
        space = tag.removesuffix(" sbml")
        if _VERSIONS.get(space) != (attributes.get("level"), attributes.get("version")):
            raise NotPlainError
        reader, lifted = PlainReader(space, int(attributes["level"])), self.lifted
        for holder, member, read, entries in (
            ("listOfSpecies", "species", reader.species, lifted.species),
            ("listOfParameters", "parameter", reader.parameter, lifted.parameters),
            ("listOfReactions", "reaction", reader.reaction, lifted.reactions),
        ):
            path = tag, f"{space} model", f"{space} {holder}"
            self._lists[path] = f"{space} {member}", read, entries

    def _start(self, tag: str, attributes: dict[str, str]) -> None:
        if not self._open:
            self._root(tag, attributes)
        inside = self._lists.get(self._open)
        if inside and tag == inside[0]:
            self._build(tag, attributes, *inside[1:])
            return
        if len(self._open) >= limits.XML_DEPTH or (len(self._open) == 1 and any(self.lifted)):
            raise NotPlainError  # the latter may be a second model
        self._cut_from(None)
        self._open += (tag,)

    def _end(self, _: str) -> None:
        self._cut_from(None)
        self._open = self._open[:-1]

    def _cut_from(self, start: int | None) -> None:
        """Open a cut there, unless one is open. With None, close any at the present tag."""
        if len(self._cuts) % 2 == (start is None):
            self._cuts.append(self._parser.CurrentByteIndex if start is None else start)

    def _build(
        self, tag: str, attributes: dict[str, str], read: Callable[[Element], Any], into: list[Any]
    ) -> None:
        parser, builder = self._parser, TreeBuilder()
        start, member = parser.CurrentByteIndex, builder.start(tag, attributes)

        def end(tag: str) -> None:
            if builder.end(tag) is not member:
                return
            self._follow_outline()
            try:
                into.append(read(member))
                self._cut_from(start)
            except NotPlainError:
                into.append(None)
                self._cuts += [start] * (len(self._cuts) % 2)

        parser.StartElementHandler, parser.EndElementHandler = builder.start, end
        parser.CharacterDataHandler = builder.data


def lift(source: Source) -> tuple[Lifted, Source]:
    """What could be read, and the source without it."""
    content = without_declaration(source.text).encode(errors="replace")
    is_bounded = content.count(b"<") - content.count(b"</") <= limits.XML_ELEMENTS
    if is_bounded and b"/comp/version" not in content:  # flattening needs every element
        lifter = _Lifter(source.label, content)
        try:
            return lifter.lifted, source._replace(text=lifter.remainder().decode())
        except (NotPlainError, expat.ExpatError, Error):
            pass
    return Lifted([], [], []), source
