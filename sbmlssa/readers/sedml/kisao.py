"""The terms of the Kinetic Simulation Algorithm Ontology that we know, by their numbers."""

import re
from collections.abc import Iterable
from typing import NamedTuple

from ..numbers import number_in
from .document import Element

TIME, RATE_OF_CHANGE, SEED = 832, 834, 488
_RTOL, _ATOL = 209, 211
# By symbol: (what is meant of a species, whether it is the rate of that).
FORMS = {
    **{836: ("amount", False), 837: ("particles", False), 838: ("concentration", False)},
    **{654: ("amount", True), 653: ("particles", True), 652: ("concentration", True)},
    **{655: ("", True), RATE_OF_CHANGE: ("", True)},
}
# As NumPy names them, but for sem, count and size.
REDUCTIONS = {
    **{825: "nanmean", 826: "nanstd", 827: "nansem", 828: "nanmax", 829: "nanmin", 844: "nansum"},
    **{841: "mean", 842: "std", 843: "sem", 830: "max", 840: "min", 845: "sum"},
    **{846: "nanprod", 848: "nancumsum", 850: "nancumprod", 852: "nancount", 854: "nansize"},
    **{847: "prod", 849: "cumsum", 851: "cumprod", 853: "count", 855: "size"},
    **{856: "nanmedian", 857: "median", 858: "nanvar", 859: "var"},
}

_ROOT_FINDERS = (282, 407, 408, 409, 410, 411, 412, 413, 568, 569, 630, 631, 632)
_FAMILIES = {  # by our method: the algorithms that it stands in for
    "ode": (
        *(19, 20, 30, 31, 32, 33, 64, 71, 86, 87, 88, 89, 90, 91, 93, 94, 232, 233, 234, 261),
        *(276, 279, 280, 281, 283, 288, 289, 290, 296, 297, 299, 301, 302, 303, 304, 305, 318),
        *(321, 355, 356, 364, 365, 367, 377, 378, 379, 380, 381, 382, 383, 384, 432, 433, 434),
        *(435, 436, 496, 535, 536, 537, 544, 560, 587, 607, 609, 612, 617, 668, 672, 694, 699),
        *_ROOT_FINDERS,
    ),
    "auto": (15, 27, 29, 38, 51, 241, 319, 329, 331, 333, 335, 586, 606, 610),
    "hybrid": (
        *(28, 39, 40, 45, 46, 48, 74, 81, 82, 84, 231, 286, 287, 324, 330, 336, 351, 352, 468),
        *(524, 561, 562, 563, 564, 566, 575, 598, 599, 600, 621, 697),
    ),
}
_METHODS = {number: method for method, numbers in _FAMILIES.items() for number in numbers}
_NAMES = {
    **{19: "CVODE", 496: "CVODES", 88: "LSODA", 89: "LSODAR", 560: "LSODA/LSODAR", 283: "IDA"},
    **{30: "forward Euler", 32: "Runge–Kutta 4", 86: "Fehlberg", 87: "Dormand–Prince"},
    **{282: "KINSOL", 568: "NLEQ1", 569: "NLEQ2", 241: "Gillespie-like", 29: "Gillespie direct"},
    **{27: "next reaction", 39: "tau-leaping", 352: "hybrid", 286: "Euler–Maruyama"},
    **{263: "NFsim", 437: "flux balance analysis", 415: "most steps", 467: "longest step"},
    **{483: "step size", 485: "shortest step", 559: "first step", 498: "number of runs"},
}


class Algorithm(NamedTuple):
    """`method` is ours, and is "" if none can stand in for it."""

    title: str
    method: str
    finds_roots: bool
    rtol: float | None
    atol: float | None
    seed: int | None
    unused: tuple[str, ...]  # the titles of its other settings


def number_of(term: str) -> int | None:
    found = re.fullmatch(r"(?i)(?:.*[#/:])?kisao[:_]([0-9]{1,7})", term.strip())
    return int(found[1]) if found else None


def title_of(term: str) -> str:
    name = _NAMES.get(number_of(term) or 0)
    return f"{name} ({term:.40})" if name else f"{term:.40}"


def read_algorithm(term: str, settings: Iterable[Element]) -> Algorithm:
    """Of two settings of one thing, the later holds."""
    known: dict[int | None, float] = {}
    unused = []
    for each in settings:
        setting, value = each.need("KisaoID"), number_in(each.get("Value"))
        if number_of(setting) in (_RTOL, _ATOL, SEED) and 0 <= value < 2**64:
            known[number_of(setting)] = value
        else:
            unused.append(title_of(setting))
    number, seed = number_of(term) or 0, int(known[SEED]) if SEED in known else None
    tolerances = known.get(_RTOL), known.get(_ATOL)
    method, finds_roots = _METHODS.get(number, ""), number in _ROOT_FINDERS
    return Algorithm(title_of(term), method, finds_roots, *tolerances, seed, tuple(unused))
