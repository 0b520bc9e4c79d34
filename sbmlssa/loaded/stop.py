"""Stop conditions, from text to an expression of the model."""

import re

from ..analysis.process.observables import Names
from ..analysis.values.roles import Regime
from ..errors import ModelError, OptionError
from ..model import expr as ex
from ..model.expr import Expr
from ..readers.infix import has_chain, parse_expression

_WORDS = {"and": "&&", "or": "||", "not": "!"}


def _with_signs(text: str) -> str:
    """With && in place of the word `and`, and so on."""
    pattern = r""""[^"]*"|'[^']*'|[\w.]+"""
    return re.sub(pattern, lambda word: _WORDS.get(word[0], word[0]), text).strip()


def parse_stop(text: str, names: Names, regime: Regime) -> Expr:
    """Its names stand for what they do in `record`."""
    try:
        condition = parse_expression(_with_signs(text), "The stop condition", None)
    except ModelError as error:
        raise OptionError(f'{error} Write it as in: X >= 100 && "A(b!1)" < 5') from None
    negated = [each.args[0] for each in ex.walk([condition]) if each.op == "not"]
    if any(each.op not in ex.LOGICAL for each in (condition, *negated)):
        raise OptionError(
            f"The stop condition {text!r} must compare things, as in 'X >= 100' or 'not (X < 100)'."
        )
    meanings = {
        ex.name(name): names.meaning(name, regime) for name in ex.leaves([condition], "name")
    }
    return ex.substitute(condition, meanings)


def has_chained_comparison(text: str) -> bool:
    return has_chain(_with_signs(text))
