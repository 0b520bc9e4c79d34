"""A process made ready to run: flat tables, and its generated code."""

import functools
from typing import Any

import numpy as np

from ... import limits
from ...analysis.process.layout import ONE
from ...analysis.process.process import Flag, Process
from ...analysis.values.roles import MOVING, Role
from ...codegen.emitter import Module
from ...codegen.evaluators import process_module, shapes_of
from ...model import expr as ex
from ...model.network import Indices
from ...native import jit, loader
from ...native.language import Memory
from ..dynamics.chatter import Watch
from ..dynamics.events import Dynamics, Event
from .random import ziggurat
from .structs import Channel, Law, Stream, Tables


def link(module: Module) -> jit.Library | None:
    if not module.functions:
        return None
    special = any(name.startswith("sbmlssa_") for name in module.declarations)
    imports = loader.load("core.special")[0] if special else {}
    return jit.Library(jit.compile_ir(module.text()), module.functions, imports)


def grouped(keys: Any, count: int) -> tuple[Indices, Any]:
    """(start, order): order[start[k]:start[k + 1]] are the positions at which `keys` is k."""
    order = np.argsort(keys, kind="stable")
    return np.searchsorted(keys[order], np.arange(count + 1)).astype(np.int32), order


def _flattened(lists: list[list[Any]]) -> tuple[Any, list[Any]]:
    return np.cumsum([0, *map(len, lists)]), [item for each in lists for item in each]


class Program:
    """Shared by all runs and threads, and never written to."""

    def __init__(self, process: Process) -> None:
        self.process, self.memory = process, Memory()
        self._library = link(process_module(process))
        self.functions = self._library.addresses if self._library else {}
        self.roles = np.array(process.layout.roles)
        self.counts = process.slots_with(Role.COUNT)
        watched = Role.COUNT if process.regime.has_firings else MOVING
        self.law_reads = [
            [slot for slot in law.arguments if self.roles[slot] & watched] for law in process.laws
        ]
        for reads, law in zip(self.law_reads, process.laws, strict=True):
            reads += [s for s, _ in law.needs if self.roles[s] & watched and s not in reads]
        self.general = np.flatnonzero(process.channels.law >= 0)
        self.reader_start, self.readers = self._readers()
        self.tables = self._tables()

    def law_readers(self) -> tuple[Any, Any]:
        """(slot, channel) for each count that a general law reads."""
        starts, slots = _flattened(self.law_reads)
        return np.array(slots, np.int32), np.repeat(self.general, np.diff(starts))

    def _readers(self) -> tuple[Indices, Indices]:
        channels = self.process.channels
        every = np.arange(len(self.process))
        twice = channels.first == channels.second
        slots, owners = self.law_readers()
        slots = np.concatenate([channels.first, channels.second[~twice], slots])
        owners = np.concatenate([every, every[~twice], owners])
        moves = self.roles[slots] & MOVING > 0
        start, order = grouped(slots[moves], len(self.roles))
        return start, owners[moves][order].astype(np.int32)

    def _tables(self) -> Any:
        process, memory = self.process, self.memory
        channels, laws = process.channels, process.laws
        columns = {
            name: getattr(channels, name) for name in Channel.kinds if name in channels._fields
        }
        columns |= {
            "change_start": channels.change_start[:-1],
            "change_end": channels.change_start[1:],
        }
        argument_start, arguments = _flattened([law.arguments for law in laws])
        need_start, needs = _flattened([law.needs for law in laws])
        read_start, reads = _flattened(self.law_reads)
        numbers = shapes_of(process)
        shapes = [numbers[law.shape] for law in laws]
        need_slot, need_count = np.array(needs, float).reshape(-1, 2).T
        read = np.unique(
            np.concatenate([channels.first, channels.second, need_slot, [ONE]]).astype(int)
        )
        gain = np.zeros(len(self.roles))
        np.maximum.at(gain, channels.change_slot, channels.change_by)
        timed = np.flatnonzero(channels.flags & Flag.TIMED)
        boxed = np.concatenate([self.counts, read[self.roles[read] & MOVING == 0]])
        owners = np.unique(channels.rate, return_index=True)[1]
        edges, heights = ziggurat()
        return memory.new(
            Tables,
            channel_count=len(process),
            slot_count=len(self.roles),
            channels=memory.records(Channel, len(process), **columns),
            change_slot=channels.change_slot,
            change_by=channels.change_by,
            laws=memory.records(
                Law,
                len(laws),
                evaluate=[self.functions[f"law{i}"] for i in shapes],
                bound=[self.functions.get(f"bounds{i}", 0) for i in shapes],
                script=[self.functions.get(f"script{j}", 0) for j in self.general],
                argument_start=argument_start[:-1],
                need_start=need_start[:-1],
                need_end=need_start[1:],
                read_start=read_start[:-1],
                read_end=read_start[1:],
            ),
            arguments=np.array(arguments),
            need_slot=need_slot,
            need_count=need_count,
            read_slot=np.array(reads),
            reader_start=self.reader_start,
            readers=self.readers,
            timed=timed,
            timed_count=len(timed),
            boxed=boxed,
            count_total=len(self.counts),
            boxed_total=len(boxed),
            gain=gain[self.counts],
            rate_owner=owners,
            rate_count=len(owners),
            exp_edges=edges,
            exp_heights=heights,
        )

    @functools.cached_property
    def flow_slots(self) -> Indices:
        if self.process.regime.has_firings:
            return np.array([slot for slot, _ in self.process.flows], np.int32)
        return np.flatnonzero(self.roles & MOVING)[1:].astype(np.int32)  # all but time

    @functools.cached_property
    def _event_fields(self) -> dict[str, Any]:
        events, process = self.process.events, self.process
        whole = (
            self.roles == Role.COUNT
            if process.regime.has_firings
            else np.zeros(len(self.roles), bool)
        )
        starts, targets = _flattened(
            [[~s if whole[s] else s for s, _ in e.updates] for e in events]
        )
        columns: dict[str, Any] = {
            name: [self.functions.get(f"{name}{i}", 0) for i in range(len(events))]
            for name in ("values", "assign", "delay", "priority")
        }
        for name in ("state", "persistent", "values_from_trigger", "stops"):
            columns[name] = [getattr(event, name) for event in events]
        read = [ex.leaves([event.condition], "slot") for event in events]
        read_start, reads = _flattened([[s for s in slots if whole[s]] for slots in read])
        columns["timed"] = [bool((self.roles[slots] & Role.CONTINUOUS).any()) for slots in read]
        columns |= {"read_start": read_start[:-1], "read_end": read_start[1:]}
        records = self.memory.records(
            Event, len(events), target_start=starts[:-1], target_end=starts[1:], **columns
        )
        names = ("triggers", "steady", "smooth", "slopes", "refresh", "draws")
        fields = {name: self.functions.get(name, 0) for name in names}
        return fields | {
            "events": records,
            "event_count": len(events),
            "targets": np.array(targets),
            "reads": np.array(reads),
        }

    def dynamic_fields(self, memory: Memory) -> dict[str, Any]:
        """The fields of one Run that hold its events and flows."""
        events, flows = self.process.events, len(self.flow_slots)
        stride = max((len(event.values) for event in events), default=0)
        capacity = limits.PENDING_EVENTS if events else 0
        capacity = max(min(capacity, 2**23 // (stride + 1)), 4 * len(events))
        dynamics = memory.new(
            Dynamics,
            **self._event_fields,
            truth=memory.zeros(len(events)),
            watches=memory.records(Watch, len(events)),
            due=np.empty(capacity),  # takes no memory until it is used
            which=np.empty(capacity, np.int32),
            order=np.empty(capacity, np.int64),
            held=np.empty(capacity * stride),
            held_stride=stride,
            capacity=capacity,
            stages=memory.zeros(7 * flows),
        )
        return {
            "dynamics": dynamics,
            "event_stream": memory.new(Stream),
            "flow_slots": self.flow_slots,
            "flow_count": flows,
            "curves": memory.zeros(5 * flows),
        }
