"""Expressions as infix text, for messages and reports."""

from collections.abc import Callable

from .expr import Expr, fold

_INFIX = {  # op: (spelling, precedence)
    "or": (" || ", 1),
    "and": (" && ", 2),
    "lt": (" < ", 3),
    "le": (" <= ", 3),
    "eq": (" == ", 3),
    "ne": (" != ", 3),
    "add": (" + ", 4),
    "sub": (" - ", 4),
    "mul": ("*", 5),
    "div": ("/", 5),
    "pow": ("^", 7),
}
_UNARY, _ATOM = 6, 8
_LONGEST = 240  # shared parts could otherwise make the text exponentially long


def as_text(root: Expr, leaf: Callable[[Expr], str] = lambda found: str(found.value)) -> str:
    def rule(current: Expr, args: list[tuple[str, int]]) -> tuple[str, int]:
        text, precedence = _spell(current, args, leaf)
        return (text if len(text) <= _LONGEST else text[: _LONGEST - 3] + "..."), precedence

    return fold(root, rule)[0]


def _spell(
    current: Expr, args: list[tuple[str, int]], leaf: Callable[[Expr], str]
) -> tuple[str, int]:
    def operand(index: int, least: int) -> str:
        text, precedence = args[index]
        return text if precedence >= least else f"({text})"

    if current.op == "num":
        return f"{current.value:.12g}", (_UNARY if current.value < 0 else _ATOM)
    if current.op == "time":
        return "time", _ATOM
    if not args:
        return leaf(current), _ATOM
    if current.op in _INFIX:
        spelling, own = _INFIX[current.op]
        first = own + (current.op == "pow")
        rest = own + (current.op not in ("add", "mul", "and", "or"))
        parts = [operand(0, first), *(operand(i, rest) for i in range(1, len(args)))]
        return spelling.join(parts), own
    if current.op in ("neg", "not"):
        return ("-" if current.op == "neg" else "!") + operand(0, _UNARY + 1), _UNARY
    texts = [text for text, _ in args]
    if current.op == "falling":
        texts.append(str(current.value))
    function = current.value[0] if current.op == "draw" else current.op
    return f"{function}({', '.join(texts)})", _ATOM
