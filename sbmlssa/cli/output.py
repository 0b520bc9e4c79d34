"""Where results and figures go."""

import contextlib
import sys
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

import click

from ..errors import Error, FileError, OptionError
from ..results.base import Output, print_table
from ..results.canvas import SIZE, move_legend_out
from ..results.files import check_destination
from ..results.firings import Firings
from ..results.paths import FIGURES, check_writable, writing
from ..results.provenance import approximation_note
from ..storage import replacing
from . import streams
from .rescue import save_elsewhere
from .streams import say

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class Destination:
    """Checks its paths at once, so that no simulation is lost to a typing error."""

    def __init__(self, output: Path | None, plot: Path | None = None) -> None:
        self._output = None if str(output) == "-" else output  # None is standard output
        self._plot = plot
        if self._output:
            check_destination(self._output)
        elif sys.stdout is None:
            raise FileError("Standard output is closed. Name a file for the result with -o.")
        if plot:
            if plot.suffix.lower() not in FIGURES:
                raise OptionError(
                    f"Cannot tell the figure's format for {str(plot)!r}. End it in .png, .pdf or "
                    ".svg."
                )
            check_writable(plot)

    @property
    def draws(self) -> bool:
        return self._plot is not None

    def write(self, result: Output) -> None:
        if self._output:
            self._save("The result is", result.save, self._output, [".csv"])
        else:
            self._print(result)

    def write_firings(self, firings: Firings, path: Path) -> None:
        self._save("The firings are", firings.to_csv, path)

    def draw(self, plot: Callable[..., "Axes"], **options: object) -> None:
        """If a figure was asked for, draw it with a result's `plot` method and these options."""
        if not self._plot:
            return
        from matplotlib.figure import Figure

        figure = Figure(figsize=SIZE, layout="constrained")
        move_legend_out(plot(ax=figure.subplots(), **options))

        def save(path: Path) -> None:
            with writing(path), replacing(path) as draft:
                figure.savefig(draft, format=path.suffix[1:].lower(), dpi=150)

        self._save("The figure is", save, self._plot)

    def _print(self, result: Output) -> None:
        print_table(result, sys.stdout)

    def _save(
        self, subject: str, save: Callable[[Path], None], path: Path, suffixes: Sequence[str] = ()
    ) -> None:
        """`subject` and `suffixes` are for a subclass that saves elsewhere on a failure."""
        save(path)


class RescuingDestination(Destination):
    """For the work of a simulation: what cannot go where it should is saved under another name.

    The command then goes on to its other outputs, and `finish` gives it the status of a failure.
    """

    _has_failed = False

    def write(self, result: Output) -> None:
        super().write(result)
        if note := approximation_note(result.stats):
            say(note)

    def finish(self) -> None:
        if self._has_failed:
            click.get_current_context().exit(1)

    @contextlib.contextmanager
    def keeping_partial(self) -> Iterator[None]:
        """On a failure or Ctrl-C, save what finished, but never over the real output."""
        try:
            yield
        except (Error, KeyboardInterrupt) as fault:
            partial = getattr(fault, "partial", None)
            if partial is not None:
                base = self._output or _stand_in(partial)
                path = base.with_name(f"{base.stem}.partial{base.suffix}")
                subject = f"The {partial.runs:,} finished runs are"
                try:
                    partial.save(path)
                except FileError as error:
                    self._rescue(str(error), subject, partial.save, path, [".csv"])
                else:
                    say(f"{subject} in {path}.")
            raise

    def _print(self, result: Output) -> None:
        try:
            super()._print(result)
            sys.stdout.flush()
        except OSError as error:
            streams.abandon(sys.stdout)
            self._has_failed = True
            if not streams.is_closed_pipe(error):  # or else the reader has all that it wants
                fault = streams.output_fault(error)
                self._rescue(fault, "The result is", result.save, _stand_in(result))

    def _save(
        self, subject: str, save: Callable[[Path], None], path: Path, suffixes: Sequence[str] = ()
    ) -> None:
        try:
            save(path)
        except FileError as error:
            self._rescue(str(error), subject, save, path, suffixes)

    def _rescue(
        self,
        fault: str,
        subject: str,
        save: Callable[[Path], None],
        wanted: Path,
        suffixes: Sequence[str] = (),
    ) -> None:
        """It saves before it speaks, since standard error may be on the same full disk."""
        self._has_failed = True
        place = save_elsewhere(save, wanted, suffixes)
        outcome = f"in {place} instead" if place else "lost: no other folder could be written to"
        with contextlib.suppress(OSError):
            say(f"error: {fault}\n{subject} {outcome}.")


def _stand_in(result: Output) -> Path:
    """A file's name for what was meant for standard output."""
    return Path(f"sbmlssa-{result.seed}.csv")
