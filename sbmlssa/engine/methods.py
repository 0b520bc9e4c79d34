"""The methods by name, and how "auto" chooses among them."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from .. import arguments
from ..analysis.process.process import Process
from ..codegen import lanes
from ..errors import OptionError, UnsupportedError, suggestion
from ..model import expr as ex
from ..readers.options import parse_options


class _Entry(NamedTuple):
    module: str  # in kernels.methods
    intervals: bool = False
    options: Mapping[str, Any] = {}


_FACTORED_OPERATIONS = 900  # a lane does this many in the time of one factored firing
_GROUPING = {"base": 2.0, "groups": 0, "reuse": True}
METHODS = {
    "direct": _Entry("direct"),
    "sorting-direct": _Entry("sorting_direct"),
    "next-reaction": _Entry("next_reaction"),
    "pdm": _Entry("pdm"),
    "ssa-cr": _Entry("ssa_cr", options=_GROUPING),
    "vector": _Entry("vector", options={"width": 0}),
    "rssa": _Entry("rssa", True, {"local": False}),
    "rssa-sorted": _Entry("rssa_sorted", True),
    "rssa-tree": _Entry("rssa_tree", True),
    "rssa-huffman": _Entry("rssa_huffman", True),
    "rssa-alias": _Entry("rssa_alias", True),
    "rssa-cr": _Entry("rssa_cr", True, _GROUPING),
    "rssa-factored": _Entry("rssa_factored", True),
    "srssa": _Entry("srssa", True, {"batch": 10}),
    "ode": _Entry("ode", options={"rtol": 1e-9, "atol": 0.0}),
}


class Method(NamedTuple):
    """`group` runs are simulated together, and so are never parted."""

    text: str
    module: str
    options: tuple[tuple[str, Any], ...] = ()
    group: int = 1
    whole_box: bool = False  # with a uniform δ, as the first RSSA did


class Demands(NamedTuple):
    """What the options ask of a method."""

    runs: int
    antithetic: bool = False
    interval: bool = False
    audit: bool = False
    log: bool = False


def name_of(text: Any) -> str:
    name = text.partition(":")[0] if isinstance(text, str) else None
    if name != "auto" and name not in METHODS:
        raise OptionError(
            f"There is no method {text!r}. {suggestion(str(name), ['auto', *METHODS])}"
        )
    return str(name)


def resolve(text: str, process: Process, demands: Demands) -> Method:
    name = name_of(text)
    if name == "auto":
        parse_options(text, {})
        text = name = _choose(process, demands)
    entry = METHODS[name]
    options = parse_options(text, entry.options)
    _check_options(options)
    if demands.interval and not entry.intervals:
        raise OptionError(f"The method {name!r} has no intervals. Drop interval, or use 'rssa'.")
    if demands.antithetic and name not in ("direct", "rssa"):
        raise UnsupportedError(
            f"The method {name!r} cannot mirror a run, which takes a search that keeps the "
            "reactions in order. Use 'direct' (AV-SSA) or 'rssa' (AV-RSSA)."
        )
    if demands.log and name in ("vector", "ode"):
        raise UnsupportedError(f"The method {name!r} does not stop at single firings. Use 'auto'.")
    if name == "vector" and (cause := lanes.obstacle(process)):
        raise UnsupportedError(f"The method 'vector' cannot serve this model: {cause}. Use 'auto'.")
    if demands.antithetic and name == "rssa":
        return Method(text, "av_rssa", group=2)
    group, local = options.pop("batch", 1), options.pop("local", True)
    return Method(text, entry.module, tuple(options.items()), group, not local)


def _check_options(options: dict[str, Any]) -> None:
    if not 1.05 <= options.get("base", 2) <= 16:
        raise OptionError(f"base must lie between 1.05 and 16, not {options['base']}.")
    if options.get("groups"):
        arguments.whole("groups, unless it is 0,", options["groups"], 4, 1000)
    if options.get("width", 0) not in (0, 1, 2, 4, 8, 16):
        raise OptionError(f"width must be 1, 2, 4, 8 or 16, not {options['width']}.")
    arguments.whole("batch", options.get("batch", 1), 1, 10_000)
    if not 1e-13 <= options.get("rtol", 0.1) < 1:
        raise OptionError(f"rtol must lie between 1e-13 and 1, not {options['rtol']}.")
    arguments.positive("atol", options.get("atol", 0), or_zero=True)


def _choose(process: Process, demands: Demands) -> str:
    """The same on every machine, so that a seed gives the same numbers there."""
    if demands.antithetic:
        return "rssa" if demands.interval or len(process) > 100 else "direct"
    if demands.interval or demands.audit or demands.log or lanes.obstacle(process):
        return "rssa-factored"
    return "vector" if _lanes_win(process, demands.runs) else "rssa-factored"


def _lanes_win(process: Process, runs: int) -> bool:
    """A lane does every operation at every firing. A factored firing's cost hardly varies."""
    weights = {"pow": 60, "exp": 30, "ln": 30, "div": 3, "slot": 0, "num": 0}
    nodes = ex.walk(law.expr for law in process.laws)
    operations = 60 + 4 * len(process) + len(process.channels.change_slot)
    operations += sum(1 if ex.small_power(each) else weights.get(each.op, 1) for each in nodes)
    filled = runs / (8 * -(-runs // 8))
    return operations < (_FACTORED_OPERATIONS + 20 * len(process.laws)) * filled
