"""The draws that have a say in a condition. Splitting cannot make their tails any likelier."""

from collections.abc import Iterator

import numpy as np

from ...analysis.process.process import Process
from ...model import expr as ex
from ...model.distributions import DISTRIBUTIONS
from ...model.evaluate import Evaluator
from ...model.expr import Expr
from ...projection.needs import needs_of, script_of
from ...results.accumulators import Array

_LONG_SHOT = 1e-3


def draws_in(process: Process) -> dict[Expr, str]:
    """Of bursts, events and starts, each with its place."""
    needs, names = needs_of(process, ()), process.layout.names
    places = [(f"the start of {names[s]!r}", how) for s, how in process.draws if s in needs.slots]
    places += [(f"event {event.id!r}", each) for event in needs.events for each in event.values]
    for j in needs.channels:
        places += [
            (f"reaction {process.reaction_of(j)!r}", how) for _, how in script_of(process, j)
        ]
    return {node: where for where, how in places for node in ex.walk([how]) if node.op == "draw"}


def long_shots(draws: dict[Expr, str], x: Array) -> Iterator[tuple[float, str]]:
    """(its chance, the place), for each draw that hardly ever leaves one value, in the state x."""
    for draw, where in draws.items():
        if (row := DISTRIBUTIONS[draw.value[0]]).whole:
            from scipy import stats

            given = map(Evaluator(lambda leaf: x[leaf.value]), draw.args[: row.parameters])
            with np.errstate(all="ignore"):
                law = row.whole(stats, *given)
                chance = float(law.sf(law.median()) + law.cdf(law.median() - 1))
            if 0 < chance < _LONG_SHOT:
                yield chance, where
