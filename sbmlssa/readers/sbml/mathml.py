"""libsbml's math trees as expressions, with function definitions expanded."""

import functools
import graphlib
import itertools
import math
import re
from collections.abc import Callable, Iterable, Mapping, Sequence

import libsbml

from ... import limits
from ...errors import LimitError, ModelError, suggestion
from ...model import expr as ex
from ...model.expr import Expr
from ..names import check_depth
from .postfix import Step, steps_of
from .xml_scan import NEWER_MATH

Operator = tuple[Sequence[int], Callable[..., Expr]]  # the numbers of its arguments, and its maker

AVOGADRO_IN_SBML = 6.02214179e23  # the value that Level 3 fixes for its csymbol
FALLING = "sbmlssa_falling_"  # before n, a saved function: x^n, but for a count x·(x − 1)···

# distribution: the numbers of arguments that it takes; two more than the first are limits
_DISTRIBUTIONS = {
    "normal": (2, 4),
    "uniform": (2,),
    "bernoulli": (1,),
    "binomial": (2, 4),
    "cauchy": (2, 4, 1),
    "chisquare": (1, 3),
    "exponential": (1, 3),
    "gamma": (2, 4),
    "laplace": (2, 4, 1),
    "lognormal": (2, 4),
    "poisson": (1, 3),
    "rayleigh": (1, 3),
}


def unsupported(what: str) -> Expr:
    """A leaf that stands for math we cannot simulate. It is reported only if it is used."""
    return ex.node("unsupported", value=what)


def _plain(op: str) -> Callable[..., Expr]:
    return lambda *args: ex.node(op, *args)


def _reciprocal(op: str) -> Callable[[Expr], Expr]:
    """1 / op(x), as sec is made from cos."""
    return lambda x: ex.div(ex.ONE, ex.node(op, x))


def _of_reciprocal(op: str) -> Callable[[Expr], Expr]:
    """op(1 / x), as arcsec is made from arccos."""
    return lambda x: ex.node(op, ex.div(ex.ONE, x))


def _logic(op: str, empty: Expr) -> Callable[..., Expr]:
    def build(*args: Expr) -> Expr:
        if len(args) > 1:
            return ex.node(op, *args)
        return _truth(args[0]) if args else empty

    return build


def _truth(value: Expr) -> Expr:
    """1 or 0, even for a number that is used as a condition."""
    return value if value.op in ex.LOGICAL else ex.node("ne", value, ex.ZERO)


def _relation(op: str, flipped: bool = False) -> Callable[..., Expr]:
    """MathML's comparisons take any number of arguments, and compare each with the next."""

    def build(*args: Expr) -> Expr:
        pairs = itertools.pairwise(args[::-1] if flipped else args)
        return _logic("and", ex.ONE)(*(ex.node(op, *pair) for pair in pairs))

    return build


def _extreme(op: str) -> Callable[..., Expr]:
    def build(*args: Expr) -> Expr:
        if len(args) > 1:
            return ex.node(op, *args)
        return args[0] if args else ex.NAN

    return build


def _piecewise(*args: Expr) -> Expr:
    result = args[-1] if len(args) % 2 else ex.NAN
    for i in reversed(range(0, len(args) - 1, 2)):
        result = ex.choose(args[i + 1], args[i], result)
    return result


def _log(*args: Expr) -> Expr:
    if len(args) == 1 or args[0] is ex.num(10):
        return ex.node("log10", args[-1])
    return ex.div(ex.node("ln", args[1]), ex.node("ln", args[0]))


def _root(*args: Expr) -> Expr:
    if len(args) == 1 or args[0] is ex.num(2):
        return ex.node("sqrt", args[-1])
    degree, x = args
    root = ex.power(x, ex.div(ex.ONE, degree))
    if degree.op == "num" and degree.value % 2 == 1:  # an odd root of a negative number is real
        mirrored = ex.neg(ex.power(ex.node("abs", x), ex.div(ex.ONE, degree)))
        return ex.choose(ex.node("lt", x, ex.ZERO), mirrored, root)
    return root


def _quotient(a: Expr, b: Expr) -> Expr:
    return ex.node("trunc", ex.div(a, b))


def _xor(*args: Expr) -> Expr:
    return functools.reduce(lambda a, b: ex.node("ne", a, _truth(b)), args, ex.ZERO)


_ANY = range(2**31)
_ONE = (1,)
_TWO = (2,)
_SAME = ("abs", "exp", "floor", "ln", "sin", "cos", "tan", "sinh", "cosh", "tanh")
_RECIPROCALS = {"sec": "cos", "csc": "sin", "cot": "tan"}
_RECIPROCALS |= {f"{name}h": f"{op}h" for name, op in _RECIPROCALS.items()}
_BY_NAME: dict[str, Operator] = {  # by libsbml's name
    "MINUS": ((1, 2), lambda *args: ex.sub(*args) if len(args) == 2 else ex.neg(*args)),
    "PLUS": (_ANY, ex.add),
    "TIMES": (_ANY, ex.mul),
    "DIVIDE": (_TWO, ex.div),
    "POWER": (_TWO, ex.power),
    "FUNCTION_POWER": (_TWO, ex.power),
    "FUNCTION_CEILING": (_ONE, _plain("ceil")),
    "FUNCTION_FACTORIAL": (_ONE, lambda x: ex.node("gamma", ex.add(x, ex.ONE))),
    "FUNCTION_LOG": ((1, 2), _log),
    "FUNCTION_ROOT": ((1, 2), _root),
    "FUNCTION_PIECEWISE": (_ANY, _piecewise),
    "FUNCTION_MIN": (_ANY, _extreme("min")),
    "FUNCTION_MAX": (_ANY, _extreme("max")),
    "FUNCTION_QUOTIENT": (_TWO, _quotient),
    "FUNCTION_REM": (_TWO, lambda a, b: ex.sub(a, ex.mul(b, _quotient(a, b)))),
    "FUNCTION_RATE_OF": (_ONE, _plain("rate_of")),
    "FUNCTION_DELAY": (_TWO, _plain("delay")),
    "LOGICAL_AND": (_ANY, _logic("and", ex.ONE)),
    "LOGICAL_OR": (_ANY, _logic("or", ex.ZERO)),
    "LOGICAL_XOR": (_ANY, _xor),
    "LOGICAL_NOT": (_ONE, _plain("not")),
    "LOGICAL_IMPLIES": (_TWO, lambda a, b: ex.node("or", ex.node("not", a), b)),
    "RELATIONAL_EQ": (_ANY, _relation("eq")),
    "RELATIONAL_NEQ": (_TWO, _relation("ne")),
    "RELATIONAL_LT": (_ANY, _relation("lt")),
    "RELATIONAL_LEQ": (_ANY, _relation("le")),
    "RELATIONAL_GT": (_ANY, _relation("lt", flipped=True)),
    "RELATIONAL_GEQ": (_ANY, _relation("le", flipped=True)),
    "NAME_TIME": (_ANY, lambda *_: ex.TIME),
    "NAME_AVOGADRO": (_ANY, lambda *_: ex.num(AVOGADRO_IN_SBML)),
    "CONSTANT_E": (_ANY, lambda *_: ex.num(math.e)),
    "CONSTANT_PI": (_ANY, lambda *_: ex.num(math.pi)),
    "CONSTANT_TRUE": (_ANY, lambda *_: ex.ONE),
    "CONSTANT_FALSE": (_ANY, lambda *_: ex.ZERO),
    **{f"FUNCTION_{op.upper()}": (_ONE, _plain(op)) for op in _SAME},
    **{f"FUNCTION_ARC{op.upper()}": (_ONE, _plain(f"a{op}")) for op in _RECIPROCALS.values()},
    **{f"FUNCTION_{f.upper()}": (_ONE, _reciprocal(op)) for f, op in _RECIPROCALS.items()},
    **{
        f"FUNCTION_ARC{f.upper()}": (_ONE, _of_reciprocal(f"a{o}")) for f, o in _RECIPROCALS.items()
    },
}
_OPERATORS = {getattr(libsbml, f"AST_{name}"): entry for name, entry in _BY_NAME.items()}
# What a call of one of these means, unless the model defines a function of that name.
_NEWER = {name: _BY_NAME[f"FUNCTION_{name.upper()}"] for name in ("max", "min", "rem", "quotient")}
_NEWER |= {"implies": _BY_NAME["LOGICAL_IMPLIES"], "rateOf": _BY_NAME["FUNCTION_RATE_OF"]}
_DRAWS = {getattr(libsbml, f"AST_DISTRIB_FUNCTION_{n.upper()}"): n for n in _DISTRIBUTIONS}
_AVOGADRO = f"{NEWER_MATH}avogadro"


def _name_rates(current: Expr, args: list[Expr]) -> Expr:
    if current.op != "rate_of":
        return current.rebuilt(args)
    if args[0].op in ("var", "num"):  # a local parameter
        return ex.ZERO
    if args[0].op == "name":
        return ex.name(f"rateOf({args[0].value})")
    return unsupported("rateOf a formula")


class MathReader:
    """Converts the math of one model. Ids stay as `name` leaves, for a `Scope` to resolve.

    Besides the `definitions`, a call may be of one of the `built_in`, or of one of the `draws`.
    """

    def __init__(
        self,
        definitions: Iterable[libsbml.FunctionDefinition],
        built_in: Mapping[str, Operator] = _NEWER,
        draws: Mapping[str, str] = {},
    ) -> None:
        self._built_in = built_in
        self._draws = draws
        self._serial = itertools.count()
        self._expanded = 0
        self._functions: dict[str, tuple[int, Expr]] = {}
        bodies = {each.getId(): self._body(each) for each in definitions}
        calls = {
            name: [called for called, _ in ex.leaves([body], "call") if called in bodies]
            for name, (_, body) in bodies.items()
        }
        try:
            order = list(graphlib.TopologicalSorter(calls).static_order())
        except graphlib.CycleError as error:
            names = " -> ".join(error.args[1][:12])
            raise ModelError(f"Functions call each other in a circle: {names}. Break it.") from None
        for name in order:
            arity, body = bodies[name]
            self._functions[name] = arity, self._expand(body, f"Function {name!r}")

    def read(
        self,
        steps: list[Step],
        where: str,
        local: Mapping[str, Expr] = {},
        settled: Mapping[str, Expr] = {},
    ) -> Expr:
        """`local` gives the meanings of ids that hide the model's, such as local parameters.

        `settled` has meanings of the model's own ids. Using them now only saves time.
        """
        read = self._convert(steps, where, local, settled)
        if ex.contains(read, "call"):
            read = self._expand(read, where)
        if not ex.contains(read, "rate_of"):
            return read
        return self.read(steps, where, local) if settled else ex.fold(read, _name_rates)

    def _body(self, definition: libsbml.FunctionDefinition) -> tuple[int, Expr]:
        """A function's number of arguments, and its formula in terms of `argument` leaves."""
        names = [definition.getArgument(i).getName() for i in range(definition.getNumArguments())]
        formal = [ex.node("argument", value=i) for i in range(len(names))]
        where = f"Function {definition.getId()!r}"
        order = definition.getId().removeprefix(FALLING)
        if (
            order != definition.getId()
            and order.isdecimal()
            and len(order) < 4
            and len(formal) == 1
        ):
            return 1, ex.node("falling", formal[0], value=max(int(order), 1))
        # Before rateOf and distrib existed, tools marked a placeholder function with its meaning.
        marked = re.search(
            r'sbml\.org/annotations/(symbols|distribution)"[^>]*?definition="[^"]*/([^"/]*)"',
            definition.getAnnotationString(),
        )
        if marked and marked[2] == "Derivative" and len(formal) == 1:
            return 1, ex.node("rate_of", formal[0])
        if marked and marked[1] == "distribution":
            kind = re.sub(r"d?_distribution.*|-", "", marked[2].lower())
            if "discrete" in marked[2] or len(formal) != _DISTRIBUTIONS.get(kind, (-1,))[0]:
                return len(formal), unsupported(f"the annotated distribution {marked[2]!r}")
            return len(formal), self._draw(kind, formal)
        if definition.getBody() is None:
            return len(formal), unsupported(f"the function {definition.getId()!r}, which is empty")
        local = dict(zip(names, formal, strict=True))
        return len(formal), self._convert(steps_of(definition.getBody()), where, local, {})

    def _draw(self, kind: str, args: list[Expr]) -> Expr:
        """A random draw. It is numbered, so that two of one distribution stay independent."""
        if kind in ("cauchy", "laplace") and len(args) == 1:  # a scale alone centres it on zero
            args = [ex.ZERO, *args]
        return ex.node("draw", *args, value=(kind, next(self._serial)))

    def _convert(
        self, steps: list[Step], where: str, local: Mapping[str, Expr], settled: Mapping[str, Expr]
    ) -> Expr:
        """Leaves calls of functions as `call` nodes."""
        done: list[Expr] = []
        for kind, value, arity in steps:
            if kind == libsbml.AST_REAL:
                done.append(ex.num(value))
            elif kind != libsbml.AST_NAME:
                first = len(done) - arity
                done[first:] = [check_depth(self._apply(kind, value, done[first:], where), where)]
            elif value == _AVOGADRO:
                done.append(ex.num(AVOGADRO_IN_SBML))
            else:
                done.append(local.get(value) or settled.get(value) or ex.name(value))
        return done[0]

    def _apply(self, kind: int, name: str, args: list[Expr], where: str) -> Expr:
        if kind == libsbml.AST_FUNCTION:
            # Numbered, since two equal calls of a function that draws must not become one node.
            return ex.node("call", *args, value=(name, next(self._serial)))
        if kind not in _OPERATORS and kind not in _DRAWS:
            return unsupported(f"the MathML element {name or kind!r}")
        arities = _DISTRIBUTIONS[_DRAWS[kind]] if kind in _DRAWS else _OPERATORS[kind][0]
        if len(args) not in arities:
            wanted = " or ".join(map(str, arities))
            raise ModelError(f"{where} gives {name!r} {len(args)} argument(s). Give it {wanted}.")
        return self._draw(_DRAWS[kind], args) if kind in _DRAWS else _OPERATORS[kind][1](*args)

    def _expand(self, root: Expr, where: str) -> Expr:
        """Replace each `call` node by the body of its function."""

        def rule(current: Expr, args: list[Expr]) -> Expr:
            if current.op != "call":
                return current.rebuilt(args)
            return check_depth(self._call(current.value[0], args, where), where)

        return ex.fold(root, rule)

    def _call(self, function: str, actual: list[Expr], where: str) -> Expr:
        if function in self._draws:
            return self._draw(self._draws[function], actual)
        if function not in self._functions and function.removeprefix(NEWER_MATH) in self._built_in:
            function = function.removeprefix(NEWER_MATH)
            arities, build = self._built_in[function]
            if len(actual) not in arities:
                raise ModelError(
                    f"{where} gives {function!r} {len(actual)} argument(s), not {arities[0]}."
                )
            return build(*actual)
        if function not in self._functions:
            raise ModelError(
                f"{where} calls {function!r}, which the model does not define as a function. "
                + suggestion(function, self._functions)
            )
        arity, body = self._functions[function]
        if arity != len(actual):
            raise ModelError(f"{where} gives {function!r} {len(actual)} argument(s), not {arity}.")

        def bind(current: Expr, args: list[Expr]) -> Expr:
            self._expanded += 1
            if self._expanded > limits.EXPANDED_NODES:
                raise LimitError(
                    f"{where}: the model's function calls expand to over {limits.EXPANDED_NODES:,} "
                    "operations, which is the limit. Nest fewer calls."
                )
            if current.op == "draw":
                return self._draw(current.value[0], args)
            return actual[current.value] if current.op == "argument" else current.rebuilt(args)

        return ex.fold(body, bind)
