"""Gillespie's direct method, with a dependency graph: the reference for all the others.

With mirrored streams it is AV-SSA (Thanh, 2018).
"""

from ..families.exact import exact_method
from ..selectors.linear import LINEAR

SELECTOR = LINEAR
ENTRIES = {"advance": exact_method(SELECTOR)}
