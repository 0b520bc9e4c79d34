"""Adding runs until a mean is known well enough."""

import dataclasses
import functools
import math
from collections.abc import Mapping

import numpy as np

from .. import arguments
from ..analysis.process.layout import TIME
from ..analysis.values.roles import Role
from ..arithmetic import round_up
from ..engine.ensemble import Ensemble
from ..engine.keeping import Kept, as_result, keep_runs
from ..engine.options import Options
from ..engine.scheduler import carrying_partial
from ..errors import OptionError, warn
from ..loaded.scenario import Scenario
from ..model import expr as ex
from ..results.accumulators import Array, Moments, pair_means
from ..results.parts import Part
from ..results.summary import half_width
from .checking.outcomes import UnseenOutcomes
from .checking.pilots import Pilots, work_of

_FIRST_RUNS, _MANY_RUNS = 100, 3000


@dataclasses.dataclass(frozen=True, kw_only=True)
class Precision:
    """A goal for every recorded name at the last time: that the half-width of its mean's
    confidence interval is at most `relative` × |mean|, or at most `absolute`.

    The interval allows for rare, large outcomes that the runs have not shown yet. So runs that
    all give 0 reach no relative precision.
    """

    relative: float = 0.0
    absolute: float = 0.0
    confidence: float = 0.95
    max_runs: int = 100_000

    def __post_init__(self) -> None:
        widths = [
            arguments.positive("A precision", each, or_zero=True)
            for each in (self.relative, self.absolute)
        ]
        if not any(widths):
            raise OptionError("A precision must be above zero. For a mean within 1%, pass 0.01.")
        if not 0 < arguments.positive("confidence", self.confidence) < 1:
            raise OptionError(f"confidence must lie between 0 and 1, not {self.confidence}.")
        object.__setattr__(self, "max_runs", arguments.whole("max_runs", self.max_runs, 4))


def _grains(ensemble: Ensemble, part: Part, estimates: Moments) -> Array:
    """By name: by how much a rare run might differ, or 0 where the spread so far says enough."""
    names, process = ensemble.plan.scenario.compiled.names, ensemble.process
    layout, grains = process.layout, np.zeros(len(ensemble.plan.record))
    if not _is_random(ensemble):
        return grains
    for i, name in enumerate(ensemble.plan.record):
        read = ex.leaves([layout.lowered(ensemble.recording.columns[i], {})], "slot")
        roles = {layout.roles[slot] for slot in read if slot != TIME} - {Role.STATIC}
        species = names.species_of(name)
        if roles == {Role.COUNT} and names.is_count(name):
            grains[i] = 1.0
        elif roles and estimates.squares[i] == 0 and species and not names.is_count(name):
            factor, hidden = ensemble.recording.volumes[species]
            grains[i] = 1 / (factor if hidden is None else factor * part.samples[0, -1, hidden])
        elif roles and estimates.squares[i] == 0:
            grains[i] = abs(estimates.mean[i]) or 1.0
    return grains


def run_until_precise(
    scenario: Scenario,
    ensemble: Ensemble,
    options: Options,
    goal: Precision,
    of_task: Mapping[str, object],
) -> tuple[Kept, bool]:
    """The runs, and whether they reach the goal. They are the first runs of the capped ensemble."""
    plan = ensemble.plan
    kept, done, wanted = None, 0, max(_FIRST_RUNS, options.runs or 1)
    unseen: UnseenOutcomes | None = None
    while True:
        wanted = min(round_up(wanted, plan.group), plan.total)
        stage = options.with_own_checkpoint(done) if done else options
        kept = keep_runs(ensemble, range(done, wanted), stage, of_task, earlier=kept)
        done, part = wanted, kept.part
        last = part.recorded[:, -1]
        estimates = Moments.of(pair_means(last, part.runs) if plan.antithetic else last)
        allowed = np.maximum(goal.relative * np.abs(estimates.mean), goal.absolute)
        least = _least_width(ensemble, part, estimates, goal.confidence)
        half = np.maximum(half_width(estimates, goal.confidence), least)
        if (
            unseen is None
            and ((half <= allowed).all() or done == plan.total)
            and _is_random(ensemble)
        ):
            with carrying_partial(functools.partial(as_result, ensemble, kept, of_task)):
                pilots = Pilots(scenario, options, plan.seed, plan.record, until=plan.times[-1])
                work = float(work_of(ensemble, part.counters).mean())
                unseen = UnseenOutcomes(pilots, float(plan.times[-1]), done, plan.total, work)
        if unseen:
            half = unseen.widened(half, done, estimates.mean, goal.confidence)
        if (half <= allowed).all():
            return kept, True
        with np.errstate(all="ignore"):
            excess = np.where(half <= allowed, 0.0, np.nan_to_num(half / allowed, nan=np.inf))
        if done == plan.total:
            worst = int(excess.argmax())
            warn(
                f"The precision was not reached within the cap of {done:,} runs: the mean of "
                f"{plan.record[worst]!r} is {estimates.mean[worst]:.4g} ± {half[worst]:.2g}"
                f"{unseen.cause(worst, done, half[worst]) if unseen else ''}. Raise max_runs, "
                "record fewer names, or allow an absolute precision."
            )
            return kept, False
        growth = np.minimum(excess, 10) ** np.where(half == least, 1, 2)
        wanted = math.ceil(done * min(1.05 * growth.max(), 8))


def _is_random(ensemble: Ensemble) -> bool:
    return bool(len(ensemble.process) or ensemble.process.draws or ensemble.process.events)


def _least_width(ensemble: Ensemble, part: Part, estimates: Moments, confidence: float) -> Array:
    """Whatever the spread so far, up to 3 in so many runs could still differ (at 95%).

    They could by a molecule. While the runs are few, they could by the whole mean, as if extinct.
    """
    share = -math.log(1 - confidence) / estimates.weight
    grains = _grains(ensemble, part, estimates)
    if len(part.runs) < _MANY_RUNS:
        grains = np.maximum(
            grains, np.abs(estimates.mean) * ((grains > 0) | (estimates.squares > 0))
        )
    return share * grains
