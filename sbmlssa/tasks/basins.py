"""The stable states of the rate equations, and whether a stationary distribution has seen them."""

import numpy as np

from ..analysis.laws.slopes import has_plain_slopes
from ..analysis.values.roles import Regime
from ..errors import warn
from ..loaded.scenario import Scenario
from ..model import expr as ex
from ..model.evaluate import Evaluator
from ..model.expr import Expr
from ..model.functions import Value
from ..results.accumulators import Array
from .roots import Equations, bytes_per_row, modes_at, newton

_MOST_STARTS, _FEWEST_STARTS = 96, 12
_BYTES = 2**25  # of the Jacobians of all starts, which also bounds the time
_STEPS = 80
_BEYOND = 1e3  # times the largest count that was seen, up to which starts are spread
_FLOOR = 1e-3  # molecules that count as none


def warn_of_unreached(
    scenario: Scenario, names: tuple[str, ...], least: Array, most: Array, way_out: str
) -> None:
    """If a stable state is outside the range in which any of these names has been seen."""
    size, compiled = scenario.system_size, scenario.compiled
    seen = [high for name, high in zip(names, most, strict=True) if compiled.names.is_count(name)]
    if not _is_searched(scenario):
        return
    with np.errstate(all="ignore"):
        scenario, states, is_stable = _stable_states(scenario, max([*seen, 1.0]) / size)
    values = scenario.values.of | dict(zip(compiled.slopes, states.T, strict=True))

    def leaf(node: Expr) -> Value:
        return (
            0.0 if node is ex.TIME else values[node.value] * (size if node.op == "molecules" else 1)
        )

    evaluate = Evaluator(leaf)
    for name, low, high in zip(names, least, most, strict=True):
        at = np.broadcast_to(evaluate(compiled.names.recorded(name, Regime.JUMPS)), len(states))
        # Noise shifts a mode from its root. What never changes may differ from it by rounding.
        margins = 1 + np.sqrt(np.abs(at)) if compiled.names.is_count(name) else (high - low) / 2
        gaps = np.maximum(low - at, at - high) - margins - 1e-6 * np.abs(at)
        gaps = np.where(is_stable & np.isfinite(at), gaps, 0)
        if gaps.max() > 0:
            warn(
                f"The rate equations have a stable state at {name} = {at[gaps.argmax()]:.5g}, and "
                f"this distribution lies between {low:.5g} and {high:.5g}. {way_out}"
            )
            return


def _is_searched(scenario: Scenario) -> bool:
    """With events, delays or time, the roots do not say where the model comes to rest."""
    compiled, network = scenario.compiled, scenario.compiled.network
    if network.events or network.reaction_count > 2000 or not has_plain_slopes(network):
        return False
    if not compiled.slopes or any(ex.contains(each, "time") for each in compiled.slopes.values()):
        return False
    return _FEWEST_STARTS * bytes_per_row(compiled) <= _BYTES


def _stable_states(scenario: Scenario, largest: float) -> tuple[Scenario, Array, Array]:
    """By start: (the values, a state, whether that is a stable root). Amounts are the model's."""
    count = min(_BYTES // bytes_per_row(scenario.compiled), _MOST_STARTS)
    scenario = scenario.expanded(lambda each: each[np.arange(count) * len(each) // count])
    equations, molecule = Equations(scenario), 1 / scenario.system_size
    own = [np.broadcast_to(scenario.values.of[name], count) for name in equations.names]
    own_start = np.nan_to_num(np.stack(own, axis=1))
    shares = np.random.default_rng(0).random(own_start.shape)
    shares[::2] = (
        shares[::2] + np.linspace(0, 3, len(shares[::2]))[:, None]
    ) / 4  # all high, or low
    top = _BEYOND * max(largest, own_start.max())
    starts = _conserving(equations, 0.1 * molecule * (10 * top / molecule) ** shares, own_start)
    floor = np.full_like(starts, _FLOOR * molecule)
    roots, is_root = newton(equations, _relaxed(equations, starts, floor), floor)
    roots = np.where(is_root[:, None], roots, own_start)
    modes = modes_at(equations, roots, floor)
    is_stable = (modes.real < -1e-9 * np.abs(modes).max(axis=1, keepdims=True, initial=0)).all(
        axis=1
    )
    drift = np.abs((roots - own_start) @ equations.conserved.T).max(axis=1, initial=0)
    is_reachable = drift < 0.1 * molecule + 1e-6 * np.abs(own_start).max(axis=1)
    return scenario, roots, is_root & is_stable & is_reachable & (roots > -molecule).all(axis=1)


def _conserving(equations: Equations, states: Array, like: Array) -> Array:
    """Positive states, scaled until all that is conserved has the totals of those `like`."""
    sums = equations.conserved
    for _ in range(60 if len(sums) else 0):
        curvature = (sums * states[:, None, :]) @ sums.T
        steps = (np.linalg.pinv(curvature, 1e-14) @ ((like - states) @ sums.T)[..., None])[
            ..., 0
        ] @ sums
        states = states * np.exp(
            steps / np.maximum(np.abs(steps).max(axis=1, keepdims=True) / 2, 1)
        )
    return states


def _relaxed(equations: Equations, states: Array, floor: Array) -> Array:
    """Implicit Euler steps that lengthen while they are calm. They make for stable roots."""
    spans, unit = None, np.eye(states.shape[1])
    for _ in range(_STEPS):
        scales = np.abs(states) + 1e3 * floor
        slopes, matrix = np.nan_to_num(equations.slopes(states)), equations.jacobian(states, scales)
        matrix = matrix * scales[:, None, :] / scales[:, :, None]
        spans = 0.1 / (np.abs(matrix).max(axis=(1, 2)) + 1e-100) if spans is None else spans
        system = np.nan_to_num(unit - spans[:, None, None] * matrix, posinf=0, neginf=0)
        wanted = np.nan_to_num(spans[:, None] * slopes / scales, posinf=0, neginf=0)
        steps = (np.linalg.pinv(system, 1e-15) @ wanted[..., None])[..., 0]
        moved = states + steps * scales
        # A step against the slope, or below zero, was too long.
        is_calm = (moved >= -floor).all(axis=1) & (np.abs(steps).max(axis=1) < 3)
        is_calm &= (steps * wanted).sum(axis=1) >= -1e-3 * np.abs(steps * wanted).sum(axis=1)
        states = np.where(is_calm[:, None], np.maximum(moved, 0), states)
        spans = spans * np.where(is_calm, 3.0, 0.2)
    return states
