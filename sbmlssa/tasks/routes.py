"""Choosing between a projection and sampling, for a task that has both."""

import dataclasses
import logging
from collections.abc import Callable
from typing import TypeVar

from .. import limits
from ..engine.options import Options
from ..errors import LimitError, OptionError, UnsupportedError, suggestion
from ..projection.chain import Room
from ..results.checkpoint_file import read_header
from ..results.provenance import PROJECTION, SPLITTING
from .projecting import Problem

T = TypeVar("T")

AUTO = "auto"
ROUTES = AUTO, PROJECTION, SPLITTING
_STATES, _WORK = 300_000, 2e10  # of a projection that "auto" takes

_log = logging.getLogger("sbmlssa")


def by_either_route(
    method: object,
    problem: Problem,
    options: Options,
    project: Callable[[Problem], T],
    sample: Callable[[bool], T],
) -> T:
    """`sample` is told whether it has yet to report what is assumed of the model.

    A job that resumes goes on by the route that it had taken.
    """
    if method not in ROUTES:
        raise OptionError(f"There is no method {method!r} here. {suggestion(str(method), ROUTES)}")
    header = read_header(options.checkpoint) if options.checkpoint else None
    if method == SPLITTING or (method == AUTO and header and "seed" in header["job"]):
        return sample(True)
    problem.report()
    if method == PROJECTION:
        problem.check()
        return project(problem)
    is_begun = False
    try:
        problem.check()
        is_begun = True
        return project(dataclasses.replace(problem, room=small_room(problem)))
    except (LimitError, UnsupportedError) as obstacle:
        _log.info("Sampling, and not projecting. %s", str(obstacle).partition(". ")[0])
    if options.checkpoint and is_begun:  # then it is known to hold this attempt, and nothing else
        options.checkpoint.unlink(missing_ok=True)
    return sample(False)


def small_room(problem: Problem) -> Room:
    """A user's own limit on the states allows work in proportion."""
    room, cases = problem.room, len(problem.prepared.cases)
    states = room.states if room.states < limits.PROJECTED_STATES else _STATES
    return room._replace(states=states, work=_WORK * max(states / _STATES, 1) / cases)
