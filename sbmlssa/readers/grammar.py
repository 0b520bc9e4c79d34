"""What the readers that parse with lark have in common."""

import functools
from typing import Any

from ..storage import shipped


@functools.cache
def parser(grammar: str, start: str, builder: type) -> Any:
    """A parser that calls one method of `builder` for each rule, so no parse tree is kept."""
    import lark

    path = shipped("grammars") / f"{grammar}.lark"
    return lark.Lark.open(str(path), start=start, parser="lalr", transformer=builder())


def cause_of(error: Any, text: str) -> str:
    """lark's UnexpectedInput, in words."""
    if getattr(getattr(error, "token", None), "type", "") == "$END":
        return "it ends too early"
    rest = text[error.pos_in_stream or 0 :][:20]
    return f"{rest!r} is not expected there"
