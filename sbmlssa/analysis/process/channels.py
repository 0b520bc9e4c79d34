"""Reactions as channels: one-way jumps whose rates are never negative."""

import collections
from collections.abc import Iterator, Mapping
from typing import Literal, NamedTuple

from ... import limits
from ...errors import keeping_continuous, listing
from ...model import expr as ex
from ...model.expr import Expr
from ...model.network import Finding, Network, Reaction
from ..laws import products
from ..laws.directions import Directions
from ..laws.signs import signs_in
from ..values.roles import Premises, Role, Roles
from .stoichiometry import Effect, effect_of, in_whole_numbers, whole_multiple


class MassAction(NamedTuple):
    """constant × first × second, in molecules; `pair` makes the second factor X − 1."""

    constant: Expr
    species: tuple[str, ...]
    pair: bool = False


class Channel(NamedTuple):
    """One direction of a reaction."""

    reaction: str
    part: Literal["", "forward", "backward"]
    law: Expr  # firings per unit time
    effect: Effect
    mass_action: MassAction | None = None
    negative: bool = False  # it fires backwards, at the rate by which its part falls below zero


_MESSAGES = {
    "fractional": "Reactions with fractional stoichiometry fire in the smallest whole multiple, at "
    "a matching rate. That keeps the mean flux and enlarges the noise: %s.",
    "power-law": "A repeated reactant enters as X*X, which is kept as written, in %s. To make it "
    "X*(X-1), load with falling_factorials=True (--falling-factorials).",
    "corrected": "X*X is replaced by X*(X-1), as asked, in %s.",
    "unsplit": "Marked reversible, but with no forward and backward part, so run as written: %s.",
    "as-written": "A difference in the law of %s is run as written, since the reaction has only "
    "one side. It could also mean a forward and a backward reaction, which is noisier. Choose with "
    "load(..., split={id: True or False}), or --split and --no-split.",
    "split": "A difference in the law of %s is run as a forward and a backward reaction, since it "
    "is marked reversible. It could also be a limit, as N - I is, to run as written. Choose with "
    "load(..., split={id: True or False}), or --split and --no-split.",
}
_WARNED = ("fractional", "as-written", "split")


class ChannelMaker:
    """Makes the channels for either regime, and collects what the user should be told."""

    def __init__(
        self, network: Network, size: float, roles: Roles, premises: Premises, corrected: bool
    ) -> None:
        self._network = network
        self._size = size
        self._corrected = corrected  # whether X·X is to become X·(X − 1)
        self._roles = roles
        self._premises = premises
        self._species = {each.id: each for each in network.species}
        self._findings: dict[str, list[str]] = collections.defaultdict(list)
        self._obstacles: list[Finding] = []
        # Until it is known which species change, a stoichiometry that reads any may vary.
        free = [each.amount.value for each in network.species if not each.fixed]
        before = dict(roles.of_variable)
        roles.count(free if network.reactions else ())
        extent = network.units.extent
        self.effects = [
            effect_of(each, self._species, extent, roles, premises) for each in network.reactions
        ]
        roles.of_variable = before

    def findings(self) -> list[Finding]:
        return self._obstacles + [
            Finding(
                "assumption" if code in _WARNED else "note",
                code,
                names[0],
                _MESSAGES[code] % listing(dict.fromkeys(names)),
            )
            for code, names in self._findings.items()
        ]

    def for_rate_equations(self) -> Iterator[Channel]:
        for reaction, effect in zip(self._network.reactions, self.effects, strict=True):
            law = products.without_falling(self._per_time(reaction.law, 1), 0)
            for name, (taken, given) in effect.formulas.items():
                flux = ex.mul(ex.sub(given, taken), law)
                yield Channel(reaction.id, "", flux, Effect({name: 1.0}, {}, {}, {}))
            if effect.changes:
                effect = Effect(effect.changes, {}, {}, {})
                yield Channel(reaction.id, "", law, effect, self._mass_action(law, effect))

    def for_jumps(self, split: Mapping[str, bool]) -> Iterator[Channel]:
        """`split` holds the user's own choice for some reactions."""
        network, roles = self._network, self._roles
        signs = signs_in(network, roles, self._premises)
        directions = Directions(network, roles.static, split)
        for reaction, effect in zip(network.reactions, self.effects, strict=True):
            multiple = self._multiple(reaction, effect)
            effect = in_whole_numbers(effect, multiple) if multiple else Effect({}, {}, {}, {})
            for part, law, directed in self._parts(
                reaction, effect, directions, split.get(reaction.id)
            ):
                law = self._per_time(self._counted(law, reaction.id, directed), multiple or 1)
                if signs.nonnegative(law):
                    law = _guarded(law, directed, self._size)
                    yield Channel(
                        reaction.id, part, law, directed, self._mass_action(law, directed)
                    )
                    continue
                for negative, way in ((False, directed), (True, directed.reversed())):
                    rate = ex.node("max", ex.neg(law) if negative else law, ex.ZERO)
                    yield Channel(
                        reaction.id, part, _guarded(rate, way, self._size), way, None, negative
                    )

    def _per_time(self, law: Expr, multiple: int) -> Expr:
        return ex.mul(law, ex.num(self._size * self._network.units.extent / multiple))

    def _multiple(self, reaction: Reaction, effect: Effect) -> int | None:
        """The fewest firings that change every count by a whole number, if there is such."""
        multiple = whole_multiple(effect)
        if multiple is None:
            changes = ", ".join(f"{name} by {change:g}" for name, change in effect.changes.items())
            message = (
                f"Reaction {reaction.id!r} changes {changes}, and no multiple of that up to "
                f"{limits.STOICHIOMETRY_MULTIPLE:,} is a whole number of molecules. Give it whole "
                f"stoichiometries, or {keeping_continuous([reaction.id])}."
            )
            self._obstacles.append(Finding("obstacle", "stoichiometry", reaction.id, message))
        elif multiple > 1:
            self._findings["fractional"].append(f"{reaction.id} (×{multiple})")
        return multiple

    def _parts(
        self, reaction: Reaction, effect: Effect, directions: Directions, chosen: bool | None
    ) -> list[tuple[Literal["", "forward", "backward"], Expr, Effect]]:
        """(part, law, effect) for each direction that the law is split into."""
        if not self._network.conventions.laws_are_propensities:
            split, doubt = directions.of(reaction)
            if doubt:
                self._findings[doubt].append(reaction.id)
            if split:
                backward = effect.reversed()
                return [("forward", split.forward, effect), ("backward", split.backward, backward)]
            if reaction.reversible and not doubt and chosen is None:
                self._findings["unsplit"].append(reaction.id)
        if chosen:
            message = (
                f"Reaction {reaction.id!r} cannot be split: its law has no forward and backward "
                "part. Leave it out of split, or write it as two reactions."
            )
            self._obstacles.append(Finding("obstacle", "unsplittable", reaction.id, message))
        return [("", reaction.law, effect)]

    def _counted(self, law: Expr, reaction: str, effect: Effect) -> Expr:
        """The law with its falling factorials in the form that the kernels and bounds expect."""
        molecule = 1 / self._size
        if self._network.conventions.laws_are_propensities:
            return products.without_falling(law, molecule)
        law = products.without_removable_gaps(law, self._roles.static)
        written = product = products.factors(law, self._roles.static)
        if self._size == 1:
            counts = {f for f in product.above if f.op == "var" and self._roles(f) == Role.COUNT}
            product = products.with_clamped_factorials(product, counts)
        repeated = [ex.var(name) for name, count in effect.reactants.items() if count > 1]
        if any(product.above.count(amount) > 1 for amount in repeated):
            self._findings["corrected" if self._corrected else "power-law"].append(reaction)
            if self._corrected:
                product = products.with_factorials(product, repeated, molecule)
        return law if product == written else product.expr()

    def _mass_action(self, law: Expr, effect: Effect) -> MassAction | None:
        """Match laws that the kernels evaluate inline, and that need no guard."""
        roles = self._roles
        product = products.factors(law, roles.still)
        moving = [factor for factor in product.above if not roles.still(factor)]
        if effect.formulas or len(moving) > 2 or not all(map(roles.still, product.below)):
            return None
        moving.sort(key=lambda factor: factor.op != "var")
        pair = len(moving) == 2 and moving[1] is products.remaining(moving[0], 1 / self._size)
        moving = [moving[0]] * 2 if pair else moving
        if any(factor.op != "var" or roles(factor) != Role.COUNT for factor in moving):
            return None
        for name, count in effect.reactants.items():
            if count > (ex.var(name) in product.above) + (pair and ex.var(name) in moving):
                return None
        constant = product._replace(above=tuple(filter(roles.still, product.above))).expr()
        for _ in moving:
            constant = ex.div(constant, ex.num(self._size))
        return MassAction(constant, tuple(factor.value for factor in moving), pair)


def _guarded(law: Expr, effect: Effect, size: float) -> Expr:
    """The kernels guard fixed stoichiometries. One that varies has to be part of the law."""
    for name, (taken, given) in effect.formulas.items():
        needed = ex.sub(ex.node("max", taken, ex.sub(taken, given)), ex.num(0.5))
        law = ex.choose(ex.node("lt", needed, ex.mul(ex.var(name), ex.num(size))), law, ex.ZERO)
    return law
