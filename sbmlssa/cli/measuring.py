"""The options by which a command gives a measure of its runs, in place of the runs."""

import inspect
from collections.abc import Callable

import click

from ..results.measures.measure import Measure
from ..results.measures.measuring import MEASURES, Measurable
from .options import COUNT, Given, all_of

_KEYS = "burn_in", "max_lag", "prominence", "bins"
_USUAL_POINTS = 2001

measuring = all_of(
    click.option(
        "--measure",
        type=click.Choice([each.replace("_", "-") for each in MEASURES]),
        help=f"Give this and its error, in place of the runs. Takes {_USUAL_POINTS:,} points.",
    ),
    click.option(
        "--burn-in",
        type=float,
        metavar="T",
        help="Time to leave out of a phase plane or a joint histogram; or of a measure, in place "
        "of the transient that it finds.",
    ),
    click.option("--max-lag", type=float, metavar="T", help="Of a correlation over a lag."),
    click.option(
        "--prominence",
        type=float,
        metavar="H",
        help="Count every peak that stands this high.  [default: one peak in each cycle]",
    ),
    click.option("--bins", type=COUNT, help="For periods and peaks.  [default: 30]"),
)


def take_measure(
    options: Given, plot_kind: str | None = None
) -> tuple[Callable[..., Measure] | None, Given]:
    """Remove these options. Gives (what measures a result, or else the keywords for its plot)."""
    kind, given = options.pop("measure"), {key: options.pop(key) for key in _KEYS}
    given = {key: value for key, value in given.items() if value is not None}
    method = getattr(Measurable, kind.replace("-", "_")) if kind else None
    of_plot = ["burn_in"] if plot_kind in ("phase", "joint") else []
    known = inspect.signature(method).parameters if method else of_plot
    if idle := [key for key in given if key not in known]:
        what = f"--measure {kind}" if kind else "a command without --measure"
        raise click.UsageError(f"--{idle[0].replace('_', '-')} means nothing to {what}.")
    if method is None:
        return None, given
    if plot_kind not in (None, "auto"):
        raise click.UsageError("A measure has one kind of figure. Drop --plot-kind.")
    if "points" in options and options["points"] is None and options["times"] is None:
        options["points"] = _USUAL_POINTS
    return lambda result, names=None: method(result, names, **given), {}
