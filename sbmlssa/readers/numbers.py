"""Numbers that a file gives as text."""

import math


def number_in(value: object) -> float:
    """NaN if it is no number, so that any test of its range fails. Python alone allows 1_000."""
    if not isinstance(value, float | int | str) or "_" in str(value):
        return math.nan
    try:
        return float(value)
    except ValueError:
        return math.nan
