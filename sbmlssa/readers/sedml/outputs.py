"""Reports and plots, as descriptions that name data generators."""

import re
from collections.abc import Mapping

from ... import limits
from ...errors import LimitError, ModelError, UnsupportedError
from ..displays import Axis, Column, Curve, Display, Look, Panel, Plot
from .document import Element

_LINES = {
    **{"none": "None", "solid": "-", "dash": "--", "dot": ":", "dashDot": "-."},
    "dashDotDot": (0, (4, 1.5, 1, 1.5, 1, 1.5)),
}
_MARKERS = {
    **{"none": "None", "square": "s", "circle": "o", "diamond": "D", "xCross": "x", "plus": "+"},
    **{"star": "*", "triangleUp": "^", "triangleDown": "v", "triangleLeft": "<"},
    **{"triangleRight": ">", "hDash": "_", "vDash": "|"},
}
_ERRORS = ("XErrorLower", "XErrorUpper", "YErrorLower", "YErrorUpper")
_MOST_PANELS = 20  # along one side of a figure


def read_outputs(
    document: Element, labels: Mapping[str, str], words: Mapping[str, str]
) -> list[Display]:
    """Each data generator has a label, and a word that may be shared where the labels are not."""
    elements = document.by_id("Outputs")
    if len(elements) > limits.EXPERIMENT_OUTPUTS:
        raise LimitError(
            f"{document.label} has {len(elements):,} outputs, and the limit is "
            f"{limits.EXPERIMENT_OUTPUTS:,}. Split it."
        )
    reader = _Reader(document.by_id("Styles"), labels, words)
    plots = {n: reader.plot(e) for n, e in elements.items() if e.kind in ("plot2D", "plot3D")}
    return [reader.display(each, plots) for each in elements.values()]


class _Reader:
    def __init__(
        self, styles: Mapping[str, Element], labels: Mapping[str, str], words: Mapping[str, str]
    ) -> None:
        self._styles = styles
        self._labels = labels
        self._words = words
        self._ids = {name: name for name in labels}

    def display(self, element: Element, plots: Mapping[str, Plot]) -> Display:
        display = Display(element.id, element.get("Name", ""), element.kind)
        if element.kind == "report":
            return display._replace(columns=tuple(map(self._column, element.children("DataSets"))))
        if element.kind == "figure":
            panels = (_panel(each, plots) for each in element.children("SubPlots"))
            return display._replace(panels=tuple(panels))
        if element.id not in plots:
            raise UnsupportedError(
                f"{element.where} is not made, since nothing is fitted. Remove it."
            )
        used = dict.fromkeys(name for each in plots[element.id].curves for name in each.data)
        columns = tuple(Column(name, name, name, self._labels[name]) for name in used)
        return display._replace(columns=columns, panels=(Panel(plots[element.id]),))

    def _column(self, element: Element) -> Column:
        data, name = element.referred("DataReference", self._ids), element.get("Name", "")
        return Column(data, element.id or data, element.get("Label") or element.id or data, name)

    def plot(self, element: Element) -> Plot:
        drawn = element.children("Curves") or element.children("Surfaces")
        drawn.sort(key=lambda each: each.get("Order", 0))
        on_right = [each for each in drawn if each.get("YAxis") == "right"]
        on_left = [each for each in drawn if each not in on_right]
        return Plot(
            title=element.get("Name") or element.id,
            curves=tuple(map(self._curve, drawn)),
            x=self._axis(element.child("XAxis"), drawn, "X"),
            y=self._axis(element.child("YAxis"), on_left, "Y"),
            z=self._axis(element.child("ZAxis"), drawn, "Z") if element.kind == "plot3D" else None,
            right=self._axis(element.child("RightYAxis"), on_right, "Y") if on_right else None,
            has_legend=element.get("Legend", True),
            pixels=(element.get("Width", 0.0), element.get("Height", 0.0)),
        )

    def _axis(self, element: Element | None, curves: list[Element], letter: str) -> Axis:
        """Before Version 4, each curve said whether the axis is logarithmic."""
        data = [each.get(f"{letter}DataReference") for each in curves]
        names = ({of.get(each, "") for each in data} for of in (self._labels, self._words))
        shared = next((each.pop() for each in names if len(each) == 1), "")
        if element is None:
            return Axis(shared, any(each.get(f"Log{letter}") for each in curves))
        low, high = (None if element.get(k) is None else element.need(k) for k in ("Min", "Max"))
        flags = element.get("Grid", False), element.get("Reverse", False)
        return Axis(
            element.get("Name") or shared, element.get("Type") == "log10", low, high, *flags
        )

    def _curve(self, element: Element) -> Curve:
        keys = {
            "shadedArea": ("XDataReference", "YDataReferenceFrom", "YDataReferenceTo"),
            "surface": ("XDataReference", "YDataReference", "ZDataReference"),
        }.get(element.kind, ("XDataReference", "YDataReference"))
        axes = tuple(element.referred(key, self._ids) for key in keys)
        errors = (element.referred(k, self._ids) if element.get(k) else "" for k in _ERRORS)
        usual = {"shadedArea": "shadedArea", "surface": "parametricCurve"}
        name = element.get("Name", "")
        says_nothing = name == element.id or re.fullmatch(r"(?i)((curve|surface)[\d_ ]*)?", name)
        return Curve(
            kind=element.get("Type") or usual.get(element.kind, "points"),
            label=self._labels[axes[-1]] if says_nothing else name,
            axes=axes,
            errors=tuple(errors),
            look=self._look(element),
            is_on_right=element.get("YAxis") == "right",
        )

    def _look(self, element: Element) -> Look:
        """A style has whatever it does not set from the one that it is based on."""
        style = element.referred("Style", self._styles) if element.get("Style") else None
        chain: list[Element] = []
        while style and style not in chain:
            chain.append(style)
            style = style.referred("BaseStyle", self._styles) if style.get("BaseStyle") else None
        return {key: value for each in reversed(chain) for key, value in _own_look(each).items()}


def _own_look(style: Element) -> Look:
    look: dict[str, object] = {}
    if line := style.child("LineStyle"):
        look["linestyle"], look["color"] = _LINES.get(line.get("Type")), _colour(line, "Color")
        look["linewidth"] = _size(line, "Thickness")
    if marker := style.child("MarkerStyle"):
        look["marker"], look["markersize"] = _MARKERS.get(marker.get("Type")), _size(marker, "Size")
        look["markerfacecolor"] = _colour(marker, "Fill")
        look["markeredgecolor"] = _colour(marker, "LineColor")
        look["markeredgewidth"] = _size(marker, "LineThickness")
    if fill := style.child("FillStyle"):
        look["fill"] = _colour(fill, "Color")
    return {key: value for key, value in look.items() if value is not None}


def _size(element: Element, name: str) -> float | None:
    return None if element.get(name) is None else min(max(float(element.need(name)), 0.0), 100.0)


def _colour(element: Element, name: str) -> str | None:
    digits = element.get(name, "").strip().removeprefix("#")
    if digits and (len(digits) not in (6, 8) or digits.lower().strip("0123456789abcdef")):
        raise ModelError(f"{element.where} has the colour {digits!r:.20}. Write it as in FF8000.")
    return f"#{digits}" if digits else None


def _panel(element: Element, plots: Mapping[str, Plot]) -> Panel:
    row, column = element.need("Row") - 1, element.need("Col") - 1
    rows, columns = element.get("RowSpan", 1), element.get("ColSpan", 1)
    if (
        min(row, column, rows - 1, columns - 1) < 0
        or max(row + rows, column + columns) > _MOST_PANELS
    ):
        raise ModelError(
            f"{element.where} must lie in rows and columns 1 to {_MOST_PANELS}. Move it."
        )
    return Panel(element.referred("Plot", plots), row, column, rows, columns)
