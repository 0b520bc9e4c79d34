import re
import warnings

import pytest
from helpers import NET, cli, model, net, sbml, write

from sbmlssa import LimitError, ModelWarning, OptionError, UnsupportedError, load, simulate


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


def offered(message):
    return float(re.search(r"system_size=([0-9.e+-]*[0-9])", str(message))[1])


def epidemic(susceptible, infected, units="item"):
    species = {"S": susceptible, "I": infected, "R": 0}
    return sbml("S -> I; 2*S*I", "I -> R; I", species=species, units=units)


@pytest.mark.parametrize(
    "source",
    [
        epidemic(0.99, 0.01),
        epidemic(0.6, 0.4, "dimensionless"),
        epidemic(1, 1e-6),
        epidemic(1, 1e-6, None),
        epidemic(99.9, 0.1),
        net("1 1,2 2,2 2;2 2 0 1", "1 S 0.99;2 I 0.01"),
    ],
    ids=range(6),
)
def test_auto_does_not_turn_shares_into_one_person(source):
    with pytest.warns(ModelWarning, match="was chosen"):
        assert round(load(source, system_size="auto").species["I"]) >= 1
        assert load(source, system_size="auto").species["S"] >= 100


def test_auto_leaves_real_counts_alone():
    trace = sbml("A -> B; A", "B -> ; B", species={"A": 5000, "B": 0.001})
    for source in (epidemic(999, 1), trace, NET):
        assert load(source, system_size="auto").system_size == 1


def in_a_tiny_cell(
    start=0.25, substance='<unit kind="mole" exponent="1" scale="-6" multiplier="1"/>'
):
    """In µM, in a compartment of 1 fL."""
    reactions = "-> X; cell*2", "X -> ; cell*X"
    text = sbml(*reactions, species={"[X]": start}, size=1e-15, units="umol")
    units = f'<unitDefinition id="umol"><listOfUnits>{substance}</listOfUnits></unitDefinition>'
    units = f"<listOfUnitDefinitions>{units}</listOfUnitDefinitions><listOfCompartments>"
    return text.replace("<listOfCompartments>", units).replace(
        "<model ", '<model volumeUnits="litre" '
    )


@pytest.mark.parametrize("start", [0.25, 0])
def test_a_size_per_unit_of_concentration_is_recognised(start):
    with pytest.warns(ModelWarning, match="'cell' has the size 1e-15") as said:
        load(in_a_tiny_cell(start), system_size=500)
    size = offered(str(said[0].message).partition("pass")[2])
    result = simulate(load(in_a_tiny_cell(start), system_size=size), 30, method="ode")
    assert result["X"][0, [0, -1]] == pytest.approx([500 * start, 1000])


def test_each_complaint_offers_a_size_that_works():
    with pytest.warns(ModelWarning, match="Rounding") as said:
        simulate(load(epidemic(0.99, 0.0137)), 1)
    assert (
        simulate(load(epidemic(0.99, 0.0137), system_size=offered(said[0].message)), 1)["I"][0, 0]
        == 137
    )
    with pytest.raises(LimitError) as refused:
        simulate(decay(3e20, "item"), 1)
    assert simulate(decay(3e20, "item", system_size=offered(refused.value)), 1)["X"][0, 0] == 3e5


def test_no_size_is_offered_for_a_count_that_was_set():
    with pytest.warns(ModelWarning, match="set whole counts"):
        simulate(decay(5, "item").with_values({"X": 2.4}), 1)


@pytest.mark.parametrize(
    "volume", ["1 pL", "1pl", "1000 fL", "1e3 µm³", "1000 um^3", "1e-12", 1e-12]
)
def test_a_volume_gives_the_system_size(volume):
    system = load(in_a_tiny_cell(), volume=volume)
    assert system.species["X"] == pytest.approx(0.25e-6 * 6.02214076e23 * 1e-12)
    assert simulate(system, 30, method="ode")["[X]"][0, -1] == pytest.approx(2)


def test_a_volume_on_the_command_line():
    done = cli("check", write("m.xml", in_a_tiny_cell()), "--volume", "2fL")
    assert "System size: 1.20443e+18 ('cell' holds 2e-15 L)" in done.stdout


def test_a_volume_needs_units_or_says_what_to_pass():
    with pytest.raises(OptionError, match="for µM pass") as refused:
        decay(0.5, None, volume="1 fL")
    assert offered(refused.value) == pytest.approx(602.214)
    with pytest.warns(ModelWarning, match="read as per litre"):
        assert decay(1e-6, "mole", volume="1 fL").species["X"] == pytest.approx(602.214076)


@pytest.mark.parametrize(
    ("source", "options"),
    [
        *(
            (in_a_tiny_cell(), {"volume": bad})
            for bad in ("1 kg", "-1 pL", "pL", "1.2.3 L", 0, [1])
        ),
        (in_a_tiny_cell(), {"volume": "1 pL", "system_size": 5}),
        (NET, {"volume": "1 pL"}),
    ],
    ids=range(8),
)
def test_a_volume_that_cannot_be_used_is_refused(source, options):
    with pytest.raises(OptionError, match="volume"):
        load(source, **options)


@pytest.mark.parametrize(("name", "start"), [("test", 0), ("biocrnpyler_12", 1e-12)])
def test_units_that_nothing_bears_out_warn_and_the_way_out_works(name, start):
    text = sbml("A + Z -> Z; 0.1*A*Z", species={"[A]": start, "[Z]": 0}, size=1e-6, units="mole")
    text = text.replace('id="test"', f'id="{name}"')
    with pytest.warns(ModelWarning, match=r"system_size=1, and .* with_values\({'cell': 1}\)"):
        load(text)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        system = load(text, system_size=1).with_values({"cell": 1, "A": 30, "Z": 10})
    assert simulate(system, 1, method="ode")["A"][0, -1] == pytest.approx(30 / 2.718281828)


def test_placeholder_units_are_no_ground_for_a_guess():
    text = sbml("A -> ; A", species={"[A]": 30}, size=1e-6, units="mole")
    with pytest.raises(UnsupportedError, match=r"bioscrape writes the same units.*system_size=1,"):
        simulate(text.replace('id="test"', 'id="bioscrape_generated_model_5"'), 1)
