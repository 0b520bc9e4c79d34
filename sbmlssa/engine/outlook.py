"""How long a job will still take, and a warning if an exact one will take very long."""

import math
import time
from collections.abc import Callable
from typing import NamedTuple

from ..errors import warn
from .plan import Plan

LONG = 600.0  # seconds
_LOOKS = 0.6, 1.2, 2.4  # seconds; after those, each is twice as late as the last
_SLOWING = 0.65  # what a firing moves the clock by, against before, in a run that grows
_NEVER = 1e30  # seconds
_UNITS = ("years", 3.156e7), ("days", 86400.0), ("hours", 3600.0), ("minutes", 60.0)


class Standing(NamedTuple):
    finished: int  # runs
    running: int
    covered: float  # the shares of their time that those have behind them, summed
    firings: float  # theirs

    @property
    def done(self) -> float:
        return self.finished + self.covered

    def after(self, earlier: int) -> "Standing":
        return self._replace(finished=self.finished + earlier)


class Outlook:
    """Of the runs in this process. Its clock starts with their work, and so after any compiling."""

    def __init__(self, runs: int) -> None:
        self._runs = runs
        self._began = math.inf
        self._due = 0.0
        self._looks: list[tuple[float, Standing]] = []

    def elapsed(self) -> float:
        return max(time.monotonic() - self._began, 0.0)

    def update(self, standing: Callable[[], Standing]) -> bool:
        """Call it often. Returns whether it has taken another look."""
        self._began = min(self._began, time.monotonic())
        if self.elapsed() < max(self._due, _LOOKS[0]):
            return False
        self._looks.append((self.elapsed(), standing()))
        self._due = 2 * self._looks[-1][0]
        return True

    def _growth(self) -> float | None:
        """What the last doubling of the work gained, over what the one before did.

        That is 2 for steady runs, and 1 for exponential growth. None unless they clearly slow down.
        """
        if len(self._looks) < len(_LOOKS):
            return None
        a, b, c = (standing for _, standing in self._looks[-3:])
        is_same_runs = a.finished == c.finished and a.running == c.running
        if not (is_same_runs and a.covered < b.covered < c.covered):
            return None
        if not 0 < a.firings < b.firings < c.firings:
            return None
        gained = (c.covered - b.covered) / (b.covered - a.covered)
        slowing = gained * (b.firings - a.firings) / (c.firings - b.firings)
        return max(2 * slowing, 1.001) if slowing < _SLOWING else None

    @property
    def is_growing(self) -> bool:
        return self._growth() is not None

    def seconds_left(self) -> float:
        """0 until it can tell."""
        if len(self._looks) < len(_LOOKS):
            return 0.0
        (began, first), (_, before), (now, last) = self._looks[0], *self._looks[-2:]
        if growth := self._growth():
            remaining = (last.running - last.covered) / (last.covered - before.covered)
            doublings = math.log1p(remaining * (growth - 1) / growth) / math.log(growth)
            rounds = (self._runs - last.finished) / last.running
            return now * (rounds * 2 ** min(doublings, 100) - 1)
        gained = last.done - first.done
        return (now - began) * (self._runs - last.done) / gained if gained > 0 else _NEVER


class SpreadOutlook:
    """Of the pieces on an executor, whose number of workers is known only from their reports."""

    def __init__(self, pieces: int) -> None:
        self._pieces = pieces
        self._durations: dict[int, float] = {}  # by piece
        self._spent = self._latest = 0.0
        self._began = self._heard = math.inf

    def add(self, piece: int, spent: float, needed: float) -> None:
        now = time.monotonic()
        self._began, self._heard = min(self._began, now - spent), min(self._heard, now)
        self._spent, self._latest = self._spent + spent, now
        self._durations.setdefault(piece, spent + needed)

    def seconds_left(self) -> float:
        """0 until the first reports are in, and again once they are too old to count workers by."""
        if not 0.5 < time.monotonic() - self._heard < 10.0:
            return 0.0
        workers = max(self._spent / (self._latest - self._began + 1e-9), 1.0)
        total = self._pieces * sum(self._durations.values()) / len(self._durations)
        return (total - self._spent) / workers


class Alarm:
    """Warns once for each job."""

    def __init__(self, plan: Plan) -> None:
        self._plan = plan
        self._is_armed = plan.choice.method.is_exact

    def consider(self, seconds: float, is_growing: bool = False) -> None:
        if not self._is_armed or seconds <= LONG:
            return
        self._is_armed = False
        pace = "If its firings keep growing as they do" if is_growing else "At its present pace"
        unless = ", unless its runs stop early" if self._plan.stop else ""
        warn(
            f"{pace}, this exact job will take {duration(seconds)}{unless}. Where counts are "
            "large, simulating with method='hybrid' (--method hybrid) is approximate, but keeps "
            "the noise and often takes seconds. `check` with t_end (--t-end) forecasts both."
        )


def duration(seconds: float) -> str:
    """In words, and no more precise than an estimate deserves."""
    if seconds > 1000 * _UNITS[0][1]:
        return "over 1,000 years"
    unit, length = next((each for each in _UNITS if seconds >= 2 * each[1]), ("s", 1.0))
    unit, length = (unit, length) if seconds >= 0.1 else ("ms", 1e-3)
    return f"about {float(f'{seconds / length:.2g}'):g} {unit}"
