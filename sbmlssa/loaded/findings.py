"""Telling the user what reading and analysis found."""

from collections.abc import Iterable

from ..errors import Error, LimitError, ModelError, UnsupportedError, warn
from ..model.network import Finding

_SHOWN = 5


def raise_or_warn(findings: Iterable[Finding]) -> None:
    """Raise for all the obstacles at once. If there are none, warn of each assumption."""
    findings = list(findings)
    if obstacles := [each for each in findings if each.severity == "obstacle"]:
        lines = [each.message for each in obstacles[:_SHOWN]]
        if len(obstacles) > _SHOWN:
            lines.append(f"... and {len(obstacles) - _SHOWN} more: `sbmlssa check` lists all.")
        raise _kind_of({each.code for each in obstacles})("\n".join(lines))
    for each in findings:
        if each.severity == "assumption":
            warn(each.message)


def _kind_of(codes: set[str]) -> type[Error]:
    if codes & {"invalid", "no-value", "count"}:
        return ModelError
    return LimitError if codes == {"count-limit"} else UnsupportedError
