"""The rate equations: the limit of many molecules, with no noise."""

import threading

from ...analysis.values.roles import Regime
from ...native.loader import Kernel
from ..core.method import Feature, Method, Staffing
from ..rate_equations import entries
from ..rate_equations.integrator import Integrator, Tolerances

METHOD = Method(
    name="ode",
    regime=Regime.RATE_EQUATIONS,
    kernel=Kernel(__name__, entries.ENTRIES, entries.Fluxes),
    driver=Integrator,
    allocate=entries.allocate,
    options=Tolerances,
    supports=Feature.NONE,
    staffing=lambda options, runs, workers: Staffing(members=1, threads=1),
    corrections=lambda process, start, t_end: {"ode-draws"} if process.has_draws else set(),
    exclusive=threading.RLock(),  # older versions of scipy's LSODA keep global state
)
