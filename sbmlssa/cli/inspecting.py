"""The commands that look at models and at saved results."""

import dataclasses
import inspect
import json
from pathlib import Path
from typing import Any

import click

from ..errors import OptionError
from ..loaded.model import scenario_in
from ..loaded.saving import as_sbml
from ..readers.sources.library import LIBRARY
from ..results.base import text_table
from ..results.comparison import compare
from ..results.loading import load_result
from ..results.merging import merge
from ..results.result import KINDS, Result
from ..tasks.check import check
from . import edits
from . import options as shared
from .measuring import measuring, take_measure
from .options import COUNT, FILE, NAMES
from .output import Destination
from .streams import say

_JSON = click.option("--json", "as_json", is_flag=True, help="Write JSON.")


@click.command("check")
@shared.loading
@click.option(
    "--t-end", type=float, metavar="T", help="Forecast the firings and the time of a run to T."
)
@_JSON
def check_command(t_end: float | None, as_json: bool, **options: Any) -> None:
    """Show what was read, how it will be simulated, and every obstacle. Exits with 1 if any."""
    values = dict(options["settings"])
    if any(options[key] for key in edits.KEYS):
        report = check(shared.take_edited(options), values=values, t_end=t_end)
    else:
        report = check(options["model"], values=values, t_end=t_end, **shared.take_reading(options))
    click.echo(report.to_json() if as_json else repr(report))
    click.get_current_context().exit(0 if report.ok else 1)


@click.command("reactions")
@shared.loading
@click.option("--matrix", is_flag=True, help="Write the stoichiometric matrix instead, as CSV.")
def reactions_command(matrix: bool, **options: Any) -> None:
    """List each reaction's equation and propensity, as --reaction takes them."""
    model = shared.take_edited(options).with_values(dict(options["settings"]))
    if matrix:
        table = model.stoichiometry.to_csv(
            index_label="species", float_format="%.12g", lineterminator="\n"
        )
        click.echo(table, nl=False)
    else:
        click.echo("\n".join(f"{name}: {text}" for name, text in model.equations.items()))


@click.command("export")
@shared.loading
@click.option(
    "-o", "--output", type=FILE, metavar="FILE", help="An .xml file.  [default: standard output]"
)
def export_command(output: Path | None, **options: Any) -> None:
    """Save a model as SBML, with the values that are set and the edits that are made."""
    model = shared.take_edited(options).with_values(dict(options["settings"]))
    if output:
        model.save(output)
    else:
        click.echo(as_sbml(scenario_in(model)).encode(errors="replace"), nl=False)


@click.command("models")
def models_command() -> None:
    """List the library's models."""
    for name, entry in LIBRARY.items():
        defaults = ",".join(f"{key}={value}" for key, value in entry.defaults)
        click.echo(f"{name}:{defaults}" if defaults else name)
        click.echo(f"    {entry.summary}\n    source: {entry.source}")
        if entry.chosen:
            click.echo(f"    chosen by sbmlssa: {entry.chosen}")


@click.command("compare")
@click.argument("first", type=FILE)
@click.argument("second", type=FILE)
@click.option(
    "--record", "names", type=NAMES, help="What to compare.  [default: all that both have]"
)
@click.option(
    "--time", type=float, metavar="T", help="A time that both sampled.  [default: the last]"
)
@click.option("--bins", type=COUNT, default=20, show_default=True, help="Of each histogram.")
@_JSON
def compare_command(
    first: Path, second: Path, names: list[str] | None, time: float | None, bins: int, as_json: bool
) -> None:
    """Compare the histograms of two saved results.

    The self distance is what two samples of one distribution would show on average. A small
    p_value says that these are not such samples.
    """
    comparisons = compare(first, second, names, time=time, bins=bins)
    found = [dataclasses.asdict(each) for each in comparisons.values()]
    if as_json:
        click.echo(json.dumps(found, indent=1))
    else:
        rows = [list(map(_cell, each.values())) for each in found]
        click.echo(text_table([list(found[0]), *rows]))


def _cell(value: object) -> str:
    return f"{value:.4g}" if isinstance(value, float) else str(value)


@click.command("merge")
@click.argument("parts", type=FILE, nargs=-1, required=True)
@click.option("--summary", is_flag=True, help="Give statistics, not the runs.")
@shared.writing
def merge_command(
    parts: tuple[Path, ...], summary: bool, output: Path | None, plot: Path | None
) -> None:
    """Join the parts of an ensemble that simulate --first-run saved."""
    destination = Destination(output, plot)
    result = merge(parts)
    destination.write(result.summary() if summary else result)
    destination.draw(result.plot)


@click.command("show")
@click.argument("saved", type=FILE)
@click.option("--record", "names", type=NAMES, help="What to draw, or to measure.")
@click.option(
    "--plot-kind",
    type=click.Choice(KINDS[1:]),
    help="The kind of figure.",
)
@click.option(
    "--time", type=float, metavar="T", help="Of a histogram or a scan.  [default: the last]"
)
@measuring
@click.option("--statistic", metavar="S", help="Of a scan's measure: which to draw, such as cv.")
@shared.writing
def show_command(
    saved: Path,
    names: list[str] | None,
    plot_kind: str | None,
    time: float | None,
    statistic: str | None,
    output: Path | None,
    plot: Path | None,
    **options: Any,
) -> None:
    """Describe a saved result, measure it, draw it, or convert it to another format."""
    destination = Destination(output, plot)
    measure, given = take_measure(options, plot_kind)
    result = load_result(saved)
    if measure and not isinstance(result, Result):
        raise OptionError(f"A measure needs the runs themselves, and {saved} does not hold them.")
    if measure:
        result, names = measure(result, names), None
    chosen = {"kind": plot_kind, "time": time, "statistic": statistic}
    given |= {key: value for key, value in chosen.items() if value is not None}
    if not given.keys() <= inspect.signature(result.plot).parameters.keys():
        raise OptionError(
            "This result has no such figure. Drop --plot-kind, --time, --burn-in or --statistic."
        )
    if output:
        destination.write(result)
        if measure:  # a table does not say what was withheld
            say(repr(result))
    else:
        click.echo(repr(result))
    destination.draw(result.plot, names=names, **given)


COMMANDS = (
    check_command,
    reactions_command,
    export_command,
    models_command,
    show_command,
    compare_command,
    merge_command,
)
