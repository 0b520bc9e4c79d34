"""What a user is told when pilots have not mixed."""

import math

import numpy as np

from ...errors import listing, warn
from ...projection.arrays import Array, Mask
from .mixing import Mixing


def warn_of_extinction(mixing: Mixing, solved_means: Array) -> None:
    """If it has taken the long run far from all that runs show. It may not be what was meant."""
    living = mixing.chains.means[:, : len(solved_means)].mean(axis=0)
    if mixing.extinct and not np.allclose(solved_means, living, rtol=0.5, atol=0):
        warn(f"This is the long run, in which {_dying(mixing)}")


def _dying(mixing: Mixing) -> str:
    ways = [f"{' + '.join(each)} == 0" for each in mixing.extinct]
    ways += [f"({stop})"] if (stop := mixing.chains.pilots.options.stop) else []
    return (
        f"{listing(dict.fromkeys(name for each in mixing.extinct for name in each))} can die out, "
        f"though no run had by time {mixing.chains.length:.3g}. For the distribution until then, "
        f'pass stop="{" || ".join(ways)}" (--stop).'
    )


def cause_of(mixing: Mixing, is_doubted: Mask) -> str:
    if mixing.extinct:
        return _dying(mixing)
    chains = mixing.chains
    if chains.next_change < math.inf:
        return (
            f"the model has a change scheduled by time {chains.next_change:.2g}, and runs got to "
            f"{chains.length:.3g}. Give a t_end past that change, or take it out of the model."
        )
    names = dict.fromkeys(name for name, each in zip(chains.names, is_doubted, strict=True) if each)
    if (is_doubted & chains.piles_up).any() and not (is_doubted & ~chains.piles_up).any():
        return f"{listing(names)} can only grow. Leave it out of record, or let it decay."
    what = f"{listing(names)} had not settled"
    if mixing.basin and not chains.unsettled.any():
        what = f"runs from {mixing.basin} had not mixed with those of the start"
    elif mixing.switch and not chains.unsettled.any():
        what = f"runs after the slow switch {mixing.switch!r} had not mixed with the others"
    return (
        f"{what} by time {chains.length:.3g}. Give a much longer t_end, which allows more work; or "
        "use distribution(model, math.inf), which takes larger models than are tried here. For "
        "the distribution until some condition first holds, pass that as stop (--stop). For the "
        "state at a given time, use simulate."
    )
