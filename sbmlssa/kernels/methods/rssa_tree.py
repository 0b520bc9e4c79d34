"""RSSA with a complete binary tree (RSSA-Binary; Thanh, Zunino and Priami, 2015)."""

from ..core.method import Feature, Method, MethodOptions
from ..core.stepping import TrialDriver
from ..families.rejection import rejection_kernel
from ..selectors import tree

METHOD = Method(
    name="rssa-tree",
    kernel=rejection_kernel(__name__, tree.TREE),
    driver=TrialDriver,
    allocate=tree.allocate,
    options=MethodOptions,
    supports=Feature.FIRINGS | Feature.INTERVALS,
)
