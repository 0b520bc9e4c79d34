"""What the figures of all results share: their titles, and the labels of their axes."""

from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from ..errors import OptionError, suggestion
from .base import Output
from .canvas import Canvas, with_unit
from .names import as_names

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Names = str | Iterable[str] | None

MOST_NAMES = 10
_LONGEST_TITLE = 45


def check_kind(kind: str, kinds: tuple[str, ...]) -> None:
    if kind not in kinds:
        raise OptionError(
            f"There is no {kind!r} plot of this result. {suggestion(str(kind), kinds)}"
        )


def canvas_for(result: Output, ax: "Axes | None", style: Mapping[str, Any]) -> Canvas:
    source = result.provenance
    values = source.options.get("values", {}).items()
    settings = [f"{name} = {value:g}" for name, value in values if not np.ndim(value)]
    hint = ", ".join(settings[-2:] or source.options.get("edits", [source.model])[-1:])
    return Canvas(ax, style, _shortened(hint))


def chosen(result: Output, names: Names) -> list[str]:
    return as_names(names) or list(result.names[:MOST_NAMES])


def _shortened(text: str) -> str:
    return text if len(text) <= _LONGEST_TITLE else text[: _LONGEST_TITLE - 2] + "..."


def time_label(result: Output) -> str:
    return with_unit("time", result.provenance.time_unit)


def unit_of(result: Output, name: str) -> str:
    """What is counted may as well be people or cells, and files seldom say which."""
    unit = result.provenance.units.get(name, "")
    return "count" if unit == "molecules" else unit


def value_label(result: Output, names: list[str]) -> str:
    """For the axis that these names share. It has a unit only if they all have the same."""
    units = {unit_of(result, name) for name in names}
    unit = units.pop() if len(units) == 1 else ""
    if len(names) == 1:
        return with_unit(names[0], unit)
    if all(name.startswith("[") for name in names):
        return with_unit("concentration", unit)
    return unit or "value"


def finish(canvas: Canvas, result: Output, x: str, y: str, note: str) -> "Axes":
    """The title is the model's name, over `note`."""
    return canvas.finish(f"{_shortened(result.provenance.model)}\n{note}", x, y)
