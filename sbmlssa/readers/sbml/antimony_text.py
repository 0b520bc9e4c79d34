"""Antimony, a language in which a small model is quick to type."""

import re
import threading
from types import ModuleType

from ... import limits
from ...errors import LimitError, ModelError, UnsupportedError, import_extra
from ..files import Source
from ..infix import NUMBER

UNNAMED = "typed_model"  # the id of a model that gives itself none
_LOCK = threading.Lock()  # the library has one current model
_NUMBER = re.compile(rf"(?<![\w.]){NUMBER}")


def translate(source: Source) -> Source:
    """The model as SBML."""
    antimony = import_extra("antimony", "antimony", f"{source.label} looks like Antimony, which")
    text = source.text
    if found := re.search(r"(?<![A-Za-z_])import\s*(\"|#|//|/\*|\\)", text):
        line = text.count("\n", 0, found.start()) + 1
        raise UnsupportedError(
            f"{source.label}, line {line}: import could read any file, so it is not supported. "
            "Paste the other model in, or convert this one to SBML."
        )
    # Its parser recurses on every operator of a formula.
    statements = re.split(r"(?<!\\)\n|;", text)
    longest = max(len(re.findall(r"[-+*/^(!&|]", each)) for each in statements)
    if len(text) > limits.ANTIMONY_BYTES or longest > limits.ANTIMONY_OPERATORS:
        raise LimitError(
            f"{source.label} passes the limits for Antimony: {limits.ANTIMONY_BYTES // 2**20} MB, "
            f"and {limits.ANTIMONY_OPERATORS:,} operators in a formula. Convert it to SBML."
        )
    _check_nesting(source)
    sbml = _as_sbml(antimony, text, source.label)
    if long := _long_numbers(text):
        # Two sets of stand-ins give the same model, unless Antimony computed with one of them.
        first, second = (_with_all_digits(antimony, text, long, lead) for lead in "78")
        if first == second:
            sbml = first
    named = re.sub(r'(<model [^>]*?)\bid="__main"', rf'\1id="{UNNAMED}"', sbml)
    return source._replace(text=named)


def _long_numbers(text: str) -> list[str]:
    """Those that would not survive, since Antimony writes 15 digits."""
    numbers = dict.fromkeys(_NUMBER.findall(text))
    return [each for each in numbers if float(f"{float(each):.15g}") != float(each)]


def _with_all_digits(antimony: ModuleType, text: str, long: list[str], lead: str) -> str:
    """Each long number passes through Antimony as a stand-in of 15 digits."""
    stand_ins = {number: f"{lead}.3925816{i:06}1" for i, number in enumerate(long)}
    exact = {stand_in: repr(float(number)) for number, stand_in in stand_ins.items()}
    disguised = _NUMBER.sub(lambda found: stand_ins.get(found[0], found[0]), text)
    sbml = _as_sbml(antimony, disguised, "The model")
    return _NUMBER.sub(lambda found: exact.get(found[0], found[0]), sbml)


def _as_sbml(antimony: ModuleType, text: str, label: str) -> str:
    with _LOCK:
        antimony.clearPreviousLoads()
        plain = text.replace("\0", "").encode(errors="replace").decode()
        if antimony.loadAntimonyString(plain + "\n") < 0:
            raise ModelError(
                f"{label} is not valid Antimony: {' '.join(antimony.getLastError().split())}"
            )
        return str(antimony.getCompSBMLString(antimony.getMainModuleName()) or "")


def _check_nesting(source: Source) -> None:
    """Antimony copies a module for each use while it parses, before our own limits could act."""
    sizes: dict[str, int] = {}
    parts = re.split(r"\b(?:model|module)\s+\*?\s*(\w+)", source.text)
    for name, body in zip(["", *parts[1::2]], parts[::2], strict=True):
        uses = re.findall(r"(\w+)\s*\(", body)
        added = sum(sizes.get(used, 0) for used in uses)
        sizes[name] = 1 + body.count("\n") + body.count(";") + added
        if added > limits.ANTIMONY_SUBMODEL_LINES:
            raise LimitError(
                f"{source.label}: its submodels add over {limits.ANTIMONY_SUBMODEL_LINES:,} "
                "lines, which is the limit. Convert it to SBML."
            )
