"""From the actions of a .bngl file to the steps that we run. All is checked before any runs."""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from ... import limits
from ...errors import LimitError, ModelError, UnsupportedError, listing, suggestion
from ...model import expr as ex
from ...model.expr import Expr
from ..files import Source
from ..infix import parse_expression
from ..numbers import number_in
from .bngl_actions import Action, Value
from .bngl_text import NOT_MADE, Script

_METHODS = {"ode": "ode", "cvode": "ode", "ssa": "auto", "pla": "hybrid", "psa": "hybrid"}
_OF_SIMULATIONS = (
    *("method", "prefix", "suffix", "t_start", "t_end", "n_steps", "n_output_steps", "continue"),
    *("sample_times", "steady_state", "atol", "rtol", "seed", "stop_if", "print_functions"),
    *("print_CDAT", "max_sim_steps"),
)
_OF_SCANS = (
    *("parameter", "par_min", "par_max", "n_scan_pts", "log_scale", "par_scan_vals", "reset_conc"),
)
_IDLE = ("sparse", "verbose", "parallel", "num_cores", "get_final_state", "overwrite")
_WAYS_OUT = {
    "netfile": "Simulate that .net file itself.",
    "argfile": "Write its options into the action.",
}
_REFUSED = {
    "simulate_nf": "is a network-free run. If the network is finite, use simulate_ssa.",
    "generate_hybrid_model": "prepares a network-free run. Remove it.",
    "LinearParameterSensitivity": "is not run. Remove it, and use sensitivities.",
    "setVolume": "is not run. Give the compartment a parameter as its size, and use setParameter.",
}


class Simulate(NamedTuple):
    """A formula has `name` leaves. `method` is ours, and `named` is the file's."""

    where: str
    named: str
    method: str
    prefix: str | None
    suffix: str | None
    start: Expr | None
    end: Expr | None
    steps: int  # 0 if it has `samples`
    samples: tuple[float, ...]
    continues: bool
    until_steady: bool
    stop: Expr | None
    rtol: float
    atol: float
    seed: int | None
    max_firings: int | None
    prints_functions: bool
    prints_species: bool
    unused: tuple[str, ...]


class Change(NamedTuple):
    """`action` is its name. `subject` is a parameter, a species, a label or the model's name."""

    where: str
    action: str
    subject: str
    value: Expr | None = None


class Scan(NamedTuple):
    where: str
    parameter: str
    values: tuple[float, ...]
    is_log: bool
    body: tuple[Simulate | Change, ...]
    resets: bool
    goes_back: bool  # as `bifurcate` does
    prefix: str | None
    suffix: str | None


Step = Simulate | Change | Scan


def read_steps(script: Script, source: Source) -> list[Step]:
    reader = _Reader(source, script)
    steps = [step for action in script.actions for step in reader.steps_of(action)]
    count = sum(_count(each) for each in steps)
    if not count:
        raise ModelError(
            f"{source.label} has no action that simulates. Add one, or use simulate on the file."
        )
    if count > limits.REPEATS or len(steps) > limits.REPEATS:
        raise LimitError(
            f"{source.label} asks for {count:,} simulations, and the limit for an experiment is "
            f"{limits.REPEATS:,}. Shorten its scans."
        )
    return steps


def _count(step: Step) -> int:
    if isinstance(step, Scan):
        return len(step.values) * (1 + step.goes_back) * sum(map(_count, step.body))
    return int(isinstance(step, Simulate))


class _Options:
    """The pairs in an action's braces."""

    def __init__(self, action: Action, source: Source) -> None:
        given = action.arguments[0] if action.arguments else {}
        if not isinstance(given, dict) or len(action.arguments) > 1:
            raise ModelError(
                f"{action.where}: {action.name} takes its options as pairs in braces, as in "
                f"{action.name}({{t_end=>10}})."
            )
        self.given, self._action, self._source = given, action, source

    def fault(self, text: str) -> ModelError:
        return ModelError(f"{self._action.where}: {self._action.name} {text}")

    def text(self, key: str) -> str | None:
        return None if key not in self.given else _text(self.given[key], key, self._action)

    def formula(self, key: str) -> Expr | None:
        value = self.given.get(key)
        return None if value is None else _formula(value, key, self._action, self._source)

    def number(self, key: str, default: float | None = None) -> float:
        if key not in self.given and default is None:
            raise self.fault(f"needs {key}. Add it.")
        return self._as_number(key, self.given.get(key, default))

    def whole(self, key: str, most: float, default: int | None = None) -> int:
        number = self.number(key, default)
        if number > most:
            raise LimitError(f"{self._action.where}: {key} is limited to {most:,}. Lower it.")
        if number < 0:
            raise self.fault(f"needs {key} to be 0 or more. Mend it.")
        return int(number)

    def numbers(self, key: str) -> list[float]:
        values = self.given.get(key)
        if not isinstance(values, list) or not values:
            raise self.fault(f"needs {key} to be numbers in brackets, as in [1,2,5].")
        return [self._as_number(key, each) for each in values]

    def flag(self, key: str, default: bool = False) -> bool:
        return bool(self.number(key, float(default)))

    def _as_number(self, key: str, value: object) -> float:
        if not math.isfinite(number := number_in(value)):
            raise self.fault(f"needs a number for {key}, and has {value!s:.60}. Write one.")
        return number


def _text(value: Value, what: str, action: Action) -> str:
    if not isinstance(value, str | float):
        raise ModelError(f"{action.where}: {what} must be text in quotes, and is {value!s:.60}.")
    return value if isinstance(value, str) else f"{value:.15g}"


def _formula(value: Value, what: str, action: Action, source: Source) -> Expr:
    if isinstance(value, float):
        return ex.num(value)
    if not isinstance(value, str):
        raise ModelError(
            f"{action.where}: {what} is {value!s:.60}. Write a number, or put the formula in "
            "quotes."
        )
    return parse_expression(value.strip(), action.where, source.neighbour)


class _Reader:
    def __init__(self, source: Source, script: Script) -> None:
        self._source = source
        self._script = script

    def steps_of(self, action: Action) -> Iterator[Step]:
        name = action.name
        if name in _REFUSED:
            raise UnsupportedError(f"{action.where}: {name} {_REFUSED[name]}")
        if action in self._script.reshaping:
            raise UnsupportedError(
                f"{action.where}: {name} would make another network after the first, which is not "
                "supported. Put what follows into a file of its own."
            )
        if name in ("parameter_scan", "bifurcate"):
            yield self._scan(action)
        elif name == "simulate_protocol":
            yield from self._protocol(action, _Options(action, self._source).text("prefix"))
        elif name.startswith("simulate"):
            yield self._simulate(action, _Options(action, self._source))
        elif name.endswith(("Parameter", "Concentration")):
            yield self._setting(action)
        elif name.endswith(("Parameters", "Concentrations", "ModelName")):
            label = _text(action.arguments[0], "The label", action) if action.arguments else ""
            yield Change(action.where, name, label)

    def _setting(self, action: Action) -> Change:
        if len(action.arguments) != 2:
            raise ModelError(f"{action.where}: {action.name} takes a name and a value. Give both.")
        subject, value = action.arguments
        formula = _formula(value, "the value", action, self._source)
        return Change(action.where, action.name, _text(subject, "The name", action), formula)

    def _protocol(self, caller: Action, prefix: str | None) -> Iterator[Simulate | Change]:
        if not any(each.name.startswith("simulate") for each in self._script.protocol):
            raise ModelError(f"{caller.where}: no protocol block simulates anything. Add one.")
        for action in self._script.protocol:
            if action.name in ("parameter_scan", "bifurcate", "simulate_protocol"):
                raise UnsupportedError(
                    f"{action.where}: {action.name} is not run within a protocol. Move it out."
                )
            for step in self.steps_of(action):
                assert not isinstance(step, Scan)
                if isinstance(step, Simulate):
                    step = step._replace(prefix=prefix, suffix=None)
                yield step

    def _simulate(self, action: Action, options: _Options, own: Sequence[str] = ()) -> Simulate:
        given = options.given
        named = action.name.partition("simulate_")[2] or options.text("method") or ""
        if named == "nf":
            raise UnsupportedError(
                f'{action.where}: {action.name} with method=>"nf" {_REFUSED["simulate_nf"]}'
            )
        if named not in _METHODS:
            raise options.fault(f"needs a method, and has {named!r}. {suggestion(named, _METHODS)}")
        if key := next((each for each in _WAYS_OUT if each in given), None):
            raise UnsupportedError(f"{action.where}: {key} is not supported. {_WAYS_OUT[key]}")
        counted = next((key for key in ("n_steps", "n_output_steps") if key in given), None)
        has_samples = not counted and "sample_times" in given
        if not has_samples and "t_end" not in given:
            raise options.fault("needs t_end. Add it.")
        return Simulate(
            where=action.where,
            named=named,
            method=_METHODS[named],
            prefix=options.text("prefix"),
            suffix=options.text("suffix"),
            start=options.formula("t_start"),
            end=options.formula("t_end"),
            steps=0 if has_samples else max(options.whole(counted or "", limits.POINTS, 1), 1),
            samples=tuple(options.numbers("sample_times")) if has_samples else (),
            continues=options.flag("continue"),
            until_steady=options.flag("steady_state"),
            stop=options.formula("stop_if"),
            rtol=options.number("rtol", 1e-8),
            atol=options.number("atol", 1e-8),
            seed=options.whole("seed", 2**64) if "seed" in given else None,
            max_firings=options.whole("max_sim_steps", 2**62, 0) or None,
            prints_functions=options.flag("print_functions"),
            prints_species=options.flag("print_CDAT"),
            unused=tuple(key for key in given if key not in (*_OF_SIMULATIONS, *_IDLE, *own)),
        )

    def _scan(self, action: Action) -> Scan:
        options = _Options(action, self._source)
        if (parameter := options.text("parameter")) is None:
            raise options.fault("needs a parameter. Add it.")
        if options.text("method") == "protocol":
            body = tuple(self._protocol(action, None))
        else:
            body = (self._simulate(action, options, _OF_SCANS),)
        goes_back = action.name == "bifurcate"
        return Scan(
            where=action.where,
            parameter=parameter,
            values=tuple(_scanned(options)),
            is_log=options.flag("log_scale"),
            body=body,
            resets=options.flag("reset_conc", True) and not goes_back,
            goes_back=goes_back,
            prefix=options.text("prefix"),
            suffix=options.text("suffix") or None,
        )


def _scanned(options: _Options) -> list[float]:
    """A range goes before a list, as in BioNetGen."""
    has_range = {"par_min", "par_max", "n_scan_pts"} <= options.given.keys()
    if "par_scan_vals" in options.given and not has_range:
        return options.numbers("par_scan_vals")
    ends = options.number("par_min"), options.number("par_max")
    count, is_log = options.whole("n_scan_pts", limits.REPEATS), options.flag("log_scale")
    if count < 1 + (ends[0] != ends[1]) or (is_log and min(ends) <= 0):
        raise options.fault("needs two points or more, and for log_scale a range above 0.")
    return [float(each) for each in (np.geomspace if is_log else np.linspace)(*ends, count)]


def unmade_note(script: Script) -> str:
    """Of the actions that only write the model in another form."""
    names = dict.fromkeys(each.name for each in script.actions if each.name.startswith(NOT_MADE))
    return f"{listing(names)} only export(s) the model, and is left out." if names else ""
