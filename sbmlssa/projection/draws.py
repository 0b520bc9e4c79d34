"""Every outcome of a random draw, with its probability."""

from collections.abc import Iterable, Mapping
from typing import NamedTuple

import numpy as np

from ..errors import LimitError
from ..model import expr as ex
from ..model.distributions import DISTRIBUTIONS
from ..model.evaluate import Evaluator
from ..model.expr import Expr
from .arrays import Array, Places, distinct_rows


class WholeDraw(NamedTuple):
    """`node` has the value k whenever `draw` is between k + `start` and one more."""

    node: Expr
    draw: Expr
    start: float


class Cuts(NamedTuple):
    """How far the outcomes of draws are listed."""

    tail: float  # what is left out at either end
    most: int  # outcomes of one draw. More are refused before they take any memory.
    caps: Mapping[Expr, float] = {}  # by a draw's node: a value that stands for all higher ones too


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


def burst_in(formula: Expr, slot: int, size: float) -> Expr | None:
    """The draw's node, if the formula adds at least `size` to the slot when that is drawn."""
    if formula.op != "add" or formula.args[0] is not ex.slot(slot):
        return None
    added = ex.add(*formula.args[1:])
    nodes = [each.node for each in whole_draws([added]) or ()]
    is_enough = len(nodes) == 1 and Evaluator(lambda _: np.nan, {nodes[0]: size})(added) >= size
    return nodes[0] if is_enough else None


def outcomes(whole: WholeDraw, arguments: Array, cuts: Cuts) -> tuple[Places, Array, Array]:
    """(the row of the arguments, the value, its probability).

    The value is NaN where the arguments are out of range.
    """
    distinct, places = distinct_rows(arguments)
    with np.errstate(all="ignore"):
        values, chances = _tabulated(whole, distinct, cuts)
    tail = cuts.tail
    is_kept = chances.cumsum(axis=1) > tail
    is_kept &= (chances[:, ::-1].cumsum(axis=1)[:, ::-1] > tail) & (chances > 0)
    counts = is_kept.sum(axis=1)
    _check_size(whole, counts[places].sum(), cuts.most)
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


def _tabulated(whole: WholeDraw, arguments: Array, cuts: Cuts) -> tuple[Array, Array]:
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

    tail, cap = cuts.tail, cuts.caps.get(whole.node, np.inf)
    middle = np.minimum(np.floor(np.clip(law.median(), least, most)), cap)
    total = between(middle - np.inf, middle + np.inf)
    reaches = 2.0 ** np.arange(1, 30)
    below = (between(middle - np.inf, middle - reaches) > tail * total).sum(axis=1).max()
    is_reached = between(middle + reaches, middle + np.inf) > tail * total
    above = (is_reached & (middle + reaches <= cap)).sum(axis=1).max()
    _check_size(whole, len(arguments) * (2.0 ** (below + 1) + 2.0 ** (above + 1)), cuts.most)
    values = middle + np.arange(-(2 ** (below + 1)) - 1, 2 ** (above + 1) + 2)
    tops = np.where(values < cap, values + whole.start + 1, np.inf)
    chances = between(values + whole.start, tops) / total * (values <= cap)
    is_invalid = np.isnan(chances).any(axis=1)
    values[is_invalid], chances[is_invalid] = np.nan, 0.0
    chances[is_invalid, 0] = 1.0
    return values, chances
