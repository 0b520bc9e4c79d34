"""Rerun the experiments of the papers in docs/papers.md."""

from .. import command
from . import antithetic, cr, rssa, tutorial, variants

PAPERS = {
    "tutorial": tutorial.run,
    "rssa": rssa.run,
    "variants": variants.run,
    "cr": cr.run,
    "antithetic": antithetic.run,
}

if __name__ == "__main__":
    parser = command.parser_for("benchmarks.papers", __doc__, PAPERS)
    parser.add_argument(
        "--runs",
        type=int,
        default=200,
        help="the size of the antithetic ensembles (default: 200; the paper's is 1000)",
    )
    runs = parser.parse_args().runs
    if runs < 8 or runs % 4:
        parser.error("--runs must be a multiple of 4 from 8 up, since half of them make pairs")
    command.run(parser, PAPERS)
