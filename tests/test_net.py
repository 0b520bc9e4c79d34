import math

import mpmath
import numpy as np
import pytest
from helpers import NET, assert_distributed, net, write
from scipy import stats

from sbmlssa import ModelError, SimulationError, UnsupportedError, load, simulate


def value_of(formula, time=0.0):
    parts = {"species": "1 X() 3", "parameters": "1 a 2;2 t 7", "groups": "1 G 2*1"}
    system = load(net("", functions=f"1 f() {formula};2 g() a+1", **parts))
    return simulate(system, times=[time], record="f")["f"][0, 0]


@pytest.mark.parametrize(
    ("formula", "value"),
    [
        ("-a^2", -4),
        ("2^3^2", 512),
        ("a**-1", 0.5),
        ("1-a-3", -4),
        ("12/a/3*4", 8),
        ("1+2<4==1", 1),
        ("1||0&&0", 1),
        ("!0+(a~=2)+(a!=3)+(a>=2)", 3),
        ("if(a>1,_pi,_e)", math.pi),
        ("rint(2.5)+rint(-2.5)", 1),
        ("min(3,a,5)+max(1,a)+sum(1,2,3)+avg(1,a)", 11.5),
        ("ln(_e)+log10(100)+log2(8)+sqrt(4)+abs(-1)", 9),
        ("floor(1.5)+ceil(1.5)+asinh(sinh(a))", 5),
        ("G+G()+g+g()", 18),
        ("t+time()", 7),
        ("1.5e-1 * .2E1", 0.3),
        ("tfun([0,10],[1,3],G)", 2.2),
        ('tfun([0,5,9],[1,3,4],G,method=>"step")', 3),
        ("tfun([3,4],[8,9],a)", 8),
    ],
)
def test_expressions(formula, value):
    assert value_of(formula) == pytest.approx(value)


@pytest.mark.parametrize(
    ("a", "b", "z"), [(1.5, 2.5, 3.0), (-1000, 9001, -10000), (-3, 4, -2), (20, 300, -250)]
)
def test_mratio(a, b, z):
    expected = float(mpmath.hyp1f1(a + 1, b + 1, z) / mpmath.hyp1f1(a, b, z))
    assert value_of(f"mratio({a},{b},{z})") == pytest.approx(expected, rel=1e-10)
    assert load(net("", parameters=f"1 p mratio({a},{b},{z})")).parameters["p"] == pytest.approx(
        expected, rel=1e-10
    )


def free_substrate(total, enzyme, km):
    b = mpmath.mpf(total) - km - enzyme
    with mpmath.workdps(60):
        return (b + mpmath.sqrt(b * b + 4 * total * mpmath.mpf(km))) / 2


@pytest.mark.parametrize(
    ("line", "jumping", "flowing"),
    [
        ("1,1 0 0.5*k", 3 * 6 * 5 / 2, 3 * 36 / 2),
        ("1,1,1,2 0 Ele k", 3 * 120 * 4, 3 * 216 * 4),
        ("1,2 0 2*Sat k K", 2 * 3 * 24 / 8, None),
        ("1,2 0 Sat k K k", 3 * 24 / (8 * 7), None),
        ("1 0 Sat k", 3, None),
        ("1,2 0 Hill k K 3", 3 * 216 / (8 + 216) * 4, None),
        ("1,2 0 MM k K", float(12 * free_substrate(6, 4, 2) / (2 + free_substrate(6, 4, 2))), None),
        (
            "1,3 0 MM k K",
            float(3e12 * free_substrate(6, 1e12, 2) / (2 + free_substrate(6, 1e12, 2))),
            None,
        ),
        ("2 0 f", 3 / 6 * 4, None),
    ],
)
def test_rates(line, jumping, flowing):
    parts = {"parameters": "1 k 3;2 K 2", "functions": "1 f() k/G", "groups": "1 G 1"}
    system = load(net(f"1 {line}", "1 A() 6;2 B() 4;3 $E() 1e12", **parts))
    assert simulate(system, times=[0], record="R1")["R1"][0, 0] == pytest.approx(jumping, rel=1e-9)
    assert simulate(system, times=[0], record="R1", method="ode")["R1"][0, 0] == pytest.approx(
        flowing or jumping, rel=1e-9
    )
    first = simulate(system, 100, points=2, runs=5000, seed=1, stop='"A()" + "B()" < 10').stop_time
    assert_distributed(first, stats.expon(scale=1 / jumping).cdf)


def test_groups_are_recorded_by_default_and_derived_parameters_follow():
    system = load(write("m.net", NET))
    result = simulate(
        system.with_values({"A0": 12}), 1, record=["Total", "A(b,c)", "B()", "Src()"], seed=2
    )
    assert simulate(system, 1).names == ("Total", "Free")
    assert result["A(b,c)"][0, 0] == 12 and (result["Src()"] == 1).all()
    assert (result["Total"] == result["A(b,c)"] + 2 * result["B()"]).all()
    assert system.with_values({"k0": 5}).parameters["kf"] == 10


def test_a_group_may_share_its_name_with_a_parameter():
    system = load(net("1 0 1 f", "1 X() 2", "1 G 7", "1 f() G", "1 G 1"))
    assert simulate(system, 1, method="ode", record="G")["G"][0, -1] == pytest.approx(9)


@pytest.mark.parametrize("method", ["direct", "rssa-factored", "vector"])
def test_a_rate_follows_a_long_group(method):
    """Each molecule moves along, and is made at a rate that their total holds at 12."""
    species = ";".join(f"{i} S{i}() 0" for i in range(1, 6))
    moves = ";".join(f"{i + 1} {i} {i + 1} 9" for i in range(1, 5))
    system = load(net(f"1 0 1 f;{moves}", species, "", "1 f() 12-G", "1 G 1,2,3,4,5"))
    result = simulate(system, times=[1.0], runs=5000, method=method, seed=3, audit=True)
    assert_distributed(result["G"][:, 0], stats.binom(12, 1 - 1 / math.e).cdf)


def test_a_table_file_drives_a_rate():
    write("m/in put.tfun", "# time rate\n0 0\n1 8 # the peak\n\n2 2\n")
    system = load(write("m/m.net", net("1 0 1 f", functions="1 f() tfun('in put.tfun')")))
    assert simulate(system, times=[3.0], method="ode")["X()"][0, 0] == pytest.approx(11)
    assert_distributed(
        simulate(system, times=[3.0], runs=5000, seed=4, audit=True)["X()"][:, 0],
        stats.poisson(11).cdf,
    )


def test_old_statements_other_blocks_and_compartments():
    text = 'version("2.0.23");\nbegin molecule types\n1 A()\nend molecule types\n' + net(
        "1 1 2 1", "1 @EC::$Source() 2;2 @EC::A() 0"
    )
    result = simulate(load(text), 1, method="ode")
    np.testing.assert_allclose([result["@EC::Source()"][0, -1], result["@EC::A()"][0, -1]], [2, 2])


@pytest.mark.parametrize(
    ("right", "wrong", "message"),
    [
        ("1 1 2 kf", "1 1 2", "line 13: a reaction needs"),
        ("1 1 2 kf", "1 1 9 kf", "line 13: there is no species number '9'"),
        ("1 1 2 kf", "1 1 2 kF", "line 13 uses 'kF'.*Did you mean 'kf'"),
        ("1 1 2 kf", "1 1 2 Hill kf", "line 13: Hill takes 3"),
        ("1 1 2 kf", "1 1 2 MM kf kf", "line 13: this MM rate needs 2"),
        ("2*k0  #", "2*(k0  #", "line 4: cannot read.*ends too early"),
        ("2*k0  #", "log(k0) #", "line 4.*Write ln or log10"),
        ("k0 2.0", "k0 kf", "depend on each other"),
        ("k0 2.0", "k0 2,0", "line 3: cannot read"),
        ("3 A0 30", "3 k0 30", "line 5: parameter 'k0' is defined twice"),
        ("2 B() 0", "2 B()", "line 9: '2 B\\(\\)' is not a species"),
        ("Free 1", "Free 7", "line 19: '7' is not a number from the species block"),
        ("end groups\n", "", "truncated: the block 'groups', begun on line 17"),
        ("end species\n", "", "line 11: expected 'end species'"),
    ],
)
def test_a_bad_line_is_named(right, wrong, message):
    with pytest.raises(ModelError, match=message):
        load(write("m.net", NET.replace(right, wrong)))


def test_an_unknown_block_is_refused():
    with pytest.raises(UnsupportedError, match="'events'"):
        load(NET + "begin events\n1 e\nend events\n")


@pytest.mark.parametrize("method", ["direct", "rssa-cr", "rssa-factored", "vector"])
@pytest.mark.parametrize("rate", ["-1", "f"])
def test_a_negative_rate_is_an_error(method, rate):
    system = load(
        net(f"1 0 1 5;2 0 2 {rate}", "1 X() 0;2 Y() 0", "", "1 f() 1e-9*(2.5-G)", "1 G 1")
    )
    with pytest.raises(SimulationError, match="reaction 'R2' is negative"):
        simulate(system, 100, method=method, seed=5)
