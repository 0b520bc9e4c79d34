"""Every firing of some runs."""

import functools
import os
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from ..storage import replacing
from .accumulators import Array
from .grid import Grid
from .names import ByName
from .paths import as_path, writing
from .tables import write_csv

if TYPE_CHECKING:
    from pandas import DataFrame


@dataclass(frozen=True, eq=False, repr=False)
class Firings:
    """A row for each firing, with the recorded values just after it, as in `firings["X"]`.

    A run's start has a row with no reaction. So has each execution of an event, which `event`
    names. Events at one moment all show the values after the last of them.
    """

    names: tuple[str, ...]
    _rows: Array  # (run, time, cause, values...); a cause of -2 - e is event e
    _labels: list[str]  # by cause; the last, for -1, is empty
    _events: list[str] = field(default_factory=list)
    _aliases: dict[str, str] = field(default_factory=dict)

    @property
    def run(self) -> NDArray[np.int64]:
        return self._rows[:, 0].astype(np.int64)

    @property
    def time(self) -> Array:
        return self._rows[:, 1]

    @property
    def reaction(self) -> NDArray[np.str_]:
        return np.array(self._labels)[np.maximum(self._rows[:, 2].astype(int), -1)]

    @property
    def event(self) -> NDArray[np.str_]:
        return np.array(["", *self._events])[np.maximum(-1 - self._rows[:, 2].astype(int), 0)]

    @functools.cached_property
    def _columns(self) -> ByName[Array]:
        return ByName(zip(self.names, self._rows[:, 3:].T, strict=True), self._aliases)

    def __contains__(self, name: str) -> bool:
        return name in self._columns

    def __getitem__(self, name: str) -> Array:
        return self._columns[name]

    def __len__(self) -> int:
        return len(self._rows)

    def __repr__(self) -> str:
        columns = ["run", "time", "reaction"]
        if self._events:
            columns.append("event")
        columns += self.names[:12]
        return f"Firings: {len(self):,} rows of {', '.join(columns)}"

    def _grid(self) -> Grid:
        labels = {"run": self.run, "time": self.time, "reaction": self.reaction}
        if self._events:
            labels["event"] = self.event
        return Grid({"firing": labels}, {name: self[name] for name in self.names})

    def _stored(self) -> dict[str, object]:
        """The fields that a saved result keeps. The others come from the result itself."""
        return {"_rows": self._rows, "_labels": self._labels, "_events": self._events}

    def to_dataframe(self) -> "DataFrame":
        return self._grid().to_dataframe()

    def to_csv(self, path: "str | os.PathLike[str]") -> None:
        path = as_path(path)
        with (
            writing(path),
            replacing(path) as draft,
            draft.open("w", encoding="utf-8", newline="") as file,
        ):
            write_csv(file, self._grid())
