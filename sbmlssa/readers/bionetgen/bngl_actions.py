"""The actions of a .bngl file, as data. Nothing in them is executed."""

import math
import operator
from collections.abc import Callable
from typing import TYPE_CHECKING, NamedTuple

from ... import limits
from ...errors import LimitError, ModelError
from ..grammar import cause_of, parse

if TYPE_CHECKING:
    from lark import Token

_ARITHMETIC: dict[str, Callable[[float, float], float]] = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": operator.truediv,
    "**": math.pow,
}


class Unread:
    """A value that only Perl could work out, such as a range or a call."""

    def __repr__(self) -> str:
        return "an expression that only Perl could work out"


Value = float | str | list["Value"] | dict[str, "Value"] | Unread


class Action(NamedTuple):
    """A call such as generate_network({max_iter=>5})."""

    name: str
    arguments: list[Value]
    where: str  # its file and line, for messages


class _Builder:
    """lark calls one method for each rule as it reduces."""

    def action(self, name: "Token", arguments: list[Value]) -> Action:
        return Action(str(name), arguments, where="")

    def items(self, *values: Value) -> list[Value]:
        return list(values)

    def array(self, items: list[Value]) -> list[Value]:
        return items

    def hash(self, items: list[Value]) -> dict[str, Value] | Unread:
        keys = [key for key in items[::2] if isinstance(key, str)]
        if 2 * len(keys) != len(items):  # a key is no text, or has no value
            return Unread()
        return dict(zip(keys, items[1::2], strict=True))

    def unread(self, *_: Value) -> Unread:
        return Unread()

    def string(self, text: "Token") -> str:
        return str(text[1:-1])

    def word(self, text: "Token") -> str:
        return str(text)

    def number(self, text: "Token") -> float | Unread:
        digits = text.replace("_", "")
        is_octal = len(digits) > 1 and digits[0] == "0" and digits[1].isdigit()
        return Unread() if is_octal else float(digits)

    def signed(self, sign: "Token", operand: Value) -> float | Unread:
        return self.arithmetic(0.0, sign, operand)

    def arithmetic(self, left: Value, sign: "Token", right: Value) -> float | Unread:
        """In Perl, ^ is no power, and a bare word is no parameter. Both are left unread."""
        operation = _ARITHMETIC.get(sign)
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
        action = parse(text, "bngl", "action", _Builder, Action)
    except lark.UnexpectedInput as error:
        cause = cause_of(error, text)
        raise ModelError(
            f"{where}: cannot read the action {text[:60]!r}: {cause}. Write one action on a "
            "line, with plain numbers and quoted text, or start the line with #."
        ) from None
    return action._replace(where=where)
