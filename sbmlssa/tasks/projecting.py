"""What the tasks that solve the master equation share: their options, and the problem."""

import dataclasses
import functools
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from .. import arguments, limits
from ..analysis.process.start import Start
from ..analysis.values.roles import Regime
from ..caching import PickledByFields
from ..engine.planning import report_findings
from ..errors import OptionError, listing
from ..loaded.origin import digest
from ..loaded.scenario import Scenario
from ..projection.arrays import Array
from ..projection.chain import Chain, Room
from ..projection.course import Course
from ..projection.frame import Frame, frame_of, refuse
from ..projection.needs import slots_in
from ..projection.starting import Case, at_rest, cases_of, first_mass, moved_on, values_in_row

TOLERANCE = 1e-9
Equilibrate = bool | Mapping[str, float]
ONLY_FOR_RUNS = ("runs", "interval", "antithetic", "max_firings", "audit")


def room_for(tolerance: object, max_states: object) -> Room:
    checked = arguments.positive("tolerance", tolerance)
    if not 1e-150 <= checked <= 0.1:
        raise OptionError(f"tolerance must lie between 1e-150 and 0.1, not {tolerance!r}.")
    most = limits.PROJECTED_STATES
    return Room(
        checked, most if max_states is None else arguments.whole("max_states", max_states, 1, most)
    )


def refuse_options(options: Mapping[str, object], names: tuple[str, ...], why: str) -> None:
    if given := [name for name in names if options.get(name) not in (None, False, "auto")]:
        raise OptionError(f"{why}, so it takes no {given[0]}. Drop that.")


def earlier_values(equilibrate: object) -> dict[str, float] | None:
    """The values that differ before time 0. None if the model starts from its own counts."""
    if isinstance(equilibrate, bool | np.bool_):
        return {} if equilibrate else None
    if isinstance(equilibrate, Mapping):
        checked = {
            n: arguments.number_or_array(f"The value of {n!r}", v) for n, v in equilibrate.items()
        }
        if not any(map(np.ndim, checked.values())):
            return {name: float(value) for name, value in checked.items()}
    raise OptionError(
        "equilibrate is True, or the values that hold before time 0, as in {'dose': 0}. It is not "
        f"{equilibrate!r:.60}."
    )


class Prepared(NamedTuple):
    frame: Frame
    cases: list[Case]
    earlier: Start | None

    def before(self, case: Case) -> Case:
        """With the values that hold until time 0."""
        assert self.earlier
        return case._replace(x=values_in_row(self.earlier, case.row))

    def course(
        self, chain: Chain, case: Case, t_end: float, is_once: bool, looks_further: bool = True
    ) -> Course:
        """From time 0. A chain that `is_once` in use drops the states that it has left."""
        if self.earlier is None:
            return Course(chain, first_mass(chain, case), case.x, t_end, drops_states=is_once)
        rest = at_rest(chain, self.before(case), looks_further)
        course = Course(chain, moved_on(chain, rest.p, case.x), case.x, t_end, drops_states=is_once)
        course.lost += rest.error
        course.barred += rest.barred
        return course


def prepare(
    scenario: Scenario,
    record: tuple[str, ...],
    stop: str | None,
    earlier: Mapping[str, float] | None,
) -> Prepared:
    program, start = scenario.prepared(Regime.JUMPS, stop)
    names = scenario.compiled.names
    frame = frame_of(program, tuple(names.recorded(name, Regime.JUMPS) for name in record))
    if not earlier:
        return Prepared(frame, cases_of(frame, start), None if earlier is None else start)
    other, before = scenario.with_values(earlier).prepared(Regime.JUMPS, stop)
    slots = program.process.layout.slots
    moving = [name for name in earlier if slots[scenario.setting(name)[0]] in frame.column]
    if moving or other is not program:
        raise OptionError(
            f"equilibrate cannot set {listing(moving or earlier)}. It takes values that no "
            "reaction changes, and that leave stoichiometries and the signs of laws as they are."
        )
    return Prepared(frame, cases_of(frame, start), before)


def check_timeless(frame: Frame, what: str) -> None:
    if not frame.is_timeless:
        raise OptionError(
            f"{what} needs rates and events that do not depend on time, and this model has some "
            "that do. Give a finite end time, or remove those."
        )


@dataclasses.dataclass(frozen=True, eq=False)
class Problem(PickledByFields):
    """`times` is a single infinity for stationarity."""

    scenario: Scenario
    record: tuple[str, ...]
    stop: str | None
    times: Array
    room: Room
    earlier: Mapping[str, float] | None = None

    @functools.cached_property
    def prepared(self) -> Prepared:
        return prepare(self.scenario, self.record, self.stop, self.earlier)

    def report(self) -> None:
        """Tell the user what is wrong with the model, or is assumed of it."""
        report_findings(self.scenario, *self.scenario.prepared(Regime.JUMPS, self.stop))

    def check(self) -> None:
        """Refuse it, if no projection can solve it."""
        frame = self.prepared.frame
        if self.times[-1] == np.inf:
            check_timeless(frame, "A stationary distribution")
        changing = (s for s in slots_in(frame.wanted) - {*frame.column} if frame.program.roles[s])
        if self.stop and next(changing, None) is not None:
            refuse("what is recorded changes with time alone, and a run that stops would hold it")

    def identity(self, task: str) -> dict[str, object]:
        own = {"record": self.record, "stop": self.stop, "equilibrate": self.earlier}
        return {"task": task, "model": self.scenario.hash, "times": digest(self.times), **own}

    @property
    def stage(self) -> str:
        """What tells it from the other problems of its job."""
        return f"{len(self.times)} times within {self.room.tolerance!r}"
