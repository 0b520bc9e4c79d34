"""What an experiment is to show: its tables and plots, in terms of the names of its data."""

from collections.abc import Mapping
from typing import Any, NamedTuple

Look = Mapping[str, Any]  # by matplotlib's names for a line; "fill" is the colour of an area


class Column(NamedTuple):
    data: str
    id: str
    label: str
    name: str = ""


class Curve(NamedTuple):
    """`kind` is SED-ML's word for it, such as "points", "bar", "shadedArea" or "heatMap"."""

    kind: str
    label: str
    axes: tuple[str, ...]  # x and y; then z, or the other edge of an area
    errors: tuple[str, ...] = ("",) * 4  # below and above x, and then y
    look: Look = {}  # noqa: RUF012  (it is never changed)
    is_on_right: bool = False

    @property
    def data(self) -> tuple[str, ...]:
        return (*self.axes, *filter(None, self.errors))


class Axis(NamedTuple):
    name: str = ""
    is_log: bool = False
    low: float | None = None
    high: float | None = None
    has_grid: bool = False
    is_reversed: bool = False


class Plot(NamedTuple):
    title: str
    curves: tuple[Curve, ...]
    x: Axis = Axis()
    y: Axis = Axis()
    z: Axis | None = None
    right: Axis | None = None
    has_legend: bool = True
    pixels: tuple[float, float] = (0.0, 0.0)  # its width and height, where it gives them


class Panel(NamedTuple):
    plot: Plot
    row: int = 0
    column: int = 0
    rows: int = 1
    columns: int = 1


class Display(NamedTuple):
    """One output, with a table, a figure or both.

    Its `kind` is SED-ML's "report", "plot2D", "plot3D" or "figure". Or it is BioNetGen's "gdat",
    "cdat" or "scan", or "gdats" for the folder with a time course for each point of a scan.
    """

    id: str
    name: str
    kind: str
    columns: tuple[Column, ...] = ()
    panels: tuple[Panel, ...] = ()
    location: str = ""  # of its SED-ML file, within the archive
    has_namesake: bool = False  # in another file of the archive

    @property
    def key(self) -> str:
        return f"{self.location}/{self.id}" if self.has_namesake else self.id

    @property
    def is_bionetgens(self) -> bool:
        return self.kind in ("gdat", "gdats", "cdat", "scan")

    def placed(self, location: str, keys: Mapping[str, str], has_namesake: bool) -> "Display":
        """Among the outputs of other files. `keys` has the new name of each of its data."""

        def renamed(curve: Curve) -> Curve:
            errors = tuple(each and keys[each] for each in curve.errors)
            return curve._replace(axes=tuple(keys[each] for each in curve.axes), errors=errors)

        plots = (
            each.plot._replace(curves=tuple(map(renamed, each.plot.curves))) for each in self.panels
        )
        return self._replace(
            columns=tuple(each._replace(data=keys[each.data]) for each in self.columns),
            panels=tuple(p._replace(plot=plot) for p, plot in zip(self.panels, plots, strict=True)),
            location=location,
            has_namesake=has_namesake,
        )
