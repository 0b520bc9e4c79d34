"""RSSA with an alias table (RSSA-Lookup; Thanh, Zunino and Priami, 2015).

It wins only where counts are so large that bounds hardly ever change.
"""

from ..families.rejection import rejection_method
from ..selectors.alias import ALIAS

SELECTOR = ALIAS
ENTRIES = {"advance": rejection_method(SELECTOR)}
