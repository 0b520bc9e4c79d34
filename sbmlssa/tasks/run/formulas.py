"""The values of SED-ML's formulas and reductions."""

import functools
import warnings
from collections.abc import Callable, Collection, Mapping

import numpy as np

from ...errors import ModelError
from ...model import expr as ex
from ...model.expr import Expr
from ...model.operators import OPERATORS
from ...readers.sedml.calculations import Calculation
from ...results.accumulators import Array
from ...results.experiment.cubes import RUN, Cube, Dimension, aligned
from .runner import Runner

_AGGREGATES = {"min": "nanmin", "max": "nanmax", "sum": "nansum", "product": "nanprod"}


def evaluated(
    calculation: Calculation, values: Mapping[str, Cube], runner: Runner, rows: int = 0
) -> Cube:
    """Element by element. With `rows`, each of so many runs draws for itself."""

    def rule(current: Expr, args: list[Cube]) -> Cube:
        if current.op in ("num", "name"):
            return values[current.value] if current.op == "name" else Cube(np.array(current.value))
        if current.op == "aggregate":
            return reduced(args[0], _AGGREGATES[current.value])
        if current.op == "draw":
            return _drawn(current.value[0], args, rows, runner, calculation.where)
        same = aligned(args)
        data = () if current.value is None else (current.value,)
        found = OPERATORS[current.op].value(*data, *(each.values for each in same))
        return Cube(np.asarray(found, float), same[0].dimensions)

    with np.errstate(all="ignore"):
        return ex.fold(calculation.formula, rule)


def _drawn(kind: str, args: list[Cube], rows: int, runner: Runner, where: str) -> Cube:
    """NumPy has the names and the parameters that SED-ML has."""
    same = aligned([*args, Cube(np.zeros(rows), (RUN,))] if rows else args)[: len(args)]
    draw = getattr(runner.generator(where.partition(": ")[2]), kind)
    try:
        return Cube(np.asarray(draw(*(each.values for each in same)), float), same[0].dimensions)
    except (ValueError, OverflowError) as error:
        raise ModelError(f"{where} cannot draw from its {kind}: {error}. Mend that.") from None


def _count(values: Array) -> Array:
    return np.asarray(np.count_nonzero(~np.isnan(values), axis=-1))


_OWN: dict[str, Callable[[Array], object]] = {  # along the last axis; a count is of what is not 0
    "sem": lambda x: np.std(x, axis=-1, ddof=1) / np.sqrt(x.shape[-1]),
    "nansem": lambda x: np.nanstd(x, axis=-1, ddof=1) / np.sqrt(_count(x)),
    "count": lambda x: np.count_nonzero(x, axis=-1),
    "nancount": lambda x: np.count_nonzero(np.nan_to_num(x), axis=-1),
    "size": lambda x: np.full(x.shape[:-1], x.shape[-1]),
    "nansize": _count,
}


def reduced(cube: Cube, how: str, over: Collection[Dimension] | None = None) -> Cube:
    """By default over all but the runs that the user added. Deviations are those of a sample."""
    gone = [d for d in cube.dimensions if (d != RUN if over is None else d in over)]
    places = [cube.dimensions.index(each) for each in gone]
    ends = list(range(len(cube.dimensions) - len(gone), len(cube.dimensions)))
    moved = np.moveaxis(cube.values, places, ends)
    flat = moved.reshape(*moved.shape[: moved.ndim - len(gone)], -1)
    sample = {"ddof": 1} if how.endswith(("std", "var")) else {}
    reduce = _OWN.get(how) or functools.partial(getattr(np, how), axis=-1, **sample)
    with warnings.catch_warnings(), np.errstate(all="ignore"):
        warnings.simplefilter("ignore", RuntimeWarning)  # of slices that are all NaN
        found = np.asarray(reduce(flat), float)
    if "cum" in how:
        return Cube(np.moveaxis(found.reshape(moved.shape), ends, places), cube.dimensions)
    return Cube(found, tuple(each for each in cube.dimensions if each not in gone))
