"""Compiling LLVM IR for this CPU, and loading the machine code."""

import functools
import threading
from collections.abc import Iterable, Mapping
from typing import Any

import llvmlite
import llvmlite.binding as llvm

from .. import storage

_LOCK = threading.RLock()
_WORTH_CACHING = 2_000  # characters of IR
_TOO_LONG_TO_TUNE = 1_500_000


@functools.cache
def _host() -> tuple[str, str, str]:
    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    try:
        features = llvm.get_host_cpu_features().flatten()
    except RuntimeError:  # not every system can tell
        features = ""
    return llvm.get_process_triple(), llvm.get_host_cpu_name(), features


def vector_width() -> int:
    """Doubles in the widest vector register."""
    features = _host()[2].split(",")
    return 8 if "+avx512f" in features else 4 if "+avx" in features else 2


def target_machine(effort: int = 3) -> Any:
    triple, cpu, features = _host()
    target = llvm.Target.from_triple(triple)
    return target.create_target_machine(cpu, features, effort, jit=True)


def cache_key(kind: str, *parts: str) -> str:
    """Machine code serves only this CPU, so a shared home holds one entry for each kind of node."""
    return f"{kind}-{storage.digest(llvmlite.__version__, *_host(), *parts)}"


def optimise(module: Any, machine: Any) -> None:
    tuning = llvm.create_pipeline_tuning_options(speed_level=3)
    # The kernels' loops take a few turns each, so unrolling them only adds branches.
    tuning.loop_unrolling = tuning.loop_vectorization = tuning.slp_vectorization = False
    builder = llvm.create_pass_builder(machine, tuning)
    builder.getModulePassManager().run(module, builder)


def compile_ir(text: str) -> bytes:
    """Generated code has no redundancy to remove, so it goes straight to instruction selection."""
    key = cache_key("model", text) if len(text) > _WORTH_CACHING else None
    if key and (code := storage.recall(key)):
        return code
    with _LOCK, llvm.create_context() as context, llvm.parse_assembly(text, context) as module:
        module.triple = _host()[0]
        module.verify()
        code = target_machine(2 if len(text) < _TOO_LONG_TO_TUNE else 0).emit_object(module)
    if key:
        storage.remember(key, code)
    return bytes(code)


class Library:
    """Loaded machine code. Its addresses are valid for as long as this object lives."""

    def __init__(self, code: bytes, names: Iterable[str], imports: Mapping[str, int] = {}) -> None:
        with _LOCK:
            for name, address in imports.items():
                llvm.add_symbol(name, address)
            self._engine = llvm.create_mcjit_compiler(llvm.parse_assembly(""), target_machine())
            self._engine.add_object_file(llvm.ObjectFileRef.from_data(code))
            self._engine.finalize_object()
            self.addresses = {name: self._engine.get_function_address(name) for name in names}
