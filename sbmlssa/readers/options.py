"""The `name:key=value,...` form, which names a library model or a method with its options."""

from collections.abc import Mapping
from typing import Any

from ..errors import OptionError, suggestion


def parse_options(text: str, defaults: Mapping[str, Any]) -> dict[str, Any]:
    """Read the part after the colon. Each value takes the type of its default."""
    name, _, given = text.partition(":")
    options = dict(defaults)
    for pair in filter(None, map(str.strip, given.split(","))):
        key, _, value = (part.strip() for part in pair.partition("="))
        if key not in defaults:
            raise OptionError(f"{name!r} has no option {key!r}. {suggestion(key, defaults)}")
        kind = type(defaults[key])
        try:
            options[key] = {"true": True, "false": False}[value] if kind is bool else kind(value)
        except (KeyError, ValueError):
            wanted = {bool: "true or false", int: "a whole number"}.get(kind, "a number")
            raise OptionError(f"In {text!r}, {key} must be {wanted}, not {value!r}.") from None
    return options
