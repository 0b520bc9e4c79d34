"""Measure how often each estimate keeps its stated error, for docs/calibration.md."""

import argparse
import collections
import importlib
import sys
import time
import warnings

import sbmlssa

from ..report import Report
from .trials import Z, trial

TASKS = (
    *("sensitivities", "precision", "probability", "passage", "stationary", "measures", "fits"),
    *("averages", "switches"),  # of the hybrid method
)


def families(tasks=TASKS):
    """By "task.family". Each task's module lists its own as FAMILIES."""
    modules = {task: importlib.import_module(f"{__package__}.{task}") for task in tasks}
    return {f"{task}.{f.__name__}": f for task, own in modules.items() for f in own.FAMILIES}


def row_of(name, family, options, report):
    tally, began = collections.Counter(), time.process_time()
    for number in range(options.count):
        for figure in trial(family, options.seed, number):
            tally[figure.verdict] += 1
            if figure.verdict != "withheld" and figure.sem > 0:
                tally["sampled"] += 1
                tally["held"] += figure.is_within(Z)
            if figure.verdict != "right":
                say = report.fault if figure.verdict == "wrong" else report.remark
                say(f"{name} {number}: {figure.verdict}: {figure}")
    held = f"{tally['held']} of {tally['sampled']}" if tally["sampled"] else "exact"
    row = [tally["right"], tally["withheld"], tally["wrong"], held]
    report.remark(f"{name}: {row}, in {time.process_time() - began:.0f} s")
    return [f"`{name}`", family.__doc__.splitlines()[0].rstrip("."), *row]


def main():
    parser = argparse.ArgumentParser(prog="python -m benchmarks.calibration", description=__doc__)
    parser.add_argument("names", nargs="*", help=f"TASK or TASK.FAMILY, of {', '.join(TASKS)}")
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--count", type=int, default=20, help="models of each family")
    parser.add_argument("--publish", action="store_true", help="rewrite the table in docs/")
    options = parser.parse_args()
    warnings.simplefilter("ignore", sbmlssa.ModelWarning)  # a warning excuses no number
    names, report = options.names or TASKS, Report(options.publish)
    rows = [
        row_of(name, family, options, report)
        for name, family in families({each.partition(".")[0]: None for each in names}).items()
        if name in names or name.partition(".")[0] in names
    ]
    header = [
        "Family",
        "What makes it hard",
        "Right",
        "Withheld",
        "Wrong",
        "95% intervals that hold",
    ]
    report.table("calibration.md", "calibration", header, rows)
    sys.exit(bool(report.faults))


if __name__ == "__main__":
    main()
