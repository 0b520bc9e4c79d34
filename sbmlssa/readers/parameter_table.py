"""Tables of parameter sets."""

import re
from collections.abc import Callable
from pathlib import Path

from .. import limits
from ..errors import OptionError, warn
from .sheets import cell_in, check_unnamed, decimal_mark, number_from, read_sheet


def read_parameter_table(path: Path, known: Callable[[str], bool]) -> dict[str, list[float]]:
    """The columns, by name. The header is the row that names things that are `known`."""
    sheet = read_sheet(path, known, limits.FILE_BYTES)
    if sheet is None:
        raise OptionError(
            f"{path} has no row that names a parameter or species of the model. Put their exact "
            "names in a header row, above the values."
        )
    delimiter, names, body = sheet
    if not body:
        raise OptionError(f"{path} has a header, but no values. Add a row for each parameter set.")
    for i, name in enumerate(names):
        remarks = not any(re.match(r"[+\-−.,]*[0-9]", cell_in(cells, i)) for _, cells in body)
        if name and remarks and not known(name):
            warn(f"The column {name!r} of {path} holds no numbers, and is left out.")
            names[i] = ""
            body = [(line, [*cells[:i], "", *cells[i + 1 :]]) for line, cells in body]
    decimal = decimal_mark(path, delimiter, body)
    columns: dict[str, list[float]] = {name: [] for name in names if name}
    for line, cells in body:
        for i, name in enumerate(names):
            if name:
                where = f"{path}, line {line}, column {name!r}"
                columns[name].append(_number(cell_in(cells, i), decimal, where))
        check_unnamed(path, names, (line, cells))
    return columns


def _number(cell: str, decimal: str, where: str) -> float:
    if (number := number_from(cell, decimal)) is None:
        problem = f"{cell[:40]!r} is not a number" if cell else "the cell is empty"
        raise OptionError(f"{where}: {problem}. Give every set a plain number for each name.")
    return number
