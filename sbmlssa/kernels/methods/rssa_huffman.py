"""RSSA with a Huffman-shaped tree, which is shallower where bounds are very uneven."""

from ..core.method import Feature, Method, MethodOptions
from ..core.stepping import TrialDriver
from ..families.rejection import rejection_kernel
from ..selectors import huffman

METHOD = Method(
    name="rssa-huffman",
    kernel=rejection_kernel(__name__, huffman.HUFFMAN),
    driver=TrialDriver,
    allocate=huffman.allocate,
    options=MethodOptions,
    supports=Feature.FIRINGS | Feature.INTERVALS,
)
