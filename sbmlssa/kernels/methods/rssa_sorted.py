"""RSSA with linear search by decreasing bound, for where a few reactions dominate."""

from ..core.method import Feature, Method, MethodOptions
from ..core.stepping import TrialDriver
from ..families.rejection import rejection_kernel
from ..selectors import ordered

METHOD = Method(
    name="rssa-sorted",
    kernel=rejection_kernel(__name__, ordered.SORTED),
    driver=TrialDriver,
    allocate=ordered.allocate,
    options=MethodOptions,
    supports=Feature.FIRINGS | Feature.INTERVALS,
)
