"""Tables of measurements, from a file or from memory, as columns of numbers."""

import functools
import math
import os
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .. import limits
from ..errors import OptionError
from .sheets import cell_in, check_unnamed, decimal_mark, number_from, read_sheet

_MISSING = {"", "na", "n/a", "#n/a", "nan", "null", "none", "<na>", "-", "–", "—", "."}


class Table(NamedTuple):
    """A missing value is NaN. `place` says where a row is, for a message."""

    columns: dict[str, NDArray[np.float64]]
    others: list[str]  # the columns that were not wanted
    place: Callable[[int], str]
    labels: dict[str, NDArray[np.intp]]  # of the others: equal cells have one number, empty ones -1


def read_measurements(source: Any, is_wanted: Callable[[str], bool]) -> Table:
    """From a CSV file's path, a DataFrame, or a mapping from names to columns."""
    if isinstance(source, str | os.PathLike):
        return _from_file(Path(source).expanduser(), is_wanted)
    if not hasattr(source, "keys"):
        raise OptionError(
            f"data is a CSV file's path, a DataFrame or a dict of columns, not {source!r:.60}."
        )
    if hasattr(source, "reset_index") and any(source.index.names):
        source = source.reset_index(drop=bool({*source.index.names} & {*source.keys()}))
    names = {str(key).strip(): key for key in source.keys()}  # noqa: SIM118, as it may be no dict
    columns = {name: _column(name, source[key]) for name, key in names.items() if is_wanted(name)}
    if len({len(each) for each in columns.values()}) > 1:
        raise OptionError(
            "The columns of the data differ in length. Give each a value in every row."
        )
    others, rows = [name for name in names if name not in columns], {*map(len, columns.values())}
    given = {name: source[names[name]] for name in others}
    labels = {n: _labels(each) for n, each in given.items() if _length(each) in rows}
    return Table(columns, others, "row {} of the data".format, labels)


def _length(values: Any) -> int | None:
    """None for what is no column, such as a note beside them."""
    is_column = hasattr(values, "__len__") and getattr(values, "ndim", 1) == 1
    return len(values) if is_column and not isinstance(values, str) else None


def _labels(cells: Iterable[object]) -> NDArray[np.intp]:
    numbers: dict[str, int] = {}
    texts = (str(each).strip() for each in cells)
    found = (-1 if t.lower() in _MISSING else numbers.setdefault(t, len(numbers)) for t in texts)
    return np.fromiter(found, np.intp)


def _column(name: str, values: Any) -> NDArray[np.float64]:
    import pandas as pd

    if np.ndim(values) != 1:
        raise OptionError(f"The data's {name!r} must be one column, with a value in each row.")
    given = pd.Series(values).reset_index(drop=True)
    if given.dtype.kind in "mM":
        raise OptionError(f"The data's {name!r} holds dates or durations. Make them plain numbers.")
    numbers = pd.to_numeric(given, errors="coerce").to_numpy(float, na_value=math.nan)
    for row in np.flatnonzero(~np.isfinite(numbers) & given.notna().to_numpy()).tolist():
        if str(given[row]).strip().lower() not in _MISSING:
            raise _not_a_number(f"Row {row} of the data", name, str(given[row]))
    return np.array(numbers)


def _not_a_number(where: str, name: str, cell: str) -> OptionError:
    return OptionError(
        f"{where}, column {name!r}: {cell[:40]!r} is not a number. Write a plain one, or leave it "
        "empty if it was not measured."
    )


def _from_file(path: Path, is_wanted: Callable[[str], bool]) -> Table:
    sheet = read_sheet(path, is_wanted, limits.DATA_BYTES)
    if sheet is None:
        raise OptionError(
            f"{path} has no row that names `time` and what was measured. Put those names in a "
            "header row, or say what its own names mean with columns= (--column)."
        )
    wanted = {name: i for i, name in enumerate(sheet.names) if name and is_wanted(name)}
    rows = []
    for line, cells in sheet.body:
        check_unnamed(path, sheet.names, (line, cells))
        own = [cell_in(cells, i).removeprefix("'") for i in wanted.values()]
        rows += [(line, own)] if any(own) and own != list(wanted) else []  # files may be joined
    mark = decimal_mark(
        path, sheet.delimiter, list({tuple(row[1]): row for row in rows[::-1]}.values())[::-1]
    )
    number = functools.cache(functools.partial(number_from, decimal=mark))
    table = np.full((len(rows), len(wanted)), math.nan)
    for k, (line, cells) in enumerate(rows):
        for i, cell in enumerate(cells):
            if (value := number(cell)) is not None:
                table[k, i] = value
            elif cell.lower() not in _MISSING:
                raise _not_a_number(f"{path}, line {line}", list(wanted)[i], cell)
    others = [name for name in sheet.names if name and name not in wanted]
    lines = [line for line, _ in rows]
    body = dict(sheet.body)
    places = {name: sheet.names.index(name) for name in others}
    labels = {n: _labels(cell_in(body[line], i) for line in lines) for n, i in places.items()}
    columns = dict(zip(wanted, table.T, strict=True))
    return Table(columns, others, lambda k: f"{path}, line {lines[k]}", labels)
