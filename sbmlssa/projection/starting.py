"""Where a projection starts: the cases that a model's values make, and the mass in each."""

from typing import NamedTuple

import numpy as np

from .. import limits
from ..analysis.process.layout import TIME
from ..analysis.process.start import Start
from ..errors import LimitError
from ..results.accumulators import summed
from .arrays import Array, distinct_rows
from .chain import Chain
from .frame import SAMPLE_IT, Frame
from .groups import Group
from .kinetics import kinetics_of
from .limit import Limit, limit_of
from .weighing import basins_of, limit_over_basins

_JUST_BEFORE = -1e-300


class Case(NamedTuple):
    """The runs that have the same shared values. Its states' `masses` add up to 1."""

    weight: float
    x: Array
    states: Array
    masses: Array
    row: int = 0  # one of them, among the per-run values


def values_in_row(start: Start, row: int) -> Array:
    """Its values, by slot."""
    x = start.state.copy()
    x[start.varying] = start.table[row % len(start.table)]
    return x


def cases_of(frame: Frame, start: Start) -> list[Case]:
    """Per-run values that differ only in coordinates, as after `starting_from`, make one case."""
    if len(start.table) == 1:
        return [Case(1.0, start.state, np.nan_to_num(start.state[None, frame.slots]), np.ones(1))]
    is_shared = np.isin(start.varying, frame.shared)
    values, places = distinct_rows(np.nan_to_num(start.table[:, is_shared], nan=-np.inf))
    if len(values) > limits.PROJECTED_CASES:
        raise LimitError(
            f"The model has {len(values):,} different sets of per-run values, and each needs a "
            f"projection. The limit is {limits.PROJECTED_CASES:,}. Round them. Or else: "
            + SAMPLE_IT.lower()
        )
    every = np.nan_to_num(np.column_stack([start.of(slot) for slot in frame.slots]))
    cases = []
    for rows in np.split(np.argsort(places, kind="stable"), np.bincount(places).cumsum()[:-1]):
        states, which = distinct_rows(every[rows])
        x, masses = values_in_row(start, rows[0]), np.bincount(which) / len(rows)
        cases.append(Case(len(rows) / len(every), x, states, masses, int(rows[0])))
    return cases


def first_mass(chain: Chain, case: Case, settles: bool = False) -> Array:
    """By state, with the random starts drawn. With `settles`, events on the state follow too."""
    if not (settles or chain.frame.draws):
        return summed(chain.number(case.states), case.masses, len(chain))
    group = chain.rules.started(Group.of(chain.frame, case.states, case.x))
    groups = chain.rules.settled(group, chain.frame.reactive if settles else ())
    origin, targets, share = chain.arrivals(groups, len(case.states))
    return summed(targets, case.masses[origin] * share, len(chain))


def at_rest(chain: Chain, case: Case, looks_further: bool) -> Limit:
    """After the rates have stood for ever as they do just before time 0."""
    p = _mass_before_rest(chain, case)
    chain.open(np.flatnonzero(p))
    return limit_over_basins(chain, p) if looks_further else limit_of(chain, p, False)


def has_basins(chain: Chain, case: Case) -> bool:
    """Whether it may have several at rest, so that `at_rest` must look further."""
    frame = chain.frame
    if kinetics_of(frame.process, frame.wanted).has_thresholds:
        return True
    held = np.flatnonzero(_mass_before_rest(chain, case))
    return len(basins_of(chain, chain.states[held])) > 0


def _mass_before_rest(chain: Chain, case: Case) -> Array:
    x = case.x.copy()
    x[TIME] = _JUST_BEFORE
    if np.isnan(chain.rate_of.probed(case.states, x)).any():  # as with a root of the time
        x[TIME] = 0.0
    chain.renew(x)
    return first_mass(chain, case._replace(x=x), settles=bool(chain.frame.reactive))


def moved_on(chain: Chain, p: Array, x: Array) -> Array:
    """The same mass under other shared values, which some coordinates may be computed from."""
    updates = [each for each in chain.frame.refresh if each[0] in chain.frame.column]
    if not updates:
        return p
    held = np.flatnonzero(p)
    group = Group.of(chain.frame, chain.states[held], x)
    group = group.with_values(
        [slot for slot, _ in updates], group.values([how for _, how in updates])
    )
    return summed(chain.number(group.states), p[held], len(chain))
