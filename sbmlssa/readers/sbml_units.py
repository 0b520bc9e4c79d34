"""The units that decide how many molecules an SBML amount is, and those that label a plot."""

import collections
import math
from typing import Any, Literal

import libsbml

from ..model.network import Finding, Units

_PREFIXES = {0: "", -3: "m", -6: "µ", -9: "n", -12: "p", -15: "f", 3: "k"}
_SYMBOLS = {"mole": "mol", "litre": "L", "liter": "L", "second": "s", "metre": "m", "gram": "g"}
_TIMES = {60.0: "min", 3600.0: "h", 86400.0: "d"}
_BUILT_IN = {"substance": "mole", "volume": "litre", "time": "second"}  # before Level 3

_Unit = tuple[str, float]  # a base unit, and how many of it
_Base = Literal["mole", "item", ""]


def _simple(model: Any, name: str) -> _Unit:
    """A unit that is one base unit times a factor, or ("", 1) for any other."""
    definition = model.getUnitDefinition(name) if name else None
    if definition is None:
        return (_BUILT_IN.get(name, name) if model.getLevel() < 3 else name), 1.0
    kinds, factor = collections.defaultdict[str, float](float), 1.0
    for unit in definition.getListOfUnits():
        exponent = unit.getExponentAsDouble()
        exponent = 1.0 if math.isnan(exponent) else exponent
        multiplier = 1.0 if math.isnan(unit.getMultiplier()) else unit.getMultiplier()
        scale = unit.getScale() if abs(unit.getScale()) < 300 else 0  # unset is the largest int
        try:
            factor *= math.pow(multiplier * float(f"1e{scale}"), exponent)
        except (OverflowError, ValueError):
            return "", 1.0
        kinds[libsbml.UnitKind_toString(unit.getKind())] += exponent
    used = {kind: n for kind, n in kinds.items() if n and kind != "dimensionless"}
    if not 0 < factor < math.inf or list(used.values()) not in ([], [1]):
        return "", 1.0
    return next(iter(used), "dimensionless"), factor


def _substance(model: Any, name: str) -> tuple[_Base, float]:
    kind, factor = _simple(model, name)
    if kind in ("item", "dimensionless"):
        return "item", factor
    return ("mole", factor) if kind in ("mole", "avogadro") else ("", 1.0)


def _label(unit: _Unit) -> str:
    kind, factor = unit
    if kind in ("", "dimensionless"):
        return ""
    if kind == "second" and factor in _TIMES:
        return _TIMES[factor]
    exponent, symbol = round(math.log10(factor)), _SYMBOLS.get(kind, kind)
    if exponent in _PREFIXES and math.isclose(factor, 10.0**exponent):
        return _PREFIXES[exponent] + symbol
    return f"{factor:g} {symbol}"


def read_units(model: Any) -> tuple[Units, list[Finding]]:
    old = model.getLevel() < 3
    default = "substance" if old else model.getSubstanceUnits()
    species = list(model.getListOfSpecies())
    reacting = [each for each in species if not each.getBoundaryCondition()] or species
    names = collections.Counter(each.getSubstanceUnits() or default for each in reacting)
    used = collections.Counter[tuple[_Base, float]]()
    for name, count in names.items():
        used[_substance(model, name)] += count
    base, multiple = used.most_common(1)[0][0] if used else _substance(model, default)
    converts = model.isSetConversionFactor() or any(s.isSetConversionFactor() for s in species)
    extent_base, extent = _substance(model, "" if old else model.getExtentUnits())
    findings, ratio = [], 1.0
    if converts and base and extent_base:
        per_mole = {"mole": 6.02214076e23, "item": 1.0}
        ratio = extent * per_mole[extent_base] / (multiple * per_mole[base])
    if len(used) > 1:
        message = (
            f"Species use different units of substance ({', '.join(n or 'none' for n in names)}). "
            "SBML converts none of them, so one system size, from the commonest unit, serves all."
        )
        findings.append(Finding("assumption", "mixed-units", "", message))
    volumes = {each.getUnits() for each in model.getListOfCompartments()}
    volume = (volumes.pop() or ("volume" if old else model.getVolumeUnits())) if volumes else ""
    top, bottom = _label((base, multiple)), "" if volumes else _label(_simple(model, volume))
    time = _label(_simple(model, "time" if old else model.getTimeUnits()))
    return Units(base, multiple, ratio, time, f"{top}/{bottom}" if top and bottom else ""), findings
