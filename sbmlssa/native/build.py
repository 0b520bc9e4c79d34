"""Compiles one module's ENTRIES, and writes the machine code to standard output.

This runs as a process of its own, so that a simulation never imports numba, shares none of its
settings, and can build several kernels at once.
"""

import importlib
import re
import sys
import typing
from typing import Any

import llvmlite.binding as llvm
import numba
from numba.extending import register_jitable

from . import jit, language, lowering

_OPTIONS: dict[str, Any] = {"_nrt": False, "error_model": "numpy"}
_FROM_C = re.compile(r"llvm\..*|exp|log|log1p|log2|pow|sqrt|tan|cos|mem(set|cpy|move)")


def _compiled(name: str, function: Any) -> Any:
    hints = typing.get_type_hints(function, include_extras=True)
    hints.pop("return")
    signature = numba.float64(*map(lowering.stored_type, hints.values()))
    compiled = numba.cfunc(signature, **_OPTIONS)(function)
    module = llvm.parse_assembly(compiled.inspect_llvm())
    module.get_function(compiled.native_name).name = name
    return module


def build(module_name: str) -> bytes:
    entries = importlib.import_module(module_name).ENTRIES
    for function, inlining in language.KERNELS.items():
        register_jitable(forceinline=inlining == "alwaysinline", **_OPTIONS)(function)
    module, *others = (_compiled(name, function) for name, function in entries.items())
    for other in others:
        module.link_in(other)
    cold = tuple(
        f"{len(function.__name__)}{function.__name__}B"  # as it stands in a mangled name
        for function, inlining in language.KERNELS.items()
        if inlining == "noinline"
    )
    for symbol in (*module.functions, *module.global_variables):
        if not symbol.is_declaration and symbol.name not in entries:
            symbol.linkage = "internal"
            if symbol.is_function and any(mark in symbol.name for mark in cold):
                symbol.add_function_attribute("noinline")
    machine = jit.target_machine()
    for _ in range(2):  # the first pass shows that nothing raises; the second drops the handlers
        jit.optimise(module, machine)
    foreign = [
        f.name for f in module.functions if f.is_declaration and not _FROM_C.fullmatch(f.name)
    ]
    if foreign:
        raise RuntimeError(f"{module_name} needs numba's runtime, for {foreign}")
    return bytes(machine.emit_object(module))


if __name__ == "__main__":
    sys.stdout.buffer.write(build(sys.argv[1]))
