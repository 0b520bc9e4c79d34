"""What all XML needs before it is read: no entities, and no stale declaration."""

import re
from xml.parsers import expat

from ...errors import UnsupportedError

_DECLARATION = re.compile(r"\A(\s*)<\?xml\s[^>]*\?>")
_TAG = re.compile(rb"""<(?:[^>"']|"[^"]*"|'[^']*')*>""")


def without_declaration(text: str) -> str:
    """The text is already decoded, so a declared encoding no longer applies to it."""
    return _DECLARATION.sub(lambda found: "\n" * found[0].count("\n"), text, count=1)


def guarded_parser(label: str) -> "expat.XMLParserType":
    """A parser that refuses entities and external DTDs. It gives a tag as "namespace name"."""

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


def tag_at(content: bytes, position: int) -> str:
    """The tag that starts at this byte, as the file spells it."""
    found = _TAG.match(content, position)
    return found[0].decode() if found else ""


def is_html(text: str) -> bool:
    return bool(
        re.match(r"(?is)\s*(<!--.*?-->\s*)?<(!doctype\s+html|html|head|body)\b", text[:4000])
    )
