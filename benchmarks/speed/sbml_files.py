"""Writing SBML models of any size."""

import random

import libsbml


def _set(element, **attributes):
    for name, value in attributes.items():
        getattr(element, f"set{name}")(value)
    return element


def sbml_text(counts, values, reactions, events=()):
    """A reaction is (reactants, products, law), and an event (trigger, delay, target, value)."""
    document, math = libsbml.SBMLDocument(3, 2), libsbml.parseL3Formula
    model = _set(document.createModel("written"), SubstanceUnits="item", ExtentUnits="item")
    _set(model.createCompartment(), Id="cell", Size=1, Constant=True)
    for name, count in counts.items():
        species = _set(model.createSpecies(), Id=name, Compartment="cell", InitialAmount=count)
        _set(species, HasOnlySubstanceUnits=True, BoundaryCondition=False, Constant=False)
    for name, value in values.items():
        _set(model.createParameter(), Id=name, Value=value, Constant=False)
    for i, (reactants, products, law) in enumerate(reactions):
        reaction = _set(model.createReaction(), Id=f"r{i}", Reversible=False)
        for name in reactants:
            _set(reaction.createReactant(), Species=name, Stoichiometry=1, Constant=True)
        for name in products:
            _set(reaction.createProduct(), Species=name, Stoichiometry=1, Constant=True)
        _set(reaction.createKineticLaw(), Math=math(law))
    for i, (trigger, delay, target, value) in enumerate(events):
        event = _set(model.createEvent(), Id=f"e{i}", UseValuesFromTriggerTime=False)
        _set(event.createTrigger(), Math=math(trigger), InitialValue=False, Persistent=True)
        if delay:
            _set(event.createDelay(), Math=math(delay))
        _set(event.createEventAssignment(), Variable=target, Math=math(value))
    return libsbml.writeSBMLToString(document)


def michaelis_menten(count):
    """So many conversions, each with constants of its own, among a quarter as many species."""
    draw, species = random.Random(1), [f"S{i}" for i in range(count // 4)]
    pairs = [draw.sample(species, 2) for _ in range(count)]
    values = {f"{name}{i}": draw.uniform(1, 50) for i in range(count) for name in "VK"}
    reactions = [([a], [b], f"V{i}*{a}/(K{i} + {a})") for i, (a, b) in enumerate(pairs)]
    return sbml_text(dict.fromkeys(species, 100), values, reactions)
