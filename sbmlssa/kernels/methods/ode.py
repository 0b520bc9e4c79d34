"""The rate equations: the limit of many molecules, with no noise."""

from ...analysis.values.roles import Regime
from ...native.loader import Kernel
from ..core.method import Feature, Method
from ..core.stepping import NativeDriver
from ..rate_equations.integration import Integration, Tolerances, allocate, drive

METHOD = Method(
    name="ode",
    regime=Regime.RATE_EQUATIONS,
    kernel=Kernel(__name__, {"drive": drive}, Integration),
    driver=NativeDriver,
    allocate=allocate,
    options=Tolerances,
    supports=Feature.NONE,
    corrections=lambda process, start, t_end: {"ode-draws"} if process.has_draws else set(),
)
