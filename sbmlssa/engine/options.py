"""The options that all tasks share. The functions and the command line both take them from here."""

import dataclasses
import functools
import inspect
import os
import textwrap
from collections.abc import Callable, Collection, Iterable, Mapping
from pathlib import Path
from typing import Any, NamedTuple, Self, TypedDict, TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .. import arguments, limits
from ..errors import LimitError, OptionError, suggestion
from . import methods
from .executors import Executor
from .interval_policy import Interval
from .progress import ProgressOption

F = TypeVar("F", bound=Callable[..., object])

_LATEST = 1e300


class Keywords(TypedDict, total=False):
    """What each option may be given as, for editors and type checkers."""

    points: int | None
    times: ArrayLike | None
    runs: int | None
    seed: "int | np.random.SeedSequence | np.random.Generator | np.random.BitGenerator | None"
    method: str
    record: str | Iterable[str] | None
    stop: str | None
    interval: Interval
    antithetic: bool
    max_firings: int | None
    audit: bool
    workers: int | None
    executor: Executor | None
    checkpoint: str | os.PathLike[str] | None
    progress: ProgressOption


def _times(value: object) -> NDArray[np.float64]:
    times = arguments.finite_array("times", value).ravel() + 0.0
    if times[-1] > _LATEST:
        raise OptionError(f"times must not pass {_LATEST:g}, and {times[-1]:g} does.")
    if times[0] < 0 or (np.diff(times) <= 0).any():
        raise OptionError(
            "times must increase strictly, from 0 or later. Sort them and drop repeats."
        )
    return times


def _points(value: object) -> int:
    points = arguments.whole("points", value, 2)
    if points > limits.POINTS:
        raise LimitError(
            f"{points:,} points are over the limit of {limits.POINTS:,}. Ask for fewer."
        )
    return points


def _seed(value: object) -> int:
    """A result records the integer, which repeats it. A Generator moves on, as in NumPy."""
    if not isinstance(value, int | float):  # so that an ordinary call does not import numpy.random
        if isinstance(value, np.random.SeedSequence):
            return int(value.generate_state(1, np.uint64)[0]) >> 1
        if isinstance(value, np.random.Generator | np.random.BitGenerator):
            return int(np.random.default_rng(value).integers(2**63))
    try:
        return arguments.whole("seed", value, 0, 2**256)
    except OptionError as error:
        raise OptionError(f"{error} It may also be NumPy's Generator or SeedSequence.") from None


def _method(value: object) -> object:
    methods.named(value)
    return value


def _record(value: object) -> tuple[str, ...]:
    several = isinstance(value, Iterable) and not isinstance(value, str)
    names = list(value) if several else [value]  # type: ignore[call-overload]
    if not all(isinstance(name, str) for name in names):
        raise OptionError(f"record takes names, as in ['X', '[Y]'], not {value!r}.")
    return tuple(dict.fromkeys(map(str, names)))


def _stop(value: object) -> str:
    if not isinstance(value, str):
        raise OptionError(f"A stop condition is text, such as 'X >= 100', not {value!r}.")
    return value


def _executor(value: object) -> object:
    if not hasattr(value, "submit"):
        raise OptionError(
            f"executor is a concurrent.futures.Executor or a Dask client, not {value!r}."
        )
    return value


def _checkpoint(value: object) -> Path:
    if not isinstance(value, str | os.PathLike):
        raise OptionError(f"checkpoint is a file's path, not {value!r}.")
    return Path(value).expanduser()


def _progress(value: object) -> object:
    if not (callable(value) or value in (True, False, None)):
        raise OptionError(f"progress is True, False or a function, not {value!r}.")
    return value


def _whole(name: str, least: int, most: int = 2**62) -> Callable[[object], int]:
    return lambda value: arguments.whole(name, value, least, most)


class _About(NamedTuple):
    check: Callable[[object], object]  # gives the value in its one checked form, or raises
    text: str


def _option(default: object, check: Callable[[object], object], text: str) -> Any:
    return dataclasses.field(default=default, metadata={"about": _About(check, text)})


@dataclasses.dataclass(frozen=True, kw_only=True, eq=False)
class Options:
    """Make one with `of`. What depends on the model is checked when a plan is made."""

    t_end: float | None = _option(
        None, functools.partial(arguments.positive, "The end time"), "The end time."
    )
    points: int | None = _option(
        None, _points, "Samples from 0 to the end time, both included. By default 101."
    )
    times: NDArray[np.float64] | None = _option(
        None, _times, "Increasing times to sample at, in place of the end time and points."
    )
    runs: int | None = _option(
        None, _whole("runs", 1), "How many runs. By default one, or one for each per-run value."
    )
    seed: int | None = _option(
        None,
        _seed,
        "An integer, or NumPy's Generator or SeedSequence. The same model, options and seed give "
        "the same numbers. By default a fresh one is drawn, and reported.",
    )
    method: str = _option(
        methods.AUTO,
        _method,
        '"auto" picks the fastest exact method, "hybrid" is approximate and serves large counts, '
        'and "ode" solves the rate equations. docs/methods.md lists the others.',
    )
    record: tuple[str, ...] | None = _option(
        None,
        _record,
        "Species, [species], groups, reactions, other ids, or formulas such as 'X + Y'. By default "
        "the groups of a .net file that has any, and else all species.",
    )
    stop: str | None = _option(
        None, _stop, "End a run once this holds, as in 'X >= 100'. It is tested at every firing."
    )
    interval: Interval = _option(
        "auto",
        lambda value: value,
        'For the RSSA methods: "auto" (self-tuning), a relative width δ, an `AdaptiveInterval`, a '
        "`MultiPhaseInterval`, or a mapping from species to any of those.",
    )
    antithetic: bool = _option(False, bool, "Runs 2i and 2i + 1 mirror their random numbers.")
    max_firings: int | None = _option(
        None, _whole("max_firings", 0), "Fail if a run fires more often."
    )
    audit: bool = _option(False, bool, "Fail if, on any trial, a propensity is outside its bounds.")

    # None of these changes any number.
    workers: int | None = _option(
        None, _whole("workers", 1, 4096), "Threads. By default one for each core that may be used."
    )
    executor: Executor | None = _option(
        None, _executor, "A `concurrent.futures.Executor` or a Dask client, to run on instead."
    )
    checkpoint: Path | None = _option(
        None, _checkpoint, "A file in which the work is saved, and from which the same job resumes."
    )
    progress: ProgressOption = _option(
        False,
        _progress,
        "True draws a bar on a terminal. A function is called with the share done.",
    )

    @classmethod
    def of(cls, given: Mapping[str, object], t_end: object) -> Self:
        checked: dict[str, Any] = {}
        for name, value in {**given, "t_end": t_end}.items():
            if name not in FIELDS:
                raise OptionError(f"There is no option {name!r} here. {suggestion(name, FIELDS)}")
            if value is not FIELDS[name].default:
                checked[name] = FIELDS[name].metadata["about"].check(value)
        return cls(**checked)

    def __post_init__(self) -> None:
        if self.times is None and self.t_end is None:
            raise OptionError("Say how long to simulate: give t_end, or times.")
        if self.times is not None and (self.points or self.t_end not in (None, self.times[-1])):
            raise OptionError("Give either times, or t_end and points, but not both.")

    @property
    def sample_times(self) -> NDArray[np.float64]:
        if self.times is not None:
            return self.times
        assert self.t_end is not None
        points = self.points or 101
        times = np.arange(points) * self.t_end / (points - 1)  # 3 × 1 / 10 is 0.3; 3 × 0.1 is not
        times[-1] = self.t_end
        return times

    def with_own_checkpoint(self, stage: object) -> Self:
        """For a later stage of a task, which is a job of its own, with a file beside the first."""
        return dataclasses.replace(
            self, checkpoint=self.checkpoint and Path(f"{self.checkpoint}.{stage}")
        )

    @property
    def threads(self) -> int:
        if self.workers:
            return self.workers
        if hasattr(os, "sched_getaffinity"):
            return len(os.sched_getaffinity(0))
        return os.cpu_count() or 1


FIELDS = {field.name: field for field in dataclasses.fields(Options)}


def help_for(name: str) -> str:
    about: _About = FIELDS[name].metadata["about"]
    return about.text


def takes_options(but: Collection[str] = ()) -> Callable[[F], F]:
    """Spell out a task's `**options` in its signature and its docstring, for `help`."""

    def spell_out(task: F) -> F:
        signature = inspect.signature(task)
        *own, rest = signature.parameters.values()
        names = [name for name in FIELDS if name not in signature.parameters and name not in but]
        keyword = inspect.Parameter.KEYWORD_ONLY
        more = [inspect.Parameter(name, keyword, default=FIELDS[name].default) for name in names]
        task.__signature__ = signature.replace(parameters=[*own, *more, rest])  # type: ignore[attr-defined]
        lines = (
            textwrap.fill(
                f"{name}: {help_for(name)}", 92, initial_indent=" " * 4, subsequent_indent=" " * 8
            )
            for name in names
        )
        task.__doc__ = "\n".join([inspect.getdoc(task) or "", "", "Options:", *lines])
        return task

    return spell_out
