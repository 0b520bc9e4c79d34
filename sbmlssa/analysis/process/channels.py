"""Reactions as channels: one-way jumps whose rates are never negative."""

import collections
from collections.abc import Iterator, Mapping
from typing import NamedTuple

from ... import limits
from ...errors import keeping_continuous, listing
from ...model import expr as ex
from ...model.expr import Expr
from ...model.network import Finding, Network, Reaction
from ..laws.forms import Instance
from ..laws.signs import signs_in
from ..values.roles import Premises, Roles
from .stoichiometry import Effect, effect_of, in_whole_numbers, whole_multiple
from .ways import MassAction, Part, WayFinder


class Channel(NamedTuple):
    """One direction of a reaction."""

    reaction: str
    part: Part
    law: Expr  # firings per unit time
    effect: Effect
    mass_action: MassAction | None = None
    negative: bool = False  # it fires backwards, at the rate by which its part falls below zero
    instance: Instance | None = None  # of its law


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
        species = {each.id: each for each in network.species}
        self._findings: dict[str, list[str]] = collections.defaultdict(list)
        self._obstacles: list[Finding] = []
        # Until it is known which species change, a stoichiometry that reads any may vary.
        free = [each.amount.value for each in network.species if not each.fixed]
        before = dict(roles.of_variable)
        roles.count(free if network.reactions else ())
        extent = network.units.extent
        self.effects = [
            effect_of(each, species, extent, roles, premises) for each in network.reactions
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
        finder = WayFinder(self._network, self._size, self._roles, self._corrected)
        for reaction, effect in zip(self._network.reactions, self.effects, strict=True):
            steady = Effect(effect.changes, {}, {}, {})
            (_, law, inline), instance = finder.of_flux(reaction, steady)
            for name, (taken, given) in effect.formulas.items():
                flux = ex.mul(ex.sub(given, taken), law)
                yield Channel(reaction.id, "", flux, Effect({name: 1.0}, {}, {}, {}))
            if effect.changes:
                yield Channel(reaction.id, "", law, steady, inline, instance=instance)

    def for_jumps(self, split: Mapping[str, bool]) -> Iterator[Channel]:
        """`split` holds the user's own choice for some reactions."""
        signs = signs_in(self._network, self._roles, self._premises)
        finder = WayFinder(self._network, self._size, self._roles, self._corrected)
        for reaction, effect in zip(self._network.reactions, self.effects, strict=True):
            multiple, chosen = self._multiple(reaction, effect), split.get(reaction.id)
            effect = in_whole_numbers(effect, multiple) if multiple else Effect({}, {}, {}, {})
            (form, variables), ways, codes = finder.of(reaction, effect, multiple or 1, chosen)
            for code in codes:
                self._findings[code].append(reaction.id)
            if chosen and len(ways) == 1:
                self._obstacles.append(_unsplittable(reaction.id))
            for part, law, inline in ways:
                directed = effect.reversed() if part == "backward" else effect
                if signs.nonnegative(law):
                    law = _guarded(law, directed, self._size)
                    instance = Instance((form, part), variables)
                    yield Channel(reaction.id, part, law, directed, inline, instance=instance)
                    continue
                for negative, way in ((False, directed), (True, directed.reversed())):
                    rate = ex.node("max", ex.neg(law) if negative else law, ex.ZERO)
                    rate = _guarded(rate, way, self._size)
                    instance = Instance((form, part, negative), variables)
                    yield Channel(reaction.id, part, rate, way, None, negative, instance)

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


def _unsplittable(reaction: str) -> Finding:
    message = (
        f"Reaction {reaction!r} cannot be split: its law has no forward and backward "
        "part. Leave it out of split, or write it as two reactions."
    )
    return Finding("obstacle", "unsplittable", reaction, message)


def _guarded(law: Expr, effect: Effect, size: float) -> Expr:
    """The kernels guard fixed stoichiometries. One that varies has to be part of the law."""
    for name, (taken, given) in effect.formulas.items():
        needed = ex.sub(ex.node("max", taken, ex.sub(taken, given)), ex.num(0.5))
        law = ex.choose(ex.node("lt", needed, ex.mul(ex.var(name), ex.num(size))), law, ex.ZERO)
    return law
