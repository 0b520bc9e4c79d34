"""Rejection-based finite differences (Thanh, Zunino and Priami, 2018): a run and perturbed copies.

They share each trial's time, candidate and acceptance number, and each tests its own propensity.
So each is exact, and they mostly jump together.
"""

from dataclasses import dataclass

from ..core.method import Feature, Method, MethodOptions
from ..core.stepping import TrialDriver
from ..families.coupled import lockstep_kernel
from ..selectors import tree


@dataclass(frozen=True, kw_only=True)
class Options(MethodOptions):
    copies: int = 1  # with the nominal run


METHOD = Method(
    name="differences",
    kernel=lockstep_kernel(__name__, tree.TREE, one_clock=True),
    driver=TrialDriver,
    allocate=tree.allocate,
    options=Options,
    supports=Feature.FIRINGS | Feature.INTERVALS,
    batch=lambda options: options.copies,
    selectable=False,
)
