"""SED-ML's formulas, and the variables that they read."""

import copy
import re
from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

import libsbml
from lxml import etree

from ...errors import ModelError, UnsupportedError, suggestion
from ...model import expr as ex
from ...model.expr import Expr
from ..sbml.document import LIBSBML
from ..sbml.mathml import MathReader
from ..sbml.postfix import steps_of
from . import kisao
from .document import Element
from .targets import Target, target_of
from .trees import Node, as_text, tag_of

_MATHML = "http://www.w3.org/1998/Math/MathML"
_OWN = "sedml_"  # before the name of one of SED-ML's functions, on its way through libsbml
AGGREGATES = ("min", "max", "sum", "product")
DRAWS = {"uniform": 2, "normal": 2, "lognormal": 2, "gamma": 2, "poisson": 1}


class Variable(NamedTuple):
    """It is the time, a `target` in a model, or a `reference` to a range or a data source."""

    id: str
    where: str
    name: str = ""
    target: Target | None = None
    reference: str = ""
    task: str = ""
    model: str = ""
    reduction: str = ""  # one of `kisao.REDUCTIONS`
    reduced_over: tuple[str, ...] = ()  # tasks or subtasks; none means all

    @property
    def is_time(self) -> bool:
        return not (self.target or self.reference)

    @property
    def referred(self) -> str:
        """What may be the id of a range. Some tools leave out the # before it."""
        return self.target.path if self.target else self.reference


class Calculation(NamedTuple):
    """Its formula has `name` leaves, and may have `aggregate` and `draw` nodes."""

    where: str
    formula: Expr
    variables: tuple[Variable, ...]


def read_calculation(element: Element, ranges: Sequence[str] = ()) -> Calculation:
    """A formula may name the `ranges` without declaring them."""
    constants = {n: ex.num(each.need("Value")) for n, each in element.by_id("Parameters").items()}
    variables = {name: _variable(each) for name, each in element.by_id("Variables").items()}
    formula = _formula(element, constants)
    used = ex.leaves([formula], "name")
    for name in (each for each in used if each not in variables):
        if name not in ranges:
            hint = suggestion(name, [*variables, *constants, *ranges])
            raise ModelError(f"{element.where} uses {name!r}, which it does not declare. {hint}")
        variables[name] = Variable(name, element.where, reference=name)
    return Calculation(element.where, formula, tuple(variables[name] for name in used))


def _variable(element: Element) -> Variable:
    target = element.get("Target", "").strip()
    terms = {key: kisao.number_of(element.get(key, "")) for key in ("Symbol", "Term")}
    reducing = (kisao.number_of(element.get("DimensionTerm", "")), *terms.values())
    reduction = next((kisao.REDUCTIONS[each] for each in reducing if each in kisao.REDUCTIONS), "")
    if element.get("DimensionTerm") and not reduction:
        raise UnsupportedError(
            f"{element.where} has the dimensionTerm {element.get('DimensionTerm')!r:.60}, which is "
            "no known reduction. Use one such as KISAO:0000825, the mean."
        )
    dimensions = element.children("AppliedDimensions")
    return Variable(
        id=element.id,
        where=element.where,
        name=element.get("Name", ""),
        target=None if target.startswith("#") else target_of(element),
        reference=target[1:] if target.startswith("#") else "",
        task=element.get("TaskReference", ""),
        model=element.get("ModelReference", ""),
        reduction=reduction,
        reduced_over=tuple(d.get("Target") or d.need("DimensionTarget") for d in dimensions),
    )


def _aggregate(name: str) -> Callable[..., Expr]:
    """Of one argument, over all its values. MathML's own max and min also take several."""

    def build(*args: Expr) -> Expr:
        if len(args) == 1:
            return ex.node("aggregate", *args, value=name)
        return ex.node({"sum": "add", "product": "mul"}.get(name, name), *args)

    return build


def _formula(element: Element, constants: Mapping[str, Expr]) -> Expr:
    math = next((each for each in element.xml if tag_of(each) == "math"), None)
    if math is None or not len(math):
        raise ModelError(f"{element.where} has no <math>. Give it a formula.")
    with LIBSBML:
        tree = libsbml.readMathMLFromString(f'<?xml version="1.0"?>{_for_libsbml(math)}')
        if tree is None:
            raise ModelError(f"{element.where} has MathML that cannot be read. Mend it.")
        steps = steps_of(tree)
    functions = {_OWN + name: (range(1, 2**31), _aggregate(name)) for name in AGGREGATES}
    draws = {_OWN + name: name for name in DRAWS}
    formula = MathReader([], functions, draws).read(steps, element.where, constants)
    strange = [each for each in ex.walk([formula]) if each.op in ("unsupported", "delay", "time")]
    strange += [each for each in ex.walk([formula]) if _is_strange_draw(each)]
    if strange:
        what = strange[0].value if strange[0].op == "unsupported" else f"a {strange[0].op} of SBML"
        raise UnsupportedError(f"{element.where} uses {what}. Write the formula without it.")
    return formula


def _is_strange_draw(node: Expr) -> bool:
    return node.op == "draw" and DRAWS.get(node.value[0]) != len(node.args)


def _for_libsbml(math: Node) -> str:
    """With SED-ML's functions as plain calls, and integers as reals, which have more room."""
    math = copy.deepcopy(math)
    for node in math.iter():
        tag, url = tag_of(node), node.get("definitionURL", "")
        own = re.fullmatch(r"https?://sed-ml\.org/(?:functions/)?#(\w+)", url.strip())
        if tag in AGGREGATES or (tag == "csymbol" and own):
            node.attrib.clear()
            node.text, tag = _OWN + (own[1] if own else tag), "ci"
        elif tag == "cn" and node.get("type") == "integer":
            node.set("type", "real")
        node.tag = tag
    etree.strip_attributes(math, "{*}units")
    etree.cleanup_namespaces(math)
    return f'<math xmlns="{_MATHML}">{"".join(map(as_text, math))}</math>'
