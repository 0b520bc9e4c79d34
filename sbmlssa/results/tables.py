"""Plain text tables: CSV, and BioNetGen's .gdat."""

import csv
import re
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import IO

import numpy as np
from numpy.typing import NDArray

from .grid import Grid


def _inert(text: str) -> str:
    """A spreadsheet would run a cell that begins like a formula, so mark it as text."""
    return f"'{text}" if re.match(r"\s*[=+\-@]|[\t\r\n]", text) else text


def _quoted(text: str) -> str:
    text = _inert(text)
    return '"' + text.replace('"', '""') + '"' if re.search(r'[",;\t\r\n]', text) else text


def _cells(column: NDArray[np.generic], word: Callable[[str], str]) -> Iterator[str]:
    """Numbers in the shortest form that reads back exactly, and text as `word` spells it."""
    if column.dtype.kind in "UO":
        return map(word, column.tolist())
    if (np.abs(column) <= 2**53).all() and (column == np.floor(column)).all():
        return map(str, column.astype(np.int64).tolist())
    return (text.removesuffix(".0") for text in map(repr, column.tolist()))


def _write(
    file: IO[str], grid: Grid, order: Sequence[int], separator: str, word: Callable[[str], str]
) -> None:
    """`order` picks the columns, by their positions in the grid's header."""
    header = grid.header()
    file.write(separator.join(word(header[i]) for i in order) + "\n")
    for columns in grid.chunks():
        rows = zip(*(_cells(columns[i], word) for i in order), strict=True)
        file.write("".join([separator.join(row) + "\n" for row in rows]))


def write_csv(file: IO[str], grid: Grid) -> None:
    _write(file, grid, range(len(grid.header())), ",", _quoted)


def write_gdat(file: IO[str], grid: Grid) -> None:
    """Time comes first. A single run has no run column, as in BioNetGen's own files.

    Names get no apostrophe, which BioNetGen's tools would read as a part of them.
    """
    header = grid.header()
    lone = len(grid.axes.get("run", {}).get("run", ())) == 1
    order = [i for i, name in enumerate(header) if not (lone and name == "run")]
    order.sort(key=lambda i: not (header[i] == "time" and "time" in grid.axes))
    file.write("# ")
    _write(file, grid, order, " ", lambda text: re.sub(r"\s", "_", text))


def read_header(path: Path) -> list[str]:
    with path.open(encoding="utf-8-sig", newline="") as file:
        first = file.readline()
    return first[1:].split() if first.startswith("#") else next(csv.reader([first]), [])


def read_last_columns(path: Path, count: int) -> NDArray[np.float64]:
    """The last `count` columns of either kind of table, as (rows, count)."""
    with path.open(encoding="utf-8-sig") as file:
        delimiter = None if file.readline().startswith("#") else ","
        columns = range(-count, 0)
        return np.loadtxt(file, delimiter=delimiter, quotechar='"', usecols=columns, ndmin=2)
