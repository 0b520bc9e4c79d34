"""SRSSA (Thanh, Zunino and Priami, 2015): a batch of independent runs shares one set of bounds.

It wins over RSSA where the runs stay close together, so that the shared box is seldom left.
"""

from ..core.steps import proceeds
from ..core.structs import RUNNING, Run
from ..families.coupled import coupling, is_blocked
from ..selectors.linear import LINEAR

SELECTOR = LINEAR
_settle, _trial, _release = coupling(SELECTOR)


def advance(s: Run) -> float:
    """Each run goes on until it leaves the box. The box grows only once all have stopped."""
    while True:
        for i in range(s.members):
            member = s[i]
            if member.status != RUNNING:
                continue
            while proceeds(member) and not is_blocked(member):
                _trial(s, member)
                if member.waiting and member.absent >= 0:  # to wait would leave it far behind
                    _release(s, member)
                    member.waiting = False
            if not proceeds(member):
                return 0.0
        _settle(s)
        for i in range(s.members):
            if s[i].attention:
                return 0.0


ENTRIES = {"advance": advance}
