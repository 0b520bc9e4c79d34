"""Where the transient ends. Arrays are (run, time).

A few moments are followed over time: the mean, the spread, the size of a step, and the product of
a pair. Windows of many widths are compared with all that comes after them. The transient lasts
until the last window that differs, and then for as long as its tail needs to fade.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..accumulators import Array
from .blocks import MANY, Blocks
from .rhythm import MOST_BINS, Rhythm, binned, cycle_means, leak_of, rhythm_of

GROUPS = 20  # of runs, whose scatter is the noise
_BINS = 64  # of time
_SIGNIFICANT, _SIGNIFICANT_OF_FEW = 4.3, 6.0  # errors; hundreds of windows are tried
_LATEST = 0.8  # of the time: a change after this leaves too little to show that it has ended
_FADING = 1.7  # decay times of the transient, which must follow its last visible part
_ROUNDING = 1e-7  # of the largest value


class Settling(NamedTuple):
    first: int | None  # the first sample to keep, or None if the process never settles
    creep: float = 0.0  # what the transient may still add to the mean, in its errors


class _End(NamedTuple):
    """Of one moment's transient, in bins."""

    visible: float
    decay: float
    length: float

    @property
    def is_reached(self) -> bool:
        rest = self.length - self.visible
        return self.visible <= _LATEST * (self.length - 1) and rest >= _FADING * self.decay

    def faded(self, decays: float) -> float:
        return self.visible + min(decays * self.decay, (self.length - self.visible) / 2)


def settling(xs: list[Array], groups: Blocks, *, has_lags: bool, has_mean: bool) -> Settling:
    """For one name or a pair. `has_lags` and `has_mean` say what the measure depends on."""
    length = xs[0].shape[1]
    if length == 1:
        return Settling(0)
    moments, floors = _moments(xs, groups, has_lags)
    moments, width = binned(moments, MOST_BINS)
    ends, has_rhythm = _ends_despite_rhythms(moments, floors)
    mean_creeps = False
    for i in range(len(xs)):
        if not ends[i].is_reached and groups.units >= MANY:
            # Many runs show the last thousandths of a relaxation, which only the mean feels.
            spread = moments[i + len(xs), :, -1].mean() ** 0.5
            floor = min(0.07 * spread, 0.005 * np.abs(moments[i].mean(axis=0)).max())
            ends[i], mean_creeps = _ends(moments[i : i + 1], np.array([floor]))[0], True
    # Steps only show a change of pace, which is often faint, and so seems slow however abrupt.
    for i in range(len(ends) - has_lags * len(xs), len(ends)):
        ends[i] = ends[i]._replace(decay=min(ends[i].decay, (ends[i].length - ends[i].visible) / 2))
    if not all(end.is_reached for end in ends):
        return Settling(None)
    if groups.units >= MANY and not has_rhythm and any(_diffuses(x, groups.units) for x in xs):
        return Settling(None)
    # A gap in the mean enters a variance as its square, which fades twice as fast.
    decays = [3 if has_mean else 1.2] * len(xs) + [2.5] * (len(ends) - len(xs))
    faded = list(map(_End.faded, ends, decays))
    first = min(int(np.ceil(max(faded) * width)), length - 1)
    # A transient that is too faint to see still lasts as long as a run remembers its start.
    if first < length // 4:
        first = max(first, min(max(_memory(x[:, first:]) for x in xs), length // 4))
    if mean_creeps or not ends[0].visible:
        return Settling(first, np.inf if mean_creeps else 0.0)
    return Settling(first, 5 * np.exp((ends[0].visible - first / width) / ends[0].decay))


def _moments(xs: list[Array], groups: Blocks, has_lags: bool) -> tuple[Array, Array]:
    """(means by (moment, group, time), the rounding error of each moment).

    The means of the names come first, and then their spreads. Few runs make one group, and use
    absolute values in place of squares, since one burst would look like a change.
    """
    is_many, late = groups.units >= MANY, 3 * xs[0].shape[1] // 4
    size = np.square if is_many else np.abs
    centres = [x[:, late:].mean() for x in xs]

    def terms(rows: slice) -> Iterator[Array]:
        yield from (gaps := [x[rows] - centre for x, centre in zip(xs, centres, strict=True)])
        yield from map(size, gaps)
        if len(xs) == 2:
            product = gaps[0] * gaps[1]
            yield product if is_many else np.copysign(np.abs(product) ** 0.5, product)
        for each in gaps if has_lags else ():
            steps = np.empty_like(each)
            np.subtract(each[:, 1:], each[:, :-1], out=steps[:, :-1])
            steps[:, -1] = steps[:, -2]
            yield size(steps, out=steps)

    sizes = groups.sizes if is_many else np.array([len(xs[0])])
    means = np.empty(((2 + has_lags) * len(xs) + len(xs) - 1, len(sizes), xs[0].shape[1]))
    if is_many and len(xs[0]) > 4 * GROUPS:  # a group at a time stays in the cache
        for g, rows in enumerate(groups.rows):
            for i, term in enumerate(terms(rows)):
                means[i, g] = np.full(sizes[g], 1 / sizes[g]) @ term
    else:
        shares = np.repeat(np.diag(1 / sizes), sizes, axis=1)
        for i, term in enumerate(terms(slice(None))):
            means[i] = term if len(sizes) == len(term) else shares @ term
    return means, _ROUNDING * np.abs(means[:, 0]).max(axis=1) + 1e-300


def _ends(moments: Array, floors: Array) -> list[_End]:
    length = moments.shape[2]
    coarse, width = binned(moments, _BINS if length > 2 * _BINS else length)
    widths, scores = _scores(coarse, floors)
    ends = []
    for own, best in zip(scores, scores.max(axis=1), strict=True):
        if not (visible := _after_last(best > 1)):
            ends.append(_End(0, 0, length))
            continue
        # The time of its last fall by a factor e, or else the width that shows it best.
        fall: float = visible - _after_last((best[:visible] > np.e) | (best[:visible] < 0.6))
        if fall == visible > 2:  # it has fallen by less since the start
            fall /= max(np.log(best[:visible].max()), 0.4)
        decay = max(fall, widths[own[:, visible - 1].argmax()] / 2)
        ends.append(_End(visible * width, decay * width, length))
    return ends


def _after_last(flags: np.ndarray) -> int:
    return len(flags) - int(flags[::-1].argmax()) if flags.any() else 0


def _scores(moments: Array, floors: Array) -> tuple[Array, Array]:
    """(widths, by (moment, width, start): a window's gap from the rest, over what noise allows)."""
    count, length = moments.shape[1:]
    widths = 2 ** np.arange(max(length // 2, 1).bit_length())[:, None]
    starts = np.arange(length)
    is_valid = starts + widths + (widths + 1) // 2 <= length
    stops = np.minimum(starts + widths, length - 1)
    rests = moments[..., ::-1].cumsum(axis=2)[..., ::-1]
    after = rests[..., stops]
    windows = (rests[..., None, :] - after) / widths
    gaps = windows - after / (length - stops)
    if count > 1:
        # The usual scatter covers a window that happens to lack rare bursts, and its own one
        # that happens to have some.
        own = gaps.var(axis=1) / (count - 1)
        usual = _mean_where(own, is_valid & (starts + widths >= length // 2))
        variance, allowed = np.maximum(own, usual), _SIGNIFICANT * (1 + 2 / count)
    else:
        # The scatter of late windows. Wide ones are too few, so theirs is scaled from narrower.
        def scatter(since: int) -> Array:
            is_late = (starts >= since) & (starts + widths < length)
            return _mean_where((windows[:, 0] - _mean_where(windows[:, 0], is_late)) ** 2, is_late)

        late = np.minimum(scatter(length // 2), 6 * scatter(3 * length // 4))
        known = np.minimum(np.arange(len(widths)), max(length // 12, 1).bit_length() - 1)
        variance = late[:, known] * widths[known] * (1 / widths + 1 / (length - stops))
        allowed = _SIGNIFICANT_OF_FEW
    noise = np.sqrt(variance) + floors[:, None, None]
    return widths[:, 0], np.abs(gaps.sum(axis=1)) / count * is_valid / (allowed * noise)


def _mean_where(values: Array, mask: np.ndarray) -> Array:
    return (values * mask).sum(axis=-1, keepdims=True) / np.maximum(mask.sum(axis=-1), 1)[:, None]


def _late_rhythm(series: Array) -> Rhythm | None:
    """A large transient hides a rhythm, so ever later parts are tried."""
    parts = (series[int(share * len(series)) :] for share in (0.05, 0.25, 0.5, 0.75))
    return next(filter(None, map(rhythm_of, parts)), None)


def _ends_despite_rhythms(moments: Array, floors: Array) -> tuple[list[_End], bool]:
    """(the ends, whether any is that of the means over one period of a rhythm that runs share)."""
    is_many = moments.shape[1] > 1
    rhythm = None if is_many else rhythm_of(moments[0, 0, moments.shape[2] // 3 :])
    if rhythm and rhythm.regularity > 0.97:  # its swings would pass for noise, and hide a transient
        ends = _ends_of_cycles(moments, floors, rhythm.period)
        # A few noisy cycles say too little of their own scatter to prove a long one.
        if rhythm.regularity > 0.998 or all(end.faded(2.5) < end.length / 2 for end in ends):
            return ends, True
    ends, has_rhythm = _ends(moments, floors), False
    late = [
        i
        for i, end in enumerate(ends)
        if not end.is_reached or (is_many and end.faded(2) > end.length / 8)
    ]
    for _ in range(3):  # there may be several drives
        series = (moments[i].mean(axis=0) for i in dict.fromkeys([0, *late]))  # the mean first
        if not late or not (rhythm := next(filter(None, map(_late_rhythm, series)), None)):
            break
        cyclic = _ends_of_cycles(moments[late], floors[late], rhythm.period)
        for i, end in zip(late, cyclic, strict=True):
            if end.is_reached and not (ends[i].is_reached and ends[i].faded(2) <= end.faded(2)):
                ends[i], has_rhythm = end, True
        if late := [i for i in late if ends[i].faded(2) > ends[i].length / 2]:
            floors = floors + leak_of(moments.mean(axis=1), rhythm.period)
            moments = cycle_means(moments, rhythm.period)
    return ends, has_rhythm


def _ends_of_cycles(moments: Array, floors: Array, period: float) -> list[_End]:
    stride = max(min(int(period / 4), moments.shape[2] // _BINS), 1)
    floors = floors + leak_of(moments[..., -int(2 * period) :].mean(axis=1), period)
    found = []
    for end in _ends(cycle_means(moments, period, stride), floors):
        visible, decay, length = (stride * each for each in end)
        if visible and end.is_reached:  # the last period that differs reaches beyond its start
            visible, length = visible + period / 2, length + period
        found.append(_End(visible, decay, length))
    return found


def _thinned(x: Array, runs: int, samples: int) -> tuple[Array, int]:
    stride = -(-x.shape[1] // samples)
    return x[:: -(-len(x) // runs), ::stride], stride


def _variogram(x: Array, lag: int) -> float:
    steps = (x[:, lag:] - x[:, :-lag]).ravel()
    return float(steps @ steps) / len(steps)


def _memory(x: Array) -> int:
    """The lag, in samples, at which a run has all but forgotten where it was."""
    x, stride = _thinned(x, 64, 128)
    lags = 2 ** np.arange(max(x.shape[1] // 2, 1).bit_length())
    spreads = np.array([_variogram(x, lag) for lag in lags])
    return stride * int(lags[(spreads >= 0.85 * spreads[len(lags) // 2 :].mean()).argmax()])


def _diffuses(x: Array, units: int) -> bool:
    """Whether runs that began close together are still moving apart, as random walks do.

    A few dozen runs hardly show their variance grow. But a random walk's squared displacement is
    four times as large over four times the lag, and that of a settled process is the same.
    """
    x = _thinned(x, 400, 64)[0]
    if (eighth := x.shape[1] // 8) < 1:
        return False
    x = x - x.mean(axis=0)
    if (
        not np.square(x[:, : (eighth + 1) // 2]).mean()
        < 0.6 * np.square(x[:, -2 * eighth :]).mean()
    ):
        return False
    late, least = x[:, 2 * eighth :], min(4 * np.exp(-3.3 / units**0.5), 2.2)
    return _variogram(late, 4 * eighth) > least * _variogram(late, eighth) or _seldom_switch(late)


def _seldom_switch(x: Array) -> bool:
    """Whether most runs keep to levels of their own, and a few jump by as much as those differ."""
    before, after = (each.mean(axis=1) for each in np.array_split(x, 2, axis=1))
    moves, spread = np.abs(after - before), after.std()
    return bool(np.median(moves) < spread / 5 and np.mean(moves > spread) > 0.03)
