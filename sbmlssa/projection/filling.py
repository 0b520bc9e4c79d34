"""Opening every state of a box that can be reached, however little probability it has."""

import numpy as np

from .arrays import Array, Mask
from .chain import Chain

_AT_ONCE = 2**21  # rates


def fill_box(chain: Chain, low: Array, high: Array) -> None:
    """From the fringe, each jump is repeated up to the box's edge, which takes few rounds."""

    def is_inside(states: Array) -> Mask:
        return np.asarray(((states >= low) & (states <= high)).all(axis=-1))

    frame = chain.frame
    plain = [k for k, jump in enumerate(frame.jumps) if jump.any() and k not in frame.scripts]
    while len(seeds := (fringe := chain.fringe.openable)[is_inside(chain.states[fringe])]):
        chain.open(seeds)
        for k in plain:
            jump, tips = frame.jumps[k], chain.states[seeds]
            tips = tips[is_open(chain, tips - jump) & ~is_open(chain, tips + jump)]
            if not len(tips):
                continue
            length = ((high - low)[jump != 0] / np.abs(jump[jump != 0])).min()
            length = min(length, _AT_ONCE // len(tips) // len(frame.channels))
            path = tips[:, None] + np.arange(int(length) + 1)[:, None] * jump
            flat = path.reshape(-1, len(jump))
            goes_on = chain.rate_of.probed(flat, chain.x)[:, k].reshape(len(tips), -1) > 0
            if frame.reactive:
                goes_on &= np.roll(chain.rules.is_quiet(flat, chain.x).reshape(len(tips), -1), -1)
            is_on = np.logical_and.accumulate(goes_on[:, :-1] & is_inside(path[:, 1:]), axis=1)
            chain.open(chain.number(path[:, 1:][is_on]))
        chain.on_growth()


def is_open(chain: Chain, states: Array) -> Mask:
    numbers = chain.table.find(states)
    return np.asarray((numbers >= 0) & (chain.rows[numbers] >= 0))
