"""SSA-CR (Slepoy, Thompson and Plimpton, 2008): composition-rejection over exact propensities.

It wins over the direct method on many reactions that are loosely coupled.
"""

from ..core.method import Feature, Method
from ..core.stepping import TrialDriver
from ..families.exact import exact_kernel
from ..selectors import groups

METHOD = Method(
    name="ssa-cr",
    kernel=exact_kernel(__name__, groups.GROUPS),
    driver=TrialDriver,
    allocate=groups.allocate,
    options=groups.GroupOptions,
    supports=Feature.FIRINGS,
)
