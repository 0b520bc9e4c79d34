"""In early versions of SBML, a law, a concentration or a delay may have units of its own."""

import functools
import math

import libsbml

from ...errors import listing
from ...model import expr as ex
from ...model.expr import Expr
from ...model.network import Finding
from .units import ratio, size_unit


class OwnUnits:
    """Gives the factors that take such elements to the model's units."""

    def __init__(self, model: libsbml.Model) -> None:
        self._model = model
        self.converted = False  # whether any factor was not 1
        self._inferred: list[str] = []

    def of_law(self, reaction: libsbml.Reaction) -> Expr:
        """From the law's units to those of the species that it changes, per unit of time."""
        if self._model.getLevel() > 2:
            return ex.ONE
        kinetics = reaction.getKineticLaw()
        where = f"The law of reaction {reaction.getId()!r}"
        factor = 1.0
        if kinetics.getTimeUnits():
            factor /= ratio(self._model, kinetics.getTimeUnits(), "time", where)
        if self._units_of_laws and (species := self._first_changed(reaction)) is not None:
            target = species.getSubstanceUnits() or "substance"
            unit = kinetics.getSubstanceUnits() or self._implied_unit(reaction, species, target)
            factor *= ratio(self._model, unit, target, where)
        return self._as_factor(factor)

    def of_size(self, species: libsbml.Species) -> Expr:
        """From its compartment's unit to the one that its concentration is per."""
        return self._as_factor(self._size_factor(species))

    def of_delay(self, event: libsbml.Event) -> Expr:
        unit = event.getTimeUnits() or "time"
        where = f"The delay of event {event.getId()!r}"
        return self._as_factor(ratio(self._model, unit, "time", where))

    def findings(self) -> list[Finding]:
        if not self._inferred:
            return []
        message = (
            "Some laws say that they are a concentration times a compartment's size. Those of "
            f"{listing(self._inferred)} name no unit, and are read in the same way. To read one "
            "otherwise, give it substanceUnits."
        )
        return [Finding("assumption", "law-units", self._inferred[0], message)]

    @functools.cached_property
    def _units_of_laws(self) -> list[str]:
        """The units of substance that any law names."""
        laws = (each.getKineticLaw() for each in self._model.getListOfReactions())
        return sorted({law.getSubstanceUnits() for law in laws if law is not None} - {""})

    def _first_changed(self, reaction: libsbml.Reaction) -> libsbml.Species | None:
        """The first reactant or product that is not a boundary species."""
        references = (*reaction.getListOfReactants(), *reaction.getListOfProducts())
        species = (self._model.getSpecies(each.getSpecies()) for each in references)
        return next((s for s in species if s is not None and not s.getBoundaryCondition()), None)

    def _implied_unit(
        self, reaction: libsbml.Reaction, species: libsbml.Species, target: str
    ) -> str:
        """Virtual Cell's laws are in µM·µm³, and editing has dropped that from some of them."""
        per_size = self._size_factor(species)
        if per_size == 1:
            return target
        for unit in self._units_of_laws:
            if math.isclose(ratio(self._model, unit, target, "A law"), per_size):
                self._inferred.append(reaction.getId())
                return unit
        return target

    def _size_factor(self, species: libsbml.Species) -> float:
        own = species.getSpatialSizeUnits()
        compartment = self._model.getCompartment(species.getCompartment()) if own else None
        if compartment is None:
            return 1.0
        where = f"The compartment of {species.getId()!r}"
        return ratio(self._model, size_unit(self._model, compartment), own, where)

    def _as_factor(self, factor: float) -> Expr:
        """A quotient, so that it is never taken for a number that the author wrote."""
        self.converted |= factor != 1
        return ex.node("div", ex.num(factor), ex.ONE) if factor != 1 else ex.ONE
