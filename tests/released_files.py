"""The calls with which release 0.2.0 wrote stored/v2, one file of every kind that it writes.

To store a release's files, run this with that release on the path, and give it a new folder.
"""

import contextlib
import dataclasses
import json
import math
import shutil
import sys
import warnings
from collections.abc import Mapping
from pathlib import Path

import numpy as np

import sbmlssa
from sbmlssa import simulate

STORED = Path(__file__).parent / "stored"
FEW = {"points": 3, "seed": 1, "workers": 1}
RANGES = {"k": (1, 100)}
CELLS = {"time": [1, 1, 1, 2, 2, 2], "M": [5, 8, 6, 9, 7, 11]}
MEANS = {"time": [0.5, 1, 2], "M": [4.1, 6.2, 8.7], "M_sem": [0.2, 0.2, 0.3]}


def gene():
    return sbmlssa.build({"make": "-> M; k", "lose": "M -> ; M"}, values={"M": 0, "k": 10})


def edited():
    """With a burst, a delay and doses, which are all that the annotation of a reaction holds."""
    system = gene().with_reactions({"burst": "M -> M + geometric(2) P; M"}, {"P": 0})
    system = system.with_delay("make", "gamma(2, 0.25)").with_delay("burst", 0.3)
    return system.with_event("dose", set={"M": "M + 3"}, at=0.5, every=1)


def with_choices():
    choices = {"system_size": 2, "falling_factorials": True, "continuous": ["X"]}
    return sbmlssa.load(STORED / "v1-model.xml", **choices)


def cells():
    """A limit of 200 firings stops a job at the sixth of its eight runs."""
    return gene().with_values({"k": [10.0] * 5 + [500.0] * 3})


def clock():
    return gene().with_reactions({"make": "-> M; 10*k*(1 + 0.9*sin(time))"})


def scanned():
    return sbmlssa.scan(gene(), {"k": [5, 10]}, 4, runs=20, stop="M >= 3", **FEW)


def ticking():
    return simulate(clock(), 60, points=241, runs=2, seed=1)


RESULTS = {
    "result": lambda: simulate(edited(), 2, runs=4, stop="P >= 25", **FEW),
    "firings": lambda: simulate(gene(), 0.5, runs=2, record_firings=True, **FEW),
    "pairs": lambda: simulate(gene(), 2, runs=4, antithetic=True, **FEW),
    "hybrid": lambda: simulate(gene().with_values({"k": 1e7}), 2, runs=2, method="hybrid", **FEW),
    "precise": lambda: simulate(gene(), 2, precision=0.1, **FEW),
    "scan": scanned,
    "sizes": lambda: sbmlssa.scan(gene(), {"system_size": [1, 2]}, 2, runs=2, **FEW),
    "summary": lambda: sbmlssa.summarize(edited(), 2, runs=9, bins=4, stop="P >= 25", **FEW),
    "scan-summary": lambda: scanned().summary(),
    "stationary": lambda: sbmlssa.stationary(gene(), 100, runs=3, bins=8, seed=1),
    "sensitivities": lambda: sbmlssa.sensitivities(gene(), ["k", "M"], 2, runs=20, **FEW),
    "periods": lambda: ticking().periods("M"),
    "autocorrelation": lambda: ticking().autocorrelation("M", max_lag=3),
    "scan-fano": lambda: sbmlssa.scan(gene(), {"k": [5, 10]}, 40, runs=9, seed=1).fano("M"),
    "distribution": lambda: sbmlssa.distribution(gene(), 1, points=2),
    "at-rest": lambda: sbmlssa.distribution(gene(), math.inf),
    "probability": lambda: sbmlssa.probability(gene(), 2, "M >= 20", **FEW),
    "splitting": lambda: sbmlssa.probability(gene(), 2, "M >= 20", 0.3, "sampling", **FEW),
    "passage": lambda: sbmlssa.passage_time(gene(), 2, "M >= 8", **FEW),
    "arrivals": lambda: simulate(gene(), 1.5, runs=60, stop="M >= 8", **FEW).passage_time(),
    "scan-arrivals": lambda: scanned().passage_time(),
    "fit": lambda: sbmlssa.fit(gene(), CELLS, RANGES, workers=1),
    "fit-means": lambda: sbmlssa.fit(gene(), MEANS, RANGES, means=True, workers=1),
}
IN_EVERY_FORMAT = "result", "scan", "summary"

# Each was cut short, and resumes.
ENSEMBLES = {
    "runs": lambda **o: simulate(cells(), 2.5, method="rssa", **FEW, **o),
    "delays": lambda **o: simulate(cells().with_delay("make", 1), 2.5, method="rssa", **FEW, **o),
    "scan": lambda **o: sbmlssa.scan(gene(), {"k": [9, 500]}, 2, runs=4, method="rssa", **FEW, **o),
    "summary": lambda **o: sbmlssa.summarize(cells(), 2.5, bins=4, method="rssa", **FEW, **o),
}
# Each was cut short, and only opens, since its task now chooses other runs.
ESTIMATES = {
    "stationary": lambda **o: sbmlssa.stationary(cells(), 2.5, bins=4, seed=1, workers=1, **o),
    "sensitivities": lambda **o: sbmlssa.sensitivities(cells(), "M", 2.5, **FEW, **o),
}
# Each holds the steps of a whole job.
IN_PIECES = {
    "distribution": lambda **o: sbmlssa.distribution(gene(), 1, points=2, **o),
    "probability": lambda **o: sbmlssa.probability(gene(), 2, "M >= 20", **FEW, **o),
    "splitting": lambda **o: sbmlssa.probability(gene(), 2, "M >= 9", 0.3, "sampling", **FEW, **o),
    "passage": lambda **o: sbmlssa.passage_time(gene(), 2, "M >= 8", **FEW, **o),
    "fit": lambda **o: sbmlssa.fit(gene(), CELLS, RANGES, workers=1, **o),
}


def precise(**options):
    """It has a file for each stage."""
    return simulate(gene(), 2, precision=0.04, method="rssa", **FEW, **options)


def long_run(**options):
    """Its checkpoint has the state of a run under way."""
    return simulate(gene().with_values({"k": 1e5}), 30, method="rssa", **FEW, **options)


def experiment():
    return sbmlssa.run(STORED.parents[1] / "docs/clock.sedml", runs=2, seed=1)


def plain(value):
    """As JSON holds it."""
    if dataclasses.is_dataclass(value):
        value = dataclasses.asdict(value)
    if isinstance(value, Mapping):
        return {key: plain(each) for key, each in value.items()}
    if isinstance(value, list | tuple):
        return [plain(each) for each in value]
    return value.tolist() if isinstance(value, np.ndarray | np.generic) else value


def members(result):
    """Each public attribute that this result has."""
    found = {}
    for name in dir(result):
        with contextlib.suppress(sbmlssa.Error):
            if name[0] != "_" and not callable(value := getattr(result, name)):
                found[name] = plain(value)
    return found | {"table": result.to_dataframe().to_dict("list")}


def _interrupt_once_saved(path):
    def progress(_):
        if b"under_way" in path.read_bytes():
            raise KeyboardInterrupt

    return progress


def store(folder):
    from sbmlssa.engine import checkpoint, progress

    folder.mkdir()
    for name, make in RESULTS.items():
        for suffix in ("csv", "gdat", "nc", "parquet") if name in IN_EVERY_FORMAT else ("csv",):
            make().save(folder / f"{name}.{suffix}")
    for name, job in (ENSEMBLES | ESTIMATES).items():
        with contextlib.suppress(sbmlssa.LimitError):
            job(checkpoint=folder / f"{name}.checkpoint", max_firings=200)
    precise(checkpoint=folder / "precise.checkpoint")
    kinds = "*.csv", "*.gdat", "*.nc", "*.parquet", "*.checkpoint*"
    paths = sorted(path for kind in kinds for path in folder.glob(kind))
    lines = (f'"{p.name}": {json.dumps(members(sbmlssa.load_result(p)))}' for p in paths)
    (folder / "members.json").write_text("{\n" + ",\n".join(lines) + "\n}\n")
    for name, job in IN_PIECES.items():
        job(checkpoint=folder / f"{name}.steps")
    checkpoint._PERIOD = progress._PERIOD = 0.0
    with contextlib.suppress(KeyboardInterrupt):
        long_run(checkpoint=(path := folder / "long.state"), progress=_interrupt_once_saved(path))
    edited().save(folder / "edited.xml")
    with_choices().save(folder / "with_choices.xml")
    experiment().save("experiment")
    shutil.copy("experiment/experiment.json", folder)


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    store(Path(sys.argv[1]))
