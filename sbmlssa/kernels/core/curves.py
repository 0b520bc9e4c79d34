"""Time, and the variables that flow with it, within the current window."""

from ...analysis.process.layout import TIME
from ...native.language import bits_of, from_bits, hot, kernel, offset
from .structs import Run


@hot
def after(t: float) -> float:
    """The next float, for t >= 0."""
    return from_bits(bits_of(t) + 1)


@hot
def before(t: float) -> float:
    """The previous float, for t > 0."""
    return from_bits(bits_of(t) - 1)


@kernel
def locate(s: Run, t: float) -> None:
    """Put time t, and each flow's value then, into the state.

    A flow is c₀ + τ·(c₁ + θ·(c₂ + θ·(c₃ + θ·c₄))), with τ = t − curve_start and θ = τ/curve_span.
    """
    s.x[TIME] = t
    elapsed = t - s.curve_start
    share = elapsed / s.curve_span
    for i in range(s.flow_count):
        c = offset(s.curves, 5 * i)
        s.x[s.flow_slots[i]] = c[0] + elapsed * (
            c[1] + share * (c[2] + share * (c[3] + share * c[4]))
        )


@kernel
def enclose(s: Run, first: float, last: float) -> None:
    """Box time and the flows from `first` to `last`, by the very steps that `locate` takes."""
    s.low[TIME], s.high[TIME] = first, last
    early, late = first - s.curve_start, last - s.curve_start
    least, most = early / s.curve_span, late / s.curve_span
    for i in range(s.flow_count):
        c = offset(s.curves, 5 * i)
        low = high = c[4]
        for k in range(3, 0, -1):
            low = c[k] + low * (least if low > 0.0 else most)
            high = c[k] + high * (most if high > 0.0 else least)
        s.low[s.flow_slots[i]] = c[0] + low * (early if low > 0.0 else late)
        s.high[s.flow_slots[i]] = c[0] + high * (late if high > 0.0 else early)
