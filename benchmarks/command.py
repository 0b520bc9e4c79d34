"""The command line that both benchmarks share."""

import argparse
import sys
import warnings
from pathlib import Path

import sbmlssa

from .networks import Networks
from .report import Report


class Bench:
    """What each part of a benchmark is given: the options, the public networks and the report."""

    def __init__(self, options):
        self.options = options
        self.quick = options.quick
        self.report = Report(options.publish)
        self.networks = Networks(options.networks, self.report)

    def size(self, full, quick):
        """One of two values: for a measurement, or for a smoke run."""
        return quick if self.quick else full


def _folder(text):
    if not Path(text).is_dir():
        raise argparse.ArgumentTypeError(f"{text} is not a folder")
    return Path(text)


def parser_for(module, description, parts):
    parser = argparse.ArgumentParser(prog=f"python -m {module}", description=description)
    parser.add_argument(
        "parts", nargs="*", metavar="PART", help=f"some of: {', '.join(parts)} (default: all)"
    )
    parser.add_argument(
        "--networks",
        action="append",
        default=[],
        type=_folder,
        metavar="FOLDER",
        help="also use the public networks in or below this folder; may be repeated",
    )
    purpose = parser.add_mutually_exclusive_group()
    purpose.add_argument(
        "--quick", action="store_true", help="a smoke run, whose times mean nothing"
    )
    purpose.add_argument(
        "--publish", action="store_true", help="rewrite the tables and figures in docs/"
    )
    return parser


def run(parser, parts):
    """Run the parts that the command line names. `parts` maps names to functions of a `Bench`."""
    for stream in (sys.stdout, sys.stderr):
        stream.reconfigure(encoding="utf-8")  # a pipe on Windows could not take ε or ÷
    options = parser.parse_args()
    if unknown := [name for name in options.parts if name not in parts]:
        parser.error(f"there is no part {unknown[0]!r}; choose from {', '.join(parts)}")
    warnings.simplefilter("ignore", sbmlssa.ModelWarning)
    bench = Bench(options)
    for name in options.parts or parts:
        parts[name](bench)
    if bench.report.faults:
        sys.exit("\n".join(["Failed:", *bench.report.faults]))
