"""The program: its commands, and how errors become messages and exit statuses."""

import contextlib
import io
import logging
import os
import signal
import sys
import warnings
from typing import Any

import click

from ..errors import Error, ModelWarning
from ..version import __version__
from . import inspecting, simulating


class _Program(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(self.commands)  # in order of use, not of the alphabet

    def invoke(self, ctx: click.Context) -> Any:
        try:
            try:
                return super().invoke(ctx)
            finally:
                if sys.stdout is not None:  # it is None if the shell closed it
                    sys.stdout.flush()
        except Error as error:
            click.echo(f"error: {error}", err=True)
            ctx.exit(1)
        except KeyboardInterrupt:
            click.echo("interrupted", err=True)
            ctx.exit(130)
        except MemoryError:
            click.echo("error: out of memory. Record fewer names, points or runs.", err=True)
            ctx.exit(1)
        except OSError as error:  # files report their own; this is standard output
            with contextlib.suppress(OSError):  # or Python would try to flush it again on leaving
                os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
            if not isinstance(error, BrokenPipeError):
                click.echo(f"error: cannot write the output: {error.strerror or error}.", err=True)
            ctx.exit(1)


@click.group(
    cls=_Program, context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100}
)
@click.version_option(__version__, prog_name="sbmlssa")
def program() -> None:
    """Fast, exact stochastic simulation of SBML and BioNetGen models.

    MODEL is a file (SBML, .net, .omex, .bngl or Antimony), a name from `sbmlssa models`, a
    BioModels id, or Antimony text. To begin:

    \b
        sbmlssa simulate cycle --t-end 100 --runs 1000 --summary
    """


for _command in (*simulating.COMMANDS, *inspecting.COMMANDS):
    program.add_command(_command)


def _show_warning(message: Warning | str, category: type[Warning], *_: Any, **__: Any) -> None:
    click.echo(f"warning: {message}", err=True)


def main() -> None:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):  # the same bytes in any locale
            stream.reconfigure(encoding="utf-8", errors="replace")
    logging.getLogger("sbmlssa").addHandler(logging.StreamHandler())
    logging.getLogger("sbmlssa").setLevel(logging.INFO)
    warnings.showwarning = _show_warning
    warnings.simplefilter("once", ModelWarning)
    signal.signal(signal.SIGINT, signal.default_int_handler)  # even in a shell's background job
    program(prog_name="sbmlssa")
