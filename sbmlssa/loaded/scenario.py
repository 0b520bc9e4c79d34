"""A compiled model with the values that it starts from: all that is behind a `Model`."""

import dataclasses
import functools
from collections.abc import Callable, Mapping

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .. import arguments
from ..analysis.process.build import Variant, build_process
from ..analysis.process.process import Process
from ..analysis.process.start import Start, starting_state
from ..analysis.values.roles import Regime
from ..analysis.values.values import Setting, Values, random_variables
from ..caching import PickledByFields, remembered
from ..errors import OptionError
from ..kernels.core.program import Program
from ..model import expr as ex
from ..model.expr import Expr
from ..model.functions import Value
from ..model.network import HASTE
from .compiled import CompiledModel
from .origin import Origin, digest

Array = NDArray[np.float64]


@dataclasses.dataclass(frozen=True, eq=False, repr=False)
class Scenario(PickledByFields):
    """A value is one number, or an array with one for each run."""

    compiled: CompiledModel
    settings: Mapping[str, Setting] = dataclasses.field(default_factory=dict)  # by variable
    given: Mapping[str, Value] = dataclasses.field(default_factory=dict)  # as the user named them
    carried: Mapping[str, Value] = dataclasses.field(default_factory=dict)  # from earlier runs
    origin: Origin | None = None  # those runs
    rounded_from: tuple[str, ...] = ()  # see Variant
    continuous: tuple[str, ...] = ()  # the ids of the species that are kept so
    # These follow from the job, and so are in no hash.
    haste: Value | None = None  # of fast reactions
    by_past: tuple[str, ...] = ()  # see Variant

    def __post_init__(self) -> None:
        self.rows  # noqa: B018  (it checks that the arrays agree)

    @property
    def system_size(self) -> float:
        return self.compiled.size.value

    @functools.cached_property
    def rows(self) -> int | None:
        """The length of the values that differ between runs."""
        values = {name: each.value for name, each in self.settings.items()} | dict(self.carried)
        lengths = {len(each): name for name, each in values.items() if isinstance(each, np.ndarray)}
        if len(lengths) > 1:
            sizes = ", ".join(f"{name!r} has {size:,}" for size, name in lengths.items())
            raise OptionError(
                f"Arrays need one entry for each run, but {sizes}. Make them equally long."
            )
        return next(iter(lengths), None)

    @functools.cached_property
    def values(self) -> Values:
        hasty = {} if self.haste is None else {HASTE: Setting(self.haste)}
        return Values(
            self.compiled.network, {**self.settings, **hasty}, self.carried, self.system_size
        )

    def with_values(self, values: Mapping[str, ArrayLike], *, of_whole: bool = True) -> "Scenario":
        """With `of_whole`, an array may be for the whole ensemble, if this continues a part."""
        settings, given, carried = dict(self.settings), dict(self.given), dict(self.carried)
        origin, variables = self.origin, set()
        for name, raw in values.items():
            value = arguments.number_or_array(f"The value of {name!r}", raw)
            own = origin.own_share(value) if origin and of_whole else value
            variable, setting = self.setting(name, own)
            if origin and not origin.moved.isdisjoint(ex.leaves([setting.per], "var")):
                setting = setting._replace(late=True)
            settings[variable] = setting
            given.pop(name, None)  # so that replaying `given` in order gives the same model
            given[name] = value
            carried.pop(variable, None)
            variables.add(variable)
        origin = origin and dataclasses.replace(origin, set_since=origin.set_since | variables)
        return Scenario(self.compiled, settings, given, carried, origin, continuous=self.continuous)

    def expanded(self, expand: Callable[[Array], Array]) -> "Scenario":
        """A copy in which `expand` has been applied to each array of per-run values."""

        def each(value: Value) -> Value:
            return expand(value) if isinstance(value, np.ndarray) else value

        settings = {k: old._replace(value=each(old.value)) for k, old in self.settings.items()}
        carried = {name: each(value) for name, value in self.carried.items()}
        return dataclasses.replace(self, settings=settings, carried=carried)

    def setting(self, name: str, value: Value = 0.0) -> tuple[str, Setting]:
        """The variable behind a name that the user sets, and how the value applies to it."""
        variable, per, molecules = self.compiled.names.stored(name)
        return variable, Setting(value, per, molecules)

    def start_of(self, name: str) -> Value:
        """The starting value of something that `with_values` can set, in the same units."""
        names = self.compiled.names
        name = names.identifier(name)
        variable = names.variables.get(name)
        if variable and variable.kind != "amount":
            return _plain(self.values.of[name])
        species = names.species[name.removeprefix("[").removesuffix("]")]
        setting = self.settings.get(species.amount.value)
        if species.amount.value in self.carried:
            molecules = self.carried[species.amount.value]
        elif setting and setting.molecules:
            molecules = setting.value
        else:
            molecules = self.values.evaluate(species.amount) * self.system_size
        if name == species.id:
            return _plain(molecules)
        return _plain(molecules / self.system_size / self.values.evaluate(species.size))

    def listed_values(self) -> dict[str, float | list[float]]:
        """Those that were set, as JSON holds them."""
        return {name: np.asarray(value).tolist() for name, value in self.given.items()}

    @functools.cached_property
    def hash(self) -> str:
        """What is usual adds nothing to it, so that files of earlier releases still match."""
        compiled, origin = self.compiled, self.origin
        parts: list[object] = []
        for name in sorted(self.settings):
            parts += name, self.settings[name].value, self.settings[name].molecules
        for name in sorted(self.carried):
            parts += name, self.carried[name]
        parts += compiled.split
        parts += (("continuous", name) for name in self.continuous)
        for name in sorted(self.settings):
            each, kind = self.settings[name], compiled.names.variables[name].kind
            by_count = each.per is not ex.ONE and kind == "concentration"
            if by_count or each.late:
                parts.append((name, by_count, each.late))
        if origin and origin.is_renumbered:
            parts += "runs", origin.numbers
        reading = compiled.network.digest, self.system_size, compiled.falling_factorials
        return digest(*reading, origin.history if origin else "", *parts)

    @functools.cached_property
    def ensemble_hash(self) -> str | None:
        """Of a continued model: the same for every part of the ensemble that it continues."""
        compiled, origin = self.compiled, self.origin
        if origin is None:
            return None
        reading = compiled.network.digest, self.system_size, compiled.falling_factorials
        given = [part for name in sorted(self.given) for part in (name, self.given[name])]
        given += (f"continuous {name}" for name in self.continuous)
        return digest(*reading, compiled.split, origin.job, sorted(self.carried), *given)

    def _variant(self, regime: Regime, stop: Expr | None) -> Variant:
        compiled = self.compiled
        random = (
            random_variables(compiled.network, self.values) if compiled.has_random_starts else ()
        )
        return Variant(
            regime,
            compiled.falling_factorials,
            random,
            stop,
            compiled.split,
            self.rounded_from,
            self.continuous,
            self.by_past,
        )

    @remembered
    def prepared(self, regime: Regime, stop: str | None) -> tuple[Program, Start]:
        variant = self._variant(regime, self.compiled.stop_condition(stop, regime))
        program = self.compiled.program(self.values, variant)
        return program, starting_state(program.process, self.values)

    def analysed(self) -> tuple[Process, Start]:
        """Like `prepared`, but with nothing compiled."""
        network, variant = self.compiled.network, self._variant(Regime.JUMPS, None)
        process = build_process(network, self.system_size, self.values, variant)
        return process, starting_state(process, self.values)


def _plain(value: Value) -> Value:
    return value if isinstance(value, np.ndarray) else float(value)
