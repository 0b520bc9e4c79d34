"""The program: its commands, and how errors become messages and exit statuses."""

import logging
import signal
import sys
import warnings

import click

from ..errors import Error, ModelWarning
from ..version import __version__
from . import fitting, inspecting, running, simulating, solving, streams
from .streams import say


class _Program(click.Group):
    """The commands, with each error that a user can cause as one message and a status."""

    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(self.commands)  # in order of use, not of the alphabet

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        """BioSimulators calls every simulator as PROGRAM -i ARCHIVE -o FOLDER."""
        is_theirs = bool(args) and args[0].partition("=")[0] in running.BIOSIMULATORS_FLAGS
        return super().parse_args(ctx, ["run", *args] if is_theirs else args)

    def invoke(self, ctx: click.Context) -> object:
        try:
            try:
                return super().invoke(ctx)
            finally:
                if sys.stdout is not None:  # it is None if the shell closed it
                    sys.stdout.flush()
        except Error as error:
            say(f"error: {error}")
            ctx.exit(1)
        except KeyboardInterrupt:
            say("interrupted")
            ctx.exit(130)
        except MemoryError:
            say("error: out of memory. Record fewer names, points or runs.")
            ctx.exit(1)


@click.group(
    cls=_Program, context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100}
)
@click.version_option(__version__, prog_name="sbmlssa")
def program() -> None:
    """Fast, exact stochastic simulation of SBML and BioNetGen models.

    MODEL is a file (SBML, .net, .omex, .bngl or Antimony), a name from `sbmlssa models`, a
    BioModels id, Antimony text, or `new` for one of --reaction options alone. To begin:

    \b
        sbmlssa simulate cycle --t-end 100 --runs 1000 --summary
        sbmlssa run paper.omex -o figures
    """


for _command in (
    running.run_command,
    *simulating.COMMANDS,
    *solving.COMMANDS,
    *fitting.COMMANDS,
    *inspecting.COMMANDS,
):
    program.add_command(_command)


def _show_warning(
    message: Warning | str, category: type[Warning], *_: object, **__: object
) -> None:
    say(f"warning: {message}")


def main() -> None:
    streams.set_up()
    logging.getLogger("sbmlssa").addHandler(logging.StreamHandler())
    logging.getLogger("sbmlssa").setLevel(logging.INFO)
    warnings.showwarning = _show_warning
    warnings.simplefilter("once", ModelWarning)
    signal.signal(signal.SIGINT, signal.default_int_handler)  # even in a shell's background job
    try:
        program(prog_name="sbmlssa")
    except OSError as error:  # files report their own; this is standard output, even of --help
        streams.abandon(sys.stdout)
        if streams.is_closed_pipe(error):
            streams.abandon(sys.stderr)  # it may be the same pipe
        else:
            say(f"error: {streams.output_fault(error)}")
        sys.exit(1)
