"""What a run has under way, which a sample of its state does not show."""

import numpy as np

from ...analysis.process.layout import TIME
from ...analysis.process.process import Process
from ...model.evaluate import Evaluator
from ...model.functions import Value
from ...projection.arrays import Array, distinct_rows
from ...projection.kinetics import conserved_by, kinetics_of, without_past
from ...projection.needs import script_of, slots_in


def triggers_in(process: Process, x: Array) -> dict[str, Value]:
    """By the name of its slot: each trigger's value in these rows, so that none fires twice.

    One that chance has set off, and that has a delay, is left to fire again. It may be pending.
    """
    evaluate, found = Evaluator(lambda leaf: x[:, leaf.value]), dict[str, Value]()
    for event in (each for each in process.events if not each.stops):
        is_done = event.delay is None or TIME in slots_in([event.condition])
        holds = np.zeros(len(x)) + evaluate(without_past(event.condition))
        found[process.layout.names[event.state]] = holds * is_done
    return found


def completions_due(process: Process, x: Array, slots: list[int], changes: Array) -> Array:
    """(row, one of `slots`): what delayed reactions still owe, after these `changes` of a run.

    It goes by the conserved totals, which a run without them would break for good: an enzyme would
    stay busy, or a molecule of a fixed lifetime would stay. Any other loss fades.
    """
    from scipy.optimize import nnls

    kinetics = kinetics_of(process, ())
    completions = [process.sequels[j].completion for j in process.delayed]
    jumps = np.array([kinetics.jump(j, x) for j in range(len(process))]).round(9)
    free = {slot for event in process.events for slot, _ in event.updates}
    free |= {slot for slot, _ in process.flows}
    firing = np.setdiff1d(np.arange(len(process)), completions).tolist()
    for j in firing:
        scripts = script_of(process, j)
        scripts += script_of(process, process.sequels[j].completion) if j in process.delayed else ()
        free |= {slot for slot, _ in scripts if jumps[j, slot]}
    moves = np.vstack([jumps[firing], np.eye(len(x))[sorted(free)]])[:, slots]
    totals, each_owed = conserved_by(moves)[0], jumps[completions][:, slots]
    if not len(totals):
        return np.zeros_like(changes)
    gaps, rows = distinct_rows((changes @ totals.T).round(6))
    counts = np.array([nnls((totals @ each_owed.T).round(9), -gap)[0] for gap in gaps])
    return np.asarray((counts.round() @ each_owed).round()[rows])
