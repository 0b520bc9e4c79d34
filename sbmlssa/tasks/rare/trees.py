"""Growing the trees of some runs, on one thread."""

import dataclasses
import functools

import numpy as np

from ...caching import PickledByFields
from ...engine.ensemble import Ensemble
from ...engine.failures import describe_failure
from ...engine.pieces import Pulse
from ...engine.plan import Plan
from ...engine.recording import compiled_columns
from ...errors import LimitError
from ...kernels.core.codes import DONE, IDLE, STOPPED_BY_FAILURE
from ...kernels.dynamics.room import make_room
from ...kernels.splitting import splitting as native
from ...kernels.splitting.copies import CopyWords, allocate_copies, copy_words
from ...kernels.splitting.strides import allocate_strides
from ...kernels.workspace import Workspace
from ...model.expr import Expr
from ...native.pointers import Floats, Longs
from ...results.accumulators import Array
from .harvest import Harvest
from .levels import BINS, Levels

_SLICE = 2**18  # trials, after which Ctrl-C has its turn
_FIRST_STACK, _MOST_STACK = 2**16, 2**29  # words


@dataclasses.dataclass(frozen=True, eq=False)
class Grower(PickledByFields):
    """Calling it grows these runs of the plan. A pilot also `looks` at where the twins are."""

    plan: Plan
    score: Expr
    levels: Levels
    times: Array
    most_firings: int
    looks: bool

    @functools.cached_property
    def _ensemble(self) -> Ensemble:
        return Ensemble(self.plan)

    def __call__(self, runs: range, pulse: Pulse) -> Harvest:
        ensemble = self._ensemble
        job = ensemble.job(ensemble.block(runs))
        job.columns = compiled_columns(ensemble.program, (self.score,))
        space = Workspace(ensemble.program, self.plan.choice, 1, None)
        space.bind(job)
        (run,), (batch, state) = space.runs, space.driven
        hits = np.zeros((len(runs), len(self.times)))
        copies, _alive = allocate_copies(run, self.levels.depth, _FIRST_STACK, _copier())
        room = len(runs) * BINS * (2 + self.levels.depth) if self.looks else 0
        forest = native.Forest(
            levels=self.levels.native(),
            copies=copies,
            strides=allocate_strides(run, ensemble.process.channels),
            waiting=Longs.zeros(4 * self.levels.depth + 4),
            most_firings=self.most_firings,
            times=Floats(np.array(self.times)),
            time_count=len(self.times),
            hits=Floats(hits),
            looks=Floats(np.empty((room, 3))),
            look_room=room,
        )
        outcome = 0.0
        while outcome != DONE:
            batch.work_left = _SLICE
            outcome = native.KERNEL.compiled(native.grow_trees)(batch, state, forest)
            if outcome == STOPPED_BY_FAILURE:
                raise describe_failure(self.plan, ensemble.program, run)
            if outcome == native.CRAMPED:
                _alive = _make_room(space, forest)
                hits[run.number - runs.start], job.next[0] = 0, run.number
            pulse((run.number - runs.start) / len(runs))
        return Harvest.of(hits.cumsum(axis=1), forest, space.notes.array)


def _copier() -> CopyWords:
    return native.KERNEL.compiled(copy_words)


def _make_room(space: Workspace, forest: native.Forest) -> object:
    """For whatever has run short. Its tree is forgotten. Returns what must be kept alive."""
    (run,), stack = space.runs, forest.copies.room
    if run.is_cramped:
        make_room(run)
    elif forest.look_count == forest.look_room > 0:
        forest.looks = Floats(np.tile(forest.looks.array, (2, 1)))
        forest.look_room *= 2
    elif (stack := 4 * stack) > _MOST_STACK:
        raise LimitError(
            "The copies of a run do not fit in memory, with all that its delays have under way. "
            "Shorten the delays, or sample plain runs with simulate."
        )
    forest.copies, alive = allocate_copies(run, forest.levels.depth, stack, _copier())
    forest.look_count, forest.is_growing, run.status = forest.looks_before, False, IDLE
    return alive
