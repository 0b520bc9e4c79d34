"""The commands that compare a model with measurements."""

import math
from pathlib import Path

import click

from ..readers.numbers import number_in
from ..results.paths import check_writable
from ..tasks.fitting.fit import fit
from ..tasks.fitting.likelihood import log_likelihood
from . import options as shared
from .options import COUNT, FILE, PAIR, Given
from .output import RescuingDestination
from .solving import equilibrating, take_equilibrate
from .streams import say

_measured = shared.all_of(
    click.argument("data", type=FILE),
    click.option(
        "--column",
        "columns",
        type=PAIR,
        metavar="COLUMN=NAME",
        multiple=True,
        help="What a column of DATA is in the model. COLUMN= ignores it. May be repeated.",
    ),
    click.option(
        "--detection",
        metavar="[NAME=]CHANCE",
        multiple=True,
        help="The chance of seeing a molecule, as a number or a parameter. May be repeated.",
    ),
    click.option("--means", is_flag=True, help="DATA has means, with normal errors."),
    click.option(
        "--method",
        type=click.Choice(("auto", "fsp", "ode")),
        default="auto",
        help="For means: the master equation (fsp), the rate equations (ode), or what is right.",
    ),
    equilibrating,
    shared.starting,
)


def _take_measured(options: Given) -> None:
    """Leave them as the library takes them."""
    take_equilibrate(options)
    options["columns"] = {column: name or None for column, name in options["columns"]}
    parts = [each.rpartition("=") for each in options["detection"]]
    chances = {
        name.strip(): text.strip() if math.isnan(number_in(text)) else number_in(text)
        for name, _, text in parts
    }
    if "" in chances and len(parts) > 1:
        raise click.UsageError("Give one --detection for all names, or a name with each.")
    options["detection"] = chances.get("", chances or None)


def _ranges(pairs: tuple[tuple[str, str], ...]) -> dict[str, tuple[float, float]]:
    ranges = {}
    for name, text in pairs:
        low, high = map(number_in, text.partition(":")[::2])
        if math.isnan(low + high) or name in ranges:
            raise click.UsageError(f"--vary takes each name once, as NAME=LOW:HIGH. See {name!r}.")
        ranges[name] = low, high
    return ranges


@click.command("likelihood")
@shared.loading
@_measured
def likelihood_command(**options: object) -> None:
    """Print the log-likelihood of counts from single cells, or of means.

    DATA is a CSV file with a row for each cell, and columns for `time` and what was counted.
    """
    _take_measured(options)
    model = shared.take_model(options)
    click.echo(repr(log_likelihood(model, **options)))  # type: ignore[arg-type]


@click.command("fit")
@shared.loading
@_measured
@click.option(
    "--vary",
    type=PAIR,
    metavar="NAME=LOW:HIGH",
    multiple=True,
    required=True,
    help="A parameter to fit, with its range. May be repeated.",
)
@click.option(
    "--starts",
    type=COUNT,
    help="Make just so many descents.  [default: until the best is found again]",
)
@click.option("--seed", type=COUNT, help="It picks the starts.  [default: 0]")
@shared.spreading
@shared.resuming
@shared.writing
@click.option("--plot-kind", type=click.Choice(("auto", "histogram", "band")), default="auto")
@click.option("--save-model", type=FILE, metavar="FILE", help="Write the fitted model, as SBML.")
def fit_command(
    vary: tuple[tuple[str, str], ...],
    plot_kind: str,
    save_model: Path | None,
    output: Path | None,
    plot: Path | None,
    **options: object,
) -> None:
    """Fit parameters to counts from single cells, or to means, with 95% intervals.

    DATA is a CSV file with a row for each cell, and columns for `time`, for what was counted, and
    for any parameters that differ between conditions.
    """
    _take_measured(options)
    destination, ranges = RescuingDestination(output, plot), _ranges(vary)
    if save_model:
        check_writable(save_model)
    if options["means"] and plot_kind == "histogram":
        raise click.UsageError("Means have no histograms. Drop --plot-kind.")
    model = shared.take_model(options)
    with shared.as_keywords(options) as keywords:
        best = fit(model, parameters=ranges, **keywords)
    destination.write(best)
    say(repr(best))
    destination.draw(best.plot, kind=plot_kind)
    if save_model:
        best.model.save(save_model)
    destination.finish()


COMMANDS = likelihood_command, fit_command
