"""What the readers that parse with lark have in common."""

import functools
from collections.abc import Callable
from typing import TYPE_CHECKING, TypeVar

from ..storage import shipped

if TYPE_CHECKING:
    import lark

T = TypeVar("T")


class _Unpacking:
    """Hands a builder the parts of a rule as separate arguments, so that each can have a type."""

    def __init__(self, builder: object) -> None:
        self._builder = builder

    def __getattr__(self, rule: str) -> Callable[[list[object]], object]:
        method = getattr(self._builder, rule)
        return lambda parts: method(*parts)


@functools.cache
def _parser(grammar: str, start: str, builder: type) -> "lark.Lark":
    import lark

    path = shipped("grammars") / f"{grammar}.lark"
    return lark.Lark.open(str(path), start=start, parser="lalr", transformer=_Unpacking(builder()))


def parse(text: str, grammar: str, start: str, builder: type, result: type[T]) -> T:
    """Call one method of `builder` for each rule, so that no parse tree is kept.

    `result` is the type that the method for the rule `start` returns.
    """
    built = _parser(grammar, start, builder).parse(text)
    assert isinstance(built, result)
    return built


def cause_of(error: "lark.UnexpectedInput", text: str) -> str:
    """Why the text cannot be parsed, in words."""
    token = getattr(error, "token", None)
    if token is not None and token.type == "$END":
        return "it ends too early"
    rest = text[error.pos_in_stream or 0 :][:20]
    return f"{rest!r} is not expected there"
