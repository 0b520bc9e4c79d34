"""A program that reads SED-ML with libsedml, and writes what it found as JSON.

libsedml carries a copy of libsbml. In one process, whichever of the two is imported last takes over
the other's classes. So libsedml gets a process of its own.
"""

import functools
import json
import sys
from typing import Any

import libsedml

_NOT_CONTENT = {"AllElements", "Annotation", "Notes", "UserData", "Math", "NewXML"}


@functools.cache
def _members(kind: Any, prefix: str) -> list[str]:
    names = (each.removeprefix(prefix) for each in dir(kind) if each.startswith(prefix))
    return [each for each in names if each not in _NOT_CONTENT]


def described(element: Any) -> dict[str, object]:
    """Its attributes that are set, and its children, under libsedml's names for them."""
    found: dict[str, object] = {"kind": element.getElementName()}
    for name in _members(element.__class__, "isSet"):
        if getattr(element, f"isSet{name}")():
            get = getattr(element, f"get{name}AsString", None) or getattr(element, f"get{name}")
            found[name] = described(value) if hasattr(value := get(), "getMetaId") else value
    for name in _members(element.__class__, "getListOf"):
        found[name] = [described(each) for each in getattr(element, f"getListOf{name}")()]
    return found


def main() -> None:
    document = libsedml.readSedMLFromString(sys.stdin.buffer.read().decode())
    logged = map(document.getError, range(document.getNumErrors()))
    faults = [each.getMessage() for each in logged if each.isFatal()]
    with open(sys.argv[1], "w", encoding="ascii") as file:  # SWIG prints on standard output
        json.dump({"document": described(document), "faults": faults}, file)


if __name__ == "__main__":
    main()
