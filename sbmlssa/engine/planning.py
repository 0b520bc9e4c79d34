"""From a scenario, the options and a task's arrangement of runs, to a plan."""

import logging
import secrets
from typing import NamedTuple

import numpy as np

from .. import limits
from ..analysis.process.start import Start
from ..caching import remembered
from ..errors import OptionError, warn
from ..kernels.core.method import Choice, Demands, Feature
from ..kernels.core.program import Program
from ..loaded.continuing import continuation_findings
from ..loaded.findings import raise_or_warn
from ..loaded.origin import Origin
from ..loaded.scenario import Scenario
from ..results.checkpoint_file import read_header
from . import methods
from .corrections import corrections_of
from .hastening import hastened
from .inheritance import inheritance_findings, with_delays_arranged
from .interval_policy import as_policy
from .mending import mended
from .options import Options
from .plan import Plan
from .recording import recording_of

_log = logging.getLogger("sbmlssa")
_SMALL_STATE = 32 * 2**20  # bytes of final states that are kept without being asked for
_FEW_LEFTOVERS = 128 * 2**20  # ... and of what delays have under way


class Arrangement(NamedTuple):
    """What a task wants of its runs. There are `points` × `runs` × `copies`, in that order."""

    runs: int
    points: int = 1  # of a scan
    copies: int = 1  # of each run, which share its random numbers
    row_repeat: int = 1  # how many runs in a row start from one row of the scenario's values
    common_numbers: bool = False  # at every point
    logs_firings: bool = False
    keep_state: bool | None = False  # None keeps it unless it would outweigh the samples
    choice: Choice | None = None  # if the task has a method of its own
    tells_seed: bool = True  # a pilot's is of no use, and an experiment tells its own
    reports: bool = True  # what is assumed of the model; not if its task has done so

    @property
    def total(self) -> int:
        return self.points * self.runs * self.copies


def count_runs(scenario: Scenario, runs: int | None, what: str = "runs") -> int:
    """A model with per-run values needs exactly as many runs."""
    count = runs or scenario.rows or 1
    if scenario.rows not in (None, count):
        raise OptionError(
            f"The model has values for {scenario.rows:,} runs, and {what} is {count:,}. Make them "
            "agree."
        )
    return count


def make_plan(scenario: Scenario, options: Options, wanted: Arrangement) -> Plan:
    """A job that resumes goes on as it began: with that seed, and the method that "auto" chose."""
    header = read_header(options.checkpoint) if options.checkpoint else None
    begun = header["job"] if header else {}
    seed = begun.get("seed") if options.seed is None else options.seed
    seed = secrets.randbits(53) if seed is None else seed
    record = scenario.compiled.recorded_names(options.record)
    policy = as_policy(options.interval, scenario.compiled.names)
    origin = scenario.origin
    if origin and len(origin.numbers) != wanted.runs:  # then all start from its one run
        origin = None
    runs_in_whole = origin.total if origin else wanted.runs
    in_whole = wanted._replace(runs=runs_in_whole).total
    if options.antithetic and wanted.total % 2 and in_whole % 2:
        raise OptionError(
            f"Antithetic runs come in pairs, so runs must be even, not {wanted.total}."
        )

    regime = wanted.choice.method.regime if wanted.choice else methods.regime_of(options.method)
    method, lateness = None if wanted.choice else methods.named(options.method), 0.0
    if method and not method.is_exact:
        scenario, lateness = hastened(scenario, regime, options.sample_times)
    if regime.has_firings:
        scenario = with_delays_arranged(scenario, may_leap=bool(method and method.leaps))
    if method and method.leaps:
        scenario = mended(scenario, options.stop)
    program, start = scenario.prepared(regime, options.stop)
    if wanted.reports:
        report_findings(scenario, program, start)
    demands = Demands(in_whole, _features(options, wanted, policy is not None), options.audit)
    choice = wanted.choice or _choose(program, options.method, demands, begun.get("method"))
    _warn_of_cut_batches(origin, choice, wanted)

    times, keep_state = options.sample_times, wanted.keep_state
    if keep_state is None:
        recording = recording_of(scenario, program, record)
        state, samples = len(recording.state), len(times) * len(recording.columns)
        keep_state = state <= samples or 8 * state * wanted.total <= _SMALL_STATE
    corrections = corrections_of(scenario, options.stop, scans=wanted.points > 1)
    corrections |= {each.code for each in program.process.findings} & {"as-written"}
    corrections |= choice.method.corrections(program.process, start, times[-1])
    stream_repeat = 2 if options.antithetic else wanted.copies
    if (regime.has_firings or program.process.has_draws) and wanted.tells_seed:
        _log.info("seed: %d", seed)  # before the work, so that even a killed job has told it
    return Plan(
        scenario=scenario,
        choice=choice,
        times=times,
        lateness=lateness,
        record=record,
        seed=seed,
        total=wanted.total,
        policy=policy,
        antithetic=options.antithetic,
        stop=options.stop,
        max_firings=options.max_firings,
        audit=options.audit,
        corrections=tuple(sorted(corrections)),
        origin=origin,
        copies=wanted.copies,
        logs_firings=wanted.logs_firings,
        keep_state=bool(keep_state),
        leftover_bytes=limits.LEFTOVER_BYTES if wanted.keep_state else _FEW_LEFTOVERS,
        row_repeat=wanted.row_repeat,
        stream_repeat=stream_repeat,
        stream_period=runs_in_whole // stream_repeat if wanted.common_numbers else 2**62,
    )


def report_findings(scenario: Scenario, program: Program, start: Start) -> None:
    """Without a system size, all else that is wrong with the counts would only distract."""
    if program.process.regime.has_firings:
        findings = scenario.compiled.size.findings
        raise_or_warn(each for each in findings if each.severity == "obstacle")
    raise_or_warn((*program.process.findings, *start.findings, *continuation_findings(scenario)))
    raise_or_warn(inheritance_findings(scenario, program.process, start))


def _features(options: Options, wanted: Arrangement, sets_intervals: bool) -> Feature:
    features = Feature.NONE
    if options.antithetic:
        features |= Feature.MIRRORING
    if sets_intervals:
        features |= Feature.INTERVALS
    if wanted.logs_firings:
        features |= Feature.FIRINGS
    return features


@remembered
def _choose(program: Program, text: str, demands: Demands, preferred: str | None) -> Choice:
    return methods.choose(text, program.process, demands, preferred)


def _warn_of_cut_batches(origin: Origin | None, choice: Choice, wanted: Arrangement) -> None:
    """Runs that share a box can only be repeated together."""
    size = choice.batch // wanted.copies
    if origin is None or not origin.is_part or size <= 1:
        return
    batches, sizes = np.unique(origin.numbers // size, return_counts=True)
    whole = np.minimum(size, origin.total - batches * size)
    if (sizes != whole).any() or (wanted.points > 1 and origin.total % size):
        warn(
            f"The method {choice.text!r} simulates {size} runs together, and this part cuts "
            "through such a batch. Its runs are exact, but are not those of the continued whole. "
            f"For those, make each part a multiple of {size} runs."
        )
