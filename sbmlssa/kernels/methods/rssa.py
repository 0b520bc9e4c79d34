"""RSSA with linear search (Thanh, Priami and Zunino), for networks of a few dozen reactions."""

from dataclasses import dataclass

from ...analysis.process.process import Process
from ..core.method import Demands, Feature, Method, MethodOptions, Workload
from ..core.stepping import TrialDriver
from ..families.rejection import rejection_kernel
from ..selectors.linear import LINEAR
from ..selectors.search import Search, over_channels
from . import av_rssa

_PAYS_FROM = 100.5  # reactions, against the direct method


@dataclass(frozen=True, kw_only=True)
class Options(MethodOptions):
    local: bool = False  # with a uniform δ too, renew only the interval that was left


def _allocate(workload: Workload[Options]) -> Search:
    search = over_channels(workload)
    search.whole_box = not workload.options.local
    return search


def _cost(process: Process, demands: Demands) -> float | None:
    return _PAYS_FROM if Feature.MIRRORING in demands.features else None


METHOD = Method(
    name="rssa",
    kernel=rejection_kernel(__name__, LINEAR),
    driver=TrialDriver,
    allocate=_allocate,
    options=Options,
    supports=Feature.FIRINGS | Feature.INTERVALS | Feature.MIRRORING,
    cost=_cost,
    mirrored=av_rssa.METHOD,
)
