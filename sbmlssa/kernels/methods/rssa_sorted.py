"""RSSA with linear search by decreasing bound, for where a few reactions dominate."""

from ..families.rejection import rejection_method
from ..selectors.ordered import SORTED

SELECTOR = SORTED
ENTRIES = {"advance": rejection_method(SELECTOR)}
