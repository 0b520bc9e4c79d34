"""SBML Levels 1 to 3, with the comp and distrib packages."""

import math
from collections.abc import Callable
from pathlib import PurePath
from typing import ParamSpec, TypeAlias, TypeVar

import libsbml

from ...errors import ModelError, listing, suggestion
from ...model import expr as ex
from ...model.expr import Expr
from ...model.network import (
    Assignment,
    Conventions,
    Correction,
    Event,
    Finding,
    Network,
    Reaction,
    Species,
)
from ..files import Source, digest_of
from ..names import Scope, in_dependency_order
from .document import LIBSBML, Document, read_document
from .entries import ParameterEntry, ReactionEntry, Reference, entries_of
from .extensions import REFUSED, extension_findings, read_aliases
from .mathml import MathReader
from .own_units import OwnUnits
from .postfix import Step, steps_of
from .submodels import flatten
from .symbols import Symbols
from .units import read_units

P = ParamSpec("P")
T = TypeVar("T")

# The elements that hold one formula. libsbml gives them no base class of their own.
_MathHolder: TypeAlias = (
    libsbml.Rule
    | libsbml.InitialAssignment
    | libsbml.KineticLaw
    | libsbml.Trigger
    | libsbml.Delay
    | libsbml.Priority
    | libsbml.EventAssignment
)
_CLOCKS = ("t", "time")  # what exporters call the time, when they do not use SBML's symbol


def read_sbml(source: Source) -> Network:
    with LIBSBML:
        document = read_document(source)
        flatten(document)
        return _Reader(document).network(PurePath(source.label).name.partition(".")[0])


class _Reader:
    """Reads on past a faulty element, so that every obstacle is reported at once."""

    def __init__(self, document: Document) -> None:
        self._document = document
        self._model = document.sbml.getModel()
        self._entries = entries_of(self._model, document.lifted)
        self._findings: list[Finding] = list(extension_findings(document, self._entries))
        self._own_units = OwnUnits(self._model)
        self._math = MathReader(self._model.getListOfFunctionDefinitions())
        self._event_names: set[str] = set()
        self._obstacles: dict[Expr, tuple[str, ...]] = {}  # what is unsupported under each node
        self._assumed: dict[tuple[str, str], list[str]] = {}  # (code, message) -> elements

    def network(self, fallback_name: str) -> Network:
        model = self._model
        rules, rate_rules, starts = self._rules()
        symbols = self._symbols = Symbols(rules, rate_rules, starts)
        self._declare_values()
        reactions = [self._reaction(each, i) for i, each in enumerate(self._entries.reactions)]
        for name in (*rules, *starts):
            if name not in symbols.meanings:
                self._invalid(
                    name,
                    f"A rule or initial assignment sets {name!r}, which the model "
                    f"does not define. {suggestion(name, symbols.meanings)}",
                )
        self._scope = Scope(self._meaning, symbols.meanings)
        derived = {
            name: self._resolve(rule, f"The rule for {name!r}") for name, rule in rules.items()
        }
        variables = [
            each._replace(initial=self._resolve(each.initial, f"The start of {each.id!r}", True))
            for each in symbols.variables
        ]
        species = list(map(self._resolved_species, symbols.species.values()))
        flows = {}
        for name, rule in rate_rules.items():
            where = f"The rate rule for {name!r}"
            if target := self._attempt(name, symbols.stored_as, name, where):
                flows[target] = self._resolve(rule, where)
        events = [self._event(each, i) for i, each in enumerate(model.getListOfEvents())]
        resolved = tuple(map(self._resolved_reaction, reactions))
        units, unit_findings = read_units(model, self._entries.species)
        if model.getNumConstraints():
            message = "The model has constraints. They change no trajectory, and are not checked."
            self._findings.append(Finding("assumption", "constraints", "", message))
        for (code, message), names in self._assumed.items():
            self._findings.append(Finding("assumption", code, names[0], message % listing(names)))
        del self._scope  # it refers back here, and would keep all that was read from being freed
        return Network(
            name=model.getName() or model.getId() or fallback_name,
            conventions=Conventions(
                "SBML", laws_are_propensities=False, amounts_are_molecules=False
            ),
            digest=digest_of(self._document.sources),
            species=tuple(species),
            variables=in_dependency_order(variables),
            reactions=resolved,
            rate_rules=flows,
            events=tuple(filter(None, events)),
            derived={name: rule for name, rule in derived.items() if name not in symbols.species},
            units=units,
            findings=(*dict.fromkeys(self._findings), *unit_findings, *self._own_units.findings()),
            description=self._document.scans[0].notes,
            defaults=symbols.defaults,
            aliases=read_aliases(model, self._entries),
            corrections=(Correction("own-units"),) if self._own_units.converted else (),
        )

    def _refuse(self, code: str, element: str, message: str) -> None:
        self._findings.append(Finding("obstacle", code, element, message))

    def _invalid(self, element: str, message: str) -> None:
        self._refuse("invalid", element, message)

    def _assume(self, code: str, element: str, message: str) -> None:
        """Elements that share a message get one finding, which lists them in place of %s."""
        self._assumed.setdefault((code, message), []).append(element)

    def _attempt(
        self, element: str, step: Callable[P, T], *args: P.args, **kwargs: P.kwargs
    ) -> T | None:
        """Call `step`. If it raises ModelError, note that as an obstacle and return None."""
        try:
            return step(*args, **kwargs)
        except ModelError as error:
            self._invalid(element, str(error))
            return None

    def _read(self, steps: list[Step], where: str, *meanings: dict[str, Expr]) -> Expr:
        """Convert math. An id with no meaning here is left as a `name` leaf, for `_resolve`."""
        return self._attempt(where, self._math.read, steps, where, *meanings) or ex.ONE

    def _resolve(self, expr: Expr, where: str, may_draw: bool = False) -> Expr:
        """Replace `name` leaves by their meanings, and report what cannot be simulated."""
        if expr.op == "num":
            return expr

        def gather(current: Expr, args: list[tuple[str, ...]]) -> tuple[str, ...]:
            found = [what for arg in args for what in arg]
            if current.op == "unsupported":
                found.insert(0, current.value)
            elif current.op == "draw":
                found.insert(0, "draw")
            return tuple(dict.fromkeys(found))

        resolved = self._attempt(where, self._scope.resolve, expr, where) or ex.ONE
        if not ex.contains(resolved, "unsupported", "draw"):
            return resolved
        for what in ex.fold(resolved, gather, self._obstacles):
            if what != "draw":
                way = "Rewrite it with reactions, rules or a delayed event."
                self._refuse("math", where, f"{where} uses {what}, which is not supported. {way}")
            elif not may_draw:
                self._refuse(
                    "continuous-draw",
                    where,
                    f"{where} draws a random number, which "
                    "has no meaning there. Draw it in an event or an initial assignment.",
                )
        usable = all(may_draw and what == "draw" for what in self._obstacles[resolved])
        return resolved if usable else ex.ONE  # a stand-in, so that `check` can go on to the rest

    def _meaning(self, name: str) -> Expr | None:
        found = self._symbols.meaning(name)
        if found is None and name in _CLOCKS:
            message = "The model uses %s without declaring it, so it is read as the time."
            self._assume("bare-time", name, message)
            return ex.TIME
        return found

    def _rules(self) -> tuple[dict[str, Expr], dict[str, Expr], dict[str, Expr]]:
        """The assignment rules, rate rules and initial assignments, each by the id it sets."""
        rules: dict[str, Expr] = {}
        rate_rules: dict[str, Expr] = {}
        for i, rule in enumerate(self._model.getListOfRules(), 1):
            name = rule.getVariable()
            if rule.isAlgebraic():
                self._refuse(
                    "algebraic-rule",
                    f"rule {i}",
                    f"Rule {i} (line {rule.getLine()}) is an "
                    "algebraic rule, which is not supported. Solve it for one variable, "
                    "and write that as an assignment rule.",
                )
            elif name in rules or name in rate_rules:
                self._invalid(name, f"{name!r} has two rules. Remove one of them.")
            elif self._has_math(rule, f"the rule for {name}"):
                formula = self._read(steps_of(rule.getMath()), f"The rule for {name!r}")
                if rule.isRate():
                    rate_rules[name] = formula
                else:
                    rules[name] = formula
        starts: dict[str, Expr] = {}
        for each in self._model.getListOfInitialAssignments():
            name = each.getSymbol()
            if self._has_math(each, f"the initial assignment to {name}"):
                where = f"The initial assignment to {name!r}"
                starts[name] = self._read(steps_of(each.getMath()), where)
        return rules, rate_rules, starts

    def _has_math(self, element: _MathHolder, label: str) -> bool:
        """An element that has none is also reported, under `label`."""
        if element.getMath() is not None:
            return True
        if element.getLevel() == 1 and element.isSetFormula():
            self._invalid(label, f"The formula of {label} cannot be read. Mend it.")
        self._assume("no-math", label, "Elements without math have no effect: %s.")
        return False

    def _declare_values(self) -> None:
        """Enter the compartments, parameters and species among the symbols."""
        model = self._model
        symbols = self._symbols
        sizes = {}
        for each in model.getListOfCompartments():
            name = each.getId()
            size = each.getSize()
            point = each.getSpatialDimensionsAsDouble() == 0 and not each.isSetSize()
            if not each.isSetSize() and model.getLevel() > 1:
                size = 1.0
                if not point and not symbols.has_formula(name):
                    self._assume(
                        "no-size", name, "Compartments without a size are given size 1: %s."
                    )
            symbols.add_value(name, size, "compartment")
            sizes[name] = ex.ONE if point else symbols.settled.get(name) or ex.name(name)
        for parameter in self._entries.parameters:
            if self._is_clock(parameter):
                symbols.add_clock(parameter.id)
            else:
                symbols.add_value(parameter.id, _value(parameter), "parameter")
        common_factor = model.getConversionFactor()
        for entry in self._entries.species:
            if entry.compartment not in sizes:
                self._invalid(
                    entry.id,
                    f"Species {entry.id!r} is in the compartment "
                    f"{entry.compartment!r}, which is not defined. Define it.",
                )
            factor = entry.conversion or common_factor
            size = sizes.get(entry.compartment, ex.ONE)
            conversion = ex.name(factor) if factor else ex.ONE
            size_factor = self._unit(entry.id, self._own_units.of_size, entry.element)
            symbols.add_species(entry, size, size_factor, conversion)

    def _unit(self, name: str, factor_of: Callable[[T], Expr], element: T | None) -> Expr:
        """From an element's own units to the model's."""
        return ex.ONE if element is None else self._attempt(name, factor_of, element) or ex.ONE

    def _is_clock(self, parameter: ParameterEntry) -> bool:
        """Antimony declares every name it meets, so its bare t is a parameter with no value."""
        name = parameter.id
        if name not in _CLOCKS or parameter.value is not None or self._symbols.has_formula(name):
            return False
        assigned = (each.getEventAssignment(name) for each in self._model.getListOfEvents())
        return self._model.getRule(name) is None and all(each is None for each in assigned)

    def _has_law(self, element: libsbml.Reaction, name: str) -> bool:
        """It reports what is wrong with the reaction."""
        if element.isSetFast() and element.getFast():
            self._refuse(
                "fast-reaction",
                name,
                f"Reaction {name!r} is a fast reaction, which is not "
                'supported. Set fast="false", and give it large rate constants.',
            )
        kinetics = element.getKineticLaw()
        if kinetics is None:
            self._refuse("no-law", name, f"Reaction {name!r} has no kinetic law. Give it one.")
            return False
        if _is_flux_bounds(kinetics):
            message = f"Reaction {name!r} has flux bounds in place of a law. {REFUSED['fbc']}"
            self._refuse("package", name, message)
            return False
        return self._has_math(kinetics, f"the law of {name}")

    def _reaction(self, entry: ReactionEntry, index: int) -> Reaction:
        name = entry.id or f"reaction{index + 1}"
        law, unit = ex.ZERO, ex.ONE
        if (entry.element is None or self._has_law(entry.element, name)) and entry.law:
            local = {
                each.id: self._symbols.add_value(f"{name}.{each.id}", _value(each), "parameter")
                for each in entry.parameters
            }
            law = self._read(
                entry.law, f"The law of reaction {name!r}", local, self._symbols.settled
            )
            unit = self._unit(name, self._own_units.of_law, entry.element)
        reactants, products = self._side(entry.reactants, name), self._side(entry.products, name)
        reaction = Reaction(name, reactants, products, ex.mul(unit, law), entry.reversible, unit)
        self._symbols.add_reaction(reaction)
        return reaction

    def _side(self, references: list[Reference], reaction: str) -> tuple[tuple[str, Expr], ...]:
        """A reaction's reactants or products, as (species, stoichiometry)."""
        side = []
        symbols = self._symbols
        for species, name, value, denominator, formula in references:
            if species not in symbols.species:
                self._invalid(
                    reaction,
                    f"Reaction {reaction!r} uses the species {species!r}, which "
                    f"is not defined. {suggestion(species, symbols.species)}",
                )
                continue
            if math.isnan(value):
                value = 1.0
                if not (name and symbols.has_formula(name)):
                    self._assume(
                        "no-stoichiometry",
                        f"{species} in {reaction}",
                        "A missing stoichiometry counts as 1: %s.",
                    )
            amount = ex.num(value / (denominator or math.nan))
            if formula:
                where = f"The stoichiometry of {species!r} in {reaction!r}"
                amount = self._read(formula, where)
                if name:
                    symbols.meanings.setdefault(name, amount)
            elif name and (self._model.getLevel() > 2 or name not in symbols.meanings):
                symbols.add_value(name, amount.value, "stoichiometry")
                amount = ex.name(name)
            side.append((species, amount))
        return tuple(side)

    def _resolved_species(self, species: Species) -> Species:
        parts = species.amount, species.size, species.conversion
        amount, size, conversion = (self._resolve(p, f"Species {species.id!r}") for p in parts)
        return species._replace(amount=amount, size=size, conversion=conversion)

    def _resolved_reaction(self, reaction: Reaction) -> Reaction:
        where = f"Reaction {reaction.id!r}"
        reactants = tuple((name, self._resolve(n, where)) for name, n in reaction.reactants)
        products = tuple((name, self._resolve(n, where)) for name, n in reaction.products)
        law = self._resolve(reaction.law, where)
        return reaction._replace(reactants=reactants, products=products, law=law)

    def _event(self, element: libsbml.Event, index: int) -> Event | None:
        """None for an event that can never fire."""
        name = element.getId() or element.getName() or f"event{index + 1}"
        if name in self._event_names:  # a run keeps each event's state under its name
            name = f"{name} (event {index + 1})"
        self._event_names.add(name)
        where = f"Event {name!r}"
        trigger = element.getTrigger()

        def part(holder: _MathHolder | None, label: str, may_draw: bool = True) -> Expr | None:
            if holder is None or not self._has_math(holder, f"{label} of {name}"):
                return None
            return self._resolve(self._read(steps_of(holder.getMath()), where), where, may_draw)

        if trigger is None:
            self._assume("no-trigger", name, "Events without a trigger never fire: %s.")
        if (condition := part(trigger, "the trigger", may_draw=False)) is None:
            return None
        values = {}
        for each in element.getListOfEventAssignments():
            if value := part(each, f"the assignment to {each.getVariable()}"):
                values[each.getVariable()] = value
        unresolved = self._attempt(name, self._symbols.assignments, values, where) or []
        assignments = [
            Assignment(target, self._resolve(value, where, True), self._resolve(scale, where))
            for target, value, scale in unresolved
        ]
        unit = self._unit(name, self._own_units.of_delay, element)
        delay = part(element.getDelay(), "the delay")
        return Event(
            id=name,
            trigger=condition,
            assignments=tuple(assignments),
            delay=None if delay is None else ex.mul(unit, delay),
            priority=part(element.getPriority(), "the priority"),
            initially=bool(trigger.getInitialValue()),
            persistent=bool(trigger.getPersistent()),
            values_from_trigger=bool(element.getUseValuesFromTriggerTime()),
        )


def _is_flux_bounds(kinetics: libsbml.KineticLaw) -> bool:
    """Before the fbc package, a constraint-based model put a placeholder where the law goes."""
    bounded = kinetics.getParameter("LOWER_BOUND") is not None and kinetics.getMath() is not None
    return bounded and kinetics.getMath().getName() in ("LOWER_BOUND", "FLUX_VALUE")


def _value(parameter: ParameterEntry) -> float:
    return math.nan if parameter.value is None else parameter.value
