"""A reaction network, whatever file it came from.

Assignment rules and functions are already expanded: an expression reads only `var` leaves and time.
Amounts are in the model's own unit of substance, and laws in extent per unit time.

What a reader makes is a definition, which can still be edited. It may have algebraic rules, `delay`
nodes, and `flux` leaves for the rate of a reaction or a species. `analysis.expansion` replaces all.
"""

import collections
import re
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .distributions import mean_of
from .expr import ONE, ZERO, Expr, div, mul, node, num, var

Indices = NDArray[np.int32]
Side = tuple[tuple[str, Expr], ...]  # (species id, stoichiometry)
AVOGADRO = 6.02214076e23
FIRINGS_OF = "firings of "  # before the id of a reaction, that of an internal variable
HASTE = "haste of fast reactions"  # an internal variable, by which their laws are multiplied


class Finding(NamedTuple):
    """Something to tell the user. An obstacle stops a simulation; an assumption warns."""

    severity: Literal["obstacle", "assumption", "note"]
    code: str
    element: str
    message: str


class Variable(NamedTuple):
    """A number that a run stores. A NaN `initial` means that the model gives it no value.

    An "internal" one is no part of the model as its user knows it. Nor is a "counter" of doses,
    which starts again whenever the clock does.
    """

    id: str
    initial: Expr
    kind: Literal[
        "amount",
        "concentration",
        "parameter",
        "compartment",
        "stoichiometry",
        "internal",
        "counter",
    ]


class Species(NamedTuple):
    """`amount` is a variable of kind "amount", unless a rule governs the species."""

    id: str
    amount: Expr
    size: Expr = ONE  # of its compartment
    fixed: bool = False  # reactions neither change it nor wait for it
    conversion: Expr = ONE  # substance per unit of reaction extent

    def molecules(self, stoichiometry: Expr, extent: float) -> Expr:
        """Those of one firing. `extent` is the units of substance in one unit of a law's."""
        return div(mul(stoichiometry, self.conversion), num(extent))


class Completion(NamedTuple):
    """What a delayed reaction does, a `wait` after each firing. That may be a draw."""

    wait: Expr
    reactants: Side
    products: Side
    per: str = ""  # a species: it happens for each molecule of this that the firing made


class Reaction(NamedTuple):
    """`law` is the net rate. A product whose stoichiometry is a draw comes in a burst."""

    id: str
    reactants: Side
    products: Side
    law: Expr
    reversible: bool = False
    unit: Expr = ONE  # a factor of `law` that only converts it to the model's units
    completion: Completion | None = None
    is_fast: bool = False  # it is at its equilibrium at all times
    is_propensity: bool = False  # see `Conventions`, which may say so of all

    @property
    def later(self) -> "Reaction":
        """Its completion, as a reaction with no rate. It has no sides if there is none."""
        sides = (
            (self.completion.reactants, self.completion.products) if self.completion else ((), ())
        )
        return Reaction(self.id, *sides, ZERO)

    @property
    def participants(self) -> Side:
        """Those on either side, at its firing or its completion."""
        now = self.reactants + self.products
        return now + self.later.participants if self.completion else now

    @property
    def unsteady(self) -> list[str]:
        """The species whose rate of change it does not tell: delayed, or drawn with no mean."""
        drawn = (name for name, amount in self.products if not mean_of(amount))
        return [*dict(self.later.participants), *drawn]


def _none() -> Indices:
    return np.zeros(0, np.int32)


@dataclass(frozen=True, slots=True, eq=False)
class Elementary:
    """Mass action with a constant rate and at most two reactants, in columns.

    Large networks consist of these, and would load slowly as objects. Species are positions in
    `Network.species`, and -1 is nothing. A repeated reactant counts as X·(X − 1).
    """

    numbers: Indices = field(default_factory=_none)  # reaction i is called f"R{numbers[i]}"
    rates: tuple[Expr, ...] = ()
    rate: Indices = field(default_factory=_none)  # into `rates`
    first: Indices = field(default_factory=_none)
    second: Indices = field(default_factory=_none)
    product_of: Indices = field(default_factory=_none)  # the reaction of each entry of `products`
    products: Indices = field(default_factory=_none)

    def __len__(self) -> int:
        return len(self.numbers)

    def law(self, index: int, species: tuple[Species, ...]) -> Expr:
        first, second = int(self.first[index]), int(self.second[index])
        factors = [species[i].amount for i in (first, second) if i >= 0]
        if first == second >= 0:
            factors = [node("falling", factors[0], value=2)]
        return mul(self.rates[self.rate[index]], *factors)

    def place_of(self, name: str) -> int | None:
        """Of the reaction with this id."""
        number = int(name[1:]) if re.fullmatch(r"R[0-9]{1,9}", name) else -1
        return next(iter(np.flatnonzero(self.numbers == number).tolist()), None)

    def reaction(self, index: int, species: tuple[Species, ...]) -> Reaction:
        ends = self.product_of.searchsorted(np.array([index, index + 1], np.int32))
        reactants, products = (
            tuple((species[i].id, num(n)) for i, n in collections.Counter(side).items() if i >= 0)
            for side in ([self.first[index], self.second[index]], self.products[slice(*ends)])
        )
        return Reaction(f"R{self.numbers[index]}", reactants, products, self.law(index, species))

    def without_ids(self, names: Iterable[str]) -> "Elementary":
        """Those that it does not have are passed over."""
        return self.without([each for each in map(self.place_of, names) if each is not None])

    def without(self, places: list[int]) -> "Elementary":
        kept = np.ones(len(self), bool)
        kept[places] = False
        renumbered, is_made = (np.cumsum(kept) - 1).astype(np.int32), kept[self.product_of]
        columns = {key: getattr(self, key)[kept] for key in ("numbers", "rate", "first", "second")}
        product_of, products = renumbered[self.product_of[is_made]], self.products[is_made]
        return Elementary(rates=self.rates, product_of=product_of, products=products, **columns)


class Assignment(NamedTuple):
    """target := value × scale. `scale` is read when the event executes, whenever `value` is."""

    target: str
    value: Expr
    scale: Expr = ONE


class Event(NamedTuple):
    """As in SBML."""

    id: str
    trigger: Expr
    assignments: tuple[Assignment, ...]
    delay: Expr | None = None
    priority: Expr | None = None
    initially: bool = True  # the trigger's value just before time 0
    persistent: bool = True
    values_from_trigger: bool = True


class AlgebraicRule(NamedTuple):
    """The model keeps `residual` at zero."""

    label: str
    residual: Expr


class Lag(NamedTuple):
    """A length of time, which must not be negative."""

    where: str  # as the subject of a sentence
    length: Expr
    is_interval: bool = False  # between doses, and so not zero either


class MainCompartment(NamedTuple):
    """The volume that holds the most reacting species."""

    id: str
    litres: float | None  # in one unit of its size, if the file says


class Units(NamedTuple):
    """The unit of substance is `multiple` moles or items; `base` is "" if the file names none."""

    base: Literal["mole", "item", ""] = "item"
    multiple: float = 1.0
    extent: float = 1.0  # units of substance in one unit of reaction extent
    time: str = ""
    concentration: str = ""
    by_default: bool = False  # the file names no unit, and its level of SBML then means moles
    placeholders_of: str = ""  # an exporter that writes the same units whatever the model means
    main: MainCompartment | None = None


class Correction(NamedTuple):
    """Release 0.1.0 read this file as another process, wherever `applies` is true at the start."""

    code: str
    applies: Expr = ONE


class Original(NamedTuple):
    """An SBML file as it was read, so that a model can be saved with all that is in it."""

    label: str
    text: str
    neighbours: dict[str, "Original"]  # those that it refers to, as it names them


class Reading(NamedTuple):
    """The choices of `load` with which a model was saved."""

    system_size: float | None = None
    falling_factorials: bool = False
    split: tuple[tuple[str, bool], ...] = ()
    continuous: tuple[str, ...] = ()


class Outline(NamedTuple):
    """The experiment that came with a model, as far as one plain simulation can follow it."""

    source: str
    t_end: float  # of its time course; NaN if it has none
    left_out: tuple[str, ...]  # all else that it does, each as a phrase


class Conventions(NamedTuple):
    """What a format means by its numbers. A reader states this, so that no analysis has to ask."""

    format: str  # for people to read
    # If so, a law is one-way, counts the combinations of its reactants, and is never negative.
    # If not, it is a net rate of the rate equations.
    laws_are_propensities: bool
    amounts_are_molecules: bool  # or else the units, or the user, must say how many make one


COUNTED = Conventions("reaction network", laws_are_propensities=True, amounts_are_molecules=True)
BUILT = COUNTED._replace(format="built")


@dataclass(frozen=True, slots=True, eq=False)
class Network:
    """All that a reader makes of a file."""

    name: str
    conventions: Conventions
    digest: str  # of everything that was read
    species: tuple[Species, ...]
    variables: tuple[Variable, ...]  # each starting value reads earlier variables only
    reactions: tuple[Reaction, ...] = ()
    elementary: Elementary = field(default_factory=Elementary)
    rate_rules: Mapping[str, Expr] = field(default_factory=dict)
    events: tuple[Event, ...] = ()
    derived: Mapping[str, Expr] = field(default_factory=dict)  # by rules and functions
    groups: Mapping[str, Expr] = field(default_factory=dict)
    units: Units = field(default_factory=Units)
    findings: tuple[Finding, ...] = ()
    description: str = ""
    # By variable: what it stands for unless the user gives it a value.
    defaults: Mapping[str, Literal["zero", "time"]] = field(default_factory=dict)
    aliases: Mapping[str, tuple[str, ...]] = field(default_factory=dict)  # SBML name -> ids
    corrections: tuple[Correction, ...] = ()
    algebraic_rules: tuple[AlgebraicRule, ...] = ()
    unknowns: tuple[str, ...] = ()  # the variables that those may determine, the likeliest first
    pasts: tuple[Expr, ...] = ()  # every `past` and `begun` node
    lags: tuple[Lag, ...] = ()
    edits: tuple[str, ...] = ()  # each as the call that made it
    original: Original | None = None
    reading: Reading = field(default_factory=Reading)
    outline: Outline | None = None

    @property
    def reaction_count(self) -> int:
        return len(self.reactions) + len(self.elementary)

    @property
    def reaction_ids(self) -> tuple[str, ...]:
        return (*(each.id for each in self.reactions), *(f"R{n}" for n in self.elementary.numbers))

    @property
    def driven(self) -> set[str]:
        """The variables that its `reactions`, events or rate rules change."""
        reacting = {name for each in self.reactions for name, _ in each.participants}
        found = {s.amount.value for s in self.species if s.id in reacting and not s.fixed}
        return found | {*self.rate_rules, *(a.target for e in self.events for a in e.assignments)}

    def all_reactions(self) -> Iterator[Reaction]:
        """With the elementary ones, which is slow for a large network."""
        yield from self.reactions
        yield from (self.elementary.reaction(i, self.species) for i in range(len(self.elementary)))

    def reaction(self, name: str) -> Reaction | None:
        found = next((each for each in self.reactions if each.id == name), None)
        place = None if found else self.elementary.place_of(name)
        return found if place is None else self.elementary.reaction(place, self.species)


def flux(name: str) -> Expr:
    """The rate of the reaction with this id; or for "rateOf(X)", what all reactions do to X."""
    return node("flux", value=name)


def stored_species(identifier: str, initial: Expr, fixed: bool = False) -> tuple[Species, Variable]:
    """A species that is just a count, with the variable that holds it."""
    return Species(identifier, var(identifier), fixed=fixed), Variable(
        identifier, initial, "amount"
    )
