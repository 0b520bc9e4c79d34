"""The sorting direct method: each firing moves its reaction one place forward in the search.

It wins over the direct method where a few reactions do most of the firing.
"""

from ..families.exact import exact_method
from ..selectors.ordered import SELF_SORTING

SELECTOR = SELF_SORTING
ENTRIES = {"advance": exact_method(SELECTOR)}
