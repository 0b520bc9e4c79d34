"""Antimony, a language in which a small model is quick to type."""

import re
import threading

from .. import limits
from ..errors import LimitError, ModelError, UnsupportedError, import_extra
from .files import Source

_LOCK = threading.Lock()  # the library has one current model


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
    longest = max(len(re.findall(r"[-+*/^(!&|]", part)) for part in re.split(r"(?<!\\)\n|;", text))
    if len(text) > limits.ANTIMONY_BYTES or longest > limits.XML_DEPTH:
        raise LimitError(
            f"{source.label} passes the limits for Antimony: {limits.ANTIMONY_BYTES // 2**20} MB, "
            f"and {limits.XML_DEPTH:,} operators in a formula. Convert it to SBML."
        )
    _check_nesting(source)
    with _LOCK:
        antimony.clearPreviousLoads()
        if (
            antimony.loadAntimonyString(
                text.replace("\0", "").encode(errors="replace").decode() + "\n"
            )
            < 0
        ):
            raise ModelError(
                f"{source.label} is not valid Antimony: {' '.join(antimony.getLastError().split())}"
            )
        sbml = antimony.getCompSBMLString(antimony.getMainModuleName())
    return source._replace(
        text=re.sub(r'(<model [^>]*?)\bid="__main"', r'\1id="typed_model"', sbml or "")
    )


def _check_nesting(source: Source) -> None:
    """Antimony copies a module for each use while it parses, before our own limits could act."""
    sizes: dict[str, int] = {}
    parts = re.split(r"\b(?:model|module)\s+\*?\s*(\w+)", source.text)
    for name, body in zip(["", *parts[1::2]], parts[::2], strict=True):
        uses = re.findall(r"(\w+)\s*\(", body)
        added = sum(sizes.get(used, 0) for used in uses)
        sizes[name] = 1 + body.count("\n") + body.count(";") + added
        if added > limits.COMP_ELEMENTS // 10:
            raise LimitError(
                f"{source.label}: its submodels add over {limits.COMP_ELEMENTS // 10:,} lines, "
                "which is the limit. Convert it to SBML."
            )
