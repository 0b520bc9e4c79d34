"""The rate equations as expressions, for what is worked out in Python and not in a kernel."""

import collections
from collections.abc import Iterator, Mapping

from ...model import expr as ex
from ...model.distributions import mean_of
from ...model.expr import Expr
from ...model.network import Network, Reaction
from .derivatives import slope_by
from .products import without_falling


def changes_by_reaction(network: Network) -> Iterator[tuple[Reaction, dict[str, Expr]]]:
    """Each reaction, with the amount that one unit of its law adds to each variable."""
    free = {each.id: each for each in network.species if not each.fixed}
    for reaction in network.all_reactions():
        changes: dict[str, Expr] = {}
        for side, sign in ((reaction.reactants, -1), (reaction.products, 1)):
            for name, amount in side:
                if (species := free.get(name)) and species.amount.op == "var":
                    change = ex.mul(ex.num(sign), mean_of(amount) or ex.NAN, species.conversion)
                    variable = species.amount.value
                    changes[variable] = ex.add(changes.get(variable, ex.ZERO), change)
        yield reaction, changes


def slopes_of(network: Network) -> dict[str, Expr]:
    """By variable: its rate of change between events, for those that have one."""
    terms = collections.defaultdict(list)
    for reaction, changes in changes_by_reaction(network):
        law = without_falling(reaction.law, 0.0)
        for variable, change in changes.items():
            terms[variable].append(ex.mul(change, law))
    return {name: ex.add(*each) for name, each in terms.items()} | dict(network.rate_rules)


def rate_of(formula: Expr, slopes: Mapping[str, Expr]) -> Expr:
    """Its derivative by time."""
    moving = {ex.var(name): slopes[name] for name in ex.leaves([formula], "var") if name in slopes}
    terms = (ex.mul(slope_by(formula, leaf), slope) for leaf, slope in moving.items())
    return ex.add(*terms, slope_by(formula, ex.TIME))


def has_plain_slopes(network: Network) -> bool:
    """Whether the state alone gives them. With delays or fast reactions, it does not."""
    return not (network.pasts or any(r.completion or r.is_fast for r in network.reactions))
