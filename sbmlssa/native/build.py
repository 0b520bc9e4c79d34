"""Compiles the `Kernel` of one module, and writes the machine code to standard output.

This runs as a process of its own, so that a simulation never imports numba, shares none of its
settings, and can build several kernels at once. By hand, for this CPU:

    python -m sbmlssa.native.build sbmlssa.kernels.methods.direct > direct.o
"""

import gc
import importlib
import sys
from collections.abc import Callable
from typing import Any

import llvmlite.binding as llvm
import numba
from numba.extending import intrinsic, overload, register_jitable

from .. import storage
from . import checking, jit, pipeline, primitives
from .addresses import DEBUG
from .language import KERNELS, Inlining
from .loader import Kernel, kernel_in
from .numba_types import type_of
from .structs import Struct

_OF_NUMBA = "numba", "NRT", "Py"  # how the names in its runtime begin
# Nothing is allocated, and nothing raises.
_OPTIONS: Any = {"_nrt": False, "error_model": "numpy", "pipeline_class": pipeline.Pipeline}
_INNER: Any = _OPTIONS | {"no_cpython_wrapper": True, "no_cfunc_wrapper": True}


@intrinsic
def _keep_out_of_line(_: object) -> tuple[object, Callable[..., object]]:
    def emit(context, builder, *_):  # type: ignore[no-untyped-def]
        builder.function.attributes.add("noinline")
        return context.get_dummy_value()

    return numba.void(), emit


def _register(function: Callable[..., object], inlining: Inlining) -> None:
    """Let kernels call this function."""
    if inlining is not Inlining.NEVER:
        register_jitable(forceinline=inlining is Inlining.ALWAYS, **_INNER)(function)
        return
    body = numba.njit(forceinline=True, **_INNER)(function)

    @overload(function, jit_options=_INNER | {"forceinline": False}, strict=False)
    def _wrapped(*args: object) -> Callable[..., object]:
        def out_of_line(*args: object) -> object:
            _keep_out_of_line()  # type: ignore[call-arg]
            return body(*args)

        out_of_line.__qualname__ = function.__qualname__  # for profiles and the debug build
        return out_of_line


def _compiled(kernel: Kernel[Struct]) -> llvm.ModuleRef:
    entries = {}
    for name, function in kernel.entries.items():
        signature = numba.float64(*map(type_of, kernel.parameters(name)))
        entries[name] = numba.cfunc(signature, **_OPTIONS)(function)
    module = pipeline.linked(list(entries.values()))
    for name, entry in entries.items():
        module.get_function(entry.native_name).name = name
    return module


def build(module_name: str, target: jit.Target) -> bytes:
    """The machine code, as an object file."""
    primitives.register()
    pipeline.register()
    llvm.add_symbol(checking.CHECK, 1)  # numba links what it compiles, though it runs none of it
    importlib.import_module(module_name)
    kernel = kernel_in(module_name)
    for function, inlining in KERNELS.items():
        _register(function, inlining)
    module = _compiled(kernel)
    if DEBUG:
        module.link_in(llvm.parse_assembly(checking.DEFINITION))
    for symbol in (*module.functions, *module.global_variables):
        if not symbol.is_declaration and symbol.name not in kernel.entries:
            symbol.linkage = "internal"
    machine = target.machine()
    module.triple, module.data_layout = target.triple, str(machine.target_data)
    jit.optimise(module, machine)  # this shows that nothing raises; the next drops the handlers
    jit.optimise(module, machine, kernel.has_long_loops)
    needed = [each.name for each in module.functions if each.is_declaration]
    if foreign := [name for name in needed if name.lstrip("_").startswith(_OF_NUMBA)]:
        raise RuntimeError(f"{module_name} needs numba's runtime, for {foreign}")
    return bytes(machine.emit_object(module))


if __name__ == "__main__":
    gc.disable()  # nearly all that numba makes stays in use, and this process is short
    code = build(sys.argv[1], jit.Target(*sys.argv[2:5]) if sys.argv[2:] else jit.host())
    try:
        sys.stdout.buffer.write(code)
        sys.stdout.flush()
    except OSError:  # whoever asked was killed, and a job with a time limit would be so again
        for key in sys.argv[5:]:
            storage.remember(key, code)
