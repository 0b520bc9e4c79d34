"""What harm a rate's bias does, and the marks on the variables whose fluctuations do too much."""

import math

from ...native.language import INF, hot, kernel
from ..core.run import Run
from ..solver.linear import solve
from ..solver.matrix import assemble, factor
from ..solver.terms import add_changes
from .covariance import covariance_of, fluctuates
from .moments import has_backwards, law_at_anchor
from .setup import AVERAGED
from .state import Leaper

MILD = 5.0  # tolerances: the most harm that a correction from two moments may be left to mend
CORRECTABLE = 0.5  # of a rate
_UNCORRECTED = 4.0  # how many times as much harm a bias does, that is too large to correct
_TRACE = 0.2  # molecules


@kernel
def size_of(run: Run, leaper: Leaper, j: int, rate: float) -> float:
    """What an error in a term's rate is held against. It is harmless if it adds up to nothing."""
    system, found, least = leaper.system, leaper.assessment, INF
    for k in range(system.terms[j].change_start, system.terms[j].change_end):
        i = system.change_variable[k]
        if j >= run.tables.channel_count:
            return abs(rate) + abs(found.anchor[i]) / min(found.lifetime[i], run.job.t_end) + 1e-300
        least = min(least, max(found.anchor[i], 0.0))
    return abs(rate) + 0.1 * math.sqrt(1.0 + least) / run.job.t_end


@hot
def may_add(run: Run, leaper: Leaper, j: int) -> bool:
    """Whether a correction can be added to a law that may be near zero, and of either sign."""
    return j >= run.tables.channel_count or (has_backwards(run, j) and leaper.leaps[j] != 0)


@kernel
def find_shifts(run: Run, leaper: Leaper) -> None:
    """Turn the rates of change in `shift` into how far they would move each variable in the run."""
    system, work, own = leaper.system, leaper.work, leaper.work.covariance
    if not own.is_factored:
        assemble(system, own.matrix, work.by, work.partials, run.job.t_end)
        own.is_factored = factor(system, own.matrix)
    for i in range(system.size):
        own.shift[i] *= run.job.t_end
        work.scale[i] = 1.0 + abs(leaper.assessment.anchor[i])
    if own.is_factored:
        solve(system, own.matrix, own.shift, work.scale, 1e-2)
    work.cost += 0.1 * leaper.tuning.leap_cost


@hot
def extent_of(leaper: Leaper, i: int) -> float:
    """What a shift in a variable is held against."""
    found = leaper.assessment
    least = _TRACE if leaper.kind[i] <= AVERAGED else 0.0
    return abs(found.anchor[i]) + math.sqrt(found.variance[i]) + least


@kernel
def harm_of(run: Run, leaper: Leaper, j: int, bias: float) -> float:
    """The share by which a term's bias falsifies it, and anything that it feeds."""
    system, own, middle = leaper.system, leaper.work.covariance, law_at_anchor(run, leaper, j)
    whole = size_of(run, leaper, j, max(abs(middle), abs(middle + bias)))
    share = abs(bias) / whole
    is_exact = j < run.tables.channel_count and not leaper.leaps[j]
    if is_exact or not share > MILD * leaper.tuning.tolerance:
        return share
    for i in range(system.size):
        own.shift[i] = 0.0
    add_changes(system, system.terms[j], leaper.work.by, bias, own.shift)
    find_shifts(run, leaper)
    most = 0.0
    for i in range(system.size):
        most = max(most, abs(own.shift[i]) / extent_of(leaper, i) if own.shift[i] else 0.0)
    is_corrected = abs(bias) < CORRECTABLE * abs(middle) or may_add(run, leaper, j)
    return min(share, most * (1.0 if is_corrected else _UNCORRECTED))


@hot
def _root(leaper: Leaper, i: int) -> int:
    pair = leaper.work.covariance.pair
    while pair[i] != i:
        i = pair[i]
    return i


@kernel
def mark(leaper: Leaper, i: int, share: float, beside: int) -> None:
    """Variable i bends a law by this share, together with the other."""
    own = leaper.work.covariance
    if not leaper.assessment.followed[i]:
        own.bend[i] = max(own.bend[i], min(share, 1.0))
        own.pair[_root(leaper, i)] = _root(leaper, beside)


@kernel
def are_together(leaper: Leaper, i: int, k: int) -> bool:
    return _root(leaper, i) == _root(leaper, k)


@kernel
def mark_correlated(leaper: Leaper, j: int, i: int, share: float, beside: int) -> None:
    """Variable i, and those of the term's other arguments that go with it."""
    system, found, tolerance = leaper.system, leaper.assessment, leaper.tuning.tolerance
    mark(leaper, i, share, beside)
    for p in range(system.terms[j].partial_start, system.terms[j].partial_end):
        k = system.partial_variable[p]
        together = abs(covariance_of(leaper, i, k)) if fluctuates(leaper, k) else 0.0
        if together > tolerance * abs(found.anchor[i] * found.anchor[k]):
            mark(leaper, k, share, i)
