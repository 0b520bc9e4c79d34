"""Stop conditions, from text to an expression of the model."""

import re

from ..analysis.values.roles import Regime
from ..errors import ModelError, OptionError
from ..model import expr as ex
from ..model.expr import Expr
from ..readers.infix import has_chain, parse_expression
from .model import Model

_WORDS = {"and": "&&", "or": "||", "not": "!"}


def stop_condition(model: Model, text: str | None, regime: Regime) -> Expr | None:
    if text is None:
        return None
    if not isinstance(text, str):
        raise OptionError(f"A stop condition is text, such as 'X >= 100', not {text!r}.")
    return model._core.cached(("stop", text, regime), lambda: _parse_stop(model, text, regime))


def _with_signs(text: str) -> str:
    """With && in place of the word `and`, and so on."""
    pattern = r""""[^"]*"|'[^']*'|[\w.]+"""
    return re.sub(pattern, lambda word: _WORDS.get(word[0], word[0]), text).strip()


def _parse_stop(model: Model, text: str, regime: Regime) -> Expr:
    try:
        condition = parse_expression(_with_signs(text), "The stop condition", None)
    except ModelError as error:
        raise OptionError(f'{error} Write it as in: X >= 100 && "A(b!1)" < 5') from None
    negated = [each.args[0] for each in ex.walk([condition]) if each.op == "not"]
    if any(each.op not in ex.LOGICAL for each in (condition, *negated)):
        raise OptionError(
            f"The stop condition {text!r} must compare things, as in 'X >= 100' or 'not (X < 100)'."
        )
    names = model._core.names
    meanings = {
        ex.name(name): names.meaning(name, regime) for name in ex.leaves([condition], "name")
    }
    return ex.substitute(condition, meanings)


def is_chained(text: str) -> bool:
    """Whether a valid condition holds a chain such as 3 < X < 6."""
    return has_chain(_with_signs(text))
