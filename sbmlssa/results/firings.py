"""Every firing of some runs."""

import os
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..storage import replacing
from . import files
from .accumulators import Array
from .base import unrecorded
from .grid import Grid
from .tables import write_csv


@dataclass(frozen=True, eq=False, repr=False)
class Firings:
    """A row for each firing, with the recorded values just after it, as in `firings["X"]`.

    A run's start, and each moment at which events changed it, have a row with no reaction.
    """

    names: tuple[str, ...]
    _rows: Array  # (run, time, index into `_labels`, values...)
    _labels: list[str]

    @property
    def run(self) -> NDArray[np.int64]:
        return self._rows[:, 0].astype(np.int64)

    @property
    def time(self) -> Array:
        return self._rows[:, 1]

    @property
    def reaction(self) -> NDArray[np.str_]:
        return np.array(self._labels)[self._rows[:, 2].astype(int)]

    def __getitem__(self, name: str) -> Array:
        if name not in self.names:
            raise unrecorded(name, self.names)
        return self._rows[:, 3 + self.names.index(name)]

    def __len__(self) -> int:
        return len(self._rows)

    def __repr__(self) -> str:
        return f"Firings: {len(self):,} rows of run, time, reaction, {', '.join(self.names[:12])}"

    def _grid(self) -> Grid:
        labels = {"run": self.run, "time": self.time, "reaction": self.reaction}
        return Grid({"firing": labels}, {name: self[name] for name in self.names})

    def _stored(self) -> dict[str, Any]:
        return {"_rows": self._rows, "_labels": self._labels}

    def to_dataframe(self) -> Any:
        return self._grid().to_dataframe()

    def to_csv(self, path: "str | os.PathLike[str]") -> None:
        path = Path(path).expanduser()
        with (
            files.writing(path),
            replacing(path) as draft,
            draft.open("w", encoding="utf-8", newline="") as file,
        ):
            write_csv(file, self._grid())
