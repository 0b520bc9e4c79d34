"""Everything that sbmlssa raises or warns about."""

import difflib
import importlib
import os
import warnings
from collections.abc import Iterable
from types import FrameType, ModuleType
from typing import Any


class Error(Exception):
    """The root of every error that a model, a file or an option can cause.

    When a simulation fails, `partial` holds the runs that did finish, or None if none did.
    """

    partial: Any = None


class ModelError(Error):
    """The model cannot be found or read, or it is not a valid model."""


class OptionError(Error, ValueError):
    """An argument is out of range, or does not fit the model or the other arguments."""


class UnknownNameError(OptionError, KeyError):
    """The model or result has nothing of this name."""

    def __str__(self) -> str:
        return str(self.args[0])  # KeyError would put the message in quotes


class UnsupportedError(Error):
    """The model is valid, but sbmlssa, or the chosen method, does not simulate it."""


class LimitError(Error):
    """A stated limit was passed: on the size of an input, or on the work or counts of a run."""


class SimulationError(Error):
    """A run reached a state in which the model has no meaning, such as a NaN propensity."""


class BoundError(Error):
    """An audit found a propensity outside its bounds. That is a fault in sbmlssa."""


class FileError(Error):
    """A result or checkpoint cannot be written, or cannot be read back."""


class Interrupted(KeyboardInterrupt):
    """Ctrl-C stopped a simulation. `partial` holds the finished runs, or None."""

    partial: Any = None


class ModelWarning(UserWarning):
    """The model was simulated under an assumption that its user should know of."""


def warn(message: str) -> None:
    """Issue a ModelWarning that points at the caller's line, however deep it arose."""
    import inspect

    package = os.path.dirname(__file__) + os.sep
    frame: FrameType | None = inspect.currentframe()
    level = 1
    while frame is not None and frame.f_code.co_filename.startswith(package):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, ModelWarning, stacklevel=level)


def listing(names: Iterable[str], most: int = 5) -> str:
    """Quote the first few names, and count the rest."""
    names = list(names)
    rest = f" and {len(names) - most:,} more" if len(names) > most else ""
    return ", ".join(map(repr, names[:most])) + rest


def keeping_continuous(names: list[str]) -> str:
    """The way out for what cannot be counted in whole molecules, as the end of a sentence."""
    return f"keep it continuous with load(..., continuous={names!r}) (--continuous)"


def suggestion(name: str, known: Iterable[str]) -> str:
    """A sentence that offers the names nearest to a mistyped one."""
    known = list(dict.fromkeys(known))
    near = [other for other in known if other.lower() == name.lower()]
    near += [other for other in known if other.endswith(f".{name}") or other.startswith(f"{name}(")]
    near = near or difflib.get_close_matches(name[:100], known[:20_000], n=3)
    if near:
        return f"Did you mean {' or '.join(map(repr, list(dict.fromkeys(near))[:3]))}?"
    return f"The choices are {listing(known, 12)}." if known else "There are none."


def import_extra(module: str, extra: str, purpose: str) -> ModuleType:
    """Import an optional dependency, or say how to install it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        package = {"dask": '"dask[distributed]"'}.get(extra, module.partition(".")[0])
        raise UnsupportedError(
            f"{purpose} needs the {extra!r} extra. Install it with: pip install {package}  "
            f'(or, in a clone of sbmlssa: pip install ".[{extra}]")'
        ) from error
