"""What all kinds of result can do."""

import dataclasses
import functools
import html
import math
import os
from collections.abc import Callable, Iterable
from typing import IO, TYPE_CHECKING, Any, ClassVar, Self, TypedDict, TypeVar, Unpack

import numpy as np

from .. import arguments
from ..caching import PickledByFields
from ..errors import OptionError
from . import files
from .accumulators import Array
from .grid import Axes, Grid, shape_of
from .names import ByName
from .paths import as_path
from .provenance import PROJECTION, Provenance, Stats, approximation_note
from .tables import write_csv

if TYPE_CHECKING:
    from pandas import DataFrame
    from xarray import Dataset

T = TypeVar("T")
_MOST_ROWS = 120  # of a scan, in an overview


def time_index(times: Array, time: float | None) -> int:
    """The position of a sampled time. None means the last."""
    if time is None:
        return len(times) - 1
    if not (np.ndim(time) == 0 and np.asarray(time).dtype.kind in "iuf"):
        raise OptionError(f"time is one of the sampled times, not {time!r:.60}.")
    index = int(np.abs(times - time).argmin())
    if not np.isclose(times[index], time, rtol=1e-9, atol=0):
        raise OptionError(f"No sample was taken at time {time:g}. The nearest is {times[index]:g}.")
    return index


def after(times: Array, burn_in: float) -> slice:
    """The samples from this time on."""
    if arguments.positive("burn_in", burn_in, or_zero=True) > times[-1]:
        raise OptionError(f"burn_in is {burn_in:g}, and the runs end at {times[-1]:g}. Lower it.")
    return slice(int(times.searchsorted(burn_in * (1 - 1e-12))), None)


def runs_text(runs: int) -> str:
    return "1 run" if runs == 1 else f"{runs:,} runs"


def html_table(rows: Iterable[Iterable[object]], header: Iterable[str] = ()) -> str:
    def line(cells: Iterable[object], tag: str) -> str:
        style = 'style="text-align:left"'
        inner = "".join(f"<{tag} {style}>{html.escape(str(cell))}</{tag}>" for cell in cells)
        return f"<tr>{inner}</tr>"

    body = "".join(line(row, "td") for row in rows)
    return f"<table>{line(header, 'th')}{body}</table>"


def text_table(rows: list[list[str]]) -> str:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return "\n".join("  ".join(map(str.ljust, row, widths)).rstrip() for row in rows)


def point_rows(
    axes: Axes, leads: list[list[str]], cells: Callable[[int, int], list[str]]
) -> tuple[list[str], list[list[str]]]:
    """(the scanned names, a row for each lead at each point). `cells(lead, point)` ends a row."""
    shape = shape_of(axes)
    labels = [(i, name, each) for i, own in enumerate(axes.values()) for name, each in own.items()]
    count = math.prod(shape)
    shown = min(count, max(_MOST_ROWS // len(leads), 2))
    rows = []
    for i, lead in enumerate(leads):
        for point in range(shown):
            index = np.unravel_index(point, shape)
            rows.append(
                [*(f"{each[index[k]]:g}" for k, _, each in labels), *lead, *cells(i, point)]
            )
    if shown < count:
        rows.append([f"and {count - shown:,} more points", *[""] * (len(rows[0]) - 1)])
    return [name for _, name, _ in labels], rows


class Common(TypedDict):
    """The fields that every kind of result has."""

    names: tuple[str, ...]
    stats: Stats
    provenance: Provenance


@dataclasses.dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Output(PickledByFields):
    """The base of every kind of result.

    A kind defines `_grid`, `_details`, `_restore` and `_overview`. From those come its tables, its
    files and its views in a terminal or a notebook.
    """

    names: tuple[str, ...]
    stats: Stats
    provenance: Provenance

    _KINDS: ClassVar[dict[str, type["Output"]]] = {}  # by the name that a saved file gives
    _SHOWN: ClassVar[int] = 12  # names, in an overview

    def __init_subclass__(cls) -> None:
        cls._KINDS[cls.__name__] = cls

    @property
    def seed(self) -> int:
        return self.provenance.seed

    @property
    def system_size(self) -> float:
        return self.provenance.system_size

    @functools.cached_property
    def _positions(self) -> ByName[int]:
        return self._by_name(zip(self.names, range(len(self.names)), strict=True))

    @functools.cached_property
    def _views(self) -> dict[str, ByName[Any]]:
        return {}

    def _by_name(self, items: Iterable[tuple[str, T]]) -> ByName[T]:
        return ByName(items, self.provenance.aliases)

    def _view(self, key: str, items: Callable[[], Iterable[tuple[str, T]]]) -> ByName[T]:
        """A mapping that is built once, so that a loop over many names stays quick."""
        if key not in self._views:
            self._views[key] = self._by_name(items())
        return self._views[key]

    def _grid(self) -> Grid:
        """The numbers that a table shows."""
        raise NotImplementedError

    def _details(self) -> dict[str, object]:
        """Whatever the grid does not hold."""
        raise NotImplementedError

    @classmethod
    def _restore(cls, grid: Grid, details: dict[str, Any], **common: Unpack[Common]) -> Self:
        """Rebuild a result from its `_grid` and its `_details`, as JSON gives those back."""
        raise NotImplementedError

    def _overview(self) -> tuple[str, list[list[str]]]:
        """A headline, and a small table with its header."""
        raise NotImplementedError

    def to_dataframe(self) -> "DataFrame":
        """A pandas table with the columns that a CSV file would have."""
        return self._grid().to_dataframe()

    def to_xarray(self) -> "Dataset":
        """An xarray Dataset with labelled axes."""
        dataset = self._grid().to_xarray()
        source = self.provenance
        for name, unit in (source.units | {"time": source.time_unit}).items():
            if unit and name in dataset.variables:
                dataset[name].attrs["units"] = unit
        kept = ("model", "model_hash", "seed", "method", "system_size", "version")
        return dataset.assign_attrs({name: getattr(source, name) for name in kept})

    def save(self, path: "str | os.PathLike[str]") -> None:
        """Write a .csv, .gdat, .nc or .parquet file, which `load_result` opens again.

        The first two stay plain tables: all else goes into a .json file beside them.
        """
        metadata = {
            "kind": type(self).__name__,
            "provenance": dataclasses.asdict(self.provenance),
            "stats": dataclasses.asdict(self.stats),
            "names": self.names,
            "details": self._details(),
        }
        files.save(as_path(path), self._grid(), metadata)

    def _headline(self) -> tuple[str, list[list[str]]]:
        """The overview, with what every kind of result adds to it."""
        what, rows = self._overview()
        hidden = len(self.names) - self._SHOWN
        if hidden > 0:
            blanks = [""] * (len(rows[0]) - 1)
            rows.append([f"and {hidden:,} more", *blanks])
        headline = f"{type(self).__name__} of {self.provenance.model!r}: {what}\n{self._making()}"
        if note := approximation_note(self.stats):
            headline += f"\n{note}"
        return headline, rows

    def _making(self) -> str:
        """The line that says how it was made."""
        source = self.provenance
        size = (
            "scanned"
            if math.isnan(source.system_size) and source.version
            else f"{source.system_size:g}"
        )
        if source.method == PROJECTION:
            return f"method {source.method}, system size {size}"
        return (
            f"method {source.method}, seed {source.seed}, system size {size}, "
            f"{self.stats.firings:,} firings"
        )

    def __repr__(self) -> str:
        headline, rows = self._headline()
        return f"{headline}\n{text_table(rows)}"

    def _repr_html_(self) -> str:
        headline, (header, *rows) = self._headline()
        lines = html.escape(headline).replace("\n", "<br>")
        return f"<p>{lines}</p>{html_table(rows, header)}"


def print_table(output: Output, file: IO[str]) -> None:
    """As CSV, with nothing beside it."""
    write_csv(file, output._grid())
