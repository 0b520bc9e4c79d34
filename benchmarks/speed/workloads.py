"""The models that are timed, each with an end time and a number of runs."""

import functools
from pathlib import Path
from typing import NamedTuple

import sbmlssa

from ..measuring import firings_by, horizon

POINTS = 101  # samples of each run
SETS = ("small", "medium", "large")
LIBRARY = {  # name: (end time, runs)
    "cycle": (20_000, 128),
    "oscillator": (0.05, 128),
    "gene_expression": (20, 128),
    "gemcitabine": (0.05, 128),
    "fully_connected:n=10": (300, 1),
    "multiscale:m=100": (150, 1),
    "colloidal:n=20": (20, 1),
    "multiscale:m=1000": (50, 1),
    "fully_connected:n=50": (5, 1),
    "colloidal:n=100": (0.2, 1),
    "linear_chain:n=5000": (0.05, 1),
}
PUBLISHED = {  # the same, for .net files by their names
    "gene_expr_3stage": (2e6, 256),
    "samoilov_futile_cycle": (0.1, 128),
    "vilar": (40, 128),
    "multistate": (100, 128),
    "erk_activation": (200, 1),
    "tcr_signaling": (300, 2),
    "multisite2": (100, 1),
    "prion_aggregation": (40, 1),
    "egfr_net": (10, 1),
    "fceri_ji": (300, 4),
    "BCR": (1, 1),
    "fceri_gamma2": (200, 1),
}
_QUICK = ("gene_expression", "fully_connected:n=10", "multiscale:m=1000")  # one of each set


class Workload(NamedTuple):
    name: str
    model: sbmlssa.Model
    t_end: float
    runs: int
    path: Path | None = None  # of the file that the model came from


def set_of(model):
    count = len(model.reactions)
    return "small" if count <= 40 else "medium" if count <= 200 else "large"


@functools.cache
def workloads(bench):
    """The library's and those of --networks, or those of --models, from the smallest up."""
    paths = dict.fromkeys(LIBRARY)
    for path in bench.networks.net_files():
        paths[_free_name(path, paths)] = path
    names = bench.options.models or [
        name for name, path in paths.items() if path or name in bench.size(LIBRARY, _QUICK)
    ]
    if unknown := [name for name in names if name not in paths]:
        raise SystemExit(
            f"There is no model {unknown[0]!r}. Choose from {', '.join(paths)}, or pass the folder "
            "of its .net file as --networks."
        )
    found = []
    for name in names:
        try:
            found.append(_workload(bench, name, paths[name]))
        except sbmlssa.Error as error:
            bench.report.remark(f"Left out: {name}. {error}")
    return sorted(found, key=lambda each: len(each.model.reactions))


def _free_name(path, taken):
    """The file's stem, or if another model has that, as much of its path as tells them apart."""
    tails = ("/".join(path.parts[-n:]) for n in range(1, len(path.parts) + 1))
    return next(name for name in (path.stem, *tails) if name not in taken)


def _workload(bench, name, path):
    model = sbmlssa.load(path or name)
    t_end, runs = LIBRARY.get(name) or PUBLISHED.get(name) or _automatic(model)
    return Workload(name, model, t_end * bench.size(1, 0.02), runs, path)


def _automatic(model):
    """(end time, runs), for about as much work as the known models of its set have."""
    firings, runs = (5e4, 128) if set_of(model) == "small" else (2e6, 1)
    if not model.species or not firings_by(model, 1e9, 100):
        raise sbmlssa.ModelError("None of its reactions ever fires.")
    return horizon(model, firings), runs
