"""SSA-CR: composition-rejection over exact propensities.

It wins over the direct method on many reactions that are loosely coupled.
"""

from ..families.exact import exact_method
from ..selectors.groups import GROUPS

SELECTOR = GROUPS
ENTRIES = {"advance": exact_method(SELECTOR)}
