"""Standard output and standard error, made to behave alike on every system."""

import contextlib
import errno
import io
import os
import sys
from typing import TextIO

import click


def set_up() -> None:
    """The same bytes as in a file, whatever the system and the locale."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(encoding="utf-8", errors="replace", newline="\n")


def say(message: str) -> None:
    """Tell the user, on standard error: standard output is for the table alone."""
    click.echo(message, err=True)


def is_closed_pipe(error: OSError) -> bool:
    """Whether the reader has left, as `head` does. Windows calls that an invalid argument."""
    if sys.platform == "win32" and error.errno == errno.EINVAL:
        return True
    return isinstance(error, BrokenPipeError)


def output_fault(error: OSError) -> str:
    return f"cannot write the output: {error.strerror or error}."


def abandon(stream: TextIO | None) -> None:
    """Discard what a stream that has failed still holds, or Python would flush it on leaving."""
    if stream is not None:
        with contextlib.suppress(OSError):
            os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())
