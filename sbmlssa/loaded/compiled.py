"""What all variants of one loaded model share: its network, and everything compiled for it."""

import collections
import functools
import threading

from ..analysis.laws.slopes import slopes_of
from ..analysis.process.build import Variant, build_process
from ..analysis.process.observables import Names
from ..analysis.size.system_size import SystemSize
from ..analysis.values.roles import Regime
from ..analysis.values.values import Values
from ..caching import remembered
from ..collector import collector_paused
from ..errors import OptionError
from ..kernels.core.program import Program
from ..model import expr as ex
from ..model.expr import Expr
from ..model.network import Network
from ..readers.typed import has_chain, parse_condition

_PROGRAMS_KEPT = 32


class CompiledModel:
    """`network` is the `definition`, expanded. `split` holds the user's choices for reactions."""

    def __init__(
        self,
        definition: Network,
        network: Network,
        size: SystemSize,
        falling_factorials: bool,
        split: tuple[tuple[str, bool], ...] = (),
    ) -> None:
        self.definition = definition
        self.network = network
        self.size = size
        self.falling_factorials = falling_factorials
        self.split = split
        self.names = Names(network, size.value)
        self._lock = threading.Lock()
        self._programs = collections.deque[tuple[Variant, Program]](maxlen=_PROGRAMS_KEPT)

    def __reduce__(self) -> tuple[object, ...]:
        fields = self.definition, self.network, self.size, self.falling_factorials, self.split
        return CompiledModel, fields

    def program(self, values: Values, variant: Variant) -> Program:
        """One that was compiled for other values serves, if they agree on all that it assumed."""
        with self._lock:
            for built_for, program in self._programs:
                if built_for == variant and program.process.premises.hold_for(values):
                    return program
            with collector_paused():
                program = Program(build_process(self.network, self.size.value, values, variant))
            self._programs.append((variant, program))
            return program

    @functools.cached_property
    def has_random_starts(self) -> bool:
        computed = (each.initial for each in self.network.variables if each.initial.args)
        return bool(ex.leaves(computed, "draw"))

    @functools.cached_property
    def slopes(self) -> dict[str, Expr]:
        """The rate equations, by variable."""
        return slopes_of(self.network)

    @remembered
    def recorded_names(self, wanted: tuple[str, ...] | None) -> tuple[str, ...]:
        """These, once each is known to exist; or else the usual ones."""
        for name in wanted or ():
            self.names.recorded(name, Regime.RATE_EQUATIONS)
        names = self.names.default() if wanted is None else wanted
        if not names:
            raise OptionError(
                "There is nothing to record. Name something of the model in `record`."
            )
        return names

    @remembered
    def units_of(self, recorded: tuple[str, ...]) -> dict[str, str]:
        """By name. A species has both its count's and its concentration's."""
        names, concentration = self.names, self.network.units.concentration
        units = {name: "molecules" for name in recorded if names.is_count(name)}
        for species in filter(None, map(names.species_of, recorded)):
            units[species] = "molecules"
            if concentration:
                units[f"[{species}]"] = concentration
        for name in recorded:  # under the spelling that was asked for, too
            if names.identifier(name) in units:
                units[name] = units[names.identifier(name)]
        return units

    @remembered
    def stop_condition(self, text: str | None, regime: Regime) -> Expr | None:
        where = "The stop condition"
        return (
            None
            if text is None
            else self.names.resolved(parse_condition(text, where), where, regime)
        )

    @remembered
    def is_chained(self, stop: str) -> bool:
        """Whether a valid stop condition holds a chain such as 3 < X < 6."""
        return has_chain(stop)
