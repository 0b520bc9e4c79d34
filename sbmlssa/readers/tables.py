"""The interpolated tables of .net files."""

import itertools
import math
from collections.abc import Sequence

from ..errors import ModelError
from ..model.expr import Expr, node
from .files import Source


def table_from_lists(
    xs: Sequence[float], ys: Sequence[float], stepped: bool, index: Expr, where: str
) -> Expr:
    """The table's value at `index`. Between points it is linear, unless `stepped`."""
    if len(xs) != len(ys) or not xs:
        raise ModelError(
            f"{where}: a table has {len(xs)} x values and {len(ys)} y values. "
            "Give as many of each, and at least one."
        )
    if not all(map(math.isfinite, [*xs, *ys])):
        raise ModelError(f"{where}: a table holds a number that is not finite. Replace it.")
    for before, after in itertools.pairwise(xs):
        if after <= before:
            raise ModelError(
                f"{where}: a table's x values must increase, but {after:g} follows {before:g}."
            )
    return node("table", index, value=(stepped, tuple(xs), tuple(ys)))


def table_from_file(source: Source, stepped: bool, index: Expr) -> Expr:
    """The same, from a file with an x and a y on each line."""
    xs, ys = [], []
    for number, line in enumerate(source.text.split("\n"), 1):
        if cells := line.partition("#")[0].split():
            try:
                x, y = map(float, cells)
            except ValueError:
                raise ModelError(
                    f"{source.label}, line {number}: a table's line needs two numbers, with a "
                    "space between them and a point for decimals. Start other lines with #."
                ) from None
            xs.append(x)
            ys.append(y)
    return table_from_lists(xs, ys, stepped, index, source.label)
