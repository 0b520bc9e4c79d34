"""RSSA-CR (Thanh, Zunino and Priami, 2017): composition-rejection over upper bounds.

It suits large networks.
"""

from ..core.method import Feature, Method
from ..core.stepping import TrialDriver
from ..families.rejection import rejection_kernel
from ..selectors import groups

METHOD = Method(
    name="rssa-cr",
    kernel=rejection_kernel(__name__, groups.GROUPS),
    driver=TrialDriver,
    allocate=groups.allocate,
    options=groups.GroupOptions,
    supports=Feature.FIRINGS | Feature.INTERVALS,
)
