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
from ..projection.arrays import Array, Mask
from .roots import Equations, bytes_per_row, modes_at

_MOST_STARTS, _FEWEST_STARTS = 64, 8
_BYTES = 2**24  # of the Jacobians of all starts, which also bounds the time
_STEPS = 80
_LONGEST = 1e9  # step, in units of the fastest time scale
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


def _stable_states(scenario: Scenario, largest: float) -> tuple[Scenario, Array, Mask]:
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
    roots, is_root = _relaxed(equations, starts, molecule)
    roots = np.where(is_root[:, None], roots, own_start)
    modes = modes_at(equations, roots, floor)
    is_stable = (modes.real < -1e-9 * np.abs(modes).max(axis=1, keepdims=True, initial=0)).all(
        axis=1
    )
    drift = np.abs((roots - own_start) @ equations.conserved.T).max(axis=1, initial=0)
    is_reachable = drift < 0.1 * molecule + 1e-6 * np.abs(own_start).max(axis=1)
    return scenario, roots, is_root & is_stable & is_reachable & (roots > -molecule).all(axis=1)


def _solved(matrices: Array, wanted: Array) -> Array:
    """By row. It is NaN for all if any is singular, which rounding all but rules out."""
    try:
        return np.asarray(np.linalg.solve(matrices, wanted[..., None])[..., 0])
    except np.linalg.LinAlgError:
        return wanted * np.nan


def _conserving(equations: Equations, states: Array, like: Array) -> Array:
    """Positive states, scaled until all that is conserved has the totals of those `like`."""
    sums = equations.conserved
    for _ in range(_STEPS if len(sums) else 0):
        curvature = (sums * states[:, None, :]) @ sums.T
        curvature += 1e-14 * states.max(axis=1)[:, None, None] * np.eye(len(sums))
        steps = np.nan_to_num(_solved(curvature, (like - states) @ sums.T) @ sums)
        longest = np.abs(steps).max(axis=1, keepdims=True)
        states = states * np.exp(steps / np.maximum(longest / 2, 1))
        if longest.max() < 1e-9:
            break
    return states


def _relaxed(equations: Equations, states: Array, molecule: float) -> tuple[Array, Mask]:
    """(the states, which have come to rest), by implicit steps that lengthen while they are calm.

    Unlike Newton's, such steps make for the stable root in whose basin they start.
    """
    lengths, unit = np.full(len(states), 0.1), np.eye(states.shape[1])  # in the fastest time scale
    for _ in range(_STEPS):
        scales = np.abs(states) + molecule
        matrix = equations.jacobian(states, scales) * scales[:, None, :] / scales[:, :, None]
        spans = lengths / (np.abs(matrix).max(axis=(1, 2)) + 1e-100)
        wanted = spans[:, None] * equations.slopes(states) / scales
        steps = _solved(unit - spans[:, None, None] * matrix, wanted)
        moved, longest = states + steps * scales, np.abs(steps).max(axis=1)
        is_calm = (moved >= -_FLOOR * molecule).all(axis=1) & (longest < 3)
        # Where a mode grows, a step that is too long for it goes against the slope.
        is_calm &= np.linalg.slogdet(np.nan_to_num(unit - spans[:, None, None] * matrix))[0] > 0
        is_resting = is_calm & (lengths == _LONGEST) & (longest < 1e-4)
        states = np.where(is_calm[:, None], np.maximum(moved, 0), states)
        lengths = np.minimum(lengths * np.where(is_calm, 3.0, 0.25), _LONGEST)
        if is_resting.all():
            break
    return states, is_resting
