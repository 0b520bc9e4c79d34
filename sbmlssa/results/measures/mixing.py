"""Whether few runs are long enough to give an error. Arrays are (run, time), after the burn-in."""

import numpy as np

from ..accumulators import Array
from .blocks import MANY, Blocks
from .rhythm import cycle_means, leak_of, rhythm_of

_BINS, _FEWEST_BINS = 80, 32  # over all runs, and in one
_MOST_ALIKE = 0.6  # the correlation of neighbouring bins that are a correlation time long
_FEWEST_SAMPLES = 20  # that are independent
_FEWEST_UNLIKE = 4  # runs
_STEP, _SLOPE = 5.5, 4.2  # errors, from which a change of level is real

_TOO_SHORT = (
    "The runs are too short against their correlation time, or never settle. Simulate for longer, "
    f"or at least {MANY} runs."
)
_UNLIKE = (
    "The runs differ by more than each varies, and are too few to give an error. Simulate at "
    f"least {MANY}, or measure each alone."
)


def is_constant(x: Array) -> bool:
    """Exactly for counts, and otherwise to within an integrator's error."""
    low, high = x.min(), x.max()
    return bool(high - low <= 1e-7 * abs(high) * bool(low % 1 or high % 1))


def independent_blocks(xs: list[Array], groups: Blocks) -> Blocks | str:
    """Blocks that are all but independent, or the reason why there are none."""
    if groups.units >= MANY:
        return groups
    if groups.units * xs[0].shape[1] < _FEWEST_SAMPLES:
        return "There are too few samples after the burn-in. Simulate more runs or more points."
    allowed = [_most_blocks(x, groups) for x in xs if not is_constant(x)]
    reasons = [each for each in allowed if isinstance(each, str)]
    return (
        reasons[0] if reasons else groups.cut(xs[0].shape[1], min(map(int, [*allowed, 2 * MANY])))
    )


def _most_blocks(x: Array, groups: Blocks) -> int | str:
    from scipy.special import fdtri

    count = min(max(_BINS // groups.units, _FEWEST_BINS), x.shape[1])
    if count < 4:
        return _TOO_SHORT
    fewest = _FEWEST_SAMPLES + 10 * (groups.units > 1)  # each run has its own mean taken out
    rhythm = rhythm_of(x[0])
    if rhythm and rhythm.regularity > (0.6 if x.shape[1] > 9 * rhythm.period else 0.93):
        # Its swings would make the bins of a few cycles alike, and hide slow changes in many.
        leak, x = leak_of(x[0], rhythm.period), cycle_means(x, rhythm.period)
        count, fewest = min(count, int(x.shape[1] / rhythm.period)), 0
        if count < 8 or x.std() < 2 * leak:
            return MANY
    edges = np.arange(count + 1) * x.shape[1] // count
    bins = np.add.reduceat(x, edges[:-1], axis=1) / (edges[1:] - edges[:-1])
    bins = groups.by_group(bins) / groups.sizes[:, None]
    gaps = bins - (levels := bins.sum(axis=1, keepdims=True) / count)
    likeness = _likeness(gaps)
    if likeness > _MOST_ALIKE or gaps.size / _redundancy(likeness) < fewest or _shifts(gaps):
        return _TOO_SHORT
    if groups.units > 1:
        expected = np.vdot(gaps, gaps) / gaps.size / count * _redundancy(likeness)
        if levels.var(ddof=1) > expected * fdtri(groups.units - 1, 10 * groups.units, 0.998):
            return _UNLIKE if groups.units < _FEWEST_UNLIKE else groups.units
    return 2 * MANY if likeness < _MOST_ALIKE / 2 and fewest else MANY


def _likeness(gaps: Array) -> float:
    """The correlation of neighbouring bins, with what subtracting their mean took from it."""
    found = np.vdot(gaps[:, 1:], gaps[:, :-1]) / (np.vdot(gaps, gaps) + 1e-300)
    return float(min(found + (1 + 3 * found) / gaps.shape[1], 0.99))


def _redundancy(likeness: float) -> float:
    """How many bins count as one."""
    return max((1 + likeness) / (1 - likeness), 1)


def _shifts(gaps: Array) -> bool:
    """Whether the level changes, as by a late dose or a slow drift under quick noise."""
    count, mean = gaps.shape[1], gaps.mean(axis=0)
    before, ramp = np.arange(1, count), np.arange(count) - (count - 1) / 2
    gains = mean.cumsum()[:-1] ** 2 / (before * (count - before))
    at = 2 + int(gains[1:-1].argmax())  # where a step explains the most
    for shape, errors in (((np.arange(count) < at) - at / count, _STEP), (ramp, _SLOPE)):
        fitted = shape * (shape @ mean) / (shape @ shape)
        rest = gaps - fitted
        noise = np.vdot(rest, rest) / rest.size / len(gaps) * _redundancy(_likeness(rest))
        if fitted @ fitted > errors**2 * noise:
            return True
    return False
