"""The commands that simulate."""

import contextlib
import functools
from collections.abc import Callable, Iterator
from pathlib import Path

import click

from ..engine.scheduler import carrying_partial
from ..errors import OptionError
from ..loaded.model import Model, scenario_in
from ..results import plots
from ..results.base import Output
from ..results.measures.measure import Measure
from ..results.paths import check_writable
from ..results.result import Result
from ..results.summary import Summary, has_stop_times
from ..tasks.ending import own_end_time
from ..tasks.precision import Precision
from ..tasks.scan import scan
from ..tasks.sensitivity.sensitivities import sensitivities
from ..tasks.simulate import mean_field, simulate
from ..tasks.stationary import stationary
from ..tasks.summarize import summarize
from . import options as shared
from .measuring import measuring, take_measure
from .options import COUNT, FILE, NAMES, PAIR, Given
from .output import RescuingDestination
from .streams import say

# The options that need the runs themselves, so that a summary cannot be made as they finish.
_NEED_RUNS = ("precision", "record_firings", "first_run", "total_runs", "keep_state")


@contextlib.contextmanager
def job(options: Given) -> Iterator[tuple[Model, Given, RescuingDestination]]:
    """Around a simulation: (the model, the task's keywords, where its work will go)."""
    destination = RescuingDestination(options.pop("output"), options.pop("plot"))
    model = shared.take_model(options)
    can_find_end = "times" in options and own_end_time(scenario_in(model))
    if options["t_end"] is None and options.get("times") is None and not can_find_end:
        raise click.UsageError("Missing option '--t-end'.")
    with shared.as_keywords(options) as keywords, destination.keeping_partial():
        yield model, keywords, destination


def _measured(
    measure: Callable[..., Measure], result: Output, destination: RescuingDestination
) -> Measure:
    """If the runs cannot be measured so, they are kept."""
    with destination.keeping_partial(), carrying_partial(lambda: result):
        measured = measure(result)
    say(repr(measured))
    return measured


@click.command("simulate")
@shared.loading
@shared.sampling
@shared.choosing
@shared.running
@shared.varying
@click.option(
    "--summary",
    is_flag=True,
    help="Give means, deviations and confidence intervals, not the runs. Needs no memory for them.",
)
@click.option(
    "--quantiles",
    metavar="Q1,Q2",
    help="With --summary: add these quantiles, which needs the runs in memory.",
)
@click.option(
    "--precision",
    type=float,
    metavar="R",
    help="Add runs until each mean at the end is known to ±R of itself, at 95%.",
)
@click.option(
    "--absolute-precision",
    type=float,
    metavar="A",
    help="The same, to ±A. With both, either is enough.",
)
@click.option(
    "--max-runs",
    type=COUNT,
    default=Precision.max_runs,
    show_default=True,
    help="The cap for a precision.",
)
@click.option("--firings", type=FILE, metavar="CSV", help="Write every firing here.")
@click.option(
    "--keep-state",
    is_flag=True,
    default=None,
    help="Save the final states for --start-from, however large they are.",
)
@click.option(
    "--first-run", type=COUNT, help="Compute a part of an ensemble, from this run on. See merge."
)
@click.option("--total-runs", type=COUNT, help="The size of that whole ensemble.")
@measuring
@shared.writing
@shared.drawing
def simulate_command(
    summary: bool,
    quantiles: str | None,
    firings: Path | None,
    plot_kind: str,
    plot_ode: bool,
    precision: float | None,
    absolute_precision: float | None,
    max_runs: int,
    **options: object,
) -> None:
    """Sample trajectories. The table has the columns run, time and each recorded name."""
    if precision is not None or absolute_precision is not None:
        options["precision"] = Precision(
            relative=precision or 0, absolute=absolute_precision or 0, max_runs=max_runs
        )
    if firings:
        check_writable(firings)
        options["record_firings"] = True
    levels = shared.numbers_of("--quantiles", quantiles, 0, 1)
    if plot_kind == "stop-time" and not options["stop"]:
        raise click.UsageError("--plot-kind stop-time needs --stop.")
    needs_runs = any(options.get(key) is not None for key in _NEED_RUNS)
    measure, drawing = take_measure(options, plot_kind)
    if measure and (summary or levels or plot_ode or options["stop"]):
        raise click.UsageError("--measure excludes --summary, --quantiles, --stop and --plot-ode.")
    streamed = summary and not (levels or plot_kind in ("steps", "phase", "joint") or needs_runs)
    result: Result | Summary
    with job(options) as (model, keywords, destination):
        result = summarize(model, **keywords) if streamed else simulate(model, **keywords)
    measured = _measured(measure, result, destination) if measure else None
    if measured:
        destination.write(measured)
    elif isinstance(result, Result) and (summary or levels):
        destination.write(result.summary(quantiles=levels))
    else:
        destination.write(result)
    if isinstance(result, Result) and firings:
        destination.write_firings(result.firings, firings)
    if "precision" in options:
        say(f"runs: {result.runs:,}")
    if options["stop"] and has_stop_times(result):
        say(f"{result.stopped.sum():,} of {result.runs:,} runs met the stop condition.")
        if 0 < result.stopped.sum() < result.runs:
            say("So their mean stop time is too low. `sbmlssa passage` allows for the others.")
    solve = functools.partial(mean_field, model, result.time, result.names)
    ode = plots.overlay(solve) if plot_ode and destination.draws else None
    kind = {} if plot_kind == "auto" else {"kind": plot_kind}  # a summary has no "auto"
    if measured:
        destination.draw(measured.plot)
    else:
        destination.draw(result.plot, ode=ode, **kind, **drawing)
    destination.finish()


@click.command("scan")
@shared.loading
@click.option(
    "--over",
    type=PAIR,
    multiple=True,
    help="k=1,2,5 or k=0:10:11 (first:last:count) or k=0.01:100:9:log. Repeat it for a grid. "
    "The name may be system_size.",
)
@click.option(
    "--table", type=FILE, metavar="CSV", help="Parameter sets, one in each row, in place of --over."
)
@click.option("--common-numbers", is_flag=True, help="Use the same random numbers at every point.")
@shared.sampling
@shared.choosing
@shared.running
@shared.varying
@click.option("--summary", is_flag=True, help="Give statistics at each point, not the runs.")
@measuring
@click.option("--statistic", metavar="S", help="Of a measure: which to draw, such as cv.")
@shared.writing
@click.option("--plot-ode", is_flag=True, help="Lay the rate equations over the figure.")
def scan_command(
    over: tuple[tuple[str, str], ...],
    table: Path | None,
    summary: bool,
    statistic: str | None,
    plot_ode: bool,
    **options: object,
) -> None:
    """Simulate over a range, a grid or a table of values."""
    if bool(over) == bool(table):
        raise click.UsageError("Give either --over or --table.")
    if len(dict(over)) < len(over):
        raise OptionError("A name is scanned twice. Give all its values in one --over.")
    measure, _ = take_measure(options)
    if (measure and (summary or plot_ode or options["stop"])) or (statistic and not measure):
        raise click.UsageError(
            "--statistic needs --measure, which excludes --summary, --stop and --plot-ode."
        )
    with job(options) as (model, keywords, destination):
        result = scan(model, table or dict(over), **keywords)
    if measure:
        destination.write(measured := _measured(measure, result, destination))
        destination.draw(measured.plot, statistic=statistic)
    else:
        destination.write(result.summary() if summary else result)
        destination.draw(result.plot, ode=plot_ode)
    destination.finish()


@click.command("sensitivities")
@shared.loading
@click.option(
    "--parameters",
    type=NAMES,
    required=True,
    help="What to differentiate by. k=0.01 gives k that absolute step.",
)
@click.option(
    "--step", type=float, metavar="R", help="The relative step.  [default: chosen by its bias]"
)
@shared.sampling
@shared.running
@shared.stopping
@shared.writing
def sensitivities_command(parameters: list[str], **options: object) -> None:
    """Differentiate the means by parameters, with standard errors. The default is 1,000 runs."""
    pairs = [name.partition("=") for name in parameters]
    steps = {
        name: shared.numbers_of("--parameters", step, 0, 1e300)[0] if step else None
        for name, _, step in pairs
    }
    with job(options) as (model, keywords, destination):
        result = sensitivities(model, steps, **keywords)
    destination.write(result)
    destination.draw(result.plot)
    destination.finish()


@click.command("stationary")
@shared.loading
@shared.lasting
@click.option("--burn-in", type=float, metavar="T", help="Time to leave out.  [default: estimated]")
@click.option("--bins", type=COUNT, help="For each name.  [default: 1024]")
@click.option("--stop", metavar="CONDITION", help="Count each run only until this, as in 'X == 0'.")
@shared.choosing
@shared.running
@shared.writing
def stationary_command(**options: object) -> None:
    """Find the share of time spent at each value, after a burn-in."""
    with job(options) as (model, keywords, destination):
        result = stationary(model, **keywords)
    destination.write(result)
    say(repr(result))
    destination.draw(result.plot)
    destination.finish()


COMMANDS = simulate_command, scan_command, sensitivities_command, stationary_command
