"""Measured data that an experiment reads: CSV, TSV and NuML, cut by slices."""

import csv
import io
import itertools
import math
import re
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ... import limits
from ...errors import LimitError, ModelError, UnsupportedError, suggestion
from ..files import Source
from .calculations import Variable
from .document import Element
from .trees import Node, parse_tree, tag_of

Array = NDArray[np.float64]
_COMMENT = re.compile(r"#(?![A-Z/0]+[!?]?$)")  # but not a spreadsheet's #DIV/0! or #N/A
_MISSING = ("", "na", "n/a", "nan", "null", "#n/a")


class _Table(NamedTuple):
    """A cell must be a number only if it is used."""

    label: str
    cells: NDArray[np.object_]
    labels: dict[str, list[str]]  # by dimension


class DataSources:
    """A file is read only when one of its sources is used."""

    def __init__(self, document: Element, source: Source) -> None:
        self._source = source
        self._descriptions = document.by_id("DataDescriptions")
        self._sources = {
            name: (description, each)
            for description in self._descriptions.values()
            for name, each in description.by_id("DataSources").items()
        }
        self._tables: dict[str, _Table] = {}

    def __contains__(self, name: str) -> bool:
        return name in self._sources or name in self._descriptions

    def values(self, name: str, where: str) -> Array:
        """Of a data source, or of a whole description."""
        if name in self._descriptions:
            table = self._table(self._descriptions[name])
            return _numbers(np.squeeze(table.cells), table.label)
        if name not in self._sources:
            raise ModelError(
                f"{where} refers to {name!r:.60}, which is no range or data source here. "
                + suggestion(name, self._sources)
            )
        description, element = self._sources[name]
        table = self._table(description)
        if element.get("IndexSet"):
            return _numbers(element.referred("IndexSet", table.labels), table.label)
        cuts = {each.need("Reference"): _cut(each, table) for each in element.children("Slices")}
        cells = table.cells[tuple(cuts.get(name, slice(None)) for name in table.labels)]
        return _numbers(cells, table.label)

    def column(self, name: str, where: str) -> Array:
        values = self.values(name, where)
        if values.ndim > 1:
            raise ModelError(f"{where} needs one column of data, and {name!r} has more. Slice it.")
        return np.atleast_1d(values)

    def one(self, variable: Variable) -> float:
        values = self.values(variable.reference, variable.where)
        if values.size != 1:
            raise ModelError(f"{variable.where} needs one number of the data. Slice them down.")
        return float(values.item())

    def _table(self, description: Element) -> _Table:
        if description.id not in self._tables:
            self._tables[description.id] = _read_table(description, self._source)
        return self._tables[description.id]


def _cut(element: Element, table: _Table) -> int | slice:
    labels = element.referred("Reference", table.labels)
    if element.get("Index"):
        raise UnsupportedError(f"{element.where} follows a task's index. Use a dataRange for that.")
    if (value := element.get("Value")) is None:
        return slice(element.get("StartIndex", 0), element.get("EndIndex", len(labels)) + 1)
    if value not in labels:
        raise ModelError(
            f"{element.where} asks for {value!r:.60}, which the data lack. "
            + suggestion(value, labels)
        )
    return labels.index(value)


def _read_table(description: Element, experiment: Source) -> _Table:
    source = experiment.neighbour(description.need("Source"))
    if len(source.text) > limits.SEDML_BYTES:
        raise LimitError(
            f"{source.label} is over {limits.SEDML_BYTES // 2**20} MB, which is the limit for data."
        )
    form = description.get("Format", "").lower().rpartition(":")[2]
    form = form or ("numl" if source.text.lstrip().startswith("<") else "csv")
    dimensions = _dimensions(description.xml)
    if form.startswith("numl"):
        return _numl(source, dimensions)
    if form not in ("csv", "tsv"):
        raise UnsupportedError(f"{description.where} is in {form!r:.40}. Save the data as CSV.")
    return _delimited(source, "," if form == "csv" else "\t", dimensions or ["Index", "ColumnIds"])


def _dimensions(node: Node) -> list[str]:
    described = node.iter("{*}compositeDescription")
    return [each.get("id") or each.get("name", "") for each in described]


def _numbers(cells: ArrayLike, label: str) -> Array:
    def number(text: str) -> float:
        try:
            return math.nan if text.strip().lower() in _MISSING else float(text)
        except ValueError:
            raise ModelError(
                f"{label}: {text!r:.40} is not a number. Give the data one header, commas between "
                "cells (or tabs, as TSV), and decimal points."
            ) from None

    return np.asarray(np.vectorize(number, otypes=[float])(np.array(cells, object)))


def _delimited(source: Source, delimiter: str, dimensions: list[str]) -> _Table:
    """As SED-ML has it: a header, numbers with a decimal point, and # before a comment."""
    reader = csv.reader(io.StringIO(source.text), delimiter=delimiter, skipinitialspace=True)
    try:
        lines = [(reader.line_num, row) for row in reader if "".join(row).strip()]
    except csv.Error as error:
        raise ModelError(f"{source.label}: {error}. Save it as plain CSV.") from None
    lines = [(line, row) for line, row in lines if not _COMMENT.match(row[0])]
    if len(dimensions) != 2 or len(lines) < 2:
        raise ModelError(f"{source.label} must have a header and rows, as two dimensions. Mend it.")
    header, rows = [name.strip() for name in lines[0][1]], [row for _, row in lines[1:]]
    for line, row in lines[1:]:
        if len(row) != len(header):
            raise ModelError(
                f"{source.label}, line {line}: {len(row)} cells stand under {len(header)} names. "
                f"Part them by {delimiter!r}, and write decimals with a point."
            )
    labels = [str(row) for row in range(len(rows))], header
    return _Table(source.label, np.array(rows, object), dict(zip(dimensions, labels, strict=True)))


def _numl(source: Source, dimensions: list[str]) -> _Table:
    """Of its first result component."""
    component = next(parse_tree(source).iter("{*}resultComponent"), None)
    cells: dict[tuple[str, ...], str] = {}
    for node in () if component is None else component.iter("{*}atomicValue"):
        above = (each for each in node.iterancestors() if tag_of(each) == "compositeValue")
        place = tuple(each.get("indexValue", "") for each in above)[::-1]
        cells[place] = node.text or ""
    dimensions = dimensions or (_dimensions(component) if cells else [])
    labels = [list(dict.fromkeys(each)) for each in zip(*cells, strict=False)]
    shape = tuple(map(len, labels))
    is_regular = {len(place) for place in cells} == {len(set(dimensions))} == {len(dimensions)}
    if not is_regular or math.prod(shape) > limits.SEDML_BYTES:
        raise ModelError(
            f"{source.label} has no table of atomic values in the dimensions {dimensions}. Save "
            "the data as CSV."
        )
    filled = np.array([cells.get(place, "") for place in itertools.product(*labels)], object)
    return _Table(source.label, filled.reshape(shape), dict(zip(dimensions, labels, strict=True)))
