"""Where results and figures go."""

import contextlib
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import click

from ..errors import Error, FileError, OptionError
from ..results import files
from ..results.base import print_table
from ..storage import replacing

_FIGURES = (".png", ".pdf", ".svg", ".jpg", ".jpeg", ".eps", ".tif", ".tiff", ".webp")


def say(message: str) -> None:
    click.echo(message, err=True)


class Destination:
    """Checks its paths at once, so that no simulation is lost to a typing error."""

    def __init__(self, output: Path | None, plot: Path | None = None) -> None:
        self._output, self._plot = (None if str(output) == "-" else output), plot
        if self._output:
            files.check_destination(self._output)
        elif sys.stdout is None:
            raise FileError("Standard output is closed. Name a file for the result with -o.")
        if plot:
            if plot.suffix.lower() not in _FIGURES:
                raise OptionError(
                    f"Cannot tell the figure's format for {str(plot)!r}. End it in .png, .pdf or "
                    ".svg."
                )
            files.check_writable(plot)

    @property
    def draws(self) -> bool:
        return self._plot is not None

    def write(self, result: Any) -> None:
        if self._output:
            result.save(self._output)
        else:
            print_table(result, sys.stdout)

    def draw(self, result: Any, *names: Any, **options: Any) -> None:
        if not self._plot:
            return
        from matplotlib.figure import Figure

        figure = Figure(figsize=(7, 4.2), layout="constrained")
        result.plot(*names, ax=figure.subplots(), **options)
        with files.writing(self._plot), replacing(self._plot) as draft:
            figure.savefig(draft, format=self._plot.suffix[1:].lower(), dpi=150)

    @contextlib.contextmanager
    def rescuing(self) -> Iterator[None]:
        """On a failure or Ctrl-C, save what finished, but never over the real output."""
        try:
            yield
        except (Error, KeyboardInterrupt) as fault:
            partial = getattr(fault, "partial", None)
            if partial is not None:
                base = self._output or Path(f"sbmlssa-{partial.seed}.csv")
                path = base.with_name(f"{base.stem}.partial{base.suffix}")
                try:
                    partial.save(path)
                    say(f"The {partial.runs:,} finished runs are in {path}.")
                except FileError as error:
                    say(f"The finished runs could not be kept. {error}")
            raise
