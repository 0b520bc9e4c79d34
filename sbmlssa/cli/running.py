"""The command that runs a file's own experiment."""

import tempfile
from pathlib import Path
from typing import Any

import click

from ..errors import FileError
from ..results.experiment.experiment import Experiment, figure_suffix
from ..results.experiment.folder import check_folder
from ..results.experiment.hdf5 import h5py
from ..tasks.run.run import run
from . import options as shared
from .options import COUNT, FILE
from .streams import say

BIOSIMULATORS_FLAGS = ("-i", "--archive", "-o", "--out-dir")


@click.command("run")
@click.argument("file", required=False)
@click.option(
    "-i",
    "--archive",
    metavar="FILE",
    help="In place of FILE, as for BioSimulators. Implies --hdf5.",
)
@click.option(
    "-o",
    "--output",
    "--out-dir",
    type=FILE,
    metavar="FOLDER",
    required=True,
    help="For its tables and figures.",
)
@click.option("--method", metavar="M", help="In place of the file's algorithms, such as hybrid.")
@click.option("--runs", type=COUNT, help="Redo it with noise, so many times.  [default: 20]")
@click.option("--seed", type=COUNT, help="By default the file's, or else a fresh one.")
@shared.reading
@click.option(
    "--figures",
    default="png",
    show_default=True,
    metavar="FORMAT",
    help="png, pdf, svg, or none.",
)
@click.option("--hdf5", is_flag=True, help="Write BioSimulators' reports.h5 too.")
@shared.working
@click.option("--checkpoint", type=FILE, metavar="FOLDER", help="Save the work, and resume it.")
def run_command(
    file: str | None, archive: str | None, output: Path, figures: str, hdf5: bool, **options: Any
) -> None:
    """Run the experiment in a COMBINE archive, a SED-ML file or a .bngl file.

    --method, --runs or --system-size redoes it with noise, over its own curves.
    """
    if (file is None) == (archive is None):
        raise click.UsageError("Give either FILE or -i.")
    saving = {"figures": None if figures == "none" else figures, "hdf5": hdf5 or bool(archive)}
    figure_suffix(None if figures == "none" else figures)
    check_folder(output)
    if saving["hdf5"]:
        h5py()
    reading = shared.take_reading(options)
    with shared.as_keywords(options) as keywords:
        experiment = run(str(file or archive), **reading, **keywords)
    for note in experiment.notes:
        say(f"note: {note}")
    try:
        paths = experiment.save(output, **saving)  # type: ignore[arg-type]
    except FileError as error:
        raise FileError(f"{error}\n{_rescue(experiment, saving)}") from None
    for path in (each for each in paths if each.parent == output):
        click.echo(path)


def _rescue(experiment: Experiment, saving: dict[str, Any]) -> str:
    """Hours of work may be in it."""
    try:
        spare = tempfile.mkdtemp(prefix="sbmlssa-rescued-")
        experiment.save(spare, **saving)
    except (FileError, OSError):
        return "The results are lost: no other folder could be written to."
    return f"The results are in {spare} instead."
