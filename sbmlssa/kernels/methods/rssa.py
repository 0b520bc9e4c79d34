"""RSSA with linear search (Thanh, Priami and Zunino), for networks of a few dozen reactions."""

from ..families.rejection import rejection_method
from ..selectors.linear import LINEAR

SELECTOR = LINEAR
ENTRIES = {"advance": rejection_method(SELECTOR)}
