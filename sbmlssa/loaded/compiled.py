"""What all variants of one loaded model share: its network, and everything compiled for it."""

import collections
import threading
from collections.abc import Callable, Hashable
from typing import Any, TypeVar

import numpy as np

from ..analysis.process.build import Variant, build_process
from ..analysis.process.observables import Names, as_weighted_sum
from ..analysis.size.system_size import SystemSize
from ..analysis.values.values import Values
from ..codegen.evaluators import Observe, observer_module
from ..kernels.core.job import Columns
from ..kernels.core.program import Program, link
from ..model.expr import Expr
from ..model.network import Network
from ..native.pointers import Floats, Ints

T = TypeVar("T")
_KEPT = 32  # compiled things of each kind


class Core:
    def __init__(
        self,
        network: Network,
        size: SystemSize,
        falling_factorials: bool,
        split: tuple[tuple[str, bool], ...] = (),
    ) -> None:
        self.split = split  # the reactions that the user chose to split, or not to
        self.network, self.size, self.falling_factorials = network, size, falling_factorials
        self.names = Names(network, size.value)
        self._lock = threading.RLock()
        self._programs: collections.deque[tuple[Variant, Program]] = collections.deque(maxlen=_KEPT)
        self._cache: collections.OrderedDict[Hashable, Any] = collections.OrderedDict()

    def __reduce__(self) -> tuple[Any, ...]:
        return Core, (self.network, self.size, self.falling_factorials, self.split)

    def cached(self, key: Hashable, make: Callable[[], T]) -> T:
        with self._lock:
            if key not in self._cache:
                self._cache[key] = make()
                if len(self._cache) > 4 * _KEPT:
                    self._cache.popitem(last=False)
            self._cache.move_to_end(key)
            return self._cache[key]

    def program(self, values: Values, variant: Variant) -> Program:
        with self._lock:
            for built_for, program in self._programs:
                if built_for == variant and program.process.premises.hold_for(values):
                    return program
            program = Program(build_process(self.network, self.size.value, values, variant))
            self._programs.append((variant, program))
            return program

    def observer(self, program: Program, columns: tuple[Expr, ...]) -> Columns:
        return self.cached(("observer", program, columns), lambda: _observer(program, columns))


def _observer(program: Program, columns: tuple[Expr, ...]) -> Columns:
    layout = program.process.layout
    sums = [as_weighted_sum(column, layout) for column in columns]
    memo: dict[Expr, Expr] = {}
    computed = [
        (i, layout.lowered(columns[i], memo)) for i, terms in enumerate(sums) if terms is None
    ]
    library = link(observer_module(computed)) if computed else None
    weights, slots = np.array([term for terms in sums for term in terms or ()]).reshape(-1, 2).T
    return Columns(
        count=len(columns),
        term_start=Ints.of(np.cumsum([0, *(len(terms or ()) for terms in sums)])),
        term_slot=Ints.of(slots),
        term_weight=Floats.of(weights),
        observe=Observe(library.addresses["observe"], owner=library) if library else Observe(),
    )
