"""All that follows from the one tolerance, and what leaps and exact firings cost.

Costs are nominal nanoseconds. They follow from the model alone, so every machine chooses alike.
"""

from dataclasses import dataclass

from ...analysis.process.process import Flag, Process
from ...codegen.lanes import law_operations
from ...errors import OptionError
from ...model import expr as ex
from ...native.structs import Struct
from ..core.method import OPERATIONS_PER_NANOSECOND, MethodOptions
from ..solver.system import System

_USUAL = 0.01
_ITERATING = 12  # how many times the work of one direct solution


@dataclass(frozen=True, kw_only=True)
class Tolerance(MethodOptions):
    tolerance: float = _USUAL

    def __post_init__(self) -> None:
        if not 1e-4 <= self.tolerance <= 0.1:
            raise OptionError(f"tolerance must lie between 1e-4 and 0.1, not {self.tolerance}.")


class Tuning(Struct):
    tolerance: float
    plenty: float  # molecules, from which a species is plentiful
    busy: float  # how many of a rare species must come and go in a span, for it to be averaged
    tame: float  # the relative variance that one leap may give a count, for good
    spans: float  # how many of those a run has
    leap_cost: float
    firing_cost: float  # of an exact firing within a leap
    exact_cost: float  # of one by the exact method


def _attending(process: Process) -> float:
    """What the exact method spends besides on an average channel: flows, triggers, the past."""
    if not len(process):
        return 0.0
    flows = len(ex.walk(rate for _, rate in process.flows))
    kinds = Flag.STEERS, Flag.WATCHED, Flag.REMEMBERED
    steering, watched, remembered = ((process.channels.flags & f > 0).mean() for f in kinds)
    return float(
        steering * (600 + 20 * flows + 30 * len(process.laws)) + watched * 40 + remembered * 80
    )


def tuning_for(process: Process, system: System, tolerance: float, exact_cost: float) -> Tuning:
    strictness = _USUAL / tolerance
    entries, operations = len(system.column.array), law_operations(process)
    algebra = 10 * entries + 2 * system.operations + 3 * system.link_count
    algebra *= 1 if system.is_complete else _ITERATING
    leap_cost = 300 + 70 * (system.term_count + system.size) + 3 * operations + algebra
    readers = system.partial_count / system.size
    return Tuning(
        tolerance=tolerance,
        plenty=50 * strictness,
        busy=30 * strictness,
        tame=2.25 * tolerance,
        spans=300 * strictness,
        leap_cost=leap_cost,
        firing_cost=40 + min(readers, 20) * (15 + operations / system.term_count),
        exact_cost=exact_cost / OPERATIONS_PER_NANOSECOND + _attending(process),
    )
