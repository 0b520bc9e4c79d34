import pytest
from helpers import model, sbml

from sbmlssa import ModelWarning, UnsupportedError, load, simulate


def decay(amount, units, **options):
    return load(sbml("X -> ; X", species={"X": amount}, units=units), **options)


@pytest.mark.parametrize("asked", [None, "auto"])
def test_items_and_plausible_moles_decide_for_themselves(asked):
    assert decay(7, "item", system_size=asked).system_size == 1
    assert decay(7, "dimensionless", system_size=asked).system_size == 1
    assert decay(1e-21, "mole", system_size=asked).species["X"] == pytest.approx(602.214076)


def test_whole_amounts_count_as_molecules_with_a_warning():
    with pytest.warns(ModelWarning, match="system_size"):
        assert decay(50, "mole").system_size == 1


@pytest.mark.parametrize("units", ["mole", None, "item"])
def test_concentrations_load_and_integrate_but_need_a_size(units):
    system = decay(0.02, units)
    assert simulate(system, 1, method="ode")["X"][0, 0] == 0.02
    with pytest.raises(UnsupportedError, match="try system_size=100000"):
        simulate(system, 1)
    with pytest.warns(ModelWarning, match="system_size=100000 was chosen"):
        assert decay(0.02, units, system_size="auto").species["X"] == 2000


def test_a_rate_that_starts_at_zero_does_not_make_moles_plausible():
    with pytest.warns(ModelWarning, match="system_size"):
        assert model("-> X; time", species={"X": 0}, units="mole").system_size == 1


def test_a_number_overrides_and_the_result_keeps_it():
    result = simulate(decay(2, "item", system_size=50), 1)
    assert (result.system_size, result["X"][0, 0]) == (50, 100)


def test_rounding_is_to_nearest_and_warns_beyond_one_percent():
    assert simulate(decay(0.29, None, system_size=100), 1)["X"][0, 0] == 29
    with pytest.warns(ModelWarning, match=r"X \(2.6 to 3\)"):
        assert simulate(decay(0.26, None, system_size=10), 1)["X"][0, 0] == 3
