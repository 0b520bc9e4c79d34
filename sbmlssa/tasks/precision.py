"""Adding runs until a mean is known well enough."""

import dataclasses
import math
from collections.abc import Mapping
from pathlib import Path

import numpy as np

from .. import arguments
from ..analysis.process.layout import TIME
from ..analysis.values.roles import Role
from ..arithmetic import round_up
from ..engine.ensemble import Ensemble
from ..engine.keeping import Kept, keep_runs
from ..engine.options import Options
from ..errors import OptionError, warn
from ..model import expr as ex
from ..results.accumulators import Array, Moments, pair_means
from ..results.parts import Part
from ..results.summary import half_width

_FIRST_RUNS = 100


@dataclasses.dataclass(frozen=True, kw_only=True)
class Precision:
    """A goal for every recorded name at the last time: that the half-width of its mean's
    confidence interval is at most `relative` × |mean|, or at most `absolute`.

    Runs that all give 0 reach no relative precision, since a rare run may yet give more.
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
    if not (len(process) or process.draws or process.events):  # nothing is left to chance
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
    ensemble: Ensemble, options: Options, goal: Precision, of_task: Mapping[str, object]
) -> tuple[Kept, bool]:
    """The runs, and whether they reach the goal. They are the first runs of the capped ensemble."""
    plan = ensemble.plan
    kept, done, wanted = None, 0, max(_FIRST_RUNS, options.runs or 1)
    while True:
        wanted = min(round_up(wanted, plan.group), plan.total)
        stage = options
        if options.checkpoint and done:  # each stage is a job of its own
            stage = dataclasses.replace(options, checkpoint=Path(f"{options.checkpoint}.{done}"))
        kept = keep_runs(ensemble, range(done, wanted), stage, of_task, earlier=kept)
        done, part = wanted, kept.part
        last = part.recorded[:, -1]
        estimates = Moments.of(pair_means(last, part.runs) if plan.antithetic else last)
        # Runs that all agree show no spread, yet up to this share of runs could still differ.
        unseen = -math.log(1 - goal.confidence) / estimates.weight
        grains = _grains(ensemble, part, estimates)
        half = np.maximum(half_width(estimates, goal.confidence), unseen * grains)
        allowed = np.maximum(goal.relative * np.abs(estimates.mean), goal.absolute)
        if (half <= allowed).all():
            return kept, True
        with np.errstate(all="ignore"):
            excess = np.where(half <= allowed, 0.0, np.nan_to_num(half / allowed, nan=np.inf))
        if done == plan.total:
            worst = int(excess.argmax())
            warn(
                f"The precision was not reached within the cap of {done:,} runs: the mean of "
                f"{plan.record[worst]!r} is {estimates.mean[worst]:.4g} ± {half[worst]:.2g}. Raise "
                "max_runs, record fewer names, or allow an absolute precision."
            )
            return kept, False
        wanted = math.ceil(done * min(1.05 * min(excess.max(), 10) ** 2, 8))
