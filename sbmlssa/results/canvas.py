"""One Axes, which several results may share: its colours, legend and labels.

matplotlib is imported late.
"""

from __future__ import annotations

import textwrap
import weakref
from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from ..errors import OptionError
from .accumulators import Array

if TYPE_CHECKING:
    from matplotlib.artist import Artist
    from matplotlib.axes import Axes
    from matplotlib.lines import Line2D
    from matplotlib.text import Text

SIZE = 7.0, 4.2  # inches
_OURS: weakref.WeakKeyDictionary[Text, str] = weakref.WeakKeyDictionary()  # as we set each
_DASHES = "-", ":", "-."  # for several names in one colour; "--" is for what is laid over
RATE_EQUATIONS, ORIGINAL = _OVERLAYS = "rate equations", "as in the file"
_LETTERS_PER_INCH = 12


def plain(text: str) -> str:
    return text.replace("$", r"\$")  # matplotlib would read it as math


def with_unit(label: str, unit: str) -> str:
    return f"{label} ({unit})" if unit else label


class Canvas:
    """`style` has the user's `label`, `color`, `title` and `legend`, and properties of a line.

    `hint` tells this result from an earlier one with the same names, if it has no label.
    """

    def __init__(
        self,
        ax: Axes | None,
        style: Mapping[str, Any],
        hint: str = "",
        projection: str | None = None,
    ) -> None:
        self._look = _checked(style)
        self._label, self._colours = self._look.pop("label", None), self._look.pop("color", None)
        self._title = self._look.pop("title", None)
        self._has_legend = self._look.pop("legend", True)
        self._hint = hint
        self._is_own = ax is None
        self.ax = _new_axes(projection) if ax is None else ax
        if not hasattr(self.ax, "get_legend"):
            raise OptionError(f"ax is one of matplotlib's Axes, not {ax!r:.60}.")
        self._series: list[tuple[Artist, str]] = []
        self._keys: list[tuple[Artist, str]] = []
        self._taken = _colours_in(self.ax)
        self._pens = 0

    def pen(self, name: str, own: Mapping[str, Any] = {}) -> dict[str, Any]:
        """The look of the next series: as the user says, or else its `own`, in a new colour."""
        from matplotlib.colors import is_color_like

        given, count, dashes = self._colours, self._pens, {}
        self._pens += 1
        if isinstance(given, Mapping):
            given = given.get(name)
        elif is_color_like(given):
            dashes = {"linestyle": _DASHES[count % len(_DASHES)]}
        elif given is not None:
            given = given[count % len(given)]
        colour = own.get("color") or self._new_colour() if given is None else given
        return {**dashes, **own, **self._look, "color": colour}

    def _new_colour(self) -> str:
        from matplotlib import rcParams
        from matplotlib.colors import to_hex

        cycle = [to_hex(each) for each in rcParams["axes.prop_cycle"].by_key().get("color", "k")]
        colour = min(cycle, key=self._taken.count)
        self._taken.append(colour)
        return colour

    def name(self, artist: Artist, label: str) -> None:
        """Give a series its line in the legend."""
        self._series.append((artist, label))

    def line(self, x: Array, y: Array, pen: Mapping[str, Any], **usual: Any) -> Line2D:
        """If `y` has columns, it draws each and returns the first. The pen outranks `usual`."""
        return self.ax.plot(x, y, **{**usual, **pen})[0]

    def band(self, x: Array, low: Array, high: Array, pen: Mapping[str, Any]) -> None:
        alpha = 0.22 * (pen.get("alpha") or 1.0)
        self.ax.fill_between(x, low, high, color=pen["color"], alpha=alpha, linewidth=0)

    def banded_line(
        self, x: Array, middle: Array, half: Array, pen: Mapping[str, Any], **usual: Any
    ) -> Line2D:
        """The band is ± `half`. Around what is never negative, it stops at zero."""
        floor = -np.inf if (middle < 0).any() else 0.0
        self.band(x, np.maximum(middle - half, floor), middle + half, pen)
        return self.line(x, middle, pen, **{"linewidth": 1.1, **usual})

    def bars(self, heights: Array, edges: Array, pen: Mapping[str, Any]) -> Artist:
        alpha = pen.get("alpha", 0.55)
        self.ax.margins(y=0.05 if self._is_own else 0.3)  # room for the legend
        return self.ax.stairs(heights, edges, fill=True, color=pen["color"], alpha=alpha)

    def overlay(self, meaning: str, pen: Mapping[str, Any]) -> dict[str, Any]:
        """The look of a dashed line that goes with a series. The legend explains it once.

        It is wider than the series' own line, so that it shows where the two agree.
        """
        from matplotlib.lines import Line2D

        if meaning not in (label for _, label in self._keys):
            self._keys.append((Line2D([], [], color="0.3", linestyle="--", linewidth=1.9), meaning))
        return {"color": pen["color"], "linestyle": "--", "linewidth": 1.9, "zorder": 3}

    def finish(self, title: str, x: str, y: str, has_legend: bool = True) -> Axes:
        """Of a title and labels that an earlier result has set, only what both share is kept."""
        ax = self.ax
        if self._title is None:
            width = max(int(_LETTERS_PER_INCH * ax.bbox.width / ax.figure.dpi), 24)
            lines = [part for each in title.split("\n") for part in textwrap.wrap(each, width)]
            _merge(ax.title, "\n".join(lines), _shared_lines)
        else:
            ax.title.set_text(self._title)
        ax.title.set_fontsize("medium")
        _merge(ax.xaxis.label, x, _shared_unit)
        _merge(ax.yaxis.label, y, _shared_unit)
        if ax.name == "rectilinear":
            ax.spines[["top", "right"]].set_visible(False)
        self._add_legend(has_legend and self._has_legend)
        return ax

    def _add_legend(self, is_shown: bool) -> None:
        """Entries are passed by hand, since matplotlib drops a label that begins with _."""
        entries: dict[str, Any] = dict(zip(*self.ax.get_legend_handles_labels()[::-1], strict=True))
        if earlier := self.ax.get_legend():
            texts = (each.get_text() for each in earlier.get_texts())
            entries = dict(zip(texts, earlier.legend_handles, strict=True)) | entries
        repeats = any(plain(name) in entries for _, name in self._series)
        for artist, name in self._series:
            label = self._label_for(plain(name), repeats)
            while label in entries:
                label += "′"
            artist.set_label(label)
            entries[label] = artist
        entries |= {meaning: artist for artist, meaning in self._keys}
        entries = dict(sorted(entries.items(), key=lambda each: each[0] in _OVERLAYS))
        if entries and is_shown:
            legend = self.ax.legend(entries.values(), entries, fontsize="small", edgecolor="none")
            for line in legend.get_lines():  # one of many runs is faint
                line.set_alpha(None)
            if self._is_own:
                move_legend_out(self.ax)

    def _label_for(self, name: str, repeats: bool) -> str:
        if self._label is not None:
            return str(self._label) if len(self._series) == 1 else f"{name}, {self._label}"
        return f"{name}, {plain(self._hint)}" if repeats and self._hint else name


def move_legend_out(ax: Axes) -> None:
    """For a figure that has nothing else in it."""
    has_colour_bar = any(each.colorbar for each in ax.collections)
    if (legend := ax.get_legend()) and not has_colour_bar:
        has_more_at_right = len(ax.figure.axes) > 1 or ax.name == "3d"
        legend.set_loc("upper left")
        legend.set_bbox_to_anchor((1.14 if has_more_at_right else 1, 1))
        legend.set_frame_on(False)


def _new_axes(projection: str | None) -> Axes:
    import matplotlib.pyplot as plt

    return plt.figure(figsize=SIZE, layout="constrained").add_subplot(projection=projection)


def _checked(style: Mapping[str, Any]) -> dict[str, Any]:
    """With matplotlib's short names, such as lw, written out."""
    from matplotlib.cbook import normalize_kwargs
    from matplotlib.colors import is_color_like
    from matplotlib.lines import Line2D

    try:
        look = normalize_kwargs({k: v for k, v in style.items() if v is not None}, Line2D)
        given = look.get("color", "k")
        colours = given.values() if isinstance(given, Mapping) else [given]
        if not isinstance(given, Mapping | str) and not is_color_like(given):
            colours = list(given) or [given]
        of_line = {k: v for k, v in look.items() if k not in ("color", "title", "legend")}
        for colour in colours:
            Line2D([], [], color=colour, **of_line)
    except (AttributeError, TypeError, ValueError) as error:
        raise OptionError(
            "plot takes label, color, title, legend, and what a line of matplotlib's takes, such "
            f"as linewidth. It cannot use what it was given: {error!s:.200}"
        ) from None
    return look


def _colours_in(ax: Axes) -> list[str]:
    from matplotlib.colors import to_hex

    used = [each.get_color() for each in ax.lines] + [each.get_facecolor() for each in ax.patches]
    return list(dict.fromkeys(map(to_hex, used)))


def _merge(text: Text, new: str, shared: Callable[[str, str], str]) -> None:
    """A text that the user has set stays."""
    old, new = text.get_text(), plain(new)
    if _OURS.get(text) == old:
        new = shared(old, new)
    elif old:
        return
    _OURS[text] = new
    text.set_text(new)


def _shared_lines(old: str, new: str) -> str:
    return "\n".join(each for each in old.split("\n") if each in new.split("\n"))


def _shared_unit(old: str, new: str) -> str:
    units = {each.rpartition(" (")[2].removesuffix(")") for each in (old, new)}
    return old if old == new else units.pop() if len(units) == 1 else "value"
