"""The units that decide how many molecules an SBML amount is, and those that label a plot."""

import collections
import math
from typing import Literal, NamedTuple

import libsbml

from ...errors import ModelError
from ...model.network import AVOGADRO, Finding, MainCompartment, Units
from .entries import SpeciesEntry

_PREFIXES = {0: "", -3: "m", -6: "µ", -9: "n", -12: "p", -15: "f", 3: "k"}
_SYMBOLS = {"mole": "mol", "second": "s", "metre": "m", "gram": "g"}
_TIMES = {60.0: "min", 3600.0: "h", 86400.0: "d"}
_SIZE_UNITS = {1: "length", 2: "area", 3: "volume"}
# By the ids that they give a model: tools that always write moles in a compartment of 1e-6 L.
_PLACEHOLDERS = ("biocrnpyler_", "BioCRNpyler"), ("bioscrape_generated_", "bioscrape")

_Base = Literal["mole", "item", ""]


class _Unit(NamedTuple):
    """`factor` times a product of powers of base units. A volume is a power of the decimetre."""

    factor: float
    powers: dict[str, float]


_LITRE = _Unit(1.0, {"decimetre": 3})
_DERIVED = {
    "litre": _LITRE,
    "liter": _LITRE,
    "metre": _Unit(10.0, {"decimetre": 1}),
    "meter": _Unit(10.0, {"decimetre": 1}),
    "kilogram": _Unit(1000.0, {"gram": 1}),
    "avogadro": _Unit(1.0, {"mole": 1}),
    "katal": _Unit(1.0, {"mole": 1, "second": -1}),
    "hertz": _Unit(1.0, {"second": -1}),
    "item": _Unit(1.0, {}),
    "dimensionless": _Unit(1.0, {}),
}
_BUILT_IN = {  # before Level 3
    "substance": _Unit(1.0, {"mole": 1}),
    "time": _Unit(1.0, {"second": 1}),
    "volume": _LITRE,
    "area": _Unit(100.0, {"decimetre": 2}),
    "length": _DERIVED["metre"],
}


def _base(kind: str) -> _Unit:
    return _DERIVED.get(kind) or _Unit(1.0, {kind: 1})


def _unit(model: libsbml.Model, name: str) -> _Unit | None:
    """In base units, so that µM·µm³ is a number of moles. None if it is absent or senseless."""
    definition = model.getUnitDefinition(name) if name else None
    if definition is None:
        if model.getLevel() < 3 and name in _BUILT_IN:
            return _BUILT_IN[name]
        return _base(name) if name else None
    powers = collections.defaultdict[str, float](float)
    factor = 1.0
    for unit in definition.getListOfUnits():
        exponent = unit.getExponentAsDouble()
        exponent = 1.0 if math.isnan(exponent) else exponent
        multiplier = 1.0 if math.isnan(unit.getMultiplier()) else unit.getMultiplier()
        scale = unit.getScale() if abs(unit.getScale()) < 300 else 0  # unset is the largest int
        base = _base(libsbml.UnitKind_toString(unit.getKind()))
        try:
            factor *= math.pow(multiplier * float(f"1e{scale}") * base.factor, exponent)
        except (OverflowError, ValueError):
            return None
        for kind, power in base.powers.items():
            powers[kind] += power * exponent
    used = {kind: power for kind, power in powers.items() if abs(power) > 1e-9}
    return _Unit(factor, used) if 0 < factor < math.inf else None


def _substance(model: libsbml.Model, name: str) -> tuple[_Base, float]:
    """A unit as a multiple of moles or of items. The base is "" if it is neither."""
    unit = _unit(model, name)
    if unit is None or unit.powers not in ({}, {"mole": 1}):
        return "", 1.0
    return ("mole" if unit.powers else "item"), unit.factor


def ratio(model: libsbml.Model, name: str, other: str, where: str) -> float:
    """How many of the unit `other` make one of the unit `name`."""
    if name == other:
        return 1.0
    first, second = _unit(model, name), _unit(model, other)
    if first and second and first.powers == second.powers:
        found = first.factor / second.factor
        return 1.0 if math.isclose(found, 1.0) else found
    if first and second and [first.powers, second.powers] in ([{}, {"mole": 1}], [{"mole": 1}, {}]):
        return first.factor / second.factor * (AVOGADRO if first.powers else 1 / AVOGADRO)
    raise ModelError(
        f"{where} is in the unit {name!r}, which cannot be converted to {other!r}. Define the two "
        "as multiples of one unit, or remove the attribute."
    )


def size_unit(model: libsbml.Model, compartment: libsbml.Compartment) -> str:
    """The name of the unit of a compartment's size; "" if a Level 3 model gives none."""
    dimensions = compartment.getSpatialDimensionsAsDouble()
    kind = _SIZE_UNITS.get(dimensions, "volume")
    if model.getLevel() < 3:
        return str(compartment.getUnits() or kind)
    return str(compartment.getUnits() or getattr(model, f"get{kind.capitalize()}Units")())


def _label(unit: _Unit | None) -> str:
    """A unit as a plot shows it, such as "µmol" or "min"; "" if it is not that simple."""
    if unit is None or (list(unit.powers.values()) != [1] and unit.powers != _LITRE.powers):
        return ""
    factor = unit.factor
    (kind,) = unit.powers
    if kind == "second" and factor in _TIMES:
        return _TIMES[factor]
    symbol = "L" if unit.powers == _LITRE.powers else _SYMBOLS.get(kind, kind)
    if symbol == "decimetre":
        factor /= 10
        symbol = "m"
    exponent = round(math.log10(factor))
    if exponent in _PREFIXES and math.isclose(factor, 10.0**exponent):
        return _PREFIXES[exponent] + symbol
    return f"{factor:g} {symbol}"


def _main_compartment(model: libsbml.Model, reacting: list[SpeciesEntry]) -> MainCompartment | None:
    """Of those that are volumes, the first that holds the most reacting species."""
    held = collections.Counter(each.compartment for each in reacting)
    volumes = [
        each
        for each in model.getListOfCompartments()
        if each.getSpatialDimensionsAsDouble() not in (0, 1, 2) and held[each.getId()]
    ]
    if not volumes:
        return None
    main = max(volumes, key=lambda each: held[each.getId()])
    unit = _unit(model, size_unit(model, main))
    litres = unit.factor if unit and unit.powers == _LITRE.powers else None
    return MainCompartment(main.getId(), litres)


def read_units(model: libsbml.Model, species: list[SpeciesEntry]) -> tuple[Units, list[Finding]]:
    """The model's units, and what had to be assumed about them."""
    old = model.getLevel() < 3
    default = "substance" if old else model.getSubstanceUnits()
    reacting = [each for each in species if not each.boundary] or species
    names = collections.Counter(each.substance_units or default for each in reacting)
    used = collections.Counter[tuple[_Base, float]]()
    for name, count in names.items():
        used[_substance(model, name)] += count
    base, multiple = used.most_common(1)[0][0] if used else _substance(model, default)
    converts = model.isSetConversionFactor() or any(each.conversion for each in species)
    extent_base, extent = _substance(model, "" if old else model.getExtentUnits())
    findings = []
    per_extent = 1.0
    if converts and base and extent_base:
        per_mole = {"mole": AVOGADRO, "item": 1.0}
        per_extent = extent * per_mole[extent_base] / (multiple * per_mole[base])
    if len(used) > 1:
        message = (
            f"Species use different units of substance ({', '.join(n or 'none' for n in names)}). "
            "SBML converts none of them, so one system size, from the commonest unit, serves all."
        )
        findings.append(Finding("assumption", "mixed-units", "", message))
    units = Units(
        base=base,
        multiple=multiple,
        extent=per_extent,
        time=_label(_unit(model, "time" if old else model.getTimeUnits())),
        concentration=_concentration_label(model, base, multiple),
        by_default=list(names) == ["substance"] and model.getUnitDefinition("substance") is None,
        placeholders_of=next(
            (tool for mark, tool in _PLACEHOLDERS if model.getId().startswith(mark)), ""
        ),
        main=_main_compartment(model, reacting),
    )
    return units, findings


def _concentration_label(model: libsbml.Model, base: _Base, multiple: float) -> str:
    """Empty unless all compartments have one unit."""
    sizes = {size_unit(model, each) for each in model.getListOfCompartments()}
    top = _label(_Unit(multiple, {base: 1})) if base else ""
    bottom = _label(_unit(model, sizes.pop())) if len(sizes) == 1 else ""
    return f"{top}/{bottom}" if top and bottom else ""
