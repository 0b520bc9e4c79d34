"""RSSA with a complete binary tree (RSSA-Binary; Thanh, Zunino and Priami, 2015)."""

from ..families.rejection import rejection_method
from ..selectors.tree import TREE

SELECTOR = TREE
ENTRIES = {"advance": rejection_method(SELECTOR)}
