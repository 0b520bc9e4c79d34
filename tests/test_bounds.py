"""Bounds as the generated code computes them."""

import ctypes
import math

import numpy as np
import pytest
from helpers import model
from hypothesis import given, settings
from hypothesis import strategies as st

import sbmlssa
from sbmlssa.analysis.values.roles import Regime
from sbmlssa.codegen.evaluators import shapes_of
from sbmlssa.loaded.model import scenario_in
from sbmlssa.model.evaluate import Evaluator


class NativeLaw:
    """The first law of a model, as a function of X, Y and time."""

    def __init__(self, formula, **values):
        system = model(f"-> X + Y; {formula}", species={"X": 0, "Y": 0}, values=values)
        self.program, start = scenario_in(system).prepared(Regime.JUMPS, None)
        process, self.state = self.program.process, start.state
        self.slots = [process.layout.slots["X"], process.layout.slots["Y"], 0]
        self.law = process.laws[0] if process.laws else None

    def _call(self, kind, *arrays):
        number = shapes_of(self.program.process)[self.law.shape]
        signature = ctypes.CFUNCTYPE(ctypes.c_double, *[ctypes.c_void_p] * len(arrays))
        function = signature(self.program.address_of(f"{kind}{number}"))
        return function(*(array.ctypes.data for array in arrays))

    def at(self, point):
        state = self.state.copy()
        state[self.slots] = point
        return state

    def value(self, point):
        return self._call("law", self.at(point), np.array(self.law.arguments, np.int32))

    def bounds(self, low, high):
        box = self.at(low), self.at(low), self.at(high)
        least = np.zeros(1)
        most = self._call("bounds", *box, np.array(self.law.arguments, np.int32), least)
        return least[0], most


_FUNCTIONS = (
    "exp ln log10 sqrt abs floor ceil sin cos tan sinh cosh tanh arctan arcsin arccos arcsinh "
    "arccosh arctanh sec factorial"
)
formulas = st.recursive(
    st.sampled_from(["X", "Y", "X", "time", "a", "b", "n", "1", "2", "0.1", "1e-9", "1e9"]),
    lambda inner: st.one_of(
        st.builds("({} {} {})".format, inner, st.sampled_from("+-*/+*/"), inner),
        st.builds(
            "({})^{}".format, inner, st.sampled_from(["2", "3", "5", "n", "-1", "-2", "0.5", "Y"])
        ),
        st.builds("{}({})".format, st.sampled_from(_FUNCTIONS.split()), inner),
        st.builds(
            "{}({}, {})".format, st.sampled_from(["min", "max", "rem", "quotient"]), inner, inner
        ),
        st.builds("({0}/(a + {0} + {1}))".format, inner, inner),
        st.builds("({0}*{1}/((a + {0})*(b + {1}) + {0}))".format, inner, inner),
        st.builds(
            "piecewise({}, {} {} {}, {})".format,
            inner,
            inner,
            st.sampled_from(["<", ">=", "==", "!="]),
            inner,
            inner,
        ),
        st.builds(
            "piecewise({}, xor({} > 1, !({} > 2 && X < 5)), {})".format, inner, inner, inner, inner
        ),
    ),
    max_leaves=8,
)
constants = st.sampled_from([0, 1, 2, -1, -2.5, 0.5, 3.7, 1e-6, 1e6, 40])


def _boxes(random):
    """(low corner, high corner, points in between), for X, Y and time."""
    for _ in range(12):
        low = np.floor(10 ** random.uniform(-1, random.choice([1, 3, 12]), 3)) * [1, 1, 0.37]
        width = np.floor(10 ** random.uniform(-0.5, 2, 3)) * [1, 1, 0.01]
        corners = [low + width * corner for corner in np.ndindex(2, 2, 2)]
        inside = [
            low + np.floor(random.random(3) * (width * [1, 1, 100] + 1)) / [1, 1, 100]
            for _ in range(8)
        ]
        yield low, low + width, corners + [np.minimum(each, low + width) for each in inside]


def test_every_propensity_is_inside_its_bounds():
    """A bound may be NaN, and a kernel then shrinks the box. That must be rare for finite laws."""
    bounded = []

    @settings(max_examples=400)
    @given(formulas, constants, constants, constants, st.integers(0, 2**32))
    def inside(formula, a, b, n, seed):
        texts = f"abs({formula}) + 0*exp(-X)", f"{formula} + 0*exp(-X)"
        laws = [NativeLaw(text, a=a, b=b, n=n) for text in texts]
        for low, high, points in _boxes(np.random.default_rng(seed)):
            for law in laws:
                (least, most), values = law.bounds(low, high), list(map(law.value, points))
                if least <= most < math.inf:
                    for value in values:
                        assert least <= value <= most or (math.isnan(value) and least <= 0)
                if np.isfinite(values).all():
                    bounded.append(least <= most < math.inf)

    inside()
    assert len(bounded) > 2500 and np.mean(bounded) > 0.95


@settings(max_examples=200)
@given(formulas, st.integers(0, 30), st.integers(0, 30))
def test_generated_code_computes_what_numpy_does(formula, x, y):
    law = NativeLaw(f"atan({formula}) + 2 + exp(-X)", a=1.5, b=0.25, n=3)
    state = law.at([x, y, 0.7])
    expected = Evaluator(lambda leaf: state[leaf.value])(law.law.expr)
    assert law.value([x, y, 0.7]) == pytest.approx(expected, rel=1e-5, nan_ok=True)


@pytest.mark.parametrize(
    "formula",
    [
        "a*X*(X - 1)*Y",
        "a*X/(b + X)",
        "a/(b + X)*X*Y",
        "a*X^n/(b^n + X^n)",
        "a*X*X/(b*b + X^2)",
        "a*b^n/(b^n + X^n)",
        "a/(1 + (X/b)^n)",
        "a*(X/b)^n/(1 + (X/b)^n)",
        "a*X^n*Y^(-0.7)",
        "a*(X/b)/(1 + X/b + Y/a)",
        "a*X*Y/(b + X + Y + X*Y)",
        "0.1 + a*X^n/(b^n + X^n)*b/(b + Y)",
    ],
)
@pytest.mark.parametrize("n", [2.5, -1.5])
def test_usual_laws_have_tight_bounds(formula, n):
    law = NativeLaw(formula, a=3, b=20, n=n)
    values = [law.value([x, y, 0]) for x in (10, 30) for y in (4, 9)]
    assert law.bounds([10, 4, 0], [30, 9, 0]) == pytest.approx(
        (min(values), max(values)), rel=1e-10
    )


def test_a_proof_whose_condition_fails_falls_back_to_intervals():
    law = NativeLaw("abs(X/(b + X))", b=-5.5)
    least, most = law.bounds([6, 0, 0], [9, 0, 0])
    assert least <= law.value([9, 0, 0]) < law.value([6, 0, 0]) <= most


@pytest.mark.parametrize("method", ["rssa", "rssa-factored", "srssa"])
def test_shrinking_one_box_leaves_no_other_bound_stale(method):
    """R1's bound is infinite whenever its box spans the pole, and the same firings move A and B."""
    reactions = "C -> ; 1e-3*abs(1/(A - B + 0.5))", "A -> B; A", "B -> A; B"
    system = model(*reactions, species={"A": 60, "B": 60, "C": 10**6})
    assert (
        sbmlssa.simulate(
            system, 200, runs=4, method=method, interval=0.05, seed=1, audit=True
        ).stats.firings
        > 50_000
    )
