"""What events cost as they grow in number, and as more of them wait for their turn."""

import sbmlssa

from ..measuring import timed
from .sbml_files import sbml_text

PAGE = "performance.md"
COUNTS = (100, 1000, 10_000)
PENDING = (100, 1000, 10_000, 30_000)
RING = 1000  # reactions that the events have nothing to do with
KINDS = {  # the trigger of event i, and what it sets
    "A dose at a time": ("time >= {i}.5", "X", "X + 5"),
    "A new constant at a time": ("time >= {i}.5", "k", "10 + {i} % 2"),
    "A dose in a window, if a count allows": (
        "time >= {i} && time < {i}.5 && X > 2",
        "X",
        "X + 1",
    ),
    "A threshold of one count": ("Made >= {i}5", "X", "X + 1"),
}


def run(bench):
    counts = bench.size(COUNTS, COUNTS[:1])
    rows = [[kind, *(_per_event(bench, kind, n) for n in counts)] for kind in KINDS]
    bench.report.table(PAGE, "events", ["µs per event", *(f"{n:,}" for n in counts)], rows)
    model = sbmlssa.load(_switch_and_ring())
    rows = [_row(bench, model, pending) for pending in bench.size(PENDING, PENDING[:2])]
    header = ["Events pending", "Counted at the end", "ns per firing"]
    bench.report.table(PAGE, "pending", header, rows)


def _per_event(bench, kind, count):
    """One run, which lasts a unit of time for each event."""
    trigger, target, value = KINDS[kind]
    events = [(trigger.format(i=i), None, target, value.format(i=i)) for i in range(count)]
    reactions = [([], ["X", "Made"], "k"), (["X"], [], "X")]
    model = sbmlssa.load(sbml_text({"X": 0, "Made": 0}, {"k": 10}, reactions, events))
    return f"{1e6 * timed(model, count, bench.size(3, 1))[0] / count:.1f}"


def _row(bench, model, pending):
    """The queue is full once one delay has passed, so the time until then is taken off."""
    model, repeats = model.with_values({"wait": pending}), bench.size(3, 1)
    filling, filled = timed(model, pending, repeats, record=["Started", "Done"])
    span = pending
    while True:
        seconds, result = timed(model, pending + span, repeats, record=["Started", "Done"])
        if seconds - filling > max(filling / 2, bench.size(0.5, 0.01)):
            break
        span *= 3
    cost = 1e9 * (seconds - filling) / (result.stats.firings - filled.stats.firings)
    counted = result["Started"][0, -1] - result["Done"][0, -1]
    return [f"{pending:,}", f"{counted:,.0f}", f"{cost:,.0f}"]


def _switch_and_ring():
    """A switch turns On once per unit of time, and `wait` later an event adds 1 to Done.

    So about `wait` events are pending. The switch fires twice per event, and the ring 8 times.
    """
    counts = {"Off": 1, "On": 0, "Started": 0, "Done": 0} | {f"S{i}": 100 for i in range(RING)}
    reactions = [(["Off"], ["On", "Started"], "2*Off"), (["On"], ["Off"], "2*On")]
    constant = 8 / (100 * RING)
    reactions += [([f"S{i}"], [f"S{(i + 1) % RING}"], f"{constant}*S{i}") for i in range(RING)]
    return sbml_text(counts, {"wait": 1}, reactions, [("On > 0", "wait", "Done", "Done + 1")])
