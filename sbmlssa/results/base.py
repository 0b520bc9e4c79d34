"""What all kinds of result can do."""

import dataclasses
import functools
import html
import os
from collections.abc import Callable, Iterable
from typing import IO, Any, ClassVar, Self, TypedDict, TypeVar

import numpy as np

from ..errors import OptionError
from . import files
from .grid import Grid
from .names import ByName
from .paths import as_path
from .provenance import Provenance, Stats
from .tables import write_csv

T = TypeVar("T")


def time_index(times: Any, time: float | None) -> int:
    """The position of a sampled time. None means the last."""
    if time is not None and not (np.ndim(time) == 0 and np.asarray(time).dtype.kind in "iuf"):
        raise OptionError(f"time is one of the sampled times, not {time!r:.60}.")
    index = len(times) - 1 if time is None else int(np.abs(times - time).argmin())
    if time is not None and not np.isclose(times[index], time, rtol=1e-9, atol=0):
        raise OptionError(f"No sample was taken at time {time:g}. The nearest is {times[index]:g}.")
    return index


def html_table(rows: Iterable[Iterable[object]], header: Iterable[str] = ()) -> str:
    def line(cells: Iterable[object], tag: str) -> str:
        style = 'style="text-align:left"'
        return (
            "<tr>"
            + "".join(f"<{tag} {style}>{html.escape(str(c))}</{tag}>" for c in cells)
            + "</tr>"
        )

    return f"<table>{line(header, 'th')}{''.join(line(row, 'td') for row in rows)}</table>"


def text_table(rows: list[list[str]]) -> str:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return "\n".join("  ".join(map(str.ljust, row, widths)).rstrip() for row in rows)


class Common(TypedDict):
    """The fields that every kind of result has."""

    names: tuple[str, ...]
    stats: Stats
    provenance: Provenance


@dataclasses.dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Output:
    names: tuple[str, ...]
    stats: Stats
    provenance: Provenance

    _KINDS: ClassVar[dict[str, type["Output"]]] = {}
    _SHOWN: ClassVar[int] = 12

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
    def _views(self) -> dict[str, Any]:
        return {}

    def _by_name(self, items: Iterable[tuple[str, T]]) -> ByName[T]:
        return ByName(items, self.provenance.aliases)

    def _view(self, key: str, items: Callable[[], Iterable[tuple[str, T]]]) -> ByName[T]:
        """A mapping that is built once, so that a loop over many names stays quick."""
        if key not in self._views:
            self._views[key] = self._by_name(items())
        view: ByName[T] = self._views[key]
        return view

    def __getstate__(self) -> dict[str, Any]:
        return {field.name: getattr(self, field.name) for field in dataclasses.fields(self)}

    def _grid(self) -> Grid:
        raise NotImplementedError

    def _details(self) -> dict[str, Any]:
        """Whatever the grid does not hold."""
        raise NotImplementedError

    @classmethod
    def _restore(cls, grid: Grid, details: dict[str, Any], **common: Any) -> Self:
        raise NotImplementedError

    def _overview(self) -> tuple[str, list[list[str]]]:
        """A headline, and a small table with its header."""
        raise NotImplementedError

    def to_dataframe(self) -> Any:
        """A pandas table with the columns that a CSV file would have."""
        return self._grid().to_dataframe()

    def to_xarray(self) -> Any:
        """An xarray Dataset with labelled axes."""
        dataset, source = self._grid().to_xarray(), self.provenance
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
        what, rows = self._overview()
        source, hidden = self.provenance, len(self.names) - self._SHOWN
        rows += [[f"and {hidden:,} more", *[""] * (len(rows[0]) - 1)]] * (hidden > 0)
        return (
            f"{type(self).__name__} of {source.model!r}: {what}\nmethod {source.method}, seed "
            f"{source.seed}, system size {source.system_size:g}, {self.stats.firings:,} firings"
        ), rows

    def __repr__(self) -> str:
        headline, rows = self._headline()
        return f"{headline}\n{text_table(rows)}"

    def _repr_html_(self) -> str:
        headline, (header, *rows) = self._headline()
        return f"<p>{html.escape(headline).replace(chr(10), '<br>')}</p>{html_table(rows, header)}"


def print_table(output: Output, file: IO[str]) -> None:
    """As CSV, with nothing beside it."""
    write_csv(file, output._grid())
