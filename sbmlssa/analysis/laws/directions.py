"""Whether a reaction is one jump or two, where its law holds a difference.

Antimony's usual arrow and GillesPy2 mark every reaction as reversible, so the mark says little.
In b·I·(N − I) for → I, the difference counts those who are left, and is no reverse reaction.
"""

import collections
from collections.abc import Callable
from typing import Literal, NamedTuple

from ...model import expr as ex
from ...model.expr import Expr
from ...model.network import Network, Reaction, Species
from .products import vanishes
from .splitting import Split, Splitter


class Reading(NamedTuple):
    """`doubt` names the reading that was taken, if the other one is sensible too."""

    split: Split | None
    doubt: Literal["", "as-written", "split"] = ""


class Directions:
    """`static` tells what no run can change."""

    def __init__(self, network: Network, static: Callable[[Expr], bool]) -> None:
        self._species = {each.id: each for each in network.species}
        self._splitter = Splitter({each.amount for each in network.species}, static)
        sizes = {each.size for each in network.species}
        sizes |= {ex.var(each.id) for each in network.variables if each.kind == "compartment"}
        self._sizes = sizes

    def of(self, reaction: Reaction, chosen: bool | None) -> Reading:
        """`chosen` is the user's own answer, if there is one: whether to split it."""
        if not ex.contains(reaction.law, "sub", "neg", ex.NEGATIVE_NUMBER):
            return Reading(None)
        reactants = [self._species[name].amount for name, _ in reaction.reactants]
        products = [self._species[name].amount for name, _ in reaction.products]

        def split(marked: bool, only_past: set[Expr] | None = None) -> Split | None:
            return self._splitter.split(reaction.law, reactants, products, marked, only_past)

        if chosen is not None:
            return Reading(split(True) if chosen else None)
        found = split(reaction.reversible)
        gains = {change > 0 for change in self._changes(reaction) if change} if found else set()
        if found is None or not gains:
            return Reading(found)
        one_sided = len(gains) == 1  # it only makes or only removes, as I → 2 I does
        if (
            not one_sided
            and vanishes(found.forward, reactants)
            and vanishes(found.backward, products)
        ):
            return Reading(found)
        # A size or a unit only converts a law, so c·(k − d·X) is a difference as a whole.
        whole = split(reaction.reversible, self._sizes | {reaction.unit})
        if one_sided:
            return Reading(whole, "" if whole == found else "as-written")
        return Reading(found, "" if whole == found else "split")

    def _changes(self, reaction: Reaction) -> list[float]:
        read = set(ex.walk([reaction.law]))
        net = collections.defaultdict[str, float](float)
        for side, sign in ((reaction.reactants, -1), (reaction.products, 1)):
            for name, amount in side:
                species = self._species[name]
                # A fixed species that the law does not read is a placeholder, such as EmptySet.
                if not species.fixed or not read.isdisjoint(_forms(species)):
                    net[name] += sign * _number(amount)
        return list(net.values())


def _forms(species: Species) -> tuple[Expr, ...]:
    """How a species stands in a law. Under a rule, its amount is a concentration times its size."""
    amount = species.amount
    return (amount, *(each for each in amount.args if each is not species.size))


def _number(stoichiometry: Expr) -> float:
    return float(stoichiometry.value) if stoichiometry.op == "num" else 1.0
