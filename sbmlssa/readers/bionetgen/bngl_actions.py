"""The actions of a .bngl file, as data. Nothing in them is executed."""

import math
import operator
from typing import Any, NamedTuple

from ... import limits
from ...errors import LimitError, ModelError
from ..grammar import cause_of, parser

_ARITHMETIC = {"+": operator.add, "-": operator.sub, "*": operator.mul, "/": operator.truediv}


class Unread:
    """A value that only Perl could work out, such as a range or a call."""

    def __repr__(self) -> str:
        return "an expression that only Perl could work out"


class Action(NamedTuple):
    """An argument is a float, a string, a list, a dict or `Unread`."""

    name: str
    arguments: list[Any]
    where: str


class _Builder:
    """lark calls one method for each rule as it reduces."""

    def action(self, items: list[Any]) -> tuple[str, list[Any]]:
        return str(items[0]), items[1]

    def items(self, items: list[Any]) -> list[Any]:
        return items

    def array(self, items: list[list[Any]]) -> list[Any]:
        return items[0]

    def hash(self, items: list[list[Any]]) -> dict[str, Any] | Unread:
        keys, values = items[0][::2], items[0][1::2]
        if len(keys) != len(values) or not all(isinstance(key, str) for key in keys):
            return Unread()
        return dict(zip(keys, values, strict=True))

    def unread(self, _: list[Any]) -> Unread:
        return Unread()

    def string(self, items: list[str]) -> str:
        return str(items[0][1:-1])

    def word(self, items: list[str]) -> str:
        return str(items[0])

    def number(self, items: list[str]) -> float | Unread:
        digits = items[0].replace("_", "")
        is_octal = len(digits) > 1 and digits[0] == "0" and digits[1].isdigit()
        return Unread() if is_octal else float(digits)

    def signed(self, items: list[Any]) -> float | Unread:
        return self.arithmetic([0.0, *items])

    def arithmetic(self, items: list[Any]) -> float | Unread:
        """In Perl, ^ is no power, and a bare word is no parameter. Both are left unread."""
        left, sign, right = items
        operation: Any = math.pow if sign == "**" else _ARITHMETIC.get(sign)
        if operation is None or not (isinstance(left, float) and isinstance(right, float)):
            return Unread()
        try:
            return float(operation(left, right))
        except (ArithmeticError, ValueError):
            return Unread()


def parse_action(text: str, where: str) -> Action:
    import lark

    lists = text.count("[") + text.count("{")
    if len(text) > limits.ACTION_CHARACTERS or lists > limits.ACTION_LISTS:
        raise LimitError(
            f"{where}: an action is limited to {limits.ACTION_CHARACTERS:,} characters, and "
            f"{limits.ACTION_LISTS:,} lists. Shorten it."
        )
    try:
        name, arguments = parser("bngl", "action", _Builder).parse(text)
    except lark.UnexpectedInput as error:
        cause = cause_of(error, text)
        raise ModelError(
            f"{where}: cannot read the action {text[:60]!r}: {cause}. Write one action on a "
            "line, with plain numbers and quoted text, or start the line with #."
        ) from None
    return Action(name, arguments, where)
