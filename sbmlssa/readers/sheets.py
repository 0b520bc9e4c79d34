"""Tables of parameter sets, as people and spreadsheets save them."""

import csv
import io
import math
import re
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

from ..errors import ModelError, OptionError, warn
from .files import decode, read_bytes
from .infix import NUMBER

Row = tuple[int, list[str]]  # line number, cells
_PLAIN = re.compile(rf"[+-]?{NUMBER}")
_COMMENT = re.compile(r"#(\s|$)")  # but not a spreadsheet's #DIV/0! or #N/A
_GROUPED = {mark: re.compile(rf"[+-]?[1-9][0-9]{{0,2}}(\{mark}[0-9]{{3}})+") for mark in ".,"}


class _Reading(NamedTuple):
    """What a text gives when it is split at one delimiter."""

    delimiter: str
    rows: list[Row]  # those that are not empty
    top: int  # the position of the likeliest header among them
    score: tuple[int, int]  # of that header


def read_parameter_table(path: Path, known: Callable[[str], bool]) -> dict[str, list[float]]:
    """The columns, by name. The header is the row that names things that are `known`."""
    try:
        content = read_bytes(path)
    except ModelError as error:
        raise OptionError(str(error)) from None
    if content.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        raise OptionError(f"{path} is a spreadsheet's own file. Save the sheet as CSV.")
    text = decode(content).replace("\0", "")
    readings = (_split(text, each, path, known) for each in (",", ";", "\t", "|", " "))
    delimiter, rows, top, score = max(readings, key=lambda each: each.score)
    if not score[0]:
        raise OptionError(
            f"{path} has no row that names a parameter or species of the model. Put their exact "
            "names in a header row, above the values."
        )
    names = [name.removeprefix("'") for name in rows[top][1]]
    body = rows[top + 1 :]
    if twice := [name for name in names if name and names.count(name) > 1]:
        raise OptionError(
            f"{path}, line {rows[top][0]}: the column {twice[0]!r} is there twice. Remove one."
        )
    if not body:
        raise OptionError(f"{path} has a header, but no values. Add a row for each parameter set.")
    for i, name in enumerate(names):
        remarks = not any(re.match(r"[+\-−.,]*[0-9]", _cell(cells, i)) for _, cells in body)
        if name and remarks and not known(name):
            warn(f"The column {name!r} of {path} holds no numbers, and is left out.")
            names[i] = ""
            body = [(line, [*cells[:i], "", *cells[i + 1 :]]) for line, cells in body]
    decimal = _decimal_mark(path, delimiter, body)
    columns: dict[str, list[float]] = {name: [] for name in names if name}
    for line, cells in body:
        for i in range(max(len(names), len(cells))):
            name, cell = _cell(names, i), _cell(cells, i)
            if name:
                columns[name].append(
                    _number(cell, decimal, f"{path}, line {line}, column {name!r}")
                )
            elif cell and (i or not cell.isdigit()):  # an unnamed first column numbers the rows
                raise OptionError(
                    f"{path}, line {line}: {cell!r} stands in a column with no name. If commas "
                    "mark both decimals and columns, save the table with semicolons between "
                    "columns."
                )
    return columns


def _cell(cells: list[str], i: int) -> str:
    """A row may stop short of the last columns."""
    return cells[i] if i < len(cells) else ""


def _score(cells: list[str], known: Callable[[str], bool]) -> tuple[int, int]:
    """How well a row would serve as the header: most known names, then fewest cells."""
    return sum(known(cell.removeprefix("'")) for cell in cells if cell), -len(cells)


def _split(text: str, delimiter: str, path: Path, known: Callable[[str], bool]) -> _Reading:
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    try:
        rows = [(reader.line_num, [cell.strip() for cell in cells]) for cells in reader]
    except csv.Error as error:
        raise OptionError(
            f"{path}, line {reader.line_num}: {error}. Save it as plain CSV."
        ) from None
    rows = [row for row in rows if any(row[1]) and not _COMMENT.match(row[1][0])]
    if not rows:
        return _Reading(delimiter, rows, top=0, score=(0, 0))
    scores = [_score(cells, known) for _, cells in rows[:50]]
    top = max(range(len(scores)), key=lambda i: (scores[i][0], i))
    return _Reading(delimiter, rows, top, scores[top])


def _tidied(cell: str) -> str:
    """With a plain minus sign, and without spaces or apostrophes between thousands."""
    return re.sub(r"(?<=[0-9])[ \u00a0\u202f'’](?=[0-9]{3}(?![0-9]))", "", cell.replace("−", "-"))


def _decimal_mark(path: Path, delimiter: str, body: list[Row]) -> str:
    """A mark is known to be decimal where it cannot be grouping thousands, and the reverse."""
    shown: dict[str, tuple[int, str]] = {}
    doubtful: dict[str, tuple[int, str]] = {}
    for line, cells in body:
        for cell in map(_tidied, cells):
            marks = re.findall("[.,]", cell)
            if not marks or not re.fullmatch(r"[0-9.,eE+-]+", cell):
                continue
            last = marks[-1]
            other = ".,".replace(last, "")
            if not _GROUPED[last].fullmatch(cell):
                shown.setdefault(last, (line, cell))
            elif len(marks) > 1:
                shown.setdefault(other, (line, cell))
            else:
                doubtful.setdefault(last, (line, cell))
    if len(shown) == 2:
        (a, first), (b, second) = shown.values()
        raise OptionError(
            f"{path}: {first!r} on line {a} and {second!r} on line {b} mark decimals differently. "
            "Use a point or a comma throughout."
        )
    unclear = doubtful.get(",") or (doubtful.get(".") if delimiter == ";" else None)
    if unclear and not shown:
        raise OptionError(
            f"{path}, line {unclear[0]}: {unclear[1]!r} is ambiguous: its mark could be a decimal "
            "one, or group thousands. Write it with a fourth decimal, or without the mark."
        )
    return next(iter(shown), ".")


def _number(cell: str, decimal: str, where: str) -> float:
    text = _tidied(cell)
    grouping = ".,".replace(decimal, "")
    whole, mark, fraction = text.partition(decimal)
    if _GROUPED[grouping].fullmatch(whole):
        whole = whole.replace(grouping, "")
    text = f"{whole}.{fraction}" if mark else whole
    if not (_PLAIN.fullmatch(text) and math.isfinite(float(text))):
        problem = f"{cell[:40]!r} is not a number" if cell else "the cell is empty"
        raise OptionError(f"{where}: {problem}. Give every set a plain number for each name.")
    return float(text)
