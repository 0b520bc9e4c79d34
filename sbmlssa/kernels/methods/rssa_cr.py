"""RSSA-CR: composition-rejection over upper bounds, for large networks."""

from ..families.rejection import rejection_method
from ..selectors.groups import GROUPS

SELECTOR = GROUPS
ENTRIES = {"advance": rejection_method(SELECTOR)}
