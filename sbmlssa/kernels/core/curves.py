"""Time, and the variables that flow with it, within the current window."""

from ...analysis.process.layout import TIME
from ...native.language import bits_of, from_bits, hot, kernel, offset
from ...native.pointers import Floats
from .run import Run


@hot
def after(t: float) -> float:
    """The next float, for t >= 0."""
    return from_bits(bits_of(t) + 1)


@hot
def before(t: float) -> float:
    """The previous float, for t > 0."""
    return from_bits(bits_of(t) - 1)


@kernel
def locate(run: Run, t: float) -> None:
    """Put time t, and each flow's value then, into the state.

    A flow is c₀ + τ·(c₁ + θ·(c₂ + θ·(c₃ + θ·c₄))), with τ = t − curve_start and θ = τ/curve_span.
    """
    run.x[TIME] = t
    elapsed = t - run.curves.start
    share = elapsed / run.curves.span
    for i in range(run.curves.count):
        c = offset(run.curves.coefficients, 5 * i)
        run.x[run.curves.slots[i]] = c[0] + elapsed * (
            c[1] + share * (c[2] + share * (c[3] + share * c[4]))
        )


@kernel
def enclose_in(run: Run, lows: Floats, highs: Floats, first: float, last: float) -> None:
    """Box time and the flows from `first` to `last`, by the very steps that `locate` takes."""
    lows[TIME], highs[TIME] = first, last
    early, late = first - run.curves.start, last - run.curves.start
    least, most = early / run.curves.span, late / run.curves.span
    for i in range(run.curves.count):
        c = offset(run.curves.coefficients, 5 * i)
        low = high = c[4]
        for k in range(3, 0, -1):
            low = c[k] + low * (least if low > 0.0 else most)
            high = c[k] + high * (most if high > 0.0 else least)
        lows[run.curves.slots[i]] = c[0] + low * (early if low > 0.0 else late)
        highs[run.curves.slots[i]] = c[0] + high * (late if high > 0.0 else early)


@hot
def enclose(run: Run, first: float, last: float) -> None:
    """In the run's own box."""
    enclose_in(run, run.low, run.high, first, last)
