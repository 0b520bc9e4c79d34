"""AV-RSSA (Thanh, 2018): two runs on mirrored numbers, inside one box."""

from ..core.method import Feature, Method, MethodOptions
from ..core.stepping import TrialDriver
from ..families.coupled import lockstep_kernel
from ..selectors.linear import LINEAR
from ..selectors.search import over_channels

METHOD = Method(
    name="av-rssa",
    kernel=lockstep_kernel(__name__, LINEAR, one_clock=False),
    driver=TrialDriver,
    allocate=over_channels,
    options=MethodOptions,
    supports=Feature.FIRINGS | Feature.INTERVALS | Feature.MIRRORING,
    batch=lambda options: 2,
    selectable=False,
)
