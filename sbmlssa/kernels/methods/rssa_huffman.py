"""RSSA with a Huffman-shaped tree, which is shallower where bounds are very uneven."""

from ..families.rejection import rejection_method
from ..selectors.huffman import HUFFMAN

SELECTOR = HUFFMAN
ENTRIES = {"advance": rejection_method(SELECTOR)}
