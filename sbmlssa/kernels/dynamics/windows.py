"""What happens besides firings: events, and the windows over which time and flows are bounded."""

from ...analysis.process.process import Flag
from ...native.language import INF, kernel, view
from ..core.curves import after, before, enclose, locate
from ..core.rates import fail
from ..core.structs import (
    BAD_VALUE,
    FIRED,
    LOOSE,
    RESTART,
    RETIME,
    RUNNING,
    STARTED,
    UNBOUNDED,
    WINDOW_ENDED,
    WINDOW_STALLED,
    Run,
)
from .crossings import smooth_until, steady_until
from .events import Dynamics, run_events, run_generated, start_events
from .flows import flow_until, set_tolerance

_STEERS, _SCRIPTED = int(Flag.STEERS), int(Flag.SCRIPTED)
_LONGEST_CRAWL = 100_000  # windows in a row that hardly move the clock


@kernel
def _check_whole(s: Run, culprit: int) -> None:
    for i in range(s.tables.count_total):
        count = s.x[s.tables.boxed[i]]
        if not 0.0 <= count < INF:
            s.details[0] = culprit
            fail(s, BAD_VALUE, s.tables.boxed[i], count)


@kernel
def _adapt_window(s: Run, d: Dynamics) -> None:
    """Shorten a window whose bounds were infinite or wasteful; lengthen one that ran its course."""
    if s.attention & (UNBOUNDED | LOOSE):
        d.window = 0.5 * min(d.window, s.window_end - s.t)
    elif s.attention & WINDOW_ENDED and s.t >= d.window_limit:
        d.window = 2.0 * max(d.window, after(s.t) - s.t)


@kernel
def _open_window(s: Run, d: Dynamics) -> None:
    end = min(d.next_due, after(s.job.t_end))
    if s.tables.timed_count:
        d.window_limit = max(s.t + d.window, after(s.t))
        end = min(end, d.window_limit)
        s.request, s.timed_rejections = max(s.request, RETIME), 0
    if s.flow_count:
        end = flow_until(s, d, smooth_until(s, d, s.t, min(end, max(s.t + d.step, after(s.t)))))
    s.window_end = end


def attend(s: Run) -> float:
    d, reasons = view(s.dynamics, Dynamics), s.attention
    flags = s.tables.channels[s.fired].flags if reasons & FIRED else 0
    if reasons & STARTED:
        d.window = d.window_limit = s.job.t_end
        d.step, d.crawl, s.culprit = s.job.t_end / 100.0, 0, -1
        start_events(s, d)
        set_tolerance(s, d)
        if d.draws:
            _check_whole(s, -1)
    else:
        locate(s, s.t)
        _adapt_window(s, d)
    if flags & _SCRIPTED:
        run_generated(s, s.tables.laws[s.tables.channels[s.fired].law].script)
        run_generated(s, d.refresh)
        _check_whole(s, s.fired)
    if run_events(s, d) or flags & _SCRIPTED:
        s.request = max(s.request, RESTART)
    if s.status != RUNNING:
        return 0.0
    if reasons != FIRED or flags & _STEERS or s.request >= RESTART:
        _open_window(s, d)
    s.window_end = min(s.window_end, d.next_due)
    if d.steady:
        s.window_end = steady_until(s, d, s.t, s.window_end)
    if reasons & (WINDOW_ENDED | UNBOUNDED):
        d.crawl = d.crawl + 1 if s.window_end - s.t < 1e-13 * s.job.t_end else 0
        if d.crawl > _LONGEST_CRAWL:
            fail(s, WINDOW_STALLED, s.culprit, s.window_end - s.t)
    locate(s, s.t)
    enclose(s, s.t, before(s.window_end))
    return 0.0


ENTRIES = {"attend": attend}
