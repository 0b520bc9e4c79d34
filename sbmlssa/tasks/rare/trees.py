"""Growing the trees of some runs, on one thread."""

import dataclasses
import functools
from collections.abc import Sequence
from typing import NamedTuple, Self

import numpy as np

from ...caching import PickledByFields
from ...engine.ensemble import Ensemble
from ...engine.failures import describe_failure
from ...engine.pieces import Pulse
from ...engine.plan import Plan
from ...engine.recording import compiled_columns
from ...errors import LimitError
from ...kernels.core.codes import DONE, IDLE, STOPPED_BY_FAILURE
from ...kernels.core.run import Run
from ...kernels.core.tables import Channel, Tables
from ...kernels.dynamics.room import make_room
from ...kernels.splitting import splitting as native
from ...kernels.splitting.copies import CopyWords, allocate_copies, copy_words
from ...kernels.splitting.forcing import LISTED, Forcing
from ...kernels.splitting.sleepers import Sleepers
from ...kernels.splitting.strides import allocate_strides
from ...kernels.workspace import Workspace
from ...model.expr import Expr
from ...native.pointers import Floats, Ints, Longs
from ...native.structs import Records, fields_of
from ...projection.kinetics import kinetics_of
from ...results.accumulators import Array
from .harvest import Harvest
from .levels import BINS, MOST_DEPTH, Levels, native_levels

_SLICE = 2**18  # trials, after which Ctrl-C has its turn
_FIRST_STACK, _MOST_STACK = 2**16, 2**29  # words
_RARE = 0.5  # firings in the whole time, at a rate that counts as rare
_SPARE = 64  # copies, for forced firings that follow each other at one level


class Scheme(NamedTuple):
    """How runs are split: by the `levels` of each score, and where these channels are rare."""

    scores: tuple[Expr, ...]
    levels: tuple[Levels, ...]
    forced: tuple[int, ...] = ()
    deepest: int = 0  # level of a forced firing
    most_firings: int = 2**62  # of one run with its twins
    close: int | None = None  # see `splitting.Levels`
    leap: int = MOST_DEPTH  # see `splitting.Forest`
    sleepers: tuple[int, ...] = ()  # see `Sleepers.watched`

    @classmethod
    def plain(cls, scores: Sequence[Expr]) -> Self:
        return cls(tuple(scores), (Levels.none(),) * len(scores))

    def only(self, kept: Sequence[int]) -> Self:
        scores, levels = tuple(self.scores[s] for s in kept), tuple(self.levels[s] for s in kept)
        return self._replace(scores=scores, levels=levels)

    def by_scores_alone(self) -> Self:
        return self._replace(forced=(), sleepers=())

    @property
    def depth(self) -> int:
        return max(*(each.depth for each in self.levels), self.deepest * bool(self.forced))


@dataclasses.dataclass(frozen=True, eq=False)
class Grower(PickledByFields):
    """Calling it grows these runs of the plan. A pilot also `looks` at where the twins are."""

    plan: Plan
    scheme: Scheme
    times: Array
    looks: bool

    @functools.cached_property
    def _ensemble(self) -> Ensemble:
        return Ensemble(self.plan)

    def __call__(self, runs: range, pulse: Pulse) -> Harvest:
        ensemble, scheme, count = self._ensemble, self.scheme, len(self.scheme.scores)
        job = ensemble.job(ensemble.block(runs))
        job.columns = compiled_columns(ensemble.program, scheme.scores)
        job.output.samples = Floats.zeros(len(runs) * count)
        space = Workspace(ensemble.program, self.plan.choice, 1, None)
        space.bind(job)
        (run,), (batch, state) = space.runs, space.driven
        hits, routes = np.zeros((len(runs), len(self.times))), np.zeros((len(runs), count, 2))
        copies, _alive = allocate_copies(run, scheme.depth + _SPARE, _FIRST_STACK, _copier())
        room = len(runs) * BINS * (2 + scheme.depth) * 2 * count if self.looks else 0
        forest = native.Forest(
            levels=native_levels(scheme.levels, scheme.depth, scheme.close),
            copies=copies,
            strides=allocate_strides(run, ensemble.process.channels),
            forcing=self._forcing(run),
            sleepers=_sleepers(scheme.sleepers),
            waiting=Longs.zeros(native.WAITING * copies.most),
            most_firings=scheme.most_firings,
            leap=scheme.leap,
            times=Floats(np.array(self.times)),
            time_count=len(self.times),
            hits=Floats(hits),
            routes=Floats(routes),
            leaders=Longs.zeros(2 * scheme.depth + 2),
            looks=Floats(np.empty((room, 4))),
            look_room=room,
            scores=Floats.zeros(count),
            earlier=Floats.zeros(count),
            heights=Floats.zeros(count),
        )
        outcome = 0.0
        while outcome != DONE:
            batch.work_left = _SLICE
            outcome = native.KERNEL.compiled(native.grow_trees)(batch, state, forest)
            if outcome == STOPPED_BY_FAILURE:
                raise describe_failure(self.plan, ensemble.program, run)
            if outcome == native.CRAMPED:
                _alive = _make_room(space, forest)
                hits[run.number - runs.start] = routes[run.number - runs.start] = 0
                job.next[0] = run.number
            pulse((run.number - runs.start) / len(runs))
        return Harvest.of(hits.cumsum(axis=1), routes.sum(axis=0), forest, space.notes.array)

    def _forcing(self, run: Run) -> Forcing:
        """The run gets tables of its own, in which the forced channels are flagged."""
        process, forced, t_end = self._ensemble.process, self.scheme.forced, self.times[-1]
        channels = Records(Channel, len(process))
        channels.array[:] = run.tables.channels.array
        channels.array["flags"][list(forced)] |= LISTED
        fields = fields_of(run.tables)
        fields["channels"] = channels
        run.tables = Tables(**fields)
        candidates = kinetics_of(process, ()).channels
        rare = _RARE / max(len(forced), 1)  # so a copy weighs less than its run
        return Forcing(
            channels=Ints.of(forced),
            count=len(forced),
            below=rare / t_end,
            rate=1 / t_end,
            deepest=self.scheme.deepest,
            candidates=Ints.of(candidates),
            candidate_count=len(candidates),
            rare_below=_RARE / t_end,
            was_rare=Ints.zeros(len(process)),
        )


def _sleepers(watched: Sequence[int]) -> Sleepers:
    count = len(watched)
    at_rest, wakings = Floats.zeros(count), Longs.zeros(count)
    return Sleepers(watched=Ints.of(watched), count=count, at_rest=at_rest, wakings=wakings)


def _copier() -> CopyWords:
    return native.KERNEL.compiled(copy_words)


def _make_room(space: Workspace, forest: native.Forest) -> object:
    """For whatever has run short. Its tree is forgotten. Returns what must be kept alive."""
    (run,), stack = space.runs, forest.copies.room
    if run.is_cramped:
        make_room(run)
    elif forest.look_count + forest.levels.count > forest.look_room > 0:
        forest.looks = Floats(np.tile(forest.looks.array, (2, 1)))
        forest.look_room *= 2
    elif (stack := 4 * stack) > _MOST_STACK:
        raise LimitError(
            "The copies of a run do not fit in memory, with all that its delays have under way. "
            "Shorten the delays, or sample plain runs with simulate."
        )
    forest.copies, alive = allocate_copies(run, forest.copies.most, stack, _copier())
    forest.look_count, forest.is_growing, run.status = forest.looks_before, False, IDLE
    return alive
