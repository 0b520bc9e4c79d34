"""A scan over the system size. Each size is a process of its own, and so a job of its own."""

import dataclasses

from ..analysis.expansion.expand import expanded
from ..analysis.laws.products import as_offset
from ..analysis.size.system_size import choose_system_size
from ..errors import OptionError
from ..loaded.compiled import CompiledModel
from ..loaded.scenario import Scenario
from ..model import expr as ex
from ..model.expr import Expr
from ..model.network import Network, Reaction


def resized(scenario: Scenario, size: float) -> Scenario:
    """With the same concentrations, so counts that were set grow with it as all others do."""
    if scenario.origin:
        raise OptionError(
            "A model that continues earlier runs has their system size, so that cannot be scanned. "
            "Continue each point of a scan with the model loaded at its size."
        )
    old = scenario.compiled
    reactions = (
        _recounted(each, old.definition, old.size.value, size) for each in old.definition.reactions
    )
    definition = dataclasses.replace(old.definition, reactions=tuple(reactions))
    network = expanded(definition)
    chosen = choose_system_size(network, size)
    compiled = CompiledModel(definition, network, chosen, old.falling_factorials, old.split)
    ratio = size / old.size.value
    given = {
        n: each * ratio if old.names.is_count(n) else each for n, each in scenario.given.items()
    }
    return Scenario(compiled, continuous=scenario.continuous).with_values(given)


def _recounted(reaction: Reaction, network: Network, old: float, new: float) -> Reaction:
    """In a typed law, the 1 of X*(X - 1) is one molecule, whatever the size."""
    amounts = {each.id: each.amount for each in network.species} if reaction.is_propensity else {}
    taken = {
        ex.mul(amounts[name], ex.num(old)): count.value
        for name, count in reaction.reactants
        if name in amounts and count.op == "num"
    }

    def rule(current: Expr, args: list[Expr]) -> Expr:
        offset = as_offset(current)
        if offset and 0 < offset[1] < taken.get(offset[0], 0):
            amount = offset[0].args[0] if offset[0].op == "mul" else offset[0]
            molecules = ex.sub(ex.mul(amount, ex.num(new)), ex.num(offset[1]))
            return ex.mul(molecules, ex.num(old / new))
        return current.rebuilt(args)

    return reaction._replace(law=ex.fold(reaction.law, rule)) if taken else reaction
