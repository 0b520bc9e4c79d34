"""A plan, made ready to run in this process."""

import dataclasses
import threading
import time
from collections.abc import Callable
from typing import Any

import numpy as np

from ..analysis.values.roles import Role
from ..errors import listing, warn
from ..kernels.core.codes import GUARD_ACTED, RAN_BACKWARDS
from ..kernels.core.job import Intervals, Job, Output, Starts, Streams
from ..kernels.core.run import COUNTERS
from ..kernels.workspace import Workspace
from ..loaded.origin import COUNT_OF
from ..loaded.stop import stop_condition
from ..model.expr import Expr
from ..native.pointers import Floats, Ints, Longs
from ..results.provenance import Stats
from ..results.result import Volume
from .block import Block, KeptLog, Log
from .failures import describe_failure
from .interval_policy import native_intervals
from .plan import Plan

_ALONE = 0.0005  # seconds; a job that ends sooner is not worth a second thread

Tick = Callable[[Callable[[], float]], None]  # is handed a way to count the runs done so far


class Ensemble:
    def __init__(self, plan: Plan) -> None:
        self.plan, core = plan, plan.model._core
        self.program, self.start = plan.model._prepared(
            plan.regime, stop_condition(plan.model, plan.stop, plan.regime)
        )
        self.process = self.program.process
        self.events = [each.id for each in self.process.events if not each.stops]
        self.counter_count = len(COUNTERS) + 2 * len(self.process.events)
        self.columns, self.volumes = self._columns()
        self._observer = core.observer(self.program, self.columns)
        late = tuple(name for name, each in plan.model._settings.items() if each.late)
        self.state_names, self._state_slots = core.cached(
            ("state", self.program, late), lambda: self._state(late)
        )

    def _columns(self) -> tuple[tuple[Expr, ...], dict[str, Volume]]:
        """The recorded names, then the size of each of their compartments that may vary."""
        plan, layout = self.plan, self.process.layout
        core = plan.model._core

        def look_up() -> tuple[list[Expr], dict[Expr, list[str]], set[Expr]]:
            inside: dict[Expr, list[str]] = {}
            for species in filter(None, map(core.names.species_of, plan.record)):
                inside.setdefault(core.names.species[species].size, []).append(species)
            moving = {size for size in inside if layout.role(layout.lowered(size, {}))}
            return [core.names.meaning(name, plan.regime) for name in plan.record], inside, moving

        meanings, inside, moving = core.cached(("columns", self.program, plan.record), look_up)
        columns, volumes = list(meanings), dict[str, Volume]()
        for size, species in inside.items():
            value = plan.model._values.evaluate(size)
            if size in moving or np.ndim(value):
                volume = Volume(layout.system_size, len(columns))
                columns.append(size)
            else:
                volume = Volume(layout.system_size * float(value))
            volumes |= dict.fromkeys(species, volume)
        return tuple(columns), volumes

    def _state(self, late: tuple[str, ...]) -> tuple[list[str], Any]:
        layout = self.process.layout
        slots = [slot for slot in layout.slots.values() if layout.roles[slot] != Role.STATIC]
        slots += [event.state for event in self.process.events if not event.stops]
        names = [layout.names[slot] for slot in slots]
        for name in late:  # its value does not tell its count, without the state it was set in
            if layout.roles[layout.slots[name]] == Role.STATIC:
                names.append(COUNT_OF + name)
                slots.append(layout.slots[name])
        return names, np.array(slots, np.int32)

    def bytes_per_run(self) -> int:
        kept = len(self.state_names) * self.plan.keep_state
        return 8 * (len(self.plan.times) * len(self.columns) + kept + self.counter_count + 3)

    def block(self, first: int, end: int, log: Log | None = None) -> Block:
        plan = self.plan
        shape, kept = (len(plan.times), len(self.columns)), len(self.state_names) * plan.keep_state
        log = log or (KeptLog() if plan.log else None)
        return Block(first, end, shape, kept, self.counter_count, len(self.process), log)

    def _intervals(self) -> Intervals:
        plan, layout = self.plan, self.process.layout
        species = plan.model._core.names.species
        amounts = {name: species[name].amount for name, _ in plan.policy or () if name}
        slots = {
            name: layout.slots[each.value] for name, each in amounts.items() if each.op == "var"
        }
        return native_intervals(plan.policy, slots, len(layout))

    def _job(self, block: Block) -> Job:
        plan, start = self.plan, self.start
        key_a, key_b = plan.key()
        renumbered = bool(plan.origin and plan.origin.is_part)
        numbers = plan.numbers(np.arange(block.first, block.end if renumbered else block.first))
        return Job(
            next=Longs(np.array([block.first])),
            first=block.first,
            end=block.end,
            skipped=Ints(block.finished.astype(np.int32)),
            streams=Streams(
                key_a=key_a,
                key_b=key_b,
                repeat=plan.stream_repeat,
                period=plan.stream_period,
                renumbered=renumbered,
                numbers=Longs(numbers),
            ),
            starts=Starts(
                state=Floats(start.state),
                varying=Ints(start.varying),
                varying_count=len(start.varying),
                table=Floats(start.table),
                repeat=plan.row_repeat,
                rows=len(start.table),
            ),
            times=Floats(plan.times),
            time_count=len(plan.times),
            t_end=plan.times[-1],
            columns=self._observer,
            output=Output(
                samples=Floats(block.samples),
                counters=Longs(block.counters),
                counter_count=self.counter_count,
                stop_times=Floats(block.stop_times),
                finals=Floats(block.finals),
                kept=Ints(self._state_slots),
                kept_count=block.finals.shape[1],
                finished=Longs(block.finished),
            ),
            intervals=plan.model._core.cached(
                ("bands", self.program, plan.policy), self._intervals
            ),
            self_tuning=plan.policy is None,
            antithetic=plan.antithetic,
            audit=plan.audit,
            max_firings=2**62 if plan.max_firings is None else plan.max_firings,
            watch_growth=plan.max_firings is None,
        )

    def fill(self, block: Block, workers: int, tick: Tick | None = None) -> None:
        """Simulate the block's unfinished runs on threads. Whatever happens, finished ones stay."""
        choice = self.plan.method
        members, threads = choice.staffing(block.end - block.first, workers)
        logged = len(self.columns) if block.log else None
        idle: list[Workspace] = self.plan.model._core.cached(
            ("idle", self.program, choice, members, logged), list
        )
        job = self._job(block)

        def acquire() -> Workspace:
            try:
                space = idle.pop()
            except IndexError:
                space = Workspace(self.program, choice, members, logged)
            space.bind(job)
            return space

        crew = _Crew(acquire, block, job.t_end)
        with choice.method.exclusive:
            crew.work(threads, tick)
        if failed := [run for space in crew.spaces for run in space.failed()]:
            raise describe_failure(self.plan, self.program, min(failed, key=lambda run: run.number))
        for space in crew.spaces:
            space.release()
            idle.append(space)

    def stats(self, counters: Any, noted: Any, quiet: bool = False) -> Stats:
        """Also warns of what the runs had to do about the model."""
        guarded, backwards = (
            tuple(
                dict.fromkeys(map(self.process.reaction_of, np.flatnonzero(noted & mark).tolist()))
            )
            for mark in (GUARD_ACTED, RAN_BACKWARDS)
        )
        if guarded and not quiet:
            warn(
                f"A missing reactant stopped {listing(guarded)}, although the law gave a positive "
                "rate."
            )
        if backwards and not quiet:
            warn(
                f"The law of {listing(backwards)} turned negative, so it fired backwards at that "
                "rate. "
                "That understates noise: write the two directions as reactions of their own."
            )
        stats = Stats._of(counters, self.plan.method.text, self.events)
        if stats.chatter and not quiet:
            warn(_chatter_message(stats))
        return dataclasses.replace(stats, guarded=guarded, reversed=backwards)


def _chatter_message(stats: Stats) -> str:
    worst = max(stats.chatter, key=stats.chatter.__getitem__)
    return (
        f"The trigger of {listing(stats.chatter)} chatters: noise takes it back and forth across "
        f"its threshold, and each crossing fires the event. That made {stats.chatter[worst]:,} of "
        f"the {stats.events[worst]:,} executions of {worst!r}. If once was meant, let the trigger "
        "require a flag that the event clears, and that a second event sets again far from the "
        "threshold."
    )


class _Crew:
    """Threads that share a job. The calling one works too, and sees Ctrl-C between slices."""

    def __init__(self, acquire: Callable[[], Workspace], block: Block, t_end: float) -> None:
        self._acquire, self._block, self._t_end = acquire, block, t_end
        self._logging: dict[Workspace, set[int]] = {}
        self.spaces = [acquire()]
        self._halt = False
        self._faults: list[BaseException] = []

    def _done(self) -> float:
        for space in self.spaces:  # so that a checkpoint has the notes of the runs that it saves
            self._block.noted |= space.notes.array
        return int(self._block.finished.sum()) + sum(
            space.time_under_way() for space in self.spaces
        ) / (self._t_end or 1.0)

    def _step(self, space: Workspace) -> bool:
        more, block = space.step(), self._block
        if block.log:
            logging = self._logging.setdefault(space, set())
            for rows in space.logged():
                block.log.add(rows)
                logging.update(np.unique(rows[:, 0]).astype(int).tolist())
            ended = [run for run in logging if block.finished[run - block.first]]
            block.settled[np.array(ended, int) - block.first] = 1
            logging.difference_update(ended)
        return more

    def _help(self) -> None:
        try:
            space = self._acquire()
            self.spaces.append(space)
            while not self._halt and self._step(space):
                pass
            self._halt |= bool(space.failed())
        except BaseException as fault:  # noqa: BLE001  (the calling thread raises it)
            self._faults.append(fault)
            self._halt = True

    def work(self, threads: int, tick: Tick | None) -> None:
        own, helpers, began = self.spaces[0], list[threading.Thread](), time.perf_counter()
        try:
            while not self._halt and self._step(own):
                while len(helpers) < threads - 1 and time.perf_counter() - began > _ALONE:
                    helpers.append(threading.Thread(target=self._help, daemon=True))
                    helpers[-1].start()
                if tick:
                    tick(self._done)
            self._halt |= bool(own.failed())
            for helper in helpers:
                while helper.is_alive():
                    helper.join(0.05)
                    if tick:
                        tick(self._done)
        finally:
            self._halt = True
            for helper in helpers:
                if helper.is_alive():
                    helper.join()
            for space in self.spaces:
                self._block.noted |= space.notes.array
        if self._faults:
            raise self._faults[0]
