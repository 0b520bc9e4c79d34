"""What a .bngl file's actions would do, for those who only load its model."""

import math

from ...errors import listing, warn
from ...model.network import Outline
from ..numbers import number_in
from .bngl_actions import Action
from .bngl_text import CHANGES, RUNS, Script


def warn_of_changes(script: Script, label: str) -> None:
    every = (*script.protocol, *script.actions)
    names = [each.name for each in every if each.name in CHANGES or each in script.reshaping]
    if names:
        warn(
            f"The actions of {label} are not run, among them {listing(dict.fromkeys(names))}. To "
            "follow them, use run (`sbmlssa run`)."
        )


def outline_of(script: Script, label: str) -> Outline | None:
    """Its end time is that of the last time course, with any that this continues."""
    every = [each for each in (*script.protocol, *script.actions) if each.name in CHANGES + RUNS]
    timed = [each for each in every if each.name in RUNS and _number(each, "t_end") > -math.inf]
    courses = [each for each in timed if each.name.startswith("simulate")] or timed
    if not courses:
        return None
    first = next((each for each in courses[::-1] if not _number(each, "continue", 0)), courses[0])
    span = _number(courses[-1], "t_end") - _number(first, "t_start", 0)
    others = [each.name for each in every if each is not first or not each.name.startswith("sim")]
    left_out = [f"{len(others):,} action(s): {listing(dict.fromkeys(others))}"] if others else []
    span = span if 0 < span < math.inf else math.nan
    return Outline(label, span, (*left_out, "its choice of method and of sample times"))


def _number(action: Action, key: str, default: float = math.nan) -> float:
    """NaN if it is a formula. The last of any sample times stands in for the end time."""
    options = action.arguments[0] if action.arguments else None
    if not isinstance(options, dict):
        return default
    samples = options.get("sample_times") if key == "t_end" else None
    last = samples[-1] if isinstance(samples, list) and samples else default
    return number_in(options.get(key, last))
