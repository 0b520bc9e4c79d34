"""Everything that decides a job's numbers. `planning` makes it, and nothing changes it."""

import dataclasses
import hashlib
from collections.abc import Mapping

import numpy as np
from numpy.typing import NDArray

from ..analysis.process.start import Start
from ..arithmetic import round_up
from ..kernels.core.method import Choice
from ..kernels.core.program import Program
from ..loaded.origin import Origin, digest
from ..loaded.scenario import Scenario
from ..results.provenance import Provenance
from ..version import __version__
from .interval_policy import Policy


@dataclasses.dataclass(frozen=True, eq=False, kw_only=True)
class Plan:
    """Runs are numbered from 0 to `total`. It is all that an executor's worker is sent."""

    scenario: Scenario
    choice: Choice
    times: NDArray[np.float64]
    lateness: float  # of each sample: see `hastening`
    record: tuple[str, ...]
    seed: int
    total: int
    policy: Policy | None  # None for self-tuning intervals
    antithetic: bool
    stop: str | None
    max_firings: int | None
    audit: bool
    corrections: tuple[str, ...]
    origin: Origin | None  # if each run continues one of the model's earlier runs
    copies: int  # runs that count as one, as the perturbed copies of a sensitivity do
    logs_firings: bool
    keep_state: bool
    leftover_bytes: int  # the most that is kept with it, of what delays have under way
    row_repeat: int  # see `kernels.core.job.Starts`
    stream_repeat: int  # see `kernels.core.job.Streams`
    stream_period: int

    def prepared(self) -> tuple[Program, Start]:
        return self.scenario.prepared(self.choice.method.regime, self.stop)

    @property
    def group(self) -> int:
        """Work is cut only at multiples of this."""
        return max(self.choice.batch, 2 if self.antithetic else 1)

    @property
    def paired(self) -> bool:
        return self.antithetic or bool(self.origin and self.origin.paired)

    def numbers(self, runs: NDArray[np.int64]) -> NDArray[np.int64]:
        """What these runs would be numbered if the whole of the earlier ensemble were continued."""
        if self.origin is None or not self.origin.is_part:
            return runs
        unit, copy = np.divmod(runs, self.copies)
        point, run = np.divmod(unit, len(self.origin.numbers))
        return (point * self.origin.total + self.origin.numbers[run]) * self.copies + copy

    def padded(self, runs: range) -> range:
        """The runs that are simulated, when these are asked for.

        Runs that share a box are simulated together. So the last batch is filled up as well,
        unless values are missing for the runs that would fill it.
        """
        end = round_up(runs.stop, self.group)
        if self.scenario.rows or self.origin:
            end = min(end, self.total)
        return range(runs.start - runs.start % self.group, end)

    @property
    def _branch(self) -> str:
        """Many runs that start from one run of an ensemble are an ensemble of that run's own."""
        origin = self.scenario.origin
        return f" {origin.numbers[0]}" if origin and origin.is_part and self.origin is None else ""

    def ensemble_hash(self, scenario: Scenario) -> str | None:
        """Of a continued job on this scenario: the same for all of its parts."""
        return scenario.ensemble_hash and digest(scenario.ensemble_hash, self._branch)

    def key(self) -> tuple[np.uint64, np.uint64]:
        """Of all its streams. Runs that continue others get fresh ones, even from the same seed."""
        origin = self.scenario.origin
        past = (origin.key if origin else "") + self._branch
        mixed = hashlib.sha256(f"{self.seed} {past}".encode()).digest()
        first, second = np.frombuffer(mixed[:16], "<u8")
        return first, second

    def provenance(self, **of_task: object) -> Provenance:
        options = {
            "ensemble": self.ensemble_hash(self.scenario),
            "corrected": list(self.corrections) or None,
            "paired": self.paired and not self.antithetic,
            "interval": self.policy and repr(self.policy),
            "antithetic": self.antithetic,
            "stop": self.stop,
        }
        method = self.choice.text
        return provenance_of(self.scenario, method, self.seed, self.record, options | of_task)


def provenance_of(
    scenario: Scenario, method: str, seed: int, record: tuple[str, ...], more: Mapping[str, object]
) -> Provenance:
    """Options that are at their defaults are left out."""
    compiled = scenario.compiled
    options = {
        "values": scenario.listed_values(),
        "edits": list(compiled.network.edits) or None,
        "falling_factorials": compiled.falling_factorials,
        "split": dict(compiled.split),
        "continuous": list(scenario.continuous) or None,
        "continues": scenario.origin and scenario.origin.history,
        **more,
    }
    return Provenance(
        model=compiled.network.name,
        model_hash=scenario.hash,
        seed=seed,
        method=method,
        system_size=scenario.system_size,
        version=__version__,
        options={
            key: value
            for key, value in options.items()
            if value not in (None, {}) and value is not False
        },
        time_unit=compiled.network.units.time,
        units=dict(compiled.units_of(record)),
        aliases=dict(compiled.names.unique_aliases),
    )
