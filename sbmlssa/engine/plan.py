"""Everything that decides an ensemble's numbers, checked once."""

import dataclasses
import hashlib
import logging
import secrets
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .. import arguments, limits
from ..analysis.values.roles import Regime
from ..errors import LimitError, OptionError, suggestion, warn
from ..kernels.core.method import Choice, Demands, Feature
from ..loaded.continuing import continuation_findings
from ..loaded.model import Model, report
from ..loaded.origin import Origin, digest
from ..loaded.stop import stop_condition
from ..results.provenance import Provenance
from ..version import __version__
from . import methods
from .corrections import corrections_of
from .interval_policy import Interval, Policy, as_policy

_log = logging.getLogger("sbmlssa")


@dataclasses.dataclass(frozen=True, eq=False, kw_only=True)
class Plan:
    """Runs are numbered from 0 to `total`. See `kernels.structs.Job` for rows and streams."""

    model: Model
    method: Choice
    times: NDArray[np.float64]
    record: tuple[str, ...]
    seed: int
    total: int
    policy: Policy | None
    antithetic: bool
    stop: str | None
    max_firings: int | None
    audit: bool
    corrections: tuple[str, ...] = ()
    origin: Origin | None = None  # if each run continues one of the model's earlier runs
    copies: int = 1  # runs that count as one, as the perturbed copies of a sensitivity do
    log: bool = False
    keep_state: bool = False
    row_repeat: int = 1
    stream_repeat: int = 1
    stream_period: int = 2**62

    @property
    def regime(self) -> Regime:
        return self.method.method.regime

    @property
    def group(self) -> int:
        """Work is cut only at multiples of this."""
        return max(self.method.batch, 2 if self.antithetic else 1)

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

    def padded(self, end: int) -> int:
        """Where simulating stops, for the runs up to `end`.

        Runs that share a box are simulated together, even if only some are asked for. So the last
        batch is filled up as well, unless values are missing for the runs that would fill it.
        """
        end = -(-end // self.group) * self.group
        return min(end, self.total) if self.model._rows or self.origin else end

    @property
    def _branch(self) -> str:
        """Many runs that start from one run of an ensemble are an ensemble of that run's own."""
        origin = self.model._origin
        return f" {origin.numbers[0]}" if origin and origin.is_part and self.origin is None else ""

    @property
    def ensemble_hash(self) -> str | None:
        """Of a continued job: the same for all of its parts."""
        return self.model._ensemble_hash and digest(self.model._ensemble_hash, self._branch)

    def key(self) -> tuple[np.uint64, np.uint64]:
        """Runs that continue others get fresh numbers, even from the same seed."""
        origin = self.model._origin
        past = (origin.key if origin else "") + self._branch
        mixed = hashlib.sha256(f"{self.seed} {past}".encode()).digest()
        first, second = np.frombuffer(mixed[:16], "<u8")
        return first, second

    def units(self, names: tuple[str, ...]) -> dict[str, str]:
        core = self.model._core
        return dict(core.cached(("units", names), lambda: _units(core.names, names)))

    def provenance(self, **more: Any) -> Provenance:
        model = self.model
        options = {
            "values": model._listed(),
            "falling_factorials": model._core.falling_factorials,
            "split": dict(model._core.split),
            "continues": model._origin and model._origin.history,
            "ensemble": self.ensemble_hash,
            "corrected": list(self.corrections) or None,
            "paired": self.paired and not self.antithetic,
            "interval": self.policy and repr(self.policy),
            "antithetic": self.antithetic,
            "stop": self.stop,
        }
        return Provenance(
            model=model.name,
            model_hash=model._hash,
            seed=self.seed,
            method=self.method.text,
            system_size=model.system_size,
            version=__version__,
            options={
                key: value
                for key, value in (options | more).items()
                if value not in (None, {}) and value is not False
            },
            time_unit=model._core.network.units.time,
            units=self.units(self.record),
            aliases=dict(model._core.names.unique_aliases),
        )


def _units(names: Any, record: tuple[str, ...]) -> dict[str, str]:
    concentration = names.network.units.concentration
    units = {name: "molecules" for name in record if names.is_count(name)}
    for species in filter(None, map(names.species_of, record)):
        units |= {species: "molecules"} | ({f"[{species}]": concentration} if concentration else {})
    for name in record:  # under the spelling that was asked for, too
        if names.identifier(name) in units:
            units[name] = units[names.identifier(name)]
    return units


def sample_times(
    t_end: float | None, points: int | None, times: ArrayLike | None
) -> NDArray[np.float64]:
    if times is not None:
        grid = arguments.finite_array("times", times).ravel() + 0.0
        if grid[-1] > 1e300:
            raise OptionError(f"times must not pass 1e+300, and {grid[-1]:g} does.")
        if grid[0] < 0 or (np.diff(grid) <= 0).any():
            raise OptionError(
                "times must increase strictly, from 0 or later. Sort them and drop repeats."
            )
        if points is not None or (t_end is not None and t_end != grid[-1]):
            raise OptionError("Give either times, or t_end and points, but not both.")
        return grid
    if t_end is None:
        raise OptionError("Say how long to simulate: give t_end, or times.")
    t_end = arguments.positive("The end time", t_end)
    points = 101 if points is None else arguments.whole("points", points, 2)
    if 8 * points > limits.RESULT_BYTES // 64:
        raise LimitError(
            f"{points:,} points are over the limit of {limits.RESULT_BYTES // 512:,}. Ask for "
            "fewer."
        )
    grid = np.arange(points) * t_end / (points - 1)  # 3 × 1 / 10 is 0.3, and 3 × 0.1 is not
    grid[-1] = t_end
    return grid


def recorded_names(model: Model, record: str | Iterable[str] | None) -> tuple[str, ...]:
    core = model._core
    if record is None:
        names = core.cached("default", core.names.default)
    else:
        listed = (
            [record]
            if isinstance(record, str) or not isinstance(record, Iterable)
            else list(record)
        )
        if not all(isinstance(name, str) for name in listed):
            raise OptionError(f"record takes names, as in ['X', '[Y]'], not {record!r}.")
        names = tuple(dict.fromkeys(map(str, listed)))
        core.cached(
            ("known", names),
            lambda: [core.names.in_model_units(n, Regime.RATE_EQUATIONS) for n in names],
        )
    if not names:
        raise OptionError("There is nothing to record. Name something of the model in `record`.")
    return names


def make_plan(
    model: Model,
    total: int,
    log: bool = False,
    scanned: int = 1,
    copies: int = 1,
    /,
    *,
    t_end: float | None = None,
    points: int | None = None,
    times: ArrayLike | None = None,
    seed: int | None = None,
    method: str = "auto",
    record: str | Sequence[str] | None = None,
    interval: Interval = "auto",
    antithetic: bool = False,
    stop: str | None = None,
    max_firings: int | None = None,
    audit: bool = False,
    **others: object,
) -> Plan:
    """`total` counts every run: at each of `scanned` points, and in each of `copies` copies."""
    for name in others:
        known = [
            *(make_plan.__kwdefaults__ or ()),
            "runs",
            "workers",
            "executor",
            "checkpoint",
            "progress",
        ]
        raise OptionError(f"There is no option {name!r} here. {suggestion(name, known)}")
    grid = sample_times(t_end, points, times)
    regime = methods.regime_of(method)
    seed = secrets.randbits(53) if seed is None else arguments.whole("seed", seed, 0, 2**256)
    max_firings = None if max_firings is None else arguments.whole("max_firings", max_firings, 0)
    names, policy = recorded_names(model, record), as_policy(interval, model._core.names)
    origin = model._origin
    origin = origin if origin and len(origin.numbers) * scanned * copies == total else None
    whole = origin.total * scanned * copies if origin else total
    if antithetic and total % 2 and whole % 2:
        raise OptionError(f"Antithetic runs come in pairs, so runs must be even, not {total}.")
    program, start = model._prepared(regime, stop_condition(model, stop, regime))
    unsized = [
        each
        for each in model._core.size.findings
        if regime.has_firings and each.severity == "obstacle"
    ]
    report(unsized or (*program.process.findings, *start.findings, *continuation_findings(model)))
    demands = Demands(
        whole,
        Feature(
            (Feature.MIRRORING.value if antithetic else 0)
            | (Feature.INTERVALS.value if policy else 0)
            | (Feature.FIRINGS.value if log else 0)
        ),
        bool(audit),
    )
    key = "method", program, method, demands
    chosen = model._core.cached(key, lambda: methods.choose(method, program.process, demands))
    _warn_of_cut_batches(origin, chosen, scanned)
    plan = Plan(
        model=model,
        method=chosen,
        corrections=corrections_of(
            model, program.process, start, chosen.method, stop, grid[-1], scanned > 1
        ),
        origin=origin,
        copies=copies,
        times=grid,
        record=names,
        seed=seed,
        total=total,
        policy=policy,
        antithetic=bool(antithetic),
        stop=stop,
        max_firings=max_firings,
        audit=bool(audit),
        log=log,
        stream_repeat=2 if antithetic else 1,
    )
    if (
        regime.has_firings or program.process.has_draws
    ):  # before the work, so that even a killed job has told it
        _log.info("seed: %d", seed)
    return plan


def _warn_of_cut_batches(origin: Origin | None, method: Choice, scanned: int) -> None:
    """Runs that share a box can only be repeated together."""
    if origin is None or not origin.is_part or method.batch == 1:
        return
    batches, sizes = np.unique(origin.numbers // method.batch, return_counts=True)
    whole = np.minimum(method.batch, origin.total - batches * method.batch)
    if (sizes != whole).any() or (scanned > 1 and origin.total % method.batch):
        warn(
            f"The method {method.text!r} simulates {method.batch} runs together, and this part "
            "cuts through such a batch. Its runs are exact, but are not those of the continued "
            f"whole. For those, make each part a multiple of {method.batch} runs."
        )


def count_runs(model: Model, runs: int | None, what: str = "runs") -> int:
    """A model with per-run values needs exactly as many runs."""
    count = model._rows or 1 if runs is None else arguments.whole(what, runs)
    if model._rows not in (None, count):
        raise OptionError(
            f"The model has values for {model._rows:,} runs, and {what} is {count:,}. Make them "
            "agree."
        )
    return count
