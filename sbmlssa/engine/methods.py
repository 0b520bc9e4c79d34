"""From a method's name to its record and options, and how "auto" chooses."""

import dataclasses

from ..analysis.process.process import Process
from ..analysis.values.roles import Regime
from ..errors import OptionError, UnsupportedError, listing, suggestion
from ..kernels.core.method import AnyMethod, Choice, Demands, Feature
from ..kernels.methods import METHODS
from ..readers.options import parse_options

AUTO = "auto"


def named(text: object) -> AnyMethod | None:
    """The method in a text such as "srssa:batch=20". None stands for "auto"."""
    name = text.partition(":")[0] if isinstance(text, str) else None
    if name == AUTO:
        parse_options(str(text), {})
        return None
    if name not in METHODS:
        raise OptionError(f"There is no method {text!r}. {suggestion(str(name), [AUTO, *METHODS])}")
    return METHODS[name]


def regime_of(text: str) -> Regime:
    method = named(text)
    return method.regime if method else Regime.JUMPS


def choose(text: str, process: Process, demands: Demands, preferred: str | None = None) -> Choice:
    """For "auto", the `preferred` method is taken if it is any candidate at all."""
    method = named(text)
    if method is None:
        costs = _candidates(process, demands)
        text = preferred if preferred and preferred in costs else min(costs, key=costs.__getitem__)
        method = METHODS[text]
    options = method.options(**parse_options(text, dataclasses.asdict(method.options())))
    _check_serves(method, process, demands)
    if Feature.MIRRORING in demands.features and method.mirrored:
        return Choice(text, method.mirrored, method.mirrored.options())
    if method.leaps:
        name, cost = min(_candidates(process, demands).items(), key=lambda item: item[1])
        return Choice(text, method, options, choose(name, process, demands)._replace(cost=cost))
    return Choice(text, method, options)


def _candidates(process: Process, demands: Demands) -> dict[str, float]:
    """The methods that "auto" may choose, by name, with their costs."""
    costs = {
        name: method.cost(process, demands)
        for name, method in METHODS.items()
        if demands.features in method.supports and not method.obstacle(process)
    }
    return {name: cost for name, cost in costs.items() if cost is not None}


def _check_serves(method: AnyMethod, process: Process, demands: Demands) -> None:
    name, lacking = method.name, demands.features & ~method.supports
    if Feature.INTERVALS in lacking:
        raise OptionError(f"The method {name!r} has no intervals. Drop interval, or use 'rssa'.")
    if Feature.MIRRORING in lacking:
        able = (other for other, each in METHODS.items() if Feature.MIRRORING in each.supports)
        raise UnsupportedError(
            f"The method {name!r} cannot mirror a run, which takes a search that keeps the "
            f"reactions in order. Use one of {listing(able)}."
        )
    if Feature.FIRINGS in lacking:
        raise UnsupportedError(f"The method {name!r} does not stop at single firings. Use 'auto'.")
    if cause := method.obstacle(process):
        raise UnsupportedError(f"The method {name!r} cannot serve this model: {cause}. Use 'auto'.")
