"""The sorting direct method (McCollum et al., 2006).

Each firing moves its reaction one place forward in the search. It wins over the direct method
where a few reactions do most of the firing.
"""

from ..core.method import Feature, Method, MethodOptions
from ..core.stepping import TrialDriver
from ..families.exact import exact_kernel
from ..selectors import ordered

METHOD = Method(
    name="sorting-direct",
    kernel=exact_kernel(__name__, ordered.SELF_SORTING),
    driver=TrialDriver,
    allocate=ordered.allocate,
    options=MethodOptions,
    supports=Feature.FIRINGS,
)
