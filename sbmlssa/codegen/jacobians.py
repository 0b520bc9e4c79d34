"""The values and the gradients of laws, for the solvers."""

from collections.abc import Iterable
from typing import NamedTuple

from ..analysis.laws.derivatives import gradient
from ..analysis.process.shapes import Shape
from ..analysis.process.softening import softened
from ..model import expr as ex
from ..native.pointers import Floats, Generated, Ints
from .emitter import Module
from .evaluators import GRADIENT, RATE, ScalarFunction

# It returns the law's value, and stores a derivative for each argument that varies.
Gradient = Generated[[Floats, Ints, Floats]]


class Form(NamedTuple):
    """A shape, with the positions of the arguments that a solver moves."""

    shape: Shape
    varying: tuple[int, ...]
    time: int  # the position of time, or -1


def jacobian_module(forms: Iterable[Form]) -> tuple[Module, bool]:
    """`term{i}` and `gradient{i}` for the i-th form, and whether any has a switch to soften.

    A law that is too large has no gradient.
    """
    module, has_switches = Module(), False
    for i, form in enumerate(forms):
        law = softened(form.shape, frozenset(form.varying) - {form.time})
        has_switches |= law is not form.shape.law
        ScalarFunction(module, RATE).finish(f"term{i}", law)
        leaves = [ex.slot(k) for k in form.varying]
        if (partials := gradient(law, set(leaves))) is not None:
            function = ScalarFunction(module, GRADIENT)
            function.store("%out", enumerate(partials.get(leaf, ex.ZERO) for leaf in leaves))
            function.finish(f"gradient{i}", law)
    return module, has_switches
