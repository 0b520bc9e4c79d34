"""The MathML of nearly every rate law, read without libsbml. See `xml_lifting`."""

from xml.etree.ElementTree import Element

import libsbml

from .postfix import CHAINED, Step, scientific
from .xml_rules import SBML_NUMBER
from .xml_scan import NEWER_MATH

_SPACE = "http://www.w3.org/1998/Math/MathML "
MATH, _APPLY, _CI, _CN, _SEP = (_SPACE + name for name in ("math", "apply", "ci", "cn", "sep"))
_OPERATORS = {  # the type of node, and the numbers of arguments that are plain
    f"{_SPACE}plus": (libsbml.AST_PLUS, range(2, 1000)),
    f"{_SPACE}times": (libsbml.AST_TIMES, range(2, 1000)),
    f"{_SPACE}minus": (libsbml.AST_MINUS, range(1, 3)),
    f"{_SPACE}divide": (libsbml.AST_DIVIDE, range(2, 3)),
    f"{_SPACE}power": (libsbml.AST_FUNCTION_POWER, range(2, 3)),
    f"{_SPACE}exp": (libsbml.AST_FUNCTION_EXP, range(1, 2)),
    f"{_SPACE}ln": (libsbml.AST_FUNCTION_LN, range(1, 2)),
    _CI: (libsbml.AST_FUNCTION, range(1, 1000)),
}
_DEEPEST = 40
_XML_BLANKS = " \t\r\n"


class NotPlainError(Exception):
    """The element is to be left to libsbml."""


def require(condition: object) -> None:
    if not condition:
        raise NotPlainError


def identifier(text: str) -> str:
    if not (text.isidentifier() and text.isascii()):
        raise NotPlainError
    return text


def number(text: str) -> float:
    """Near the ends of a double's range, libsbml has ways of its own."""
    require(SBML_NUMBER.fullmatch(text))
    value = float(text)
    require(1e-300 < abs(value) < 1e300 or not text.strip("0."))
    return value


def _name(element: Element) -> str:
    name = identifier((element.text or "").strip(_XML_BLANKS))
    if len(element) or element.keys() or name.startswith(NEWER_MATH):
        raise NotPlainError
    return name


def _constant(element: Element) -> float:
    kind, value = element.get("type", "real"), number((element.text or "").strip(_XML_BLANKS))
    require(all(key == "type" or key.endswith("/core units") for key in element.attrib))
    if kind == "e-notation" and len(element) == 1 and element[0].tag == _SEP:
        exponent = (element[0].tail or "").strip(_XML_BLANKS)
        require(len(exponent) < 4 and exponent.removeprefix("-").isdecimal() and exponent.isascii())
        require(not len(element[0]) and not element[0].text)
        return scientific(value, int(exponent))
    require(kind in ("real", "integer") and not len(element))
    return value


def _add_steps(element: Element, steps: list[Step], depth: int) -> None:
    if element.tag == _CI:
        steps.append((libsbml.AST_NAME, _name(element), 0))
        return
    if element.tag == _CN:
        steps.append((libsbml.AST_REAL, _constant(element), 0))
        return
    require(element.tag == _APPLY and len(element) and depth < _DEEPEST and not element.keys())
    head, *arguments = element
    kind, arities = _OPERATORS.get(head.tag) or (0, range(0))
    arity = len(arguments)
    require(arity in arities and not len(head) and not _has_text(element))
    require(head.tag == _CI or not (head.text or head.keys()))
    _add_steps(arguments[0], steps, depth + 1)
    if kind in CHAINED and steps[-1][0] == kind:
        arity += steps.pop()[2] - 1
    for argument in arguments[1:]:
        _add_steps(argument, steps, depth + 1)
    steps.append((kind, _name(head) if head.tag == _CI else "", arity))


def _has_text(element: Element) -> bool:
    """Between its children, where it is a fault."""
    if element.text and not element.text.isspace():
        return True
    return any(each.tail and not each.tail.isspace() for each in element)


def plain_steps(math: Element) -> list[Step]:
    require(len(math) == 1 and not math.keys() and not _has_text(math))
    steps: list[Step] = []
    _add_steps(math[0], steps, 0)
    return steps
