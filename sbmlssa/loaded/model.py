"""A loaded model, and the values that it starts from."""

import dataclasses
import functools
import html
import types
from collections.abc import Callable, Iterable, Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import arguments
from ..analysis.process.build import Variant, build_process
from ..analysis.process.observables import Names
from ..analysis.process.process import Process
from ..analysis.process.start import Start, starting_state
from ..analysis.values.roles import Regime
from ..analysis.values.values import Setting, Values, random_variables
from ..errors import (
    LimitError,
    ModelError,
    OptionError,
    UnknownNameError,
    UnsupportedError,
    listing,
    suggestion,
    warn,
)
from ..kernels.core.program import Program
from ..model import expr as ex
from ..model.expr import Expr
from ..model.network import Finding
from ..results.base import html_table
from ..results.result import Result
from .compiled import Core
from .origin import COUNT_OF, TRIGGER_OF, Origin, digest


def report(findings: Iterable[Finding]) -> None:
    """Raise for all the obstacles at once. If there are none, warn of each assumption."""
    findings = list(findings)
    if obstacles := [each for each in findings if each.severity == "obstacle"]:
        codes = {each.code for each in obstacles}
        invalid = codes & {"invalid", "no-value", "count"}
        kind = (
            ModelError if invalid else LimitError if codes == {"count-limit"} else UnsupportedError
        )
        rest = [f"... and {len(obstacles) - 5} more: `sbmlssa check` lists all."] * (
            len(obstacles) > 5
        )
        raise kind("\n".join([each.message for each in obstacles[:5]] + rest))
    for each in findings:
        if each.severity == "assumption":
            warn(each.message)


@dataclasses.dataclass(frozen=True, eq=False, repr=False)
class Model:
    """A model that `load` returned. It never changes: `with_values` gives a new one."""

    _core: Core
    _settings: Mapping[str, Setting] = dataclasses.field(default_factory=dict)  # by variable
    _given: Mapping[str, Any] = dataclasses.field(default_factory=dict)  # as the user named them
    _carried: Mapping[str, Any] = dataclasses.field(default_factory=dict)
    _origin: Origin | None = None  # the runs that it continues
    _rounded_from: tuple[str, ...] = ()  # see Variant

    def __getstate__(self) -> dict[str, Any]:
        return {field.name: getattr(self, field.name) for field in dataclasses.fields(self)}

    @property
    def name(self) -> str:
        return self._core.network.name

    @property
    def description(self) -> str:
        return self._core.network.description

    @property
    def system_size(self) -> float:
        """Molecules per unit of substance."""
        return self._core.size.value

    @property
    def species(self) -> Mapping[str, Any]:
        """Each species' starting number of molecules, before rounding."""
        return types.MappingProxyType(self._species)

    @property
    def parameters(self) -> Mapping[str, Any]:
        """The starting values of parameters and compartments."""
        return types.MappingProxyType(self._parameters)

    @functools.cached_property
    def _species(self) -> dict[str, Any]:
        names = self._core.names
        return _ByIdOrName({name: self._start_of(name) for name in names.species}, names)

    @functools.cached_property
    def _parameters(self) -> dict[str, Any]:
        variables = self._core.network.variables
        ids = (each.id for each in variables if each.kind not in ("amount", "concentration"))
        return _ByIdOrName({name: _plain(self._values.of[name]) for name in ids}, self._core.names)

    @property
    def reactions(self) -> tuple[str, ...]:
        """Their ids. Reaction 7 of a .net file is "R7"."""
        network = self._core.network
        return (
            *(each.id for each in network.reactions),
            *(f"R{n}" for n in network.elementary.numbers),
        )

    @property
    def groups(self) -> tuple[str, ...]:
        return tuple(self._core.network.groups)

    def with_values(self, values: Mapping[str, ArrayLike]) -> "Model":
        """A copy with other starting values. Whatever derives from them follows.

        A key is a parameter, "R1.k" for a local one, a compartment, "X" for molecules or "[X]" for
        a concentration. A value is a number, or an array with one entry for each run.
        """
        if not hasattr(values, "items"):
            raise OptionError(
                "with_values takes a mapping from names to numbers, as in {'k': 2.0}."
            )
        return self._with(values, whole=True)

    def _with(self, values: Mapping[str, ArrayLike], whole: bool) -> "Model":
        """With `whole`, an array may be for all of an ensemble of which this continues a part."""
        settings, given, carried = dict(self._settings), dict(self._given), dict(self._carried)
        origin, variables = self._origin, set()
        for name, value in values.items():
            value = arguments.number_or_array(f"The value of {name!r}", value)
            variable, setting = self._setting(
                name, origin.own_share(value) if origin and whole else value
            )
            late = origin is not None and not origin.moved.isdisjoint(
                ex.leaves([setting.per], "var")
            )
            settings[variable] = setting._replace(late=True) if late else setting
            given.pop(name, None)  # so that replaying `given` in order gives the same model
            given[name] = value
            carried.pop(variable, None)
            variables.add(variable)
        origin = origin and dataclasses.replace(origin, set_since=origin.set_since | variables)
        changed = Model(self._core, settings, given, carried, origin)
        changed._rows  # noqa: B018  (it checks that the arrays agree)
        return changed

    def starting_from(self, result: Result, *, keep_values: bool | None = None) -> "Model":
        """A copy whose run i starts in the state in which run i of `result` ended.

        The clock starts again from 0. Follow this with `with_values` to change something. A part
        of a job array goes on as the same runs of the whole would, and `merge` joins such parts.

        Args:
            keep_values: Whether the values that were set for `result` stay set. If not, this
                model's own apply, as in a wash-out. By default its own apply, with a warning.
        """
        if type(result) is not Result:
            raise OptionError("starting_from takes a result of simulate, or one point of a scan.")
        state = dict(result.final_state)
        counts = {
            n.removeprefix(COUNT_OF): state.pop(n) for n in list(state) if n.startswith(COUNT_OF)
        }
        known = self._core.names.variables
        strange = [name for name in state if name not in known and not name.startswith(TRIGGER_OF)]
        if strange or result.system_size != self.system_size:
            cause = f"this model lacks {listing(strange)}" if strange else "the system sizes differ"
            raise OptionError(f"The result is from another model: {cause}. Continue with that one.")
        if result._pending_events:
            warn(
                f"{result._pending_events:,} delayed events were still pending. They are not "
                "carried over."
            )
        origin = Origin.of(result)
        settings, given = self._settled(origin), dict(self._given)
        if keep_values:
            for name, value in origin.dropped.items():
                given.pop(name, None)
                given[name] = arguments.number_or_array(f"The value of {name!r}", value)
                variable, setting = self._setting(name, origin.own_share(given[name]))
                settings[variable] = setting
            for name, count in _per_run(counts).items():
                settings[name] = Setting(count / self.system_size, late=True)
        if keep_values is not None:
            origin = dataclasses.replace(origin, dropped={})
        continued = Model(self._core, settings, given, _per_run(state), origin)
        continued._rows  # noqa: B018
        return continued

    def _settled(self, origin: Origin) -> dict[str, Setting]:
        """The settings for these runs, with none left that depends on an earlier final state."""
        settings = {}
        for name, each in self._settings.items():
            each = Setting(self._values.of[name], late=True) if each.late else each
            settings[name] = each._replace(value=origin.own_share(each.value, self._origin))
        return settings

    def _setting(self, name: str, value: Any) -> tuple[str, Setting]:
        names = self._core.names
        if not isinstance(name, str):
            raise OptionError(f"Names are strings, and {name!r} is not.")
        name = names.identifier(name)
        bare = name[1:-1] if name[:1] + name[-1:] == "[]" else name
        stored = names.variables.get(name)
        if stored and stored.kind != "amount":
            return name, Setting(value)
        if species := names.species.get(bare):
            molecule = ex.num(1 / self.system_size)
            if (
                species.amount.op == "var"
                and names.variables[species.amount.value].kind == "amount"
            ):
                setting = (
                    Setting(value, molecule, True) if name == bare else Setting(value, species.size)
                )
                return species.amount.value, setting
            if f"[{bare}]" in names.variables:
                return f"[{bare}]", Setting(value, ex.div(molecule, species.size))
        network = self._core.network
        if species or name in network.derived or name in network.groups:
            sources = (
                listing(ex.leaves([names.in_model_units(name, Regime.RATE_EQUATIONS)], "var"))
                or "nothing else"
            )
            raise OptionError(
                f"{name!r} is computed from {sources} at all times, so it cannot be set."
            )
        raise UnknownNameError(
            f"The model has no parameter, compartment or species {name!r}. "
            + suggestion(bare, (*names.variables, *names.species, *network.aliases))
        )

    def _start_of(self, name: str) -> Any:
        """The starting value of something that `with_values` can set, in the same units."""
        name = self._core.names.identifier(name)
        variable = self._core.names.variables.get(name)
        if variable and variable.kind != "amount":
            return _plain(self._values.of[name])
        species = self._core.names.species[name.removeprefix("[").removesuffix("]")]
        setting = self._settings.get(species.amount.value)
        molecules = self._values.evaluate(species.amount) * self.system_size
        molecules = self._carried.get(
            species.amount.value, setting.value if setting and setting.molecules else molecules
        )
        return _plain(
            molecules
            if name == species.id
            else molecules / self.system_size / self._values.evaluate(species.size)
        )

    @functools.cached_property
    def _rows(self) -> int | None:
        """The length of the values that differ between runs."""
        values = {name: each.value for name, each in self._settings.items()} | dict(self._carried)
        lengths = {
            len(value): name for name, value in values.items() if isinstance(value, np.ndarray)
        }
        if len(lengths) > 1:
            sizes = ", ".join(f"{name!r} has {size:,}" for size, name in lengths.items())
            raise OptionError(
                f"Arrays need one entry for each run, but {sizes}. Make them equally long."
            )
        return next(iter(lengths), None)

    @functools.cached_property
    def _values(self) -> Values:
        return Values(self._core.network, self._settings, self._carried, self.system_size)

    @functools.cached_property
    def _hash(self) -> str:
        """What is usual adds nothing to it, so that files of earlier releases still match."""
        core, origin = self._core, self._origin
        settings = sorted(
            (name, each.value, each.molecules) for name, each in self._settings.items()
        )
        parts = [part for each in (*settings, *sorted(self._carried.items())) for part in each]
        parts += core.split
        for name, each in sorted(self._settings.items()):
            by_count = each.per is not ex.ONE and core.names.variables[name].kind == "concentration"
            parts += [(name, by_count, each.late)] if by_count or each.late else []
        parts += ["runs", origin.numbers] if origin and origin.is_renumbered else []
        history = origin.history if origin else ""
        return digest(
            core.network.digest, self.system_size, core.falling_factorials, history, *parts
        )

    @functools.cached_property
    def _ensemble_hash(self) -> str | None:
        """Of a continued model: the same for every part of the ensemble that it continues."""
        core, origin = self._core, self._origin
        if origin is None:
            return None
        reading = core.network.digest, self.system_size, core.falling_factorials, core.split
        given = (part for name in sorted(self._given) for part in (name, self._given[name]))
        return digest(*reading, origin.job, sorted(self._carried), *given)

    @functools.cached_property
    def _starts(self) -> dict[tuple[Regime, Expr | None], tuple[Program, Start]]:
        return {}

    def _variant(self, regime: Regime, stop: Expr | None) -> Variant:
        core, variables = self._core, self._core.network.variables
        computed = (each.initial for each in variables if each.initial.args)
        draws = core.cached("draws", lambda: bool(ex.leaves(computed, "draw")))
        random = random_variables(core.network, self._values) if draws else ()
        return Variant(
            regime, core.falling_factorials, random, stop, core.split, self._rounded_from
        )

    def _prepared(self, regime: Regime, stop: Expr | None) -> tuple[Program, Start]:
        if (regime, stop) not in self._starts:
            program = self._core.program(self._values, self._variant(regime, stop))
            self._starts[regime, stop] = program, starting_state(program.process, self._values)
        return self._starts[regime, stop]

    def _analysed(self) -> tuple[Process, Start]:
        """Like `_prepared`, but with nothing compiled."""
        network, variant = self._core.network, self._variant(Regime.JUMPS, None)
        process = build_process(network, self.system_size, self._values, variant)
        return process, starting_state(process, self._values)

    def _expanded(self, expand: Callable[[Any], Any]) -> "Model":
        """A copy in which `expand` has been applied to each array of per-run values."""

        def each(value: Any) -> Any:
            return expand(value) if np.ndim(value) else value

        settings = {k: s._replace(value=each(s.value)) for k, s in self._settings.items()}
        carried = {name: each(value) for name, value in self._carried.items()}
        return dataclasses.replace(self, _settings=settings, _carried=carried)

    def _listed(self) -> dict[str, Any]:
        """The values that were set, as plain numbers and lists."""
        return {name: np.asarray(value).tolist() for name, value in self._given.items()}

    def _headline(self) -> str:
        network = self._core.network
        events = f", {len(network.events):,} events" * bool(network.events)
        return (
            f"Model {self.name!r}: {len(network.species):,} species, {network.reaction_count:,} "
            f"reactions{events}, system size {self.system_size:g}"
        )

    def _shown(self) -> list[tuple[str, str]]:
        def some(values: Mapping[str, Any]) -> str:
            first = list(values.items())[:12]
            shown = [
                f"{name} = {'(by run)' if np.ndim(value) else f'{value:.6g}'}"
                for name, value in first
            ]
            return ", ".join(shown) + f", and {len(values) - 12:,} more" * (len(values) > 12)

        rows = [("species", some(self.species)), ("parameters", some(self.parameters))]
        return [row for row in (*rows, ("groups", listing(self.groups, 12))) if row[1]]

    def __repr__(self) -> str:
        return "\n".join(
            [self._headline(), *(f"  {title}: {text}" for title, text in self._shown())]
        )

    def _repr_html_(self) -> str:
        about = html.escape(self.description[:400])
        return (
            f"<p><b>{html.escape(self._headline())}</b><br>{about}</p>{html_table(self._shown())}"
        )


class _ByIdOrName(dict[str, Any]):
    """Its keys are ids, and it answers to their unique SBML names too.

    Unlike a result's ByName it is a dict, since `|` and `copy` work on a model's mappings.
    """

    def __init__(self, items: dict[str, Any], names: Names) -> None:
        super().__init__(items)
        self._names = names

    def __contains__(self, name: Any) -> bool:
        return super().__contains__(self._names.unique_aliases.get(name, name))

    def __missing__(self, name: str) -> Any:
        identifier = self._names.identifier(name) if isinstance(name, str) else name
        if identifier not in self:
            raise UnknownNameError(f"There is no {name!r} here. {suggestion(str(name), self)}")
        return self[identifier]

    def get(self, name: str, default: Any = None) -> Any:
        return super().get(self._names.unique_aliases.get(name, name), default)


def _per_run(state: dict[str, Any]) -> dict[str, Any]:
    """One run's state is a set of plain numbers, from which any number of runs can start."""
    return {name: each if len(each) > 1 else float(each[0]) for name, each in state.items()}


def _plain(value: Any) -> Any:
    return value if isinstance(value, np.ndarray) else float(value)
