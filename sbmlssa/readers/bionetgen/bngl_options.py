"""The two actions that shape a network, checked and written out again for BioNetGen."""

import math
import re

from ...errors import ModelError, UnsupportedError, suggestion
from ..numbers import number_in
from .bngl_actions import Action, Value

DEFAULT_ROUNDS = 100  # BioNetGen's max_iter
_LIMITS = ("max_iter", "max_agg", "max_stoich", "check_iso", "continue")
_OF_OUTPUT = (
    *("overwrite", "prefix", "suffix", "print_iter", "verbose", "write"),
    *("TextSpecies", "TextReaction"),
)
_OPTIONS = ("NumberPerQuantityUnit", "SpeciesLabel", "MoleculesObservables", "SpeciesObservables")
_LABELS = (  # options that change no network
    *("energyBNG", "prefix", "suffix", "substanceUnits", "timeUnits", "extentUnits"),
    *("volumeUnits", "areaUnits", "lengthUnits"),
)


def generation(action: Action) -> str:
    """A call of generate_network with the same limits, which writes only model.net."""
    given = action.arguments[0] if action.arguments else {}
    if not isinstance(given, dict) or len(action.arguments) > 1:
        raise ModelError(
            f"{action.where}: generate_network takes its options as pairs in braces, as in "
            "generate_network({max_iter=>5})."
        )
    settings = ["overwrite=>1"]
    for key, value in given.items():
        if key not in _LIMITS + _OF_OUTPUT:
            raise UnsupportedError(
                f"{action.where}: generate_network has no option {key!r}. "
                + suggestion(key, _LIMITS + _OF_OUTPUT)
            )
        if key == "max_stoich":
            settings.append(f"{key}=>{{{_stoichiometries(value, action)}}}")
        elif key in _LIMITS:
            settings.append(f"{key}=>{_number(key, value, action)}")
    return f"generate_network({{{','.join(settings)}}})"


def option_settings(action: Action) -> list[str]:
    """A call of setOption for each option that matters."""
    names, values = action.arguments[::2], action.arguments[1::2]
    calls = []
    if len(names) != len(values):
        raise ModelError(f"{action.where}: setOption needs a value after each option's name.")
    for name, value in zip(names, values, strict=True):
        if name not in _OPTIONS + _LABELS:
            raise UnsupportedError(
                f"{action.where}: the option {name!r} is not known, and may change the network. "
                + suggestion(str(name), _OPTIONS + _LABELS)
            )
        if name in _OPTIONS:
            is_word = isinstance(value, str) and re.fullmatch(r"[\w.+-]+", value, re.ASCII)
            text = f"'{value}'" if is_word else _number(str(name), value, action)
            calls.append(f"setOption('{name}',{text})")
    return calls


def _stoichiometries(limits: Value, action: Action) -> str:
    """The pairs of max_stoich: the most copies of each molecule that a species may hold."""
    if not isinstance(limits, dict) or not all(k.isidentifier() and k.isascii() for k in limits):
        raise ModelError(
            f"{action.where}: max_stoich takes molecules and their limits, as in {{A=>2,B=>4}}."
        )
    return ",".join(
        f"'{name}'=>{_number(f'max_stoich of {name}', limit, action)}"
        for name, limit in limits.items()
        if limit != "unlimited"
    )


def _number(key: str, value: Value, action: Action) -> str:
    """Perl takes a number in quotes too. It would take any other word for 0."""
    if not 0 <= (number := number_in(value)) < math.inf:
        raise ModelError(
            f"{action.where}: {key} must be a number from 0 up, and is {str(value)[:60]}. Write "
            "the number itself."
        )
    return repr(number)
