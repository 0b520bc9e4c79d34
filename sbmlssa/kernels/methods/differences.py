"""Rejection-based finite differences: a nominal run and its perturbed copies.

They share each trial's time, candidate and acceptance number, and each tests its own propensity.
So each is exact, and they mostly jump together.
"""

from ..families.coupled import lockstep_method
from ..selectors.tree import TREE

SELECTOR = TREE
ENTRIES = {"advance": lockstep_method(SELECTOR, one_clock=True)}
