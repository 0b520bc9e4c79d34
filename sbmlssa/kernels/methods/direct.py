"""The direct method (Gillespie, 1977), with a dependency graph: the reference for all others.

With mirrored streams it is AV-SSA (Thanh, 2018).
"""

from ...analysis.process.process import Process
from ..core.method import Demands, Feature, Method, MethodOptions
from ..core.stepping import TrialDriver
from ..families.exact import exact_kernel
from ..selectors.linear import LINEAR
from ..selectors.search import over_channels


def _cost(process: Process, demands: Demands) -> float | None:
    """Only antithetic pairs are worth its search, which grows with the model."""
    return len(process) if Feature.MIRRORING in demands.features else None


METHOD = Method(
    name="direct",
    kernel=exact_kernel(__name__, LINEAR),
    driver=TrialDriver,
    allocate=over_channels,
    options=MethodOptions,
    supports=Feature.FIRINGS | Feature.MIRRORING,
    cost=_cost,
)
