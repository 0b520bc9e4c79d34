"""Every outcome of a random draw, with its probability."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from ..errors import LimitError
from ..model import expr as ex
from ..model.distributions import DISTRIBUTIONS
from ..model.expr import Expr
from .arrays import Array, Places, distinct_rows


class WholeDraw(NamedTuple):
    """`node` has the value k whenever `draw` is between k + `start` and one more."""

    node: Expr
    draw: Expr
    start: float


def whole_draws(formulas: Iterable[Expr]) -> list[WholeDraw] | None:
    """Each after those that it reads. None if one is used as a real number."""
    formulas = [each for each in formulas if ex.contains(each, "draw")]
    nodes, found = ex.walk(formulas), []
    for draw in (each for each in nodes if each.op == "draw"):
        rounded = {ex.nearest(draw): -0.5, ex.node("floor", draw): 0.0, ex.node("ceil", draw): -1.0}
        forms = {draw: -0.5} if DISTRIBUTIONS[draw.value[0]].whole else rounded
        only_through = (form for form in forms if draw not in ex.walk(formulas, known=[form]))
        if (form := next(only_through, None)) is None:
            return None
        found.append(WholeDraw(form, draw, forms[form]))
    return found


def outcomes(
    whole: WholeDraw, arguments: Array, tail: float, most: int
) -> tuple[Places, Array, Array]:
    """(the row of the arguments, the value, its probability), for all but `tail` at either end.

    The value is NaN where the arguments are out of range. It refuses over `most` outcomes before
    it takes the memory for them.
    """
    distinct, places = distinct_rows(arguments)
    with np.errstate(all="ignore"):
        values, chances = _tabulated(whole, distinct, tail, most)
    is_kept = chances.cumsum(axis=1) > tail
    is_kept &= (chances[:, ::-1].cumsum(axis=1)[:, ::-1] > tail) & (chances > 0)
    counts = is_kept.sum(axis=1)
    _check_size(whole, counts[places].sum(), most)
    rows = np.repeat(np.arange(len(places)), counts[places])
    first_of_row, first_of_kind = counts[places].cumsum() - counts[places], counts.cumsum() - counts
    at = np.arange(len(rows)) + (first_of_kind[places] - first_of_row)[rows]
    return rows, values[is_kept][at], chances[is_kept][at]


def _check_size(whole: WholeDraw, count: float, most: int) -> None:
    if count > most:
        raise LimitError(
            f"A {whole.draw.value[0]} draw has too many outcomes to list, over "
            f"{most:,} in all. Give it limits, or sample the model."
        )


def _tabulated(whole: WholeDraw, arguments: Array, tail: float, room: int) -> tuple[Array, Array]:
    """(values, probabilities), each with a row for each row of the arguments."""
    from scipy import stats

    kind = DISTRIBUTIONS[whole.draw.value[0]]
    make, columns = kind.whole or kind.in_scipy, arguments.T[:, :, None]
    assert make
    law = make(stats, *columns[: kind.parameters])
    least, most = (
        columns[kind.parameters :] if len(columns) > kind.parameters else (-np.inf, np.inf)
    )
    if kind.whole:
        least, most = np.ceil(least) - 0.5, np.floor(most) + 0.5

    def between(low: Array, high: Array) -> Array:
        """From whichever tail keeps its digits."""
        low, high = np.clip(low, least, most), np.clip(high, least, most)
        above = law.sf(low)
        return np.asarray(np.where(above < 0.5, above - law.sf(high), law.cdf(high) - law.cdf(low)))

    middle = np.floor(np.clip(law.median(), least, most))
    total = between(middle - np.inf, middle + np.inf)
    reaches = 2.0 ** np.arange(1, 30)
    below = (between(middle - np.inf, middle - reaches) > tail * total).sum(axis=1).max()
    above = (between(middle + reaches, middle + np.inf) > tail * total).sum(axis=1).max()
    _check_size(whole, len(arguments) * (2.0 ** (below + 1) + 2.0 ** (above + 1)), room)
    values = middle + np.arange(-(2 ** (below + 1)) - 1, 2 ** (above + 1) + 2)
    chances = between(values + whole.start, values + whole.start + 1) / total
    is_invalid = np.isnan(chances).any(axis=1)
    values[is_invalid], chances[is_invalid] = np.nan, 0.0
    chances[is_invalid, 0] = 1.0
    return values, chances
