"""What the differences between coupled runs say of a derivative, and of its error."""

from typing import NamedTuple, Self

import numpy as np

from .accumulators import Array, Moments

_SIGNIFICANT = 4  # standard errors
_HARMLESS = 1e-3  # of a derivative: a bias for which no step is shortened
_CAUTION = 1.5  # on a bias
_FEW = 30  # pairs that differ, whose spread may miss some


class Differences(NamedTuple):
    """Each is (parameter, time, name)."""

    derivative: Array
    error: Array  # by sampling and by bias
    excess: Array  # of a sure bias over the sampling error; 0 if there is none
    changed: Array  # the number of pairs that differ

    @classmethod
    def of(cls, estimates: Moments, width: Array, time: Array) -> Self:
        """The estimates are in six blocks, each with a row for each parameter.

        Those are a pair's gap; the derivative, its bias and its kink; whether there is a gap; and
        the size of that. A checkpoint of release 0.2.0 has only the first.
        """
        means, errors = (
            each.reshape(-1, len(width), *each.shape[1:])
            for each in (estimates.mean, estimates.standard_error)
        )
        if len(means) == 1:
            return cls(means[0] / width, errors[0] / width, 0 * means[0], 0 * means[0])
        (_, derivative, bias, kink, share, size), runs = means, estimates.weight
        _, sem, bias_noise, kink_noise, *_ = errors
        kink = np.abs(kink) * (np.abs(kink) > _SIGNIFICANT * kink_noise)
        is_sure = np.abs(bias) > _SIGNIFICANT * bias_noise
        # It counts even if it is subtracted: five values cannot tell every kink from a bend.
        bias = _CAUTION * np.abs(bias)
        with np.errstate(all="ignore"):
            harmless = np.maximum(sem, _HARMLESS * np.abs(derivative))
            excess = np.maximum(kink, bias * is_sure) / harmless
            # While few pairs differ, one more might have: by a usual gap, or else by the least.
            usual = np.where(share > 0, size / share, np.inf)
            least = np.nan_to_num(usual.min(axis=(0, 1)), posinf=1.0)
        is_few = (share * runs < min(_FEW, runs / 2)) & ((time[:, None] > 0) | (share > 0))
        one_more = np.where(share > 0, usual, least) * is_few / (runs * width)
        error = np.linalg.norm([sem, bias, kink, one_more], axis=0)
        return cls(derivative, error, np.where(excess > 1, excess, 0), share * runs)

    def shortening(self) -> Array:
        """By parameter: the factor on its step. A bias goes as its square, and noise as 1/√."""
        worst = self.excess.max(axis=(1, 2))
        return np.where(worst > 0, np.clip((2 * np.maximum(worst, 1)) ** -0.4, 1 / 8, 1 / 2), 1.0)
