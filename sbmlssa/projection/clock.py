"""The values that all states share, as time passes."""

import numpy as np

from ..analysis.process.layout import TIME
from ..model.evaluate import Evaluator
from .arrays import Array
from .frame import Frame, refuse
from .groups import Pending
from .switches import Switches

_FLOW_TOLERANCE = 1e-12
_MOST_FLOW_STEPS = 20_000  # between two switches


class Clock:
    """Time from one moment at which events may happen to the next. `x` has the values by slot."""

    def __init__(
        self, frame: Frame, switches: Switches, x: Array, queue: tuple[Pending, ...], t_end: float
    ) -> None:
        self.x = x
        self.queue = queue
        self._frame = frame
        self._switches = switches
        self._gentle = 0.0
        self._t_end = t_end
        self._met = switches.met
        due = min((each.due for each in queue), default=np.inf)
        self._next = min(due, switches.next_in_time(x, t_end) if self.time < t_end else np.inf)
        self._flows = _Flows(frame, x, min(self._next, t_end)) if frame.flows else None

    @property
    def time(self) -> float:
        return float(self.x[TIME])

    def next_switch(self, until: float) -> float:
        """When a trigger or a rate next jumps, or an event is due. Past `until`, it may be late."""
        switches = self._switches
        if switches.met != self._met:
            self._met = switches.met
            self._next = min(self._next, switches.next_in_time(self.x, self._t_end))
        if self._flows is None:
            return self._next
        times = self._flows.steps(self.time, min(until, self._next))
        return min(self._next, switches.next_in_flows(self.x, self._moved, times))

    def gentle_until(self, until: float) -> float:
        """No later than this, and such that no smooth pulse can come and go before it."""
        if self._gentle <= self.time:
            self._gentle = self._switches.gentle_until(
                self.x, self._moved, min(self._next, self._t_end)
            )
        return min(until, self._gentle)

    def _moved(self, times: Array) -> dict[int, Array]:
        return {TIME: times} | (self._flows.at(times) if self._flows else {})

    def at(self, times: Array) -> Array:
        """(time, slot), up to the next switch."""
        table = np.tile(self.x, (len(times), 1))
        for slot, values in self._moved(times).items():
            table[:, slot] = values
        return table

    def move_to(self, time: float) -> None:
        self.x = self.at(np.array([time]))[0]


class _Flows:
    """The variables under rate rules, from x's time to `end`."""

    def __init__(self, frame: Frame, x: Array, end: float) -> None:
        from scipy.integrate import DOP853, OdeSolution

        self._slots = [slot for slot, _ in frame.flows]
        start, current = float(x[TIME]), x.copy()
        last = np.nextafter(end, start)  # at the end itself, a switch has been thrown

        def slopes(time: float, values: Array) -> Array:
            current[TIME], current[self._slots] = min(time, last), values
            evaluate = Evaluator(lambda leaf: current[leaf.value])
            return np.array([evaluate(rate) for _, rate in frame.flows], float)

        self._start = x[self._slots]
        self._times, pieces = [start], list[object]()
        if np.isfinite(slopes(start, self._start)).all():
            scales = np.abs(self._start) + np.abs(slopes(start, self._start)) * (end - start)
            least = 1e-3 * _FLOW_TOLERANCE * np.where(scales > 0, scales, 1.0)
            solver = DOP853(slopes, start, self._start, end, rtol=_FLOW_TOLERANCE, atol=least)
            while solver.t < end and len(pieces) < _MOST_FLOW_STEPS and not solver.step():
                self._times.append(solver.t)
                pieces.append(solver.dense_output())
        if self._times[-1] < end:
            name = frame.names[self._slots[0]]
            refuse(
                f"the rate rules, such as that for {name!r}, are stiff or have no value at time "
                f"{self._times[-1]:.6g}"
            )
        self._solution = OdeSolution(self._times, pieces) if pieces else None

    def at(self, times: Array) -> dict[int, Array]:
        values = self._solution(times) if self._solution else np.outer(self._start, times * 0 + 1)
        return dict(zip(self._slots, values, strict=True))

    def steps(self, start: float, end: float) -> Array:
        """The solver's own times between these two, and those."""
        return np.array([start, *(each for each in self._times if start < each < end), end])
