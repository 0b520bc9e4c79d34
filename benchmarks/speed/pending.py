"""The time per firing while many delayed events wait for their turn."""

import tempfile
from pathlib import Path

import libsbml

import sbmlssa

from ..measuring import timed

PENDING = (100, 1000, 10_000, 30_000)
RING = 1000  # reactions that the events have nothing to do with


def run(bench):
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "pending.xml")
        path.write_text(_sbml(), encoding="utf-8")
        model = sbmlssa.load(path)
    rows = [_row(bench, model, pending) for pending in bench.size(PENDING, PENDING[:2])]
    header = ["Events pending", "Counted at the end", "ns per firing"]
    bench.report.table("performance.md", "pending", header, rows)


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


def _sbml():
    """A switch turns On once per unit of time, and `wait` later an event adds 1 to Done.

    So about `wait` events are pending. The switch fires twice per event, and the ring 8 times.
    """
    document = libsbml.SBMLDocument(3, 2)
    model = document.createModel("pending")
    model.setSubstanceUnits("item")
    model.setExtentUnits("item")
    _set(model.createCompartment(), Id="cell", Size=1, Constant=True)
    _set(model.createParameter(), Id="wait", Value=1, Constant=True)
    counts = {"Off": 1, "On": 0, "Started": 0, "Done": 0} | {f"S{i}": 100 for i in range(RING)}
    for name, count in counts.items():
        species = _set(model.createSpecies(), Id=name, Compartment="cell", InitialAmount=count)
        _set(species, HasOnlySubstanceUnits=True, BoundaryCondition=False, Constant=False)
    _add_conversion(model, "Off", ["On", "Started"], 2)
    _add_conversion(model, "On", ["Off"], 2)
    for i in range(RING):
        _add_conversion(model, f"S{i}", [f"S{(i + 1) % RING}"], 8 / (100 * RING))
    event, math = model.createEvent(), libsbml.parseL3Formula
    _set(event, Id="finish", UseValuesFromTriggerTime=False)
    _set(event.createTrigger(), Math=math("On > 0"), InitialValue=False, Persistent=True)
    _set(event.createDelay(), Math=math("wait"))
    _set(event.createEventAssignment(), Variable="Done", Math=math("Done + 1"))
    return libsbml.writeSBMLToString(document)


def _add_conversion(model, reactant, products, constant):
    reaction = _set(model.createReaction(), Id=f"from_{reactant}", Reversible=False)
    _set(reaction.createReactant(), Species=reactant, Stoichiometry=1, Constant=True)
    for product in products:
        _set(reaction.createProduct(), Species=product, Stoichiometry=1, Constant=True)
    _set(reaction.createKineticLaw(), Math=libsbml.parseL3Formula(f"{constant} * {reactant}"))


def _set(element, **attributes):
    for name, value in attributes.items():
        getattr(element, f"set{name}")(value)
    return element
