"""RSSA with an alias table (RSSA-Lookup; Thanh, Zunino and Priami, 2015).

It wins only where counts are so large that bounds hardly ever change.
"""

from ..core.method import Feature, Method, MethodOptions
from ..core.stepping import TrialDriver
from ..families.rejection import rejection_kernel
from ..selectors import alias

METHOD = Method(
    name="rssa-alias",
    kernel=rejection_kernel(__name__, alias.ALIAS),
    driver=TrialDriver,
    allocate=alias.allocate,
    options=MethodOptions,
    supports=Feature.FIRINGS | Feature.INTERVALS,
)
