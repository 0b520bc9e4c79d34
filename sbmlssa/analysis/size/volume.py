"""The system size that gives a model's main compartment a real volume."""

import math
import numbers
import re
import unicodedata

from ...errors import OptionError
from ...model.network import AVOGADRO, Finding, Network
from .system_size import SystemSize, main_size

_PREFIXES = {"": 0, "d": -1, "c": -2, "m": -3, "u": -6, "μ": -6, "n": -9, "p": -12, "f": -15}
_PREFIXES |= {"a": -18, "milli": -3, "micro": -6, "nano": -9, "pico": -12, "femto": -15}
_VOLUME = re.compile(
    r"\s*(?P<number>[0-9.]+(?:[eE][+-]?[0-9]+)?)\s*"
    r"(?:(?P<prefix>\w*?)(?:[lL]|lit(?:re|er)s?|(?P<cubic>m(?:\^|\*\*)?3)))?\s*"
)


def in_litres(volume: object) -> float:
    """From text such as "1 pL" or "4 um^3". A bare number is in litres."""
    litres = math.nan
    if isinstance(volume, numbers.Real) and not isinstance(volume, bool):
        litres = float(volume)
    elif isinstance(volume, str):
        found = _VOLUME.fullmatch(unicodedata.normalize("NFKC", volume[:100]))  # µ and ³
        if found and (found["prefix"] or "") in _PREFIXES and found["number"].count(".") < 2:
            exponent = _PREFIXES[found["prefix"] or ""]
            exponent = 3 * exponent + 3 if found["cubic"] else exponent
            litres = float(f"0{found['number']}") * float(f"1e{exponent}")
    if not 0 < litres < math.inf:
        raise OptionError(
            f"volume must be above zero and have a unit, as in '1 pL', '0.5 fL' or '4 um^3'. "
            f"It is {volume!r:.60}."
        )
    return litres


def size_for_volume(network: Network, litres: float) -> SystemSize:
    """Concentrations stay as the file has them, and the number of molecules follows."""
    units, size = network.units, main_size(network)
    if units.main is None or not 0 < size < math.inf:
        way = (
            "Set the parameter that holds its volume with with_values"
            if network.conventions.amounts_are_molecules
            else "Give system_size instead"
        )
        raise OptionError(f"The model has no compartment with a size that volume could set. {way}.")

    def if_molar(scale: float) -> str:
        return f"system_size={AVOGADRO * scale * litres / size:.6g}"

    others = f"for µM pass {if_molar(1e-6)}, and for nM {if_molar(1e-9)}"
    if not units.base or (units.base == "item" and units.main.litres is None):
        raise OptionError(
            "The model does not say in what unit its concentrations are, so a volume gives no "
            f"number of molecules. In place of this volume, {others}."
        )
    findings = []
    if units.by_default or units.main.litres is None:
        unit = "mol/L" if units.by_default else "per litre"
        message = (
            f"The model's units are not all declared, so its concentrations are read as {unit}."
        )
        message += f" If they are not: in place of volume, {others}."
        findings.append(Finding("assumption", "system-size", units.main.id, message))
    per_unit = units.multiple * (AVOGADRO if units.base == "mole" else 1.0)
    value = per_unit * litres / (size * (units.main.litres or 1.0))
    return SystemSize(value, f"{units.main.id!r} holds {litres:g} L", tuple(findings))
