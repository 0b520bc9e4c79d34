"""The commands that answer what plain sampling cannot."""

import math

import click

from ..results.distribution import TABLES, with_table
from ..tasks.distribution import distribution
from ..tasks.passage import passage_time
from ..tasks.rare.probability import probability
from ..tasks.routes import ROUTES
from . import options as shared
from .options import COUNT, NAMES, SETTING, Given
from .simulating import job
from .streams import say

equilibrating = shared.all_of(
    click.option(
        "--equilibrate", is_flag=True, help="Start at rest, under the rates just before time 0."
    ),
    click.option(
        "--before",
        type=SETTING,
        multiple=True,
        help="The same, with a value that holds until time 0, such as dose=0. May be repeated.",
    ),
)
_limiting = click.option("--max-states", type=COUNT, help="The most that a projection may hold.")
_meeting = shared.all_of(
    click.option("--stop", metavar="CONDITION", required=True, help="Such as 'X >= 100'."),
    click.option(
        "--method",
        type=click.Choice(ROUTES),
        help="Solve the master equation, or sample.  [default: the first, if it is small]",
    ),
    _limiting,
    shared.seeding,
    shared.starting,
    shared.working,
    shared.resuming,
)


def take_equilibrate(options: Given) -> None:
    """Leave it as the library takes it."""
    options["equilibrate"] = dict(options.pop("before")) or options["equilibrate"]


@click.command("distribution")
@shared.loading
@shared.sampling
@click.option("--record", type=NAMES, multiple=True, help="Fewer names may need fewer states.")
@click.option("--stop", metavar="CONDITION", help="Hold each state that meets this.")
@click.option("--tolerance", type=float, help="The most that may be lost.  [default: 1e-9]")
@_limiting
@equilibrating
@shared.starting
@shared.spreading
@shared.resuming
@click.option(
    "--table",
    type=click.Choice(TABLES),
    default=TABLES[0],
    help="Each name's probabilities by value, those of whole states, or means and deviations.",
)
@shared.writing
@click.option("--plot-kind", type=click.Choice(("histogram", "joint", "band")), default="histogram")
def distribution_command(table: str, plot_kind: str, **options: object) -> None:
    """Solve the master equation, at 11 points by default. --t-end inf is stationarity."""
    take_equilibrate(options)
    with job(options) as (model, keywords, destination):
        found = distribution(model, **keywords)
    destination.write(with_table(found, table))
    say(repr(found))
    destination.draw(found.plot, kind=plot_kind)
    destination.finish()


@click.command("probability")
@shared.loading
@shared.sampling
@click.option(
    "--precision", type=float, metavar="R", help="Sample until it is ±R of itself.  [default: 0.05]"
)
@click.option("--guide", metavar="FORMULA", help="For sampling: what rises on the way there.")
@click.option("--max-runs", type=COUNT, help="The cap for the precision.  [default: 2000000]")
@_meeting
@shared.writing
def probability_command(**options: object) -> None:
    """Find the probability of meeting a condition by a time, however small it is."""
    with job(options) as (model, keywords, destination):
        found = probability(model, **keywords)
    destination.write(found)
    say(repr(found))
    destination.draw(found.plot)
    destination.finish()


@click.command("passage")
@shared.loading
@shared.sampling
@click.option("--runs", type=COUNT, help="If it is sampled.  [default: 10000]")
@_meeting
@shared.writing
def passage_command(**options: object) -> None:
    """Find the mean, quantiles and survival curve of the time until a condition is met."""
    options["t_end"] = math.inf if options["t_end"] is None else options["t_end"]
    with job(options) as (model, keywords, destination):
        found = passage_time(model, **keywords)
    destination.write(found)
    say(repr(found))
    destination.draw(found.plot)
    destination.finish()


COMMANDS = distribution_command, probability_command, passage_command
