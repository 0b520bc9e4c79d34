"""The result of `run`."""

from __future__ import annotations

import dataclasses
import functools
import html
import json
import os
import types
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from ...errors import OptionError, UnknownNameError, suggestion
from ...readers.displays import Axis, Curve, Display, Panel, Plot
from ...version import __version__
from ..accumulators import Array
from ..base import html_table, runs_text, text_table
from ..canvas import SIZE, move_legend_out
from ..drawing import MOST_NAMES
from ..grid import Grid
from ..paths import FIGURES, as_path
from ..tables import write_csv, write_gdat
from . import hdf5 as reports
from .cubes import Cube, repeats_at
from .drawn import Drawn
from .folder import Drafts, filling
from .tables import table_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure
    from pandas import DataFrame

FORMAT_VERSION = 1
_SHOWN = 12
_MOST_COURSES = 1_000  # of one scan, that get a file each
_INCHES = 3.0, 30.0  # the least and the most, for a side of a figure


class Outcome(NamedTuple):
    data: Mapping[str, Cube]
    displays: Sequence[Display]


class _Data(dict[str, Array]):
    def __missing__(self, name: str) -> Array:
        raise UnknownNameError(
            f"The experiment has no data {name!r}. {suggestion(str(name), self)}"
        )


@dataclasses.dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Experiment:
    """The data that an experiment asks for, and its tables and figures.

    `method` and `runs` are None unless they replaced the file's own. `original` is then the
    experiment as the file has it. `seed` is None if nothing was drawn at random. `notes` says what
    stood in for the file's algorithms, and what was left out.
    """

    name: str
    method: str | None
    runs: int | None
    seed: int | None
    notes: tuple[str, ...]
    original: Experiment | None
    _cubes: Mapping[str, Cube]
    _displays: tuple[Display, ...]

    @property
    def data(self) -> Mapping[str, Array]:
        """By SED-ML data generator, or as "FILE.gdat/OBSERVABLE".

        An array is (any runs, any repeats, points). A steady state has no axis for its one point.
        """
        return types.MappingProxyType(self._data)

    @functools.cached_property
    def _data(self) -> _Data:
        cubes = self._cubes.items()
        return _Data((name, each.without_lone("subtask", "point").values) for name, each in cubes)

    @property
    def outputs(self) -> tuple[str, ...]:
        """The ids of its reports and plots, or the names of BioNetGen's files."""
        return tuple(each.key for each in self._displays)

    def _display(self, output: str | None, fits: str) -> Display:
        """By default, the first that has what `fits` names."""
        able = [each for each in self._displays if getattr(each, fits)] or self._displays
        found = [each for each in self._displays if each.key == output] if output else able
        if not found:
            hint = suggestion(str(output), self.outputs) if output else "Use its data."
            raise UnknownNameError(f"The experiment has no output {output or ''!r}. {hint}")
        return found[0]

    def _table(self, display: Display) -> Grid:
        if not display.columns:
            raise OptionError(f"The output {display.key!r} has no table. Name a report or a plot.")
        return table_of(display, [self._cubes[each.data] for each in display.columns])

    def to_dataframe(self, output: str | None = None) -> DataFrame:
        """The table of one of the `outputs`, by default the first."""
        return self._table(self._display(output, "columns")).to_dataframe()

    def plot(self, output: str | None = None, *, ax: Axes | None = None, **style: Any) -> Axes:
        """Draw one of the `outputs`, by default the first plot, and return the matplotlib Axes.

        A report is drawn against its first column. `style` is as for `Result.plot`.
        """
        import matplotlib.pyplot as plt

        from .figures import draw

        panels = self._panels(self._display(output, "panels"))
        if ax is None:
            return self._fill(plt.figure(), panels, style)
        if len(panels) > 1:
            raise OptionError(f"{output!r} is a figure of several plots. Name one, or drop ax.")
        return draw(panels[0].plot, self._drawn, ax, style)

    @property
    def _drawn(self) -> Drawn:
        original = self.original._drawn if self.original else None
        return Drawn(self._cubes, self.runs, original)

    def _panels(self, display: Display) -> tuple[Panel, ...]:
        if display.panels:
            return display.panels
        if len(display.columns) < 2:
            raise OptionError(f"The output {display.key!r} has nothing to draw. Name another.")
        x, *others = display.columns[: 1 + MOST_NAMES]
        curves = tuple(Curve("points", each.label, (x.data, each.data)) for each in others)
        y = Axis(others[0].label if len(others) == 1 else "")
        return (Panel(Plot(display.name or display.id, curves, Axis(x.label), y)),)

    def _fill(self, figure: Figure, panels: tuple[Panel, ...], style: Mapping[str, Any]) -> Axes:
        from .figures import draw
        from .surfaces import projection_of

        rows = max(each.row + each.rows for each in panels)
        columns = max(each.column + each.columns for each in panels)
        usual = SIZE if len(panels) == 1 else (4.2 * columns, 3.2 * rows)
        given = panels[0].plot.pixels if len(panels) == 1 else (0.0, 0.0)
        sides = (
            pixels / 100 if pixels > 0 else inches
            for pixels, inches in zip(given, usual, strict=True)
        )
        figure.set_size_inches(*np.clip(list(sides), *_INCHES))
        figure.set_layout_engine("constrained")
        grid, drawn = figure.add_gridspec(rows, columns), []
        for plot, row, column, height, width in panels:
            place = grid[row : row + height, column : column + width]
            ax = figure.add_subplot(place, projection=projection_of(plot))
            drawn.append(draw(plot, self._drawn, ax, style))
        if len(panels) == 1:
            move_legend_out(drawn[0])
        return drawn[0]

    def save(
        self, folder: str | os.PathLike[str], *, figures: str | None = "png", hdf5: bool = False
    ) -> tuple[Path, ...]:
        """Write every table and figure into a folder, or else nothing. Returns their paths.

        Args:
            figures: Their format, such as "pdf" or "svg". None leaves them out.
            hdf5: Write BioSimulators' reports.h5 too.
        """
        folder, suffix = as_path(folder), figure_suffix(figures)
        drawn = [each for each in self._displays if each.panels]
        drawn = drawn or [each for each in self._displays if len(each.columns) > 1]
        with filling(folder) as drafts:
            record = drafts.path("experiment", ".json")
            if hdf5:
                reports.write_reports(drafts.path("reports", ".h5"), self._displays, self._cubes)
            for display in self._displays:
                self._write_table(display, drafts)
                if suffix and display in drawn:
                    self._write_figure(display, drafts.path(_stem(display), suffix))
            record.write_text(json.dumps(self._record(drafts), indent=1) + "\n", encoding="ascii")
        return tuple(folder / each for each in drafts.names)

    def _write_table(self, display: Display, drafts: Drafts) -> None:
        def write(grid: Grid, path: Path) -> None:
            with path.open("w", encoding="utf-8", errors="replace", newline="") as file:
                (write_csv if path.suffix == ".csv" else write_gdat)(file, grid)

        if display.kind == "gdats":
            cubes, along = [self._cubes[each.data] for each in display.columns], repeats_at(1)
            within = drafts.folder(display.name)
            for i in range(cubes[0].size(along) if cubes[0].size(along) <= _MOST_COURSES else 0):
                path = drafts.path(f"{within.name[:100]}_{i + 1:05}", ".gdat", within)
                write(table_of(display, [each.at(along, i) for each in cubes]), path)
        elif display.columns:
            suffix = f".{display.kind}" if display.is_bionetgens else ".csv"
            write(self._table(display), drafts.path(_stem(display), suffix))

    def _write_figure(self, display: Display, path: Path) -> None:
        from matplotlib.figure import Figure

        self._fill(figure := Figure(), self._panels(display), {})
        figure.savefig(path, dpi=150)

    def _record(self, drafts: Drafts) -> dict[str, object]:
        fields = {key: getattr(self, key) for key in ("name", "method", "runs", "seed", "notes")}
        about = {"format": "sbmlssa experiment", "format_version": FORMAT_VERSION}
        files = [each.as_posix() for each in drafts.names]
        return {**about, "version": __version__, **fields, "files": files}

    def _overview(self) -> tuple[list[str], list[list[str]]]:
        """(some lines, a small table with its header)."""
        facts = [f"{len(self._cubes):,} arrays of data", f"{len(self._displays):,} outputs"]
        facts += [f"{runs_text(self.runs)} by method {self.method}"] if self.runs else []
        facts += [f"seed {self.seed}"] if self.seed is not None else []
        rows = [[each.key, each.kind, each.name] for each in self._displays[:_SHOWN]]
        rows += [["...", "", ""]] * (len(self._displays) > _SHOWN)
        lines = [f"Experiment {self.name!r}: {', '.join(facts)}", *self.notes]
        return lines, [["output", "kind", "name"], *rows]

    def __repr__(self) -> str:
        lines, rows = self._overview()
        return "\n".join([*lines, text_table(rows)])

    def _repr_html_(self) -> str:
        lines, (header, *rows) = self._overview()
        return f"<p>{'<br>'.join(map(html.escape, lines))}</p>{html_table(rows, header)}"


def experiment_of(outcome: Outcome, **fields: Any) -> Experiment:
    return Experiment(**fields, _cubes=outcome.data, _displays=tuple(outcome.displays))


def figure_suffix(figures: str | None) -> str:
    suffix = "" if figures is None else "." + str(figures).lower().removeprefix(".")
    if suffix not in ("", *FIGURES):
        raise OptionError(f"There is no format {figures!r} for figures. Use png, pdf or svg.")
    return suffix


def _stem(display: Display) -> str:
    return display.name if display.is_bionetgens else display.key
