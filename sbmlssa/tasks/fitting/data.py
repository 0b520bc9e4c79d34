"""What the columns of a table of measurements mean for a model."""

import re
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from ... import limits
from ...analysis.process.observables import Names
from ...analysis.values.roles import Regime
from ...errors import LimitError, OptionError, UnknownNameError, listing, suggestion, warn
from ...loaded.origin import digest
from ...projection.arrays import Array, Mask, distinct_rows
from ...projection.groups import as_columns
from ...readers.measurements import Table, read_measurements
from .traces import refuse_traces

Columns = Mapping[str, str | None] | None

_TIME = "time"
_TIME_LIKE = re.compile(r"time(\s*[(\[].*[)\]])?", re.IGNORECASE)  # as in "Time (min)"
_SEM = "_sem"
_WHICH_WAY = "The keys of columns are the data's own names, and its values are the model's."


class Condition(NamedTuple):
    """The rows that have the same values of the model's parameters."""

    values: dict[str, float]
    times: Array  # by row
    seen: Array  # (row, name), with NaN for what was not measured
    sems: Array  # the same, or with no columns

    @property
    def title(self) -> str:
        return ", ".join(f"{name} = {value:g}" for name, value in self.values.items())


class Data(NamedTuple):
    names: tuple[str, ...]  # of what was measured
    conditions: list[Condition]
    unused: list[str]  # columns

    @property
    def rows(self) -> int:
        return sum(len(each.times) for each in self.conditions)

    @property
    def digest(self) -> str:
        return digest(self.names, *(part for each in self.conditions for part in each))


def data_for(names: Names, source: object, columns: Columns, means: bool) -> Data:
    """With `means`, a column may be X or X_mean, and have X_sem beside it."""
    mapped = _checked(names, columns, means)

    def meaning(column: str) -> str | None:
        return mapped[column] if column in mapped else _own_meaning(names, column, means)

    table = read_measurements(source, lambda column: meaning(column) is not None)
    present = [*table.columns, *table.others]
    for column in (each for each in mapped if each not in present):
        hint = suggestion(column, present)
        raise OptionError(f"The data has no column {column!r}. {hint} {_WHICH_WAY}")
    _warn_of_near_misses(names, [each for each in table.others if each not in mapped])
    by_meaning: dict[str, str] = {}
    for column in table.columns:
        if (other := by_meaning.setdefault(str(meaning(column)), column)) != column:
            raise OptionError(
                f"The columns {other!r} and {column!r} both stand for {meaning(column)!r}. Leave "
                f"one out, with columns={{{column!r}: None}}."
            )
    labels = {column: own for column, own in table.labels.items() if column not in mapped}
    return _sorted_out(names, table._replace(labels=labels), by_meaning, means)


def _warn_of_near_misses(names: Names, unused: list[str]) -> None:
    """Ids heed case. But if a column `Dose` were ignored in silence, its doses would be pooled."""
    parameters = (name for name, each in names.variables.items() if each.kind == "parameter")
    known = {name.lower(): name for name in (*parameters, *names.species, *names.network.groups)}
    for column in (each for each in unused if each.lower() in known):
        name = known[column.lower()]
        warn(
            f"The column {column!r} is ignored, since the model spells that {name!r}. To use it, "
            f"pass columns={{{column!r}: {name!r}}} (--column {column}={name}); if not, map it to "
            "None."
        )


def _checked(names: Names, columns: Columns, means: bool) -> dict[str, str | None]:
    mapped = {} if columns is None else columns
    is_text = hasattr(mapped, "items") and all(
        isinstance(key, str) and isinstance(name, str | None) for key, name in mapped.items()
    )
    if not is_text:
        raise OptionError(
            f"columns maps names to names, as in {{'RNA': 'M'}}, not {columns!r:.60}."
        )
    return {column: name and _spelled(names, name, means) for column, name in mapped.items()}


def _spelled(names: Names, name: str, means: bool) -> str:
    """It raises unless the model has such a thing, or it is a formula."""
    if means and name.endswith(_SEM) and not names.is_id(name):
        return _spelled(names, name.removesuffix(_SEM), False) + _SEM
    try:
        names.recorded(name, Regime.RATE_EQUATIONS)
    except UnknownNameError as error:
        raise UnknownNameError(f"{error} {_WHICH_WAY}") from None
    return names.identifier(name)


def _own_meaning(names: Names, column: str, means: bool) -> str | None:
    """A compartment counts only if it is mapped, since `cell` is likelier to number the cells."""
    network = names.network
    name = names.unique_aliases.get(column, column)
    variable = names.variables.get(name)
    is_species = name.removeprefix("[").removesuffix("]") in names.species
    if is_species or name in network.groups or name in network.derived:
        return name
    if variable and variable.kind == "parameter":
        return name
    if _TIME_LIKE.fullmatch(column):
        return _TIME
    stem, _, ending = column.rpartition("_")
    if means and ending in ("mean", "sem") and (name := _own_meaning(names, stem, False) or ""):
        return name + _SEM * (ending == "sem")
    return None


def _is_setting(names: Names, name: str) -> bool:
    """Whether the experimenter chose it. Anything else was measured."""
    species = names.species.get(name.removeprefix("[").removesuffix("]"))
    if not names.is_settable(name) or name in names.network.groups:
        return False
    if species:
        return (
            species.fixed
            and species.amount.op == "var"
            and not _is_ruled(names, species.amount.value)
        )
    return not _is_ruled(names, name)


def _is_ruled(names: Names, variable: str) -> bool:
    return variable in names.network.rate_rules


def _sorted_out(names: Names, table: Table, by_meaning: dict[str, str], means: bool) -> Data:
    numbers = {name: table.columns[column] for name, column in by_meaning.items()}
    sems = {
        n.removesuffix(_SEM) for n in numbers if means and n.endswith(_SEM) and not names.is_id(n)
    }
    settings = [name for name in numbers if _is_setting(names, name)]
    others = {_TIME, *settings, *(name + _SEM for name in sems)}
    measured = tuple(name for name in numbers if name not in others)
    if _TIME not in numbers or not measured:
        what, example = (
            ("`time`", "time")
            if _TIME not in numbers
            else ("what the model has", names.default()[0])
        )
        raise OptionError(
            f"No column of the data is {what}. Its columns are "
            f"{listing([*table.columns, *table.others], 12)}. Say which is, as in "
            f"columns={{'name': {example!r}}} (--column name={example})."
        )
    if sems and (lacking := set(measured) - sems):
        raise OptionError(
            f"The data has standard errors, but none for {min(lacking)!r}. Give them for every "
            "name, or for none."
        )
    seen = np.column_stack([numbers[name] for name in measured])
    errors = as_columns([numbers[name + _SEM] for name in measured if sems], len(seen))
    is_used = ~np.isnan(seen).all(axis=1)
    for name in (_TIME, *settings):
        is_bad = is_used & ~(numbers[name] >= (0 if name == _TIME else -np.inf))
        _refuse(
            table, by_meaning[name], is_bad, "must be a number" + " from 0 up" * (name == _TIME)
        )
    for name, values in zip(measured, seen.T, strict=True):
        if np.isnan(values).all():
            raise OptionError(
                f"The data has no value of {by_meaning[name]!r}. Add rows, or drop it."
            )
        if sems:
            is_bad = ~np.isnan(values) & ~(numbers[name + _SEM] >= 0)
            _refuse(table, by_meaning[name + _SEM], is_bad, "must be a number above 0")
        if not means:
            is_bad = (values < 0) | (values % 1 > 0) | (values > limits.COUNT)
            _refuse(table, by_meaning[name], is_bad, "must be a count. For means, pass means=True")
    if sems and (is_exact := (errors == 0) & ~np.isnan(seen)).any():
        warn(f"{is_exact.sum():,} means have a standard error of 0, and are left out.")
        seen[is_exact] = np.nan
        is_used = ~np.isnan(seen).all(axis=1)
    chosen = as_columns([numbers[name] for name in settings], len(seen))
    rows = (each[is_used] for each in (chosen, numbers[_TIME], seen, errors))
    conditions = _by_condition(settings, *rows)
    if labels := {column: own[is_used] for column, own in table.labels.items()}:
        refuse_traces(
            labels, distinct_rows(chosen[is_used])[1], numbers[_TIME][is_used], seen[is_used]
        )
    return Data(measured, conditions, table.others)


def _refuse(table: Table, column: str, is_bad: Mask, rule: str) -> None:
    if is_bad.any():
        value = table.columns[column][row := int(is_bad.argmax())]
        shown = "empty" if np.isnan(value) else f"{value:g}"
        place = table.place(row)
        raise OptionError(f"In {place}, {column!r} is {shown}, and {rule}.")


def _by_condition(
    settings: list[str], chosen: Array, times: Array, seen: Array, errors: Array
) -> list[Condition]:
    distinct, places = distinct_rows(chosen)
    if not len(distinct):
        raise OptionError("The data has no measurement to use. Add rows.")
    if len(distinct) > limits.PROJECTED_CASES:
        raise LimitError(
            f"The columns {listing(settings)} make {len(distinct):,} conditions, and the limit is "
            f"{limits.PROJECTED_CASES:,}. Round them, or leave one out with columns={{name: None}}."
        )
    conditions = []
    for k, values in enumerate(distinct.tolist()):
        own = places == k
        if len(np.unique(times[own])) > limits.DATA_TIMES:
            raise LimitError(
                f"The data has over {limits.DATA_TIMES:,} different times. Round them."
            )
        conditions.append(
            Condition(dict(zip(settings, values, strict=True)), times[own], seen[own], errors[own])
        )
    return conditions
