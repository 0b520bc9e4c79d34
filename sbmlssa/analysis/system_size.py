"""The system size Ω: how many molecules make one unit of substance."""

import math
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .. import limits
from ..model.evaluate import Evaluator
from ..model.expr import TIME
from ..model.network import AVOGADRO, Finding, Network
from .values import Values

_PLAUSIBLE = 1e12  # the largest starting count or propensity of a model meant as molecules
_TYPICAL = 1000.0


class SystemSize(NamedTuple):
    value: float
    reason: str
    findings: tuple[Finding, ...] = ()


def choose_system_size(network: Network, wanted: float | Literal["auto"] | None) -> SystemSize:
    if wanted is not None and wanted != "auto":
        return SystemSize(float(wanted), "as given")
    if network.format == "net":
        return SystemSize(1.0, "the model counts molecules")
    values, units = Values(network, {}), network.units
    amounts, reacting = _amounts(network, values)
    if not network.reactions and units.base != "item":
        return SystemSize(1.0, "no reaction changes a species, so nothing is counted")
    countable = wanted is None or reacting.max(initial=0.0) * units.multiple <= limits.COUNT
    if units.base == "item" and countable and _keeps(reacting, units.multiple):
        return SystemSize(units.multiple, "the model counts items")
    rates = _rates(network, values)
    molar = AVOGADRO * units.multiple
    largest = max(amounts.max(initial=0.0), rates.max(initial=0.0))
    if units.base == "mole" and largest * molar <= _PLAUSIBLE and _keeps(reacting, molar):
        return SystemSize(molar, "the model counts moles, so Avogadro's number applies")
    # Some models start at a tiny amount that only stands for zero, and is at once swamped.
    token = 0 < reacting.max(initial=0.0) * _PLAUSIBLE < rates.max(initial=0.0)
    guess = _power_of_ten(rates) if token else _power_of_ten(reacting, amounts, rates)
    if wanted == "auto":
        reason = f"chosen to give typical species about {_TYPICAL:,.0f} molecules"
        message = (
            f"The model's units give no usable molecule counts, so system_size={guess:g} was "
            f"{reason}. Noise depends on this choice: pass the system_size of your real system."
        )
        return SystemSize(guess, reason, (Finding("assumption", "system-size", "", message),))
    if np.allclose(reacting, np.round(reacting), rtol=1e-9, atol=0):
        message = (
            "The model's units give no usable molecule counts, and its starting amounts are whole, "
            "so one unit is taken as one molecule. If they are concentrations, pass system_size "
            f"(molecules per unit), such as {guess:g}, or 'auto'."
        )
        finding = Finding("assumption", "system-size", "", message)
        return SystemSize(1.0, "its starting amounts are whole", (finding,))
    message = (
        "The model's amounts are not molecule counts, and its units give no usable ones. Say how "
        f"many molecules make one unit: try system_size={guess:g} (--system-size {guess:g}), or "
        "'auto'. The method 'ode' needs none."
    )
    return SystemSize(1.0, "none fits", (Finding("obstacle", "system-size", "", message),))


def _amounts(network: Network, values: Values) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """The nonzero starting amounts: of all species, and of those that take part in reactions."""
    taking_part = {name for r in network.reactions for name, _ in (*r.reactants, *r.products)}
    amounts = np.abs(np.array([values.evaluate(each.amount) for each in network.species], float))
    reacting = np.array([not s.fixed and s.id in taking_part for s in network.species], bool)
    usable = np.isfinite(amounts) & (amounts > 0)
    return amounts[usable], amounts[usable & reacting]


def _rates(network: Network, values: Values) -> NDArray[np.float64]:
    """In the starting state. If time is yet to switch everything on, a little later."""
    for time in (0.0, 0.01, 1.0, 100.0):
        evaluate = Evaluator(lambda leaf, t=time: t if leaf is TIME else values.of[leaf.value])  # type: ignore[misc]
        rates = np.abs([evaluate(each.law) for each in network.reactions]) * network.units.extent
        if (rates := rates[np.isfinite(rates)]).any():
            break
    return rates


def _keeps(amounts: NDArray[np.float64], size: float) -> bool:
    """Whether at least half of the amounts survive rounding."""
    return bool(2 * np.count_nonzero(amounts * size < 0.5) <= len(amounts))


def _power_of_ten(*candidates: NDArray[np.float64]) -> float:
    """Scale the first set that has anything in it; a model that starts empty has only rates."""
    sample = next((each[each > 0] for each in candidates if each.any()), np.ones(1))
    exponents = np.log10(sample)
    typical = math.log10(_TYPICAL) - float(np.quantile(exponents, 0.5, method="higher"))
    room = 15.9 - float(exponents.max())  # below 2^53
    return 10.0 ** max(-300, min(round(typical), math.floor(room), 300))
