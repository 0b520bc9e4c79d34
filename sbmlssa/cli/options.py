"""Options that several commands share."""

import contextlib
import re
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import Any

import click

from ..engine.interval_policy import AdaptiveInterval, MultiPhaseInterval
from ..engine.options import FIELDS, help_for
from ..errors import Error, OptionError, import_extra
from ..kernels.methods import METHODS
from ..loaded.model import Model, scenario_in
from ..readers.parameter_table import read_parameter_table
from ..results.loading import load_result
from ..results.result import KINDS
from . import edits

Command = Callable[..., None]
Decorator = Callable[[Command], Command]
Given = dict[str, Any]  # by parameter: what click has parsed

FILE = click.Path(path_type=Path)


def split_names(text: str) -> list[str]:
    """At commas, but not those inside a .net species' brackets."""
    names = [""]
    depth = 0
    for character in text:
        if character == "(":
            depth += 1
        elif character == ")":
            depth -= 1
        if character == "," and depth <= 0:
            names.append("")
        else:
            names[-1] += character
    return [name.strip() for name in names if name.strip()]


class _Parsed(click.ParamType):
    """An option's type, made from a function. `name` shows the form that its text must have."""

    def __init__(self, name: str, parse: Callable[[str], object]) -> None:
        self.name = name
        self._parse = parse

    def convert(
        self, value: object, param: click.Parameter | None, ctx: click.Context | None
    ) -> object:
        try:
            return self._parse(value) if isinstance(value, str) else value
        except Error:
            raise
        except (ValueError, TypeError):
            self.fail(f"{value!r} is not of the form {self.name}.", param, ctx)


def _pair(text: str) -> tuple[str, str]:
    name, equals, value = text.rpartition("=")
    if not (equals and name.strip()):
        raise ValueError(text)
    return name.strip(), value.strip()


def _setting(text: str) -> tuple[str, float]:
    name, value = _pair(text)
    return name, float(value)


def _settings(text: str) -> dict[str, float]:
    return dict(map(_setting, split_names(text)))


def _numbers(text: str) -> list[float]:
    return [float(each) for each in text.split(",")]


def numbers_of(option: str, text: str | None, least: float, most: float) -> list[float]:
    """The numbers between an option's commas, each of which must lie in the range."""
    with contextlib.suppress(ValueError):
        numbers = _numbers(text) if text else []
        if all(least <= each <= most for each in numbers):
            return numbers
    raise click.UsageError(f"{option} needs numbers from {least:g} to {most:g}, not {text!r}.")


def _count(text: str) -> int:
    """Accepts 1e6."""
    if re.fullmatch(r"[+-]?[0-9_]+", text):
        return int(text)
    if not float(text).is_integer():
        raise ValueError(text)
    return int(float(text))


def _interval(text: str) -> object:
    """Any form of --interval, as `interval=` takes it."""
    kind, _, rest = text.partition(":")
    if kind == "adaptive":
        return AdaptiveInterval(**_settings(rest))
    if kind == "phases":
        numbers = _numbers(rest)
        return MultiPhaseInterval(deltas=numbers[::2], thresholds=numbers[1::2])
    if "=" in text:
        return _settings(text)
    return text if text == "auto" else float(text)


COUNT = _Parsed("N", _count)
NAMES = _Parsed("A,B", split_names)
PAIR = _Parsed("NAME=VALUES", _pair)
SETTING = _Parsed("NAME=VALUE", _setting)
_SIZE = _Parsed("N|auto", lambda text: text if text == "auto" else float(text))


def all_of(*decorators: Decorator) -> Decorator:
    """One decorator for several options, which --help lists in this order."""

    def apply(command: Command) -> Command:
        for decorator in reversed(decorators):
            command = decorator(command)
        return command

    return apply


reading = all_of(
    click.option(
        "--system-size", type=_SIZE, metavar="N|auto", help="Molecules per unit of substance."
    ),
    click.option(
        "--volume", metavar="V", help="The main compartment's real size, such as 1pL, in its place."
    ),
    click.option("--falling-factorials", is_flag=True, help="Read X*X as X*(X-1) in reactions."),
    click.option(
        "--split",
        type=NAMES,
        multiple=True,
        help="Reactions in whose law a difference means a forward and a backward reaction.",
    ),
    click.option(
        "--no-split", type=NAMES, multiple=True, help="Reactions whose law is run as written."
    ),
    click.option(
        "--continuous",
        type=NAMES,
        multiple=True,
        help="Species that are no counts, such as a voltage; or reactions with fractional changes.",
    ),
)
loading = all_of(
    click.argument("model"),
    click.option(
        "--set",
        "settings",
        type=SETTING,
        multiple=True,
        help="Change a parameter, compartment, count X or concentration [X]. May be repeated.",
    ),
    reading,
    click.option("--without", type=NAMES, multiple=True, help="Reactions or events to remove."),
    *edits.OPTIONS,
)


def _shared(
    name: str, kind: object = None, metavar: str | None = None, text: str = ""
) -> Decorator:
    """The flag for one of the `Options`, which gives its default and its usual help."""
    flag = f"--{name.replace('_', '-')}"
    text = text or help_for(name)
    if FIELDS[name].type is bool:
        return click.option(flag, is_flag=True, default=None, help=text)
    return click.option(flag, type=kind, metavar=metavar, multiple=kind is NAMES, help=text)


lasting = _shared("t_end", float, "T")
sampling = all_of(
    lasting,
    _shared("points", COUNT),
    _shared("times", _Parsed("T1,T2", _numbers)),
)
spreading = all_of(
    _shared("workers", COUNT),
    click.option("--scheduler", metavar="ADDRESS", help="Run on this Dask cluster."),
)
working = all_of(_shared("max_firings", COUNT), spreading)
seeding = _shared("seed", COUNT, text="By default a fresh one is drawn, and reported.")
resuming = _shared("checkpoint", FILE, "FILE")
starting = all_of(
    click.option(
        "--per-run", type=FILE, metavar="CSV", help="A table of values, with a row for each run."
    ),
    click.option(
        "--start-from",
        type=FILE,
        metavar="RESULT",
        help="Start each run where a saved one ended, with its values; --set then changes them.",
    ),
    click.option(
        "--drop-values",
        is_flag=True,
        help="With --start-from, go back to the model's own values, as in a wash-out.",
    ),
)
running = all_of(
    _shared("runs", COUNT),
    seeding,
    _shared("record", NAMES),
    starting,
    _shared(
        "interval",
        _Parsed("POLICY", _interval),
        text="For RSSA: auto; a width such as 0.1; X=0.1,Y=0.2; "
        "adaptive[:delta=0.1,threshold=25,width=4]; or phases:DELTA,THRESHOLD,DELTA...",
    ),
    _shared("audit"),
    working,
    resuming,
)
choosing = _shared(
    "method",
    metavar="M",
    text=f"auto (the default), {', '.join(METHODS)}. Options follow a colon, as in srssa:batch=20.",
)
stopping = _shared("stop", metavar="CONDITION")
varying = all_of(
    _shared(
        "stop",
        metavar="CONDITION",
        text=f"{help_for('stop')} Adds a stop_time column, nan if it never did; or to a summary, "
        "the share that has stopped and their mean time.",
    ),
    _shared("antithetic"),
)
writing = all_of(
    click.option(
        "-o",
        "--output",
        type=FILE,
        metavar="FILE",
        help="A .csv, .gdat, .nc or .parquet file.  [default: CSV on standard output]",
    ),
    click.option("--plot", type=FILE, metavar="FILE", help="Draw a figure: .png, .pdf or .svg."),
)
drawing = all_of(
    click.option(
        "--plot-kind",
        type=click.Choice(KINDS),
        default="auto",
        help="The kind of figure.",
    ),
    click.option("--plot-ode", is_flag=True, help="Lay the rate equations over the figure."),
)


def _joined(repeated: Iterable[list[str]]) -> list[str]:
    """All the names of an option that may be repeated."""
    return [name for names in repeated for name in names]


def take_reading(options: Given) -> Given:
    """Remove the options that say how to read the model, and give them as `load` takes them."""
    split = _joined(options.pop("split"))
    whole = _joined(options.pop("no_split"))
    if both := set(split) & set(whole):
        raise click.UsageError(f"{min(both)!r} is under both --split and --no-split.")
    chosen = {key: options.pop(key) for key in ("system_size", "volume", "falling_factorials")}
    chosen["continuous"] = _joined(options.pop("continuous")) or None
    return chosen | {"split": dict.fromkeys(split, True) | dict.fromkeys(whole, False)}


def take_edited(options: Given) -> Model:
    """Remove the options that say how to read the model and edit it, and load it."""
    source, asked = options.pop("model"), {key: options.pop(key) for key in edits.KEYS}
    return edits.edited_model(source, take_reading(options), asked, dict(options["settings"]))


def take_model(options: Given) -> Model:
    """Remove the options that describe the model, and load it."""
    start = options.pop("start_from")
    drop_values = options.pop("drop_values")
    if drop_values and not start:
        raise click.UsageError("--drop-values needs --start-from, whose values it drops.")
    model = take_edited(options)
    if start:
        model = model.starting_from(load_result(start), keep_values=not drop_values)
    if table := options.pop("per_run"):
        is_settable = scenario_in(model).compiled.names.is_settable
        model = model.with_values(read_parameter_table(table, is_settable))
    return model.with_values(dict(options.pop("settings")))


@contextlib.contextmanager
def as_keywords(options: Given) -> Iterator[Given]:
    """The remaining options as the library takes them, connected to the cluster if there is one."""
    address = options.pop("scheduler")
    options["record"] = _joined(options.get("record", ())) or None
    keywords = {key: value for key, value in options.items() if value is not None}
    keywords["progress"] = True
    if address is None:
        yield keywords
        return
    distributed = import_extra("distributed", "dask", "--scheduler")
    try:
        client = distributed.Client(address, timeout=15, set_as_default=False)
    except (OSError, ValueError) as error:
        raise OptionError(
            f"Cannot reach a Dask scheduler at {address}: {error}. Check the address."
        ) from None
    with client:
        yield keywords | {"executor": client}
