"""Tables of numbers, as people and spreadsheets save them."""

import csv
import io
import math
import re
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

from ..errors import LimitError, ModelError, OptionError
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


class Sheet(NamedTuple):
    delimiter: str
    names: list[str]  # in its header
    body: list[Row]


def read_sheet(path: Path, known: Callable[[str], bool], most_bytes: int) -> Sheet | None:
    """The header is the row that names the most things that are `known`. None if no row does."""
    try:
        content = read_bytes(path)
    except ModelError as error:
        raise OptionError(str(error)) from None
    if len(content) > most_bytes:
        raise LimitError(f"{path} is over the limit of {most_bytes // 2**20} MB. Leave rows out.")
    if content.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        raise OptionError(f"{path} is a spreadsheet's own file. Save the sheet as CSV.")
    text = decode(content).replace("\0", "")
    readings = (_split(text, each, path, known) for each in (",", ";", "\t", "|", " "))
    delimiter, rows, top, score = max(readings, key=lambda each: each.score)
    if not score[0]:
        return None
    names = [name.removeprefix("'") for name in rows[top][1]]
    if twice := [name for name in names if name and names.count(name) > 1]:
        raise OptionError(
            f"{path}, line {rows[top][0]}: the column {twice[0]!r} is there twice. Remove one."
        )
    return Sheet(delimiter, names, rows[top + 1 :])


def check_unnamed(path: Path, names: list[str], row: Row) -> None:
    """An unnamed first column may number the rows."""
    for i, cell in enumerate(row[1]):
        if cell and not cell_in(names, i) and (i or not cell.isdigit()):
            raise OptionError(
                f"{path}, line {row[0]}: {cell!r} stands in a column with no name. If commas "
                "mark both decimals and columns, save the table with semicolons between columns."
            )


def cell_in(cells: list[str], i: int) -> str:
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
    top = next(
        i for i, (_, cells) in enumerate(rows) if cells == rows[top][1]
    )  # files may be joined
    return _Reading(delimiter, rows, top, scores[top])


def _tidied(cell: str) -> str:
    """With a plain minus sign, and without spaces or apostrophes between thousands."""
    return re.sub(r"(?<=[0-9])[ \u00a0\u202f'’](?=[0-9]{3}(?![0-9]))", "", cell.replace("−", "-"))


def decimal_mark(path: Path, delimiter: str, body: list[Row]) -> str:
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


def number_from(cell: str, decimal: str) -> float | None:
    """None unless it is a plain, finite one."""
    text = _tidied(cell)
    grouping = ".,".replace(decimal, "")
    whole, mark, fraction = text.partition(decimal)
    if _GROUPED[grouping].fullmatch(whole):
        whole = whole.replace(grouping, "")
    text = f"{whole}.{fraction}" if mark else whole
    return float(text) if _PLAIN.fullmatch(text) and math.isfinite(float(text)) else None
