"""Measure projections, rare events and fits, for docs/distributions.md and docs/fitting.md."""

from .. import command
from . import fits, projections, rare

PARTS = {"projections": projections.run, "rare": rare.run, "fits": fits.run}

if __name__ == "__main__":
    command.run(command.parser_for("benchmarks.answers", __doc__, PARTS), PARTS)
