"""What a continued model leaves behind, or cannot change any more."""

from typing import Any

import numpy as np

from ..analysis.values.values import driving_expressions, with_sources
from ..errors import OptionError, listing
from ..model import expr as ex
from ..model.network import Finding, Network
from .model import Model


def continuation_findings(model: Model) -> list[Finding]:
    return [*_of_sizes(model), *_of_values(model)] if model._origin else []


def _of_sizes(model: Model) -> list[Finding]:
    network = model._core.network

    def timed() -> list[str]:
        sizes = {
            size for size in {each.size for each in network.species} if ex.contains(size, "time")
        }
        return [name for name, rule in network.derived.items() if rule in sizes]

    if not (names := model._core.cached("timed sizes", timed)):
        return []
    message = (
        f"The size of {listing(names)} is a function of time, and the clock starts again from 0, "
        "so it goes back to its first size. To have it carried over, give it a rate rule."
    )
    return [Finding("assumption", "timed-size", names[0], message)]


def _of_values(model: Model) -> list[Finding]:
    origin, network = model._origin, model._core.network
    if origin is None or not (origin.dropped or origin.set_since):
        return []
    carried = frozenset(model._carried)
    needed = model._core.cached(("needed", carried), lambda: _needed(network, carried))
    findings, open_to_drop = [], needed - origin.moved - origin.set_since
    dropped = {
        name: value
        for name, value in origin.dropped.items()
        if _variable_of(model, name) in open_to_drop and _differs(model, name, value)
    }
    if dropped:
        shown = (n if np.ndim(value) else f"{n} = {value:g}" for n, value in dropped.items())
        message = (
            f"The runs that this model continues had {listing(shown)}, and it goes back to its own "
            "values. To carry them, pass starting_from(result, keep_values=True); for a wash-out "
            "without this warning, keep_values=False."
        )
        findings.append(Finding("assumption", "dropped-values", next(iter(dropped)), message))
    unread = origin.set_since - needed
    if idle := sorted(unread and unread & with_sources(network, set(carried))):
        message = (
            f"Setting {listing(idle)} changes nothing: it only gives a start to what is carried "
            "over from the earlier runs. Set that species or value itself."
        )
        findings.append(Finding("assumption", "idle-values", idle[0], message))
    return findings


def _needed(network: Network, carried: frozenset[str]) -> set[str]:
    """The variables that still have a say in what a run does, or in what it records."""
    roots = [*driving_expressions(network), *network.derived.values()]
    roots += [part for s in network.species for part in (s.amount, s.size, s.conversion)]
    return with_sources(network, {*carried, *ex.leaves(roots, "var")}, carried)


def _variable_of(model: Model, name: str) -> str | None:
    """None if the earlier runs were of another variant of the model, and this one lacks it."""
    try:
        return model._setting(name, 0.0)[0]
    except OptionError:
        return None


def _differs(model: Model, name: str, value: Any) -> bool:
    assert model._origin is not None
    if name in model._given and np.array_equal(model._given[name], value):
        return False
    earlier, own = model._origin.own_share(np.asarray(value)), model._start_of(name)
    if np.ndim(earlier) and np.ndim(own) and len(earlier) != len(own):
        return True
    return not np.allclose(earlier, own, rtol=1e-12, atol=0)
