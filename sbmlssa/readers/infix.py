"""Infix expressions: those of .net files, and stop conditions."""

import math
import re
from collections.abc import Callable
from typing import Any, NamedTuple

from .. import limits
from ..errors import LimitError, ModelError, suggestion, warn
from ..model import expr as ex
from ..model.expr import Expr
from .files import Source
from .grammar import cause_of, parser
from .names import check_depth
from .tables import table_from_file, table_from_lists

NUMBER = r"(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]+)?"
# Nearly every line of a large network has this form, and then lark need not even be loaded.
_SIMPLE = re.compile(rf"({NUMBER})|(?:({NUMBER})\*)?([A-Za-z_][A-Za-z0-9_]*)")
_CONSTANTS = {"_pi": ex.num(math.pi), "_e": ex.num(math.e)}
_TRIGONOMETRIC = ("sin", "cos", "tan", "sinh", "cosh", "tanh")
_ARITY = {
    **dict.fromkeys(("exp", "ln", "log10", "log2", "sqrt", "abs", "floor", "ceil", "rint"), 1),
    **dict.fromkeys((*_TRIGONOMETRIC, *(f"a{op}" for op in _TRIGONOMETRIC)), 1),
    "if": 3,
    "mratio": 3,
}
_VARIADIC = ("min", "max", "sum", "avg")
_COMPARE = {"<": "lt", "<=": "le", "==": "eq", "!=": "ne", "~=": "ne", ">": "lt", ">=": "le"}


class _Fault(Exception):
    """A fault in an expression, before it is told where the expression stands."""


class _Keyword(NamedTuple):
    name: str
    value: str


def _named(text: str) -> Expr:
    return _CONSTANTS.get(text) or ex.name(text)


class _Builder:
    """lark calls one method for each rule as it reduces."""

    def number(self, items: list[Any]) -> Expr:
        return ex.num(float(items[0]))

    def name(self, items: list[Any]) -> Expr:
        return _named(str(items[0]))

    def quoted(self, items: list[Any]) -> Expr:
        return ex.node("quoted", value=items[0][1:-1])

    def any_of(self, items: list[Expr]) -> Expr:
        return ex.node("or", *items) if items[1:] else items[0]

    def all_of(self, items: list[Expr]) -> Expr:
        return ex.node("and", *items) if items[1:] else items[0]

    def compare(self, items: list[Any]) -> Expr:
        operands, signs = items[::2], tuple(map(str, items[1::2]))
        if len(signs) > 1:  # what this means depends on who wrote it
            return _shallow(ex.node("chain", *operands, value=signs))
        return _compared(operands[0], signs[0], operands[1]) if signs else operands[0]

    def sum(self, items: list[Any]) -> Expr:
        pairs = zip(items[1::2], items[2::2], strict=True)
        return ex.add(items[0], *(term if sign == "+" else ex.neg(term) for sign, term in pairs))

    def product(self, items: list[Any]) -> Expr:
        factors = [items[0]]
        for sign, factor in zip(items[1::2], items[2::2], strict=True):
            if sign == "*":
                factors.append(factor)
            else:
                factors = [_shallow(ex.div(ex.mul(*factors), factor))]
        return ex.mul(*factors)

    def signed(self, items: list[Any]) -> Expr:
        return _shallow(ex.neg(items[1])) if items[0] == "-" else items[1]

    def negation(self, items: list[Expr]) -> Expr:
        return _shallow(ex.node("not", items[0]))

    def power(self, items: list[Expr]) -> Expr:
        return _shallow(ex.power(*items))

    def signed_number(self, items: list[Any]) -> float:
        return float("".join(items))

    def numbers(self, items: list[float]) -> list[float]:
        return items

    def keyword(self, items: list[Any]) -> _Keyword:
        return _Keyword(str(items[0]), items[1][1:-1])

    def rate(self, items: list[Any]) -> tuple[Expr, str, list[Expr]]:
        factor = ex.num(float(items.pop(0))) if items[0].type == "NUMBER" else ex.ONE
        return factor, str(items[0]), items[1:]

    def call(self, items: list[Any]) -> Expr:
        function, args = str(items[0]), items[1:]
        if function == "tfun":
            return _table_call(args)
        if not all(isinstance(arg, Expr) for arg in args):
            raise _Fault(f"only tfun takes lists and keywords, not {function}")
        if not args:
            return ex.TIME if function == "time" else ex.name(f"{function}()")
        return _shallow(_builtin(function, args))


def _shallow(expr: Expr) -> Expr:
    return check_depth(expr, "An expression")


def _compared(left: Expr, sign: str, right: Expr) -> Expr:
    return _shallow(ex.node(_COMPARE[sign], *(right, left) if ">" in sign else (left, right)))


def _as_range(operands: list[Expr], signs: tuple[str, ...]) -> Expr:
    """a < b < c as people mean it: a < b, and b < c."""
    return ex.node("and", *map(_compared, operands, signs, operands[1:]))


def _from_the_left(operands: list[Expr], signs: tuple[str, ...]) -> Expr:
    """a < b < c as BioNetGen computes it: (a < b) < c."""
    left = operands[0]
    for sign, right in zip(signs, operands[1:], strict=True):
        left = _compared(left, sign, right)
    return left


def _builtin(function: str, args: list[Expr]) -> Expr:
    if function in ("min", "max"):
        return ex.node(function, *args) if args[1:] else args[0]
    if function in ("sum", "avg"):
        return ex.div(ex.add(*args), ex.num(len(args) if function == "avg" else 1))
    if function not in _ARITY:
        known = [*_ARITY, *_VARIADIC, "tfun"]
        hint = "Write ln or log10." if function == "log" else suggestion(function, known)
        raise _Fault(f"{function!r} is not a function that takes arguments. {hint.rstrip('.')}")
    if len(args) != _ARITY[function]:
        raise _Fault(f"{function} takes {_ARITY[function]} argument(s), not {len(args)}")
    if function == "rint":
        return ex.node("floor", ex.add(args[0], ex.num(0.5)))
    return ex.node(function, *args)


def _table_call(args: list[Any]) -> Expr:
    options = dict(arg for arg in args if isinstance(arg, _Keyword))
    args = [arg for arg in args if not isinstance(arg, _Keyword)]
    method = options.pop("method", "linear")
    if options or method not in ("linear", "step"):
        raise _Fault('the only option of tfun is method=>"linear" or method=>"step"')
    data: Any
    if len(args) >= 2 and isinstance(args[0], list) and isinstance(args[1], list):
        data, rest = (tuple(args[0]), tuple(args[1])), args[2:]
    elif args and isinstance(args[0], Expr) and args[0].op == "quoted":
        data, rest = args[0].value, args[1:]
    else:
        raise _Fault("tfun takes two lists of numbers, or a file's name in quotes")
    index = rest[0] if rest else ex.TIME
    if rest[1:] or not isinstance(index, Expr):
        raise _Fault("tfun takes one index after its data")
    index = ex.TIME if index is ex.name("time") else index
    return _shallow(ex.node("tfun", index, value=(method == "step", data)))


def _parse(grammar: str, start: str, text: str, where: str) -> Any:
    import lark

    if len(text) > limits.EXPRESSION_CHARACTERS or text.count("(") > limits.EXPANDED_NODES:
        raise LimitError(
            f"{where} has an expression of over {limits.EXPRESSION_CHARACTERS:,} characters. "
            "Shorten it."
        )
    try:
        return parser(grammar, start, _Builder).parse(text)
    except lark.UnexpectedInput as error:
        cause = cause_of(error, text)
    except _Fault as fault:
        cause = str(fault)
    except LimitError as error:
        raise LimitError(f"{where}: {error}") from None
    shown = text if len(text) < 80 else text[:77] + "..."
    raise ModelError(f"{where}: cannot read {shown!r}: {cause}" + "." * (cause[-1] != "?"))


def parse_expression(text: str, where: str, neighbour: Callable[[str], Source] | None) -> Expr:
    """Read an expression of a model's file, or without `neighbour` one that the user typed.

    The latter can read no table files. In it quotes mark a name, and 3 < X < 6 is a range.
    """
    if simple := _SIMPLE.fullmatch(text):
        number, factor, name = simple.groups()
        return ex.num(float(number)) if number else ex.mul(ex.num(float(factor or 1)), _named(name))

    def finish(current: Expr, args: list[Expr]) -> Expr:
        if current.op == "quoted":
            return ex.name(current.value)
        if current.op == "chain" and neighbour is None:
            return _as_range(args, current.value)
        if current.op == "chain":
            if {_COMPARE[sign] for sign in current.value} <= {"lt", "le"}:
                warn(
                    f"{where}: a chain such as a < b < c is read as BioNetGen does, as "
                    "(a < b) < c. For a range, write a < b && b < c."
                )
            return _from_the_left(args, current.value)
        if current.op != "tfun":
            return current.rebuilt(args)
        stepped, data = current.value
        if not isinstance(data, str):
            return table_from_lists(data[0], data[1], stepped, args[0], where)
        if neighbour is None:
            raise ModelError(f"{where} cannot read a table from a file. Give its numbers in lists.")
        return table_from_file(neighbour(data), stepped, args[0])

    return ex.fold(_parse("expression", "expression", text, where), finish)


def has_chain(text: str) -> bool:
    """Whether a valid expression holds a chain of comparisons, such as 3 < X < 6."""
    return ex.contains(_parse("expression", "expression", text, ""), "chain")


def parse_named_rate(text: str, where: str) -> tuple[Expr, str, list[Expr]]:
    """Read `0.5*Sat k K` as (factor, kind, constants)."""
    return _parse("net", "rate", text, where)
