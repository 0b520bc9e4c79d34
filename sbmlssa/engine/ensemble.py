"""A plan, made ready to run in this process."""

import contextlib
import dataclasses
import threading
import time
from collections.abc import Callable
from typing import Any

import numpy as np

from ..analysis.values.roles import Role
from ..errors import listing, warn
from ..kernels.core.structs import COUNTERS, GUARD_ACTED, RAN_BACKWARDS, Job
from ..loaded.origin import COUNT_OF
from ..loaded.stop import stop_condition
from ..model.expr import Expr
from ..native.jit import vector_width
from ..native.language import Memory
from ..results.provenance import Stats
from ..results.result import Volume
from .block import Block, KeptLog, Log
from .failures import describe_failure
from .interval_policy import band_fields, is_uniform
from .methods import Method
from .ode import ONE_SOLVER, Integrator
from .plan import Plan
from .workspace import Workspace

_ALONE = 0.0005  # seconds; a job that ends sooner is not worth a second thread
_BLOCKS = 4  # vectors of lanes, whose steps a CPU can overlap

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

    def _job(self, block: Block, memory: Memory) -> Any:
        plan, start, layout = self.plan, self.start, self.process.layout
        core = plan.model._core

        def bands() -> dict[str, Any]:
            amounts = (
                (name, core.names.species[name].amount) for name, _ in plan.policy or () if name
            )
            slots = {
                name: layout.slots[amount.value] for name, amount in amounts if amount.op == "var"
            }
            return band_fields(plan.policy, slots, len(layout))

        key_a, key_b = plan.key()
        renumbered = bool(plan.origin and plan.origin.is_part)
        return memory.new(
            Job,
            next=np.array([block.first]),
            first=block.first,
            end=block.end,
            key_a=key_a,
            key_b=key_b,
            renumbered=renumbered,
            numbers=plan.numbers(np.arange(block.first, block.end)) if renumbered else 0,
            stream_repeat=plan.stream_repeat,
            stream_period=plan.stream_period,
            antithetic=plan.antithetic,
            state=start.state,
            varying=start.varying,
            varying_count=len(start.varying),
            table=start.table,
            row_repeat=plan.row_repeat,
            row_count=len(start.table),
            times=plan.times,
            time_count=len(plan.times),
            t_end=plan.times[-1],
            samples=block.samples,
            counters=block.counters,
            counter_count=self.counter_count,
            stop_times=block.stop_times,
            finished=block.finished,
            finals=block.finals,
            kept=self._state_slots,
            kept_count=block.finals.shape[1],
            max_firings=2**62 if plan.max_firings is None else plan.max_firings,
            watch_growth=plan.max_firings is None,
            audit=plan.audit,
            whole_box=plan.method.whole_box and is_uniform(plan.policy),
            **self._observer.fields,
            **core.cached(("bands", self.program, plan.policy), bands),
        )

    def _staffing(self, runs: int, workers: int) -> tuple[Method, int, int]:
        """The method as a workspace needs it, the runs in a workspace, and the threads."""
        method = self.plan.method
        members = method.group
        if method.module == "vector":
            width = dict(method.options)["width"] or vector_width()
            members = width * min(-(-runs // (workers * width)), _BLOCKS)
            method = method._replace(options=(("width", width),))
        return (
            method,
            members,
            min(workers if self.plan.regime.has_firings else 1, -(-runs // members)),
        )

    def fill(self, block: Block, workers: int, tick: Tick | None = None) -> None:
        """Simulate the block's unfinished runs on threads. Whatever happens, finished ones stay."""
        method, members, threads = self._staffing(block.end - block.first, workers)
        logged = len(self.columns) if block.log else None
        idle: list[Workspace] = self.plan.model._core.cached(
            ("idle", self.program, method, members, logged), list
        )
        memory = Memory()
        job = self._job(block, memory)

        def acquire() -> Workspace:
            try:
                space = idle.pop()
            except IndexError:
                jumps = self.plan.regime.has_firings
                space = (
                    Workspace(self.program, method, members, logged)
                    if jumps
                    else Integrator(self.program, method)
                )
            space.bind(job, block)
            return space

        crew = _Crew(acquire, block)
        with contextlib.nullcontext() if self.plan.regime.has_firings else ONE_SOLVER:
            crew.work(threads, tick)
        failures = [(space.runs[i].run, i, space) for space in crew.spaces for i in space.failed()]
        if failures:
            _, member, space = min(failures, key=lambda failure: failure[0])
            raise describe_failure(self.plan, space, member)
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

    def __init__(self, acquire: Callable[[], Workspace], block: Block) -> None:
        self._acquire, self._block = acquire, block
        self.spaces = [acquire()]
        self._halt = False
        self._faults: list[BaseException] = []

    def _done(self) -> float:
        for space in self.spaces:  # so that a checkpoint has the notes of the runs that it saves
            self._block.noted |= space.noted
        return int(self._block.finished.sum()) + sum(space.under_way() for space in self.spaces)

    def _help(self) -> None:
        try:
            space = self._acquire()
            self.spaces.append(space)
            while not self._halt and space.step():
                pass
            self._halt |= bool(space.failed())
        except BaseException as fault:  # noqa: BLE001  (the calling thread raises it)
            self._faults.append(fault)
            self._halt = True

    def work(self, threads: int, tick: Tick | None) -> None:
        own, helpers, began = self.spaces[0], list[threading.Thread](), time.perf_counter()
        try:
            while not self._halt and own.step():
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
                self._block.noted |= space.noted
        if self._faults:
            raise self._faults[0]
