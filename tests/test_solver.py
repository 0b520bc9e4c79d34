"""The stiff solver: for the rate equations, and for rate rules between firings."""

import numpy as np
import pytest
import scipy.linalg
from helpers import assert_distributed, event, model, net, same_numbers
from scipy import stats

import sbmlssa
from sbmlssa import SimulationError, load, simulate
from sbmlssa.analysis.laws.derivatives import gradient
from sbmlssa.kernels.solver import ordering
from sbmlssa.model import expr as ex
from sbmlssa.model.evaluate import Evaluator

BOTH = pytest.mark.parametrize("method", ["auto", "ode"])


def test_robertsons_reactions_give_the_published_values():
    """From the test set for initial value problems of Mazzia and Magherini."""
    reactions = "A -> B; 0.04*A", "2 B -> B + C; 3e7*B*B", "B + C -> A + C; 1e4*B*C"
    system = model(*reactions, species={"A": 1, "B": 0, "C": 0})
    result = simulate(system, times=[1e11], method="ode:atol=1e-20")
    expected = [0.2083340149701255e-7, 0.8333360770334713e-13, 0.9999999791665050]
    assert [result[name][0, 0] for name in "ABC"] == pytest.approx(expected, rel=1e-6, abs=0)


def random_conversions(size, links, seed):
    """(a .net file of first-order reactions with rates over six decades, its Jacobian)."""
    random, jacobian, lines = np.random.default_rng(seed), np.zeros((size, size)), []
    for number in range(1, links + 1):
        source, target = random.choice(size, 2, replace=False)
        rate = 10 ** random.uniform(-2, 4)
        jacobian[[source, target], source] += -rate, rate
        lines.append(f"{number} {source + 1} {target + 1} {rate!r}")
    species = ";".join(f"{i} S{i}() 1000" for i in range(1, size + 1))
    return net(";".join(lines), species), jacobian


@pytest.mark.parametrize(
    ("size", "links", "budget"), [(6, 40, None), (200, 400, None), (200, 1500, 0)]
)
def test_dense_sparse_and_iterated_systems_follow_the_exponential(size, links, budget, monkeypatch):
    if budget is not None:
        monkeypatch.setattr(ordering, "_ALWAYS_DIRECT", budget)
        monkeypatch.setattr(ordering, "_OPERATIONS_PER_ENTRY", budget)
    text, jacobian = random_conversions(size, links, seed=size)
    result = simulate(load(text), times=[1e-3, 0.1, 10], method="ode")
    found = np.array([result[name][0] for name in result.names]).T
    expected = [scipy.linalg.expm(jacobian * t).sum(axis=1) * 1000 for t in result.time]
    assert found == pytest.approx(np.array(expected), rel=1e-6, abs=1e-7)


def test_the_pattern_has_room_for_all_that_elimination_fills_in():
    _, jacobian = random_conversions(60, 150, seed=1)
    pattern = ordering.elimination_pattern(60, *np.nonzero(jacobian))
    matrix = (np.eye(60) - jacobian)[np.ix_(pattern.order, pattern.order)] != 0
    for k in range(60):
        matrix[k + 1 :, k + 1 :] |= np.outer(matrix[k + 1 :, k], matrix[k, k + 1 :])
    assert np.array_equal(np.nonzero(matrix), (pattern.rows, pattern.columns))
    assert matrix.sum() < 500


X, Y = ex.slot(0), ex.slot(1)


@pytest.mark.parametrize(
    "law",
    [
        ex.div(ex.mul(X, Y), ex.add(X, ex.power(Y, ex.num(3)))),
        ex.power(ex.add(X, ex.ONE), ex.mul(X, Y)),
        ex.choose(ex.node("lt", X, Y), ex.node("exp", ex.mul(X, Y)), ex.node("ln", ex.neg(X))),
        ex.node("max", ex.sub(Y, X), ex.node("sqrt", X)),
        ex.node("gamma", ex.mul(X, Y)),
    ],
)
def test_a_gradient_is_that_of_the_laws_values(law):
    def at(expr, *point):
        return Evaluator(lambda leaf: point[leaf.value])(expr)

    found, step = gradient(law, {X, Y}), 1e-6
    by_x = (at(law, 0.7 + step, 1.9) - at(law, 0.7 - step, 1.9)) / (2 * step)
    by_y = (at(law, 0.7, 1.9 + step) - at(law, 0.7, 1.9 - step)) / (2 * step)
    assert [at(found[leaf], 0.7, 1.9) for leaf in (X, Y)] == pytest.approx([by_x, by_y], rel=1e-4)


@pytest.mark.parametrize(
    "law",
    [
        "4*(X < 10)",
        "piecewise(0, X >= 10, 4)",
        "piecewise(4, X - 10 < 0 && time < 99, 0)",
        "piecewise(0, !(X < 10) || X < -5, 4)",
        "4 - 4*floor(X/10)",
    ],
)
def test_a_threshold_holds_the_state_and_the_rate_is_partly_on(law):
    """X reaches 10 at 10·ln(4/3). From then on, Y is made as fast as X is lost."""
    system = model(f"-> X + Y; {law}", "X -> ; 0.1*X", species={"X": 0, "Y": 0})
    result, reached = simulate(system, times=[10], method="ode"), 10 * np.log(4 / 3)
    assert result["X"][0, 0] == pytest.approx(10, rel=1e-5)
    assert result["Y"][0, 0] == pytest.approx(4 * reached + 10 - reached, rel=1e-5)


def test_the_state_leaves_a_threshold_that_no_longer_holds_it():
    system = model("-> X; time", "X -> ; piecewise(5, X > 0, 0)", species={"X": 0})
    found = simulate(system, times=[4, 7], method="ode")["X"][0]
    assert found == pytest.approx([0, 2], abs=1e-5)


@BOTH
def test_a_rate_rule_slides_too(method):
    system = model(values={"X": 0}, rates={"X": "piecewise(4, X < 10, -1)"})
    assert simulate(system, 1e4, method=method)["X"][0, -1] == pytest.approx(10, rel=1e-4)


def test_a_stiff_rate_rule_costs_no_more_than_its_slow_part():
    """Explicit steps would number 10⁹. The rule follows 5·(1 + sin t), which is a birth rate."""
    rule = {"y": "1e9*(5*(1 + sin(time)) - y)"}
    system = model("-> X; y", species={"X": 0}, values={"y": 0}, rates=rule)
    result = simulate(system, times=[3], runs=2000, record=["X", "y"], seed=1)
    assert result["y"] == pytest.approx(5 * (1 + np.sin(3)), rel=1e-6)
    assert_distributed(result["X"][:, 0], stats.poisson(5 * (4 - np.cos(3))).cdf)


def test_a_stiff_rate_rule_follows_firings_and_events():
    system = model(
        "-> X; 2",
        species={"X": 0},
        values={"y": 0, "gain": 1},
        rates={"y": "1e8*(gain*X - y)"},
        events=[event("y > 3.5", gain=10)],
    )
    result = simulate(system, 5, points=6, runs=50, record=["X", "y"], seed=1)
    assert result["y"] == pytest.approx(result["X"] * np.where(result["X"] > 3, 10, 1), rel=1e-6)


def test_threads_share_a_scan():
    system = load("gene_expression_hill")
    over = {"P": np.linspace(0, 500, 40)}
    one, two = (sbmlssa.scan(system, over, 10, method="ode", workers=n) for n in (1, 2))
    assert same_numbers(one, two)


def test_a_solution_that_blows_up_is_named():
    with pytest.raises(SimulationError, match=r"'X'.* at time (1|0\.9999)"):
        simulate(model("-> X; X*X", "-> Y; 1", species={"X": 1, "Y": 0}), 2, method="ode")


@pytest.mark.parametrize("start", ["0", "5"])
def test_tiny_amounts_that_start_from_nothing_keep_their_accuracy(start):
    reactions = f"-> X; piecewise(2e-18, time >= {start}, 0)", "X -> ; X"
    result = simulate(model(*reactions, species={"X": 0}), 10, method="ode")
    assert result["X"][0, -1] / 2e-18 == pytest.approx(-np.expm1(float(start) - 10), rel=1e-6)
